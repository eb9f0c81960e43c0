"""Sample weights for a model that chooses its own C, and so must not depend on their scale."""

import math
from fractions import Fraction

import numpy as np

from mkl01.arrays import Floats, Ints

# Weights such as 0.01 and 1 are whole multiples too, but most of their rows do not stand for 100.
_LARGEST_MEAN_COUNT = 5
_LARGEST_LEAST_COUNT = 10**6  # in a frequency table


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
    if _follow_the_class(counts, codes) and counts.max() > 1:
        return None
    return counts


def as_frequencies(weights: Floats, codes: Ints) -> Floats | None:
    """The smallest whole numbers with the ratios of the weights, if there are any."""
    if _follow_the_class(weights, codes):
        return None
    multiples = weights / weights[weights > 0].min()
    least_count = 1
    for multiple in np.unique(multiples):
        fraction = Fraction(multiple).limit_denominator(_LARGEST_LEAST_COUNT)
        least_count = math.lcm(least_count, fraction.denominator)
        if least_count > _LARGEST_LEAST_COUNT:
            return None
    return (least_count * multiples).round()


def _follow_the_class(weights: Floats, codes: Ints) -> bool:
    used = weights > 0
    return all(np.ptp(weights[used & (codes == k)]) == 0 for k in np.unique(codes[used]))


def without_scale(weights: Floats, codes: Ints) -> Floats:
    """The weights as counts, or else with a mean of 1. Any multiple of them gives the same."""
    counts = as_counts(weights, codes)
    if counts is not None:
        return counts
    return rounded(weights / weights[weights > 0].mean())


def rounded(weights: Floats) -> Floats:
    """Without the last digits, which depend on the scale that they had and could tip a choice."""
    return weights.astype(np.float32).astype(float)
