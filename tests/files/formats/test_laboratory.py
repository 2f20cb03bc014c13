"""XDF, WFDB and Biopac, and damage to any binary format."""

import random

import h5py
import numpy as np
import pytest

from myoedge.errors import InputError
from myoedge.files.read import read

from ..samples import COUNTS, check
from ..writers import xdf, xdf_stream


def test_biopac(data):
    recording = read(data / "formats/biopac.acq")
    (emg,) = recording.channels
    assert (emg.rate, len(emg.values), emg.unit) == (10_000, 479_900, "mV")
    assert emg.values.mean() == pytest.approx(-0.000899, abs=1e-6)
    assert [event.onset for event in recording.events] == [0, 11.47, 32.885]


def test_biopac_markers_from_before_the_start_are_negative(data):
    recording = read(data / "formats/physio-5.0.1-c.acq")
    onsets = [event.onset for event in recording.events]
    assert (onsets[0], onsets[-1]) == (-17.152, 19.614)
    assert recording.warnings == (
        "7 markers lie before its first sample, so their times are negative",
    )


def test_biopac_segments_of_old_files_are_told(data):
    assert "2 segments are joined" in read(data / "formats/r42_test.acq").warnings[0]


def test_xdf_examples(data):
    recording = read(data / "formats/minimal.xdf")
    samples, rate = recording.matrix()
    assert (samples.shape, rate, samples[0].tolist()) == ((9, 3), 10, [192, 255, 238])
    assert recording.events[1].label == "Hello"
    assert read(data / "formats/empty_streams.xdf").channel(1).values.tolist() == [*range(10)]


def test_xdf_keeps_streams_in_step_across_a_pause(tmp_path):
    grid = 50 + np.arange(1200) / 100
    kept = np.delete(grid, slice(200, 900))
    (tmp_path / "x.xdf").write_bytes(
        xdf(xdf_stream(1, "ACC", grid[30:], grid[30:]), xdf_stream(2, "EMG", kept, kept))
    )
    paused, late = grid.copy(), grid.copy()
    paused[200:900] = late[:30] = np.nan
    check(read(tmp_path / "x.xdf"), 100, {"EMG ch1": paused, "ACC ch1": late})


@pytest.mark.parametrize(
    ("lost", "jitter", "stall"), [(1, 0, 0), (80, 0, 0), (80, 0.008, 0), (0, 0.008, 150)]
)
def test_xdf_marks_a_short_dropout_but_not_a_stall(load, lost, jitter, stall):
    numbers = np.delete(np.arange(1200.0), slice(400, 400 + lost))
    stamps = 50 + numbers / 100 + np.random.default_rng(0).uniform(0, jitter, len(numbers))
    stamps[400 : 400 + stall] = stamps[400 + stall]
    cue = xdf_stream(2, "Markers", [56 + jitter / 2], [7], rate=0)
    recording = load(xdf(xdf_stream(1, "EMG", stamps, numbers), cue))
    expected = np.arange(1200.0)
    expected[400 : 400 + lost] = np.nan
    check(recording, 100, {"ch1": expected})
    assert recording.events[0].onset == pytest.approx(6, abs=0.002)
    assert recording.channel(1).kind == "EMG"


@pytest.fixture
def record(tmp_path):
    COUNTS.astype("<i2").tofile(tmp_path / "rec.dat")
    lines = ["rec 2 200 400", "rec.dat 16 4/uV 16 0 0 0 0 a", "rec.dat 16 2(10) 16 0 0 0 0 b"]
    (tmp_path / "rec.hea").write_text("# a comment\n" + "\n".join(lines) + "\n")
    return tmp_path / "rec.hea"


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_wfdb_from_either_file(record, suffix):
    expected = {"a uV": COUNTS[:, 0] / 4, "b mV": (COUNTS[:, 1] - 10) / 2}
    check(read(record.with_suffix(suffix)), 200, expected)


@pytest.mark.parametrize("name", ["../rec.dat", "{0}/rec.dat", "file://{0}/rec.dat", "gone.dat"])
def test_wfdb_opens_only_files_beside_the_header(record, name):
    (inner := record.parent / "inner").mkdir()
    (inner / "rec.hea").write_text(
        record.read_text().replace("rec.dat", name.format(record.parent))
    )
    with pytest.raises(InputError, match="beside it"):
        read(inner / "rec.hea")


@pytest.mark.parametrize(
    "name", ["biopac.acq", "gait.c3d", "minimal.xdf", "rec.dat", "x.npy", "x.npz", "x.h5"]
)
def test_damage_gives_a_plain_error_or_a_warning(name, data, record, tmp_path, capfd):
    np.save(tmp_path / "x.npy", COUNTS)
    np.savez(tmp_path / "x.npz", emg=COUNTS)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["emg"] = COUNTS
    path = tmp_path / name
    whole = (path if path.exists() else data / "formats" / name).read_bytes()
    path.write_bytes(whole)
    intact, rng = read(path, 200), random.Random(0)
    for length in [20, len(whole) // 4, *rng.sample(range(len(whole) * 9 // 10), 4)]:
        path.write_bytes(whole[:length])
        try:
            cut = read(path, 200)
        except InputError:
            continue
        has_every_sample = np.array_equal(cut.matrix()[0], intact.matrix()[0])
        assert has_every_sample or set(cut.warnings) - set(intact.warnings), length
    assert not capfd.readouterr().err
