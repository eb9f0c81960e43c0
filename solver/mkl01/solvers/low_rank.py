"""The ADMM with each kernel replaced by a low-rank factor: from training rows to fitted models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.blas import one_blas_thread
from mkl01.host.memory import BATCH_BYTES, run_bytes
from mkl01.host.progress import progress_bar
from mkl01.solvers.admm import Admm
from mkl01.solvers.admm_batch import FactorSolution, Run, solve_runs
from mkl01.solvers.certificate import Certificate
from mkl01.solvers.factoring import Factoring
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.sharing import latest
from mkl01.solvers.solution import Solution
from mkl01.solvers.solver import one_sided_solution
from mkl01.solvers.training import BinaryProblem, TrainingSet


@dataclass(frozen=True)
class FactorFit(KernelFit):
    """A fit whose model is a sum of kernels at pivots.

    Attributes
    ----------
    ranks : (L,) the largest rank of each kernel in any problem.
    errors : (L,) the share of each kernel's trace that its factors miss, over all problems.
    """

    ranks: Ints
    errors: Floats

    def quadratic_forms(self, problem: BinaryProblem) -> Floats:
        return getattr(self.solutions[problem.number], "q", np.zeros(self.places.size))

    def certificates(self) -> list[Certificate]:
        """Whether each solution is a local minimiser of J with the kernels G_l G_lᵀ."""
        return [
            replace(found, margin=max(found.margin, each.gap))
            if isinstance(each, FactorSolution)
            else found
            for found, each in zip(super().certificates(), self.solutions, strict=True)
        ]


class _Solved(NamedTuple):
    """For each cell of a group, a solution for each problem. The rest is as in `FactorFit`."""

    solutions: list[list[Solution]]
    ranks: Ints
    errors: Floats


def fit_on_factors(
    admm: Admm, group: Sequence[Admm], training: TrainingSet, places: Ints
) -> FactorFit:
    """The fit of `admm`. Its `group`, whose members differ in C and ρ, is solved along with it."""

    def solve() -> _Solved:
        n_steps = admm.n_steps(training.scheme.rows_of_each(training.rows.size))
        total = len(group) * training.scheme.n_problems * n_steps
        bar = progress_bar(admm.verbose, desc="ADMM", unit=" steps", total=total)
        # NumPy's and SciPy's threads would fight for the cores, and take several times as long.
        with bar, one_blas_thread():
            return _solve(group, training, places, n_steps, bar.update)

    solutions, ranks, errors = latest(training.shared, "group", (places.tolist(), group), solve)
    return FactorFit(training, places, admm.C, solutions[group.index(admm)], ranks, errors)


def _solve(
    group: Sequence[Admm],
    training: TrainingSet,
    places: Ints,
    n_steps: int,
    progress: Callable[[int], object],
) -> _Solved:
    """Factors are made for one set of rows at a time, and serve all its problems and cells."""
    size = float(training.diagonals[places].max())
    dtype = np.result_type(*(admm.dtype(size) for admm in group))
    factoring = Factoring(training, places, group[0].rank, dtype)
    usable = [problem for problem in training.problems if problem.has_both_classes]
    sets = [[problem] for problem in usable] if training.scheme.by_pairs else [usable]
    solved: list[dict[int, Solution]] = [{} for _ in group]
    ranks = np.zeros(places.size, np.int64)
    traces, explained = np.zeros((2, places.size))
    for problems, factors in factoring.each_factors(sets):
        _, rows, _, weights = problems[0]
        ranks = np.maximum(ranks, factors.ranks)
        traces += factoring.diagonals[:, rows] @ weights
        explained += factors.sum_by_kernel(factors.cross_products.diagonal())
        wanted = list(product(range(len(group)), problems))
        batch_size = max(BATCH_BYTES // run_bytes(rows.size, factors.starts[-1], dtype.itemsize), 1)
        for start in range(0, len(wanted), batch_size):
            batch = wanted[start : start + batch_size]
            runs = [Run(problem.y, group[cell]) for cell, problem in batch]
            found = solve_runs(factors, weights, runs, n_steps, progress)
            for (cell, problem), solution in zip(batch, found, strict=True):
                solved[cell][problem.number] = solution
        del factors  # before the next are made
    solutions = [
        [
            own.get(each.number) or one_sided_solution(places.size, each)
            for each in training.problems
        ]
        for own in solved
    ]
    errors = np.divide(traces - explained, traces, out=np.zeros_like(traces), where=traces > 0)
    return _Solved(solutions, ranks, errors.clip(0))
