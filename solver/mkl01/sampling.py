"""The one stratified sampler, for the library and the study alike."""

import numpy as np

from mkl01.arrays import Floats, Ints


def stratified_order(strata: Ints, first: int, rng: np.random.Generator) -> Ints:
    """A random order that starts with `first` items of each stratum and then keeps proportions."""
    shuffled = rng.permutation(strata.size)
    shuffled = shuffled[strata[shuffled].argsort(kind="stable")]
    sizes = np.bincount(strata)
    stratum = strata[shuffled]
    rank = np.arange(strata.size) - (sizes.cumsum() - sizes)[stratum]
    # The first few of each stratum get negative turns; the others spread evenly from 0 to 1.
    turn: Floats = np.where(rank < first, rank - first, (rank + 0.5) / sizes[stratum])
    return shuffled[turn.argsort(kind="stable")]


def stratified_sample(codes: Ints, size: int, per_class: int, rng: np.random.Generator) -> Ints:
    """At most `size` sorted positions: `per_class` of each class first, and then in proportion.

    With the same state of `rng`, a larger sample holds all of a smaller one.
    """
    return np.sort(stratified_order(codes, per_class, rng)[:size])


def rows_stood_for(codes: Ints, sample: Ints) -> Floats:
    """How many rows of its class each row of a sample stands for."""
    sampled = codes[sample]
    return np.bincount(codes)[sampled] / np.bincount(sampled)[sampled]
