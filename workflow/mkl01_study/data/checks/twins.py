"""Finding twins: rows that lie far nearer to each other than to their other neighbours.

Rows are compared by their standardised features, which are NaN where missing. They must all differ.
"""

from collections.abc import Iterator

import numpy as np

from mkl01.arrays import Floats, Ints, Mask

FEWEST_ROWS = 16  # fewer do not show how the distances usually grow
_MOST_TWINS = 30
_BLOCK_ROWS = 1000

_CHANCE = 0.01
_WIDE_GAP = 2  # before a narrower one, twins must also name each other, which rows on a grid do not
_FEWEST_SETS = 4  # in a class, since a class that stands apart is no set of twins
_RADIUS = 1.5  # times the distance within which nine in ten clear twins lie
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
    n_sampled = np.clip(_SAMPLED_DISTANCES // len(X), *_SAMPLED_ROWS)
    class_sizes = np.bincount(codes[rows])
    # Half of the sample is spread evenly over the classes, so that a rare one is seen.
    chances = 1 / rows.size + 1 / (class_sizes[codes[rows]] * np.count_nonzero(class_sizes))
    is_sampled = np.random.default_rng(0).random(rows.size) < n_sampled * chances / 2
    rows = rows if rows.size <= n_sampled else rows[is_sampled]

    neighbours, _, is_twin = _twins(X, np.bincount(codes)[codes], rows)
    is_parted = is_twin & (sides[neighbours] != sides[rows, None])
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
    class_sizes = np.bincount(codes)[codes]
    pairs = np.empty(0, np.int64)  # each as first * n_rows + second
    for parts in _rounds_of_parts(X):
        found = [pairs]
        for part in parts:
            neighbours, distances, is_twin = _twins(
                X[part], class_sizes[part], np.arange(part.size)
            )
            if are_common and is_twin.any():
                is_twin |= _twins_without_a_gap(neighbours, distances, is_twin)
            rows, ranks = np.nonzero(is_twin)
            found.append(part[rows] * len(X) + part[neighbours[rows, ranks]])
        pairs = np.unique(np.concatenate(found))
    return pairs // len(X), pairs % len(X)


def _twins_without_a_gap(neighbours: Ints, distances: Floats, is_twin: Mask) -> Mask:
    """Noise hides the gap after many twins, but they are as near as the clear ones."""
    usual_count = int(np.median(is_twin.sum(axis=1)[is_twin[:, 0]]))
    is_near = distances < _RADIUS * np.quantile(distances[is_twin], 0.9)
    # Halfway between the last of each neighbour's own twins and the row after it.
    their_reach = distances[neighbours, usual_count - 1 : usual_count + 1].mean(axis=2)
    is_mutual = distances < their_reach
    is_mutual[:, 0] = True
    is_mutual[:, usual_count:] = False
    return is_near & is_mutual


def _twins(X: Floats, class_sizes: Ints, rows: Ints) -> tuple[Ints, Floats, Mask]:
    """The nearest neighbours of these rows, their distances, and which of them are twins."""
    count = min(_MOST_TWINS, len(X) // 4)
    neighbours, distances = _nearest(X, rows, count + _NEXT_NEIGHBOURS)
    # Among evenly scattered rows, the number j of neighbours grows as distance ** dimension, and
    # a gap g after j of them has the chance g ** -(j * dimension).
    growth = np.median(np.log(distances[:, count - 1] / distances[:, count // 2 - 1]))
    dimension = np.log(count / (count // 2)) / max(growth, 1e-9)
    j = np.arange(1, count + _NEXT_NEIGHBOURS + 1)

    def before_least_likely_gap(rows: Ints, distances: Floats) -> Mask:
        surprises = j * dimension * np.diff(np.log(distances), append=0)
        surprises *= j < np.minimum(class_sizes[rows, None] // _FEWEST_SETS, count)
        is_unlikely = surprises.max(axis=1, keepdims=True) > -np.log(_CHANCE)
        return is_unlikely & (j <= surprises.argmax(axis=1, keepdims=True) + 1)

    is_twin = before_least_likely_gap(rows, distances)
    farthest = np.where(is_twin, distances, 0).max(axis=1)
    doubtful = np.flatnonzero(
        np.where(is_twin, np.inf, distances).min(axis=1) < _WIDE_GAP * farthest
    )
    others = neighbours[doubtful, is_twin[doubtful].sum(axis=1) - 1]  # the farthest twins
    if rows.size == len(X):  # all rows' neighbours are known already
        theirs, their_distances = neighbours[others], distances[others]
    else:
        theirs, their_distances = _nearest(X, others, j.size)
    # Two sets are the same if the cubes of their rows' numbers have one sum.
    own_sets = rows[doubtful] ** 3 + (neighbours**3 * is_twin)[doubtful].sum(axis=1)
    their_sets = others**3 + (theirs**3 * before_least_likely_gap(others, their_distances)).sum(
        axis=1
    )
    is_twin[doubtful[own_sets != their_sets]] = False
    return neighbours, distances, is_twin


def _nearest(X: Floats, rows: Ints, count: int) -> tuple[Ints, Floats]:
    """The nearest other rows of each of `rows`, and their distances. Both are (n, count)."""
    own = X[rows]
    neighbours: Ints = np.zeros((rows.size, count), np.int64)
    squares: Floats = np.full((rows.size, count), np.inf)
    for start in range(0, len(X) if rows.size else 0, _BLOCK_ROWS):
        others = np.arange(start, min(start + _BLOCK_ROWS, len(X)))
        block = _squared_distances(own, X[others])
        block[rows[:, None] == others] = np.inf
        # After the first blocks, few rows are nearer to any than the neighbours so far.
        near = np.flatnonzero((block < squares.max(axis=1, keepdims=True)).any(axis=0))
        block = np.hstack([squares, block[:, near]])
        numbers = np.hstack([neighbours, np.tile(others[near], (rows.size, 1))])
        best = block.argpartition(count - 1, axis=1)[:, :count]
        neighbours = np.take_along_axis(numbers, best, 1)
        squares = np.take_along_axis(block, best, 1)
    neighbours = np.take_along_axis(neighbours, squares.argsort(axis=1), 1)
    return neighbours, np.sqrt(np.maximum(np.sort(squares), 1e-12))  # rounding may give 0 or less


def _squared_distances(A: Floats, B: Floats) -> Floats:
    """Between each row of A and each of B, on the columns that both have, scaled up to all."""
    in_A, in_B = ~np.isnan(A), ~np.isnan(B)
    if in_A.all() and in_B.all():
        return (-2 * A) @ B.T + np.einsum("ij,ij->i", B, B) + np.einsum("ij,ij->i", A, A)[:, None]
    A, B, n_columns = np.nan_to_num(A), np.nan_to_num(B), A.shape[1]
    sums = np.hstack([A**2, in_A, -2 * A]) @ np.hstack([in_B, B**2, B]).T
    unshared = 1 - (in_A / n_columns) @ in_B.T
    # Rows that share few columns may be near by chance, so they count as a little apart.
    return (sums + unshared) / (1 - (1 - 0.5 / n_columns) * unshared)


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
