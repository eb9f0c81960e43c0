"""The model that a user takes home: the best cell, fitted on unspoiled rows.

It trains on all rows but those of a fixed test set, or on a sample if its method has `max_rows`.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.models.from_classifiers import ConversionError
from mkl01.models.machine import KernelMachine, Machine
from mkl01.models.model import Model
from mkl01.models.preprocessing import Preprocessor
from mkl01.models.tree_units import safe_for_floats
from mkl01.models.trees import TreeMachine
from mkl01.solvers.distinct import row_hashes
from mkl01.tuning.metrics import Record, pooled_by_class
from mkl01.tuning.search import winner
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.grid import Cell, Grid
from mkl01_study.fitting.recipe import recipe
from mkl01_study.fitting.results import records_under
from mkl01_study.fitting.splits import training_sample
from mkl01_study.fitting.task import Task
from mkl01_study.fitting.validation import Choice, Chooser, validate
from mkl01_study.methods.contract import Fit

_MOST_IMPORTANCES = 50
# Labels that surely fit into 64 bits.
_INTEGER = re.compile(r"[+-]?(0|[1-9]\d{0,16})", re.ASCII)
_DECIMAL_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d\d?)?", re.ASCII)


class NoModelFileError(ConversionError):
    """Why a method gets no model file. `recipe` is Python that fits it, if there is any."""

    def __init__(self, reason: str, recipe: str) -> None:
        super().__init__(reason)
        self.recipe = recipe


def tune_and_fit(
    dataset: Dataset, tasks: Sequence[Task], on_fit: Callable[[], object] = lambda: None
) -> Model:
    """Tune one method's tasks and fit the best cell, without a study around it.

    `on_fit` is called after each fit of the tuning.
    """
    train = _training_rows(dataset, tasks[0])
    description = dataset.describe()
    tuned = []
    for task in tasks:
        grid = Grid(task, description)
        records = []
        for record in validate(train, task, grid, 0, range(task.n_splits), range(len(grid))):
            records.append(record)
            on_fit()
        tuned.append((task, records))
    return _fit_best(train, tuned)


def final_model(dataset: Dataset, tuned: Sequence[tuple[Task, Sequence[Record]]]) -> Model:
    """Fit the best cell of one method's tasks, given each one's validation records of all repeats.

    Only the records with the fewest flipped labels count, and never those with outliers.
    """
    cleanest = [(task, records_under(task.conditions[0], records)) for task, records in tuned]
    return _fit_best(_training_rows(dataset, tuned[0][0]), cleanest)


def _training_rows(dataset: Dataset, task: Task) -> Dataset:
    train = dataset.training_part()
    if task.max_rows is None:
        return train
    return train.take(training_sample(train, task.max_rows, task.folds, task.seed, repeat=0))


def _fit_best(train: Dataset, tuned: Sequence[tuple[Task, Sequence[Record]]]) -> Model:
    description = train.describe()
    grids = [Grid(task, description) for task, _ in tuned]
    choices = [
        Chooser(task, grid, records, task.rule).best()
        for (task, records), grid in zip(tuned, grids, strict=True)
    ]
    best = winner([choice.summary for choice in choices])
    task, records = tuned[best]
    model = _fit(train, task, grids[best], choices[best], sum(map(len, grids)))
    validated = [record for record in records if record["cell"] == choices[best].cell]
    model.info["n_folds"] = len({record["fold"] for record in validated})
    if validated:
        model.info["cv_recalls"] = pooled_by_class(validated, "recalls").tolist()
    if kept := [record["kept_columns"] for record in records if "kept_columns" in record]:
        counts = Counter(chain.from_iterable(kept))
        model.info["kept_shares"] = {c.name: counts[c.name] / len(kept) for c in model.columns}
    return model


def _fit(train: Dataset, task: Task, grid: Grid, choice: Choice, n_cells: int) -> Model:
    """The model of a cell that was chosen among `n_cells`."""
    cell = grid.cells[choice.cell]
    fitter = Fitter(train, task, grid, only=cell.kernels, detailed=True)
    machine: Machine
    if task.definition.is_outside:
        fit, machine = _converted(train, task, fitter, cell)
        settings = {"parameters": dict(cell.parameters)}  # their names may be any
    else:
        fit = fitter.fit(cell)
        machine = _on_whole_bank(fit, train, task, fitter, cell)
        settings = dict(cell.parameters)
    info = {
        "method": task.method,
        "bank": next(bank for bank, cells in grid.banks.items() if choice.cell in cells),
        **settings,
        "status": fit.measures.get("status"),
        "importances": _by_column(fit.details().get("importances"), fitter.preprocessor),
        "n_rows": len(train.codes),
        "n_rows_held": _n_rows_held(machine, fitter),
        "class_sizes": np.bincount(train.codes, minlength=len(train.classes)).tolist(),
        "class_weight": task.class_weight,
        "max_columns": task.max_columns,
        "metric": task.metric,
        "cv_score": choice.summary["cv_score"],
        "tuning": task.tuning,
        "n_cells": n_cells,
        **train.origin,
    }
    for name in ("C", "factor_rank", "factor_error"):  # a method may choose these within the fit
        if name in fit.measures:
            info[name] = fit.measures[name]

    if fitter.preprocessor is not None:
        info["ranges"] = train.ranges(fitter.preprocessor.columns)
    info.pop("gram_kernels", None)  # the machine's `active` has them
    labels = (
        np.array(train.classes) if info.pop("labels_are_text", False) else _labels(train.classes)
    )
    if labels.dtype.kind in "bf" or list(map(str, labels)) != list(train.classes):
        info["written_classes"] = list(train.classes)
    return Model(labels, fitter.preprocessor, machine, info)


def _n_rows_held(machine: Machine, fitter: Fitter) -> int:
    """How many of the machine's vectors are training rows. A cluster of one row is that row."""
    if not isinstance(machine, KernelMachine) or fitter.prepared is None:
        return 0
    vectors, rows = (row_hashes(X.round(6)) for X in (machine.vectors, fitter.prepared.X))
    return int(np.count_nonzero((machine.support >= 0) | np.isin(vectors, rows)))


