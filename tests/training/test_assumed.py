"""What `train` assumes is said, and what is in doubt is validated or asked for."""

import json

import numpy as np
import pytest

import myoedge
from myoedge.errors import InputError

RATE = 200
RAW = {"rest": (2, 2), "close": (60, 4), "open": (4, 40)}
LINEAR = {"settings": {"learn.trainer": "linear"}, "hop": 100, "rate": RATE, "jobs": 1}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def raw(rng, label, seconds=2):
    return rng.normal(size=(seconds * RATE, 2)) * RAW[label]


def envelope(rng, label, step=8):
    return 300 + step * np.array(RAW[label]) + rng.normal(0, 3, (2 * RATE, 2))


def takes(folder, rng, names=None, signal=raw, header=""):
    for label, name in (names or dict(zip(RAW, RAW, strict=True))).items():
        for trial in 1, 2:
            file = folder / f"{name}_{trial}.csv"
            np.savetxt(file, signal(rng, label), "%.2f", ",", header=header, comments="")
    return folder


def effort(study, **options):
    return myoedge.train(study, "effort", rate=RATE, jobs=1, **options)


def test_the_account_comes_first_and_is_in_the_json_and_the_report(tmp_path, rng, cli):
    takes(tmp_path, rng, signal=envelope, header="flexor,Accel X")
    command = ("train", tmp_path, "--recipe", "gestures", "--rate", RATE, "--jobs", 1)
    printed = cli(*command, "--set", "learn.trainer=linear", "-o", tmp_path / "m").stdout
    assumed = json.loads((tmp_path / "m/model.json").read_text())["scores"]["assumed"]
    assert (assumed["inputs"], assumed["sensor"]) == (["1 flexor"], "envelope")
    assert assumed["roles"]["rest"] == "rest, by its name"
    assert printed.startswith("Assumed")
    for words in "2 Accel X (named as another signal)", "200 Hz", "the first is close_1.csv":
        assert words in printed
        assert words in (tmp_path / "m/report.html").read_text()


def test_validation_finds_an_envelope_that_the_signal_alone_does_not_show(rng):
    study = {label: [envelope(rng, label, step=0.12) for _ in range(3)] for label in RAW}
    model = myoedge.train(study, "gestures", **LINEAR)
    assert model.scores["assumed"]["sensor_from"] == "which validates better than raw"
    assert model.scores["heldout"]["accuracy"] > 0.9


def test_raw_emg_with_an_offset_of_its_own_in_each_file_stays_raw(rng):
    study = {n: [raw(rng, n) + rng.uniform(0, 5000, 2) for _ in range(3)] for n in RAW}
    assert myoedge.train(study, "gestures", **LINEAR).scores["assumed"]["sensor"] == "raw"


def test_sensors_on_idle_muscles_do_not_outvote_an_envelope(rng):
    def take(label):
        return np.column_stack([envelope(rng, label)[:, 0], rng.normal(50, 2, (2 * RATE, 3))])

    model = myoedge.train({n: [take(n), take(n)] for n in ("rest", "close")}, "gestures", **LINEAR)
    assert model.scores["assumed"]["sensor"] == "envelope"


def test_validation_is_not_led_by_a_level_beside_raw_emg(rng):
    def take(tilt):
        return np.column_stack([np.vstack([raw(rng, "rest"), raw(rng, "close")])[:, 0], tilt])

    tilts = {"up": 100, "down": 300}
    study = {n: [take(rng.normal(t, 1, 4 * RATE)) for _ in range(3)] for n, t in tilts.items()}
    model = myoedge.train(study, "gestures", **LINEAR)
    assert model.scores["assumed"]["sensor"] == "raw"
    assert any("others are levels (2 'ch2')" in warning for warning in model.warnings)


def test_calibrate_finds_an_envelope(tmp_path, rng):
    table = {"file": [tmp_path / f"{n}.csv" for n in range(6)], "load_kg": [0, 1, 2] * 2}
    for file, kg in zip(*table.values(), strict=True):
        np.savetxt(file, rng.normal(60 + 100 * kg, 2, 2 * RATE), "%d")
    results = myoedge.calibrate(table, feature="MAV", rate=RATE).results()
    assert results["heldout"]["r2"] > 0.99
    assert results["assumed"]["sensor_from"] != "as given"


