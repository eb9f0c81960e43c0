"""Which rows lie in the midst of the data. The continuation and the compact model both ask.

Centres are spatial medians, because a few very far rows would carry a mean away with them.
"""

from collections.abc import Callable

import numpy as np

from mkl01.arrays import Floats

CENTRAL_SHARE = 0.75  # of all rows, by weight
_MEDIAN_STEPS = 8


def spatial_median(
    weights: Floats, squared_distances_to: Callable[[Floats], Floats], largest_square: float
) -> Floats:
    """The point of least total distance to some weighted rows, by Weiszfeld's iteration.

    A point is given as each row's share in it, so the rows may lie in a kernel's space.
    `largest_square` is the largest squared norm of a row.
    """
    least = 1e-12 * largest_square + 1e-300  # the point may fall on a row
    shares = weights / weights.sum()
    for _ in range(_MEDIAN_STEPS):
        shares = weights / np.sqrt(np.maximum(squared_distances_to(shares), least))
        shares /= shares.sum()
    return shares


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """The lowest value that has this share of the weight at or below it."""
    order = values.argsort(kind="stable")
    return float(values[order[np.cumsum(weights[order]).searchsorted(share * weights.sum())]])
