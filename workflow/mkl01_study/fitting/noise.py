"""Spoiling a share of the training rows, with wrong labels or with outliers.

A kind of noise is one function. It takes the training rows, the number of rows to spoil and a
random generator, and returns the spoiled data set and the positions of the rows that it changed.
It draws its numbers so that a larger share spoils all rows of a smaller one, in the same way.

The cluster and the scatter follow J. P. Brooks, Operations Research 59 (2011).
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.streams import Stream

FLIP = "flip"  # the kind of the config's `label_noise`
# These three are in standard deviations of a column.
CLUSTER_DISTANCE = 3.0
CLUSTER_SPREAD = 0.1
_SCATTER_SPREAD = 10.0


class Condition(NamedTuple):
    """A kind of noise, and the share of the training rows that it spoils."""

    kind: str
    share: float


class Spoiled(NamedTuple):
    """Training rows with noise, and the positions of those that were changed."""

    train: Dataset
    rows: Ints


def flip(train: Dataset, count: int, rng: np.random.Generator) -> Spoiled:
    """Random rows get the label of another class."""
    rows = rng.permutation(len(train.codes))[:count]
    return _relabelled(train, rows, rng)


def one_sided(train: Dataset, count: int, rng: np.random.Generator) -> Spoiled:
    """Rows of the largest class get the label of another class.

    At most half of that class is taken: beyond that, the wrong label would be the usual one.
    """
    largest = np.flatnonzero(train.codes == np.bincount(train.codes).argmax())
    rows = rng.permutation(largest)[: min(count, largest.size // 2)]
    return _relabelled(train, rows, rng)


def cluster(train: Dataset, count: int, rng: np.random.Generator) -> Spoiled:
    """Random rows become a tight cloud far beyond one class, with the label of another.

    In d standardised numeric columns, the cloud lies 3√d past the first class's mean, on the line
    from the other's mean. It takes the categories that most set the first class apart.
    """
    rows = rng.permutation(len(train.codes))[:count]
    beyond, label = rng.choice(np.unique(train.codes), 2, replace=False)
    numeric, means, deviations = _numeric_columns(train)
    standardised = np.nan_to_num((train.values[:, numeric] - means) / deviations)
    centre = cluster_centre(standardised[train.codes == beyond], standardised[train.codes == label])
    cloud = rng.normal(centre, CLUSTER_SPREAD, (count, numeric.size))

    values = train.values.copy()
    values[np.ix_(rows, numeric)] = means + deviations * cloud
    for column in _categorical_columns(train):
        values[rows, column] = _most_telling_category(
            train.values[:, column], train.codes == beyond, train.codes == label
        )
    codes = train.codes.copy()
    codes[rows] = label
    return Spoiled(replace(train, values=values, codes=codes), rows)


def cluster_centre(beyond: Floats, other: Floats, distance: float = CLUSTER_DISTANCE) -> Floats:
    """A point past the mean of the rows `beyond`, as seen from the mean of the `other` rows."""
    start = beyond.mean(axis=0)
    direction = start - other.mean(axis=0)
    if not direction.any():  # the two means coincide, so any direction will do
        direction = np.ones(start.size)
    return start + distance * direction / _root_mean_square(direction)


def scatter(train: Dataset, count: int, rng: np.random.Generator) -> Spoiled:
    """Random rows keep their labels, but get widely scattered numbers and random categories."""
    rows = rng.permutation(len(train.codes))[:count]
    values = train.values.copy()
    for column in _categorical_columns(train):
        seen = np.unique(train.values[:, column])
        values[rows, column] = rng.choice(seen[~np.isnan(seen)], len(values))[rows]
    numeric, means, deviations = _numeric_columns(train)
    scattered = rng.normal(means, _SCATTER_SPREAD * deviations, (count, numeric.size))
    values[np.ix_(rows, numeric)] = scattered
    return Spoiled(replace(train, values=values), rows)


class Kind(NamedTuple):
    """A kind of noise. One that `moves_rows` changes features, which a Gram stack does not have."""

    spoil: Callable[[Dataset, int, np.random.Generator], Spoiled]
    moves_rows: bool
    stream: Stream = Stream.OUTLIERS


OUTLIER_KINDS = {
    "cluster": Kind(cluster, moves_rows=True),
    "scatter": Kind(scatter, moves_rows=True),
    "one_sided": Kind(one_sided, moves_rows=False),
}
KINDS = {FLIP: Kind(flip, moves_rows=False, stream=Stream.FLIPS), **OUTLIER_KINDS}


def spoil(train: Dataset, condition: Condition, seed: int, repeat: int) -> Spoiled:
    """The training rows of one repeat under a condition. Every method gets the same."""
    kind = KINDS[condition.kind]
    count = round(condition.share * len(train.codes))
    return kind.spoil(train, count, kind.stream.generator(seed, repeat))


def conditions(config: Mapping[str, Any], spec: Mapping[str, Any] | None = None) -> list[Condition]:
    """The conditions of the data set with the config entry `spec`, or else of any data set.

    Flips come first, and each kind's shares rise.
    """
    specs = config["datasets"] if spec is None else [spec]
    found = {Condition(FLIP, float(share)) for share in config["label_noise"]}
    for entry in specs:
        outliers = entry.get("outliers", config.get("outliers", {}))
        for kind, shares in outliers.items():
            found |= {Condition(kind, float(share)) for share in shares}
    return sorted(found, key=lambda condition: (list(KINDS).index(condition.kind), condition.share))


def _relabelled(train: Dataset, rows: Ints, rng: np.random.Generator) -> Spoiled:
    """Move `rows` to other classes, chosen evenly."""
    n_classes = len(train.classes)
    shifts = rng.integers(1, n_classes, len(train.codes))
    codes = train.codes.copy()
    codes[rows] = (codes[rows] + shifts[rows]) % n_classes
    return Spoiled(replace(train, codes=codes), rows)


def _numeric_columns(train: Dataset) -> tuple[Ints, Floats, Floats]:
    """The positions, means and standard deviations of the numeric columns that vary."""
    is_numeric = np.array([column.categories is None for column in train.columns])
    varies = np.fmax.reduce(train.values) > np.fmin.reduce(train.values)  # these skip NaN
    positions = np.flatnonzero(is_numeric & varies)
    values = train.values[:, positions]
    return positions, np.nanmean(values, axis=0), np.nanstd(values, axis=0)


def _categorical_columns(train: Dataset) -> list[int]:
    """The positions of the categorical columns that are not wholly missing."""
    return [
        position
        for position, column in enumerate(train.columns)
        if column.categories is not None and not np.isnan(train.values[:, position]).all()
    ]


def _root_mean_square(vector: Floats) -> float:
    """A vector divided by this has the length √d, where d is its size."""
    return float(np.sqrt(np.mean(vector**2))) if vector.size else 1.0


def _most_telling_category(column: Floats, rows: Mask, other_rows: Mask) -> float:
    """The category whose share among `rows` most exceeds its share among `other_rows`."""
    seen = np.unique(column[~np.isnan(column)])
    leads = [np.mean(column[rows] == each) - np.mean(column[other_rows] == each) for each in seen]
    return float(seen[np.argmax(leads)])
