"""What headers say of their columns: names, units, kinds and rates."""

import json

from ..samples import A, B, check, rows


def commented(document):
    return f"# A file format\n# {json.dumps(document)}\n# EndOfHeader\n"


def test_opensignals_says_which_channel_is_emg(load):
    device = {"sensor": ["XYZ", "EMGBITREV", "RAW"], "column": ["nSeq", "DI", "A1", "A2", "A3"]}
    header = commented({"00:01": device | {"label": ["A1", "A2", "A3"], "sampling rate": 1000}})
    recording = load(header + rows("{i}\t0\t{a}\t{b}\t{x}"))
    kinds = [(channel.name, channel.kind) for channel in recording.channels]
    assert kinds == [("A1", "XYZ"), ("A2", "EMG"), ("A3", ""), ("DI", "digital")]


def test_any_json_in_a_header_may_list_the_columns(load):
    header = commented({"SamplingFrequency": "1000", "ColumnLabels": ["SeqN", "Digital0", "EMG1"]})
    check(load(header + rows("{i}\t{b}\t{a}")), 1000, {"EMG1": A, "Digital0": B})
