"""The cost model: the time and memory that jobs need, from the sizes of their problems.

Each method says what one of its fits costs. The figures here are for what surrounds the fits.
Times are seconds of one core, and memory is meant as an upper bound.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mkl01.schemes import Scheme
from mkl01_study.fitting.calibration import n_folds_fitted
from mkl01_study.fitting.grid import Grid
from mkl01_study.fitting.preparing import CHOOSING_ROWS, SCALING_ROWS
from mkl01_study.fitting.task import Task
from mkl01_study.fitting.workload import Workload, workload
from mkl01_study.methods.cost import Shape

BASE_MB = 600  # the interpreter, the libraries, and the compiler if it has to run
JOB_SECONDS = 0.2  # to start a job
COMPILE_SECONDS = 15  # for each method that has compiled loops
LONGEST_JOB_SECONDS = 600  # longer cross-validation is split into several jobs

# The methods that solve for a coefficient on each training row, and so are slow on many rows.
GRAM_ROLES = ("zero_one", "hinge_mkl", "hinge_average", "hinge_single")

_STEP_SECONDS = 0.05
_DATA_COPIES = 5  # as read, split, imputed and scaled
_PREPARING_SECONDS_PER_MB = 0.004
_SPLITTING_SECONDS_PER_ROW = 1e-6
_SECONDS_PER_CELL = 5e-8  # for ranks, or for a ridge classifier, which also takes the next two
_SECONDS_PER_PRODUCT = 2e-10
_SECONDS_PER_CUBED_ROW = 2e-9
_BUDGET_SHARE = 0.35  # what an extra fit costs beside a refit, with which it shares its start


@dataclass(frozen=True)
class Size:
    """What a job is expected to need."""

    seconds: float
    megabytes: float

    def mem_mb(self, attempt: int) -> int:
        """The memory to ask a scheduler for. It doubles with each retry."""
        return math.ceil(self.megabytes / 100) * 100 * 2 ** (attempt - 1)

    def runtime(self, attempt: int) -> int:
        """The minutes to ask for, generously, as nodes differ. They double with each retry."""
        return math.ceil(5 + 4 * self.seconds / 60) * 2 ** (attempt - 1)


def in_turn(sizes: Iterable[Size]) -> Size:
    """The size of doing several things one after the other."""
    parts = [Size(0, 0), *sizes]
    return Size(sum(part.seconds for part in parts), max(part.megabytes for part in parts))


@dataclass(frozen=True)
class TaskCost:
    """What a task costs.

    Attributes
    ----------
    cell : one cell on one validation split, under every noise condition.
    testing : the refits and test predictions of one repeat, under every noise condition.
    export : the fit of the model that the user takes home.
    """

    work: Workload
    cell: Size
    testing: Size
    export: Size

    def tuning(self, n_fits: int) -> Size:
        """This many pairs of a cell and a validation split."""
        return Size(n_fits * self.cell.seconds, self.cell.megabytes if n_fits else 0)

    @property
    def repeat(self) -> Size:
        """All of one repeat."""
        return in_turn([self.tuning(self.work.n_splits * self.work.n_cells), self.testing])


def task_cost(task: Task, description: Mapping[str, Any]) -> TaskCost:
    """The cost of a task on a described data set."""
    work = workload(task, description)
    grid = Grid(task, description)
    method = task.definition
    data_mb = data_megabytes(description)

    def fit(n_rows: int, n_cells: int = 1) -> Size:
        shape = Shape(
            n_rows=n_rows,
            n_features=description["n_features"],
            n_problems=Scheme(len(description["classes"])).n_problems,
            n_kernels=sum(map(len, grid.choices)) / len(grid.choices),
            n_stored=len(grid.kernel_names),
            settings=task.settings,
            bank=grid.kernels or (),
            class_shares=[size / description["n_rows"] for size in description["classes"].values()],
            n_cells=n_cells,
            by_pairs=task.multi_class == "ovo",
        )
        megabytes = BASE_MB + _DATA_COPIES * data_mb + method.working_bytes(shape) / 2**20
        return Size(method.seconds(shape), megabytes)

    cell = fit(work.tuning_rows, len(grid.parameters))
    refit = fit(work.train_rows)
    final = fit(work.final_rows)
    # Nested banks often choose the same cell, which is then refitted once.
    n_refits = (1 + work.n_refits) / 2 + _BUDGET_SHARE * work.n_extra_fits
    preparing = _STEP_SECONDS + _PREPARING_SECONDS_PER_MB * data_mb
    preparing += _choosing_seconds(task, work.train_rows, description)
    preparing += _SPLITTING_SECONDS_PER_ROW * description["n_rows"]
    if task.max_columns is not None and "calibration" in method.figures:
        # Each fold chooses its own columns and is fitted too, to calibrate the probabilities.
        preparing += n_folds_fitted(work.train_rows) * (
            _choosing_seconds(task, work.train_rows, description) + refit.seconds
        )
    testing_seconds = preparing + n_refits * (
        refit.seconds + _predicting_seconds(task, work, description)
    )
    cell_seconds = cell.seconds + _choosing_seconds(task, work.tuning_rows, description) / len(grid)
    return TaskCost(
        work=work,
        cell=Size(work.n_conditions * cell_seconds, cell.megabytes),
        testing=Size(work.n_conditions * testing_seconds, refit.megabytes),
        export=Size(preparing + final.seconds, final.megabytes),
    )


def _choosing_seconds(task: Task, n_rows: int, description: Mapping[str, Any]) -> float:
    """What ranks, `scaling: auto` and `max_columns` add to preparing a set of training rows."""
    if description["precomputed"]:
        return 0
    n_features = description["n_features"]

    def ridge_seconds(n_rows: int) -> float:
        smaller = min(n_rows, n_features)
        return n_rows * n_features * (_SECONDS_PER_CELL + _SECONDS_PER_PRODUCT * smaller)

    seconds = 0.0
    if task.scaling != "standard":
        seconds += _SECONDS_PER_CELL * n_rows * n_features
    if task.scaling == "auto":
        sample = min(n_rows, SCALING_ROWS)
        seconds += 2 * ridge_seconds(sample) + _SECONDS_PER_CUBED_ROW * sample**3
    if task.max_columns is not None:
        seconds += 3 * ridge_seconds(min(n_rows, CHOOSING_ROWS))  # on fewer and fewer columns
    return seconds


def _predicting_seconds(task: Task, work: Workload, description: Mapping[str, Any]) -> float:
    """Predicting and scoring the test rows once."""
    each_row = 2e-6 * Scheme(len(description["classes"])).n_problems
    if task.definition.role in GRAM_ROLES:
        n_vectors = work.train_rows / 2
        each_row += n_vectors * (5e-9 + 1e-10 * description["n_features"])
    return work.test_rows * each_row


def data_megabytes(description: Mapping[str, Any]) -> float:
    """One copy of the data set, with its categories encoded."""
    n_rows = description["n_rows"] + description["n_test"]
    row_length = description["n_features"]
    if description["precomputed"]:
        row_length *= n_rows
    return 8 * n_rows * row_length / 2**20


def load_size(description: Mapping[str, Any]) -> Size:
    """Reading a data set. Text takes far more memory than its numbers."""
    megabytes = data_megabytes(description)
    return Size(0.05 + 0.1 * megabytes, BASE_MB + 12 * megabytes)


def presenting_size(n_datasets: int, n_fits: int, n_predictions: int) -> Size:
    """The tables, the figures and the report together.

    `n_fits` and `n_predictions` are the rows of the two long tables.
    """
    seconds = 10 + 1.5 * n_datasets + 5e-5 * n_fits + 1e-5 * n_predictions
    return Size(seconds, BASE_MB + 1e-3 * n_fits + 3e-4 * n_predictions)


class Chunk(NamedTuple):
    """The part of a repeat's cross-validation that one job does."""

    folds: range
    cells: range

    @property
    def n_fits(self) -> int:
        """Its pairs of a fold and a cell."""
        return len(self.folds) * len(self.cells)

    @property
    def name(self) -> str:
        """Its name in paths."""
        return f"folds{self.folds[0]}-{self.folds[-1]}_cells{self.cells[0]}-{self.cells[-1]}"


def chunks(
    n_folds: int,
    n_cells: int,
    cell_seconds: float,
    jobs: Mapping[str, Any],
    longest_seconds: float = LONGEST_JOB_SECONDS,
    cells_together: int = 1,
) -> list[Chunk]:
    """Cut a cross-validation as the config's `jobs` asks, or else into jobs of bounded length."""
    if n_folds == 0:
        return []
    fits_per_job = max(1, int(min(longest_seconds / cell_seconds, n_folds * n_cells)))
    n_groups = math.ceil((jobs["cells_per_job"] or fits_per_job) / cells_together)
    cells_per_job = min(n_groups * cells_together, n_cells)
    folds_per_job = min(jobs["folds_per_job"] or max(1, fits_per_job // cells_per_job), n_folds)
    return [
        Chunk(folds, cells)
        for folds in cut(range(n_folds), folds_per_job)
        for cells in cut(range(n_cells), cells_per_job)
    ]


def cut(whole: range, length: int) -> list[range]:
    """Consecutive parts of a range. The last may be shorter."""
    return [whole[start : start + length] for start in range(0, len(whole), length)]
