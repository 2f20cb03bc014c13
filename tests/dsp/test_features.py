import numpy as np
import pytest
from scipy import signal

from myoedge.dsp.adc import Adc
from myoedge.dsp.features import FEATURES, log2_q8, window_features, with_history
from myoedge.dsp.pipeline import Pipeline
from myoedge.stages.network import tanh_q14


def test_features_match_their_textbook_definitions():
    x = np.random.default_rng(0).integers(-4000, 5000, (300, 3)).astype(np.int16)
    got = window_features(x, FEATURES, np.array([249]), 200, 500)[0, 1]
    window, one, two = (x[start:250, 1].astype(float) for start in (50, 49, 48))
    slopes = np.diff(two)
    expected = {
        "mav": np.abs(window).mean() * 200,
        "wl": np.abs(np.diff(one)).sum(),
        "wl2": np.abs(np.diff(two, 2)).sum(),
        "cross": np.abs(np.diff(one - x[49:250, 0])).sum(),
        "zc": np.sum((one[1:] * one[:-1] < 0) & (np.abs(np.diff(one)) >= 500)),
        "ssc": np.sum((slopes[1:] * slopes[:-1] < 0) & (np.abs(np.diff(slopes)) >= 500)),
        "mean": window.mean() * 200,
        "rms": np.sqrt(np.mean(window**2)),
        "std": window.std(),
        "var": window.var(),
    }
    assert dict(zip(FEATURES, got, strict=True)) == pytest.approx(expected, abs=0.999)


def test_log_and_tanh_follow_the_real_functions():
    values = np.r_[np.arange(5000), np.random.default_rng(0).integers(0, 2**30, 5000)]
    assert np.abs(log2_q8(values) / 256 - np.log2(values + 1)).max() < 0.008
    sums = np.arange(-40000, 40000)
    assert np.abs(tanh_q14(sums) / 2**14 - np.tanh(sums / 2**12)).max() < 8e-4


def test_history_is_a_chain_of_one_pole_filters():
    values = np.r_[0, np.random.default_rng(0).integers(0, 10**6, 400)]
    fast = signal.lfilter([1 / 4], [1, -3 / 4], values)
    slow = signal.lfilter([1 / 8], [1, -7 / 8], fast)
    assert np.abs(with_history(values, (2, 3)) - np.c_[values, fast, slow]).max() < 12


@pytest.mark.parametrize("bipolar", [True, False])
def test_the_same_volts_give_the_same_signal_on_another_converter(bipolar):
    mega, due = Adc(10, 5.0), Adc(12, 3.3)
    volts = np.linspace(0, 1.6, 50)[:, None]
    pipeline = Pipeline(1000, 1, bipolar=bipolar, adc=mega)

    def seen_by(adc):
        counts = np.round(volts / adc.volts * 2**adc.bits).astype(int) + bipolar * adc.middle
        return pipeline.on(adc).scale(counts) / (pipeline.gain / 256)

    assert np.abs(seen_by(mega) - seen_by(due)).max() < 0.75


def test_a_recording_shorter_than_a_window_gives_no_rows():
    pipeline = Pipeline(1000, 2, features=("mav", "rms"), window=200, history=(1,), log=True, aux=1)
    ends, rows = pipeline.extract(np.zeros((199, 2), dtype=int))
    assert (len(ends), rows.shape) == (0, (0, len(pipeline.names)))
