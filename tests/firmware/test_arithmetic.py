"""The arithmetic in AVR assembly, beside NumPy's, at every edge that it branches on."""

import struct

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


def in_flash(name, data):
    return f"static const uint8_t {name}[] PROGMEM = {{{', '.join(map(str, data))}}};"


def test_shifts_right():
    value, shift = (a.ravel() for a in np.meshgrid(EDGES, np.arange(32)))
    got = answers(np.c_[value, shift], f"int32_t wide = myo_shift_right(item[0], item[1]); {FOLD}")
    np.testing.assert_array_equal(got, folded(value >> shift))


def test_inputs_are_centred_shifted_either_way_and_clamped():
    centre, shifts = -70_000, np.arange(-15, 32)
    table = b"".join(struct.pack("<ib", centre, shift) for shift in shifts)
    value, shift = (a.ravel() for a in np.meshgrid(EDGES, shifts))
    work = """int16_t out;
    myo_network_inputs(table + 5 * item[1], item, &out, 1);
    answer = out"""
    got = answers(np.c_[value + centre, shift - shifts[0]], work, in_flash("table", table))
    shifted = np.where(shift < 0, value << np.abs(shift), value >> np.abs(shift))
    np.testing.assert_array_equal(got, np.clip(shifted, -32767, 32767))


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


def test_a_hidden_neuron_shifts_and_saturates_every_sum():
    """Its inputs are zero, so its bias is its sum."""
    last_point = np.array([sign * 0x3F00 + step for sign in (1, -1) for step in (-2, -1, 0, 1)])
    neurons = [
        (bias, shift)
        for shift in (*range(11), 16, 17, 24, 31)
        for bias in (*EDGES, *(last_point << shift), *((last_point << shift) - 1), -5000, 777_777)
        if abs(bias) <= 2**30
    ]
    table = b"".join(struct.pack("<4xiB", *neuron) for neuron in neurons)
    work = """static int16_t inputs[4], out;
    myo_network_hidden(table + 9 * item[0], inputs, 4, &out, 1);
    answer = out"""
    got = answers(np.arange(len(neurons))[:, None], work, in_flash("table", table))
    bias, shift = np.array(neurons).T
    np.testing.assert_array_equal(got, tanh_q14(bias >> shift))


def test_hidden_layers_whose_sums_overflow_in_every_term():
    """Each bias leaves little of its neuron's sum, so that an error of one shows."""
    rng = np.random.default_rng(0)
    table, rows, expected = b"", [], []
    for count in (*range(1, 13), 255):
        for start, step in ((32767, 0), (-32768, 0), (-1, 0), (123, 7919)):
            values = (start + step * np.arange(count)).astype(np.int16)
            rows.append((len(table), count, start, step))
            sums = rng.integers(-500, 500, 3)
            layer = (np.full(count, -128), np.full(count, 127), rng.integers(-128, 128, count))
            for weights, wanted in zip(layer, sums, strict=True):
                bias = wanted - weights @ values
                table += weights.astype(np.int8).tobytes() + struct.pack("<iB", bias, 0)
            expected.append(tanh_q14(sums) @ [1, 3, 5])
    work = """for (uint8_t i = 0; i < item[1]; ++i) values[i] = item[2] + (uint16_t)item[3] * i;
    myo_network_hidden(table + item[0], values, item[1], out, 3);
    answer = out[0] + 3 * out[1] + 5 * out[2]"""
    setup = in_flash("table", table) + "int16_t values[255], out[3];"
    np.testing.assert_array_equal(answers(rows, work, setup), np.array(expected).astype(np.int16))
