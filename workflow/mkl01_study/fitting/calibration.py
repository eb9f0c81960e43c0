"""Probabilities that mean what they say, for a model of columns that its own rows chose.

Such a model finds those rows easier than any others, and so do the folds within its fit. Models
that chose their columns without some rows show, on those rows, how sure it should be.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.from_classifiers import ConversionError
from mkl01.models.machine import Machine
from mkl01_study.methods.contract import Fit

N_FOLDS = 10  # with fewer, the folds' models are clearly worse than that of all rows
_ENOUGH_ROWS = 1000  # held out
_LOG_FACTORS = (-7.0, 4.0)
_HALVINGS = 12


class HeldOut(NamedTuple):
    """A fold's machine, and the features, classes and weights of the rows that it never saw."""

    machine: Machine
    X: Floats
    codes: Ints
    weights: Floats


def n_folds_fitted(n_rows: int) -> int:
    """How many of the folds hold out enough rows."""
    return min(math.ceil(N_FOLDS * _ENOUGH_ROWS / n_rows), N_FOLDS)


def machine_with_probabilities(fit: Fit) -> Machine | None:
    """The fit's machine, if it has one that gives probabilities."""
    machine: Machine | None = fit.machine
    if fit.convert is not None:
        with suppress(ConversionError):
            machine = fit.convert()
    return machine if machine is not None and machine.has_probabilities else None


def calibrated(fit: Fit, machine: Machine, folds: Sequence[HeldOut]) -> Fit:
    """The fit with its log odds scaled, so that in the folds confidence is as high as accuracy."""
    weights = np.concatenate([fold.weights for fold in folds])
    accuracy = _expected_accuracy(folds, weights)

    def confidence(factor: float) -> float:
        found = [fold.machine.with_confidence(factor).predict(fold.X) for fold in folds]
        highest = np.concatenate([np.asarray(each.probabilities).max(axis=1) for each in found])
        return float(np.average(highest, weights=weights))

    low, high = _LOG_FACTORS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if confidence(np.exp(middle)) < accuracy else (low, middle)
    factor = float(np.exp(high))
    if fit.machine is not None:
        scaled = fit.machine.with_confidence(factor)
        return replace(fit, machine=scaled, predict=scaled.predict)
    converted = machine.with_confidence(factor)
    return replace(fit, convert=lambda: converted, predict=converted.predict)


def _expected_accuracy(folds: Sequence[HeldOut], weights: Floats) -> float:
    """The folds' accuracy, without the part of its gain over a constant answer that may be luck.

    This is James and Stein's shrinkage. The folds' shared rows about double the variance.
    """
    codes = np.concatenate([fold.codes for fold in folds])
    predicted = np.concatenate([fold.machine.predict(fold.X).codes for fold in folds])
    accuracy = np.average(predicted == codes, weights=weights)
    majority = np.bincount(codes, weights).max() / weights.sum()
    gain = accuracy - majority
    variance = 2 * majority * (1 - majority) / codes.size
    return float(accuracy - min(gain, variance / gain) if gain > 0 else accuracy)
