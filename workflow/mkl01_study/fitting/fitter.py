"""Fitting grid cells to one set of training rows. All that is learned comes from those rows."""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.kernels.banks import Kernel
from mkl01.models.preprocessing import Preprocessor
from mkl01.solvers.training import balanced_class_weight
from mkl01.tuning.weights import without_scale
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.banks import on_features
from mkl01_study.fitting.grid import Cell, Grid
from mkl01_study.fitting.task import Task
from mkl01_study.methods.contract import Fit, Problem


class Fitter:
    """Preprocesses `train` and starts the task's method on it once, for any number of cells.

    Parameters
    ----------
    only : the positions of the grid's kernels that are needed, in rising order; None for all.
    detailed, validating : passed on to the method; see `Problem`.

    Attributes
    ----------
    preprocessor : None for a Gram stack.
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
    ) -> None:
        self._kernels = np.array(range(len(grid.kernel_names)) if only is None else only, np.int64)
        self.preprocessor: Preprocessor | None = None
        self.gram_scale = 1.0
        if train.precomputed:
            if task.scale_grams:  # one factor for all: their relative sizes are the user's choice
                self.gram_scale = float(np.diagonal(train.values).mean()) or 1.0
            X = train.values[:, :, self._kernels] / self.gram_scale
        else:
            self.preprocessor = Preprocessor.fit(train.columns, train.values, task.standardise)
            X = self.preprocessor.transform(train.values)
        problem = Problem(
            X=X,
            codes=train.codes,
            class_weight=_class_weight(train, task),
            bank=self._bank(grid),
            settings=task.settings,
            seed=task.seed,
            detailed=detailed,
            sample_weight=_sample_weight(train),
            validating=validating,
            grid=grid.parameters if validating else (),
        )
        self._fit_cell = task.definition.start(problem)

    def features(self, dataset: Dataset, rows: Ints, train_rows: Ints) -> Floats:
        """What the fits predict `rows` from. `train_rows` are this fitter's rows in `dataset`."""
        if self.preprocessor is None:
            return dataset.values[np.ix_(rows, train_rows, self._kernels)] / self.gram_scale
        return self.preprocessor.transform(dataset.values[rows])

    def can_fit(self, cell: Cell) -> bool:
        """Whether this fitter has all of a cell's kernels."""
        return bool(np.isin(cell.kernels, self._kernels).all())

    def fit(self, cell: Cell) -> Fit:
        """Fit one cell."""
        return self._fit_cell(np.searchsorted(self._kernels, cell.kernels), cell.parameters)

    def _bank(self, grid: Grid) -> list[Kernel] | None:
        """The kernels on the preprocessed features, if the method needs any computed."""
        if self.preprocessor is None or not grid.kernels:
            return None
        columns = self.preprocessor.columns
        sources = [columns[source].name for source in self.preprocessor.sources]
        return on_features([grid.kernels[position] for position in self._kernels], sources)


def _sample_weight(train: Dataset) -> Floats | None:
    """The file's weights without their scale, which would merely shift every grid of C."""
    return None if train.weights is None else without_scale(train.weights, train.codes)


def _class_weight(train: Dataset, task: Task) -> Floats:
    if task.class_weight == "balanced":
        return balanced_class_weight(train.codes, len(train.classes), train.weights)
    return np.ones(len(train.classes))
