"""Fitting chosen cells on a method's training rows, and measuring them on the test rows."""

import time
import timeit
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.tuning.metrics import Prediction, Record, validation_scores
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.boundary import boundary
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.grid import Cell, Grid
from mkl01_study.fitting.preparing import Prepared, prepare
from mkl01_study.fitting.reliance import reliance
from mkl01_study.fitting.results import storable
from mkl01_study.fitting.task import Task
from mkl01_study.methods.contract import Fit

_RELIABLE_SECONDS = 0.05  # a shorter prediction is timed again, as one timing of it is noisy


@dataclass(frozen=True)
class Rows:
    """What one method is given on one repeat, under one condition.

    Attributes
    ----------
    dataset : the whole data set, unspoiled.
    available_rows, train_rows, test_rows : positions in `dataset`. The first are the training
        rows before the method's `max_rows`.
    train : the rows at `train_rows`, with the condition's noise.
    is_spoiled : (n_train,) which rows of `train` the noise changed.
    """

    dataset: Dataset
    available_rows: Ints
    train_rows: Ints
    test_rows: Ints
    train: Dataset
    is_spoiled: Mask


class Refits:
    """Tests cells of a task on one set of `Rows`.

    It remembers the scores of every cell, but only the latest fitter, which may hold Gram matrices.
    """

    def __init__(self, rows: Rows, task: Task, grid: Grid, detailed: bool) -> None:
        self._rows = rows
        self._task = task
        self._grid = grid
        self._detailed = detailed
        self._test_codes = rows.dataset.codes[rows.test_rows]
        self._fitter: Fitter | None = None
        self._test_X: Floats | None = None
        self._scored: list[tuple[Cell, Record]] = []

    def run(self, cell: Cell, with_boundary: bool = False) -> Record:
        """All measures of a cell. It is fitted from nothing, so that its time is a whole fit's."""
        prepared = self._prepared
        started = time.perf_counter()
        fitter = self._start(cell.kernels, self._detailed)
        fit = fitter.fit(cell)
        fit_seconds = time.perf_counter() - started + (prepared.seconds if prepared else 0)
        X_test = self._test_features(fitter)
        prediction, predict_seconds = _timed_prediction(fit, X_test)

        details = dict(fit.details())
        details.pop("importances", None)
        given_up = details.pop("given_up", None)
        run = {
            **self._remember(cell, fit, prediction),
            **fit.measures,
            **details,
            **self._split_measures(),
            **self._detection_measures(fitter, fit, given_up),
            **self._kernel_weights(cell, fit),
            "fit_seconds": fit_seconds,
            "predict_seconds": predict_seconds,
            "n_outliers": None if given_up is None else given_up.size,
            "predicts_one_class": bool(np.ptp(prediction.codes) == 0),
            "predictions": _storable_parts(prediction),
        }
        if prepared is not None:
            run["scaling"] = prepared.scaling
            run["n_columns"] = prepared.kept.size
            run |= prepared.kept_record
            if (filled := self._rows.dataset.filled) is not None:
                columns = prepared.kept[prepared.preprocessor.sources]
                is_filled = filled[np.ix_(self._rows.test_rows, columns)]
                run["reliance_on_absent"] = reliance(fit.predict, X_test, is_filled)
            if with_boundary and prepared.kept.size == 2:
                run["boundary"] = boundary(self._rows.train, prepared.preprocessor, fit, given_up)
        return run

    def scores(self, cell: Cell) -> Record:
        """A cell's test scores and size. It shares what work it can with the cells before it."""
        for known, scores in self._scored:
            if known == cell:
                return scores
        return self._remember(cell, *self._fit_and_predict(cell))

    def share_work_among(self, cells: Iterable[Cell]) -> None:
        """Compute the kernels of all these cells at once, for the `scores` that follow."""
        kernels = {kernel for cell in cells for kernel in cell.kernels}
        self._start(tuple(sorted(kernels)), detailed=False)

    def scores_and_predictions(self, cell: Cell) -> Record:
        """The same as `scores` with the "predictions", for a cell that has not been fitted yet."""
        fit, prediction = self._fit_and_predict(cell)
        return self._remember(cell, fit, prediction) | {"predictions": _storable_parts(prediction)}

    def _fit_and_predict(self, cell: Cell) -> tuple[Fit, Prediction]:
        if self._fitter is not None and self._fitter.can_fit(cell):
            fitter = self._fitter
        else:
            fitter = self._start(cell.kernels, detailed=False)
        fit = fitter.fit(cell)
        return fit, fit.predict(self._test_features(fitter))

    def _start(self, kernels: tuple[int, ...], detailed: bool) -> Fitter:
        self._fitter = None  # free its memory before the next one takes any
        self._fitter = Fitter(
            self._rows.train, self._task, self._grid, kernels, detailed, prepared=self._prepared
        )
        return self._fitter

    @cached_property
    def _prepared(self) -> Prepared | None:
        train = self._rows.train
        return None if train.precomputed else prepare(train, self._task, self._grid)

    def _test_features(self, fitter: Fitter) -> Floats:
        if self._test_X is None or fitter.prepared is None:  # Gram values depend on the kernels
            rows = self._rows
            self._test_X = fitter.features(rows.dataset, rows.test_rows, rows.train_rows)
        return self._test_X

    def _remember(self, cell: Cell, fit: Fit, prediction: Prediction) -> Record:
        scores = validation_scores(prediction, self._test_codes, self._task.metric)
        scores["n_support"] = fit.measures.get("n_support")
        scores["n_numbers"] = fit.measures.get("n_numbers")
        self._scored.append((cell, scores))
        return scores

    def _split_measures(self) -> Record:
        rows = self._rows
        commonest = np.bincount(
            rows.dataset.codes[rows.available_rows]
        ).argmax()  # before any noise
        return {
            "majority_rate": float(np.mean(self._test_codes == commonest)),
            "n_train": rows.train_rows.size,
            "n_available": rows.available_rows.size,
            "n_test": rows.test_rows.size,
            "split": zlib.crc32(rows.test_rows.astype("<i8").tobytes()),
        }

    def _detection_measures(self, fitter: Fitter, fit: Fit, given_up: Ints | None) -> Record:
        """How well the rows that the model contradicts or gives up match the spoiled ones."""
        train = self._rows.train
        n_spoiled = int(self._rows.is_spoiled.sum())
        if not n_spoiled:
            return {"n_spoiled": 0} | dict.fromkeys(
                ("n_flagged", "outlier_precision", "outlier_recall")
            )
        every_row = np.arange(len(train.codes))
        is_flagged = fit.predict(fitter.features(train, every_row, every_row)).codes != train.codes
        if given_up is not None:
            is_flagged[given_up] = True
        n_flagged = int(is_flagged.sum())
        n_found = int((is_flagged & self._rows.is_spoiled).sum())
        return {
            "n_spoiled": n_spoiled,
            "n_flagged": n_flagged,
            "outlier_precision": n_found / n_flagged if n_flagged else None,
            "outlier_recall": n_found / n_spoiled,
        }

    def _kernel_weights(self, cell: Cell, fit: Fit) -> Record:
        """Each kernel's position, name and weight, and each view's total, also for each class."""
        if fit.kernel_weights is None:
            return {}
        weights = [
            [kernel, self._grid.kernel_names[kernel], weight]
            for kernel, weight in zip(cell.kernels, fit.kernel_weights.tolist(), strict=True)
        ]
        record = {"weights": weights, "view_weights": self._by_view(cell, fit.kernel_weights)}
        if fit.class_kernel_weights is not None:
            by_class = zip(self._rows.train.classes, fit.class_kernel_weights, strict=True)
            record["class_view_weights"] = {name: self._by_view(cell, w) for name, w in by_class}
        return record

    def _by_view(self, cell: Cell, kernel_weights: Floats) -> dict[str, float]:
        totals: dict[str, float] = {}
        for kernel, weight in zip(cell.kernels, kernel_weights.tolist(), strict=True):
            view = self._grid.kernel_views[kernel]
            totals[view] = totals.get(view, 0.0) + weight
        return totals


def _storable_parts(prediction: Prediction) -> list[object]:
    return [None if part is None else storable(part) for part in prediction]


def _timed_prediction(fit: Fit, X: Floats) -> tuple[Prediction, float]:
    started = time.perf_counter()
    prediction = fit.predict(X)
    seconds = time.perf_counter() - started
    if seconds < _RELIABLE_SECONDS:
        seconds = min(seconds, *timeit.repeat(lambda: fit.predict(X), number=1, repeat=2))
    return prediction, seconds
