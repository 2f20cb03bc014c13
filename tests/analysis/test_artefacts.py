from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy import signal

from myoedge.acquire.played import played_source
from myoedge.analysis.artefacts import screen
from myoedge.analysis.exercise import analyze
from myoedge.analysis.quality import check_signals
from myoedge.analysis.trace import Trace
from myoedge.coach.collect import collect
from myoedge.coach.protocol import load_protocol
from myoedge.dsp.adc import Adc
from myoedge.files.read import read
from myoedge.files.recording import Recording
from myoedge.sim.sources import ArmSource
from myoedge.training.train import train

STARTS = (1, 4, 7, 10)
SECONDS = 20


def activation(rate, starts=STARTS):
    """Contractions of 1.3 s, which take 0.25 s to rise and to fall."""
    time = np.arange(SECONDS * rate) / rate
    shapes = [np.interp(time - start, [0, 0.25, 1.05, 1.3], [0, 1, 1, 0]) for start in starts]
    return time, np.sum([0 * time, *shapes], axis=0)


def raw(rate=1000, starts=STARTS, seed=0):
    time, active = activation(rate, starts)
    rng = np.random.default_rng(seed)
    emg = rng.normal(size=len(time))
    if rate >= 500:
        emg = signal.lfilter(*signal.butter(2, [40, 180], "band", fs=rate), emg)
    return time, 512 + 60 * active * emg / emg.std() + rng.normal(0, 3, len(time))


def envelope(rate=100, starts=STARTS, height=300):
    time, active = activation(rate, starts)
    return time, 100 + height * active + np.random.default_rng(0).normal(0, 2, len(time))


def analysed(values, rate, volts=False):
    counts = np.clip(np.rint(values), 0, 1023)
    return analyze(
        counts * 3.3 / 1023 - 1.65 * (volts == "centred") if volts else counts, rate=rate
    )


def check(result, starts, words):
    assert [r.onset for r in result.repetitions] == pytest.approx(list(starts), abs=0.2)
    assert all(r.peak > 0.75 for r in result.repetitions)
    assert words in " ".join(result.warnings)


@pytest.fixture(scope="module")
def ecg(data):
    """A real one, with a peak of 1, and its rate."""
    channel = read(data / "formats/physio-5.0.1-c.acq").channel(2)
    values = channel.values[22000:]  # after some deep breaths, which have EMG of their own
    values = values - np.median(values)
    return values / np.quantile(np.abs(values), 0.999), channel.rate


@pytest.mark.parametrize("starts", [(), STARTS])
@pytest.mark.parametrize(
    ("rate", "size", "pace"), [(1000, 100, 1), (2000, -400, 1.8), (500, 40, 0.8), (250, 200, 1.2)]
)
def test_a_real_heart_is_named_and_not_counted(ecg, rate, size, pace, starts):
    time, values = raw(rate, starts)
    beating = np.interp(pace * time, np.arange(len(ecg[0])) / ecg[1], ecg[0])
    check(analysed(values + size * beating, rate), starts, "heart")


@pytest.mark.parametrize("starts", [(), STARTS])
def test_a_heart_through_an_envelope_sensor(starts):
    time, values = envelope(200, starts)
    pulses = 400 * (time % 0.85 < 0.04)
    values += signal.lfilter(*signal.butter(1, 3.6, fs=200), pulses)
    check(analysed(values, 200), starts, "heart")


@pytest.mark.parametrize(
    ("rate", "mains", "size", "steady"),
    [(1000, 50, 700, 0), (2000, 60, 150, 0), (500, 50.2, 3000, 10), (200, 60, 300, 0)],
)
@pytest.mark.parametrize("spans", [[(13.5, 20)], [(12.5, 13.5), (15, 16), (17.5, 18.5)]])
def test_the_hum_of_a_lifted_electrode_is_left_out(rate, mains, size, steady, spans):
    time, values = raw(rate)
    hum = np.sin(2 * np.pi * mains * time)
    values += steady * hum
    for start, end in spans:
        lifted = (time >= start) & (time < end)
        values[lifted] += (size * (1 + 0.4 * np.sin(2.5 * time)) * hum)[lifted]
    result = analysed(values, rate)
    check(result, STARTS, "electrode lifts")
    found = [(each.onset, each.offset) for each in result.artefacts]
    assert np.array(found) == pytest.approx(np.array(spans), abs=0.11)


def test_hum_with_harmonics_and_noise_is_left_out():
    time, values = raw()
    hum = sum(size * np.sin(2 * np.pi * 50 * n * time) for n, size in ((1, 200), (3, 120), (5, 80)))
    values += (time > 14) * (hum + np.random.default_rng(1).normal(0, 60, len(time)))
    check(analysed(values, 1000), STARTS, "electrode lifts")


def test_noise_from_rail_to_rail_is_left_out():
    time, values = raw()
    values[time > 14] += np.random.default_rng(1).normal(0, 1500, np.sum(time > 14))
    check(analysed(values, 1000), STARTS, "electrode lifts")


@pytest.mark.parametrize("volts", [False, True])
@pytest.mark.parametrize(
    ("rate", "rail", "rise"),
    [(100, 1023, 0), (20, 1023, 0), (500, 1023, 0.05), (100, 0, 0), (200, 900, 0)],
)
def test_an_envelope_at_the_rail_is_no_effort(rate, rail, rise, volts):
    time, values = envelope(rate)
    for start in (2.9, 13, 16):
        there = np.interp(time - start, [-rise - 1e-6, 0, 0.6, 0.6 + rise + 1e-6], [0, 1, 1, 0])
        values += there * (rail - values)
    result = analysed(values, rate, volts)
    check(result, STARTS, "rail")
    assert len(result.artefacts) == 3


