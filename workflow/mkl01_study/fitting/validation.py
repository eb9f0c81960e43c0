"""Scoring a task's cells on held-out training rows, and choosing one. No test row gets here."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mkl01.arrays import Ints
from mkl01.tuning.metrics import Prediction, Record
from mkl01.tuning.search import CellScorer, Selection, cross_validate
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.grid import Grid
from mkl01_study.fitting.splits import Split, tuning_folds, validation_split
from mkl01_study.fitting.task import Task

# In place of `Selection.summary`, for a single cell that was never scored.
_UNSCORED = dict.fromkeys(("cv_score", "selection_score", "cv_n_support", "cv_n_kernels"), math.nan)


def validate(
    train: Dataset, task: Task, grid: Grid, repeat: int, folds: Iterable[int], cells: Sequence[int]
) -> Iterator[Record]:
    """A record for each of these cells on each of these folds, which are below `task.n_splits`.

    Its "fit_seconds" is what the cell added to the work that a fold's cells share. Its "seconds"
    also holds the prediction and an equal part of that shared work. The first cell's record lists
    the fold's "kept_columns", if any were left out.
    """

    def start_fold(fitted: Ints, held_out: Ints) -> CellScorer:
        started = time.perf_counter()
        fitter = Fitter(train.take(fitted), task, grid, validating=True)
        X = fitter.features(train, held_out, fitted)
        shared_seconds = (time.perf_counter() - started) / len(cells)

        def score_cell(cell: int) -> tuple[Prediction, Record]:
            started = time.perf_counter()
            fit = fitter.fit(grid.cells[cell])
            fit_seconds = time.perf_counter() - started
            prediction = fit.predict(X)
            seconds = shared_seconds + time.perf_counter() - started
            record = {**fit.measures, "fit_seconds": fit_seconds, "seconds": seconds}
            if cell == 0 and fitter.prepared is not None:
                record |= fitter.prepared.kept_record
            return prediction, record

        return score_cell

    usable = _splits(train, task, repeat)
    splits = {fold: usable[fold] for fold in folds if fold in usable}
    return cross_validate(splits, cells, start_fold, train.codes, task.metric)


def _splits(train: Dataset, task: Task, repeat: int) -> dict[int, Split]:
    if task.tuning_rows is not None:
        return {0: validation_split(train, task.tuning_rows, task.folds, task.seed, repeat)}
    return tuning_folds(train, task.folds, task.seed, repeat)


class Choice(NamedTuple):
    """The position of a chosen cell, and its `Selection.summary`."""

    cell: int
    summary: Record


class Chooser:
    """Chooses among a task's cells by one rule, from the records of `validate`."""

    def __init__(self, task: Task, grid: Grid, records: Sequence[Record], rule: str) -> None:
        self._all_cells = range(len(grid))
        self._selection = None
        if task.tuning != "none":
            self._selection = Selection(records, grid.shape, task.metric, rule)

    def best(self, cells: Sequence[int] | None = None) -> Choice:
        """The best of the cells at these positions, or of all."""
        if self._selection is None:
            return Choice(0, dict(_UNSCORED))
        cell = self._selection.best(self._all_cells if cells is None else cells)
        return Choice(cell, self._selection.summary(cell))
