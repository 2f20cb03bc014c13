"""A long table is parsed by compiled code and kept on the disk. Neither may change what is read."""

import io
import tempfile
from decimal import Decimal

import numpy as np
import pytest
from scipy.io import savemat

from myoedge.errors import InputError
from myoedge.files import stored
from myoedge.files.formats import variables
from myoedge.files.read import open_recording, read
from myoedge.files.text import body, dialect, growing, plain, reader, scanner
from myoedge.files.text.sections import sections

ROWS = 400
CELLS = ["", " ", "nan", "x", "1e999", "1.2.3", "1-2", ".5", "5.", "-", "1e", '"7"', '"7', "1 2",
         "1_0", "+3", " 4 ", "0x1F", "\N{MINUS SIGN}2", "9" * 30, "1e7", '""', "3 mV"]  # fmt: skip
LINES = ["", "ready", "# note", "12", ",,,", "1,2,3,4,5,6,7", "time,a,b"]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(plain, "_BATCH_CHARACTERS", 500)
    monkeypatch.setattr(reader, "_BATCH_CHARACTERS", 500)


def take_all_for_long(monkeypatch):
    for module in plain, body:
        monkeypatch.setattr(module, "LONG_TEXT", 0)
    monkeypatch.setattr(variables, "MOST_KEPT", 0)
    monkeypatch.setattr(growing, "_MOST_WAITING", 300)
    monkeypatch.setattr(stored, "PIECE", 97)


def outcome(opener, path):
    try:
        recording = opener(path, 1000)
    except InputError as error:
        return str(error)
    channels = [
        (c.name, c.unit, c.rate, np.asarray(c.values).tobytes()) for c in recording.channels
    ]
    return channels, recording.warnings


def scanned(cell):
    block = scanner.scan(f"{cell}\n", ",", [False])
    return None if block is None else float(block[0, 0]).hex()


@pytest.mark.parametrize("form", ["{:.0f}", "{:.6f}", "{!r}", "{:.18e}", "{:+.9E}"])
def test_numbers_are_those_of_python_to_the_bit(form):
    random = np.random.default_rng(0)
    values = random.normal(size=20_000) * 10.0 ** random.integers(-30, 12, 20_000)
    cells = [form.format(value) for value in values.tolist()]
    block = scanner.scan("\n".join([*cells, ""]), ",", [False])
    assert block.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def test_a_number_at_or_near_a_tie_is_right_or_declined():
    random = np.random.default_rng(0)
    for value in random.uniform(1, 10, 3000) * 10.0 ** random.integers(-20, 25, 3000):
        cell = f"{(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2:.18e}"
        assert scanned(cell) in (None, float(cell).hex())


def test_any_cell_is_right_or_declined():
    random, accepted = np.random.default_rng(0), 0
    for length in random.integers(1, 7, 5000):
        cell = "".join(random.choice(list("0123456789+-.eE x"), length))
        if (value := scanned(cell)) is not None:
            assert value == float(cell).hex(), cell
            accepted += 1
    assert accepted > 1000


def random_table(seed):
    """Columns of every kind, in some dialect, and as often as not some damage."""
    random = np.random.default_rng(seed)
    separator = str(random.choice([",", ",", ",", ";", "\t", " "]))
    form = str(random.choice(["{:.0f}", "{:.4f}", "{!r}", "{:.6e}", '"{:.2f}"']))
    table = {
        name: [form.format(value) for value in random.normal(0, 90, ROWS).tolist()]
        for name in "abc"[: random.integers(1, 4)]
    }
    if random.random() < 0.2:
        table["slow"] = [str(n % 7) if n % 4 == 0 else "" for n in range(ROWS)]
    if random.random() < 0.3:
        table["label"] = random.choice(["rest", '"grip"', "Fist"], ROWS).tolist()
    if (lead := random.choice(["time", "time", "sample", ""])) == "time":
        table = {"time": [f"{n / 1000:.3f}" for n in range(ROWS)]} | table
    elif lead:
        table = {"sample": [str(n) for n in range(ROWS)]} | table
    rows = [list(row) for row in zip(*table.values(), strict=True)]
    for place in random.integers(0, ROWS - 5, random.choice([0, 0, 1, 4])):
        match random.integers(4):
            case 0:
                rows[place][random.integers(len(rows[place]))] = str(random.choice(CELLS))
            case 1:
                rows[place] = str(random.choice(LINES)).split(",")
            case 2:
                rows[place] = rows[place][: random.integers(1, len(table) + 1)]
            case 3:
                del rows[place]
    if random.random() < 0.8:
        rows.insert(0, list(table))
    end = str(random.choice(["\n", "\r\n"]))
    text = "".join(separator.join(row) + end for row in rows)
    if separator == ";":
        text = text.replace(".", ",")
    return text[: -3 if random.random() < 0.15 else None].encode()


