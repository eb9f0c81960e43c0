"""The ADMM with each kernel replaced by a low-rank factor: from training rows to fitted models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.memory import BATCH_BYTES, low_rank_bytes, require_memory, run_bytes
from mkl01.host.progress import progress_bar
from mkl01.kernels.factors import Factors
from mkl01.kernels.pivoting import factorise
from mkl01.kernels.ranks import most_pivots
from mkl01.models.machine import KernelMachine
from mkl01.solvers.admm import named_columns, significant_weights
from mkl01.solvers.admm_batch import BatchedAdmm, Iterate, Outcome, Run
from mkl01.solvers.certificate import Certificate, certify
from mkl01.solvers.defaults import ADMM_ITERATE, ADMM_MAX_ITER, ADMM_TOL, factor_dtype
from mkl01.solvers.path import KernelFit
from mkl01.solvers.sharing import shared_work
from mkl01.solvers.solution import VIOLATION, Solution, constant_solution
from mkl01.solvers.training import TrainingSet


class AdmmCell(NamedTuple):
    """A point of the grid: one C, with one penalty or (ρ₁, ρ₂, ρ₃)."""

    C: float
    rho: float | tuple[float, float, float]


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
        for y, solution in zip(self.training.signs, self.solutions, strict=True):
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


class LowRankAdmm:
    """Fits models to one training set, as `Path` does with `Admm`, whose parameters it shares.

    Parameters
    ----------
    rank : the most pivots of each kernel, or "auto"; see `mkl01.kernels.ranks`.
    tol : below the default, the factors are kept in double precision.
    verbose : whether a long fit shows its progress.
    """

    def __init__(
        self,
        training: TrainingSet,
        rank: int | str,
        tol: float = ADMM_TOL,
        max_iter: int = ADMM_MAX_ITER,
        record_history: bool = False,
        iterate: str = ADMM_ITERATE,
        verbose: bool = False,
    ) -> None:
        self.training = training
        self.rank = rank
        self.tol = float(tol)
        self.max_iter = int(max_iter)
        self.record_history = record_history
        self.iterate = iterate
        self.verbose = verbose

    def fit(self, cells: Sequence[AdmmCell], places: Ints | None = None) -> list[FactorFit]:
        """A fit for each cell, with the bank's kernels at `places`, or with all."""
        training = self.training
        if places is None:
            places = np.arange(training.grams.n_kernels)
        grams = training.grams.subset(places)
        key = (self.rank, self.tol)
        factors = shared_work(grams, "factors", partial(self.factorise, places), key)
        signs = training.signs
        runs = [
            Run(y, float(cell.C), np.array(np.broadcast_to(cell.rho, 3), float))
            for cell in cells
            for y in signs
        ]
        solutions = iter(self.solve(factors, runs))
        return [
            FactorFit(training, places, cell.C, [next(solutions) for _ in signs], factors)
            for cell in cells
        ]

    def factorise(self, places: Ints) -> Factors:
        """The factors of the bank's kernels at `places`."""
        training = self.training
        n_rows = training.rows.size
        dtype = factor_dtype(self.tol)
        _, n_columns = most_pivots(self.rank, n_rows, places.size)
        require_memory(
            low_rank_bytes(n_rows, n_columns, dtype.itemsize),
            f"The ADMM on {n_rows:,} rows, with factors of up to {n_columns:,} columns,",
            "Give it a smaller rank, or fewer rows or kernels.",
        )

        def kernel_values(kernels: Ints, rows: Ints, other_rows: Ints) -> Floats:
            return training.kernel_values(places[kernels], rows, other_rows)

        diagonals = training.grams.diagonals[places]
        with progress_bar(self.verbose, desc="Factorising the kernels", unit=" rounds") as bar:
            return factorise(
                kernel_values, diagonals, training.weights, self.rank, dtype, bar.update
            )

    def solve(self, factors: Factors, runs: Sequence[Run]) -> list[FactorSolution]:
        """A solution for each run. As many advance together as `BATCH_BYTES` allows."""
        batch_size = max(BATCH_BYTES // run_bytes(factors.n_samples), 1)
        batches = [runs[start : start + batch_size] for start in range(0, len(runs), batch_size)]
        solutions = []
        n_steps = len(batches) * self.max_iter
        with progress_bar(self.verbose, desc="ADMM", unit=" steps", total=n_steps) as bar:
            for batch in batches:
                outcomes = BatchedAdmm(factors, self.training.weights, batch).run(
                    self.tol, self.max_iter, self.iterate == "best", self.record_history, bar.update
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
            history=named_columns(np.array(outcome.history)) if self.record_history else None,
            a=a,
        )
