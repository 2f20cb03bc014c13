"""The manual's scores of trained models. With `-s`, it prints each beside the manual's."""

import importlib.util
import sys
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from skl2onnx import to_onnx
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import myoedge
from myoedge.files.studies.segment import Segment, load_segments
from myoedge.messages import ignore
from myoedge.model.results import summary

ELBOW = {"use": [1], "target": 2}
DEGREES = {"target.degrees_per_unit": 0.045}


def scores(study, recipe, **options):
    trained = myoedge.train(study, recipe, jobs=1, **options).scores
    print(f"\n{recipe} {options}\n{summary(trained)}")
    return trained


def hold(title, measured, documented, within=0.01):
    """Networks train a little differently from one processor to the next."""
    print(f"{title}: {np.round(measured, 4)}; the manual has {documented}")
    assert measured == pytest.approx(documented, abs=within)


def hold_mean(title, by_person, documented):
    """Any further people in the folder are printed, but the manual's mean is of S1 to S6."""
    print(f"\n{title}:", *(f"{person} {score:.1%}" for person, score in by_person.items()))
    hold("mean", np.mean([by_person[f"S{n}"] for n in range(1, 7)]), documented, 0.005)


@pytest.fixture(scope="module")
def people(data):
    return sorted(study.parent for study in data.glob("gestures/*/study.csv"))


@pytest.mark.parametrize(
    ("recipe", "use", "mean"),
    [
        ("gestures", None, 0.955),
        ("gestures", [1, 5], 0.788),
        ("gestures-network", None, 0.940),
        ("gestures-network", [1, 5], 0.791),
    ],
)
def test_gestures(people, recipe, use, mean):
    models = {person.name: myoedge.train(person, recipe, use=use, jobs=1) for person in people}
    accuracies = {name: model.scores["heldout"]["accuracy"] for name, model in models.items()}
    hold_mean(f"{recipe}, channels {use or 'all'}", accuracies, mean)


@pytest.fixture(scope="module")
def libemg(installed, run):
    """LibEMG's features alone. The package wants NumPy 1 and drivers for many devices."""
    pin = "libemg==2.0.3"
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", pin, "--target")
    folder = installed("libemg", pin, lambda folder: run(*pip, folder))
    spec = importlib.util.spec_from_file_location("emg", folder / "libemg/feature_extractor.py")
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "librosa", Mock())  # only for the autoregressive features
        spec.loader.exec_module(module)
    return module.FeatureExtractor()


@pytest.mark.filterwarnings("ignore:Importing from numpy.matlib")
@pytest.mark.parametrize(
    ("group", "columns", "mean"),
    [("LS4", range(8), 0.925), ("LS4", [0, 4], 0.718), ("LS9", [0, 4], 0.772)],
)
def test_libemg_on_the_gestures(people, libemg, group, columns, mean):
    def examples(segments):
        samples = [each.recording.matrix()[0][:, columns] for each in segments]
        windows = [sliding_window_view(each, 200, axis=0)[::100] for each in samples]
        features = libemg.extract_feature_group(group, np.concatenate(windows))
        labels = np.repeat([each.label for each in segments], [len(each) for each in windows])
        return np.hstack(list(features.values())), labels

    accuracies = {}
    for person in people:
        segments = load_segments(myoedge.read_study(person / "study.csv"), ignore)
        lda = LinearDiscriminantAnalysis().fit(*examples([s for s in segments if not s.test]))
        accuracies[person.name] = lda.score(*examples([s for s in segments if s.test]))
    hold_mean(f"LibEMG's {group}, {len(columns)} channels", accuracies, mean)


def test_the_network_of_the_guide_on_every_person(people, tmp_path):
    accuracies, losses = {}, []
    for person in people:
        table = myoedge.feature_table(person, "gestures")
        x, y = table.x[~table.test], table.y[~table.test]
        network = make_pipeline(StandardScaler(), MLPClassifier((24, 12), random_state=0)).fit(x, y)
        (tmp_path / "net.onnx").write_bytes(to_onnx(network, x[:1]).SerializeToString())
        trained = myoedge.train(person, "gestures", network=tmp_path / "net.onnx", jobs=1).scores
        accuracies[person.name] = trained["heldout"]["accuracy"]
        losses.append(trained["float"]["accuracy"] - accuracies[person.name])
    hold_mean("your own network", accuracies, 0.920)
    hold("the most that integers lose", max(losses), 0.001, 0.002)


