"""Whether the labels come in runs, in the order of a column."""

import numpy as np

from mkl01.arrays import Array, Ints
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.table.profile import FEW_VALUES

_LEAST_KAPPA = 0.05  # with two equal classes, a neighbour's label is then right in 52.5 % of cases
_STANDARD_ERRORS = 4
_SLOW = 0.4  # a step to the next row, relative to a step to any row of the class
_JUDGED_ROWS = 100_000
_JUDGED_COLUMNS = 50


def neighbours(values: Array, units: Ints, reach: int = 1) -> tuple[Ints, Ints]:
    """The pairs of rows of different `units` that are up to `reach` places apart by `values`."""
    # Rows of one value are shuffled, so that their order in the file counts for nothing.
    order = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(values)))
    order = order[values[order].argsort(kind="stable")]
    first = np.concatenate([order[:-step] for step in range(1, reach + 1)])
    second = np.concatenate([order[step:] for step in range(1, reach + 1)])
    can_be_split = units[first] != units[second]
    return first[can_be_split], second[can_be_split]


def agreement(codes: Ints, first: Ints, second: Ints) -> float:
    """Cohen's kappa of the labels of these pairs of rows, or 0 if it is slight or may be chance."""
    shares = np.bincount(codes[np.r_[first, second]]) / max(2 * first.size, 1)
    by_chance = shares @ shares
    if by_chance in (0, 1):
        return 0.0
    excess = np.mean(codes[first] == codes[second]) - by_chance
    variance = by_chance - 2 * np.sum(shares**3) + by_chance**2  # of one pair, as in the runs test
    kappa = float(excess / (1 - by_chance))
    is_clear = excess > _STANDARD_ERRORS * np.sqrt(variance / first.size)
    return kappa if is_clear and kappa > _LEAST_KAPPA else 0.0


def is_a_series(dataset: Dataset) -> bool:
    """Whether the labels run in the file's own order, while the measurements change slowly."""
    codes, units = dataset.codes, dataset.units
    first, second = neighbours(np.arange(codes.size), units)
    is_same = codes[first] == codes[second]
    is_sorted_by_label = np.count_nonzero(np.diff(codes)) < 2 * len(dataset.classes)
    if dataset.precomputed or is_sorted_by_label or not agreement(codes, first, second):
        return False
    # Rows in a run are compared with each other, and with any rows of their class.
    earlier, later = first[is_same][:_JUDGED_ROWS], second[is_same][:_JUDGED_ROWS]
    shuffled = np.random.default_rng(0).permutation(earlier)
    shuffled = shuffled[codes[shuffled].argsort(kind="stable")]
    ratios = []
    for values in dataset.values.T[:_JUDGED_COLUMNS]:
        steps = np.diff(values)
        is_sorted = not ((steps < 0).any() and (steps > 0).any())
        if np.unique(values[earlier]).size > FEW_VALUES and not is_sorted:
            usual = np.nanmean(np.abs(np.diff(values[shuffled])))
            ratios.append(np.nanmean(np.abs(values[later] - values[earlier])) / usual)
    return bool(ratios and np.median(ratios) < _SLOW)
