"""What the figure of a decision boundary needs, for a data set of two numeric columns."""

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.preprocessing import Preprocessor
from mkl01.schemes import by_class
from mkl01.tuning.metrics import Record
from mkl01_study.data.dataset import Dataset
from mkl01_study.methods.contract import Fit

_LATTICE_SIDE = 90
_MOST_POINTS = 1500
_PADDING = 0.06  # of the rows' range, on each side


def boundary(train: Dataset, preprocessor: Preprocessor, fit: Fit, given_up: Ints | None) -> Record:
    """A model's scores on a lattice, with its training rows and vectors, in the columns' units.

    "axes" is (2, side) and "scores" is (n_classes, side²). "points", "vectors" and "given_up" are
    (n, 2), and are all thinned alike if there are many rows.
    """
    points = np.where(np.isnan(train.values), preprocessor.fills, train.values)
    ranges = np.ptp(points, axis=0)
    padding = _PADDING * np.where(ranges > 0, ranges, 1)
    axes = np.linspace(points.min(axis=0) - padding, points.max(axis=0) + padding, _LATTICE_SIDE).T
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    scores = by_class(fit.predict(preprocessor.transform(lattice)).scores)

    vectors = np.empty((0, 2))
    if fit.machine is not None:
        vectors_are_weights = fit.machine.is_linear and fit.machine.support.min() < 0
        if not vectors_are_weights:
            vectors = preprocessor.unscale(fit.machine.vectors)
    step = len(points) // _MOST_POINTS + 1
    return {
        "axes": axes.tolist(),
        "scores": scores.round(3).T.tolist(),
        "points": points[::step].tolist(),
        "codes": train.codes[::step].tolist(),
        "vectors": vectors[::step].tolist(),
        "given_up": [] if given_up is None else points[given_up][::step].tolist(),
    }
