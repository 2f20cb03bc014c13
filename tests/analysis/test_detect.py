import numpy as np
import pytest

from myoedge.analysis.detect import angle_channels, find_mains, unipolar_kind
from myoedge.analysis.levels import is_flat
from myoedge.analysis.trace import Trace, emg_channels
from myoedge.features.source import EmgSource, SignalOptions
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warnings


def noise(names, rate=1000, seconds=3, seed=0):
    rng = np.random.default_rng(seed)
    size = round(rate * seconds)
    return Recording(tuple(Channel(name, "", rate, rng.normal(size=size)) for name in names))


def planned(recording):
    warnings = Warnings()
    return EmgSource.plan(SignalOptions(), [Segment(recording)], None, warnings), list(warnings)


@pytest.mark.parametrize(
    ("pattern", "rate", "count", "mains"),
    [
        ("gestures/S4/S4_Ramp_C1*", 1000, 8, 60),
        ("continuous/12378/1/1.txt", 200, 8, 50),  # the Myo's own notch at 50 Hz is no hum at 60
        ("elbow/curl_0g_faster.txt", 1000, 1, 50),
        ("elbow/curl_900g_5.txt", 1000, 1, 50),  # the same laboratory, with no hum to see
        ("wild/openbci.txt", None, 8, 60),
    ],
)
def test_the_mains_of_real_recordings(data, pattern, rate, count, mains):
    channels = [c for path in sorted(data.glob(pattern)) for c in read(path, rate).channels[:count]]
    assert channels
    assert find_mains(channels) == mains


@pytest.mark.parametrize("seconds", [0.3, 3])
def test_noise_gets_the_default_and_hum_its_own_frequency(seconds):
    for seed in range(5):
        channels = noise("abcd", seconds=seconds, seed=seed).channels
        assert find_mains(channels) == 50
        hum = 2 * np.sin(2 * np.pi * 60 * np.arange(len(channels[0].values)) / 1000)
        assert find_mains([Channel("", "", 1000, c.values + hum) for c in channels]) == 60


@pytest.mark.parametrize(
    ("file", "rate", "channel", "kind"),
    [
        ("elbow/curl_0g_faster.txt", 1000, 1, None),
        ("wild/time_last.csv", None, 1, "envelope"),  # with hum on it
        ("wild/bom_uneven.csv", None, 1, "envelope"),  # at 24 Hz, and swinging both ways
        ("wild/serial_plotter.txt", 1000, 1, None),
        ("wild/serial_plotter.txt", 1000, 2, "rectified"),
    ],
)
def test_training_and_analysis_see_the_same_kind_of_sensor(data, file, rate, channel, kind):
    recording = read(data / file, rate).select([channel])
    assert Trace.of(recording.channel(1)).signal_kind == (kind or "raw")
    assert unipolar_kind(recording.channels) == kind
    source, warnings = planned(recording)
    assert source.sensor == (kind or "raw")
    assert [kind in warning for warning in warnings] == ([True] if kind else [])


def test_raw_emg_that_is_sampled_slowly_is_still_raw(data):
    values = read(data / "fatigue/bursts.csv", 1000).channel(1).values
    for step in (20, 50):
        assert Trace.of(Channel("", "", 1000 / step, values[::step])).signal_kind == "raw"


def test_the_goniometer_is_the_angle(data):
    assert angle_channels(read(data / "elbow/curl_0g_faster.txt", 1000)) == [2]


@pytest.mark.parametrize(
    ("file", "numbers"),
    [
        ("wild/openbci.txt", range(1, 9)),
        ("wild/opensignals.txt", [1]),
        ("wild/excel_ruined_time.csv", [1, 2]),
    ],
)
def test_the_emg_channels_of_real_files(data, file, numbers):
    recording = read(data / file, 1000 if "excel" in file else None)
    assert emg_channels(recording) == list(planned(recording)[0].inputs) == list(numbers)


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (["Trigno 1: EMG", "Trigno 1: ACC X", "ch3"], [1]),
        (["biceps", "label", "elbowAngle", "grip_force", "stimulus"], [1]),
        (["triangle", "accessory", "Trigno 2"], [1, 2, 3]),
        (["Force"], [1]),
        (["stimulus"], []),
    ],
)
def test_the_emg_channels_by_name(names, numbers):
    assert emg_channels(noise(names)) == numbers


def test_training_says_which_channels_it_leaves_out():
    channels = noise(["biceps", "label"]).channels + noise(["tilt"], rate=100).channels
    source, warnings = planned(Recording(channels))
    assert source.inputs == (1,)
    assert len(warnings) == 1
    assert "2 'label', 3 'tilt'" in warnings[0]


def test_flat():
    assert is_flat(np.array([0.1, np.nan, 0.1]))
    assert not is_flat(np.array([511.0, 513.0]))
    assert is_flat(np.array([511.0, 513.0]), counts=True)
    assert not is_flat(np.array([511.0, 514.0]), counts=True)
