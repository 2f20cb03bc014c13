"""Servo pulses under full load, an H-bridge and switches, on the real images."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest

import myoedge
from myoedge.boards import facts, memory, pins
from myoedge.boards.build import build
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import BudgetError, InputError
from myoedge.export import firmware
from myoedge.export.pins import pin_features, wiring_source
from myoedge.hil.pulses import pulse_check
from myoedge.link.device import Device
from myoedge.link.items import Block, Decision, Status
from myoedge.rules.bridge import Bridge
from myoedge.rules.output import Output
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Layer, Network

SERVOS = {  # the channels that fill the link, and the servos' pins
    "uno": (6, [2, 3, 4, 7, 9, 11]),
    "mega": (8, [2, 4, 6, 9, 11, 14, 22, 30, 38, 42, 49, 53]),
    "due": (12, [2, 4, 12, 14, 23, 31, 45, 53]),
}
WIDTHS = [500, 2500, 1000, 2000, 1501, 1234, 999, 2400, 777, 1024, 1900, 2222]


def model_with(name, channels, outputs):
    """Its class is whichever of the first two channels is the stronger."""
    pipeline = Pipeline(
        1000, channels, Chain(highpass=20).quantise(1000), ("mav",), 50, 25, log=True
    )
    weights = np.zeros((2, channels), int)
    weights[:, :2] = [[8, -8], [-8, 8]]
    layer = Layer(weights, np.zeros(2, int), np.zeros(2, int))
    network = Network(np.zeros(channels, int), np.zeros(channels, int), (layer,))
    model = IntegerModel(pipeline, (network,), tuple(range(1, channels + 1)), ("first", "second"))
    return model.with_rules(outputs=tuple(outputs)).on(facts.board(name).adc)


def signal(model, *parts):
    """For each part, so many samples in which that channel is the stronger."""
    rng, pipeline = np.random.default_rng(1), model.pipeline
    strengths = np.vstack([np.tile(np.eye(pipeline.channels)[c], (n, 1)) for n, c in parts])
    noise = rng.normal(size=strengths.shape) * (0.01 + 0.2 * strengths)
    return np.clip(np.rint(pipeline.adc.middle * (1 + noise)), 0, pipeline.adc.top).astype(np.int64)


def servo_model(name):
    channels, wired = SERVOS[name]
    outputs = [Output("servo", p, (w, w), start=w) for p, w in zip(wired, WIDTHS, strict=False)]
    return model_with(name, channels, [*outputs, Output("pwm", 6 if name == "uno" else 5, (99, 9))])


@pytest.mark.parametrize("name", SERVOS)
def test_servos_are_steady_at_full_load_and_move_no_sample(name, pulses):
    model = servo_model(name)
    board, counts = facts.board(name), signal(model, (2000, 0), (500, 1))
    settings = Settings.for_model(model, Stream.RAW | Stream.PREDICTIONS | Stream.DECISIONS)
    machine = emulate(name, Playback(counts, board.adc), model)
    with contextlib.closing(machine), Device(Serial(machine=machine)) as device:
        machine.events, items = [], []
        for item in device.stream(settings, 2.5):
            items.append(item)
            device.port.write(bytes(24))  # the host talks too, as when it tunes
        events, machine.events = machine.events, None
        check = pulse_check(device, machine, settings, counts[:1600])
    assert check.passed, check.detail
    assert np.array_equal(np.vstack([i.values for i in items if isinstance(i, Block)]), counts)
    assert not any(item.overruns for item in items if isinstance(item, Status))
    for channel in range(model.pipeline.channels):
        times = [e.time for e in events if e.kind == "conversion" and e.value == channel]
        assert np.abs(np.diff(times) - 0.001).max() < 1e-9

    *servos, _ = model.rules.outputs
    edges = []
    for servo in servos:
        start, width = (each[:-1] for each in pulses(events, servo.pin))
        assert len(start) > 30
        assert np.ptp(width) < 4e-6
        assert np.abs(width * 1e6 - servo.start).max() < 6
        assert np.abs(np.diff(start) - max(0.02, 0.0025 * len(servos))).max() < 2e-4
        edges += zip(start, start + width, strict=True)
    assert (np.diff(np.ravel(sorted(edges))) > 1e-4).all(), "only one is ever high"


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        (Output("servo", 2, (510, 510), start=510), "servo on pin 2 is off by"),
        (Output("servo", 8, (500, 500), start=500), "got 0 pulses"),
        (Output("pwm", 6, (130, 9)), "the duty on pin 6"),
    ],
)
def test_the_check_of_pulses_can_fail(wrong, why):
    model = servo_model("uno")
    counts = signal(model, (500, 0))
    machine = emulate("uno", Playback(counts, facts.UNO.adc), model)
    with contextlib.closing(machine), Device(Serial(machine=machine)) as device:
        device._prepare = lambda settings: settings  # which would refuse the other rules
        settings = Settings.for_model(model.with_rules(outputs=(wrong,)), Stream.DECISIONS)
        check = pulse_check(device, machine, settings, counts)
    assert not check.passed
    assert why in check.detail


BRIDGES = {
    "direction": Bridge("motor", 5, direction=4),
    "two pins": Bridge("motor", 5, backward=6),
}


def bridge_image(name, bridge, monkeypatch):
    """It asks for 60% forward and then at once for 30% backward, as a motor's rules never do."""
    output = Output("pwm", 5, (1, 1))
    object.__setattr__(output, "levels", (600, -300 % 2**16))
    model, board = model_with(name, 2, [output]), facts.board(name)
    wired = SimpleNamespace(wires=[bridge], pins=bridge.pins, switches=(), triggers=())
    monkeypatch.setattr(firmware, "pin_features", lambda *_: pin_features(board, wired))
    monkeypatch.setattr(firmware, "wiring_source", lambda *_: wiring_source(board, wired, 1000))
    return model, build(board, firmware.firmware_header(model, board)).binary


