"""Kinds of data on which a linear classifier does well, and a self-tuning model may go wrong."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from sklearn.preprocessing import StandardScaler

N_TEST = 600


class Problem(NamedTuple):
    """Standardised rows. The test rows have classes of equal size, and no wrong label."""

    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    class_weight: str | None = None


def standardised(X, y, class_weight=None):
    """The last rows are for testing."""
    X = StandardScaler().fit(X[:-N_TEST]).transform(X)
    return Problem(X[:-N_TEST], y[:-N_TEST], X[-N_TEST:], y[-N_TEST:], class_weight)


def normal_rows(y, n_features, distance, seed=0):
    """Normal clouds, in which each class has its own mean about so far from the others'."""
    rng = np.random.default_rng(seed)
    directions = np.linalg.qr(rng.normal(size=(n_features, y.max() + 1)))[0].T
    return rng.normal(size=(y.size, n_features)) + distance / np.sqrt(2) * directions[y]


def clouds(n_rows, n_features=4, n_classes=2, distance=3):
    y = np.arange(n_rows + N_TEST) % n_classes
    return standardised(normal_rows(y, n_features, distance), y)


def rare_class(n_rows, n_rare):
    y = np.r_[np.arange(n_rows) < n_rare, np.arange(N_TEST) % 2]
    return standardised(normal_rows(y, 8, distance=2.5), y, "balanced")


def fifteen_noisy_classes():
    y = np.arange(300 + N_TEST) % 15
    X = normal_rows(y, 15, distance=6)
    rng = np.random.default_rng(1)
    flipped = rng.permutation(300)[:120]
    y[flipped] = (y[flipped] + rng.integers(1, 15, flipped.size)) % 15
    return standardised(X, y)


def skewed_columns():
    y = np.arange(200 + N_TEST) % 2
    return standardised(np.exp(1.5 * normal_rows(y, 8, distance=3)), y)


KINDS = {
    "rare class": partial(rare_class, 400, 16),
    "fifteen noisy classes": fifteen_noisy_classes,
    "far more columns than rows": partial(clouds, 50, 500, distance=7),
    "skewed columns": skewed_columns,
}


def on_both_sides(name, make, sizes):
    """Problems of these sizes, and of one more."""
    return {
        f"{name}: {size + step}": partial(make, size + step) for size in sizes for step in (0, 1)
    }


# The sizes at which the code takes another route.
COMPACT_ROUTES = {
    **on_both_sides("rows", clouds, [160, 199, 1000, 4000, 7499]),
    **on_both_sides("columns of 240 rows", partial(clouds, 240, distance=4), [63, 80, 240]),
    **on_both_sides("columns of 1,001 rows", partial(clouds, 1001, distance=5), [1000]),
    **on_both_sides("rare rows of 300", partial(rare_class, 300), [60]),
    **on_both_sides("rare rows of 2,000", partial(rare_class, 2000), [150]),
    **on_both_sides("rows with 20 rare ones", partial(rare_class, n_rare=20), [199, 1500]),
    "20 rare rows in 4,000": partial(rare_class, 4000, 20),
}
SOLVER_ROUTES = {
    **on_both_sides("rows", clouds, [100, 400, 599, 1000]),
    **on_both_sides("columns of 80 rows", partial(clouds, 80, distance=4), [63, 79]),
}


@cache
def problem(kind):
    return (KINDS | COMPACT_ROUTES | SOLVER_ROUTES)[kind]()