@pytest.mark.parametrize("labelled", [True, False])
def test_an_envelope_that_is_called_raw_is_named_as_the_cause(rng, labelled):
    study = {label: envelope(rng, label) for label in ("rest", "close")}
    with pytest.raises(InputError, match="looks like 'envelope'"):
        effort(study if labelled else list(study.values()), sensor="raw")


@pytest.mark.parametrize(
    "names",
    [
        {"open": "extension", "close": "flexion", "rest": "rest"},
        {"open": "away", "close": "fist", "rest": "quiet"},
        {"open": "open", "close": "towards", "rest": "relax"},
    ],
)
def test_names_say_which_way_an_effort_goes(tmp_path, rng, names):
    takes(tmp_path, rng, names, envelope)
    for study in tmp_path, sorted(tmp_path.iterdir()):
        model = effort(study)
        assert model.scores["assumed"]["roles"][names["open"]] == "opening, -100%"
        assert model.predict(envelope(rng, "open")).values[-1] == -100
    one_way = {label: envelope(rng, label) for label in ("rest", "close")}
    assert myoedge.evaluate(model, one_way, rate=RATE).fits is None


@pytest.mark.parametrize(
    ("names", "why"),
    [
        ({"close": "close", "open": "open"}, "no rest"),
        ({"rest": "rest", "close": "up", "open": "down"}, "which of down and up closes"),
        ({"rest": "rest", "close": "fist", "open": "pinch"}, "closes the hand"),
        ({"rest": "a", "close": "b", "open": "c"}, "different muscles"),
    ],
)
def test_the_way_of_an_effort_is_never_guessed(tmp_path, rng, names, why):
    with pytest.raises(InputError, match=why):
        effort(takes(tmp_path, rng, names))


def test_a_weak_contraction_of_another_muscle_is_not_rest(rng):
    with pytest.raises(InputError, match="no rest"):
        effort({"a": raw(rng, "close"), "b": raw(rng, "open") / 2})


def test_files_whose_names_mean_nothing_are_cut_by_level(tmp_path, rng):
    for name in "monday", "tuesday":
        np.save(tmp_path / f"{name}.npy", np.vstack([raw(rng, "rest"), raw(rng, "close")] * 2))
    for study in tmp_path, tmp_path / "monday.npy":
        assert list(effort(study).scores["assumed"]["roles"]) == ["rest", "squeeze"]


def test_the_halves_of_a_lone_take_are_not_called_slices(rng):
    warnings = effort({label: raw(rng, label) for label in ("rest", "close")}).warnings
    assert any("half against half" in warning for warning in warnings)
    assert not any("slices" in warning for warning in warnings)


def test_a_rate_that_is_too_low_is_named(rng):
    study = {"rest": rng.normal(50, 2, 100), "close": rng.normal(400, 20, 100)}
    with pytest.raises(InputError, match="the rate, 10 Hz, is too low"):
        myoedge.train(study, "effort", rate=10)


@pytest.mark.parametrize("slices", [1, 6])
def test_files_that_are_slices_of_holds_are_noticed(tmp_path, rng, slices):
    for label in "up", "down":
        gains = np.repeat(rng.lognormal(size=(18 // slices, 4)), slices, axis=0)
        for number, gain in enumerate(gains):
            np.save(tmp_path / f"{label}_{number}.npy", rng.normal(size=(RATE // 2, 4)) * gain)
    warnings = myoedge.train(tmp_path, "gestures", **LINEAR).warnings
    assert any("slices of one hold" in warning for warning in warnings) == (slices > 1)


def test_rows_that_cut_up_one_hold_are_noticed(tmp_path, rng):
    takes(tmp_path, rng)
    rows = [
        {"file": tmp_path / f"{label}_1.csv", "label": label, "trial": n, "start": n, "end": n + 1}
        for label in RAW
        for n in (0, 1)
    ]
    warnings = myoedge.train(rows, "gestures", **LINEAR).warnings
    assert any("carries straight on" in warning for warning in warnings)
