"""What a solver returns for a training set: a solution for each of its binary problems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.machine import KernelMachine
from mkl01.solvers.certificate import Certificate, certify
from mkl01.solvers.solution import Solution, Status, worst_status
from mkl01.solvers.training import BinaryProblem, TrainingSet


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
        return sum(each.objective(self.C * problem.weights) for problem, each in self.solved())

    @property
    def hinge_objective(self) -> float:
        """The hinge-loss objective, summed over the problems."""
        return sum(
            each.hinge_objective(self.C * problem.weights) for problem, each in self.solved()
        )

    def solved(self) -> Iterator[tuple[BinaryProblem, Solution]]:
        """Each problem with its solution."""
        return zip(self.training.problems, self.solutions, strict=True)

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
        return [
            certify(grams, problem.y, self.C * problem.weights, each.w, each.b, each.d)
            for problem, each in self.solved()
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
