"""Replacing each value by its rank among the training values of its column."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mkl01.arrays import Floats, Ints

N_KNOTS = 9
_BLOCK_CELLS = 50_000


@dataclass(frozen=True)
class Ranking:
    """A broken line for each of some features, from a value to the share of rows below it.

    It is flat beyond the first and the last knot, so no new value can be an outlier.

    Attributes
    ----------
    features : (n_ranked,) their positions.
    knots : (n_ranked, n_knots) training values, in rising order. They repeat if there are few.
    ranks : (n_ranked, n_knots) the share of rows below each knot. Those at it count half.
    """

    features: Ints
    knots: Floats
    ranks: Floats

    @classmethod
    def fit(cls, X: Floats, features: Ints) -> Self:
        """Learn from these features of X, which has no missing values."""
        knots = np.empty((features.size, N_KNOTS))
        ranks = np.empty_like(knots)
        block_size = _BLOCK_CELLS // len(X) + 1
        for start in range(0, features.size, block_size):
            block = slice(start, start + block_size)
            knots[block], ranks[block] = _knots_and_ranks(X.T[features[block]])
        return cls(features, knots, ranks)

    @property
    def slopes(self) -> Floats:
        """Between each knot and the next, shape (n_ranked, n_knots − 1)."""
        widths = np.diff(self.knots)
        return np.divide(np.diff(self.ranks), widths, out=np.zeros_like(widths), where=widths > 0)

    def apply(self, X: Floats) -> None:
        """Replace these features of X by their ranks, in place."""
        knots = self.knots.T.copy()
        slopes = self.slopes.T.copy()
        block_size = _BLOCK_CELLS // X.shape[1] + 1
        for start in range(0, len(X), block_size):
            block = X[start : start + block_size]
            values = block[:, self.features]
            ranks = np.tile(self.ranks[:, 0], (len(block), 1))
            for low, high, slope in zip(knots[:-1], knots[1:], slopes, strict=True):
                ranks += slope * (values.clip(low, high) - low)
            block[:, self.features] = ranks

    def invert(self, X: Floats) -> None:
        """Replace ranks by values that have them, in place."""
        for feature, knots, ranks in zip(self.features, self.knots, self.ranks, strict=True):
            X[:, feature] = np.interp(X[:, feature], ranks, knots)


def _knots_and_ranks(columns: Floats) -> tuple[Floats, Floats]:
    """For `columns` of shape (n_columns, n_rows).

    The first knot is the lowest value, which in counts and abundances is a common zero. The others
    are spread evenly over the remaining distinct values.
    """
    n_rows = columns.shape[1]
    ordered = np.sort(columns, axis=1)
    begins_a_run = np.ones(ordered.shape, bool)  # of equal values
    begins_a_run[:, 1:] = ordered[:, 1:] > ordered[:, :-1]
    # The runs of all columns, one column after another.
    starts = np.flatnonzero(begins_a_run)
    lengths = np.diff(starts, append=ordered.size)
    n_runs = begins_a_run.sum(axis=1)
    first_runs = n_runs.cumsum() - n_runs
    last_runs = first_runs + n_runs - 1
    spread = np.linspace(np.minimum(first_runs + 1, last_runs), last_runs, N_KNOTS - 1, axis=1)
    runs = np.column_stack([first_runs, np.rint(spread)]).astype(np.int64)
    n_below = starts[runs] % n_rows
    return ordered.ravel()[starts[runs]], (n_below + lengths[runs] / 2) / n_rows
