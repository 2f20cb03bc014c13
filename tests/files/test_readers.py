import sys

import pytest

from myoedge.errors import InputError, MissingRateError, NotAStudyError, ToolchainError
from myoedge.files import readers
from myoedge.files.read import read
from myoedge.files.readers import Reader
from myoedge.files.recording import Recording
from myoedge.files.studies.study import read_study

from .samples import A, rows


@pytest.fixture
def toy_file(tmp_path, monkeypatch):
    """Add a row to the table, and return a file of its format."""

    def read_toy(path, options, warn):
        warn("it is only a toy")
        return Recording.from_array(list(path.read_bytes()[3:]), options.rate)

    def add(needs=()):
        toy = Reader("toy", lambda path, head: head.startswith(b"TOY"), read_toy, needs)
        monkeypatch.setattr(readers, "READERS", (toy, *readers.READERS))
        (tmp_path / "x").write_bytes(b"TOY\1\2\3")
        return tmp_path / "x"

    return add


def test_a_format_is_one_row(toy_file, load):
    recording = read(path := toy_file(), 50)
    assert recording.channel(1).values.tolist() == [1, 2, 3]
    assert (recording.source, recording.warnings) == (str(path), ("it is only a toy",))
    assert load(rows("{a}"), 1000).channel(1).values.tolist() == A.tolist()


def test_a_missing_package_is_named_with_its_format(toy_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ToolchainError, match=r"toy files need openpyxl; run .*install"):
        read(toy_file(needs=("openpyxl",)), 50)


def test_a_format_with_no_reader_is_named(load):
    with pytest.raises(InputError, match="a PDF document"):
        load(b"%PDF-1.7\n1 0 obj")


def test_callers_can_tell_a_cause_by_its_class(tmp_path):
    (tmp_path / "log.csv").write_text(rows("{a}"))
    (tmp_path / "study.csv").write_text("file\nlog.csv\n")
    with pytest.raises(NotAStudyError):
        read_study(tmp_path / "log.csv")
    study = read_study(tmp_path)
    with pytest.raises(MissingRateError, match=r"line 2: .*log\.csv: .*column `rate`"):
        study.load(study.rows[0])


def test_delsys_hpf_is_named(load):
    with pytest.raises(InputError, match="HPF; export it as CSV"):
        load(bytes(16) + b"datx" + bytes(100))


@pytest.mark.parametrize("samples", [(A // 10 * -1.7e-6).astype("f4"), A.astype("f8")])
def test_binary_samples_are_not_parsed_as_text(load, samples):
    with pytest.raises(InputError, match="neither text nor"):
        load(b"version 1\n" + samples.tobytes(), 1000)
