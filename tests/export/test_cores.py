"""The exported example, compiled here against stand-ins for the cores that Debian lacks.

Each stand-in has its core's macros and analog pin numbers, from that core's pins_arduino.h. As on
the chips, a pin with no ADC reads 0, and the resolution starts at the core's default.
"""

import subprocess
from dataclasses import replace

import pytest

from myoedge.dsp.adc import Adc
from myoedge.export.arduino import library
from myoedge.export.wiring import wire
from myoedge.rules.rules import Rules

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
inline int analogRead(uint8_t pin) {
  printf("read %d at %d\\n", pin, resolution);
  return 0;
}
static struct {
  void begin(long) {}
  void println(const char* text) { puts(text); }
  void println(double value, int decimals = 0) { printf("%.*f\\n", decimals, value); }
} Serial;
"""
MAIN = "int main() { setup(); for (; now < 5000; now += 100) loop(); }"
# As the manual of version 0.1.0 had it, with a table of its own.
OWN_PINS = """
#include <hand.h>
#include <myoedge_sampler.h>
const uint8_t pins[] = {%s};
void setup() { Serial.println(myo::sampler.begin(HAND_RATE, pins, HAND_CHANNELS, %d)); }
void loop() { uint16_t counts[HAND_CHANNELS]; myo::sampler.read(counts); }
"""
THREE_VOLTS, FIVE_VOLTS = Adc(12, 3.3), Adc(10, 5.0)


def run(folder, core, files, sketch=None, flags=()):
    """What the compiler says, and the lines that the sketch prints if it compiles."""
    macros, pins = CORES[core]
    names = "".join(f"static const uint8_t {name} = {pin};\n" for name, pin in pins.items())
    (folder / "Arduino.h").write_text(ARDUINO + names)
    for name in ("hand.h", "myoedge_sampler.h"):
        (folder / name).write_text(files[f"src/{name}"])
    (folder / "main.cpp").write_text((sketch or files["examples/Predict/Predict.ino"]) + MAIN)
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
