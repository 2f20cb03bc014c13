import json

import numpy as np
import pandas as pd
import pytest

from myoedge.errors import InputError

from ..samples import COUNTS, A, B, N, check, rows

a, b, t = A.tolist(), B.tolist(), (np.arange(N) / 500).tolist()
ROWS = np.column_stack([A, B]).tolist()
FRAME = pd.DataFrame({"time": t, "a": A, "b": B})
SENSORS = [{"name": "a", "units": "mV"}, {"name": "b", "units": "N/A"}]
DOCUMENTS = {
    "by channel": ({"info": {"sample_rate": 500}, "data": {"a": a, "b": b}}, ["a", "b"]),
    "rows": ({"emg": ROWS, "fs": 500}, ["emg[1]", "emg[2]"]),
    "a row each": ({"channels": [a, b], "fs": 500}, ["channels[1]", "channels[2]"]),
    "headed rows": ([["t", "a", "b"], *zip(t, a, b, strict=True)], ["a", "b"]),
    "named rows": ({"channels": ["a", "b"], "data": ROWS, "Sampling Rate": "500"}, ["a", "b"]),
    "a label": ({"label": "fist", "a": a, "b": b, "time_ms": [*range(0, 2 * N, 2)]}, ["a", "b"]),
    "structs": (
        {"rate": 500, "channels": [{"name": "a", "data": a}, {"name": "b", "data": b}]},
        ["a", "b"],
    ),
    "Edge Impulse": (
        {"protected": {}, "payload": {"interval_ms": 2, "sensors": SENSORS, "values": ROWS}},
        ["a mV", "b"],
    ),
} | {
    f"pandas {orient}": (json.loads(FRAME.to_json(orient=orient)), ["a", "b"])
    for orient in ("columns", "records", "split", "index")
}


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize(("indent", "encoding"), [(None, "utf-8"), (2, "utf-16")])
def test_layouts(load, name, indent, encoding):
    document, names = DOCUMENTS[name]
    recording = load(json.dumps(document, indent=indent).encode(encoding))
    check(recording, 500, dict(zip(names, (A, B), strict=True)))


def test_a_damaged_line_is_a_gap_and_text_is_named(load):
    lines = [json.dumps({"t": t[i], "emg": ROWS[i], "pose": "fist 2"}) for i in range(N)]
    lines[7] = lines[7][:20]
    recording = load("\n".join(lines))
    gap = np.where(np.arange(N) == 7, np.nan, 0)
    check(recording, 500, {"emg[1]": A + gap, "emg[2]": B + gap})
    assert "column 'pose' holds no numbers, and is left out" in recording.warnings


def test_a_short_row_shifts_no_value(load):
    recording = load(json.dumps([*ROWS[:5], [1], *ROWS[6:]]), 500)
    assert np.isnan(recording.matrix()[0][5]).all() and recording.channel(2).values[6] == B[6]


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 1])
def test_a_cut_document_is_never_read_as_samples(load, name, indent):
    with pytest.raises(InputError, match="JSON that is damaged or cut off"):
        load(json.dumps(DOCUMENTS[name][0], indent=indent)[:-200], 500)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1, 2], "a": [3, 4]}', "twice"),
        ('{"a":' * 5000, "nested"),
        ('{"name": "x"}', "no array"),
        ('{"interval_ms": 1, "sensors": [{"name": "a"}], "values": [[1, 2]]}', "do not fit"),
    ],
    ids=range(4),
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, 500)


def test_text_around_a_document(load):
    text = json.dumps(DOCUMENTS["by channel"][0], indent=1)
    check(load(f"```json\n// Monday\n{text}\n```\n"), 500, {"a": A, "b": B})
    with pytest.raises(InputError, match="JSON amid other text"):
        load(f"Monday\n{text}", 500)


def test_a_line_of_json_may_head_a_table(load):
    check(load('{"board": "uno"}\na,b\n' + rows("{a},{b}"), 500), 500, {"a": A, "b": B})


@pytest.mark.parametrize(
    "section",
    [
        {"device": {"sampling_rate": 800, "length": 400}},
        {"setup": {"adc": {"Sample Rate (Hz)": "800"}}, "filter": {"frequency": 50}},
        {"recording": {"rate_hz": 800}, "video": {"rate": 30}},
        {"dev": {"sampling_rate": {"value": 800, "unit": "Hz"}}, "weight": {"unit": "kg"}},
        {"devices": [{"fs": "0.8 kHz"}]},
    ],
)
def test_a_rate_in_any_section_is_the_last_resort(load, section):
    text = json.dumps(section | {"signals": {"emg": COUNTS[:, 0].tolist()}})
    recording = load(text)
    check(recording, 800, {"signals.emg": COUNTS[:, 0]})
    assert "'800 Hz' in the header is taken for the rate" in recording.warnings[0]
    assert load(text, 500).channel(1).rate == 500


def test_sections_that_disagree_give_no_rate(load):
    with pytest.raises(InputError, match="give it with `rate`"):
        load(json.dumps({"a": {"fs": 100}, "b": {"fs": 800}, "emg": COUNTS[:, 0].tolist()}))
