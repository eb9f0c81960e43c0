"""Rough time and memory for jobs, from the size of their problems."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mkl01_study.fitting.task import Grid, Task
from mkl01_study.methods.contract import Shape

START_SECONDS = 0.5
BASE_MB = 600  # the interpreter, the libraries, and the compiler if it has to run
LONGEST_JOB_SECONDS = 600


@dataclass(frozen=True)
class Size:
    """What a job is expected to need."""

    seconds: float
    megabytes: float

    def mem_mb(self, attempt: int) -> int:
        """The memory to ask for; it doubles with each retry."""
        return math.ceil(self.megabytes / 100) * 100 * 2 ** (attempt - 1)

    def runtime(self, attempt: int) -> int:
        """The minutes to ask for: generous, as nodes differ, and doubling with each retry."""
        return math.ceil(5 + 4 * self.seconds / 60) * 2 ** (attempt - 1)


def data_megabytes(description: Mapping[str, Any]) -> float:
    """One copy of the data set."""
    width = description["n_features"] * (description["n_rows"] if description["precomputed"] else 1)
    return 8 * description["n_rows"] * width / 2**20


def n_problems(description: Mapping[str, Any]) -> int:
    """Binary problems in one fit."""
    return 1 if len(description["classes"]) == 2 else len(description["classes"])


def fit_size(task: Task, grid: Grid, description: Mapping[str, Any], share: float) -> Size:
    """One fit of the task on a share of the data set's rows."""
    shape = Shape(
        n_rows=math.ceil(description["n_rows"] * share),
        n_features=description["n_features"],
        n_problems=n_problems(description),
        n_kernels=sum(map(len, grid.choices)) / len(grid.choices),
        n_stored=len(grid.kernel_names),
        settings=task.settings,
    )
    method = task.definition
    megabytes = BASE_MB + 5 * data_megabytes(description) + method.working_bytes(shape) / 2**20
    return Size(method.seconds(shape), megabytes)


def chunks(
    n_folds: int, n_cells: int, cell_seconds: float, jobs: Mapping[str, Any]
) -> list[tuple[range, range]]:
    """The folds and cells of each cross-validation job. Unless set, long tasks alone are split."""
    affordable = max(1, int(LONGEST_JOB_SECONDS / cell_seconds))
    cells = min(jobs["cells_per_job"] or affordable, n_cells)
    folds = min(jobs["folds_per_job"] or max(1, affordable // cells), n_folds)
    return [
        (range(fold, min(fold + folds, n_folds)), range(cell, min(cell + cells, n_cells)))
        for fold in range(0, n_folds, folds)
        for cell in range(0, n_cells, cells)
    ]
