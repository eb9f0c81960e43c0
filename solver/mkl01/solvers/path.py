"""Fitting a model with a solver: the one way that the estimators and the study's methods share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.machine import KernelMachine
from mkl01.solvers.certificate import Certificate, certify
from mkl01.solvers.solution import Solution, Status, worst_status
from mkl01.solvers.training import TrainingSet


class Solver(Protocol):
    """A solver bound to one binary problem.

    One is kept for each class, so whatever is large and does not depend on the labels belongs in
    `mkl01.solvers.sharing`.
    """

    def solve(self, C: float) -> Solution:
        """Fit with the cost C · weight on each row."""


# Called with the Gram matrices, the signs, the rows' weights, and any parameters by name.
MakeSolver = Callable[..., Solver]


@dataclass(frozen=True)
class KernelFit:
    """A solution for each binary problem of `training`, with the bank's kernels at `places`."""

    training: TrainingSet
    places: Ints
    C: float
    solutions: Sequence[Solution]

    @cached_property
    def machine(self) -> KernelMachine:
        """The predictor."""
        return self._machine(size_only=False)

    @property
    def status(self) -> Status:
        """The worst status of any problem."""
        return worst_status(self.solutions)

    @property
    def zero_one_objective(self) -> float:
        """J, summed over the problems."""
        costs = self.C * self.training.weights
        return sum(solution.objective(costs) for solution in self.solutions)

    @property
    def hinge_objective(self) -> float:
        """The hinge-loss objective, summed over the problems."""
        costs = self.C * self.training.weights
        return sum(solution.hinge_objective(costs) for solution in self.solutions)

    def sizes(self) -> dict[str, int]:
        """The machine's n_support, n_kernels and n_numbers, without copying its vectors."""
        machine = self._machine(size_only=True)
        return {
            "n_support": machine.support.size,
            "n_kernels": machine.active.size,
            "n_numbers": machine.n_numbers,
        }

    def certificates(self) -> list[Certificate]:
        """Whether each problem's solution is a local minimiser of J."""
        grams = self.training.grams.subset(self.places)
        costs = self.C * self.training.weights
        return [
            certify(grams, y, costs, solution.w, solution.b, solution.d)
            for y, solution in zip(self.training.signs, self.solutions, strict=True)
        ]

    def outliers(self) -> tuple[Ints, Floats]:
        """The caller's rows that miss the margin in some problem, and their lowest margins."""
        merged = self.training.merged
        violated = np.any([solution.violated for solution in self.solutions], axis=0)
        margins = np.min([solution.margins for solution in self.solutions], axis=0)
        rows = np.flatnonzero((merged >= 0) & violated[merged])
        return rows, margins[merged[rows]]

    def _machine(self, size_only: bool) -> KernelMachine:
        return self.training.machine(self.solutions, self.places, size_only)


class Path:
    """Fits models to one training set. Successive fits that differ only in C share solvers."""

    def __init__(self, training: TrainingSet, make_solver: MakeSolver) -> None:
        self.training = training
        self._make_solver = make_solver
        self._solvers: list[Solver] = []
        self._solvers_are_for: object = None

    def fit(self, C: float, places: Ints | None = None, **parameters: Any) -> KernelFit:
        """Fit with the bank's kernels at `places`, or with all. `parameters` go to the solver."""
        training = self.training
        if places is None:
            places = np.arange(training.grams.n_kernels)
        wanted = (places.tolist(), parameters)
        if self._solvers_are_for != wanted:
            self._solvers = []  # frees the old solvers' memory first
            self._solvers_are_for = None
            grams = training.grams.subset(places)
            self._solvers = [
                self._make_solver(grams, y, training.weights, **parameters) for y in training.signs
            ]
            self._solvers_are_for = wanted
        return KernelFit(training, places, C, [solver.solve(C) for solver in self._solvers])
