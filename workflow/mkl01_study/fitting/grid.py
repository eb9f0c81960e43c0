"""The cells that a task chooses among: each is a set of kernels and a value of every parameter."""

from collections.abc import Mapping
from itertools import chain, product
from typing import Any, NamedTuple

from mkl01.kernels.banks import Kernel
from mkl01_study.fitting.banks import ALL_COLUMNS, build_kernels, nested_banks, weighed_unit
from mkl01_study.fitting.task import Task


class Cell(NamedTuple):
    """The positions of the kernels that the method sees, and a value for each of its axes."""

    kernels: tuple[int, ...]
    parameters: dict[str, Any]


class Grid:
    """A task's kernels, banks and cells on a described data set.

    Attributes
    ----------
    kernels : None for a Gram stack, or for a method that takes no bank.
    kernel_names, kernel_views : each kernel's name, and the view or column that it sees.
    choices : the different sets of kernels that cells have.
    parameters : the different values of the axes that cells have.
    cells : with the last axis changing fastest, so that neighbours can share work.
    shape : the number of choices, and then of values on each axis.
    banks : each nested bank's name, and the positions of its cells.
    """

    def __init__(self, task: Task, description: Mapping[str, Any]) -> None:
        bank_use = task.definition.bank_use
        self.kernels: list[Kernel] | None = None
        self.kernel_names: list[str] = []
        self.kernel_views: list[str] = []
        if bank_use != "none" and description["precomputed"]:
            self.kernel_names = description["columns"]
            self.kernel_views = description["columns"]
        elif bank_use != "none":
            groups = description["column_groups"]
            self.kernels = build_kernels(task.bank, description["columns"], groups)
            self.kernel_names = [kernel.name for kernel in self.kernels]
            self.kernel_views = [kernel.group or ALL_COLUMNS for kernel in self.kernels]

        offered = self._choices_by_bank(task.bank, bank_use)
        # Nested banks share their single kernels, so each is fitted once.
        self.choices = list(dict.fromkeys(chain.from_iterable(offered.values())))
        self.parameters = [
            dict(zip(task.axes, values, strict=True)) for values in product(*task.axes.values())
        ]
        self.cells = [
            Cell(choice, parameters) for choice in self.choices for parameters in self.parameters
        ]
        # Rules smooth along the last axis, which must never be that of the choices.
        axis_sizes = [len(values) for values in task.axes.values()] or [1]
        self.shape = (len(self.choices), *axis_sizes)
        self.banks = {name: self._cells_with(set(choices)) for name, choices in offered.items()}

    def __len__(self) -> int:
        return len(self.cells)

    def cells_by_view(self) -> dict[str, list[int]]:
        """For a method that picks one kernel, the positions of the cells on each view."""
        views: dict[str, list[int]] = {}
        for position, cell in enumerate(self.cells):
            views.setdefault(self.kernel_views[cell.kernels[0]], []).append(position)
        return views

    def _choices_by_bank(
        self, entry: Mapping[str, Any], bank_use: str
    ) -> dict[str, list[tuple[int, ...]]]:
        """The sets of kernels that each nested bank offers to the method."""
        if self.kernels and bank_use != "whole":
            banks = nested_banks(entry, self.kernels)
        else:
            banks = {entry["name"]: list(range(len(self.kernel_names)))}
        if bank_use == "picks":
            return {name: [(kernel,) for kernel in kernels] for name, kernels in banks.items()}
        return {name: [tuple(kernels)] for name, kernels in banks.items()}

    def _cells_with(self, choices: set[tuple[int, ...]]) -> list[int]:
        return [position for position, cell in enumerate(self.cells) if cell.kernels in choices]


def scores_views_alone(task: Task) -> bool:
    """Whether the task also tests each view by itself, as a method that picks one kernel can."""
    return task.definition.bank_use == "picks" and weighed_unit(task.bank) == "view"
