"""Somebody's ONNX graph as a predictor: its dense layers, if they give its results, or whole."""

import base64
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from onnx import ModelProto

from myoedge.dsp.filters import Floats
from myoedge.errors import InputError
from myoedge.learn.foreign.host_graph import HostGraph
from myoedge.learn.foreign.layers import Chain, trace
from myoedge.learn.foreign.session import Session, class_names
from myoedge.learn.mlp import Mlp, dense_network, softmax
from myoedge.learn.predictor import LARGEST_WEIGHT, Predictor
from myoedge.learn.rows import Rows, Scaler

_COMPARED_ROWS = 2000
_MOST_DIFFERING = 0.002  # of the rows; float32 settles a near tie either way
_MOST_ERROR = 1e-3  # of a value's spread


def from_graph(model: ModelProto, rows: Rows, labels: Sequence[str] = ()) -> Predictor:
    """`rows` are those of training. Its classes are their numbers, or else their `labels`."""
    scaler, x = Scaler.fit(rows), compared_rows(rows)
    session = Session(model, x.shape[1])
    numbers = session.run(x).numbers
    names, columns = _match_classes(class_names(model), rows.classes, labels)
    text = base64.b64encode(model.SerializeToString()).decode()
    whole = HostGraph(scaler.centre, scaler.scale, text, "", names, columns, _are_shares(numbers))
    wanted = whole.outputs(x)

    with np.errstate(all="ignore"):  # A weight that is no number fails the comparison.
        found = trace(model, session.input, x.shape[1])
        networks = [net for chain in found.chains if (net := as_network(chain, scaler, columns))]
        errors = [difference(each.outputs(x), wanted) for each in networks]
    if errors and min(errors) < np.inf:
        return networks[int(np.argmin(errors))]
    if found.unknown:
        reason = f"no board has the network's operator {', '.join(found.unknown[:3])}"
    elif found.unfollowed:
        reason = f"no board has the operator {found.unfollowed[0]} as the network uses it"
    else:
        reason = "the network's dense layers alone do not give its results"
    return replace(whole, reason=reason)


def compared_rows(rows: Rows) -> Floats:
    return rows.x[:: len(rows.x) // _COMPARED_ROWS + 1]


def as_network(chain: Chain, scaler: Scaler, columns: Sequence[int]) -> Mlp | None:
    """For features that are standardised, and with `columns` as its classes. None if unfit."""
    last = chain.last
    if len(last) == 1 and len(columns) == 2:  # the log odds of its second class
        last = np.vstack([np.zeros_like(last), last])
    if len(last) != (len(columns) or 1):
        return None
    first, *others = (*chain.layers, last[list(columns)] if columns else last)
    weights, bias = first[:, :-1], first[:, -1]
    layers = [np.column_stack([weights * scaler.scale, bias + weights @ scaler.centre]), *others]
    if not all((abs(layer) < LARGEST_WEIGHT).all() for layer in layers):
        return None
    return dense_network(scaler.centre, scaler.scale, layers, chain.activations)


def difference(outputs: Floats, wanted: Floats) -> float:
    """How far apart two predictors' outputs are: infinity unless they give the same results."""
    if wanted.shape[1] == 1:
        error = float(abs(outputs - wanted).max())
        allowed = _MOST_ERROR * max(wanted.std(), _MOST_ERROR * abs(wanted).max())
        return error if error <= allowed else np.inf
    error = float(abs(softmax(outputs) - softmax(wanted)).mean())
    agree = np.mean(outputs.argmax(axis=1) != wanted.argmax(axis=1)) <= _MOST_DIFFERING
    return error if agree and np.isfinite(error) else np.inf


def _are_shares(numbers: Floats | None) -> bool:
    if numbers is None or not 0 <= numbers.min() <= numbers.max() <= 1 + 1e-3:
        return False
    return numbers.shape[1] == 1 or np.allclose(numbers.sum(axis=1), 1, atol=1e-2)


def _match_classes(
    stated: Sequence[int | str], classes: int, labels: Sequence[str]
) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """What the graph calls each of our classes, and its column for each."""
    if stated and not classes:
        raise InputError("it is a classifier, and this recipe predicts a value")
    numbers = [str(number) for number in range(classes)]
    own = [str(name) for name in stated] or numbers
    are_text = any(isinstance(name, str) for name in stated)
    for names in (labels, numbers) if are_text else (numbers, labels):
        if sorted(own) == sorted(names):
            return tuple(names), tuple(own.index(name) for name in names)
    raise InputError(
        f"its classes are {own!s:.200}, and the study's are {list(labels)}; train it on the `y` of "
        "`feature_table`"
    )
