"""Each class's pivots: the rows on which its kernels are approximated, in the order of their use.

Every problem of a class takes the first few of the same list, so that a model stores few rows.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import lapack, solve_triangular

from mkl01.arrays import Array, Floats, Ints

# One kernel between the rows at some positions and those at others, to at least this precision.
KernelValues = Callable[[Ints, Ints, DTypeLike], Array]

_CANDIDATES_PER_PIVOT = 2  # with many more, the pivots would all be outliers


def independent_rows(gram: Floats, tolerance: float) -> tuple[Ints, Floats]:
    """Rows in turn, each the one that the earlier ones explain least, and their Cholesky factor.

    It ends when they explain every diagonal entry to within `tolerance`.
    """
    triangle, order, count, _ = lapack.dpstrf(gram, tol=tolerance, lower=True)
    if gram.diagonal().max(initial=0.0) <= tolerance:
        count = 0  # LAPACK does not hold its first pivot to the tolerance
    return order[:count] - 1, triangle[:count, :count]  # LAPACK counts from 1


class ClassPivots:
    """A list that grows in rounds. Each draws rows at random, and keeps those that add most.

    Parameters
    ----------
    rows, weights : the class's rows, and how much each counts.
    correlations : the mean of the kernels between rows, with ones on its diagonal.
    """

    def __init__(
        self,
        rows: Ints,
        weights: Floats,
        correlations: Callable[[Ints, Ints], Floats],
        tolerance: float,
    ) -> None:
        # In this order, each next row is drawn with a chance in proportion to its weight.
        waits = np.random.default_rng(0).exponential(size=rows.size) / weights
        self._waiting = rows[waits.argsort()]
        self._correlations = correlations
        self._tolerance = tolerance
        self._pivots = rows[:0]
        self._triangle = np.empty((0, 0))
        # Rounds do not depend on what is asked for, or problems would change each other's pivots.
        self._round_size = int(np.sqrt(rows.size)) + 2
        self._n_wanted = 0

    def first(self, count: int) -> Ints:
        """So many pivots, or fewer if they explain all the rows that have been drawn."""
        while self._n_wanted < count and self._waiting.size:
            self._add(self._round_size)
            self._n_wanted += self._round_size
            self._round_size = self._n_wanted
        return self._pivots[:count]

    def _add(self, count: int) -> None:
        drawn, later = np.split(self._waiting, [_CANDIDATES_PER_PIVOT * count])
        values = self._correlations(np.concatenate([self._pivots, drawn]), drawn)
        known, among = np.split(values, [self._pivots.size])
        if self._pivots.size:  # SciPy 1.13 refuses an empty system
            known = solve_triangular(self._triangle, known, lower=True, check_finite=False)
        chosen, corner = independent_rows(among - known.T @ known, self._tolerance)
        # The rows that would have added less may be drawn again, after all others.
        self._waiting = np.concatenate([later, drawn[chosen[count:]]])
        chosen = chosen[:count]
        triangle = np.pad(self._triangle, (0, chosen.size))
        triangle[self._pivots.size :] = np.hstack([known[:, chosen].T, corner[:count, :count]])
        self._triangle = triangle
        self._pivots = np.concatenate([self._pivots, drawn[chosen]])