def _converted(train: Dataset, task: Task, fitter: Fitter, cell: Cell) -> tuple[Fit, Machine]:
    """The fit of an outside classifier and its machine, or else `NoModelFileError`."""
    prepared = fitter.prepared
    assert prepared is not None
    try:
        if not task.definition.saves_model:
            raise ConversionError("A model file cannot hold this kind of classifier.")
        fit = fitter.fit(cell)
        assert fit.convert is not None
        machine = fit.convert()
    except ConversionError as error:
        code = recipe(train, task, prepared, cell.parameters)
        raise NoModelFileError(str(error), code) from error
    if isinstance(machine, TreeMachine):
        machine = safe_for_floats(machine, prepared.preprocessor, prepared.X)
    return fit, machine


def _on_whole_bank(
    fit: Fit, train: Dataset, task: Task, fitter: Fitter, cell: Cell
) -> KernelMachine:
    """The fit's machine. The fit numbers the cell's kernels from 0, and this the whole bank's."""
    if fit.machine is None:
        raise NoModelFileError("A model file cannot hold this kind of model.", recipe="")
    machine = replace(fit.machine.condensed(), active=np.array(cell.kernels)[fit.machine.active])
    if not train.precomputed:
        return machine
    # Gram values will be given against every row and kernel of the file, used or not.
    return replace(
        machine,
        coefficients=machine.coefficients / fitter.gram_scale,
        support=train.lines[machine.support] - 1,
        active=np.array(train.origin["gram_kernels"])[machine.active],
    )


def _by_column(importances: Floats | None, preprocessor: Preprocessor | None) -> dict[str, float]:
    """The columns that matter most, each with the sum of its features' importances."""
    if importances is None or preprocessor is None:
        return {}
    totals = np.bincount(preprocessor.sources, importances)
    largest = (-totals).argsort()[:_MOST_IMPORTANCES].tolist()
    return {preprocessor.columns[column].name: float(totals[column]) for column in largest}


def _labels(classes: Sequence[str]) -> Array:
    """The labels in the type that a data frame of the file has: truth values, numbers or text.

    They stay text if that type would merge two of them, or lose a code's leading zeros.
    """
    words = [text.lower() for text in classes]
    if sorted(words) == ["false", "true"]:
        return np.array(words) == "true"
    if all(map(_INTEGER.fullmatch, classes)):
        labels = np.array(list(map(int, classes)))
    elif all(map(_DECIMAL_NUMBER.fullmatch, classes)):
        labels = np.array(list(map(float, classes)))
    else:
        return np.array(classes)
    return labels if np.unique(labels).size == len(classes) else np.array(classes)
