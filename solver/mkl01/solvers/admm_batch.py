"""The iterations of Shi and Zhu's ADMM on low-rank factors, for many runs at once.

A run is one binary problem at one C and ρ. All runs advance together, so that an iteration reads
the factors G once, for two matrix products: the scores f = G a, and the gradients GᵀN (t − f).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Mask
from mkl01.compiled.admm_batch import (
    LOSS,
    N_TOTALS,
    N_WORKING,
    NEXT_CHANGE_OF_U,
    RESIDUAL,
    Batch,
    update_all_kernel_weights,
    update_rows,
)
from mkl01.compiled.admm_steps import CHANGES, B, F, U
from mkl01.kernels.factors import Factors
from mkl01.solvers.factor_system import FactorSystem
from mkl01.solvers.solution import VIOLATION, Status


class Run(NamedTuple):
    """One binary problem, with its signs y, at one C and (ρ₁, ρ₂, ρ₃)."""

    y: Floats
    C: float
    rho: Floats


class Iterate(NamedTuple):
    """The state of a run after one iteration. Its scores are G a + b."""

    a: Floats
    b: float
    d: Floats
    lam: Floats


@dataclass
class Outcome:
    """How a run ended. `best` is its iterate of lowest J, and `history` has HISTORY_COLUMNS."""

    history: list[Floats]
    status: Status = "max_iter"
    n_iter: int = 0
    last: Iterate | None = None
    best: Iterate | None = None


class BatchedAdmm:
    """Runs from the paper's start. A row of weight n counts as n equal rows."""

    def __init__(self, factors: Factors, weights: Floats, runs: Sequence[Run]) -> None:
        self._factors = factors
        self._system = FactorSystem(factors)
        self._total_weight = weights.sum()
        self._costs = np.array([run.C for run in runs])
        self._batch = _starting_batch(runs, weights, factors.n_kernels)
        # The numbers of the runs that have not ended. The next two have a row for each of them.
        self._running = np.arange(len(runs))
        self._a = np.zeros((len(runs), factors.starts[-1]), factors.dtype)
        self._gradients = np.zeros_like(self._a)

    def run(
        self,
        tol: float,
        max_iter: int,
        keeps_best: bool = False,
        record_history: bool = False,
        after_iteration: Callable[[], object] = lambda: None,
    ) -> list[Outcome]:
        """Iterate until every run has converged or diverged, or `max_iter` times."""
        outcomes = [Outcome(history=[]) for _ in self._costs]
        lowest = np.full(len(outcomes), np.inf)
        self._pass_over_rows()  # for the first u-step; the λ-step finds no working set yet
        for n_iter in range(1, max_iter + 1):
            running = self._running
            with np.errstate(all="ignore"):  # a run that overflows is reported as diverged
                self._iterate()
            changes = np.sqrt(self._batch.changes[running])
            has_collapsed = np.count_nonzero(self._batch.d[running], axis=1) == 0
            has_diverged = has_collapsed | ~np.isfinite(changes.sum(axis=1))
            has_converged = changes.max(axis=1) < tol
            has_ended = has_diverged | has_converged | (n_iter == max_iter)

            if record_history:
                for run, row in zip(running, self._history_rows(changes), strict=True):
                    outcomes[run].history.append(row)
            if keeps_best:
                objectives = self._objectives()
                is_better = (objectives < lowest[running]) & ~has_diverged
                for place in np.flatnonzero(is_better).tolist():
                    lowest[running[place]] = objectives[place]
                    outcomes[running[place]].best = self._snapshot(place)
            for place in np.flatnonzero(has_ended).tolist():
                outcome = outcomes[running[place]]
                outcome.n_iter = n_iter
                if has_diverged[place]:
                    outcome.status = "diverged"
                else:
                    outcome.status = "converged" if has_converged[place] else "max_iter"
                    outcome.last = self._snapshot(place)

            after_iteration()
            if has_ended.all():
                break
            self._running = running[~has_ended]
            self._a = self._a[~has_ended]
            self._gradients = self._gradients[~has_ended]
        return outcomes

    def _iterate(self) -> None:
        """One iteration, from after its u-step to after the u-step of the next."""
        batch = self._batch
        running = self._running
        totals = batch.totals[running]
        a = self._system.solve(self._a, self._gradients, batch.d[running], batch.rho[running, 0])
        change = a - self._a
        self._a = a
        batch.squared_norms[running] = self._factors.sum_by_kernel(np.square(a))

        b_step = (totals[:, RESIDUAL] - change @ self._factors.column_sums) / self._total_weight
        batch.b[running] += b_step
        batch.changes[running] = 0.0
        batch.changes[running, U] = totals[:, NEXT_CHANGE_OF_U]
        batch.changes[running, F] = np.square(change) @ self._system.diagonal
        batch.changes[running, B] = b_step**2
        update_all_kernel_weights(batch, running)
        self._pass_over_rows()

    def _pass_over_rows(self) -> None:
        """The two products with G, and the steps on the rows between them, block by block."""
        batch = self._batch
        running = self._running
        # The columns of kernels that have faded in every run are not read.
        scoring = self._columns_of(batch.squared_norms[running] > 0)
        live = self._columns_of(self._system.is_live(batch.d[running]))
        a = np.ascontiguousarray(self._a[:, scoring])
        gradients = np.zeros((running.size, live.stop - live.start), a.dtype)
        batch.totals[running] = 0.0
        for rows, block in self._factors.each_block():
            scores = a @ block[:, scoring].T
            update_rows(
                batch, running, rows.start, block, scores, 1 - VIOLATION, live.start, gradients
            )
        self._gradients[:, live] = gradients

    def _columns_of(self, is_used: Mask) -> slice:
        """The columns of G that hold every kernel which some run uses."""
        return self._factors.columns_around(np.flatnonzero(is_used.any(axis=0)))

    @np.errstate(all="ignore")  # a weight may be zero, and a run may have overflowed
    def _objectives(self) -> Floats:
        """J of each run's scores G a + b, with its kernel weights scaled to sum to 1."""
        batch = self._batch
        running = self._running
        d = batch.d[running]
        norms = batch.squared_norms[running]
        shares = np.where(norms > 0, norms / d, 0.0)  # infinite for a kernel that has just left
        squared_norm = d.sum(axis=1) * shares.sum(axis=1)
        return np.asarray(0.5 * squared_norm + self._costs[running] * batch.totals[running, LOSS])

    def _history_rows(self, changes: Floats) -> Floats:
        batch = self._batch
        running = self._running
        n_kernels = np.count_nonzero(batch.z[running], axis=1)
        n_working = batch.totals[running, N_WORKING]
        return np.column_stack([changes, n_working, n_kernels, batch.b[running], batch.d[running]])

    def _snapshot(self, place: int) -> Iterate:
        batch = self._batch
        run = self._running[place]
        a = self._a[place].astype(float)
        return Iterate(a, float(batch.b[run]), batch.d[run].copy(), batch.lam[run].copy())


def _starting_batch(runs: Sequence[Run], weights: Floats, n_kernels: int) -> Batch:
    """The paper's start: equal kernel weights, b on the larger class's side, and zeros."""
    y = np.array([run.y for run in runs])
    rho = np.array([run.rho for run in runs])
    costs = np.array([run.C for run in runs])
    n_runs = len(runs)
    return Batch(
        y=y,
        multiplicity=weights,
        rho=rho,
        threshold=np.sqrt(2 * costs / rho[:, 0]),
        u=np.zeros(y.shape),
        working=np.zeros(y.shape),
        lam=np.zeros(y.shape),
        b=np.where(y @ weights >= 0, 1.0, -1.0),
        alpha=np.zeros(n_runs),
        squared_norms=np.zeros((n_runs, n_kernels)),
        d=np.full((n_runs, n_kernels), 1 / n_kernels),
        z=np.zeros((n_runs, n_kernels)),
        theta=np.zeros((n_runs, n_kernels)),
        changes=np.zeros((n_runs, len(CHANGES))),
        totals=np.zeros((n_runs, N_TOTALS)),
    )
