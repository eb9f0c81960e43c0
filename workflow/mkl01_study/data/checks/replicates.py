"""Repeated measurements of one sample. On both sides of a split, they flatter every method."""

from collections.abc import Collection

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.preprocessing import Column, Preprocessor
from mkl01_study.data.checks.duplicates import kinds_of_rows, sets_of_copies
from mkl01_study.data.checks.twins import all_twins, lift
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.sampling import class_counts_by_subject
from mkl01_study.data.subjects import connected, only_where

_BLOCK_CELLS = 2_000_000
_LARGE_LIFT = 0.05


class Replicates:
    """Finds a data set's equal rows and near twins. Each result numbers the rows by their set.

    The `ignored` columns may be serial numbers, which would tell any two rows apart.
    """

    def __init__(self, dataset: Dataset, ignored: Collection[str] = ()) -> None:
        self._dataset = dataset
        self._columns = [column for column in dataset.columns if column.name not in ignored]
        self._values = dataset.values
        if dataset.precomputed:  # a test row has values only against the training rows
            n_rows = len(dataset.codes)
            self._values = dataset.values[:, : n_rows - dataset.n_test].reshape(n_rows, -1)
        elif ignored and self._columns:
            self._values = dataset.values[:, [c.name not in ignored for c in dataset.columns]]
        self._columns = self._columns or list(dataset.columns)
        self.equal_rows = kinds_of_rows(self._values)

    def copies(self) -> Ints:
        """Equal rows, unless chance explains them."""
        return sets_of_copies(self._values, self.equal_rows)

    def twins(self, sides: Ints | None = None, rows: Ints | None = None) -> Ints | None:
        """Near twins. Given the `sides` that a split may put rows on, only if they lift a score.

        That score is on `rows`, or on all.
        """
        if self._dataset.precomputed:
            return None
        kinds = self.equal_rows
        distinct = np.unique(kinds, return_index=True)[1]  # in random order, as hashes are
        X = _features(self._columns, self._values, distinct)
        codes = self._dataset.codes[distinct]
        judged = np.arange(distinct.size) if rows is None else np.unique(kinds[rows])
        found = 1.0 if sides is None else lift(X, codes, sides[distinct], judged)
        if not found:
            return None
        sets = connected(*all_twins(X, codes, are_common=found > _LARGE_LIFT), distinct.size)
        # Equal rows without a twin are left to `copies`, and a chain through a class is no set.
        counts = class_counts_by_subject(codes, sets)[1]
        is_set = (counts.sum(axis=1) > 1) & (counts <= counts.sum(axis=0) / 2).all(axis=1)
        return only_where(is_set[sets[kinds]], sets[kinds])


def _features(columns: list[Column], values: Floats, rows: Ints) -> Floats:
    """These rows, standardised and with their gaps, in blocks so as to need no further copy.

    No model learns from this: it decides only which rows stay together.
    """
    step = max(_BLOCK_CELLS // len(columns), 1000)
    preprocessor = Preprocessor.fit(columns, values[rows[:step]])
    X = np.empty((rows.size, preprocessor.sources.size))
    for start in range(0, rows.size, step):
        block = values[rows[start : start + step]]
        is_gap = np.isnan(block)[:, preprocessor.sources]
        X[start : start + step] = np.where(is_gap, np.nan, preprocessor.transform(block))
    return X
