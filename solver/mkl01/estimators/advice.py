"""Warnings about data that will make a fit useless or very long."""

import warnings
from collections.abc import Sequence

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.columns import listed
from mkl01.schemes import Scheme
from mkl01.solvers.training import TrainingSet

_LONG_SECONDS = 300
_SECONDS_PER_PAIR = 5e-8  # of rows, in one fit of a solver that needs no Gram stack
_SECONDS_PER_FIT = 2e-3
_UNEVEN = 20  # times the typical column's spread
_FAINT = 0.02  # of the spread that a usual kernel gives the rows


def about_scale(training: TrainingSet, names: Sequence[str] | None) -> str:
    """If the data's scale is what keeps a model constant, a sentence that says so; else ""."""
    if training.X is not None and (sentence := _about_large_columns(training.X, names)):
        return sentence
    size = training.diagonals.mean(axis=1).max()
    if size < _FAINT:
        return f"The kernels' diagonals average {size:.2g} at most: scale them up, or C as much. "
    return ""


def _about_large_columns(X: Floats, names: Sequence[str] | None) -> str:
    spreads = X.std(axis=0)
    if not spreads.any():
        return ""
    typical = np.quantile(spreads[spreads > 0], 0.5, method="lower")
    large = np.flatnonzero(spreads > _UNEVEN * typical).tolist()
    if not large:
        return ""
    columns = listed([names[j] if names else f"x{j}" for j in large])
    return (
        f"The columns {columns} vary up to {spreads.max() / typical:,.0f} times as much as "
        "the others, and drown them: put a StandardScaler first. "
    )


def warn_if_long(what: str, n_rows: int, scheme: Scheme, n_fits: float) -> None:
    """Warn before the work starts, while it can still be stopped cheaply.

    `n_fits` is how many plain fits the work amounts to.
    """
    rows_of_each = scheme.rows_of_each(n_rows)
    seconds = n_fits * scheme.n_problems * (_SECONDS_PER_FIT + _SECONDS_PER_PAIR * rows_of_each**2)
    if seconds > _LONG_SECONDS:
        warnings.warn(
            f"{what} on {n_rows:,} rows may take {seconds / 60:,.0f} minutes or more. Fit a sample "
            "of the rows, or use CompactClassifier, whose time is linear in them.",
            stacklevel=3,
        )
