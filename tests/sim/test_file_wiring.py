"""Which of a file's channels reach an emulated board's model."""

import numpy as np
import pytest

from myoedge import Recording, check_files, open_source, run_hil
from myoedge.boards.facts import board
from myoedge.files.read import read
from myoedge.files.studies.segment import Segment
from myoedge.sim.wiring import wired
from myoedge.training.recipe import load_recipe
from myoedge.training.train import fit_model

RATE = 500


def write(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%d", ",", header=",".join(columns), comments="")
    return path


def noise(seed, spread):
    return np.rint(np.random.default_rng(seed).normal(512, spread, 2 * RATE))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder, segments = tmp_path_factory.mktemp("named"), []
    for trial in (1, 2):
        for label, (one, two) in {"flex": (80, 10), "extend": (10, 80)}.items():
            columns = {"flexor": noise(trial, one), "extensor": noise(trial + 2, two)}
            path = write(folder / f"{label}{trial}.csv", **columns)
            segments.append(Segment(read(path, RATE), label, str(trial)))
    return fit_model(segments, load_recipe("gestures"))


@pytest.mark.parametrize(
    ("options", "flexor_pin", "extensor_pin"),
    [({}, 0, 1), ({"pins": "A3,A1"}, 3, 1), ({"use": [1, 2]}, 1, 0)],
)
def test_swapped_columns_go_to_the_pins_of_their_names(
    model, tmp_path, options, flexor_pin, extensor_pin
):
    flexor, extensor = noise(8, 80), noise(9, 10)
    path = write(tmp_path / "swapped.csv", extensor=extensor, flexor=flexor)
    played = wired(board("mega"), path, RATE, model=model, **options)[0].read(len(flexor))
    assert np.array_equal(played[:, flexor_pin], flexor)
    assert np.array_equal(played[:, extensor_pin], extensor)


@pytest.mark.parametrize("rate", [RATE, None])
@pytest.mark.parametrize(("pins", "columns"), [(None, [0, 1]), ("A3,A1", [3, 1])])
def test_a_quiet_file_is_as_quiet_to_the_board_as_to_predict(tmp_path, rate, pins, columns):
    def volts(seed, spread):
        return np.random.default_rng(seed).normal(0, spread, (2 * RATE, 2))

    takes = {"rest": 0.01, "grip": 1}
    segments = [
        Segment(Recording.from_array(volts(trial, spread), RATE), label, str(trial))
        for trial in (1, 2)
        for label, spread in takes.items()
    ]
    model = fit_model(segments, load_recipe("gestures"))
    np.savetxt(path := tmp_path / "rest.csv", volts(3, 0.01), delimiter=",")
    played = wired(board("mega"), path, rate, pins=pins, model=model)[0].read(2 * RATE)
    np.testing.assert_array_equal(played[:, columns], model.counts(read(path, RATE)))
    assert played[:, columns].std() < 2


def test_whatever_plays_or_checks_swapped_columns_says_so(model, tmp_path):
    path = write(tmp_path / "swapped.csv", extensor=noise(9, 10), flexor=noise(8, 80))
    model.save(tmp_path / "model")
    told = "its channels are in another order; flexor, extensor are found by name"
    results = run_hil("mega", model=model, recording=path, rate=RATE, seconds=0.4)
    assert results.passed and f"{path}: {told}" in results.to_dict()["warnings"]
    with open_source(f"sim://mega?input={path}&rate={RATE}", model=tmp_path / "model") as source:
        assert f"{path}: {told}" in source.warnings
    with open_source(file=path, rate=RATE, model=model) as source:
        assert told in source.warnings


def test_the_doctor_judges_the_channels_that_the_model_reads(model, tmp_path):
    columns = {"spare": np.zeros(2 * RATE), "extensor": noise(9, 10), "flexor": noise(8, 80)}
    findings = check_files([write(tmp_path / "more.csv", **columns)], rate=RATE, model=model)
    assert [channel.name for channel in findings.channels] == ["flexor", "extensor"]
    assert any("found by name" in check.detail for check in findings.checks)
