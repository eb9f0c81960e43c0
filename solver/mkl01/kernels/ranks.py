"""What the ADMM's `rank` asks for: when kernels stay exact, and how large their factors may grow.

A rank is None for exact kernels, a whole number for that many pivots a kernel, or "auto".
"""

import math

Rank = int | str | None

MOST_EXACT_ROWS = 300  # up to here "auto" keeps the exact kernels

# Beyond that, a factor grows until it misses no more than this share of its kernel's diagonal,
AUTO_ERROR = 0.005
# or until it reaches one of these limits, which keep time and memory linear in the rows.
_MOST_PIVOTS = 1000
_PIVOTS_PER_ROOT_OF_ROWS = 10
_MOST_PIVOTS_OF_ALL_KERNELS = 1200
_LEAST_PIVOTS = 16  # for each kernel, however many there are


def is_exact(rank: Rank, n_rows: int) -> bool:
    """Whether the kernels of so many rows are used as they are."""
    if rank is None:
        return True
    return n_rows <= (MOST_EXACT_ROWS if rank == "auto" else int(rank))


def most_pivots(rank: int | str, n_rows: int, n_kernels: int) -> tuple[int, int]:
    """The most pivots of one kernel, and the most of all kernels together."""
    if rank != "auto":
        each = min(int(rank), n_rows)
        return each, each * n_kernels
    each = min(_MOST_PIVOTS, round(_PIVOTS_PER_ROOT_OF_ROWS * math.sqrt(n_rows)), n_rows)
    together = max(_MOST_PIVOTS_OF_ALL_KERNELS, _LEAST_PIVOTS * n_kernels)
    return each, min(together, each * n_kernels)