@pytest.mark.parametrize(
    ("name", "kind"),
    [("uno", "direction"), ("uno", "two pins"), ("mega", "two pins"), ("due", "two pins")],
)
def test_a_bridge_has_one_side_on_in_step_with_the_samples(name, kind, pulses, monkeypatch):
    model, image = bridge_image(name, BRIDGES[kind], monkeypatch)
    source = Playback(signal(model, (400, 0), (200, 1), (200, 0), (900, 1)), model.pipeline.adc)
    with contextlib.closing(emulate(name, source, image=image)) as machine:
        machine.events, duties = [], []
        for seconds in (0.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1):
            before = machine.high_seconds()
            machine.run(seconds)
            duties.append({p: (t - before[p]) / seconds for p, t in machine.high_seconds().items()})
        events, hung = list(machine.events), machine.seconds
        machine.hang()
        machine.run(0.07)
        before = machine.high_seconds()
        machine.run(0.2)
        after = machine.high_seconds()
    assert all(after[pin] == before[pin] for pin in BRIDGES[kind].pwm_pins), "off after a hang"
    assert not any(duties[0].values())
    forward, backward = ({p: d for p, d in duties[i].items() if d > 1e-9} for i in (2, 4))
    assert forward == pytest.approx({5: 0.6}, abs=0.002)
    assert backward == pytest.approx({4: 1, 5: 0.3} if kind == "direction" else {6: 0.3}, abs=0.01)

    start, width = pulses(events, 5, hung)
    periods = np.diff(start[(start > 0.3) & (start < 0.4)])
    assert len(periods) > 1990
    assert np.abs(periods - 50e-6).max() < 1e-9
    other, other_width = pulses(events, 4 if kind == "direction" else 6, hung)
    if kind == "direction":  # it changes only between pulses
        changes = np.concatenate([other, other + other_width])[:-1]
        assert len(changes) == 3
        assert not ((changes[:, None] >= start) & (changes[:, None] <= start + width)).any()
    else:
        both = sorted(zip([*start, *other], [*start + width, *other + other_width], strict=True))
        assert (np.diff(np.ravel(both)) > 0).all()
        assert other_width.max() < 0.31 * 50e-6
        falls = (other + other_width)[other > 0.9][:-1] / 50e-6
        assert np.ptp((falls - falls[0] + 0.5) % 1) < 1e-4


