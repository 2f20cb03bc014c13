"""Cycle counts of the shipped kernels on the emulated Mega, beside plain C and emlearn."""

import shutil
import subprocess
import tempfile
from contextlib import closing
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from myoedge import system
from myoedge.bench.row import Row
from myoedge.boards.facts import MEGA
from myoedge.dsp.biquad import Cascade
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import CheckError, ToolchainError
from myoedge.export.c import tables
from myoedge.learn.mlp import Mlp
from myoedge.learn.quantise import quantise
from myoedge.resources import bundled
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.emulate import emulate
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Network

_FLAGS = ["-mmcu=atmega2560", "-Os", "-flto", "-ffunction-sections", "-fdata-sections"]
_CALLS = 200

# The byte sent before and after each call marks the time: an idle UART starts on it at once. The
# first pair brackets an empty call, and is subtracted. `item` is fetched beforehand.
_PROGRAM = """
#include <avr/io.h>
#include <myoedge.h>
{setup}
static const {kind} items[][{width}] PROGMEM = {items};
{kind} item[{width}];
volatile int16_t answer;
static void __attribute__((noinline)) pause(void) {{ for (volatile int i = 0; i < 50; ++i); }}
static void __attribute__((noinline)) nothing(void) {{ __asm__ __volatile__(""); }}
static void __attribute__((noinline)) work(void) {{ {work}; }}
int main(void) {{
  UCSR0A = _BV(U2X0);
  UCSR0B = _BV(TXEN0);
  {begin};
  for (unsigned i = 0; i < sizeof items / sizeof item; ++i) {{
    memcpy_P(item, items[i], sizeof item);
    UDR0 = 0; pause(); nothing(); UDR0 = 0; pause(); work();
    UDR0 = (uint8_t)answer; pause(); UDR0 = (uint8_t)(answer >> 8); pause();
  }}
  for (;;);
}}
"""


# Direct form I with Q14 coefficients and a 32-bit sum. It does not saturate, and is less exact.
_INTEGER_FILTER = """
int16_t x = item[0];
for (Section* s = sections; s != sections + 4; ++s) {
  int32_t sum = 8192 + (int32_t)s->b0 * x;
  sum += (int32_t)s->b1 * s->x1;
  sum += (int32_t)s->b2 * s->x2;
  sum += (int32_t)s->minus_a1 * s->y1;
  sum += (int32_t)s->minus_a2 * s->y2;
  s->x2 = s->x1;
  s->x1 = x;
  s->y2 = s->y1;
  s->y1 = x = (int16_t)((uint32_t)sum << 2 >> 16);
}
answer = x"""

# The same numbers in flash as ours, and the same results.
_INTEGER_NETWORK = """
static const int32_t centres[15] PROGMEM = {centres};
static const int8_t widenings[15] PROGMEM = {widenings};
static const int8_t weights[] PROGMEM = {weights};
static const int32_t biases[] PROGMEM = {biases};
static const uint8_t shifts[] PROGMEM = {shifts};
static const int16_t curve[65] PROGMEM = {curve};
static int16_t inputs[15], hidden[25];

static int32_t neuron(uint8_t n, const int8_t* weight, const int16_t* x, uint8_t count) {{
  int32_t sum = (int32_t)pgm_read_dword(biases + n);
  do sum += (int32_t)(int8_t)pgm_read_byte(weight++) * *x++; while (--count);
  return sum >> pgm_read_byte(shifts + n);
}}

static int16_t squash(int32_t sum) {{
  const uint16_t size = sum > 16383 || sum < -16383 ? 16383 : sum < 0 ? -sum : sum;
  const uint16_t low = pgm_read_word(curve + (size >> 8));
  const uint16_t rise = pgm_read_word(curve + (size >> 8) + 1) - low;
  const int16_t value = low + ((uint32_t)rise * (uint8_t)size >> 8);
  return sum < 0 ? -value : value;
}}

static uint8_t classify(const int32_t* features) {{
  for (uint8_t i = 0; i < 15; ++i) {{
    const int32_t centred = features[i] - (int32_t)pgm_read_dword(centres + i);
    const int32_t x = (int32_t)((uint32_t)centred << pgm_read_byte(widenings + i));
    inputs[i] = x > 32767 ? 32767 : x < -32767 ? -32767 : x;
  }}
  const int8_t* row = weights;
  for (uint8_t n = 0; n < 25; ++n, row += 15) hidden[n] = squash(neuron(n, row, inputs, 15));
  int32_t best = -0x7FFFFFFF;
  uint8_t winner = 0;
  for (uint8_t n = 0; n < 3; ++n, row += 25) {{
    const int32_t score = neuron(25 + n, row, hidden, 25);
    if (score > best) best = score, winner = n;
  }}
  return winner;
}}
"""


