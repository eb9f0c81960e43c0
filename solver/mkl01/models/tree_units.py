"""Trees' thresholds in the units of the user's columns, where single precision can matter."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.models.preprocessing import Preprocessor
from mkl01.models.ranking import Ranking
from mkl01.models.trees import TreeMachine


def in_column_units(trees: TreeMachine, preprocessor: Preprocessor) -> TreeMachine:
    """The trees for single-precision features that are neither imputed, ranked nor scaled.

    Thresholds often lie on values that occur: 0.4 is halfway between 0.3 and 0.5. One float stands
    for numbers on both sides of it. That float goes where the number that it most likely
    stands for goes in Python.
    """
    prepare = _preparation(preprocessor, trees.features)
    exact = trees.before(prepare, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        last_left = exact.thresholds.astype(np.float32)
        thresholds = np.nextafter(last_left, -np.inf)
        for floats in (last_left, np.nextafter(last_left, np.inf)):
            goes_left = prepare(numbers_behind(floats, trees)) <= trees.thresholds
            thresholds = np.where(goes_left, floats, thresholds)
    return replace(
        exact, thresholds=np.where(np.isinf(last_left), last_left, thresholds).astype(float)
    )


def safe_for_floats(trees: TreeMachine, preprocessor: Preprocessor, X: Floats) -> TreeMachine:
    """Trees that send a number the same way once it is rounded to single precision for an export.

    This also covers values such as 2/3, which have no short decimal. Each threshold moves, by less
    than one part in 10⁷, to an end of the range of numbers that round to its own float. It keeps
    that float's shortest decimal on its side if it can, and never passes a value of the prepared
    training rows X.
    """
    prepare = _preparation(preprocessor, trees.features)
    with np.errstate(over="ignore", invalid="ignore"):
        floats = trees.before(prepare).thresholds.astype(np.float32)
        lower = prepare((floats.astype(float) + np.nextafter(floats, -np.inf)) / 2)
        upper = prepare((floats.astype(float) + np.nextafter(floats, np.inf)) / 2)
        decimal_goes_left = prepare(_as_decimals(floats)) <= trees.thresholds
    first_choice = np.where(decimal_goes_left, upper, lower)
    second_choice = np.where(decimal_goes_left, lower, upper)

    thresholds = trees.thresholds.copy()
    for feature in np.unique(trees.features):
        values = np.sort(X[:, feature])
        splits = np.flatnonzero((trees.features == feature) & np.isfinite(floats))
        n_left = values.searchsorted(trees.thresholds[splits], "right")
        for choice in (second_choice, first_choice):
            movable = splits[values.searchsorted(choice[splits], "right") == n_left]
            thresholds[movable] = choice[movable]
    return replace(trees, thresholds=thresholds)


def numbers_behind(floats: Array, trees: TreeMachine) -> Floats:
    """What a file would hold for these floats, unless the trees' training rows were floats too.

    Every threshold then lies halfway between two floats, and so has few binary digits.
    """
    mantissas, _ = np.frexp(trees.thresholds[np.isfinite(trees.thresholds)])
    was_fitted_to_floats = (mantissas * 2**48 % 1 == 0).all()
    return floats.astype(float) if was_fitted_to_floats else _as_decimals(floats)


def _as_decimals(floats: Array) -> Floats:
    """The shortest decimal that rounds to each single-precision number, in double precision."""
    distinct, places = np.unique(floats, return_inverse=True)
    return distinct.astype(str).astype(float)[places].reshape(floats.shape)


def _preparation(preprocessor: Preprocessor, features: Ints) -> Callable[[Floats], Floats]:
    """A function that imputes, ranks and scales one value for each of these features."""
    ranking = preprocessor.ranking
    if ranking is not None:
        ranked = np.flatnonzero(np.isin(features, ranking.features))
        places = np.zeros(preprocessor.sources.size, np.int64)
        places[ranking.features] = np.arange(ranking.features.size)
        places = places[features[ranked]]
        ranking = Ranking(ranked, ranking.knots[places], ranking.ranks[places])
    for_each_value = Preprocessor(
        columns=(),
        fills=preprocessor.fills[preprocessor.sources[features]],
        sources=np.arange(features.size),
        levels=np.full(features.size, np.nan),
        centres=preprocessor.centres[features],
        scales=preprocessor.scales[features],
        ranking=ranking,
    )
    return lambda values: for_each_value.transform(values[None])[0]
