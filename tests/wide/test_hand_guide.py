"""The commands of the guide to a five-finger hand, as a reader would run them."""


def test_the_guide_runs(run_guide):
    done = run_guide("guides/hand.md")
    said = done.stdout
    assert "both muscles at once" not in done.stderr
    assert "Rest gives" not in done.stderr
    assert '"double open" steps to the next grip' in said
    assert "The emulated uno passed" in said
    assert "Saved on the board and in hand" in said
