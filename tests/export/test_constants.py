"""The firmware's headers and the protocol's page hold what Python declares."""

from pathlib import Path

from myoedge.dsp.features import FEATURE_TABLE
from myoedge.export import constants, sizes
from myoedge.link import protocol


def test_the_committed_headers_are_fresh():
    assert not list(constants.stale_headers()), "run `python -m myoedge.export.constants`"


def test_the_committed_sizes_are_what_the_compilers_report():
    assert sizes.MODULE.read_text() == sizes.module_text(), (
        "run `python -m myoedge.export.constants`"
    )


def test_a_changed_constant_makes_its_header_stale(monkeypatch):
    monkeypatch.setattr(protocol, "STIMULUS_QUEUE", 2048)
    stale = constants.stale_headers()
    assert list(stale) == ["src/protocol.h"]
    assert "kStimulusQueue = 2048;" in stale["src/protocol.h"]


def test_the_protocol_page_has_every_message():
    page = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text("utf-8")
    assert [kind.name for kind in protocol.Type if f"| `{kind:02X}` |" not in page.upper()] == []


def test_released_features_keep_their_bits():
    names = [feature.name for feature in FEATURE_TABLE]
    assert names[:10] == ["mav", "wl", "wl2", "cross", "zc", "ssc", "mean", "rms", "std", "var"]
    assert len(set(names)) == len(names) <= 16


def test_a_feature_has_a_sum_or_needs_those_that_do():
    words = {feature.name: feature.words for feature in FEATURE_TABLE}
    for feature in FEATURE_TABLE:
        assert feature.words in (1, 2) or feature.needs
        assert all(words[name] for name in feature.needs)
