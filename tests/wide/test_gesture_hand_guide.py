import re

from myoedge import load_model, read, read_study


def test_the_gesture_hand_guide_runs_as_written(tmp_path, run_guide):
    printed = run_guide("guides/gesture-hand.md").stdout
    assert "All is well" in printed
    assert re.search(r"no longer fits.*Time to adapt", printed, re.DOTALL)
    old, new = load_model(tmp_path / "hand-model"), load_model(tmp_path / "hand-today")
    assert old.scores["heldout"]["accuracy"] > 0.8
    adaptation = new.scores["adaptation"]
    assert adaptation["after"]["accuracy"] > max(adaptation["before"]["accuracy"] + 0.1, 0.9)
    assert adaptation["after"]["caught"] >= 0.85
    assert new.integer.rules == old.integer.rules
    assert f"The emulated mega reports it as {new.integer.hash:08x}" in printed
    assert len(read_study(tmp_path / "hand-today/calibration").rows) == 8
    assert "session 2" in (tmp_path / "report/report.html").read_text()

    # Left alone, the synthetic arm rests for 2 s and makes a gesture for 2 s, flexion first.
    watched = read(tmp_path / "try.edf")
    assert old.predict(watched.crop(0.5, 1.9)).overall == "rest"
    assert old.predict(watched.crop(2.5, 3.9)).overall == "flexion"
