import csv

import mne
import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat

from myoedge.errors import InputError
from myoedge.files.read import read
from myoedge.files.recording import Channel, Event, Recording
from myoedge.files.write import write

NASTY = '=SUM(A1) "握" <b> */'
COUNTS = np.random.default_rng(2).integers(0, 60_000, (2, 1234)).astype(float)
COUNTS[0, 100:103] = np.nan
RECORDING = Recording(
    (
        Channel(NASTY, "count", 2148.1481, COUNTS[0]),
        Channel("b", "count", 2148.1481, COUNTS[1, :1200]),
        Channel("angle", "deg", 370.3704, np.sin(np.arange(210)) / 7),
    ),
    events=(Event(0.25, 0.1, NASTY),),
    synthetic=True,
)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".edf", ".mat"])
def test_every_format_comes_back(tmp_path, suffix):
    warnings = write(RECORDING, path := tmp_path / f"x{suffix}")
    back = read(path)
    assert back.synthetic and bool(warnings) == (suffix in (".csv", ".edf"))
    for channel, sent in zip(back.channels, RECORDING.channels, strict=True):
        assert (channel.name, channel.unit) == (sent.name, sent.unit)
        assert channel.rate == pytest.approx(sent.rate, rel=1e-8)
        step = 0 if sent.unit == "count" else 3e-6 if suffix == ".edf" else 1e-15
        np.testing.assert_allclose(channel.values, sent.values, rtol=0, atol=step)
    assert back.events == (RECORDING.events if suffix in (".edf", ".mat") else ())
    with pytest.raises(InputError, match="`force=True`"):
        write(RECORDING, path)


@pytest.mark.parametrize("kinds", [("ECG", "", "EMG"), ("XYZ",)])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".edf", ".mat"])
def test_kinds_are_kept_or_their_loss_is_told(tmp_path, suffix, kinds):
    channels = [Channel(f"A{n}", "", 100, COUNTS[1, :50], kind=k) for n, k in enumerate(kinds)]
    warnings = write(Recording(tuple(channels)), path := tmp_path / f"x{suffix}")
    if suffix in (".edf", ".mat"):
        assert tuple(channel.kind for channel in read(path).channels) == kinds
        assert not warnings and not read(path).warnings
    else:
        assert f"'A0' is {kinds[0]}" in warnings[0]


def test_other_programs_see_the_same_counts_and_only_text(tmp_path):
    for suffix in (".csv", ".xlsx", ".edf", ".mat"):
        write(RECORDING.select([1, 2]), tmp_path / f"x{suffix}")
    table = list(csv.reader((tmp_path / "x.csv").read_text("utf-8-sig").splitlines()))
    assert table[0][1] == f"'{NASTY} (count)" and table[1][2] == str(int(COUNTS[1, 0]))
    book = openpyxl.load_workbook(tmp_path / "x.xlsx")
    assert (book["events"]["C2"].value, book["events"]["C2"].data_type) == (NASTY, "s")
    assert book["samples"]["B1"].data_type == "s" and book["samples"]["C2"].value == COUNTS[1, 0]
    np.testing.assert_array_equal(loadmat(tmp_path / "x.mat")["data"][:, 0], COUNTS[0])
    raw = mne.io.read_raw_edf(tmp_path / "x.edf", verbose="error")
    assert np.array_equal(raw.get_data()[1, :1200], COUNTS[1, :1200])
    assert {NASTY, "BAD_gap", "BAD_padding"} == set(raw.annotations.description)


def test_what_a_format_cannot_hold_is_refused_and_leaves_no_file(tmp_path):
    wide = Recording((Channel("a", "count", 1000, np.arange(2.0**20)),))
    for name, words in ("x.edf", "16 bits"), ("x.xlsx", "a sheet holds"), ("x.doc", "must end in"):
        with pytest.raises(InputError, match=words):
            write(wide, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_convert_keeps_uneven_samples_and_its_input(cli, data, tmp_path):
    cli("convert", data / "wild/bom_uneven.csv", "-o", path := tmp_path / "x.mat")
    assert loadmat(path)["data"].mean() == pytest.approx(2.1501138)
    assert "being read" in cli("convert", path, path, "--force", code=2).stderr
