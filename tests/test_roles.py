import pytest

from myoedge.roles import rest_class


@pytest.mark.parametrize(
    ("labels", "levels", "rest"),
    [
        (["fist", "No_Motion"], [], 1),
        (["fist", "Rest"], [1, 9], 1),
        (["1", "0", "2"], [9, 2, 5], 1),
        (["close", "open"], [6, 9], None),
        (["close", "open"], [], None),
    ],
)
def test_rest_is_named_or_far_quieter_than_every_other_class(labels, levels, rest):
    assert rest_class(labels, levels) == rest
