"""Finding equal rows."""

import numpy as np

from mkl01.arrays import Array, Floats, Ints, Mask

_BLOCK_CELLS = 100_000
_FIRST_COLUMNS = 2


def row_hashes(X: Floats) -> Array:
    """64 bits for each row, equal for equal rows."""
    odd_factors = np.random.default_rng(0).integers(2**63, size=X.shape[1], dtype=np.uint64) * 2 + 1
    hashes = np.empty(len(X), np.uint64)
    step = _BLOCK_CELLS // X.shape[1] + 1
    for start in range(0, len(X), step):
        bits = np.add(X[start : start + step], 0.0, order="C").view(np.uint64)  # −0 becomes 0
        bits ^= bits >> np.uint64(32)  # round numbers differ in their high bits only
        bits *= odd_factors
        bits ^= bits >> np.uint64(29)
        hashes[start : start + step] = bits.sum(axis=1)
    return hashes


def sorted_rows(X: Floats, codes: Ints) -> tuple[Ints, Mask]:
    """The order that sorts the rows by their columns and then by class.

    The second result says which rows, in that order, differ from the one before.
    """
    order = np.arange(len(X))
    is_first = order == 0
    tied = np.arange(len(X))  # the positions in `order` of rows that still equal a neighbour
    # Most rows differ within a few columns, so later ones are read for the ties alone.
    start = 0
    width = _FIRST_COLUMNS
    while tied.size and start <= X.shape[1]:
        rows = order[tied]
        keys = X[rows, start : start + width]
        if start + width > X.shape[1]:
            keys = np.column_stack([keys, codes[rows]])
        # Only the columns that break some tie need sorting.
        differs = np.diff(keys, axis=0) != 0
        breaks_a_tie = differs[~is_first[tied][1:]].any(axis=0)
        tie_numbers = is_first.cumsum()[tied]
        keys = np.column_stack([tie_numbers, keys[:, breaks_a_tie]])

        within = np.lexsort(keys.T[::-1])
        order[tied] = rows[within]
        is_first[tied[1:]] = (np.diff(keys[within], axis=0) != 0).any(axis=1)
        is_last = np.append(is_first[1:], True)
        tied = np.flatnonzero(~(is_first & is_last))
        start += width
        width *= 4
    return order, is_first
