"""Damage to a model, sidecar, recipe or protocol gives a plain error, or does no harm."""

import contextlib
import copy
import io
import json
import random
import tomllib
import zlib

import numpy as np
import pytest

from myoedge.coach import protocol
from myoedge.dsp.adc import Adc
from myoedge.errors import InputError, MyoedgeError
from myoedge.export.formats import export_model
from myoedge.files.read import read
from myoedge.files.recording import Channel, Recording
from myoedge.files.studies.segment import Segment
from myoedge.files.write import write
from myoedge.messages import ignore
from myoedge.model import predict
from myoedge.model.model import load_model
from myoedge.model.outputs import describe, with_outputs, write_decisions
from myoedge.schema import plain
from myoedge.sim.arm import Arm
from myoedge.training.recipe import load_recipe
from myoedge.training.train import train

DELETED = object()
WRONG = [
    *(DELETED, None, True, "", "x", "\ud800", [], {}, [[1, 2], [3]], {"x": 1}),
    *(0, -1, 0.5, 1e-300, 70_000, 2**40, 10**30, 10**400, 1e308, -1e200, float("nan")),
]


def places(value, path=()):
    """The path to each value in a document; of a list, to the first and last items."""
    if isinstance(value, dict):
        keys = list(value)
    else:
        keys = sorted({0, len(value) - 1}) if isinstance(value, list) and value else []
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


def changed(document, path, value):
    """A copy with one value replaced. It shares all that is not on the path."""
    document, (key, *rest) = copy.copy(document), path
    if rest:
        document[key] = changed(document[key], rest, value)
    elif value is DELETED:
        del document[key]
    else:
        document[key] = value
    return document


def damage(document, each):
    """Yield a description and a damaged copy, `each` times for every place in the document."""
    rng = random.Random(0)
    for path in places(document):
        value = document
        for key in path:
            value = value[key]
        wrong = [*WRONG, [value]]
        if isinstance(value, list):
            wrong.append(value + value[:1])
        for new in rng.sample(wrong, min(each, len(wrong))):
            yield f"{path} = {new!r:.40}", changed(document, path, new)


def with_checksum(stored):
    parts = [stored.get(name) for name in ("features", "predictor", "integer")]
    parts += [stored[name] for name in ("statistics", "rules") if stored.get(name)]
    return stored | {"checksum": f"{zlib.crc32(json.dumps(parts, sort_keys=True).encode()):08x}"}


def uses(model, segment, folder):
    """What the verbs do with a model, by name."""

    def run(integer):
        results = [("file", model.predict(segment, integer, ignore))]
        predict.write_csv(model, results, io.StringIO())
        return predict.as_lists(model, results), list(predict.residuals(model, results))

    def outputs():
        describe(model.deployable(), model.channels), model.placement()
        ruled = with_outputs(model, vote=1)
        write_decisions(ruled, [segment], io.StringIO(), ignore)

    def exported(format):
        return lambda: export_model(model, format, folder / format, force=True)

    return {
        "predict": lambda: (model.extractor.source.check([segment], ignore), run(True)),
        "float": lambda: run(False),
        "outputs": outputs,
        "save": lambda: load_model(model.save(folder / "again", force=True)),
        **{format: exported(format) for format in ("c", "onnx", "micropython", "arduino")},
    }


def recording(pose, seed):
    arm = Arm(2, seed=seed)
    arm.pose(pose)
    columns = arm.read(600).T.astype(float)
    channels = tuple(Channel(f"c{n}", "count", 1000.0, values) for n, values in enumerate(columns))
    return Recording(channels, adc=Adc())


@pytest.fixture(scope="module")
def segments():
    numbers = {"angle_deg": 30.0, "load_kg": 1.0, "intensity": 1.0}
    return [
        Segment(recording(pose, trial), pose, str(trial), test=trial == 2, numbers=numbers)
        for trial in range(3)
        for pose in ("rest", "flexion")
    ]


MODELS = {
    "gestures": ("gestures", {"learn.copies": 1}),
    "pnn": ("activity", {"learn.trainer": "pnn", "learn.spread": 1}),
    "wavelet": ("wavelet", {"features.scales": [8, 16]}),
    "emg-model": ("emg-model", {"signal.use": 1}),
    "narx": ("narx", {"features.emg_delays": 2, "features.stimulus_delays": 2}),
}


@pytest.fixture(scope="module")
def stored(segments, tmp_path_factory):
    """The content of a small model.json of each kind."""
    documents = {}
    for name, (recipe, settings) in MODELS.items():
        quick = {"learn.trainer": "lm", "learn.hidden": 2, "learn.epochs": 2, "learn.min_epochs": 0}
        model = train(segments, recipe, settings=quick | settings, jobs=1)
        if model.integer:
            model = with_outputs(model, servo=["6:rest=1000,flexion=2000,slew=800"], vote=3)
        documents[name] = json.loads(model.save(tmp_path_factory.mktemp(name)).read_text())
    return documents


