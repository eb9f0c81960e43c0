"""Equal rows and near twins. On both sides of a split, they flatter every method."""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.preprocessing import Preprocessor
from mkl01.solvers.distinct import row_hashes
from mkl01_study.data.checks.twins import FEWEST_ROWS, all_twins, lift
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.sampling import class_counts_by_subject
from mkl01_study.data.subjects import connected, only_where

_BLOCK_CELLS = 2_000_000
_LARGE_LIFT = 0.05
_TIMES_CHANCE = 3


class Replicates:
    """Finds a data set's equal rows and near twins. Each result gives each row its set's number."""

    def __init__(self, dataset: Dataset, reading: Reading) -> None:
        self._dataset = dataset
        # An unsure column may be a serial number, which would tell any two rows apart.
        is_compared = ~np.isin(reading.features, reading.unsure)
        self._columns = dataset.columns
        self._values = dataset.values
        if dataset.precomputed:  # a test row has values only against the training rows
            n_rows = len(dataset.codes)
            self._values = dataset.values[:, : n_rows - dataset.n_test].reshape(n_rows, -1)
        elif is_compared.any() and not is_compared.all():
            self._columns = tuple(dataset.columns[k] for k in np.flatnonzero(is_compared))
            self._values = dataset.values[:, is_compared]
        self.equal_rows = np.unique(row_hashes(self._values), return_inverse=True)[1]

    def copies(self) -> Ints:
        """The equal rows that chance does not explain. New rows would equal the others as often."""
        kinds = self.equal_rows
        # A row that makes up a tenth of the table is a usual case.
        is_rare = np.bincount(kinds)[kinds] <= max(kinds.size / 10, 5)
        sizes = np.unique(kinds[is_rare], return_counts=True)[1]
        are_copies = sizes.size < is_rare.sum() and not _are_chance(self._values[is_rare], sizes)
        return only_where(is_rare & are_copies, kinds)

    def twins(self, sides: Ints | None = None, first_scored: int = 0) -> Ints:
        """The near twins. Given the `sides` that rows may go to, only if they lift the score."""
        kinds = self.equal_rows
        distinct = np.unique(kinds, return_index=True)[1]  # in random order, as hashes are
        if self._dataset.precomputed or distinct.size < FEWEST_ROWS:
            return np.arange(kinds.size)
        X = self._features(distinct)
        codes = self._dataset.codes[distinct]
        scored = np.unique(kinds[first_scored:])
        found = 1.0 if sides is None else lift(X, codes, sides[distinct], scored)
        if not found:
            return np.arange(kinds.size)
        for are_common in dict.fromkeys([found > _LARGE_LIFT, False]):
            sets = connected(*all_twins(X, codes, are_common), distinct.size)
            counts = class_counts_by_subject(codes, sets)[1]
            is_chain = (counts > counts.sum(axis=0) / 2).any(axis=1)  # through most of a class
            if counts[is_chain].sum() < distinct.size / 10:
                break
        is_set = (counts.sum(axis=1) > 1) & ~is_chain  # equal rows alone are left to `copies`
        return only_where(is_set[sets[kinds]], sets[kinds])

    def _features(self, rows: Ints) -> Floats:
        """These rows, standardised and with their gaps, in blocks so as to need no further copy.

        No model learns from this: it decides only which rows stay together.
        """
        step = max(_BLOCK_CELLS // len(self._columns), 1000)
        preprocessor = Preprocessor.fit(self._columns, self._values[rows[:step]])
        X = np.empty((rows.size, preprocessor.sources.size))
        for start in range(0, rows.size, step):
            block = self._values[rows[start : start + step]]
            is_gap = np.isnan(block)[:, preprocessor.sources]
            X[start : start + step] = np.where(is_gap, np.nan, preprocessor.transform(block))
        return X


def _are_chance(values: Floats, sizes: Ints) -> bool:
    """Whether about as many rows are equal if each takes half of its columns from another row."""
    if sizes.size <= len(values) / 10:  # the table lists a few cases over and over
        return True
    half = values.shape[1] // 2
    mixed = np.column_stack(
        [values[:, :half], np.random.default_rng(0).permutation(values[:, half:])]
    )
    by_chance = np.unique(row_hashes(mixed), return_counts=True)[1]
    has_few_pairs = sizes @ (sizes - 1) < _TIMES_CHANCE * (by_chance @ (by_chance - 1))
    # A table that is listed twice has next to no row that stands alone.
    is_listed_twice = np.sum(by_chance == 1) > max(20 * np.sum(sizes == 1), len(values) / 10)
    return bool(has_few_pairs and not is_listed_twice)
