"""A task is one method on one data set and one entry of `banks`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mkl01_study.fitting.noise import KINDS, Condition
from mkl01_study.methods import methods_of
from mkl01_study.methods.contract import Method


@dataclass(frozen=True)
class Task:
    """Everything, apart from the data and the repeat, that a task's results depend on.

    Jobs receive it as JSON. Fields that are not listed here are the config's keys of those names.

    Attributes
    ----------
    estimators : the config's entry for the method, if it is an outside classifier.
    axes : the values of each tuned parameter.
    settings : the method's fixed parameters.
    noise : the shares of each kind of noise.
    tuning : how the cells are scored: on all "folds", on one validation "split", or "none" at all.
    max_rows : the most rows that the method trains on; None if that limits nothing.
    tuning_rows : the most rows on either side of the validation split, if there is one.
    folds : the config's, or fewer if there are fewer groups.
    each_group : whether the repeats hold out one group after the other.
    turns : which group or period each repeat tests on; see `Design`.
    multi_class : never "auto", so that the folds have the scheme of the final fit.
    """

    method: str
    estimators: list[dict[str, Any]]
    bank: dict[str, Any]
    axes: dict[str, list[Any]]
    settings: dict[str, Any]
    budgets: list[int]
    seed: int
    folds: int
    test_fraction: float
    noise: dict[str, list[float]]
    standardise: bool
    scale_grams: bool
    class_weight: str | None
    metric: str
    rule: str
    tuning: Literal["folds", "split", "none"] = "folds"
    max_rows: int | None = None
    tuning_rows: int | None = None
    scaling: str = "standard"
    max_columns: int | None = None
    each_group: bool = False
    turns: list[int] | None = None
    multi_class: str = "ovr"

    @property
    def definition(self) -> Method:
        """The method itself."""
        return methods_of({"estimators": self.estimators})[self.method]

    @property
    def conditions(self) -> list[Condition]:
        """The conditions that the task is run under. The first has the fewest flipped labels."""
        return [Condition(kind, share) for kind in KINDS for share in self.noise.get(kind, ())]

    @property
    def n_splits(self) -> int:
        """How many times each cell is fitted in order to score it."""
        return {"folds": self.folds, "split": 1, "none": 0}[self.tuning]


def n_training_rows(task: Task, description: Mapping[str, Any]) -> int:
    """The training rows of one repeat before `max_rows`. With subjects or times, about so."""
    n_rows: int = description["n_rows"]
    if description["n_test"]:
        return n_rows
    if task.each_group:
        return n_rows - n_rows // int(description["n_subjects"])
    return n_rows - round(task.test_fraction * n_rows)


def fewest_rows(n_folds: int, description: Mapping[str, Any]) -> int:
    """The lowest `max_rows` or `tuning_rows` that leaves every fold a row of every class."""
    return n_folds * len(description["classes"])