def test_a_new_wearer(data):
    people = [data / f"gestures/S{number}" for number in range(1, 7)]
    heldout = scores(people, "gestures", by="subject")["heldout"]
    hold("a new wearer", heldout["accuracy"], 0.62)


@pytest.mark.parametrize(("by", "balanced"), [("session", 0.65), ("later", 0.61)])
def test_a_new_day(data, by, balanced):
    days = sorted((data / "days").glob("user_1_*"))
    heldout = scores(days, "gestures", by=by, rate=500)["heldout"]
    hold(f"by {by}", heldout["balanced_accuracy"], balanced)


@pytest.mark.parametrize(
    ("recipe", "settings", "accuracy"),
    [
        ("activity", {}, 0.990),
        ("activity", {"features.parts": 0, "features.duration": False}, 0.977),
        ("activity-board", {}, 1),
    ],
)
def test_the_phases_of_curls(data, recipe, settings, accuracy):
    heldout = scores(data / "curls", recipe, settings=settings)["heldout"]
    hold("phases", heldout["accuracy"], accuracy)


def test_the_five_activities_of_the_synthetic_arm(cli, tmp_path):
    cli("collect", "activities", "--port", "sim://mega", "-o", tmp_path / "takes")
    on_a_board = scores(tmp_path / "takes", "activity-board")["heldout"]
    hold("on a board", on_a_board["accuracy"], 0.967)
    trained = scores(tmp_path / "takes", "activity")
    hold("each trainer", [each["accuracy"] for each in trained["others"].values()], [1] * 4)
    hold("length alone", trained["without_emg"]["accuracy"], 0.833)


def test_grasps_with_a_model_for_each_person(data):
    files = sorted(data.glob("grasps/*.mat"))
    six = [scores(file, "wavelet", rate=500) for file in files]
    two = [scores(file, "wavelet", rate=500, use=[1], pairs=True)["pairs"] for file in files]
    hold("pairs", np.mean([each["accuracy"] for each in two]), 0.969)
    hold("six grasps", np.mean([each["heldout"]["accuracy"] for each in six]), 0.939)


def test_grasps_with_one_model_for_all(data):
    two = scores(data / "grasps", "wavelet", rate=500, use=[1], pairs=True)["pairs"]
    hold("pairs", two["accuracy"], 0.931)
    hold("six grasps", scores(data / "grasps", "wavelet", rate=500)["heldout"]["accuracy"], 0.911)


@pytest.mark.parametrize(
    ("recipe", "settings", "documented"),
    [
        ("angle", {}, {"heldout": 0.845, "baseline": 0.806, "paper": 0.944}),
        ("torque", DEGREES, {"heldout": 0.510, "without_emg": 0.481, "paper": 0.966}),
        ("torque", DEGREES | {"features.angle": False}, {"heldout": 0.398, "baseline": 0.312}),
        ("emg-model", DEGREES, {"heldout": 0.298}),
        ("emg-model", DEGREES | {"learn.margin": 0}, {"heldout": 0.171}),
        ("emg-model-paper", DEGREES, {"heldout": 0.155, "paper": 0.656}),
    ],
)
def test_the_elbow(data, recipe, settings, documented):
    protocol = "paper" if "paper" in documented else "heldout"
    trained = scores(data / "elbow", recipe, settings=settings, protocol=protocol, **ELBOW)
    hold("R2", [trained[key]["r2"] for key in documented], list(documented.values()))


def test_the_torque_of_the_paper(data):
    files = [myoedge.read(data / f"elbow/curl_900g_{n}.txt", 1000) for n in ("5", "2_with_stops")]
    flexions = [Segment(file.crop(1, 2.839), trial=file.source) for file in files]
    trained = scores(flexions, "torque-paper", use=[1], protocol="paper")
    errors = [trained[key]["mse"] for key in ("paper", "heldout")]
    hold("log10 of the MSE", np.log10(errors), np.log10([2.7e-10, 6.4e-6]).round(2), 0.5)


def test_loads(data):
    found = myoedge.calibrate(data / "loads/study.csv", angle=90, body_kg=67)
    lines = [found.lines[name].r2 for name in ("MAV", "RMS", "VAR")]
    hold("the lines' R2", lines, [0.9985, 0.9978, 0.9739], 0.0001)
    heldout = found.model.scores["heldout"]
    hold("the board's R2 and error", [heldout["r2"], heldout["rmse"]], [0.942, 0.34])
