import numpy as np
import pytest
from scipy import signal

from myoedge.dsp.adc import Adc
from myoedge.dsp.biquad import Cascade
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError

CHAINS = [
    (1000, Chain(highpass=20, notch=50)),
    (1000, Chain(highpass=20, notch=60, lowpass=450, highpass_order=4, notch_q=30)),
    (1000, Chain(highpass=20, notch=50, smooth=10, smooth_order=5)),
    (1000, Chain(highpass=20, smooth=3)),
    (4000, Chain(highpass=5, notch=50, lowpass=500, highpass_order=3, lowpass_order=3)),
    (4000, Chain(highpass=20, smooth=10, smooth_order=5)),
    (250, Chain(highpass=20, notch=60, lowpass=100, lowpass_order=1)),
]


def by_scipy(chain, x, rate):
    """The chain from SciPy's own designs, with unrounded coefficients."""

    def butter(x, hertz, order, kind):
        return signal.sosfilt(signal.butter(order, hertz, kind, fs=rate, output="sos"), x, axis=0)

    if chain.highpass:
        x = butter(x, chain.highpass, chain.highpass_order, "high")
    if chain.notch:
        x = signal.lfilter(*signal.iirnotch(chain.notch, chain.notch_q, fs=rate), x, axis=0)
    if chain.lowpass:
        x = butter(x, chain.lowpass, chain.lowpass_order, "low")
    return butter(abs(x), chain.smooth, chain.smooth_order, "low") if chain.smooth else x


def error_in_counts(chain, rate, counts, adc):
    pipeline = Pipeline(rate, counts.shape[1], chain.quantise(rate), adc=adc)
    expected = by_scipy(chain, counts - float(adc.middle), rate)
    assert np.allclose(chain.apply(counts - float(adc.middle), rate), expected, atol=1e-6)
    return np.sqrt(np.mean((pipeline.filter(counts) * 256.0 / pipeline.gain - expected) ** 2))


@pytest.mark.parametrize("adc", [Adc(10, 5), Adc(12, 3.3)])
@pytest.mark.parametrize(("rate", "chain"), CHAINS)
def test_within_a_quarter_count_of_float64_on_noise_and_hum(rate, chain, adc):
    t = np.arange(4 * rate)[:, None] / rate
    x = np.random.default_rng(1).normal(0, [0.002, 0.2], (len(t), 2)) + 0.1
    x += 0.2 * np.sin(2 * np.pi * (chain.notch or 50) * t)
    counts = np.clip(np.round((x + 1) * adc.middle), 0, adc.top).astype(int)
    assert error_in_counts(chain, rate, counts, adc) < 0.25


@pytest.mark.parametrize(("rate", "chain"), CHAINS[:4])
def test_within_a_quarter_count_on_real_emg(rate, chain, data):
    counts = np.loadtxt(data / "fatigue/fatigue.csv", delimiter=",", skiprows=1, max_rows=20000)
    assert error_in_counts(chain, rate, counts[:, 1:].astype(int), Adc(12, 3.3)) < 0.25


@pytest.mark.parametrize(("rate", "chain"), CHAINS)
def test_decays_to_exactly_zero_even_after_saturating(rate, chain):
    rng = np.random.default_rng(2)
    x = np.zeros((8 * rate, 40), dtype=np.int16)
    x[:300] = rng.integers(-32768, 32768, (300, 40)) >> rng.integers(0, 15, 40)
    x[:300, 0] = np.repeat([32767, -32768] * 3, 50)
    assert not Cascade(chain.quantise(rate), 40)(x)[-2 * rate :].any()


def test_saturates_like_a_clamped_direct_form_and_never_wraps():
    (section,) = Chain(highpass=20).quantise(1000)
    x = np.repeat([32767, -32768] * 5, 100).astype(np.int16)
    b0, b1, b2, _, a1, a2 = section.sos
    padded, y = np.r_[0.0, 0.0, x], np.zeros(len(x) + 2)
    for n in range(2, len(y)):
        free = b0 * padded[n] + b1 * padded[n - 1] + b2 * padded[n - 2]
        y[n] = np.clip(free - a1 * y[n - 1] - a2 * y[n - 2], -32768.5, 32767.5)
    out = Cascade([section], 1)(x[:, None])[:, 0]
    assert (out.min(), out.max()) == (-32768, 32767)
    assert np.abs(out - y[2:]).max() < 1


def test_blocks_give_the_same_as_one_call():
    sections = CHAINS[2][1].quantise(1000)
    x = np.random.default_rng(3).integers(-9000, 9000, (500, 2)).astype(np.int16)
    cascade = Cascade(sections, 2)
    parts = [cascade(part) for part in np.split(x, [1, 77, 77, 300])]
    assert np.array_equal(np.vstack(parts), Cascade(sections, 2)(x))


def test_a_design_that_quantises_badly_is_refused_with_one_that_works():
    with pytest.raises(InputError, match=r"in fixed point; smooth = [\d.]+ Hz works") as refusal:
        Chain(smooth=0.2).quantise(4000)
    assert Chain(smooth=float(str(refusal.value).split()[-3])).quantise(4000)


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (Chain(lowpass=500), "half the rate"),
        (Chain(notch=50, notch_q=900), "lower notch_q"),
        (Chain(highpass=20, highpass_order=0), "whole number"),
        (Chain(20, 50, 400, highpass_order=8, lowpass_order=8), "9 sections"),
    ],
)
def test_impossible_designs_are_refused(chain, message):
    with pytest.raises(InputError, match=message):
        chain.quantise(1000)
