"""The exported examples, built by Arduino's own builder against its core, and run in simavr."""

import contextlib
import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from myoedge import __version__
from myoedge.boards import facts
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.export.arduino import check_motors, library
from myoedge.resources import bundled
from myoedge.rules.motor import Motor
from myoedge.sim.avr import AvrMachine
from myoedge.sim.sources import Playback
from myoedge.stages.effort_range import EffortRange

BOARDS = {"mega": "arduino:avr:mega:cpu=atmega2560", "uno": "arduino:avr:uno"}
# Debian has no Servo library. This one takes the same timer and interrupt on an Uno, for one servo.
SERVO = """
#include <Arduino.h>
static volatile uint16_t servo_ticks;
static volatile uint8_t servo_pin;
ISR(TIMER1_COMPA_vect) {
  const bool starts = OCR1A == 40000;
  if (starts) TCNT1 = 0;
  if (servo_pin) digitalWrite(servo_pin, starts);
  OCR1A = starts ? TCNT1 + servo_ticks : 40000;
}
struct Servo {
  void attach(int pin, int, int) {
    servo_pin = pin, TCCR1A = 0, TCCR1B = _BV(CS11), TCNT1 = 0, OCR1A = 40000, TIMSK1 = _BV(OCIE1A);
  }
  void detach() { servo_pin = 0; }
  bool attached() { return servo_pin; }
  void writeMicroseconds(int width) { cli(); servo_ticks = 2 * width; sei(); }
};
"""


def build(folder, board, files, sketch, flags=""):
    files = {f"libraries/hand/{path}": text for path, text in files.items()}
    for path, text in (files | {"libraries/Servo/Servo.h": SERVO, "build/.keep": ""}).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    command = ["arduino-builder", "-fqbn", BOARDS[board], "-tools", "/usr/bin", "-warnings", "all"]
    command += [
        "-hardware",
        "/usr/share/arduino/hardware",
        "-hardware",
        "/usr/share/arduino-builder",
    ]
    command += ["-libraries", folder / "libraries", "-build-path", folder / "build"]
    # Debian's core needs a constant that its avr-gcc hides from C++.
    command += ["-prefs", f"compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__ {flags}"]
    source = folder / f"libraries/hand/examples/{sketch}/{sketch}.ino"
    done = subprocess.run([*command, source], capture_output=True, text=True)
    assert done.returncode == 0 and "libraries/hand" not in done.stderr, done.stderr
    return folder / f"build/{sketch}.ino.hex"


def play(board, image, model, counts, seconds):
    """Run until `seconds` after sampling starts. The sampler throws its first scan away."""
    source = Playback(np.vstack([counts[:1], counts]), model.pipeline.adc, model.inputs)
    machine = AvrMachine(facts.board(board), image, source, sketch_rate=model.pipeline.rate)
    with contextlib.closing(machine):
        machine.events, said = [], b""
        while not any(e.kind == "conversion" for e in machine.events):
            said += machine.run(0.1)
            if machine.seconds > 4:
                break
        said += machine.run(seconds)
    pin = model.inputs[0] - 1
    scans = [e.time for e in machine.events if e.kind == "conversion" and e.value == pin]
    return said.decode().split("\r\n")[:-1], np.array(scans[1:]), machine.events


def test_a_mega_keeps_up_with_eight_channels_and_equals_the_twin(models, trial, tmp_path):
    model = models["hand"]
    counts = trial(model)[0]
    image = build(tmp_path, "mega", library(model, "hand"), "Predict")
    lines, scans, _ = play("mega", image, model, counts, 2.5)
    wanted = [model.labels[value] for value in model.predict(counts)[1]]
    assert len(lines) > 90 and len(set(wanted)) > 1
    assert lines == ["self-check passed", *wanted[: len(lines) - 1]]
    assert np.abs(scans - scans[0] - np.arange(len(scans)) / 1000).max() < 20e-6


def test_polled_sampling_and_a_regression_on_an_uno(models, trial, tmp_path):
    model = replace(models["linear"], inputs=(3,))
    counts = trial(model)[0]
    image = build(tmp_path, "uno", library(model, "hand"), "Predict", "-DMYO_POLLED")
    lines, scans, _ = play("uno", image, model, counts, 1.6)
    assert lines == ["self-check passed", *map(str, model.predict(counts)[1][:6])]
    assert np.diff(scans).mean() == pytest.approx(1 / 250, rel=1e-3)


def test_it_drives_outputs_beside_a_servo_library(models, trial, pulses, tmp_path):
    pin, pwm, servo = models["voting"].rules.outputs
    control = replace(models["voting"].rules, outputs=(pin, replace(pwm, pin=5), servo))
    model = replace(models["voting"], rules=control).on(facts.UNO.adc)
    counts = trial(model)[0]
    twin = model.decide(counts).after(np.arange(len(counts))).levels
    image = build(tmp_path, "uno", library(model, "hand"), "Drive")
    _, scans, events = play("uno", image, model, counts, 2.4)
    assert np.abs(scans - scans[0] - np.arange(len(scans)) / 1000).max() < 50e-6
    start, width = pulses(events, servo.pin)
    at = ((start - scans[0]) * 1000).astype(int)
    assert len(start) > 40 and np.ptp(width[:-1]) > 300e-6
    for sample, microseconds in zip(at[:-1], width * 1e6, strict=False):
        assert np.abs(twin[sample - 12 : sample + 1, 2] - microseconds).min() < 25
    assert not twin[1180:1350].any() and not ((at > 1190) & (at < 1350)).any()
    rises = (pulses(events, pin.pin)[0] - scans[0]) * 1000
    wanted = np.flatnonzero(np.diff(twin[:, 0]) > 0)[: len(rises)] + 1
    assert len(rises) and ((rises > wanted) & (rises < wanted + 12)).all()
    assert len(pulses(events, 5)[0])


