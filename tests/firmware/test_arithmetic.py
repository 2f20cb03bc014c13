"""The network's arithmetic in AVR assembly, beside NumPy's, at every edge that it branches on."""

import numpy as np

from myoedge.bench.kernels import _measure
from myoedge.stages.network import tanh_q14

POWERS = 1 << np.array([0, 6, 7, 8, 13, 14, 15, 16, 23, 24, 30])
EDGES = np.unique([sign * POWERS + step for sign in (1, -1) for step in (-1, 0, 1)])


def answers(rows, work, setup=""):
    return _measure(np.array(rows), "int32_t", setup, work)[1]


def folded(values):
    """Both halves of 32 bits in 16, as `FOLD` does."""
    return (values + 3 * (values >> 16)).astype(np.int16)


FOLD = "answer = (uint16_t)wide + 3 * (uint16_t)(wide >> 16)"


def test_shifts_either_way():
    value, shift = (a.ravel() for a in np.meshgrid(EDGES, np.arange(32)))
    got = answers(np.c_[value, shift], f"int32_t wide = myo_shift_right(item[0], item[1]); {FOLD}")
    np.testing.assert_array_equal(got, folded(value >> shift))
    value, shift = value[shift < 15], shift[shift < 15]
    got = answers(np.c_[value, -shift], "answer = myo_widen(item[0], item[1])")
    np.testing.assert_array_equal(got, np.clip(value << shift, -32767, 32767))


def test_tanh():
    sums = np.r_[EDGES, np.arange(-17_000, 17_000, 97), -(2**31) + 1, 2**31 - 1]
    np.testing.assert_array_equal(
        answers(sums[:, None], "answer = myo_tanh(item[0])"), tanh_q14(sums)
    )


def test_dot_products_whose_sums_overflow_in_every_term():
    rng = np.random.default_rng(0)
    weights = np.r_[[-128] * 255, [127] * 255, rng.integers(-128, 128, 255)]
    rows = [
        (first, count, start, step)
        for first in (0, 255, 510)
        for count in (*range(1, 13), 254, 255)
        for start, step in ((32767, 0), (-32768, 0), (-1, 0), (123, 7919))
    ]
    setup = f"""static const int8_t weights[] PROGMEM = {{{", ".join(map(str, weights))}}};
    int16_t values[255];"""
    work = f"""for (uint8_t i = 0; i < item[1]; ++i) values[i] = item[2] + (uint16_t)item[3] * i;
    const uint8_t* row = (const uint8_t*)weights + item[0];
    int32_t wide = myo_dot(&row, values, item[1]); {FOLD}"""
    expected = [
        weights[first : first + count] @ (start + step * np.arange(count)).astype(np.int16)
        for first, count, start, step in rows
    ]
    np.testing.assert_array_equal(answers(rows, work, setup), folded(np.array(expected)))
