"""The ADMM on exact kernels, for one binary problem."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mkl01.arrays import Floats
from mkl01.compiled import admm_loop
from mkl01.compiled.admm_front import INTERCEPT, LOSS, MODEL, NORM, SIGNIFICANT_WEIGHT, empty_front
from mkl01.compiled.admm_loop import Records, Settings
from mkl01.compiled.admm_steps import (
    CONVERGED,
    DIVERGED,
    HISTORY_COLUMNS,
    ITERATES,
    starting_variables,
)
from mkl01.compiled.admm_system import Spectra, new_system
from mkl01.compiled.packed import pack_triangles
from mkl01.kernels.grams import Grams
from mkl01.solvers.sharing import shared_work
from mkl01.solvers.solution import VIOLATION, Solution, Status, constant_solution

if TYPE_CHECKING:
    from mkl01.solvers.admm import Admm


class _Run(NamedTuple):
    """A finished run. It would be the same for every threshold in [lowest, highest)."""

    lowest: float
    highest: float
    last: Solution
    front: Floats  # see `mkl01.compiled.admm_front`


class ExactRuns:
    """Solving for several C reuses runs where that is exact. A row of weight n counts as n rows."""

    def __init__(self, admm: "Admm", grams: Grams, y: Floats, weights: Floats) -> None:
        if not grams.is_dense:
            raise ValueError("The ADMM needs the whole Gram stack: build it with dense=True.")
        self.grams = grams
        self.y = y
        self.weights = weights
        self.admm = admm
        self.rho = admm.penalties
        source = grams.source
        self._packed = shared_work(
            grams, "packed", lambda: pack_triangles(source.stack, source.kernels)
        )
        self._spectra = _shared_spectra(grams, weights)
        self._runs: list[_Run] = []

    def solve(self, C: float) -> Solution:
        """Run from the paper's start."""
        # C acts only through this threshold, so a run holds until the threshold crosses some s_i.
        run = self._run_at(float(np.sqrt(2 * C / self.rho[0])))
        last = run.last
        if last.status in ("converged", "constant") or not len(run.front):
            return last
        row = run.front[(run.front[:, NORM] + C * run.front[:, LOSS]).argmin()]
        w, d = np.split(row[MODEL:], [self.y.size])
        best = self._model(w, row[INTERCEPT], d, last.status, last.n_iter)
        costs = C * self.weights
        if best.objective(costs) < last.objective(costs):
            return replace(best, history=last.history)
        return last

    def _run_at(self, threshold: float) -> _Run:
        for run in self._runs:
            if run.lowest <= threshold < run.highest:
                return run
        self._runs.append(self._new_run(threshold))
        return self._runs[-1]

    def _new_run(self, threshold: float) -> _Run:
        n_rows = self.y.size
        n_kernels = self.grams.n_kernels
        variables = starting_variables(self.y, self.weights, n_kernels)
        max_iter = self.admm.n_steps()
        n_recorded = max_iter if self.admm.record_history else 0
        history = np.empty((n_recorded, len(HISTORY_COLUMNS) + n_kernels))
        means = (np.zeros((n_kernels, n_rows)), np.zeros(n_kernels + 1))
        records = Records(np.zeros(n_rows), np.full(n_rows, np.inf), history, *means)
        returns = ITERATES.index(self.admm.iterate)
        outcome, n_iter, b, front = admm_loop.iterate(
            self.grams.source.stack,
            self.grams.source.kernels,
            self._spectra,
            new_system(self._packed, 1.0 / (self.rho[0] * self.weights)),
            variables,
            Settings(threshold, self.rho, float(self.admm.tol), max_iter, returns, 1 - VIOLATION),
            records,
            empty_front(n_rows, n_kernels),
        )
        if outcome == DIVERGED:
            last = constant_solution(n_kernels, self.y, self.weights, "diverged", n_iter)
        elif outcome != CONVERGED and self.admm.iterate == "mean":
            last = self._mean_model(records, n_iter)
        else:
            status: Status = "max_iter"
            if outcome == CONVERGED:
                status = "converged" if variables.lam.any() else "constant"
            w = -self.y * variables.lam * self.weights
            last = self._model(w, b, variables.d, status, n_iter)
        if self.admm.record_history:
            last = replace(last, history=named_columns(history[:n_iter]))
        occupied = np.isfinite(front[:, NORM])
        return _Run(records.below.max(), records.above.min(), last, front[occupied])

    def _model(self, w: Floats, b: float, d: Floats, status: Status, n_iter: int) -> Solution:
        d = significant_weights(d)
        # Σd = 1 holds only in the limit. Moving the sum into w leaves every prediction as it is.
        return Solution.of(self.grams, self.y, w * d.sum(), b, d / d.sum(), status, n_iter)

    def _mean_model(self, records: Records, n_iter: int) -> Solution:
        """The mean of the steps' scores. Each kernel has its own coefficients in it."""
        *mean_weights, b = records.means
        source = self.grams.source
        own = records.mean_parts
        parts = np.array([source.stack[k] @ w for k, w in zip(source.kernels, own, strict=True)])
        d = used_weights(np.array(mean_weights), parts**2 @ self.weights / self.weights.sum())
        coefficients = np.divide(own, d[:, None], out=np.zeros_like(own), where=d[:, None] > 0)
        return Solution(
            w=d @ coefficients,
            b=float(b),
            d=d,
            margins=self.y * ((d > 0) @ parts + b),
            squared_norm=float(np.vdot(coefficients, parts)),
            status="max_iter",
            n_iter=n_iter,
            terms=(np.arange(self.y.size), coefficients),
        )


def _shared_spectra(grams: Grams, weights: Floats) -> Spectra:
    """The spectra of all stored kernels, which serve every ρ, class and subset of the kernels."""
    key = ("spectra", weights.tobytes())
    if key not in grams.shared:
        shape = grams.source.stack.shape
        known = np.zeros(shape[0], np.int64)
        grams.shared[key] = Spectra(np.empty(shape), np.empty(shape[:2]), known)
    spectra: Spectra = grams.shared[key]
    return spectra


def significant_weights(d: Floats) -> Floats:
    """The kernel weights, on the last axis, with zero for those that the paper leaves out."""
    is_largest = d == d.max(axis=-1, keepdims=True)
    return np.where((d > SIGNIFICANT_WEIGHT * d.sum(axis=-1, keepdims=True)) | is_largest, d, 0.0)


def used_weights(d: Floats, mean_squares: Floats) -> Floats:
    """The weights of the kernels that count, scaled to sum to 1.

    A kernel with large values can move the scores even at a weight that the paper drops.
    `mean_squares` are those of each kernel's part of the scores.
    """
    d = np.where(mean_squares > VIOLATION**2, d, significant_weights(d))
    return d / d.sum(axis=-1, keepdims=True)


def named_columns(history: Floats) -> dict[str, Floats]:
    """A history with a row for each iteration, as `Solution.history` holds it."""
    columns = {name: history[:, place].copy() for place, name in enumerate(HISTORY_COLUMNS)}
    columns["kernel_weights"] = history[:, len(HISTORY_COLUMNS) :].copy()
    return columns
