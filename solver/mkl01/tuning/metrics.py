"""The metrics that a prediction is scored by. Each is one subclass of `Metric`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.schemes import by_class
from mkl01.tuning.auc import placements, rankings, roc_auc

Record = dict[str, Any]  # named results of one fit, in types that JSON can hold


class Prediction(NamedTuple):
    """A model's answer for n rows.

    Attributes
    ----------
    scores : (n,) for two classes, where a positive score stands for class 1; else (n, n_classes).
    codes : (n,) the position of each row's predicted class.
    probabilities : (n, n_classes), if the model has any.
    """

    scores: Floats
    codes: Ints
    probabilities: Floats | None = None

    @property
    def shown_scores(self) -> Floats:
        """One score for each row: the second class's of two, and else the predicted class's."""
        if self.scores.ndim == 1:
            return self.scores
        return self.scores[np.arange(self.codes.size), self.codes]


def margins(scores: Floats, codes: Ints) -> Floats:
    """How far each row lies on the side of its true class, which `codes` gives.

    With two classes this is y·f. With more, it is half the lead of that class over the next best.
    """
    scores = by_class(scores)
    is_true_class = np.arange(scores.shape[1]) == codes[:, None]
    best_other = np.where(is_true_class, -np.inf, scores).max(axis=1)
    return (scores[is_true_class] - best_other) / 2


def _partial_credit(prediction: Prediction, codes: Ints) -> Floats:
    """Each row's soft score: its true class's share of one unit of credit.

    With two classes the share rises evenly from 0 at margin −1 to 1 at margin 1. With more, it is
    the same if only two classes have scores near the top, and classes that tie share equally. So a
    model that tells no classes apart earns no more than a guess.
    """
    return _sparsemax(by_class(prediction.scores) / 2)[np.arange(codes.size), codes]


def _sparsemax(values: Floats) -> Floats:
    """For each row, the nearest shares that sum to 1 (Martins and Astudillo, 2016)."""
    falling = np.sort(values, axis=1)[:, ::-1]
    thresholds = (falling.cumsum(axis=1) - 1) / np.arange(1, values.shape[1] + 1)
    return np.maximum(values - thresholds.max(axis=1, keepdims=True), 0)


def _ranked_by(prediction: Prediction) -> Floats:
    """The values by which the rows are ranked for each class.

    A softmax's score for one class says nothing without the other classes' scores, so with more
    than two classes the probabilities are used, where the model has any.
    """
    if prediction.scores.ndim == 1 or prediction.probabilities is None:
        return prediction.scores
    return prediction.probabilities


def recalls(prediction: Prediction, codes: Ints, weights: Floats) -> Floats:
    """The share of each class's rows that are classified rightly; NaN for a class without rows."""
    return _by_class(prediction.codes == codes, prediction, codes, weights)


def _by_class(values: Array, prediction: Prediction, codes: Ints, weights: Floats) -> Floats:
    """The weighted mean of the rows' `values` in each class; NaN for a class without rows."""
    n_classes = by_class(prediction.scores).shape[1]
    totals = np.bincount(codes, weights, n_classes)
    sums = np.bincount(codes, weights * values, n_classes)
    return sums / np.where(totals > 0, totals, np.nan)


def pooled_by_class(records: Sequence[Record], field: str) -> Floats:
    """Each class's mean over the folds that hold it, however few; NaN if none does."""
    by_fold_and_class = np.array([record[field] for record in records])
    n_folds = np.count_nonzero(~np.isnan(by_fold_and_class), axis=0)
    return np.nansum(by_fold_and_class, axis=0) / np.where(n_folds > 0, n_folds, np.nan)


def _rounded(score: float) -> float:
    """Without the last digits, which depend on the order of summing and would break ties."""
    return round(float(score), 12)


class Metric(ABC):
    """A score to maximise. In every method, `codes` are the true classes of the predicted rows.

    Attributes
    ----------
    name : the metric in configs, records and tables.
    label : the metric in sentences.
    """

    name: str
    label: str

    @abstractmethod
    def value(self, prediction: Prediction, codes: Ints, weights: Floats) -> float:
        """The score on one set of weighted rows."""

    def fold_fields(self, prediction: Prediction, codes: Ints, weights: Floats) -> Record:
        """A fold's "soft_score", and whatever else `pool` needs beside the value."""
        credit = _partial_credit(prediction, codes)
        return {"soft_score": _rounded(weights @ credit / weights.sum())}

    @abstractmethod
    def pool(self, records: Sequence[Record]) -> tuple[float, float]:
        """The plain and the soft score of one cell, from its `validation_scores` on each fold."""

    @abstractmethod
    def row_terms(self, prediction: Prediction, codes: Ints) -> tuple[Floats, Ints]:
        """For paired tests: a term for each row, and the stratum within which it varies.

        The sum of the terms varies from one sample of rows to the next as the metric does.
        """


