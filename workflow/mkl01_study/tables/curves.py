"""What the figures show of the test answers, so that they need not read every prediction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import confusion_matrix, roc_curve

from mkl01.arrays import Floats, Mask
from mkl01_study.tables.answers import Answers

FALSE_POSITIVE_RATES = np.linspace(0, 1, 101)
_MOST_BINS = 8
_FEWEST_ROWS_IN_BIN = 25


def curves_of(answers: Sequence[Answers], n_classes: int) -> dict[str, Any]:
    """One method's ROC curve, calibration curve and confusion matrix, over all its repeats.

    A curve that the method or the data set cannot have is None.
    """
    labels = np.concatenate([model.labels for model in answers]).astype(np.int64)
    predicted = np.concatenate([model.predicted for model in answers])
    probabilities = np.concatenate([model.probabilities for model in answers])
    return {
        "roc": _mean_roc_curve(answers) if n_classes == 2 else None,
        "calibration": _calibration_curve(probabilities, labels == predicted),
        "confusion": confusion_matrix(labels, predicted, labels=range(n_classes)).tolist(),
    }


def true_positive_rates(scores: Floats, positive: Mask) -> Floats:
    """The ROC curve at `FALSE_POSITIVE_RATES`."""
    false_rates, true_rates, _ = roc_curve(positive, scores)
    # Where the curve is vertical, the small step takes its upper end.
    return np.interp(FALSE_POSITIVE_RATES + 1e-12, false_rates, true_rates)


def _mean_roc_curve(answers: Sequence[Answers]) -> list[float] | None:
    curves = [
        true_positive_rates(model.scores, model.labels == 1)
        for model in answers
        if np.ptp(model.labels) > 0
    ]
    return np.mean(curves, axis=0).round(4).tolist() if curves else None


def _calibration_curve(probabilities: Floats, right: Mask) -> list[list[float]] | None:
    """For equal groups of rows, the mean probability and the share of right answers."""
    if np.isnan(probabilities).any():
        return None
    n_bins = np.clip(right.size // _FEWEST_ROWS_IN_BIN, 1, _MOST_BINS)
    bins = np.array_split(np.argsort(probabilities, kind="stable"), n_bins)
    return [[float(probabilities[rows].mean()), float(right[rows].mean())] for rows in bins]