def _literal(values: np.ndarray) -> str:
    return str(values.tolist()).replace("[", "{").replace("]", "}")


def _measure(
    items: np.ndarray, kind: str, setup: str, work: str, begin: str = "", include: str = "."
) -> tuple[float, np.ndarray, int]:
    """Return the mean cycles of `work` on each row of `items`, its answers, and the tables' RAM."""
    if not shutil.which("avr-gcc"):
        raise ToolchainError(f"this benchmark needs avr-gcc; {system.tool_advice('avr-g++')}")
    parts = {"setup": setup, "work": work, "begin": begin, "kind": kind}
    source = _PROGRAM.format(items=_literal(items), width=items.shape[1], **parts)
    folders = [f"-I{folder}" for folder in (bundled("firmware") / "lib/myoedge/src", include)]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "main.cpp").write_text(source)
        for command in (
            ["avr-g++", *_FLAGS, *folders, "-std=gnu++11", "-Wl,--gc-sections", "main.cpp", "-lm"],
            ["avr-objcopy", "-O", "ihex", "a.out", "a.hex"],
            ["avr-size", "-A", "a.out"],  # without -A, a .data of constants can count as text
        ):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise ToolchainError(f"a benchmark did not build:\n{done.stderr}")
        with closing(emulate(MEGA, image=Path(folder) / "a.hex")) as machine:
            machine.events, sent = [], b""
            while len(sent) < 4 * len(items) and machine.seconds < 60:
                sent += machine.run(0.05)
    times = np.array([event.time for event in machine.events]).reshape(-1, 4) * MEGA.clock_hz
    cycles = (times[:, 2] - times[:, 1]) - (times[:, 1] - times[:, 0])
    initialised_data = int(done.stdout.partition("\n.data")[2].split()[0])
    return float(cycles.mean()), np.frombuffer(sent, "<i2")[1::2], initialised_data


def _require(agrees: object, what: str) -> None:
    if not agrees:
        raise CheckError(f"{what} on the emulated Mega gave wrong results, so it was not timed")


def biquad() -> Row:
    """A 4th-order high-pass, a notch and a low-pass, on one sample of one channel."""
    chain = Chain(highpass=20, highpass_order=4, notch=50, lowpass=150)
    pipeline = Pipeline(1000, 1, chain.quantise(1000))
    x = pipeline.scale(SyntheticArm(1).drive(np.full(_CALLS, 0.6)))
    expected = Cascade(pipeline.sections, 1)(x)[:, 0]
    sections = _literal(np.array([astuple(each) for each in pipeline.config().section[:4]]))
    ours, answers, _ = _measure(
        x,
        "int16_t",
        f"myo_section sections[] = {sections}; myo_section_state state[4];",
        "answer = myo_biquads(item[0], 4, sections, state)",
        "for (int i = 0; i < 4; ++i) myo_section_rest(sections + i, state + i)",
    )
    _require(np.array_equal(answers, expected), "the biquad kernel")
    sos = np.vstack([rows for _, rows in chain.stages(1000)])
    baseline, answers, _ = _measure(
        x,
        "float",
        f"float sos[4][6] = {_literal(sos)}; float state[4][2];",
        """float x = item[0];
        for (uint8_t i = 0; i < 4; ++i) {
          const float *c = sos[i], y = c[0] * x + state[i][0];
          state[i][0] = c[1] * x - c[4] * y + state[i][1];
          state[i][1] = c[2] * x - c[5] * y;
          x = y;
        }
        answer = (int16_t)x""",
    )
    _require(np.abs(answers - expected).max() < 4, "the float filter")
    plain, answers = _integer_filter(x, sos)
    error = np.abs(answers.astype(int) - expected).max()
    _require(error < 0.01 * np.abs(expected).max(), "the integer filter")
    details: dict[str, object] = {
        "integer_baseline": plain,
        "integer_ratio": plain / ours,
        "integer_baseline_error": int(error),
        "a_channel_of_eight": _filters_in_a_scan(replace(pipeline, channels=8)),
    }
    met = ours <= 780 and baseline >= 6 * ours
    return Row("biquad", ours, baseline, "cycles", "at most 780 cycles, and 6x", met, details)


