"""The seam between the solvers and all that uses them: the estimators and the study's methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.kernels.grams import Grams
from mkl01.parameters import POSITIVE, Checked, parameter
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.sharing import latest
from mkl01.solvers.solution import Solution, Status, constant_solution
from mkl01.solvers.training import BinaryProblem, TrainingSet

# Solves one binary problem for a C, with the cost C · weight on each row.
Solve = Callable[[float], Solution]


@dataclass(frozen=True, kw_only=True)
class Solver(Checked, ABC):
    """A solver with its parameters. A subclass declares them with `parameter`, and gives `bind`.

    Attributes
    ----------
    needs_stack : whether it needs every Gram matrix whole, however many rows there are.
    has_zero_one_loss : whether it minimises J. The others have the hinge loss.
    """

    C: float = parameter(1.0, POSITIVE)

    needs_stack: ClassVar[bool] = False
    has_zero_one_loss: ClassVar[bool] = False

    @abstractmethod
    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        """Do the work on one binary problem that every C shares. `y` has its signs.

        The result is kept for each problem, so whatever is large and does not depend on the labels
        belongs in `mkl01.solvers.sharing`.
        """

    def fit(
        self, training: TrainingSet, places: Ints | None = None, grid: Sequence[Self] = ()
    ) -> KernelFit:
        """Fit with the bank's kernels at `places`, or with all.

        `grid` has the solvers that will be asked next, for one that is faster on several at once.
        """
        if places is None:
            places = np.arange(training.n_kernels)
        return self._fit(training, places, grid)

    def _fit(self, training: TrainingSet, places: Ints, grid: Sequence[Self]) -> KernelFit:
        def bound(problem: BinaryProblem) -> Solve:
            if not problem.has_both_classes:
                solution = one_sided_solution(places.size, problem)
                return lambda _: solution
            grams = training.problem_grams(problem).subset(places)
            return self.bind(grams, problem.y, problem.weights)

        def bind_all() -> list[Solve]:
            return list(map(bound, training.problems))

        key = (places.tolist(), repr(replace(self, C=1.0)))  # a parameter may be an array
        solves = latest(training.shared, "bound", key, bind_all)
        solutions = []
        for problem, solve in zip(training.problems, solves, strict=True):
            solutions.append(solve(float(self.C)))
            training.release(problem)
        return KernelFit(training, places, self.C, solutions)

    def effort(self, n_rows: int) -> float:
        """How many plain SVM fits to so many rows one of its fits amounts to."""
        return 1.0

    def advice(self, status: Status) -> str:
        """What to try if a problem has not converged, or "" if this status is no fault."""
        return "Scale the features, or lower C."


def one_sided_solution(n_kernels: int, problem: BinaryProblem) -> Solution:
    """The solution where a fold or a weight of zero has taken a class away."""
    return constant_solution(n_kernels, problem.y, problem.weights, "converged", 0)
