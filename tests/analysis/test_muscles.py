import csv
import json

import numpy as np
import pytest
from scipy import signal

from myoedge.acquire.played import played_source
from myoedge.analysis.exercise import analyze
from myoedge.coach.monitor import follow
from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.sim.sources import ArmSource
from myoedge.views.exercise import announcement

STARTS = np.array([1.013, 4.007, 7.031, 10.0, 13.019])


def muscle(starts, size=1.0, seconds=1.2, rate=1000, noise=0.02, ramp=0.0, seed=0):
    """17 s in which bursts of noise, with an RMS of `size`, begin at `starts`."""
    time, rng = np.arange(17 * rate) / rate, np.random.default_rng(seed)
    emg = signal.lfilter(*signal.butter(2, [30, 200], "band", fs=rate), rng.normal(size=len(time)))
    corners = [-1e-9, ramp, seconds - ramp, seconds + 1e-9]
    active = np.sum([0 * time, *(np.interp(time - s, corners, [0, 1, 1, 0]) for s in starts)], 0)
    return size * active * emg / emg.std() + rng.normal(0, noise, len(time))


def pair(first, other, rate=1000, **options):
    return analyze(np.column_stack([first, other]), rate=rate, use=[1, 2], **options)


@pytest.mark.parametrize("lag", [-0.25, 0.06, 0.5, 1.5])
@pytest.mark.parametrize(
    ("rate", "noise", "ramp"), [(1000, 0.001, 0), (2000, 0.1, 0), (500, 0.02, 0.1)]
)
def test_each_muscle_has_its_own_onset_within_40_ms(lag, rate, noise, ramp):
    options = {"rate": rate, "noise": noise, "ramp": ramp}
    result = pair(muscle(STARTS, **options), muscle(STARTS + lag, 0.5, seed=1, **options), rate)
    first, other = (each.repetitions for each in result.muscles)
    assert [r.onset for r in first] == pytest.approx(STARTS, abs=0.04)
    assert [r.onset for r in other] == pytest.approx(STARTS + lag, abs=0.04)
    assert [r.lag for r in other] == pytest.approx([lag] * 5, abs=0.04)
    assert {(a.order, b.order) for a, b in zip(first, other, strict=True)} == {
        (1, 2) if lag > 0 else (2, 1)
    }


@pytest.mark.parametrize(
    ("size", "lag", "cocontraction", "symmetry"),
    [(1, 0, 100, 0), (0.5, 0, 66.7, 66.7), (2, 0, 66.7, -66.7), (1, 0.6, 50, 0), (1, 1.4, 0, 0)],
)
def test_the_indices_follow_their_formulas(size, lag, cocontraction, symmetry):
    first, other = muscle(STARTS, noise=0.005), muscle(STARTS + lag, size, noise=0.005, seed=1)
    repetitions = pair(first, other).others[0].repetitions
    assert np.mean([r.cocontraction for r in repetitions]) == pytest.approx(cocontraction, abs=7)
    assert np.mean([r.symmetry for r in repetitions]) == pytest.approx(symmetry, abs=5)


def test_with_maxima_a_sensors_gain_does_not_matter():
    exercise = muscle(STARTS), 5 * muscle(STARTS, seed=1)
    most = np.column_stack([muscle([2], 2, 3), 5 * muscle([8], 2, 3, seed=1)])
    result = pair(*exercise, maximum=most)
    assert np.mean([r.symmetry for r in result.others[0].repetitions]) == pytest.approx(0, abs=8)
    assert not result.warnings
    assert "gain" in pair(*exercise).warnings[0]
    with pytest.raises(InputError, match="has no channel ch2"):
        pair(*exercise, maximum=most[:, 0])


@pytest.mark.parametrize("starts", [[], STARTS[[0, 1, 3, 4]]])
@pytest.mark.parametrize("use", ["1,2", "2,1"])
def test_a_muscle_that_sits_one_out_has_no_onset_in_it(starts, use):
    both = np.column_stack([muscle(starts), muscle(STARTS, seed=1)])
    frame = analyze(both, rate=1000, use=use).to_data_frame()
    assert frame["repetition"].tolist() == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]
    weak = frame[frame["channel"] == "ch1"]
    assert weak["onset_s"].dropna().tolist() == pytest.approx(list(starts), abs=0.04)
    assert weak["rms"].iloc[2] < 0.03


def test_the_command_writes_a_row_for_each_repetition_and_channel(cli, tmp_path):
    both = np.column_stack([muscle(STARTS), muscle(STARTS + 0.15, 0.4, seed=1)])
    np.savetxt(tmp_path / "a.csv", both, "%.4f", ",", header="biceps,=triceps", comments="")
    command = ("analyze", tmp_path / "a.csv", "--rate", 1000, "--use", "1,2")
    result = json.loads(cli(*command, "-o", tmp_path / "out", "--json").stdout)
    assert (result["repetitions"], len(result["muscles"])) == (5, 2)
    assert result["assumed"]["inputs"] == ["1 biceps", "2 =triceps"]
    rows = list(csv.DictReader((tmp_path / "out/repetitions.csv").read_text().splitlines()))
    assert [row["channel"] for row in rows] == ["biceps", "'=triceps"] * 5
    assert [float(row["rms"]) for row in rows] == pytest.approx([1, 0.4] * 5, rel=0.1)
    assert [float(row["onset_s"]) for row in rows[1::2]] == pytest.approx(STARTS + 0.15, abs=0.04)
    with pytest.raises(InputError, match="each once"):
        analyze(both, rate=1000, use="1,ch1")


def test_the_live_monitor_tells_of_the_pair():
    arm, heard = ArmSource(Adc(), 2), []
    counts = np.rint(
        512 + 100 * np.column_stack([muscle(STARTS), muscle(STARTS + 0.2, 0.5, seed=1)])
    )
    pieces = iter(counts.astype(np.int64))
    arm.read = lambda count: np.array([next(pieces, (512, 512)) for _ in range(count)])
    follow(played_source(arm, inputs=(1, 2)), 9.5, use=[1, 2], counted=lambda *s: heard.append(s))
    assert [number for number, *_ in heard] == [1, 1, 2, 2, 3, 3]
    assert [each.lag for _, each, _ in heard[1::2]] == pytest.approx([0.2] * 3, abs=0.04)
    line = announcement(*heard[1], calibrated=False)
    assert all(words in line for words in ("A1", "co-contraction", "symmetry", "ms later"))