def _integer_filter(x: np.ndarray, sos: np.ndarray) -> tuple[float, np.ndarray]:
    q14 = np.rint(2**14 * sos[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]).astype(int)
    setup = f"""struct Section {{ int16_t b0, b1, b2, minus_a1, minus_a2, x1, x2, y1, y2; }};
    Section sections[] = {_literal(q14)};"""
    return _measure(x, "int16_t", setup, _INTEGER_FILTER)[:2]


def _filters_in_a_scan(pipeline: Pipeline) -> float:
    """The cycles for each channel, when one call filters them all, as in the firmware."""
    channels, count = pipeline.channels, len(pipeline.sections)
    x = pipeline.scale(SyntheticArm(channels).drive(np.full(_CALLS, 0.6)))
    sections = _literal(np.array([astuple(each) for each in pipeline.config().section[:count]]))
    states = channels * count
    cycles, answers, _ = _measure(
        x,
        "int16_t",
        f"myo_section sections[] = {sections}; myo_section_state state[{states}];",
        f"myo_biquads_across(item, {channels}, {count}, sections, state);"
        f"answer = item[{channels - 1}]",
        f"for (int i = 0; i < {states}; ++i) "
        f"myo_section_rest(sections + i / {channels}, state + i)",
    )
    expected = Cascade(pipeline.sections, channels)(x)[:, -1]
    _require(np.array_equal(answers, expected), "the biquad kernel")
    return cycles / channels


def _integer_network(network: Network, features: np.ndarray) -> tuple[float, np.ndarray]:
    layers = network.layers
    setup = _INTEGER_NETWORK.format(
        centres=_literal(network.centre),
        widenings=_literal(-network.shift),
        weights=_literal(np.concatenate([layer.weights.ravel() for layer in layers])),
        biases=_literal(np.concatenate([layer.bias for layer in layers])),
        shifts=_literal(np.concatenate([layer.shift for layer in layers])),
        curve=_literal(np.rint(2**14 * np.tanh(np.arange(65) / 16)).astype(int)),
    )
    return _measure(features, "int32_t", setup, "answer = classify(item)")[:2]


def inference() -> Row:
    """A 15-25-3 tanh network, from features to the winning class."""
    try:
        import emlearn
        from emlearn.net import c_generate_net_loadable
    except ImportError:
        raise ToolchainError(
            f"this benchmark needs emlearn; {system.pip_advice('emlearn', 'setuptools')}"
        ) from None
    rng = np.random.default_rng(0)
    layers = (rng.normal(0, 15**-0.5, (25, 16)), rng.normal(0, 0.5, (3, 26)))
    mlp = Mlp(np.full(15, 4000.0), np.full(15, 300.0), layers)
    features = rng.normal(mlp.centre, mlp.scale, (_CALLS // 4, 15)).astype(np.int64)
    network, _ = quantise(mlp, features)
    pipeline = Pipeline(1000, 3, features=("mav", "wl", "wl2", "zc", "ssc"))
    ours, answers, our_ram = _measure(
        features,
        "int32_t",
        tables(IntegerModel(pipeline, (network,), (1, 2, 3), ("a", "b", "c")), "net"),
        """static int16_t scratch[NET_SCRATCH];
        static myo_result result;
        myo_network_run(net_network, item, scratch, &result);
        answer = (int16_t)result.value""",
    )
    classes = network.predict(features)[0]
    _require(np.array_equal(answers, classes), "the network kernel")
    weights, biases = [layer[:, :-1].T for layer in layers], [layer[:, -1] for layer in layers]
    baseline, answers, their_ram = _measure(
        (features - mlp.centre) / mlp.scale,
        "float",
        c_generate_net_loadable(["tanh", "softmax"], weights, biases, "net"),
        "answer = (int16_t)eml_net_predict(&net, item, 15)",
        include=emlearn.includedir,
    )
    _require(np.mean(answers == classes) > 0.9, "emlearn's network")
    plain, answers = _integer_network(network, features)
    _require(np.array_equal(answers, classes), "the integer network")
    details: dict[str, object] = {
        "table_ram": our_ram,
        "baseline_table_ram": their_ram,
        "integer_baseline": plain,
        "integer_ratio": plain / ours,
    }
    met = ours <= 11_500 and baseline >= 15 * ours and not our_ram
    target = "at most 11,500 cycles, 15x, no tables in RAM"
    return Row("inference", ours, baseline, "cycles", target, met, details)
