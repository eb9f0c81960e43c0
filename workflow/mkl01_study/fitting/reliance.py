"""How much a model relies on values that were absent, and had to be filled in."""

from collections.abc import Callable

import numpy as np

from mkl01.arrays import Floats, Mask
from mkl01.tuning.metrics import Prediction

NOTABLE_RELIANCE = 0.1  # from this share on, the user is warned
_N_PROBES = 500
_NOISE = 0.5  # in the units of standardised features


def reliance(predict: Callable[[Floats], Prediction], X: Floats, is_filled: Mask) -> float:
    """The share of the scores' sensitivity that falls on the filled features, from 0 to 1.

    Both arrays have the shape (n_rows, n_features). The rows with filled features get a little
    noise, once on those and once on the others, and the squared changes of the scores are compared.
    For a linear model, that is the filled features' share of the squared weights.
    """
    incomplete = np.flatnonzero(is_filled.any(axis=1))
    if not incomplete.size:
        return 0.0
    rng = np.random.default_rng(0)
    rows = rng.choice(incomplete, _N_PROBES)
    probes = X[rows]
    noise = rng.normal(0, _NOISE, probes.shape)
    scores = predict(probes).scores

    def change(is_moved: Mask) -> float:
        return float(np.square(predict(probes + noise * is_moved).scores - scores).sum())

    by_filled = change(is_filled[rows])
    return by_filled / (by_filled + change(~is_filled[rows]) or 1.0)
