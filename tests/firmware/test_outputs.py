"""The pins of the real image on each emulated board, with no host attached."""

import contextlib
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from myoedge.boards import costs, facts
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.firmware import build_firmware
from myoedge.link.device import Device
from myoedge.link.items import Decision, Status
from myoedge.rules.output import HOLD, Output
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.sim import avr
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Layer, Network

PINS = {  # of a pin, PWM and servos; two PWM outputs on a Nano are slow
    "mega": (30, [3, 45], [6, 8]),
    "uno": (12, [], [5, 6]),
    "nano": (7, [5, 6], []),
    "due": (40, [5, 9], [6, 8]),
}
EVERY_BOARD = pytest.mark.parametrize("name", PINS)


def model_for(name):
    """Its class is whichever of two channels is the stronger."""
    pipeline = Pipeline(1000, 2, Chain(highpass=20).quantise(1000), ("mav",), 50, 25, log=True)
    layer = Layer(np.array([[8, -8], [-8, 8]]), np.zeros(2, int), np.zeros(2, int))
    network = Network(np.zeros(2, int), np.zeros(2, int), (layer,))
    pin, pwms, servos = PINS[name]
    outputs = [Output("pin", pin, (1, 0))]
    outputs += [Output("pwm", p, (255, 3), slew=s) for p, s in zip(pwms, (0, 900), strict=False)]
    for p, slew, other in zip(servos, (0, 2000), (500, HOLD), strict=False):
        outputs.append(Output("servo", p, (2500, other), slew=slew, start=1001))
    control = Rules(3, 100, tuple(outputs))
    model = IntegerModel(pipeline, (network,), (1, 2), ("first", "second"), rules=control)
    return model.on(facts.board(name).adc)


def signal(model, *parts):
    """For each part, so many samples with these strengths on the two channels."""
    rng, adc = np.random.default_rng(1), model.pipeline.adc
    noise = np.vstack([rng.normal(size=(n, 2)) * strengths for n, *strengths in parts])
    return np.clip(np.rint(adc.middle * (1 + noise)), 0, adc.top).astype(np.int64)


@contextlib.contextmanager
def powered(name, model, counts, **options):
    source = Playback(counts, model.pipeline.adc)
    with contextlib.closing(emulate(name, source, model, **options)) as machine:
        machine.events = []
        yield machine


def first_scan(machine):
    return min(event.time for event in machine.events if event.kind == "conversion")


def activity(machine, model, pulses, since, until):
    """For each output, whether it was high at any time in between."""
    found = [pulses(machine.events, output.pin) for output in model.rules.outputs]
    return [bool(((start < until) & (start + width > since)).any()) for start, width in found]


@EVERY_BOARD
def test_every_pulse_is_what_the_twin_asks_for(name, pulses):
    model = model_for(name)
    counts = signal(model, (600, 0.2, 0.01), (300, 0.01, 0.2), (200, 0.1, 0.1), (500, 0.2, 0.01))
    twin = model.decide(counts)
    assert set(twin.state) == {State.STARTING, State.DECIDED, State.UNSURE}
    with powered(name, model, counts) as machine:
        machine.run(1.6)
    zero = first_scan(machine)
    for column, output in enumerate(model.rules.outputs):
        start, width = pulses(machine.events, output.pin)
        start, width = start[np.isfinite(width)] - zero, width[np.isfinite(width)]
        asked = twin.after(np.arange(len(counts))).levels[:, column]
        assert start[0] > 0.2, "off until the input has been watched, and a window has come"
        if output.kind == "pin":
            edges = np.column_stack([start, start + width]).ravel() * 1000
            wanted = np.flatnonzero(np.diff(asked)) + 1
            assert len(wanted) - 1 == len(edges) >= 2
            assert (edges > wanted[:-1]).all() and (edges < wanted[:-1] + 3).all()
            continue
        servo = output.kind == "servo"
        period = 0.02 if servo else 0.001024 if name == "nano" else 50e-6
        levels = width * (1e6 if servo else 256 / period)
        lag, slack = (24, 3) if servo else (5, 0.2)
        for at, level in zip((start * 1000).astype(int), levels, strict=True):
            assert np.abs(asked[at - lag : at + 1] - level).min() <= slack, (output, at, level)
        steady = np.abs(np.diff(levels)) < 0.01
        periods = np.diff(start)[steady & (np.diff(start) < 1.5 * period)]
        assert np.allclose(periods, period, atol=3e-6 if servo else 1e-9)
        assert len(start) >= 0.95 * np.count_nonzero(asked) / (1000 * period) - 1
        assert levels.max() == pytest.approx(output.levels[0], abs=slack)
        if output.slew:  # a frame may take in one more step of 8 ms than its length
            limit = output.slew * (np.diff(start) + 0.009) + 2 * slack + 1
            assert (np.abs(np.diff(levels)) <= limit).all()