@pytest.mark.parametrize("name", ["uno", "mega", "due"])
@pytest.mark.parametrize("rate", [25, 100, 200, 244.3, 500, 1000, 1024, 1926, 2148.15, 4000])
def test_a_scan_is_a_whole_number_of_pwm_periods(name, rate):
    board = facts.board(name)
    scan, pwm = pins.periods(board, rate, [BRIDGES["direction"]])
    assert scan % pwm == 0
    assert 20_000 <= board.clock_hz / pwm <= 25_000
    assert board.clock_hz / scan == pytest.approx(rate, rel=0.003)
    if rate in (100, 200, 500, 1000, 4000):
        assert (scan, board.clock_hz / pwm) == (pins.periods(board, rate).scan, 20_000)


@pytest.fixture(scope="module")
def hand(released, tmp_path_factory):
    """Six servos and two grips from two raw sensors, with a switch for each trigger."""
    servos = [
        f"s{pin} = {{ pin = {pin}, open = 1000, closed = 2000 }}" for pin in (3, 4, 5, 6, 9, 10)
    ]
    grips = ["[grip]", "power = { s3 = 100, s4 = 100 }", "pinch = { s3 = 70 }"]
    when = ["[when]", 'close = "squeeze"', 'open = "open"', 'next_grip = "pin 8"', 'lock = "pin 7"']
    file = tmp_path_factory.mktemp("hand") / "hand.toml"
    file.write_text("\n".join(["version = 1", "[servo]", *servos, *grips, *when]))
    return myoedge.with_device(myoedge.load_model(released / "7064d48/models/two-sites"), file)


@pytest.mark.parametrize("name", ["uno", "due"])
def test_switches_reach_the_rules_and_the_boards_led_shows_the_lock(name, hand, pulses):
    port = Serial(f"sim://{name}?press=8:0.7-0.9,7:2.2-2.4")
    port.model = hand.integer
    with Device(port) as device:
        port.machine.events = []
        items = list(device.stream(Settings.for_model(port.model, Stream.DECISIONS), 3))
        start, width = pulses(port.machine.events, 13)
        start -= port.machine.sampling_since
    decisions = [item for item in items if isinstance(item, Decision)]
    assert 700 < next(each.index for each in decisions if each.grip == 1) < 1300
    locked = next(each.index for each in decisions if each.locked) / 1000
    assert 2.2 < locked < 2.8
    assert len(start) == 3, "two flashes for the second grip, and then the lock"
    assert start[-1] == pytest.approx(locked, abs=0.03)
    assert start[-1] + width[-1] == pytest.approx(3, abs=0.1)


def test_a_hand_fits_an_uno_with_its_button_as_the_budget_says(hand):
    image = firmware.build_firmware("uno", hand.integer)
    assert "recalibration" in firmware.features(hand.integer, facts.UNO)
    assert image.spare >= 100
    assert image.flash < memory.code_bytes(hand.integer) + 3400 < image.flash + 1500


def test_a_switch_on_a_pin_that_the_board_lacks_is_refused(hand):
    with pytest.raises(BudgetError, match="pins 2 to 13, not 30"):
        myoedge.with_device(hand, set=['when.lock="pin 30"'], board="uno")
    with pytest.raises(InputError, match="no pin 30"):
        Serial("sim://uno?press=30")
    with pytest.raises(InputError, match="no value for press"):
        Serial("sim://uno?press=7:2-1")
