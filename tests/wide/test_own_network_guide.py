from myoedge import load_model

from ..mirror import serving


def test_the_guide_puts_a_relu_network_on_a_mega(run_guide, data, tmp_path):
    with serving(data):
        done = run_guide("guides/own-network.md")
    model = load_model(tmp_path / "own")
    assert model.integer.network.widths == (40, 24, 12, 7)
    floats, integers = (model.scores[key]["accuracy"] for key in ("float", "heldout"))
    assert floats > 0.85
    assert floats - integers <= 0.015
    assert f"{model.integer.hash:08x}" in done.stdout
    assert "cannot know which trials" in done.stderr
    assert "not by your own network" in done.stderr
