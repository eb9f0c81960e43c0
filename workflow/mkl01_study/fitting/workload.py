"""How many fits a task makes, and on how many rows, for estimates of its cost."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mkl01_study.fitting.grid import Grid, scores_views_alone
from mkl01_study.fitting.task import Task, n_training_rows
from mkl01_study.methods.contract import SHARED_RULE


class Workload(NamedTuple):
    """The work of one repeat of a task. Where rows have subjects, their numbers are approximate.

    Attributes
    ----------
    n_conditions : the kinds and shares of noise. All counts of fits here are for each of them.
    n_splits, n_cells : tuning fits every cell on every validation split, if there is any.
    tuning_rows : the rows that one such fit is trained on.
    train_rows, test_rows : the same for a refit.
    n_refits : at most one for each nested bank.
    n_extra_fits : at most this many more, for the budgets, the shared rule and the single views.
    final_rows : the rows of the model that the user takes home, which is fitted once for a study.
    """

    n_conditions: int
    n_splits: int
    n_cells: int
    tuning_rows: int
    train_rows: int
    test_rows: int
    n_refits: int
    n_extra_fits: int
    final_rows: int

    @property
    def n_fits(self) -> int:
        """The fits of one repeat, at most."""
        each_condition = self.n_splits * self.n_cells + self.n_refits + self.n_extra_fits
        return self.n_conditions * each_condition


def workload(task: Task, description: Mapping[str, Any]) -> Workload:
    """What the task does on the data set that `description` describes."""
    grid = Grid(task, description)
    n_rows = description["n_rows"]
    available = n_training_rows(task, description)
    train_rows = min(available, task.max_rows or available)
    limit = task.tuning_rows or train_rows
    tuning_rows = min(train_rows - train_rows // task.folds, limit)

    n_extra_fits = len(task.budgets)
    if task.rule != SHARED_RULE and len(grid) > 1:
        n_extra_fits += 1
    if scores_views_alone(task):
        n_extra_fits += len(grid.cells_by_view())
    return Workload(
        n_conditions=len(task.conditions),
        n_splits=task.n_splits,
        n_cells=len(grid),
        tuning_rows=tuning_rows,
        train_rows=train_rows,
        test_rows=description["n_test"] or n_rows - available,
        n_refits=len(grid.banks),
        n_extra_fits=n_extra_fits,
        final_rows=min(n_rows, task.max_rows or n_rows),
    )
