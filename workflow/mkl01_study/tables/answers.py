"""A model's answers on the test rows: for `predictions.csv.gz`, and for the paired tests."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mkl01.arrays import Floats, Ints
from mkl01.tuning.metrics import Metric, Prediction
from mkl01_study.tables.columns import CONDITION

_ROW = ["dataset", "method", *CONDITION, "repeat", "row", "line"]
PREDICTION_COLUMNS = [*_ROW, "label", "prediction", "score", "probability"]


class RowTerms(NamedTuple):
    """What each test row adds to a metric. Every model's are held at once, so the types are small.

    Attributes
    ----------
    values : (n_test,) terms whose sum varies between test sets as the metric does.
    strata : (n_test,) the class within which a term varies, or all zero.
    groups : (n_test,) each row's subject, if rows are grouped.
    """

    values: NDArray[np.float32]
    strata: NDArray[np.int16]
    groups: NDArray[np.int32] | None


def row_terms(test: Mapping[str, Any], predictions: Sequence[Any], metric: Metric) -> RowTerms:
    """From the `test` rows of a job's result, and the `predictions` of one of its runs."""
    values, strata = metric.row_terms(_prediction(predictions), np.asarray(test["codes"]))
    groups = np.asarray(test["group"], np.int32) if "group" in test else None
    return RowTerms(values.astype(np.float32), strata.astype(np.int16), groups)


def _prediction(parts: Sequence[Any]) -> Prediction:
    scores, codes, probabilities = parts
    if probabilities is not None:
        probabilities = np.asarray(probabilities)
    return Prediction(np.asarray(scores), np.asarray(codes), probabilities)


class Answers(NamedTuple):
    """One model's answers. Every array has shape (n_test,).

    Attributes
    ----------
    rows, lines : each row's position among the loaded rows, and its line in the file.
    labels, predicted : the true and the predicted class, as positions among the classes.
    scores : of the second class if there are two, and otherwise of the predicted class.
    probabilities : of the predicted class; NaN for a model without probabilities.
    """

    method: str
    noise_kind: str
    label_noise: float
    repeat: int
    rows: Ints
    lines: Ints
    labels: Ints
    predicted: Ints
    scores: Floats
    probabilities: Floats


def answers_of(run: Mapping[str, Any], test: Mapping[str, Any]) -> Answers:
    """The answers of a run that has `predictions`."""
    prediction = _prediction(run["predictions"])
    _, predicted, probabilities = prediction
    if probabilities is None:
        confidence = np.broadcast_to(np.nan, predicted.size)
    else:
        confidence = probabilities[np.arange(predicted.size), predicted]
    return Answers(
        method=run["method"],
        noise_kind=run["noise_kind"],
        label_noise=run["label_noise"],
        repeat=run["repeat"],
        rows=np.asarray(test["row"], np.int32),
        lines=np.asarray(test["line"], np.int32),
        labels=np.asarray(test["codes"], np.int16),
        predicted=predicted.astype(np.int16),
        scores=prediction.shown_scores,
        probabilities=confidence,
    )


def prediction_tables(
    dataset: str, classes: Sequence[str], answers: Sequence[Answers]
) -> Iterator[pd.DataFrame]:
    """A data set's rows of `predictions.csv.gz`, one method at a time to bound the memory."""
    for method, group in groupby(answers, key=lambda model: model.method):
        yield _prediction_table(dataset, method, classes, list(group))


def _prediction_table(
    dataset: str, method: str, classes: Sequence[str], answers: list[Answers]
) -> pd.DataFrame:
    sizes = [model.rows.size for model in answers]

    def joined(field: str) -> NDArray[Any]:
        return np.concatenate([getattr(model, field) for model in answers])

    def on_every_row(field: str) -> NDArray[Any]:
        return np.repeat([getattr(model, field) for model in answers], sizes)

    def text_on_every_row(texts: list[str]) -> pd.Categorical:
        return pd.Categorical(texts).repeat(sizes)

    return pd.DataFrame(
        {
            "dataset": text_on_every_row([dataset] * len(answers)),
            "method": text_on_every_row([method] * len(answers)),
            "noise_kind": text_on_every_row([model.noise_kind for model in answers]),
            "label_noise": on_every_row("label_noise"),
            "repeat": on_every_row("repeat"),
            "row": joined("rows"),
            "line": joined("lines"),
            "label": pd.Categorical.from_codes(joined("labels"), classes),
            "prediction": pd.Categorical.from_codes(joined("predicted"), classes),
            "score": joined("scores"),
            "probability": joined("probabilities"),
        }
    )
