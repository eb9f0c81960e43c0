"""Runs of the ADMM on one set of low-rank factors: from their start to their solutions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mkl01.arrays import Floats
from mkl01.compiled.admm_batch import N_TOTALS, RUNNING, Batch, Shared, advance
from mkl01.compiled.admm_steps import (
    CHANGES,
    CONVERGED,
    DIVERGED,
    HISTORY_COLUMNS,
    ITERATES,
    OUTCOMES,
)
from mkl01.kernels.factors import Factors
from mkl01.solvers.admm import Admm
from mkl01.solvers.admm_exact import named_columns, used_weights
from mkl01.solvers.solution import VIOLATION, Solution

_VALUES_PER_CALL = 1e9  # of G: after reading so many, the loop lets Python show its progress


class Run(NamedTuple):
    """One binary problem, with its signs y, and the solver of one cell."""

    y: Floats
    admm: Admm


@dataclass(frozen=True, kw_only=True)
class FactorSolution(Solution):
    """The binary classifier f = G a + b. Its `w` is −y∘λ, which only the certificate needs.

    Attributes
    ----------
    q : wᵀG_l G_lᵀw for each kernel.
    gap : how far K(d) w + b is from f. The two are equal at a fixed point.
    """

    q: Floats
    gap: float


def solve_runs(
    factors: Factors,
    weights: Floats,
    runs: Sequence[Run],
    max_iter: int,
    progress: Callable[[int], object],
) -> list[FactorSolution]:
    """Run from the paper's start. The runs' solvers differ only in C and ρ.

    A row of weight n counts as n equal rows. `progress` is told of the steps that have been taken.
    """
    admm = runs[0].admm
    G = factors.G
    shared = Shared(
        G=G,
        matrix=factors.cross_products,
        starts=factors.starts,
        traces=factors.sum_by_kernel(factors.cross_products.diagonal()),
        column_sums=weights.astype(G.dtype) @ G,
        epsilon=float(np.finfo(G.dtype).eps),
        tolerance=float(admm.tol),
        max_iter=max_iter,
        returns=ITERATES.index(admm.iterate),
        least_margin=1 - VIOLATION,
    )
    batch = _starting_batch(shared, weights, runs)
    n_steps = int(_VALUES_PER_CALL / G.size / len(runs)) + 1
    for start in range(0, max_iter, n_steps):
        stop = min(start + n_steps, max_iter)
        advance(shared, batch, start, stop)
        progress(len(runs) * (stop - start))
    return _solutions(factors, batch, admm)


def _starting_batch(shared: Shared, weights: Floats, runs: Sequence[Run]) -> Batch:
    """The paper's start: equal kernel weights, b on the larger class's side, and zeros."""
    y = np.array([run.y for run in runs])
    n_runs = len(runs)
    n_kernels = shared.traces.size
    n_columns = shared.G.shape[1]
    dtype = shared.G.dtype
    n_recorded = shared.max_iter if runs[0].admm.record_history else 0
    return Batch(
        y=y,
        multiplicity=weights,
        cost=np.array([run.admm.C for run in runs], float),
        rho=np.array([run.admm.penalties for run in runs]),
        u=np.zeros(y.shape),
        working=np.zeros(y.shape),
        lam=np.zeros(y.shape),
        a=np.zeros((n_runs, n_columns), dtype),
        gradients=np.zeros((n_runs, n_columns), dtype),
        factors=np.empty((n_runs, n_columns, n_columns), dtype),
        ridges=np.zeros((n_runs, n_kernels)),
        b=np.where(y @ weights >= 0, 1.0, -1.0),
        alpha=np.zeros(n_runs),
        squared_norms=np.zeros((n_runs, n_kernels)),
        d=np.full((n_runs, n_kernels), 1 / n_kernels),
        z=np.zeros((n_runs, n_kernels)),
        theta=np.zeros((n_runs, n_kernels)),
        changes=np.zeros((n_runs, len(CHANGES))),
        totals=np.zeros((n_runs, N_TOTALS)),
        outcomes=np.full(n_runs, RUNNING),
        n_iter=np.zeros(n_runs, np.int64),
        kept=np.zeros((n_runs, n_columns + n_kernels + 1)),
        lowest=np.full(n_runs, np.inf),
        history=np.empty((n_runs, n_recorded, len(HISTORY_COLUMNS) + n_kernels)),
    )


def _returned_steps(batch: Batch, admm: Admm) -> tuple[Floats, Floats, Floats, Floats]:
    """The a, d, b and λ that each run returns."""
    has_converged = batch.outcomes == CONVERGED
    steps = np.column_stack([batch.a, batch.d, batch.b])
    if admm.iterate != "last":
        steps[~has_converged] = batch.kept[~has_converged]
    n_columns = batch.a.shape[1]
    a, d, b = steps[:, :n_columns], steps[:, n_columns:-1], steps[:, -1:]
    for run in np.flatnonzero(batch.outcomes == DIVERGED):
        batch.lam[run] = 0.0
        if np.isinf(batch.lowest[run]):  # it has no best step, so it is constant
            a[run], d[run] = 0.0, 1.0
            b[run] = 1.0 if batch.y[run] @ batch.multiplicity >= 0 else -1.0
    return a, d, b, batch.lam


def _solutions(factors: Factors, batch: Batch, admm: Admm) -> list[FactorSolution]:
    G = factors.G
    weights = batch.multiplicity
    a, d, b, lam = _returned_steps(batch, admm)
    # Σd = 1 holds only in the limit. Scaling d and w in opposite ways changes no prediction.
    w = lam * batch.y * weights * -d.sum(axis=1, keepdims=True)
    projections = (w.astype(G.dtype) @ G).astype(float)
    of_w = factors.for_each_column(d / d.sum(axis=1, keepdims=True)) * projections
    # At a fixed point the scores are those of the paper's model, which has w = −y∘λ.
    a = np.where((batch.outcomes == CONVERGED)[:, None], of_w, a)

    products = [
        a[:, own].astype(G.dtype) @ factors.cross_products[own, own] for own in factors.columns
    ]
    d = used_weights(d, factors.sum_by_kernel(a * np.hstack(products)) / weights.sum())
    inverses = np.divide(1, d, out=np.zeros_like(d), where=d > 0)
    a *= factors.for_each_column(d > 0)
    scores, differences = np.array([a, a - of_w], G.dtype) @ G.T
    margins = batch.y * (scores + b)
    gaps = np.abs(differences).max(axis=1)
    squared_norms = (factors.sum_by_kernel(a**2) * inverses).sum(axis=1)
    q = factors.sum_by_kernel(projections**2)
    pivots, coefficients = factors.pivot_coefficients(a)
    coefficients *= inverses[:, :, None]  # the machine multiplies by d

    solutions = []
    for run, n_iter in enumerate(batch.n_iter.tolist()):
        status: Any = OUTCOMES[batch.outcomes[run]]
        solution = FactorSolution(
            w=w[run],
            b=float(b[run, 0]),
            d=d[run],
            margins=margins[run],
            squared_norm=float(squared_norms[run]),
            status="constant" if status == "converged" and not w[run].any() else status,
            n_iter=n_iter,
            history=named_columns(batch.history[run, :n_iter]) if admm.record_history else None,
            terms=(pivots, coefficients[run]),
            q=q[run],
            gap=float(gaps[run]),
        )
        solutions.append(solution)
    return solutions
