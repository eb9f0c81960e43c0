"""Splits in time, for `splits.py`: earlier rows to train on, and the next period to score on."""

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01_study.data.dataset import Dataset

Period = tuple[float, float]  # from its first time, up to but without the second

_SHARE_SCORED = 0.3  # of the subjects that have rows both before a period and within it


def last_periods(times: Floats, n_periods: int, n_rows_each: int | None = None) -> list[Period]:
    """The periods that scikit-learn's `TimeSeriesSplit` tests on, earliest first.

    Each start moves to the nearest change of time, so that rows of one time stay together. Where
    many rows share a time, there are therefore fewer periods.
    """
    from sklearn.model_selection import TimeSeriesSplit  # slow to import, and seldom needed

    times = times[~np.isnan(times)]  # a row without a time is in no split
    distinct, counts = np.unique(times, return_counts=True)
    if distinct.size < 2:
        return []
    rows_before = counts.cumsum()[:-1]  # of each time but the first
    # The splitter makes at least two periods, so a single one is cut here.
    cuts = [times.size - (n_rows_each or times.size // 2)]
    if n_periods > 1:
        splitter = TimeSeriesSplit(min(n_periods, times.size - 1), test_size=n_rows_each)
        cuts = [later[0] for _, later in splitter.split(times)]
    starts = sorted({float(distinct[1 + np.abs(rows_before - cut).argmin()]) for cut in cuts})
    return list(zip(starts, [*starts[1:], np.inf], strict=True))


def split_at(dataset: Dataset, period: Period, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The rows before a period, and those within it.

    A subject with rows in both loses one kind. Some such subjects, and at least one, lose their
    earlier rows. The others lose those within the period.
    """
    assert dataset.times is not None
    start, end = period
    is_earlier = dataset.times < start
    is_within = (start <= dataset.times) & (dataset.times < end)
    if dataset.subjects is not None:
        subjects = dataset.subjects
        in_both = rng.permutation(np.intersect1d(subjects[is_earlier], subjects[is_within]))
        n_scored = max(1, round(_SHARE_SCORED * in_both.size))
        is_scored: Mask = np.isin(subjects, in_both[:n_scored])
        is_earlier &= ~is_scored
        is_within &= ~np.isin(subjects, in_both[n_scored:])
    return np.flatnonzero(is_earlier), np.flatnonzero(is_within)
