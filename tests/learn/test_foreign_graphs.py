"""ONNX graphs as skl2onnx and PyTorch write them, and graphs that must be refused."""

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from onnxruntime import InferenceSession
from skl2onnx import to_onnx
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge, SGDClassifier
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from myoedge.errors import InputError
from myoedge.learn.foreign import graph_file, session
from myoedge.learn.foreign.graph_file import parse_graph, read_graph
from myoedge.learn.foreign.network import from_graph
from myoedge.learn.mlp import softmax
from myoedge.learn.quantise import quantise
from myoedge.learn.rows import Rows

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
RNG = np.random.default_rng(0)
X = np.rint(RNG.normal(3000, 300, (300, 6)))
Y = X[:, :3].argmax(axis=1)
LABELS = np.array(["rest", "grip", "open"])  # not in alphabetical order, as scikit-learn's are


def adopted(model, classes=3):
    rows = Rows(X, Y.astype(float), Y, classes)
    return from_graph(parse_graph(model.SerializeToString()), rows, tuple(LABELS[:classes]))


def mlp(activation, kind=MLPClassifier):
    return kind(hidden_layer_sizes=(9, 5), activation=activation, solver="lbfgs", max_iter=20)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("steps", "y", "layout"),
    [
        ([StandardScaler(), mlp("relu")], Y, "6-9-5-3"),
        ([MinMaxScaler(), mlp("tanh")], LABELS[Y], "6-9-5-3"),
        ([StandardScaler(), mlp("logistic")], Y % 2, "6-9-5-2"),
        ([StandardScaler(), mlp("identity")], Y, "6-3"),
        ([StandardScaler(), PCA(4, whiten=True), LogisticRegression()], LABELS[Y], "6-3"),
        ([LinearDiscriminantAnalysis()], Y, "6-3"),
        ([StandardScaler(), SGDClassifier(random_state=0)], Y % 2, "6-2"),
    ],
)
def test_skl2onnx_classifiers_become_layers(steps, y, layout, dtype):
    estimator = make_pipeline(*steps).fit(X.astype(dtype), y)
    network = adopted(to_onnx(estimator, X[:1].astype(dtype)), len(set(y)))
    assert network.layout == layout
    classes = network.outputs(X).argmax(axis=1)
    assert (estimator.predict(X) == (LABELS[classes] if y.dtype.kind == "U" else classes)).all()
    if layout == "6-9-5-3" and y is Y:
        np.testing.assert_allclose(
            softmax(network.outputs(X)), estimator.predict_proba(X), atol=1e-3
        )


@pytest.mark.parametrize("last", [Ridge(), mlp("relu", MLPRegressor)])
def test_skl2onnx_regressors_become_layers(last):
    estimator = make_pipeline(StandardScaler(), last).fit(X, X[:, 0] / 100)
    network = adopted(to_onnx(estimator, X[:1].astype(np.float32)), 0)
    np.testing.assert_allclose(network.dense().outputs(X)[:, 0], estimator.predict(X), rtol=1e-4)


@pytest.mark.parametrize(
    ("last", "operator"), [(RandomForestClassifier(3), "TreeEnsemble"), (SVC(), "SVMClassifier")]
)
def test_other_operators_are_named_and_run_on_the_host(last, operator):
    estimator = make_pipeline(StandardScaler(), last).fit(X, LABELS[Y])
    predictor = adopted(to_onnx(estimator, X[:1].astype(np.float32)))
    assert (LABELS[predictor.outputs(X).argmax(axis=1)] == estimator.predict(X)).mean() > 0.99
    with pytest.raises(InputError, match=operator):
        predictor.dense()


def chain(*steps, shape=(1, 6)):
    """A graph as PyTorch's exporters write one. A step is an operator, then its further inputs."""
    nodes, constants = [], []
    for number, (operator, *given) in enumerate(steps):
        settings = given.pop() if given and isinstance(given[-1], dict) else {}
        names = [
            each if isinstance(each, str) else f"c{number}_{i}" for i, each in enumerate(given)
        ]
        for name, each in zip(names, given, strict=True):
            if not isinstance(each, str):
                kind = np.float32 if np.asarray(each).dtype.kind == "f" else np.int64
                constants.append(numpy_helper.from_array(np.asarray(each, kind), name))
        nodes.append(
            helper.make_node(operator, [f"v{number}", *names], [f"v{number + 1}"], **settings)
        )
    tensor = helper.make_tensor_value_info
    ends = (
        [tensor("v0", TensorProto.FLOAT, shape)],
        [tensor(f"v{len(steps)}", TensorProto.FLOAT, ["a", "b"])],
    )
    graph = helper.make_graph(nodes, "main_graph", *ends, constants)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=10)


def linear(inputs, outputs):
    return "Gemm", RNG.normal(0, 0.6, (outputs, inputs)), RNG.normal(size=outputs), {"transB": 1}


def batch_norm(width):
    return "BatchNormalization", *RNG.normal(size=(3, width)), RNG.uniform(0.5, 2, width)


SCALING = ("Sub", np.full(6, 3000.0)), ("Div", np.full(6, 300.0))
RELU = (*SCALING, linear(6, 24), ("Relu",), linear(24, 12), ("Relu",), linear(12, 3))
MIXED = (
    *(("Flatten",), *SCALING, batch_norm(6), ("MatMul", RNG.normal(size=(6, 8))), batch_norm(8)),
    *(
        ("Tanh",),
        linear(8, 8),
        ("Relu",),
        linear(8, 8),
        ("Sigmoid",),
        linear(8, 3),
        ("LogSoftmax",),
    ),
)