class Accuracy(Metric):
    """The share of rows that are classified rightly."""

    name = "accuracy"
    label = "accuracy"

    def value(self, prediction: Prediction, codes: Ints, weights: Floats) -> float:
        return float(weights @ (prediction.codes == codes) / weights.sum())

    def pool(self, records: Sequence[Record]) -> tuple[float, float]:
        plain = np.mean([record[self.name] for record in records])
        soft = np.mean([record["soft_score"] for record in records])
        return float(plain), float(soft)

    def row_terms(self, prediction: Prediction, codes: Ints) -> tuple[Floats, Ints]:
        return (prediction.codes == codes) / codes.size, np.zeros_like(codes)


class BalancedAccuracy(Metric):
    """The mean of the classes' recalls."""

    name = "balanced_accuracy"
    label = "balanced accuracy"

    def value(self, prediction: Prediction, codes: Ints, weights: Floats) -> float:
        return float(np.nanmean(recalls(prediction, codes, weights)))

    def fold_fields(self, prediction: Prediction, codes: Ints, weights: Floats) -> Record:
        credits = _by_class(_partial_credit(prediction, codes), prediction, codes, weights)
        return {"soft_score": _rounded(float(np.nanmean(credits))), "credits": credits.tolist()}

    def pool(self, records: Sequence[Record]) -> tuple[float, float]:
        plain = np.nanmean(pooled_by_class(records, "recalls"))
        soft = np.nanmean(pooled_by_class(records, "credits"))
        return float(plain), float(soft)

    def row_terms(self, prediction: Prediction, codes: Ints) -> tuple[Floats, Ints]:
        class_sizes = np.bincount(codes)
        terms = (prediction.codes == codes) / class_sizes[codes] / np.count_nonzero(class_sizes)
        return terms, codes


class RocAuc(Metric):
    """The area under the ROC curve; with more classes, the mean of each against the rest."""

    name = "roc_auc"
    label = "ROC AUC"

    def value(self, prediction: Prediction, codes: Ints, weights: Floats) -> float:
        return roc_auc(_ranked_by(prediction), codes, weights)

    def fold_fields(self, prediction: Prediction, codes: Ints, weights: Floats) -> Record:
        fields = super().fold_fields(prediction, codes, weights)
        if np.unique(codes[weights > 0]).size < 2:
            fields["unranked"] = [_ranked_by(prediction).tolist(), codes.tolist(), weights.tolist()]
        return fields

    def pool(self, records: Sequence[Record]) -> tuple[float, float]:
        areas = [record[self.name] for record in records]
        # A fold of one class has no area, so all such folds together count as one.
        unranked = [record["unranked"] for record in records if "unranked" in record]
        if unranked:
            scores, codes, weights = map(np.concatenate, zip(*unranked, strict=True))
            areas.append(roc_auc(scores, codes, weights))
        area = float(np.nanmean(areas))
        return area, area  # a ranking has no margin, so the soft rule only smooths it

    def row_terms(self, prediction: Prediction, codes: Ints) -> tuple[Floats, Ints]:
        terms = []
        for scores, positive in rankings(_ranked_by(prediction), codes):
            side_sizes = np.where(positive, positive.sum(), (~positive).sum())
            terms.append(placements(scores, positive, np.ones(codes.size)) / side_sizes)
        return np.mean(terms, axis=0), codes


_BY_NAME = {metric.name: metric for metric in (Accuracy(), BalancedAccuracy(), RocAuc())}
METRICS = tuple(_BY_NAME)


def metric_named(name: str) -> Metric:
    """The metric that has one of the names in `METRICS`."""
    if name not in _BY_NAME:
        raise ValueError(f"Unknown metric {name!r}; use one of {list(METRICS)}.")
    return _BY_NAME[name]


def validation_scores(
    prediction: Prediction, codes: Ints, metric: str, weights: Floats | None = None
) -> Record:
    """Every metric and the "recalls" on one set of rows, and what `metric` needs to be pooled.

    A prediction with probabilities gets a "log_loss" too.
    """
    if weights is None:
        weights = np.ones(codes.size)
    record: Record = {
        name: _rounded(each.value(prediction, codes, weights)) for name, each in _BY_NAME.items()
    }
    record["recalls"] = recalls(prediction, codes, weights).tolist()
    if prediction.probabilities is not None:
        record["log_loss"] = _rounded(_log_loss(prediction.probabilities, codes, weights))
    return record | metric_named(metric).fold_fields(prediction, codes, weights)


def _log_loss(probabilities: Floats, codes: Ints, weights: Floats) -> float:
    of_true_class = probabilities[np.arange(codes.size), codes].clip(np.finfo(float).eps)
    return float(-weights @ np.log(of_true_class) / weights.sum())
