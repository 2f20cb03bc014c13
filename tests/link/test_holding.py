"""A board matches a model by two hashes, and one that a release flashed by the one that it has."""

from dataclasses import fields

import myoedge
from myoedge.boards.payloads import Hello
from myoedge.link.holding import other_model, other_model_or_rules


def hello(**given):
    return Hello(**dict.fromkeys((each.name for each in fields(Hello)), 0) | given)


def test_other_rules_are_named_and_leave_the_model_the_same(released):
    model = myoedge.load_model(released / "7064d48/models/gestures").integer
    changed = model.with_rules(vote=9)
    by_release = hello(version=2, model=0x50AE2F13)
    for board in by_release, hello(version=3, model=model.hash, rules=model.rules.hash):
        assert other_model_or_rules(board, model) is None
        assert other_model(board, changed) is None
        assert "with other rules" in other_model_or_rules(board, changed)
    assert "holds no model" in other_model_or_rules(hello(version=3), model)
