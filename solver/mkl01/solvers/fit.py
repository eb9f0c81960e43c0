"""What a solver returns for a training set: a solution for each of its binary problems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.machine import KernelMachine
from mkl01.solvers.certificate import Certificate, certificate_of
from mkl01.solvers.solution import VIOLATION, Solution, Status, worst_status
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
        X = self.training.X
        return self.outline if X is None else replace(self.outline, vectors=X[self.vector_rows])

    @cached_property
    def outline(self) -> KernelMachine:
        """The machine with zeros for vectors, which take no memory. It has its sizes."""
        training = self.training
        scheme = training.scheme
        problems, rows, values = self._terms
        d = np.array([solution.d for solution in self.solutions])
        in_use = d[np.unique(problems)] > 0  # a constant solution uses no kernel
        used = np.flatnonzero(in_use.any(axis=0))
        if len(values) > 1 and (in_use.sum(axis=1) > 1).any():
            values = values[used]
        else:  # each problem has only one list of coefficients
            values = values[d.argmax(axis=1)[problems] % len(values), np.arange(rows.size)]

        support = self.vector_rows
        column_of = np.empty(training.rows.size, np.int64)
        column_of[support] = np.arange(support.size)
        coefficients = np.zeros((scheme.n_slots, *values.shape[:-1], support.size))
        slots = scheme.slots(problems, training.codes[rows])
        coefficients[slots, ..., column_of[rows]] = values.T
        class_sizes = np.bincount(training.codes[support], minlength=scheme.n_classes)
        n_features = 0 if training.X is None else training.X.shape[1]
        return KernelMachine(
            support=training.rows[support],
            vectors=np.broadcast_to(0.0, (support.size, n_features)),
            coefficients=coefficients,
            intercepts=np.array([solution.b for solution in self.solutions]),
            active=self.places[used],
            weights=np.ascontiguousarray(d[:, used]),
            kernels=training.kernels and training.kernels.subset(self.places[used]),
            class_sizes=class_sizes if scheme.by_pairs else None,
        )

    @cached_property
    def vector_rows(self) -> Ints:
        """The training set's rows that are vectors, in the caller's order within any class."""
        training = self.training
        rows = np.flatnonzero(np.bincount(self._terms[1]))
        classes = training.codes[rows] * training.scheme.by_pairs
        return rows[np.lexsort([training.rows[rows], classes])]

    @cached_property
    def _terms(self) -> tuple[Ints, Ints, Floats]:
        """Each coefficient that is not zero: its problem, its row, and its value by kernel."""
        by_kernel = any(solution.terms for solution in self.solutions)
        rows, values = [], []
        for problem, solution in self.solved():
            places, own = solution.terms or (np.arange(solution.w.size), solution.w[None])
            kept = own.any(axis=0)
            rows.append(problem.rows[places[kept]])
            values.append(own[:, kept].repeat(self.places.size // len(own) if by_kernel else 1, 0))
        problems = np.arange(len(rows)).repeat(list(map(len, rows)))
        return problems, np.concatenate(rows), np.hstack(values)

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
        machine = self.outline
        return {
            "n_support": machine.support.size,
            "n_kernels": machine.active.size,
            "n_numbers": machine.n_numbers,
        }

    def certificates(self) -> list[Certificate]:
        """Whether each problem's solution is a local minimiser of J."""
        certificates = []
        for problem, each in self.solved():
            q = self.quadratic_forms(problem)
            costs = self.C * problem.weights
            certificates.append(certificate_of(problem.y, costs, each.w, each.d, each.margins, q))
        return certificates

    def quadratic_forms(self, problem: BinaryProblem) -> Floats:
        """wᵀK w of one problem's solution, for each kernel."""
        w = self.solutions[problem.number].w
        return self.training.problem_grams(problem).subset(self.places).quadratic_forms(w)

    def outliers(self) -> tuple[Ints, Floats]:
        """The caller's rows that miss the margin in some problem, and their lowest margins."""
        merged = self.training.merged
        margins = np.full(self.training.rows.size, np.inf)
        for problem, solution in self.solved():
            margins[problem.rows] = np.minimum(margins[problem.rows], solution.margins)
        rows = np.flatnonzero((merged >= 0) & (margins < 1 - VIOLATION)[merged])
        return rows, margins[merged[rows]]
