"""Subsets of the rows that are likely to be free of outliers, found in the kernel's space.

Under an unbounded kernel, a far cluster of mislabelled rows turns any convex fit towards itself,
and then no longer looks like outliers. A fit to a subset without the cluster contradicts it.
"""

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.compiled.rows import add_product
from mkl01.kernels.grams import Grams
from mkl01.solvers.central import CENTRAL_SHARE, spatial_median, weighted_quantile

_CLASS_SHARE = 0.7  # of each class, when classes are trimmed one by one
_ANCHORS_PER_CLASS = 128


def unbounded_kernels(grams: Grams) -> Mask:
    """Which kernels give some rows a larger norm than others, so that a far row can pull harder.

    A Gaussian, a Laplacian or any kernel of unit diagonal puts all rows on one sphere.
    """
    return np.ptp(grams.diagonals, axis=1) > 0.01 * grams.diagonals.max(axis=1)


def trimmed_subsets(grams: Grams, y: Floats, weights: Floats) -> list[Mask]:
    """Three subsets, each of which leaves out a kind of cluster that the others can miss.

    They are for a cluster that is a small part of its class, for one beyond either class, and for
    one on the other class's side. Both classes must have rows, and some kernel must be unbounded.
    """
    space = _Space(grams, y, weights)
    positive = y > 0
    everyone = np.ones(y.size, bool)

    # Each class without the rows that are far from its own centre.
    to_positive = space.squared_distances_to_median(positive)
    to_negative = space.squared_distances_to_median(~positive)
    class_cores = _lowest(to_positive, weights, positive, _CLASS_SHARE)
    class_cores |= _lowest(to_negative, weights, ~positive, _CLASS_SHARE)

    # The rows that are nearer to their own class's centre than to the other's.
    on_own_side = (to_positive < to_negative) == positive

    # All rows without both ends of the line through the centres. These centres ignore the rows
    # far from all others, since a cluster can be the larger part of a small class.
    core = _lowest(space.squared_distances_to_median(everyone), weights, everyone, CENTRAL_SHARE)
    along_line = space.squared_distances_to_median(~positive, core)
    along_line -= space.squared_distances_to_median(positive, core)
    off_centre = np.abs(along_line - weighted_quantile(along_line, weights, 0.5))
    middle = _lowest(off_centre, weights, everyone, CENTRAL_SHARE)
    return [class_cores, middle, on_own_side]


class _Space:
    """Distances in the space of the unbounded kernels' sum.

    Centres are combinations of a fixed sample of rows, the anchors, so the cost is linear in rows.
    """

    def __init__(self, grams: Grams, y: Floats, weights: Floats) -> None:
        shares = np.zeros(y.size)
        for rows in (np.flatnonzero(y > 0), np.flatnonzero(y < 0)):
            drawn = rows[_systematic_sample(weights[rows], _ANCHORS_PER_CLASS)]
            np.add.at(shares, drawn, weights[rows].sum() / drawn.size)
        self._anchors = np.flatnonzero(shares)
        self._anchor_weights = shares[self._anchors]

        d = unbounded_kernels(grams).astype(float)
        self._diagonal = d @ grams.diagonals
        mixture = grams.mixture(d, slots=self._anchors.size)
        # The product asks for the anchors' rows in turn, which fills the cache in that order.
        add_product(grams.source, mixture, shares, np.zeros(y.size))
        self._anchor_rows = mixture.rows  # (n_anchors, m)
        self._anchor_gram = mixture.rows[:, self._anchors]

    def squared_distances_to_median(self, members: Mask, preferred: Mask | None = None) -> Floats:
        """From every row to the spatial median of `members`, or of the preferred ones if any."""
        used = members[self._anchors]
        if preferred is not None and (used & preferred[self._anchors]).any():
            used &= preferred[self._anchors]
        weights = np.where(used, self._anchor_weights, 0.0)
        diagonal = self._diagonal[self._anchors]

        def squared_distances_to(shares: Floats) -> Floats:
            products = self._anchor_gram @ shares
            return diagonal - 2 * products + shares @ products

        centre = spatial_median(weights, squared_distances_to, self._diagonal.max())
        products = centre @ self._anchor_rows
        return self._diagonal - 2 * products + centre @ products[self._anchors]


def _systematic_sample(weights: Floats, size: int) -> Ints:
    """`size` positions at even steps through the total weight. Heavy ones come several times."""
    steps = (np.arange(size) + 0.5) * weights.sum() / size
    return np.cumsum(weights).searchsorted(steps)


def _lowest(values: Floats, weights: Floats, members: Mask, share: float) -> Mask:
    """That share of `members`, by weight, which has the lowest values."""
    return members & (values <= weighted_quantile(values[members], weights[members], share))
