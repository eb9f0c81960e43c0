"""The ADMM with each kernel replaced by a low-rank factor: from training rows to fitted models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.memory import BATCH_BYTES, low_rank_bytes, require_memory, run_bytes
from mkl01.host.progress import progress_bar
from mkl01.kernels.factors import Factors
from mkl01.kernels.pivoting import factorise
from mkl01.kernels.ranks import most_pivots
from mkl01.models.machine import KernelMachine
from mkl01.solvers.admm import Admm
from mkl01.solvers.admm_batch import BatchedAdmm, Iterate, Outcome, Run
from mkl01.solvers.admm_exact import named_columns, significant_weights
from mkl01.solvers.certificate import Certificate, certify
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.sharing import latest
from mkl01.solvers.solution import VIOLATION, Solution, constant_solution
from mkl01.solvers.training import TrainingSet


@dataclass(frozen=True, kw_only=True)
class FactorSolution(Solution):
    """The binary classifier f = G a + b. Its `w` is −y∘λ, which only the certificate needs."""

    a: Floats

    @property
    def is_constant(self) -> bool:
        return not self.a.any()


@dataclass(frozen=True)
class FactorFit(KernelFit):
    """A fit whose model is a sum of kernels at the pivots of `factors`."""

    solutions: Sequence[FactorSolution]
    factors: Factors

    def certificates(self) -> list[Certificate]:
        """Whether each solution is a local minimiser of J with the kernels G_l G_lᵀ."""
        costs = self.C * self.training.weights
        certificates = []
        for (_, y, _), solution in self.solved():
            found = certify(self.factors, y, costs, solution.w, solution.b, solution.d)
            # That was the model K(d) w + b, which the returned one equals only at a fixed point.
            margins = y * (self.factors.product(solution.d, solution.w) + solution.b)
            gap = float(np.abs(margins - solution.margins).max())
            certificates.append(replace(found, margin=max(found.margin, gap)))
        return certificates

    def _machine(self, size_only: bool) -> KernelMachine:
        a = np.array([solution.a for solution in self.solutions])
        d = np.array([solution.d for solution in self.solutions])
        pivots, coefficients = self.factors.pivot_coefficients(a)
        coefficients /= np.where(d > 0, d, 1.0)[:, :, None]  # the machine multiplies by d
        return self.training.machine_on(
            pivots, coefficients, self.solutions, self.places, size_only
        )


def fit_on_factors(
    admm: Admm, group: Sequence[Admm], training: TrainingSet, places: Ints
) -> FactorFit:
    """The fit of `admm`. Its `group`, whose members differ in C and ρ, is solved along with it."""
    solver = LowRankAdmm(admm, training)
    key = (places.tolist(), admm.rank, admm.tol)
    factors = latest(training.shared, "factors", key, partial(solver.factorise, places))
    problems = training.problems
    runs = [Run(each.y, float(cell.C), cell.penalties) for cell in group for each in problems]
    solve = partial(solver.solve, factors, runs)
    solutions = latest(training.shared, "group", (key, repr(group)), solve)
    first = group.index(admm) * len(problems)
    return FactorFit(training, places, admm.C, solutions[first : first + len(problems)], factors)


@dataclass
class LowRankAdmm:
    """The work on one training set."""

    admm: Admm
    training: TrainingSet

    def factorise(self, places: Ints) -> Factors:
        """The factors of the bank's kernels at `places`."""
        training = self.training
        n_rows = training.rows.size
        dtype = self.admm.dtype
        assert self.admm.rank is not None
        _, n_columns = most_pivots(self.admm.rank, n_rows, places.size)
        require_memory(
            low_rank_bytes(n_rows, n_columns, dtype.itemsize),
            f"The ADMM on {n_rows:,} rows, with factors of up to {n_columns:,} columns,",
            "Give it a smaller rank, or fewer rows or kernels.",
        )

        def kernel_values(kernels: Ints, rows: Ints, other_rows: Ints) -> Floats:
            return training.kernel_values(places[kernels], rows, other_rows)

        diagonals = training.diagonals[places]
        with progress_bar(self.admm.verbose, desc="Factorising the kernels", unit=" rounds") as bar:
            return factorise(
                kernel_values, diagonals, training.weights, self.admm.rank, dtype, bar.update
            )

    def solve(self, factors: Factors, runs: Sequence[Run]) -> list[FactorSolution]:
        """A solution for each run. As many advance together as `BATCH_BYTES` allows."""
        batch_size = max(BATCH_BYTES // run_bytes(factors.n_samples), 1)
        batches = [runs[start : start + batch_size] for start in range(0, len(runs), batch_size)]
        solutions = []
        max_iter = self.admm.n_steps(self.training.merged.size)
        n_steps = len(batches) * max_iter
        with progress_bar(self.admm.verbose, desc="ADMM", unit=" steps", total=n_steps) as bar:
            for batch in batches:
                outcomes = BatchedAdmm(factors, self.training.weights, batch).run(
                    self.admm.tol,
                    max_iter,
                    self.admm.iterate == "best",
                    self.admm.record_history,
                    bar.update,
                )
                for run, outcome in zip(batch, outcomes, strict=True):
                    solutions.append(self._solution(factors, run, outcome))
        return solutions

    def _solution(self, factors: Factors, run: Run, outcome: Outcome) -> FactorSolution:
        """The model that a run returns."""
        weights = self.training.weights
        status = outcome.status
        last = outcome.last
        if last is None:  # the run diverged
            constant = constant_solution(factors, run.y, weights, status, outcome.n_iter)
            last = Iterate(np.zeros(factors.starts[-1]), constant.b, constant.d, constant.w)
        chosen = outcome.best or last
        if status == "converged":
            # At a fixed point the scores are those of the paper's model, which has w = −y∘λ.
            chosen = last._replace(a=factors.coordinates(last.d, -run.y * last.lam * weights))
            if not last.lam.any():
                status = "constant"

        # A kernel with large values can move the scores even at a weight that the paper drops.
        sums_of_squares = factors.sum_by_kernel(chosen.a**2 * factors.cross_products.diagonal())
        moves_scores = np.sqrt(sums_of_squares / weights.sum()) > VIOLATION
        d = np.where(moves_scores, chosen.d, significant_weights(chosen.d))
        a = np.where(factors.for_each_column(d) > 0, chosen.a, 0.0)
        # Σd = 1 holds only in the limit. Scaling d and w in opposite ways changes no prediction.
        w = -run.y * chosen.lam * weights * d.sum()
        d = d / d.sum()
        squared_norms = factors.sum_by_kernel(a**2)
        return FactorSolution(
            w=w,
            b=chosen.b,
            d=d,
            margins=run.y * (factors.values(a) + chosen.b),
            squared_norm=float(np.sum(squared_norms[d > 0] / d[d > 0])),
            status=status,
            n_iter=outcome.n_iter,
            history=named_columns(np.array(outcome.history)) if self.admm.record_history else None,
            a=a,
        )
