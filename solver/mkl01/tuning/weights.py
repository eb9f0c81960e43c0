"""Sample weights for a model that chooses its own C, and so must not depend on their scale."""

import numpy as np

from mkl01.arrays import Floats, Ints

# Weights such as 0.01 and 1 are whole multiples too, but most of their rows do not stand for 100.
_LARGEST_MEAN_COUNT = 5


def as_counts(weights: Floats, codes: Ints) -> Floats | None:
    """How many equal rows each row stands for, or None if the weights are only relative.

    Counts are small whole multiples of the smallest weight. Weights that the class alone decides
    are class weights, whatever their ratio.
    """
    used = weights > 0
    multiples = weights / weights[used].min()
    counts = multiples.round()
    if not np.allclose(multiples, counts, rtol=1e-6) or counts[used].mean() > _LARGEST_MEAN_COUNT:
        return None
    follow_the_class = all(np.ptp(counts[used & (codes == k)]) == 0 for k in np.unique(codes[used]))
    if follow_the_class and counts.max() > 1:
        return None
    return counts


def without_scale(weights: Floats, codes: Ints) -> Floats:
    """The weights as counts, or else with a mean of 1. Any multiple of them gives the same."""
    counts = as_counts(weights, codes)
    if counts is not None:
        return counts
    return rounded(weights / weights[weights > 0].mean())


def rounded(weights: Floats) -> Floats:
    """Without the last digits, which depend on the scale that they had and could tip a choice."""
    return weights.astype(np.float32).astype(float)