def load(document, folder):
    (folder / "model.json").write_text(json.dumps(document))
    return load_model(folder)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", MODELS)
def test_a_damaged_model_is_refused_or_works(name, stored, segments, tmp_path):
    refused = loaded = 0
    for what, document in damage(stored[name], each=1):
        print(what)
        try:
            model = load(with_checksum(document), tmp_path)
        except InputError:
            refused += 1
            continue
        loaded += 1
        if loaded % 6 == 0:
            for use in uses(model, segments[0], tmp_path).values():
                with contextlib.suppress(MyoedgeError):
                    use()
    assert refused > 50 and loaded > 10


@pytest.mark.parametrize(
    ("name", "path", "value", "words"),
    [
        ("gestures", "integer.labels", ["flexion", "rest"], "differ in labels"),
        ("gestures", "integer.inputs", [1, 2, 1], "are not 2 channels"),
        ("gestures", "integer.decimals", 400, "decimals must be 0 to 9"),
        ("gestures", "integer.pipeline.hop", 50, "integer.pipeline differs"),
        ("gestures", "features.source.rate", 500, "differ in rate"),
        ("gestures", "features.scale.gain", [1.0], "number of channels"),
        ("gestures", "features.target.labels", ["a", "b", "c"], "must have 3 outputs"),
        ("gestures", "predictor.centre", [0.0], "a centre and a scale for each of 10"),
        ("gestures", "recipe.features.kind", "narx", "must be 'windows'"),
        ("gestures", "quiet", [[1], []], "a low and a high level"),
        ("gestures", "off_board", "no", "off_board says"),
        ("gestures", "warnings", 3, "warnings must be text, not 3"),
        ("pnn", "predictor.members", [[1.0, 0.0]], "each pattern"),
        ("pnn", "features.target.kind", "x", "must be .*'label'.*, not 'x'"),
        ("narx", "scores.heldout.rmse", "x", "scores.heldout.rmse must be a number"),
        ("narx", "features.emg_delays", 3, "each of 5 features"),
    ],
)
def test_parts_that_disagree_are_named(name, path, value, words, stored, tmp_path):
    with pytest.raises(InputError, match=f"damaged: .*{words}"):
        load(with_checksum(changed(stored[name], path.split("."), value)), tmp_path)


@pytest.mark.parametrize("path", [["scores", "heldout"], ["scores", "heldout", "rmse"]])
def test_residuals_need_no_stored_score(path, stored, segments, tmp_path):
    model = load(changed(stored["narx"], path, None if "rmse" in path else DELETED), tmp_path)
    (line,) = predict.residuals(model, [("file", model.predict(segments[0], warn=ignore))])
    assert line.endswith(" RMS")


def test_whole_numbers_where_floats_belong_keep_the_hash(stored, tmp_path):
    """As when a model was trained from Python on `Channel(..., rate=1000)` with `Adc(10, 5)`."""
    text = json.dumps(stored["gestures"])
    for name, value in (("rate", 1000), ("volts", 5), ("slew", 800)):
        text = text.replace(f'"{name}": {value}.0', f'"{name}": {value}')
    document = with_checksum(json.loads(text))
    expected = zlib.crc32(json.dumps(document["integer"], sort_keys=True).encode())
    assert load(document, tmp_path).integer.hash == expected


def test_a_damaged_sidecar_loses_no_sample(tmp_path):
    whole, path = recording("rest", 0), tmp_path / "x.edf"
    write(whole, path)
    warned = 0
    for what, document in damage(json.loads(path.with_suffix(".json").read_text()), each=8):
        path.with_suffix(".json").write_text(json.dumps(document))
        try:
            again = read(path)
        except InputError as error:
            assert "version" in what and "upgrade" in str(error)
            continue
        values, rate = again.matrix()
        assert np.array_equal(values, whole.matrix()[0]) and rate == 1000, what
        assert all(isinstance(channel.name, str) for channel in again.channels)
        warned += any("damaged" in warning for warning in again.warnings)
    assert warned > 50


def toml(value):
    if isinstance(value, dict):
        pairs = (f"{key} = {toml(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value).replace("NaN", "nan").replace("null", "1979-05-27")


@pytest.mark.parametrize(
    ("loader", "name"), [(load_recipe, "gestures"), (protocol.load_protocol, "gestures")]
)
def test_a_damaged_recipe_or_protocol_is_refused_by_name(loader, name, tmp_path):
    path, refused = tmp_path / "mine.toml", 0

    def save(table):
        path.write_text("\n".join(f"{key} = {toml(value)}" for key, value in table.items()))

    save(plain(loader(name)))
    assert loader(path) == loader(name)
    for what, table in damage(tomllib.loads(path.read_text()), each=8):
        save(table)
        try:
            loader(path)
        except InputError as error:
            assert "mine.toml" in str(error), what
            refused += 1
    assert refused > 100
