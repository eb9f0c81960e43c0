"""Finding twins: rows that lie far nearer to each other than to their other neighbours.

Rows are compared by their standardised features, and must all differ.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints

_MOST_NEIGHBOURS = 30
_BLOCK_CELLS = 8_000_000  # distances that are held at once

# How many times as far the next neighbour must be. A false alarm is worse than a few rows that
# are kept together without need, so grouping asks for less.
_GAP_TO_WARN = 2
_GAP_TO_GROUP = 1.5
_CHANCE = 0.01
_SAMPLED_ROWS = (300, 2000)  # at least and at most
_SAMPLED_DISTANCES = 20_000_000

_WHOLE_SEARCH_ROWS = 10_000  # a longer table is searched in parts
_PART_ROWS = 500
_ROUNDS = 8


class Sample(NamedTuple):
    """The rows of a sample that have a twin with their label, and the size of that sample."""

    rows: Ints
    twins: Ints
    n_sampled: int


def sample_of_twins(X: Floats, codes: Ints) -> Sample:
    """Look for the twins of a sample of the rows, in a time that grows linearly with the table."""
    n_sampled = np.clip(_SAMPLED_DISTANCES // len(X), *_SAMPLED_ROWS)
    rows = np.random.default_rng(0).permutation(len(X))[:n_sampled]
    n_neighbours = _n_neighbours(codes)
    if n_neighbours < 4:  # too few to tell how the distances usually grow
        return Sample(rows[:0], rows[:0], rows.size)
    neighbours, distances = _nearest(X, rows, n_neighbours)
    gaps = distances[:, 1:] / distances[:, :-1]  # column j follows j + 1 neighbours

    # In few dimensions, wide gaps are common. Among evenly scattered rows, a gap g after j
    # neighbours has the chance g ** -(j * dimension), and j grows as distance ** dimension.
    half = n_neighbours // 2
    growth = np.median(np.log(distances[:, -1] / distances[:, half - 1]))
    dimension = np.log(n_neighbours / half) / max(growth, 1e-9)
    log_chances = -np.arange(1, n_neighbours) * dimension * np.log(gaps)

    have_its_label = np.logical_and.accumulate(codes[neighbours] == codes[rows, None], axis=1)
    ends_twins = (gaps > _GAP_TO_WARN) & (log_chances < np.log(_CHANCE)) & have_its_label[:, :-1]
    has_twin = ends_twins.any(axis=1)
    return Sample(rows[has_twin], neighbours[has_twin, 0], rows.size)


def all_twins(X: Floats, codes: Ints) -> tuple[Ints, Ints]:
    """Pairs of rows that join each row to its twins, whatever their labels."""
    n_neighbours = _n_neighbours(codes)
    pairs = np.empty(0, np.int64)  # each as first * n_rows + second
    for parts in _rounds_of_parts(X):
        found = [pairs]
        for part in parts:
            neighbours, distances = _nearest(X[part], np.arange(part.size), n_neighbours)
            is_gap = distances[:, 1:] > _GAP_TO_GROUP * distances[:, :-1]
            is_before_a_gap = np.logical_or.accumulate(is_gap[:, ::-1], axis=1)[:, ::-1]
            rows, ranks = np.nonzero(is_before_a_gap)
            found.append(part[rows] * len(X) + part[neighbours[rows, ranks]])
        pairs = np.unique(np.concatenate(found))
    return pairs // len(X), pairs % len(X)


def _n_neighbours(codes: Ints) -> int:
    """Well below the size of a class, since a class that stands apart is no set of twins."""
    return min(_MOST_NEIGHBOURS, codes.size // (2 * np.unique(codes).size))


def _nearest(X: Floats, rows: Ints, count: int) -> tuple[Ints, Floats]:
    """The nearest other rows of each of `rows`, and their distances. Both are (n, count)."""
    half_norms = np.einsum("ij,ij->i", X, X) / 2
    neighbours = np.empty((rows.size, count), np.int64)
    half_squares = np.empty((rows.size, count))
    step = _BLOCK_CELLS // len(X) + 1
    for start in range(0, rows.size, step):
        block = slice(start, start + step)
        farness = -X[rows[block]] @ X.T
        farness += half_norms
        farness[np.arange(len(farness)), rows[block]] = np.inf
        nearest = farness.argpartition(count, axis=1)[:, :count]
        order = np.take_along_axis(farness, nearest, axis=1).argsort(axis=1)
        neighbours[block] = np.take_along_axis(nearest, order, axis=1)
        half_squares[block] = np.take_along_axis(farness, neighbours[block], axis=1)
    half_squares += half_norms[rows, None]
    return neighbours, np.sqrt(2 * np.maximum(half_squares, 1e-12))  # rounding may give 0 or less


def _rounds_of_parts(X: Floats) -> Iterator[Iterator[Ints]]:
    """Several ways to cut the rows into parts. Twins share a part in nearly every one."""
    rows = np.arange(len(X))
    if len(X) <= _WHOLE_SEARCH_ROWS:
        yield iter([rows])
        return
    rng = np.random.default_rng(0)
    n_cuts = int(np.log2(len(X) / _PART_ROWS))
    for _ in range(_ROUNDS):
        yield _halved(rows, rng.normal(size=(n_cuts, X.shape[1])) @ X.T)


def _halved(rows: Ints, projections: Floats) -> Iterator[Ints]:
    """The parts that come of cutting the rows at the median of each projection in turn."""
    if not len(projections):
        yield rows
        return
    for half in np.array_split(rows[projections[0, rows].argsort()], 2):
        yield from _halved(half, projections[1:])