def test_a_table_reads_alike_whether_or_not_it_counts_as_long(tmp_path, monkeypatch):
    paths = [tmp_path / f"{seed}.csv" for seed in range(40)]
    for seed, path in enumerate(paths):
        path.write_bytes(random_table(seed))
    careful = [outcome(read, path) for path in paths]
    assert sum(not isinstance(each, str) for each in careful) > 30
    take_all_for_long(monkeypatch)
    for path, expected in zip(paths, careful, strict=True):
        assert outcome(open_recording, path) == expected, path.name


@pytest.fixture
def damaged(tmp_path, monkeypatch):
    take_all_for_long(monkeypatch)
    lines = ["a,b", *(f"{n % 89 + 0.1},{n % 83}" for n in range(3000)), ""]
    lines[1500], lines[2000] = "12,x", "7"
    (path := tmp_path / "x.csv").write_text("\n".join(lines))
    return path


def check_damaged(recording):
    expected = np.column_stack([np.arange(3000) % 89 + 0.1, np.arange(3000) % 83])
    expected[1499], expected[1999] = (12, np.nan), np.nan
    np.testing.assert_array_equal(np.transpose([c.values[:] for c in recording.channels]), expected)
    assert "marked as a gap: 1, first line 1501, '12,x'" in recording.warnings[0]
    assert "marked as gaps: 1, first line 2001" in recording.warnings[1]


def test_damage_in_the_middle_is_reported(damaged):
    assert isinstance(open_recording(damaged, 1000).channel(1).values, stored.Stored)
    assert isinstance(read(damaged, 1000).channel(1).values, np.ndarray)
    check_damaged(open_recording(damaged, 1000))
    check_damaged(read(damaged, 1000))


class SmallDisk(io.BytesIO):
    def write(self, data):
        if (room := 5000 - self.tell()) <= 0:
            raise OSError("no space left")
        return super().write(bytes(data)[:room])


def test_what_a_full_disk_cannot_take_stays_in_memory(damaged, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda buffering: SmallDisk())
    check_damaged(open_recording(damaged, 1000))


def test_a_large_matrix_reads_alike_from_the_disk(tmp_path, monkeypatch):
    emg = np.random.default_rng(0).normal(size=(ROWS, 2))
    emg[7, 0] = np.inf
    times = np.delete(np.arange(ROWS + 3), [50, 51, 200]) / 1000
    savemat(path := tmp_path / "x.mat", {"time": times, "emg": emg})
    expected = outcome(read, path)
    take_all_for_long(monkeypatch)
    assert isinstance(open_recording(path).channel(1).values, stored.Stored)
    assert outcome(open_recording, path) == expected


@pytest.mark.parametrize("rows", [10, 197, 198, 199, 200, 201])
def test_a_section_may_start_anywhere_in_a_batch(rows):
    first, second = ["1,2"] * rows, ["Devices", "1000", "Frame,EMG", "3,4"]
    found = [(*section, list(lines)) for section, lines in sections(first + second)]
    assert found == [(1, "", first), (rows + 1, "Devices", second)]


def test_with_no_room_for_the_compiler_numpy_parses(damaged, monkeypatch):
    monkeypatch.setattr(dialect, "_COMPILER_BYTES", 2**58)
    monkeypatch.setattr(dialect, "_compiler_fits", dialect._compiler_fits.__wrapped__)
    monkeypatch.setattr(scanner, "scan", None)
    check_damaged(open_recording(damaged, 1000))


def test_a_long_table_with_a_word_far_down_is_not_parsed_twice(tmp_path, monkeypatch):
    take_all_for_long(monkeypatch)
    path, rows = tmp_path / "x.csv", b"left,right\r\n" + b"1.5,-2e1\r\n" * ROWS
    path.write_bytes(rows)
    assert plain.read_plain(path) is not None
    path.write_bytes(rows + b"lost\r\n")
    monkeypatch.delattr(plain, "GrowingTable")
    assert plain.read_plain(path) is None
