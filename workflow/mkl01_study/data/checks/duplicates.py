"""Rows that appear more than once. On both sides of a split, they flatter every method."""

from dataclasses import replace

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.plurals import counted
from mkl01.solvers.distinct import row_hashes
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.subjects import with_rows_together
from mkl01_study.errors import option

_DISCRETE_VALUES = 20  # a column with at most this many values is discrete
_JUDGED_COLUMNS = 200


def check_duplicates(dataset: Dataset, group_them: bool) -> Dataset:
    """Group equal rows if asked to; otherwise warn if chance does not explain them."""
    n_rows = len(dataset.codes)
    values = dataset.values.reshape(n_rows, -1)
    distinct, row_kinds = np.unique(row_hashes(values), return_inverse=True)
    n_duplicates = n_rows - distinct.size
    if group_them:
        note = (
            f"Within the training file, found {counted(n_duplicates, 'duplicate row')}. Equal rows "
            "stay on one side of every split."
        )
        return replace(with_rows_together(dataset, row_kinds), notes=(*dataset.notes, note))
    if dataset.subjects is not None:  # duplicates within a subject never straddle a split
        n_duplicates = np.unique(row_kinds * n_rows + dataset.subjects).size - distinct.size
    if n_duplicates < max(5, 0.05 * n_rows) or _is_chance(values, row_kinds, n_duplicates):
        return dataset
    warning = (
        f"{n_duplicates:,} of {n_rows:,} rows are duplicates of another row, more than discrete "
        "columns explain. Copies on both sides of a split make scores too high; "
        f"{option('group_duplicates')} keeps them together."
    )
    return replace(dataset, warnings=(*dataset.warnings, warning))


def _is_chance(values: Floats, row_kinds: Ints, n_duplicates: int) -> bool:
    """Whether the same columns, shuffled, would give about as many duplicates."""
    values = values[:, :_JUDGED_COLUMNS]
    n_rows = len(values)
    rng = np.random.default_rng(0)

    def kind_sizes(is_shuffled: Array) -> Ints:
        shuffled = values.copy()
        for position in np.flatnonzero(is_shuffled):
            shuffled[:, position] = rng.permutation(values[:, position])
        return np.unique(row_hashes(shuffled), return_counts=True)[1]

    # Discrete columns stay together, as their correlation is a fair cause of duplicates.
    is_continuous = np.array([np.unique(column).size > _DISCRETE_VALUES for column in values.T])
    if n_duplicates > 2 * (n_rows - kind_sizes(is_continuous).size):
        return False
    # A table that is listed twice has next to no row that stands alone.
    n_alone = int(np.count_nonzero(np.bincount(row_kinds) == 1))
    n_alone_by_chance = np.count_nonzero(kind_sizes(np.ones_like(is_continuous)) == 1)
    return bool(n_alone_by_chance <= max(20 * n_alone, 0.1 * n_rows))
