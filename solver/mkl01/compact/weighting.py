"""What sample weights and class weights mean to a fit that chooses its own C.

Such a fit takes a weight of 20 for 20 rows' worth of evidence, and would trust the few rows of a
rare class far too much. So weights are scaled to the evidence that the rows really hold, which is
Kish's effective number of rows, (Σw)² / Σw².

Under class weights, one tiny class would bring that number near to nothing for all the others. So
class weights mostly stay out of training, and multiply the odds afterwards. For a model of
probabilities, that is the decision of least cost.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compact.machine import CompactMachine
from mkl01.compact.options import are_few_outside_the_largest_class
from mkl01.tuning.weights import as_counts, as_frequencies, rounded


class Weighting(NamedTuple):
    """Weights that do not depend on the scale of the given ones.

    Attributes
    ----------
    sample_weight : (n_rows,) how many rows' worth of evidence each row holds.
    class_weight : (n_classes,) the factor on each class's rows in training.
    odds_factors : (n_classes,) what each class's probability is multiplied by afterwards.
    """

    sample_weight: Floats
    class_weight: Floats
    odds_factors: Floats


def split_weights(sample_weight: Floats, class_weight: Floats, X: Array, codes: Ints) -> Weighting:
    """Separate the evidence that each row holds from how much its class matters."""
    n_classes = class_weight.size
    counts = as_counts(sample_weight, codes)
    if counts is None and _is_frequency_table(X, codes):
        counts = as_frequencies(sample_weight, codes)
    if counts is None:
        weights = sample_weight / sample_weight.max()
        totals = np.bincount(codes, weights, n_classes)
        squares = np.bincount(codes, weights**2, n_classes)
        # In each class, the weight that is worth one row.
        units = np.divide(squares, totals, out=np.zeros_like(totals), where=totals > 0)
        counts = np.divide(weights, units[codes], out=np.zeros_like(weights), where=weights > 0)
        class_weight = class_weight * units
    counts = rounded(counts)
    factors = class_weight / np.average(class_weight[codes], weights=counts)

    class_sizes = np.bincount(codes[counts > 0], minlength=n_classes).tolist()
    if n_classes == 2 and are_few_outside_the_largest_class(class_sizes):
        # With so few rows of a class, the odds are too unsure to place the boundary by.
        unit = np.average(factors[codes] ** 2, weights=counts)
        return Weighting(counts, rounded(factors / unit), np.ones(2))
    is_used = factors > 0
    return Weighting(counts, is_used.astype(float), np.where(is_used, rounded(factors), 1.0))


def _is_frequency_table(X: Array, codes: Ints) -> bool:
    """Whether no row recurs with its own label, and most recur with another."""
    _, patterns, n_occurrences = np.unique(X, axis=0, return_inverse=True, return_counts=True)
    patterns = patterns.ravel()  # NumPy 2.0.0 returns a column
    if len(set(zip(patterns, codes, strict=True))) < len(X):
        return False
    return bool(np.mean(n_occurrences[patterns] > 1) > 0.5)


def with_odds_times(machine: CompactMachine, factors: Floats) -> CompactMachine:
    """The machine whose probabilities are in proportion to this one's times `factors`."""
    shifts = np.log(factors)
    if machine.intercepts.size == 1:
        shifts = np.diff(shifts)
    return replace(machine, intercepts=machine.intercepts + shifts)
