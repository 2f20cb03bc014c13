"""Training, saving, predicting and exporting, on a small synthetic study."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest
from scipy import signal

from myoedge.dsp.adc import Adc
from myoedge.errors import InputError
from myoedge.export.formats import export_model
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.learn.metrics import score
from myoedge.model.model import load_model
from myoedge.model.predict import predict_files
from myoedge.model.results import describe
from myoedge.sim.arm import SyntheticArm
from myoedge.training.recipe import load_recipe, parse_settings, shipped
from myoedge.training.train import train

LABELS = {"rest": "rest", "flexion": '=say "é", <b>', "extension": "-1"}
QUICK = {"learn.hidden": 4, "learn.copies": 2}


def recording(values, rate=1000.0, unit="V", **facts):
    return Recording(
        tuple(Channel(f"c{i}", unit, rate, v) for i, v in enumerate(values.T.astype(float))),
        **facts,
    )


def counts(pose, seed, **options):
    arm = SyntheticArm(2, seed=seed, **options)
    arm.pose(pose)
    return arm.read(1400)[200:]


def volts(pose, seed, **options):
    return (counts(pose, seed, **options) - 500) / 300


def study(make=lambda pose, trial: recording(volts(pose, trial)), trials=3, test=True):
    return [
        Segment(make(pose, n), label, str(n), f"person {n % 2}", test and n == trials - 1)
        for n in range(trials)
        for pose, label in LABELS.items()
    ]


def quick(segments, recipe="gestures", settings=None, **options):
    return train(segments, recipe, settings=QUICK | (settings or {}), jobs=1, **options)


@pytest.fixture(scope="module")
def model():
    return quick(study())


@pytest.fixture(scope="module")
def folder(model, tmp_path_factory):
    """The saved model, and its study as files."""
    folder = tmp_path_factory.mktemp("study")
    with (folder / "study.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["file", "label", "trial", "split", "rate"])
        for i, s in enumerate(study()):
            np.savetxt(folder / f"{i}.csv", s.recording.matrix()[0], delimiter=",")
            table.writerow([f"{i}.csv", s.label, s.trial, "test" if s.test else "train", 1000])
    model.save(folder / "model")
    return folder


def test_test_rows_never_touch_the_model(model):
    noise = np.random.default_rng(0).normal(9, 50, (900, 2))
    other = quick([replace(s, recording=recording(noise)) if s.test else s for s in study()])
    assert other.integer.hash == model.integer.hash
    assert other.extractor == model.extractor
    assert other.scores["heldout"]["accuracy"] < 0.5 < 0.95 < model.scores["heldout"]["accuracy"]
    assert any("clip" in warning for warning in other.warnings)
    assert quick(study(), seed=1).integer.hash != model.integer.hash


def test_held_out_trials_expose_what_the_papers_split_hides():
    rng = np.random.default_rng(0)
    unrelated = study(
        lambda *_: recording(rng.normal(size=(1500, 3)) * rng.lognormal(0, 1, 3)), 4, test=False
    )
    settings = {"learn.hidden": 12, "learn.linearity": 1, "features.names": "mav"}
    found = quick(unrelated, settings=settings, protocol="paper")
    assert found.scores["heldout"]["accuracy"] < 0.6 < 0.9 < found.scores["paper"]["accuracy"]
    assert found.scores["paper"]["optimistic"]


def test_a_model_that_beats_nothing_says_so():
    same = recording(volts("rest", 0))
    warnings = " ".join(quick(study(lambda *_: same)).warnings)
    assert "no better than its linear baseline" in warnings
    assert "no better than the same model without the EMG" in warnings
    assert "in both a training and a test row" in warnings


def test_splitting_by_subject():
    scores = quick(study(trials=4, test=False), by="subject").scores
    assert scores["split"] == "each of 2 subjects, left out in turn"
    assert scores["heldout"]["count"] == 12 * 41


@pytest.mark.parametrize("mains", [50, 60])
def test_the_mains_is_found(mains):
    found = quick(study(lambda pose, n: recording(volts(pose, n, mains=mains))))
    assert found.extractor.source.chain.notch == mains


def test_counts_stay_counts_and_keep_their_volts():
    known = quick(study(lambda pose, n: recording(counts(pose, n), adc=Adc())))
    guessed = quick(study(lambda pose, n: recording(counts(pose, n), unit="")))
    assert guessed.integer.hash == known.integer.hash
    assert any("10-bit" in warning for warning in guessed.warnings)
    mega, due = counts("rest", 9), Adc(12, 3.3)
    assert np.array_equal(known.counts(recording(mega, adc=Adc())), mega)
    moved = known.counts(recording(mega, adc=Adc()), due)
    assert (moved - 2048) * 3.3 / 4096 == pytest.approx((mega - 512) * 5 / 1024, abs=5e-4)
    assert np.array_equal(known.counts(recording(moved, adc=due)), mega)


def test_other_rates_and_units_are_converted(model):
    values = volts("flexion", 9)
    expected = model.counts(recording(values))
    assert np.array_equal(model.counts(recording(values * 1000, unit="mV")), expected)
    faster = model.counts(recording(signal.resample(values, 2400), 2000.0))
    assert np.std(faster - expected) < 0.05 * np.std(expected)
    with pytest.warns(UserWarning, match="another unit"):
        model.counts(recording(values / 1000, unit=""))


def test_windows_that_touch_a_gap_are_left_out(model):
    values = volts("flexion", 9)
    values[500:510, 1] = np.nan
    with pytest.warns(UserWarning, match="8 windows touch a gap"):
        times = model.predict(recording(values)).times
    assert len(times) == 33
    assert not np.any((times >= 0.5) & (times < 0.709))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda s: s[1:3] + s[4:], {}, "class 'rest' .* is missing from the training rows"),
        (lambda s: s[:4], {}, "is missing from the training rows once trial 0"),
        (lambda s: s[::3], {}, "two classes"),
        (lambda s: s[:3], {}, "one trial"),
        (lambda s: s[6:], {}, "every row .* is marked `test`"),
        (lambda s: [replace(s[0], label=None), *s], {}, "no `label`"),
        (lambda s: [replace(x, recording=recording(np.ones((900, 2)))) for x in s], {}, "flat"),
        (lambda s: [*s, replace(s[0], recording=recording(np.ones((900, 3))))], {}, "has 3"),
        (list, {"window": 2000}, "shorter than one window of 2000 ms"),
        (list, {"hop": 0}, "above 0 ms"),
        (list, {"window": 1e200}, r"window of 1e\+200 ms is too long; the most is 16384 ms"),
        (list, {"mains": 700}, "50 or 60 Hz"),
        (lambda s: [replace(s[0], recording=recording(1e200 * np.eye(900, 2))), *s], {}, "1e.200"),
        (list, {"use": [3]}, "no channel 3"),
        (list, {"target": 1}, "takes no `target`"),
        (list, {"recipe": "angle"}, "with `target`"),
        (list, {"recipe": "angle", "use": [1, 2], "target": 2}, "is the target"),
        (list, {"recipe": "gesture"}, "no recipe 'gesture'"),
        (list, {"sensor": "x"}, "no sensor profile"),
        (list, {"settings": {"learn.hiden": 3}}, "no setting learn.hiden"),
        (list, {"settings": {"learn.epochs": 1.5}}, "learn.epochs must be a whole number"),
        (list, {"settings": {"features.names": "x"}}, "no feature"),
        (list, {"settings": {"signal.filters.lowpass": 900}}, "half the rate"),
    ],
)
def test_bad_input_is_named(model, change, options, words):
    with pytest.raises(InputError, match=words):
        quick(change(model.training.segments), **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_users_recipe_builds_on_a_shipped_one(encoding, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes('base = "gestures" # é\r\n[learn]\r\nhidden = [4, 8]'.encode(encoding))
    settings, warnings = parse_settings(["learn.trainer=rprop", "features.hop = 50"]), []
    recipe = load_recipe(path, settings, warnings)
    assert "".join(warnings).endswith("save the file as UTF-8") == (encoding == "cp1252")
    assert (recipe.name, recipe.learn.hidden, recipe.learn.trainer) == ("mine", (4, 8), ("rprop",))
    assert (recipe.features["hop"], recipe.features["window"]) == (50, 200)
    assert all(load_recipe(name).description for name in shipped())


def test_a_constant_prediction_has_no_correlation():
    found = score(np.array([1.0, 3.0]), np.array([2.0, 2.0]))
    assert describe(found, "kg") == "R2 0.000  R undefined  MSE 1  RMS error 1 kg"
    assert describe(found | {"r": None}) == describe(found)


def test_a_saved_model_is_the_same_model(model, folder):
    loaded, new = load_model(folder / "model"), recording(volts("flexion", 9))
    assert (loaded.integer.hash, loaded.extractor) == (model.integer.hash, model.extractor)
    assert np.array_equal(*(m.predict(new, integer=False).confidence for m in (model, loaded)))
    with pytest.raises(InputError, match="`force=True`"):
        model.save(folder / "model")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:900], "damaged"),
        (lambda text: "[]", "not a myoedge model"),
        (lambda text: text.replace('"version": 3', '"version": 4', 1), "newer"),
        (lambda text: text.replace('"predictor"', '"x"'), "'predictor' is missing"),
        (lambda text: text.replace('"bias": [', '"bias": [1, '), "checksum"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(damage, words, folder, tmp_path):
    (tmp_path / "model.json").write_text(damage((folder / "model/model.json").read_text()))
    with pytest.raises(InputError, match=words):
        load_model(tmp_path)


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [
        ("gestures", {}),
        ("gestures", {"learn.trainer": "pnn"}),
        ("activity", {"learn.trainer": "rprop"}),
        ("load", {"learn.trainer": "lm"}),
        ("emg-model", {"signal.use": 1}),
    ],
)
def test_onnxruntime_matches_the_float_model(model, recipe, settings, tmp_path):
    segments = [
        replace(s, numbers={"load_kg": i % 3, "angle_deg": 30.0 + i})
        for i, s in enumerate(model.training.segments)
    ]
    quick(segments, recipe, settings).save(tmp_path)
    loaded, path = load_model(tmp_path), tmp_path / "m.onnx"
    export_model(loaded, "onnx", path)
    onnx.checker.check_model(path, full_check=True)
    session = onnxruntime.InferenceSession(path)
    x = np.vstack([loaded.extractor.extract(s, print).x for s in segments]).astype(np.float32)
    got = session.run(None, {"features": x})
    assert got[0] == pytest.approx(loaded.predictor.outputs(x), abs=1e-5)
    stored = {k: json.loads(v) for k, v in session.get_modelmeta().custom_metadata_map.items()}
    assert stored["pipeline"]["source"]["chain"]["highpass"] == 20
    assert len(stored["features"]) == x.shape[1]
    if loaded.labels:
        assert stored["labels"] == list(LABELS.values())
        assert np.array_equal(got[2], got[1].argmax(axis=1))
    if not loaded.integer:
        with pytest.raises(InputError, match=r"cannot run on a board: \w"):
            export_model(loaded, "c", tmp_path / "m.h")


def test_a_hop_under_a_sample_leaves_the_window_as_asked():
    found = quick(study(), hop=0.5, settings={"learn.trainer": "linear"})
    assert (found.integer.pipeline.window, found.integer.pipeline.hop) == (200, 1)
    assert any("under one sample" in warning for warning in found.warnings)


def test_an_unplugged_channel_or_other_columns_are_pointed_out(model, tmp_path):
    sound = volts("flexion", 9)
    cases = [(sound, ""), (sound * [1, 0], "channel 2 is flat"), (sound[:, [0, 0, 1]], "has 3 ch")]
    for values, words in cases:
        np.savetxt(tmp_path / "new.csv", values, delimiter=",")
        remarks = []
        predict_files(model, [tmp_path / "new.csv"], remarks.append, 1000)
        assert any(words in remark for remark in remarks) if words else not remarks
    first, *others = model.training.segments
    unplugged = replace(first, recording=recording(sound * [0, 1], source="loose.csv"))
    found = quick([unplugged, *others], settings={"learn.trainer": "linear"})
    assert "loose.csv: channel 1 is flat; check the leads" in found.warnings


def test_predict_takes_a_study_and_prints_json(cli, folder):
    found = json.loads(cli("predict", folder / "model", folder / "study.csv", "--json").stdout)
    assert [each["prediction"][20] for each in found["results"]] == [*LABELS.values()] * 3
    assert found["results"][0]["time"][:2] == [0.199, 0.224]


def test_the_commands(cli, folder, tmp_path):
    command = ("train", folder / "study.csv", "--recipe", "gestures", "-o", tmp_path, "--hop", 100)
    scores = json.loads(cli(*command, "--set", "learn.hidden=4", "--json").stdout)
    assert scores["baseline"]["accuracy"] > 0.9
    assert "--force" in cli(*command, code=2).stderr

    files = [folder / f"{i}.csv" for i in (6, 7, 8)]
    rows = list(
        csv.DictReader(io.StringIO(cli("predict", tmp_path, *files, "--rate", 1000).stdout))
    )
    truth = np.repeat(["rest", "'" + LABELS["flexion"], "-1"], 11)
    said = [row["prediction"] for row in rows]
    assert np.mean(said == truth) == scores["heldout"]["accuracy"] > 0.9
    assert [row["time"] for row in rows[:2]] == ["0.199", "0.299"]
    model = load_model(tmp_path)
    twin = model.integer.predict(model.counts(read(files[1], 1000)))
    assert [round(255 * float(row["confidence"])) for row in rows[11:22]] == twin[2].tolist()

    failed = cli("predict", tmp_path, files[0], "--rate", 9000, code=2)
    assert "shorter than one window" in failed.stderr
    assert not failed.stdout
