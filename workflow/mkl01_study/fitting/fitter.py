"""Fitting grid cells to one set of training rows. All that is learned comes from those rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.kernels.banks import Kernel, linear_bank
from mkl01.kernels.fitted import fit_kernels
from mkl01.models.machine import KernelMachine
from mkl01.models.preprocessing import Preprocessor
from mkl01.schemes import Scheme, by_class
from mkl01.tuning.metrics import Prediction
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.banks import on_features
from mkl01_study.fitting.calibration import (
    N_FOLDS,
    HeldOut,
    calibrated,
    machine_with_probabilities,
    n_folds_fitted,
)
from mkl01_study.fitting.grid import Cell, Grid
from mkl01_study.fitting.preparing import Prepared, class_weight, prepare, sample_weight
from mkl01_study.fitting.splits import tuning_folds
from mkl01_study.fitting.task import Task
from mkl01_study.methods.contract import Fit, Problem


class Fitter:
    """Prepares `train` and starts the task's method on it once, for any number of cells.

    Parameters
    ----------
    only : the positions of the grid's kernels that are needed, in rising order; None for all.
    detailed, validating : passed on to the method; see `Problem`.
    prepared : that of an earlier fitter of the same rows and task, to save its work.

    Attributes
    ----------
    prepared : None for a Gram stack.
    gram_scale : what a Gram stack was divided by.
    """

    def __init__(
        self,
        train: Dataset,
        task: Task,
        grid: Grid,
        only: tuple[int, ...] | None = None,
        detailed: bool = False,
        validating: bool = False,
        prepared: Prepared | None = None,
    ) -> None:
        self._train, self._task, self._grid, self._only = train, task, grid, only
        self._kernels = np.array(range(len(grid.kernel_names)) if only is None else only, np.int64)
        # Those that the method gets. `max_columns` may leave a kernel without any column.
        self._usable = self._kernels
        self.prepared: Prepared | None = None
        self.gram_scale = 1.0
        self._has_class = np.bincount(train.codes, minlength=len(train.classes)) > 0
        bank: list[Kernel] | None = None
        if train.precomputed:
            if task.scale_grams:  # one factor for all: their relative sizes are the user's choice
                self.gram_scale = float(np.diagonal(train.values).mean()) or 1.0
            X = train.values[:, :, self._kernels] / self.gram_scale
        else:
            self.prepared = prepared or prepare(train, task, grid)
            X = self.prepared.X
            if grid.kernels:
                wanted = [grid.kernels[position] for position in self._kernels]
                placed = on_features(wanted, self.prepared.preprocessor)
                self._usable = self._kernels[list(placed)]
                bank = list(placed.values())
        self._problem = Problem(
            X=X,
            codes=train.codes,
            class_weight=class_weight(train, task),
            bank=bank,
            settings=task.settings,
            seed=task.seed,
            detailed=detailed,
            sample_weight=sample_weight(train),
            validating=validating,
            grid=grid.parameters if validating else (),
            multi_class=task.multi_class,
        )
        if bank is None or bank:  # without any usable kernel, every fit is constant
            self._fit_cell = task.definition.start(self._problem)

    @property
    def preprocessor(self) -> Preprocessor | None:
        """None for a Gram stack."""
        return None if self.prepared is None else self.prepared.preprocessor

    def features(self, dataset: Dataset, rows: Ints, train_rows: Ints) -> Floats:
        """What the fits predict `rows` from. `train_rows` are this fitter's rows in `dataset`."""
        if self.prepared is None:
            return dataset.values[np.ix_(rows, train_rows, self._kernels)] / self.gram_scale
        return self.prepared.transform(dataset.values[rows])

    def can_fit(self, cell: Cell) -> bool:
        """Whether this fitter has all of a cell's kernels."""
        return bool(np.isin(cell.kernels, self._kernels).all())

    def fit(self, cell: Cell) -> Fit:
        """Fit one cell."""
        is_usable = np.isin(cell.kernels, self._usable)
        if cell.kernels and not is_usable.any():
            return _constant_fit(self._problem, len(cell.kernels))
        places = np.searchsorted(self._usable, np.array(cell.kernels)[is_usable])
        fit = self._fit_cell(places, cell.parameters)
        chose_columns = self.prepared is not None and bool(self.prepared.kept_record)
        if chose_columns and not self._problem.validating:
            fit = self._calibrated(fit, cell)
        if not self._has_class.all():
            fit = replace(fit, predict=partial(_among_classes, self._has_class, fit.predict))
        if is_usable.all():
            return fit
        return _renumbered(fit, np.flatnonzero(is_usable), is_usable.size)

    def _calibrated(self, fit: Fit, cell: Cell) -> Fit:
        if (machine := machine_with_probabilities(fit)) is None:
            return fit
        train = self._train
        folds = []
        for fitter, rows in self._fold_fitters:
            if (of_fold := machine_with_probabilities(fitter.fit(cell))) is not None:
                X = fitter.features(train, rows, rows)
                folds.append(HeldOut(of_fold, X, train.codes[rows], self._problem.weights[rows]))
        return calibrated(fit, machine, folds) if folds else fit

    @cached_property
    def _fold_fitters(self) -> list[tuple["Fitter", Ints]]:
        """For each fold, a fitter that has chosen its own columns, and the rows that it lacks."""
        train, task = self._train, self._task
        folds = list(tuning_folds(train, N_FOLDS, task.seed, repeat=0).values())
        return [
            (Fitter(train.take(fitted), task, self._grid, self._only, validating=True), held_out)
            for fitted, held_out in folds[-n_folds_fitted(len(train.codes)) :]
        ]


def _among_classes(
    has_class: Mask, predict: Callable[[Floats], Prediction], X: Floats
) -> Prediction:
    """A prediction that names no class which training lacked, as at one site or early in time."""
    prediction = predict(X)
    scores = np.where(has_class, by_class(prediction.scores), -np.inf)
    return prediction._replace(codes=scores.argmax(axis=1))


def _renumbered(fit: Fit, places: Ints, n_kernels: int) -> Fit:
    """The fit of a cell's kernels at `places`, as a fit of all of them."""
    if fit.machine is not None:
        fit = replace(fit, machine=replace(fit.machine, active=places[fit.machine.active]))
    spread = np.eye(n_kernels)[places]
    if fit.kernel_weights is not None:
        fit = replace(fit, kernel_weights=fit.kernel_weights @ spread)
    if fit.class_kernel_weights is not None:
        fit = replace(fit, class_kernel_weights=fit.class_kernel_weights @ spread)
    return fit


def _constant_fit(problem: Problem, n_kernels: int) -> Fit:
    """The fit of a cell that sees no column. It predicts the heaviest class."""
    totals = np.bincount(problem.codes, problem.weights, problem.class_weight.size)
    intercepts = 2 * totals[Scheme(totals.size).positives] / totals.sum() - 1
    none = np.empty(0, np.int64)
    machine = KernelMachine(
        support=none,
        vectors=problem.X[none],
        coefficients=np.empty((intercepts.size, 0)),
        intercepts=intercepts,
        active=none,
        weights=np.empty((intercepts.size, 0)),
        kernels=fit_kernels(linear_bank(), problem.X[:1], compiled=False).subset(none),
    )
    measures = {"n_support": 0, "n_kernels": 0, "status": "constant"}
    return Fit(machine.predict, measures, machine, np.zeros(n_kernels))