@EVERY_BOARD
def test_a_flat_or_railed_input_turns_the_outputs_off_until_it_mends(name, pulses):
    model = model_for(name)
    counts, adc = signal(model, (2000, 0.2, 0.01)), model.pipeline.adc
    counts[400:700, 1] = adc.middle
    counts[1200:1500, 0] = np.where(np.arange(300) // 10 % 2, adc.top, 0)  # a lead off, in hum
    with powered(name, model, counts) as machine:
        machine.run(2.0)
    for fault in np.array([0.4, 1.2]) + first_scan(machine):
        assert all(activity(machine, model, pulses, fault + 0.05, fault + 0.1))
        assert not any(activity(machine, model, pulses, fault + 0.18, fault + 0.48))
    assert all(activity(machine, model, pulses, 1.9, 2.0))


@EVERY_BOARD
@pytest.mark.parametrize("interrupts", [True, False])
def test_a_hang_turns_the_outputs_off_and_the_board_starts_again(name, interrupts, pulses):
    model = model_for(name)
    stock = {"bootloader": name == "mega"}
    with powered(name, model, signal(model, (999, 0.2, 0.01)), **stock) as machine:
        while not all(activity(machine, model, pulses, machine.seconds - 0.03, machine.seconds)):
            machine.run(0.1)
            assert machine.seconds < 3
        hung = machine.seconds
        machine.hang(interrupts)
        machine.run(1.5 if name == "mega" and not interrupts else 0.6)  # through the bootloader
    assert activity(machine, model, pulses, hung + 0.03, hung + 0.04)[0]
    assert not any(
        activity(machine, model, pulses, hung + (0.09 if interrupts else 0.135), hung + 0.25)
    )
    assert all(activity(machine, model, pulses, machine.seconds - 0.05, machine.seconds))


@pytest.mark.parametrize("interrupts", [True, False])
def test_a_bootloader_that_ignores_the_watchdog(interrupts, pulses, tmp_path, monkeypatch):
    """A plain hang never enters it. One with interrupts off does, and the outputs stay off."""
    source = '#include <util/delay.h>\nint main(void) { _delay_ms(100); __asm__("jmp 0"); }'
    flags = ["-mmcu=atmega2560", "-Os", "-DF_CPU=16000000", "-Wl,-Ttext=0x3E000"]
    elf, old = tmp_path / "old.elf", tmp_path / "old.hex"
    subprocess.run(["avr-gcc", *flags, "-xc", "-", "-o", elf], input=source, text=True, check=True)
    subprocess.run(["avr-objcopy", "-O", "ihex", elf, old], check=True)
    monkeypatch.setattr(avr, "stock_bootloader", lambda _: old)
    model = model_for("mega")
    with powered("mega", model, signal(model, (999, 0.2, 0.01)), bootloader=True) as machine:
        machine.run(0.5)
        machine.hang(interrupts)
        machine.run(0.8)
    assert all(activity(machine, model, pulses, 0.45, 0.5))
    assert not any(activity(machine, model, pulses, 0.635, 0.75))
    assert set(activity(machine, model, pulses, 0.75, 1.3)) == {interrupts}


@pytest.mark.parametrize("name", ["mega", "uno", "due"])
def test_an_overrun_turns_the_outputs_off(name, pulses):
    """The main loop stalls for 61 ms: too long for the outputs, too short for the watchdog."""
    model = model_for(name)
    with powered(name, model, signal(model, (999, 0.2, 0.01))) as machine:
        machine.run(0.4)
        machine.stall(0.061)
        machine.run(0.5)
    assert all(activity(machine, model, pulses, 0.35, 0.4))
    assert not any(activity(machine, model, pulses, 0.49, 0.6))  # They stay off for 0.2 s.
    assert all(activity(machine, model, pulses, 0.85, 0.9))


@pytest.mark.parametrize("name", ["mega", "uno"])
def test_a_missed_trigger_turns_the_outputs_off(name, pulses):
    model = model_for(name)
    with powered(name, model, signal(model, (999, 0.2, 0.01))) as machine:
        machine.run(0.4)
        machine.run(first_scan(machine) % 0.001 + 50e-6)  # into the first pin's conversion
        machine.freeze(100e-6)
        machine.run(0.5)
    assert all(activity(machine, model, pulses, 0.35, 0.4))
    assert not any(activity(machine, model, pulses, 0.43, 0.57))
    assert all(activity(machine, model, pulses, 0.85, 0.9))


@EVERY_BOARD
def test_only_a_sampling_model_drives_the_outputs(name, pulses):
    model = model_for(name)
    counts = signal(model, (400, 0.2, 0.01))
    settings = Settings.for_model(model, Stream.RAW | Stream.DECISIONS)
    with powered(name, model, counts) as machine, Device(Serial(machine=machine)) as device:
        device.pause(0.3)
        injected = [item for item in device.inject(settings, counts) if isinstance(item, Decision)]
        list(device.blocks(1000, 2, 0.3))
        assert injected[-1].levels[0] == 1
        assert not any(activity(machine, model, pulses, 0, machine.seconds))

        items = list(device.stream(settings, 0.4))
        stopped, stack = machine.seconds, device.connection.describe()
        device.pause(0.3)
        assert [item for item in items if isinstance(item, Decision)] == injected
        assert all(activity(machine, model, pulses, 0, stopped))
        assert not any(activity(machine, model, pulses, stopped + 0.025, machine.seconds))
    assert not [item for item in items if isinstance(item, Status) and item.overruns]
    image = build_firmware(name, model)
    assert stack.stack_used <= image.stack, "the bound holds"
    assert stack.stack_spare >= image.spare >= 100


def test_outputs_cost_no_ram_beyond_their_price():
    model, board = model_for("nano"), facts.UNO
    plain = replace(model, rules=Rules())
    pointer = 2  # one to the model's state, and one to the rules'
    assert build_firmware(board, plain).ram <= build_firmware(board).ram + pointer
    guard, tuning = 1, 3
    driving = build_firmware(board, model).ram - build_firmware(board, plain).ram
    assert driving <= pointer + guard + tuning
    more, less = (costs.cost(board, Settings.for_model(m)) for m in (model, plain))
    assert more.memory - less.memory == 124 and more.cpu > less.cpu