def reference(model):
    run = InferenceSession(model.SerializeToString()).run
    return softmax(np.vstack([run(None, {"v0": row[None]})[0] for row in X.astype(np.float32)]))


@pytest.mark.parametrize("shape", [(1, 6), ("rows", 6)])
@pytest.mark.parametrize(("steps", "layout"), [(RELU, "6-24-12-3"), (MIXED, "6-8-8-8-3")])
def test_pytorch_networks_become_layers_and_lose_little_in_integers(steps, layout, shape):
    model = chain(*steps, shape=shape)
    network, wanted = adopted(model), reference(model)
    assert network.layout == layout
    np.testing.assert_allclose(softmax(network.outputs(X)), wanted, atol=1e-4)
    features = X.astype(np.int64)
    scores = quantise(network, features[:200])[0].outputs(features[200:])
    assert abs(softmax(scores / 2048) - wanted[200:]).mean() < 0.01


@pytest.mark.parametrize(
    ("middle", "operator"), [(("Gelu",), "Gelu"), (("Add", "v2"), "Add"), (("Softmax",), "Softmax")]
)
def test_a_graph_that_is_only_partly_dense_is_never_cut_short(middle, operator):
    """Its first layer has as many outputs as there are classes, and would pass for the whole."""
    first = ("Gemm", np.eye(6), np.zeros(6)), ("Relu",)
    last = ("Gemm", np.eye(6, 3), np.zeros(3))
    model = chain(*SCALING, *first, middle, last)
    predictor = adopted(model)
    assert operator in predictor.reason
    np.testing.assert_allclose(softmax(predictor.outputs(X)), reference(model), atol=1e-4)


@pytest.mark.parametrize(
    ("model", "classes", "message"),
    [
        (chain(linear(5, 3), shape=(1, 5)), 3, "takes 5 features, and the recipe gives 6"),
        (chain(linear(6, 4)), 3, "4 scores, for 3 classes"),
        (chain(linear(6, 3)), 0, "predicts a value"),
        (chain(("Gemm", np.full((6, 3), np.nan))), 3, "NaN"),
        (chain(linear(5, 3)), 3, "cannot load|does not run"),
        (chain(("Wings",)), 3, "damaged"),
        (chain(("Tile", [1 << 14, 1 << 11])), 3, "too large"),
        (to_onnx(LogisticRegression().fit(X / 3000, Y + 5), X[:1].astype("f")), 3, "its classes"),
    ],
)
def test_a_graph_that_does_not_suit_is_refused(model, classes, message):
    with pytest.raises(InputError, match=message):
        adopted(model, classes)


def test_a_graph_that_never_ends_is_stopped(monkeypatch):
    text = """<ir_version: 10, opset_import: ["": 20]>
    endless (float[1, 6] x) => (float[1, 6] y) <int64 turns = {9000000000000000000}, bool go = {1}> {
        y = Loop(turns, go, x) <body = turn (int64 i, bool c, float[1, 6] a) => (bool d, float[1, 6] b) {
            d = Identity(c)  b = Neg(a)
        }>
    }"""  # noqa: E501
    monkeypatch.setattr(session, "MOST_SECONDS", 0.05)
    with pytest.raises(InputError, match="too slow"):
        adopted(onnx.parser.parse_model(text))


@pytest.mark.parametrize("within_a_node", [False, True])
def test_a_graph_that_points_to_another_file_is_refused(within_a_node, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = chain(*RELU)
    if within_a_node:
        first = model.graph.initializer.pop(0)
        model.graph.node.insert(0, helper.make_node("Constant", [], [first.name], value=first))
    onnx.save(
        model, "net.onnx", save_as_external_data=True, size_threshold=0, convert_attribute=True
    )
    if within_a_node:  # which is then the only one
        pointing = onnx.load("net.onnx", load_external_data=False).graph.node[0]
        model = onnx.load("net.onnx")
        model.graph.node[0].CopyFrom(pointing)
        (tmp_path / "net.onnx").write_bytes(model.SerializeToString())
    with pytest.raises(InputError, match=r"net\.onnx: .*another file"):
        read_graph("net.onnx")


def test_damaged_and_oversized_files_are_refused(tmp_path, monkeypatch):
    whole, path = chain(*RELU).SerializeToString(), tmp_path / "net.onnx"
    huge = chain(*RELU)
    huge.graph.initializer[0].dims[0] = 1 << 40
    for data, message in [
        (b"", "no graph"),
        (whole[:-500], "damaged"),
        (b"\x80\x04pickle", "pickle"),
        (huge.SerializeToString(), "too large"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_graph(path)
    monkeypatch.setattr(graph_file, "MOST_BYTES", len(whole) - 1)
    path.write_bytes(whole)
    with pytest.raises(InputError, match="too large"):
        read_graph(path)


def test_any_changed_byte_gives_a_network_or_a_refusal():
    whole, rng, refused = chain(*MIXED, shape=("rows", 6)).SerializeToString(), RNG.spawn(1)[0], 0
    for _ in range(150):
        data = bytearray(whole)
        data[rng.integers(len(data))] = rng.integers(256)
        try:
            from_graph(parse_graph(bytes(data)), Rows(X[:20], Y[:20] * 1.0, Y[:20], 3))
        except InputError:
            refused += 1
    assert 15 < refused < 135