@pytest.mark.parametrize("volts", [False, "centred"])
@pytest.mark.parametrize("starts", [(), STARTS])
@pytest.mark.parametrize(
    ("kick", "recovery"), [(3000, 0.15), (-9000, 0.3), (20000, 0.05), (300, 0.3)]
)
def test_raw_emg_that_is_knocked_to_the_rail_is_still_raw(kick, recovery, starts, volts):
    time, values = raw(starts=starts)
    for start in (12.5, 15, 17.5):
        values += kick * (time >= start) * np.exp(-np.abs(time - start) / recovery)
    result = analysed(values, 1000, volts)
    check(result, starts, "rail")
    assert result.trace.sensor == "raw"


@pytest.mark.parametrize("level", [1050, 2000])
def test_an_electrode_that_lifts_behind_the_sensors_own_filter(level):
    time, values = envelope()
    values[(time > 13) & (time < 15)] = level
    smoothed = 100 + signal.lfilter(*signal.butter(1, 3.6, fs=100), values - 100)
    check(analysed(smoothed, 100), STARTS, "rail")


def test_a_strong_contraction_that_reaches_the_rail_counts():
    _, values = raw()
    for result in (
        analysed(envelope(height=1200)[1], 100),
        analysed(512 + 20 * (values - 512), 1000),
    ):
        assert len(result.repetitions) == 4
        assert not result.artefacts


def test_no_muscle_is_steady_for_a_quarter_of_a_minute():
    time, values = envelope(starts=(1, 3.5))
    values += 600 * (time > 6) * (1 - np.exp(-np.abs(time - 6) / 0.1))
    check(analysed(values, 100), (1, 3.5), "electrode lifts")


def test_a_dead_wire_does_not_turn_rest_into_a_contraction():
    time, values = raw()
    values[(time > 13) & (time < 16)] = 512
    check(analysed(values, 1000), STARTS, "dead")


@pytest.mark.parametrize("rate", [10, 20, 50, 80, 100, 200])
def test_noise_at_a_low_rate_is_no_repetition(rate):
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(512, 4, 60 * rate)
        assert not analysed(noise, rate).repetitions, seed
    if rate >= 50:
        assert len(analysed(raw(rate)[1], rate).repetitions) == 4


@pytest.mark.parametrize("rate", [50, 200, 1000])
@pytest.mark.parametrize("seed", range(4))
def test_a_drifting_baseline_is_no_repetition(rate, seed):
    time, values = raw(rate, (), seed)
    noise = np.random.default_rng(seed).normal(size=2 * len(time))
    drift = signal.sosfilt(signal.butter(4, 0.7, fs=rate, output="sos"), noise)[len(time) :]
    assert not analysed(values + 100 * drift / drift.std(), rate, "centred").repetitions


def test_a_maximum_is_not_taken_from_the_rail():
    time, most = envelope(height=600)
    most[(time > 14) & (time < 16)] = 1023
    result = analyze(envelope()[1], rate=100, maximum=most)
    assert [r.peak for r in result.repetitions] == pytest.approx([0.5] * 4, abs=0.02)


def test_doctor_and_training_name_what_analyze_does(ecg):
    time, values = raw()
    lifted = np.where(time > 14, 512 + 400 * np.sin(2 * np.pi * 50 * time), values)
    beating = values + 300 * np.interp(time, np.arange(len(ecg[0])) / ecg[1], ecg[0])
    recording = Recording.from_array(np.column_stack([values, lifted, beating]), 1000)
    kinds = [[fault.kind for fault in each.faults] for each in check_signals([recording])]
    assert kinds == [[], ["contact"], ["heart"]]
    takes = [
        Recording.from_array(each, 1000) for each in (raw(starts=())[1], values, lifted, beating)
    ]
    model = train(takes * 2, "gestures", labels=["rest", "grip", "grip", "grip"] * 2, jobs=1)
    said = [text for text in model.warnings if text.startswith("on ch1")]
    assert ["electrode lifts" in text for text in said] == [True, False]
    assert "heart" in said[1]


def test_collect_names_the_take_in_which_an_electrode_lifted(tmp_path):
    arm = ArmSource(Adc(), 1)
    sound, done = arm.read, count()

    def lifting(samples):
        time = np.array([next(done) for _ in range(samples)])[:, None] / 1000
        hum = np.rint(512 + 400 * np.sin(2 * np.pi * 50 * time)).astype(np.int64)
        return np.where(time % 2 < 0.8, hum, sound(samples))

    arm.read = lifting
    protocol = load_protocol("gestures").changed(only=["grip"], trials=1)
    warnings = collect(played_source(arm), protocol, tmp_path).warnings
    assert any("grip-1.edf" in text and "electrode lifts" in text for text in warnings)


def test_real_recordings_raise_no_alarm(data):
    channels = [read(path, 1000).channel(1) for path in data.glob("elbow/*.txt")]
    channels += [read(path).channels[-1] for path in data.glob("repetitions/[PT]*.csv")]
    channels += [c for path in data.glob("gestures/S1/*R1.csv") for c in read(path, 1000).channels]
    days = read(min(data.rglob("days/**/*.mat")), 500).select(["emg"])
    channels += [replace(each, values=each.values[:60000]) for each in days.channels]
    assert len(channels) == 69
    assert [each.name for each in channels if screen(Trace.of(each))[1]] == []
