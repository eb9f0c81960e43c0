"""What the ADMM's `rank` asks for: when kernels stay exact, and how large their factors may grow.

A rank is None for exact kernels, a whole number for that many pivots a kernel, or "auto". It counts
the pivots of one binary problem.
"""

import math
from collections.abc import Sequence
from statistics import geometric_mean

Rank = int | str | None

MOST_EXACT_ROWS = 300  # up to here "auto" keeps the exact kernels

# Beyond that, a problem's rank is a multiple of the root of its classes' rows: its level.
HIGHEST_LEVEL = 15
_MANY_ROWS = 7500  # from here on it starts at 1, and a smaller table can afford to start higher
_USUAL_GAIN = 0.004  # a level whose later half saves this share of errors is high enough
_LEAST_GROWTH = 1.4
# These limits keep time and memory linear in the rows. More columns leave more space to cover.
_MOST_PIVOTS = 5000
_PIVOTS_PER_COLUMN = 40
_PIVOTS_FOR_ANY_COLUMNS = 700
_MOST_VALUES = 7e8  # in the factors of one problem

_KERNELS_AT_FULL_RANK = 3  # all kernels together get as many pivots as this many would
_LEAST_PIVOTS = 16  # for each kernel, however many there are


def is_exact(rank: Rank, n_rows: int) -> bool:
    """Whether the kernels of so many rows are used as they are."""
    if rank is None:
        return True
    return n_rows <= (MOST_EXACT_ROWS if rank == "auto" else int(rank))


def first_level(n_rows: int) -> float:
    """The level to try first on a table of this size."""
    return min(max(_MANY_ROWS / n_rows, 1) ** 2.5, HIGHEST_LEVEL)


def next_level(level: float, gain: float, first: float) -> float:
    """The level grows with what it has gained, or stays. One above the `first` must gain more."""
    growth = gain / (_USUAL_GAIN * min(level / first, 2))
    if growth < _LEAST_GROWTH:
        return level
    higher = level * min(max(growth, 2), 3)
    return higher if 2 * higher < HIGHEST_LEVEL else HIGHEST_LEVEL  # which needs no trial


def rank_at(level: float, rank: Rank, class_sizes: Sequence[float], n_features: float) -> int:
    """The pivots of one kernel in a problem with these classes."""
    n_rows = round(sum(class_sizes))
    if rank != "auto":
        return min(int(rank or n_rows), n_rows)
    # Beside a rare class, a large one needs fewer pivots than beside its like.
    wanted = level * len(class_sizes) * math.sqrt(geometric_mean(class_sizes))
    for_columns = max(_PIVOTS_PER_COLUMN * n_features, _PIVOTS_FOR_ANY_COLUMNS)
    return math.ceil(min(wanted, for_columns, _MOST_PIVOTS, _MOST_VALUES / n_rows, n_rows))


def most_columns(rank: Rank, each: int, n_rows: int, n_kernels: int) -> int:
    """The most pivots of all kernels together, if one may have `each`."""
    if rank != "auto":
        return each * n_kernels
    together = max(min(_KERNELS_AT_FULL_RANK * each, n_rows, int(_MOST_VALUES / n_rows)), each)
    return min(max(together, _LEAST_PIVOTS * n_kernels), each * n_kernels)
