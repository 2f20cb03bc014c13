import warnings

import c3d as library
import numpy as np
import pytest

from myoedge.errors import InputError
from myoedge.files.read import read

from ..samples import COUNTS, check
from ..writers import DEC, INTEL, MIPS, c3d

AB = {"a": COUNTS[:, 0], "b": COUNTS[:, 1]}
MARKERS = "its 1 markers' positions are left out"


def by_the_library(path):
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return np.hstack([analog for _, _, analog in library.Reader(file).read_frames()]).T


def test_gait_equals_what_another_reader_gives(data):
    recording = read(path := data / "formats/gait.c3d")
    assert np.allclose(recording.matrix()[0], by_the_library(path))
    emg = recording.channel("LREC")
    assert (recording.number("LREC"), emg.unit, emg.rate, emg.kind) == (13, "V", 1000, "")
    assert recording.channel("F1X").kind == "force"


def test_a_sample_of_c3d_org(data):
    recording = read(data / "formats/FP1.C3D")
    samples, rate = recording.matrix()
    assert (samples.shape, rate) == ((4800, 12), 600)
    assert recording.channel("CH00").values.mean() == pytest.approx(2.092586)


def test_a_file_that_another_program_wrote(tmp_path):
    writer = library.Writer(point_rate=50.0, analog_rate=200.0)
    for frame in COUNTS.reshape(-1, 4, 2):
        writer.add_frames([(np.zeros((1, 5), np.float32), frame.T.astype(np.float32))])
    writer.set_point_labels(["heel"])
    writer.set_analog_labels(["a", "b"])
    with (tmp_path / "x.c3d").open("wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
    check(read(tmp_path / "x.c3d"), 200, AB)


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("processor", [INTEL, DEC, MIPS])
def test_every_kind_of_number_is_scaled(tmp_path, processor, floats):
    scaling = {"ANALOG_OFFSET": [-3, 5], "ANALOG_SCALE": [0.5, 2.0], "ANALOG_GEN_SCALE": 0.25}
    path = tmp_path / "x.c3d"
    path.write_bytes(
        c3d(COUNTS, processor=processor, floats=floats, POINT_DATA_START=14, **scaling)
    )
    expected = (COUNTS - [-3, 5]) * [0.125, 0.5]
    check(read(path), 200, {"a": expected[:, 0], "b": expected[:, 1]})
    assert np.array_equal(by_the_library(path), expected)


@pytest.mark.parametrize("form", ["UNSIGNED", None])
def test_unsigned_samples(load, form):
    recording = load(c3d(COUNTS + 32768, ANALOG_OFFSET=[32768] * 2, ANALOG_FORMAT=form))
    check(recording, 200, AB)
    assert ("signed" in recording.warnings[0]) == (form is None)


VALID = {
    "parameters further on": {"block": 11},
    "parameters in the block of a letter": {"block": 65},
    "a parameter twice": {"more": [("POINT_MASS", 70.0), ("POINT_MASS", 71.0)]},
    "a rounded frame rate": {"POINT_RATE": 50.0004},
    "no frame count": {"POINT_FRAMES": None},
    "the header's frames are of the uncut trial": {"header": {5: 900}},
    "the parameters' frames are of the uncut trial": {"POINT_FRAMES": 900},
    "a wrong count of points": {"POINT_USED": 3},
    "all values of a frame in word 10": {"header": {10: 8}},
    "no count of channels": {"ANALOG_USED": None},
    "no analog rate": {"ANALOG_RATE": None},
    "a wrong start in the parameters": {"POINT_DATA_START": 3},
    "labels to spare": {"ANALOG_LABELS": ["a", "b", "c"]},
}


@pytest.mark.parametrize("case", VALID)
def test_what_writers_vary_changes_nothing(load, case):
    recording = load(c3d(COUNTS, **VALID[case]))
    check(recording, 200, AB)
    assert recording.warnings == (MARKERS,)


def test_one_channel_may_have_scalars_for_lists(load):
    lone = {
        "ANALOG_LABELS": "biceps",
        "ANALOG_SCALE": 2.0,
        "ANALOG_OFFSET": 1,
        "ANALOG_UNITS": "µV",
    }
    check(load(c3d(COUNTS[:, :1], **lone)), 200, {"biceps µV": 2 * COUNTS[:, 0] - 2})


def test_over_255_channels(load):
    samples, names = np.arange(2600).reshape(10, 260), [f"m{n}" for n in range(260)]
    first = {"ANALOG_LABELS": names[:255], "ANALOG_SCALE": [1.0] * 255, "ANALOG_OFFSET": [0] * 255}
    rest = {"ANALOG_LABELS2": names[255:], "ANALOG_SCALE2": [2.0] * 5}
    scaled = samples * ([1] * 255 + [2] * 5)
    check(load(c3d(samples, 1, **first, **rest)), 50, dict(zip(names, scaled.T, strict=True)))


@pytest.mark.parametrize(
    ("frames", "stated", "warns"),
    [
        (30_000, {"header": {4: 50_001, 5: 65_535}}, False),
        (70_000, {"POINT_FRAMES": 70_000.0}, False),
        (70_000, {"POINT_FRAMES": 65_535, "POINT_LONG_FRAMES": 70_000.0}, False),
        (70_000, {"TRIAL_ACTUAL_START_FIELD": [1, 0], "TRIAL_ACTUAL_END_FIELD": [4464, 1]}, False),
        (70_000, {"POINT_FRAMES": 65_535}, True),
        (70_000, {}, True),
    ],
)
def test_frames_past_65535(load, frames, stated, warns):
    samples = np.arange(frames)[:, None] % 99
    recording = load(c3d(samples, 1, **stated))
    check(recording, 50, {"a": samples[:, 0]})
    assert ("holds 70000" in recording.warnings[0]) == warns


def test_events_of_the_header_and_of_the_parameters(load):
    header = {4: 51, 5: 150, 150: 12345, 151: 2, 153: [0.5, 1.25], 199: b"RHS RTO "}
    listed = {"EVENT_TIMES": [[0.0, 1.75], [0.0, 0.0]], "EVENT_USED": 1}
    texts = {"EVENT_LABELS": ["Foot Off", ""], "EVENT_CONTEXTS": ["Left", ""]}
    events = load(c3d(COUNTS, header=header, **listed, **texts)).events
    expected = [(0.5, "RHS"), (0.75, "Left Foot Off"), (1.25, "RTO")]
    assert [(event.onset, event.label) for event in events] == expected


def test_two_rates_are_told_and_the_option_settles_them(load):
    content = c3d(COUNTS, ANALOG_RATE=1000.0)
    assert "states 1000 Hz, but its frames give 200 Hz" in load(content).warnings[1]
    check(load(content, 200), 200, AB)


def test_a_cut_file_gives_its_whole_frames(load):
    content = c3d(COUNTS)
    recording = load(content[: 13 * 512 + 24 * 10 + 5])
    assert np.array_equal(recording.matrix()[0], COUNTS[:40])
    assert "promises 100 frames, but the file holds 10" in recording.warnings[0]
    with pytest.raises(InputError, match="C3D file is damaged or cut off"):
        load(content[:300])


def test_text_that_starts_like_c3d(load):
    assert load("\tP\n" + "1\t5\n" * 20, 100).channels[-1].name == "P"