@pytest.mark.parametrize("board", BOARDS)
def test_a_motor_has_fast_pwm_and_stops_in_a_hang(board, random_model, pulses, tmp_path):
    model = random_model(Pipeline(1000, 1, (), ("mav",), 20, 10), (), 1)
    loud = np.random.default_rng(0).integers(300, 700, (500, 1))
    counts = np.vstack([loud, loud // 50 + 502, loud])
    middle = int(np.percentile(model.predict(counts)[1], [15, 85]).mean())
    offset = replace(model.network, offset=model.network.offset - middle)
    model = model.with_stages(offset, EffortRange(-2, -1, 0, 1))
    other = {"direction": 4} if board == "uno" else {"backward": 6}
    motor = Motor("motor", 5, full_at=0.1, limit=40, slew=2000, pause=50, **other)
    model = model.with_rules(motors=(motor,))
    twin = model.decide(counts).after(np.arange(len(counts))).levels[:, 0].astype(np.int16) / 1000
    assert {-0.4, 0.4} == {twin[950], twin[1450]}

    image = build(tmp_path, board, library(model, "hand"), "Drive")
    source = Playback(counts, model.pipeline.adc)
    with contextlib.closing(AvrMachine(facts.board(board), image, source, sketch_rate=1000)) as avr:
        avr.events = events = []
        for _ in range(400):
            if not any(event.kind == "conversion" for event in events):
                avr.run(0.01)
        avr.run(1.47)
        hung = avr.seconds
        avr.hang()
        avr.run(0.15)
    zero = min(event.time for event in events if event.kind == "conversion")
    for at in (950, 1450):
        wanted = {5: 0.4, 4: int(twin[at] < 0)} if board == "uno" else {5: twin[at], 6: -twin[at]}
        for pin, duty in wanted.items():
            start, width = pulses(events, pin, avr.seconds)
            ends = np.clip([start, start + width], zero + at / 1000 - 0.05, zero + at / 1000)
            assert np.diff(ends, axis=0).sum() / 0.05 == pytest.approx(max(duty, 0), abs=0.015)
    for pin in motor.pwm_pins:
        start, width = pulses(events, pin, avr.seconds)
        assert np.median(np.diff(start)) == pytest.approx(50e-6)
        assert zero + 0.15 < start[0]
        assert (start + width)[-1] < hung + 0.08


@pytest.mark.parametrize(
    ("board", "backward", "rate", "why"),
    [("due", 6, 1000, "an Uno, a"), ("uno", 6, 1000, "only on pin 5"), ("mega", 6, 300, "a rate")],
)
def test_a_motor_that_a_sketch_cannot_pulse_is_refused(board, backward, rate, why, random_model):
    model = random_model(Pipeline(rate, 1, (), ("mav",), 20, 10), (), 1)
    model = model.with_stages(EffortRange(0, 0, 1, 2))
    with pytest.raises(InputError, match=why):
        check_motors(model.with_rules(motors=(Motor("motor", 5, backward=backward),)), board)


def test_the_example_stops_when_a_weight_has_changed(models, tmp_path):
    model = models["linear"]
    files = library(model, "hand")
    weight = f"shift\n  {model.network.layers[0].weights[0, 0] & 255},"
    files["src/hand.h"] = files["src/hand.h"].replace(weight, weight[:-1] + " ^ 1,")
    image = build(tmp_path, "uno", files, "Predict")
    lines, scans, _ = play("uno", image, model, np.zeros((9, 1), int), 0.1)
    assert lines == ["self-check FAILED"] and not len(scans)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda model: model.on(facts.DUE.adc), "exported for another ADC"),
        (lambda model: replace(model, inputs=(7,)), "lacks an analog pin"),
    ],
)
def test_an_uno_does_not_build_a_model_that_it_cannot_sample_for(change, why, models, tmp_path):
    with pytest.raises(AssertionError, match=why):
        build(tmp_path, "uno", library(change(models["linear"]), "hand"), "Predict")


def test_both_libraries_fill_each_field_that_arduino_requires(models):
    core = (bundled("firmware") / "lib/myoedge/library.properties").read_text()
    for text in (core, library(models["linear"])["library.properties"]):
        properties = dict(line.split("=", 1) for line in text.splitlines())
        required = ("name", "version", "author", "maintainer", "sentence", "paragraph", "url")
        assert all(properties[key] for key in required)
        assert properties["url"].startswith("https://")


def test_the_cores_manifests_agree_with_the_package():
    core = bundled("firmware") / "lib/myoedge"
    lines = (core / "library.properties").read_text().splitlines()
    properties = dict(line.split("=", 1) for line in lines)
    manifest = json.loads((core / "library.json").read_text())
    assert properties["version"] == manifest["version"] == __version__
    assert (core / "src" / properties["includes"]).is_file()
