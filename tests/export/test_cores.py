"""The exported example, compiled here against stand-ins for the cores that Debian lacks.

Each stand-in has its core's macros and analog pin numbers, from that core's pins_arduino.h. As on
the chips, a pin with no ADC reads 0, and the resolution starts at the core's default.
"""

import subprocess
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from myoedge.dsp.adc import Adc
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.arduino import library
from myoedge.export.wiring import wire
from myoedge.rules.device.reader import rules_from
from myoedge.rules.rules import Rules
from myoedge.stages.effort_range import EffortRange

PICO_PINS = {"A0": 26, "A1": 27, "A2": 28, "A3": 29}
PICO = "ARDUINO_ARCH_RP2040 ARDUINO_RASPBERRY_PI_PICO NUM_ANALOG_INPUTS=4u"
ESP32 = "ARDUINO_ARCH_ESP32 CONFIG_IDF_TARGET_ESP32 NUM_ANALOG_INPUTS=18"
CORES = {
    "pico": (PICO, PICO_PINS),
    "mbed": (f"{PICO} ARDUINO_ARCH_MBED", PICO_PINS),
    "esp32": (ESP32, {"A0": 36, "A3": 39, "A4": 32, "A5": 33, "A6": 34, "A7": 35}),
    "feather": (ESP32, {"A0": 26, "A1": 25, "A2": 34, "A3": 39, "A4": 36}),
    "due": ("ARDUINO_ARCH_SAM", {f"A{n}": 54 + n for n in range(12)}),
    "r4": ("ARDUINO_ARCH_RENESAS_UNO NUM_ANALOG_INPUTS=6", {f"A{n}": 14 + n for n in range(6)}),
    "unknown": ("NUM_ANALOG_INPUTS=2", {"A0": 14, "A1": 15}),
}
ARDUINO = """
#pragma once
#include <stdint.h>
#include <stdio.h>
#define F(text) text
#define pgm_read_byte(at) (*(at))
static int resolution = 10;
static unsigned long now;
inline unsigned long micros() { return now; }
inline void delay(int) {}
inline void analogReadResolution(int bits) { resolution = bits; }
inline int analogRead(__attribute__((unused)) uint8_t pin) {
#ifndef QUIET
  printf("read %d at %d\\n", pin, resolution);
#endif
  return 0;
}
#ifdef ARDUINO_ARCH_RENESAS_UNO
inline void wait(int bytes) { now += 87 * bytes; }
#else
inline void wait(int) {}
#endif
static struct {
  void begin(long) {}
  void write(uint8_t byte) { wait(putchar(byte) != 0); }
  void println(const char* text) { wait(printf("%s\\n", text)); }
  void println(double value, int decimals = 0) { wait(printf("%.*f\\n", decimals, value)); }
} Serial __attribute__((unused));
"""
MAIN = "int main() { setup(); for (; now < %d; now += 100) loop(); }"
# As the manual of version 0.1.0 had it, with a table of its own.
OWN_PINS = """
#include <hand.h>
#include <myoedge_sampler.h>
const uint8_t pins[] = {%s};
void setup() { Serial.println(myo::sampler.begin(HAND_RATE, pins, HAND_CHANNELS, %d)); }
void loop() { uint16_t counts[HAND_CHANNELS]; myo::sampler.read(counts); }
"""
THREE_VOLTS, FIVE_VOLTS = Adc(12, 3.3), Adc(10, 5.0)


