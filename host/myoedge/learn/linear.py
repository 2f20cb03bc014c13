"""Linear models, each as the one layer of a network. Inputs are standardised."""

import numpy as np

from myoedge.learn.mlp import Floats


def ridge(z: Floats, y: Floats, decay: float) -> Floats:
    """Least squares with a penalty of `decay` per row on the weights, and none on the bias."""
    moved = z - z.mean(axis=0)
    matrix = moved.T @ moved / len(z) + max(decay, 1e-12) * np.eye(z.shape[1])
    weights = np.linalg.solve(matrix, moved.T @ y / len(z))
    return np.append(weights, y.mean() - z.mean(axis=0) @ weights)[None]


def inverse_line(z: Floats, y: Floats) -> Floats:
    """Fit the inputs' sum against `y` and invert the line, as an instrument is calibrated."""
    slope, intercept = np.polyfit(y, z.sum(axis=1), 1)
    slope = slope or np.inf
    return np.append(np.full(z.shape[1], 1 / slope), -intercept / slope)[None]


def lda(z: Floats, y: Floats, classes: int) -> Floats:
    """Linear discriminants, with the pooled covariance shrunk by Ledoit and Wolf's rule."""
    member = np.arange(classes)[:, None] == y
    counts = member.sum(axis=1)
    means = member @ z / np.maximum(counts, 1)[:, None]
    spread = z - means[y.astype(int)]
    deviation = np.maximum(spread.std(axis=0), 1e-6)
    spread /= deviation
    sample, identity = spread.T @ spread / len(z), np.eye(z.shape[1])
    noise = (np.mean(np.sum(spread**2, axis=1) ** 2) - np.sum(sample**2)) / len(z)
    shrink = np.clip(noise / max(np.sum((sample - identity) ** 2), 1e-12), 1e-4, 1)
    weights = np.linalg.solve((1 - shrink) * sample + shrink * identity, (means / deviation).T).T
    weights /= deviation
    bias = np.log(np.maximum(counts, 1e-9) / len(z)) - np.sum(weights * means, axis=1) / 2
    return np.column_stack([weights, bias])
