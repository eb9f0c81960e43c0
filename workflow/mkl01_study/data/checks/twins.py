"""Finding twins: rows that lie far nearer to each other than to their other neighbours.

Rows are compared by their standardised features, which are NaN where missing. They must all differ.
"""

from collections.abc import Iterator

import numpy as np

from mkl01.arrays import Floats, Ints, Mask

_MOST_NEIGHBOURS = 30
_BLOCK_CELLS = 8_000_000  # distances that are held at once

_CHANCE = 0.01
_WIDE_GAP = 2  # before a narrower one, twins must also name each other, which rows on a grid do not
_FEWEST_SETS = 4  # in a class, since a class that stands apart is no set of twins
_RADIUS = 1.5
_LEAST_LIFT = 0.015
_STANDARD_ERRORS = 2.5
_NEXT_NEIGHBOURS = 5  # they stand for what a model learns without the twins
_SAMPLED_ROWS = (400, 3000)  # at least and at most
_SAMPLED_DISTANCES = 30_000_000

_WHOLE_SEARCH_ROWS = 10_000  # a longer table is searched in parts
_PART_ROWS = 500
_ROUNDS = 8


def lift(X: Floats, codes: Ints, sides: Ints, rows: Ints) -> float:
    """How much twins raise a score on these rows, or 0 if that is slight or may be chance.

    It is how much more often a row's twin has its label than the next neighbours do, over all rows
    or within a class on average. Twins count only if their `sides` differ.
    """
    n_neighbours = min(_MOST_NEIGHBOURS, len(X) // 4)
    if n_neighbours < 4:  # too few to tell how the distances usually grow
        return 0.0
    n_sampled = np.clip(_SAMPLED_DISTANCES // len(X), *_SAMPLED_ROWS)
    class_sizes = np.bincount(codes[rows])
    # Half of the sample is spread evenly over the classes, so that a rare one is seen.
    chances = 1 / rows.size + 1 / (class_sizes[codes[rows]] * np.count_nonzero(class_sizes))
    is_sampled = np.random.default_rng(0).random(rows.size) < n_sampled * chances / 2
    rows = rows if rows.size <= n_sampled else rows[is_sampled]

    neighbours, distances = _nearest(X, rows, n_neighbours + _NEXT_NEIGHBOURS)
    dimension = _dimension(distances[:, :n_neighbours])
    most = np.bincount(codes)[codes] // _FEWEST_SETS
    is_twin, is_sure = _twins(distances[:, :n_neighbours], dimension, most[rows])
    doubtful = np.flatnonzero(is_twin[:, 0] & ~is_sure)
    others = neighbours[doubtful, 0]
    their_neighbours, their_distances = _nearest(X, others, n_neighbours)
    are_theirs, _ = _twins(their_distances, dimension, most[others])
    own_sets = _set_hashes(rows[doubtful], neighbours[doubtful], is_twin[doubtful])
    is_twin[doubtful[own_sets != _set_hashes(others, their_neighbours, are_theirs)]] = False
    is_parted = is_twin & (sides[neighbours[:, : is_twin.shape[1]]] != sides[rows, None])
    agrees = codes[neighbours] == codes[rows, None]
    after = is_twin.sum(axis=1, keepdims=True) + np.arange(_NEXT_NEIGHBOURS)
    with_twin = agrees[np.arange(rows.size), is_parted.argmax(axis=1)]
    gains = is_parted.any(axis=1) * (with_twin - np.take_along_axis(agrees, after, 1).mean(axis=1))

    balanced = 1 / np.bincount(codes[rows])[codes[rows]]
    found = 0.0
    for weights in (balanced, balanced * class_sizes[codes[rows]]):
        terms = gains * weights / weights.sum()
        if terms.sum() > max(_LEAST_LIFT, _STANDARD_ERRORS * np.linalg.norm(terms)):
            found = max(found, float(terms.sum()))
    return found


def all_twins(X: Floats, codes: Ints, are_common: bool) -> tuple[Ints, Ints]:
    """Pairs of rows that join each row to its twins, whatever their labels."""
    n_neighbours = min(_MOST_NEIGHBOURS, max(len(X) // 4, 2))
    most = np.bincount(codes)[codes] // _FEWEST_SETS
    pairs = np.empty(0, np.int64)  # each as first * n_rows + second
    for parts in _rounds_of_parts(X):
        found = [pairs]
        for part in parts:
            neighbours, distances = _nearest(X[part], np.arange(part.size), n_neighbours)
            is_twin, is_sure = _twins(distances, _dimension(distances), most[part])
            sets = _set_hashes(np.arange(part.size), neighbours, is_twin)
            is_mutual = sets[neighbours[:, :-1]] == sets[:, None]
            is_twin &= is_sure[:, None] | is_mutual
            if are_common and is_twin.any():
                is_twin |= _as_near_as_twins(neighbours, distances, is_twin)
            rows, ranks = np.nonzero(is_twin)
            found.append(part[rows] * len(X) + part[neighbours[rows, ranks]])
        pairs = np.unique(np.concatenate(found))
    return pairs // len(X), pairs % len(X)


def _as_near_as_twins(neighbours: Ints, distances: Floats, is_twin: Mask) -> Mask:
    """Noise hides the gap after many twins, but they are as near and as many as the clear ones."""
    neighbours, distances = neighbours[:, :-1], distances[:, :-1]
    count = int(np.median(is_twin.sum(axis=1)[is_twin[:, 0]]))
    reach = distances[:, count - 1]
    is_mutual = distances <= np.minimum(reach[:, None], reach[neighbours]) * (1 + 1e-6)  # rounding
    is_mutual[:, 0] = True
    return is_mutual & (distances < _RADIUS * np.quantile(distances[is_twin], 0.9))


def _dimension(distances: Floats) -> float:
    """The rows' intrinsic dimension: the number of neighbours grows as distance ** dimension."""
    count = distances.shape[1]
    growth = np.median(np.log(distances[:, -1] / distances[:, count // 2 - 1]))
    return np.log(count / (count // 2)) / max(growth, 1e-9)


def _twins(distances: Floats, dimension: float, most: Ints) -> tuple[Mask, Mask]:
    """Which neighbours of each row come before its least likely gap, and whether that gap is wide.

    A set has at `most` so many rows. In few dimensions, wide gaps are common: among evenly
    scattered rows, a gap g after j neighbours has the chance g ** -(j * dimension).
    """
    gaps = distances[:, 1:] / distances[:, :-1]
    n_before = np.arange(1, distances.shape[1])
    surprises = n_before * dimension * np.log(gaps) * (n_before < most[:, None])
    best = surprises.argmax(axis=1, keepdims=True)
    is_twin = (n_before <= best + 1) & (surprises.max(axis=1, keepdims=True) > -np.log(_CHANCE))
    return is_twin, np.take_along_axis(gaps, best, 1)[:, 0] > _WIDE_GAP


def _set_hashes(rows: Ints, neighbours: Ints, is_twin: Mask) -> Ints:
    """A number for each row together with its twins, which is the same for the same set."""
    return rows**3 + (neighbours[:, : is_twin.shape[1]] ** 3 * is_twin).sum(axis=1)


def _nearest(X: Floats, rows: Ints, count: int) -> tuple[Ints, Floats]:
    """The nearest other rows of each of `rows`, and their distances. Both are (n, count)."""
    neighbours = np.empty((rows.size, count), np.int64)
    squares = np.empty((rows.size, count))
    for block, farness in _squared_distances(X, rows):
        farness[np.arange(len(farness)), rows[block]] = np.inf
        nearest = farness.argpartition(count, axis=1)[:, :count]
        order = np.take_along_axis(farness, nearest, axis=1).argsort(axis=1)
        neighbours[block] = np.take_along_axis(nearest, order, axis=1)
        squares[block] = np.take_along_axis(farness, neighbours[block], axis=1)
    return neighbours, np.sqrt(np.maximum(squares, 1e-12))  # rounding may give 0 or less


def _squared_distances(X: Floats, rows: Ints) -> Iterator[tuple[slice, Floats]]:
    """From each block of `rows` to all rows. Two rows are compared on the columns that both have."""
    n_columns = X.shape[1]
    is_gapped = np.isnan(X).any(axis=0)
    present = 1.0 - np.isnan(X[:, is_gapped])
    X = np.nan_to_num(X) if is_gapped.any() else X
    squares = X[:, is_gapped] ** 2
    norms = np.einsum("ij,ij->i", X, X) - squares.sum(axis=1)  # on the columns without gaps
    step = _BLOCK_CELLS // len(X) + 1
    for start in range(0, rows.size, step):
        own = rows[start : start + step]
        farness = (-2 * X[own]) @ X.T
        farness += norms
        farness += norms[own, None]
        if is_gapped.any():
            farness += squares[own] @ present.T
            farness += present[own] @ squares.T
            # Rows that share few columns may be near by chance, so they count as a little apart.
            unshared = present[own] @ present.T
            np.subtract(is_gapped.sum(), unshared, out=unshared)
            unshared /= n_columns
            farness += unshared
            farness /= 1 - (1 - 0.5 / n_columns) * unshared
        yield slice(start, start + step), farness


def _rounds_of_parts(X: Floats) -> Iterator[Iterator[Ints]]:
    """Several ways to cut the rows into parts. Twins share a part in nearly every one."""
    rows = np.arange(len(X))
    if len(X) <= _WHOLE_SEARCH_ROWS:
        yield iter([rows])
        return
    rng = np.random.default_rng(0)
    filled = np.nan_to_num(X)
    n_cuts = int(np.log2(len(X) / _PART_ROWS))
    for _ in range(_ROUNDS):
        yield _halved(rows, rng.normal(size=(n_cuts, X.shape[1])) @ filled.T)


def _halved(rows: Ints, projections: Floats) -> Iterator[Ints]:
    """The parts that come of cutting the rows at the median of each projection in turn."""
    if not len(projections):
        yield rows
        return
    for half in np.array_split(rows[projections[0, rows].argsort()], 2):
        yield from _halved(half, projections[1:])
