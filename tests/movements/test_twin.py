"""The wavelet bank, the detector and the two recipes that use them."""

import io
from dataclasses import replace

import numpy as np
import pytest
import pywt

import myoedge
from myoedge.dsp.pipeline import Pipeline
from myoedge.dsp.wavelet_bank import sub_bands
from myoedge.errors import InputError
from myoedge.files.studies.segment import Segment
from myoedge.messages import Warnings, ignore
from myoedge.model.outputs import write_decisions
from myoedge.stages.movements import PULSE_HOPS, Movements, Span, hop_levels

REST = [100] * 30


@pytest.mark.parametrize("samples", [777, 1024])
def test_the_bank_is_the_causal_part_of_pywavelets_transform(samples):
    signal = np.random.default_rng(0).integers(-9000, 9000, (samples, 2))
    wanted = pywt.wavedec(signal.astype(float), "db4", mode="zero", level=5, axis=0)[::-1]
    for (every, band), exact in zip(sub_bands(signal, 5), wanted, strict=True):
        assert len(band) == samples // every
        assert np.abs(band - exact[: len(band)] / np.sqrt(every)).max() < 2


@pytest.mark.parametrize(
    ("levels", "count"),
    [
        (REST * 10, 0),
        (REST + [90_000] * 3 + REST, 0),  # a knock
        (REST + [8000] * 900 + REST, 1),  # a hold that outlasts `longest`
        (([9000] * 20 + [2500] * 20) * 6 + REST, 6),  # a muscle that never lets go
        (([9000] * 20 + [800] * 12 + [4500] * 12 + [800] * 12) * 5 + REST, 5),  # lifts, lowerings
        ([30_000] * 40 + REST * 2 + [2000] * 20 + REST, 2),  # a light movement after a pause
    ],
)
def test_what_counts_as_a_movement(levels, count):
    assert len(Movements(1000, 200).find(np.array(levels))) == count


def test_features_are_the_logarithms_that_they_are_named_as():
    pipeline = Pipeline(1000, 1, (), ("mav",), 50, 50)
    strength = np.repeat([20, 80, 40], 1000)[:, None]
    counts = 512 + np.rint(strength * np.random.default_rng(0).normal(size=(3000, 1))).astype(int)
    movements = Movements(1000, 200, parts=2, part=20, envelope=True, duration=True)
    (row,) = movements.features(pipeline, counts, [Span(list(range(60)))])
    signal = 32.0 * (counts[:, 0] - 512)
    hops = np.abs(signal).reshape(60, 50).sum(axis=1)
    wanted = {
        "mean_1": hops.mean(),
        "wl_1": np.abs(np.diff(signal)).sum() / hops.sum(),
        "part1_1": hops[:20].mean() / hops.mean(),
        "part2_1": hops[20:].mean() / hops.mean(),
        "max_1": hops.max() / hops.mean(),
        "level_1": np.exp(np.log(hops).mean()) / hops.mean(),
        "var_1": (32 * np.log2(hops)).var(),
        "duration": 60,
    }
    assert movements.names(1) == tuple(wanted)
    assert row / 256 == pytest.approx(np.log2(list(wanted.values())), abs=0.03)


def test_the_five_activities_are_told_apart_and_counted(trained, moves, exercise, tmp_path):
    assert trained["activity"].scores["heldout"]["accuracy"] == 1
    assert not [each for each in trained["activity"].warnings if "board would" in each]
    trained["activity"].save(tmp_path)
    model = myoedge.load_model(tmp_path)
    assert model.integer.hash == trained["activity"].integer.hash
    found = model.predict(exercise)
    assert [model.labels[int(value)] for value in found.values] == [m.label for m in moves[1:]]
    assert model.predict(exercise.crop(0, 3)).overall == "rest"


def test_a_recording_that_stops_within_a_movement_still_gives_it(trained, exercise):
    found = trained["activity"].predict(exercise.crop(0, 6.4))
    assert found.times.tolist() == [pytest.approx(6.398)] and found.overall != "rest"


def test_a_model_with_no_rest_class_says_that_it_found_nothing(trained, exercise):
    extractor, warnings = trained["activity"].extractor, Warnings()
    restless = replace(extractor, target=replace(extractor.target, labels=tuple("abcde")))
    model = replace(trained["activity"], extractor=restless)
    assert not len(model.predict(exercise.crop(0, 3), warn=warnings))
    assert "no movement" in "".join(warnings)


@pytest.mark.parametrize("rule", [{"vote": 3}, {"pwm": ["5:rest=9,effort=position"]}])
def test_rules_for_windows_are_refused(trained, rule):
    with pytest.raises(InputError, match="once for each movement"):
        myoedge.with_outputs(trained["activity"], **rule)


def test_a_pin_alone_follows_every_movement_but_rest(trained, exercise):
    model, out = myoedge.with_outputs(trained["activity"], pin=["7"]), io.StringIO()
    assert model.integer.rules.outputs[0].levels == tuple(n != "rest" for n in model.labels)
    write_decisions(model, [Segment(exercise.crop(0, 6.4))], out, ignore)
    (row,) = out.getvalue().splitlines()[1:]
    assert row.endswith(",decided,1")


@pytest.mark.parametrize("name", ["activity", "wavelet"])
def test_movements_are_found_alike_in_pieces(trained, exercise, name):
    model, counts = trained[name].integer, trained[name].counts(exercise)
    movements = model.stage(Movements)
    spans = movements.find(hop_levels(model.pipeline, counts))
    cuts = np.sort(np.random.default_rng(0).integers(0, len(counts), 400))
    running = model.start()
    results, votes = zip(*(running.feed(piece) for piece in np.split(counts, cuts)), strict=True)
    assert len(spans) >= 4
    np.testing.assert_array_equal(
        np.vstack([each.features for each in results]),
        movements.features(model.pipeline, counts, spans),
    )
    confidence = np.concatenate([each.confidence for each in votes])
    np.testing.assert_array_equal(confidence, model.start().feed(counts)[1].confidence)
    assert (confidence >= 0).sum() == PULSE_HOPS * len(spans)
