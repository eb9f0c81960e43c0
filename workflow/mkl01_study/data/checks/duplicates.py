"""Rows that appear more than once. On both sides of a split, they flatter every method."""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.solvers.distinct import row_hashes
from mkl01_study.data.subjects import only_where

_LARGEST_SET = 0.1  # of the rows. A commoner row is a usual case, and will come again.
_TIMES_CHANCE = 3


def kinds_of_rows(values: Floats) -> Ints:
    """A number for each row, which equal rows share."""
    return np.unique(row_hashes(values), return_inverse=True)[1]


def sets_of_copies(values: Floats, kinds: Ints) -> Ints:
    """The `kinds_of_rows`, but with a number of its own for a row that equals others by chance.

    New rows will equal such a row just as often, so it raises no score.
    """
    sizes = np.bincount(kinds)
    is_usual_kind = sizes > max(_LARGEST_SET * kinds.size, 5)
    is_usual = is_usual_kind[kinds]
    if sizes.size == kinds.size or _are_chance(values[~is_usual], sizes[~is_usual_kind]):
        return np.arange(kinds.size)
    return only_where(~is_usual, kinds)


def _are_chance(values: Floats, sizes: Ints) -> bool:
    """Whether about as many rows are equal if each takes half of its columns from another row."""
    if sizes.size <= len(values) / 10:  # the table lists few cases over and over
        return True
    half = values.shape[1] // 2
    others = np.random.default_rng(0).permutation(len(values))
    by_chance = np.bincount(
        kinds_of_rows(np.column_stack([values[:, :half], values[others, half:]]))
    )
    has_few_pairs = sizes @ (sizes - 1) < _TIMES_CHANCE * (by_chance @ (by_chance - 1))
    # A table that is listed twice has next to no row that stands alone.
    is_listed_twice = np.sum(by_chance == 1) > max(20 * np.sum(sizes == 1), len(values) / 10)
    return bool(has_few_pairs and not is_listed_twice)