def run(folder, core, files, sketch=None, flags=(), microseconds=5000):
    """What the compiler says, and the lines that the sketch prints if it compiles."""
    macros, pins = CORES[core]
    names = "".join(f"static const uint8_t {name} = {pin};\n" for name, pin in pins.items())
    (folder / "Arduino.h").write_text(ARDUINO + names)
    for name in ("hand.h", "myoedge_sampler.h"):
        (folder / name).write_text(files[f"src/{name}"])
    (folder / "main.cpp").write_text(
        (sketch or files["examples/Predict/Predict.ino"]) + MAIN % microseconds
    )
    command = ["g++", "-std=gnu++11", "-Wall", "-Wextra", "-Werror", "-I.", "main.cpp", *flags]
    command += [f"-D{macro}" for macro in macros.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        return done.stderr, None
    return done.stderr, subprocess.check_output([folder / "a.out"], text=True).splitlines()


@pytest.fixture
def model(models):
    return replace(models["angle"], rules=Rules()).on(THREE_VOLTS)


@pytest.mark.parametrize(
    ("core", "board", "pins", "wanted"),
    [
        ("pico", "pico", "A2,A0", [28, 26]),
        ("mbed", "pico", "27,GP28", [27, 28]),
        ("esp32", "esp32", "A3,A4", [39, 32]),
        ("esp32", "esp32", "GPIO35,37", [35, 37]),
        ("feather", "esp32", "34,39", [34, 39]),
        ("due", "due", "A11,A0", [65, 54]),
    ],
)
def test_the_example_reads_the_named_pins_at_12_bits(core, board, pins, wanted, model, tmp_path):
    wired, gpios = wire(model, board, pins)
    said, lines = run(tmp_path, core, library(wired, "hand", gpios))
    assert said == "" and lines[0] == "self-check passed" and len(lines) > 6
    assert lines[1:] == [f"read {pin} at 12" for pin in wanted] * (len(lines) // 2)


@pytest.mark.parametrize(
    ("core", "inputs"),
    [("pico", (1, 4)), ("mbed", (1, 5)), ("esp32", (1, 2)), ("feather", (1, 5)), ("due", (1, 13))],
)
def test_a_pin_that_the_board_lacks_does_not_compile(core, inputs, model, tmp_path):
    said, lines = run(tmp_path, core, library(replace(model, inputs=inputs), "hand"))
    assert lines is None and "lacks an analog pin" in said


@pytest.mark.parametrize("core", CORES)
def test_a_model_for_another_adc_does_not_compile(core, model, tmp_path):
    other = THREE_VOLTS if core == "r4" else FIVE_VOLTS
    said, lines = run(tmp_path, core, library(model.on(other), "hand"))
    assert lines is None and "exported for another ADC" in said


def test_the_adc_is_checked_whichever_header_comes_first(model, tmp_path):
    sketch = "#include <myoedge_sampler.h>\n" + OWN_PINS % ("0, 1", 10)
    said, lines = run(tmp_path, "pico", library(model.on(FIVE_VOLTS), "hand"), sketch)
    assert lines is None and "exported for another ADC" in said


def test_an_unknown_board_is_asked_for_its_adc(model, tmp_path):
    said, lines = run(tmp_path, "unknown", library(model, "hand"))
    assert "MYO_ADC_MILLIVOLTS" in said and lines[-1] == "read 15 at 12"
    files = library(model.on(FIVE_VOLTS), "hand")
    said, lines = run(tmp_path, "unknown", files, flags=["-DMYO_ADC_MILLIVOLTS=5000"])
    assert said == "" and lines[-1] == "read 15 at 10"


@pytest.mark.parametrize(
    ("core", "table", "bits", "start"),
    [
        ("pico", "1, 2", 12, ["read 27 at 12", "read 28 at 12", "1"]),
        ("esp32", "0, 7", 12, ["read 36 at 12", "read 35 at 12", "1"]),
        ("pico", "0, 4", 12, ["0"]),
        ("pico", "0, 1", 10, ["0"]),
    ],
)
def test_a_sketch_with_its_own_pins_samples_or_is_refused(
    core, table, bits, start, model, tmp_path
):
    files = library(replace(model, inputs=(2, 8)), "hand")
    _, lines = run(tmp_path, core, files, OWN_PINS % (table, bits))
    assert lines[:3] == start


HAND = """
servo.a = { pin = 4, open = 1000, closed = 2000 }
servo.b = { pin = %d, open = 2000, closed = 1000 }
when.lock = "pin 12"
"""
PINS = """
enum { LOW, OUTPUT, INPUT_PULLUP };
static int high[64];
inline void pinMode(int, int) {}
inline void digitalWrite(int pin, int level) { high[pin] = level; }
inline int digitalRead(int pin) { return pin == 12 || high[pin]; }
inline void ledcWrite(int handle, unsigned duty) { printf("duty %d %u\\n", handle, duty); }
#if ESP_ARDUINO_VERSION_MAJOR >= 3
inline void ledcAttach(int, int hz, int bits) { printf("timer %d %d\\n", hz, bits); }
#else
inline void ledcSetup(int, int hz, int bits) { printf("timer %d %d\\n", hz, bits); }
inline void ledcAttachPin(int, int) {}
#endif
"""
R4_SERVO = """
struct Servo {
  int pin = 0;
  void attach(int number, int, int) { high[pin = number] = 1; }
  void detach() { pin = 0; }
  bool attached() { return pin; }
  void writeMicroseconds(int width) { printf("pulse %d %d, high %d\\n", pin, width, high[pin]); }
};
"""


def drive(folder, core, random_model, pin=5, flags=()):
    """What the compiler says of a hand's example, and what it does in 0.8 s at rest."""
    adc = FIVE_VOLTS if core == "r4" else THREE_VOLTS
    pipeline = Pipeline(500, 1, (), ("mav",), 20, 10, bipolar=False).on(adc)
    model = random_model(pipeline, (), 1)
    resting = replace(model.network, gain=1, offset=0)
    model = model.with_stages(resting, EffortRange(999, 999, 1000, 2000))
    rules = rules_from(tomllib.loads(HAND % pin + "decide.quiet = 1"), model.facts, (1,), print)
    files = library(replace(model, rules=rules), "hand")
    (folder / "myoedge_outputs.h").write_text(files["src/myoedge_outputs.h"])
    if core == "r4":
        (folder / "Servo.h").write_text(R4_SERVO)
    sketch = f"#include <Arduino.h>\n{PINS}{files['examples/Drive/Drive.ino']}"
    said, lines = run(folder, core, files, sketch, flags, microseconds=800_000)
    return said, lines and [line for line in lines if not line.startswith("read")]


@pytest.mark.parametrize(("version", "first", "second"), [(2, 0, 1), (3, 4, 5)])
def test_an_esp32_pulses_with_no_servo_library(version, first, second, random_model, tmp_path):
    flags = [f"-DESP_ARDUINO_VERSION_MAJOR={version}"]
    said, lines = drive(tmp_path, "esp32", random_model, flags=flags)
    duties = [f"duty {first} {round(2**14 * 0.05)}", f"duty {second} {round(2**14 * 0.1)}"]
    assert (said, lines) == ("", ["timer 50 14", duties[0], "timer 50 14", duties[1]])


@pytest.mark.parametrize(
    ("pin", "flags", "words"),
    [(6, [], "cannot use one of the rules' pins"), (5, ["-DCONFIG_FREERTOS_UNICORE"], "keep up")],
)
def test_an_esp32_does_not_build_what_it_cannot_run(pin, flags, words, random_model, tmp_path):
    said, lines = drive(tmp_path, "esp32", random_model, pin, flags)
    assert lines is None
    assert words in said.replace("\\'", "'")


def test_an_uno_r4_gives_no_long_first_pulse(random_model, tmp_path):
    _, lines = drive(tmp_path, "r4", random_model, flags=["-DARDUINO_ARCH_RENESAS"])
    assert lines == ["pulse 4 1000, high 0", "pulse 5 2000, high 0"]


def test_an_uno_r4_prints_without_losing_samples(models, tmp_path):
    model = replace(models["angle"], rules=Rules(), decimals=7).on(FIVE_VOLTS)
    _, lines = run(tmp_path, "r4", library(model, "hand"), flags=["-DQUIET"], microseconds=500_000)
    values = model.predict(np.zeros((480, 2), int))[1]
    assert lines[1:9] == [f"{model.meaning(value):.7f}" for value in values[:8]]
    assert "samples were lost" not in lines
