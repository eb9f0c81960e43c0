"""The iterations of Shi and Zhu's ADMM on low-rank factors G, for many runs at once.

A run is one binary problem at one C and ρ. All runs advance together, so that an iteration reads G
once, for two products: the scores f = G a, and the gradients GᵀN (t − f).
"""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compiled.admm_steps import (
    ALPHA,
    BEST,
    CONVERGED,
    DIVERGED,
    LAMBDA,
    MAX_ITER,
    MEAN,
    B,
    F,
    U,
    Variables,
    count_violations,
    record_iteration,
    update_kernel_weights,
    update_multipliers,
    update_shortfalls,
)
from mkl01.compiled.factor_system import FactorSystem, solve_step
from mkl01.compiled.jit import helper, helper_sums, jit, jit_sums
from mkl01.compiled.vectors import dot

# What a pass over the rows adds up for each run, as columns of `Batch.totals`.
LOSS = 0  # the rows that miss the margin
N_WORKING = 1  # the rows of the working set, before the u-step
NEXT_CHANGE_OF_U = 2
RESIDUAL = 3  # Σ (t − f), after the u-step
N_TOTALS = 4

RUNNING = -1  # in place of an outcome
_BLOCK_BYTES = 2**18  # of G: the second product finds them in the processor's cache


class Shared(NamedTuple):
    """What all runs have in common. There are m rows, r columns and L kernels."""

    G: Array  # (m, r)
    matrix: Array  # (r, r) GᵀNG
    starts: Ints  # (L + 1,)
    traces: Floats  # (L,)
    column_sums: Array  # (r,) of N G
    epsilon: float
    tolerance: float
    max_iter: int
    returns: int  # LAST, BEST or MEAN
    least_margin: float


class Batch(NamedTuple):
    """The `Variables` of n runs, with a row for each run, their settings and their results."""

    y: Floats  # (n, m)
    multiplicity: Floats  # (m,)
    cost: Floats  # (n,) C
    rho: Floats  # (n, 3)
    u: Floats  # (n, m)
    working: Floats  # (n, m)
    lam: Floats  # (n, m)
    a: Array  # (n, r)
    gradients: Array  # (n, r)
    factors: Array  # (n, r, r) and
    ridges: Floats  # (n, L) as in `FactorSystem`
    b: Floats  # (n,)
    alpha: Floats  # (n,)
    squared_norms: Floats  # (n, L)
    d: Floats  # (n, L)
    z: Floats  # (n, L)
    theta: Floats  # (n, L)
    changes: Floats  # (n, 8)
    totals: Floats  # (n, N_TOTALS)
    outcomes: Ints  # (n,)
    n_iter: Ints  # (n,)
    kept: Floats  # (n, r + L + 1) the a, d and b of the best step, or of the mean
    lowest: Floats  # (n,) the best step's J
    history: Floats  # (n, max_iter or 0, len(HISTORY_COLUMNS) + L)


@jit
def advance(shared: Shared, batch: Batch, start: int, stop: int) -> None:
    """Take the iterations from `start` to `stop`, each from after its u-step to after the next."""
    previous = np.empty_like(batch.a)
    for iteration in range(start, stop):
        runs: Array = np.flatnonzero(batch.outcomes == RUNNING)
        if runs.size == 0:
            return
        if iteration == 0:
            _pass_over_rows(shared, batch, runs)  # the λ-step finds no working set yet
        for run in runs:
            _update_model(shared, batch, run, previous[run])
        _pass_over_rows(shared, batch, runs)
        for run in runs:
            batch.n_iter[run] = iteration + 1
            _conclude(shared, batch, run, previous[run])


@jit_sums
def _update_model(shared: Shared, batch: Batch, run: int, change: Array) -> None:
    """The steps on a, b, z, d, θ and α. `change` receives that of a."""
    no_rows = batch.multiplicity[:0]
    v = _variables(batch, run, 0, no_rows, no_rows)
    a = batch.a[run]
    rho = batch.rho[run]
    for j in range(a.size):
        change[j] = a[j]
    factor, ridges = batch.factors[run], batch.ridges[run]
    system = FactorSystem(
        shared.matrix, shared.starts, shared.traces, shared.epsilon, factor, ridges
    )
    is_solved = solve_step(system, v.d, rho[0], batch.gradients[run], a)
    for k in range(v.d.size):
        v.squared_norms[k] = 0.0
        for j in range(shared.starts[k], shared.starts[k + 1]):
            change[j] = a[j] - change[j]
            v.squared_norms[k] += float(a[j]) ** 2
    residual = batch.totals[run, RESIDUAL] - dot(change, shared.column_sums)
    b_step = residual / batch.multiplicity.sum()
    batch.b[run] += b_step
    for place in range(v.changes.size):
        v.changes[place] = 0.0
    v.changes[U] = batch.totals[run, NEXT_CHANGE_OF_U]
    v.changes[B] = b_step**2 if is_solved else np.nan
    alpha_step = rho[2] * update_kernel_weights(v, batch.alpha[run], rho)
    batch.alpha[run] += alpha_step
    v.changes[ALPHA] = alpha_step**2


@jit_sums
def _conclude(shared: Shared, batch: Batch, run: int, change: Array) -> None:
    """After an iteration: record it, see whether the run has ended, and keep what it may return."""
    no_rows = batch.multiplicity[:0]
    v = _variables(batch, run, 0, no_rows, no_rows)
    n_iter = batch.n_iter[run]
    is_recorded = batch.history.shape[1] > 0
    if is_recorded or v.changes.max() < shared.tolerance**2:  # else it cannot matter
        for k in range(v.d.size):
            own = slice(shared.starts[k], shared.starts[k + 1])
            for j in range(own.start, own.stop):
                v.changes[F] += change[j] * dot(shared.matrix[j, own], change[own])
        v.changes[F] = abs(v.changes[F])
    if is_recorded:
        row = batch.history[run, n_iter - 1]
        record_iteration(v, batch.totals[run, N_WORKING], batch.b[run], row)
    if not np.isfinite(v.changes.sum()) or v.d.sum() == 0.0:
        batch.outcomes[run] = DIVERGED
        return
    if v.changes.max() < shared.tolerance**2:
        batch.outcomes[run] = CONVERGED
    elif n_iter == shared.max_iter:
        batch.outcomes[run] = MAX_ITER

    if shared.returns == MEAN and n_iter > shared.max_iter // 2:
        _blend(batch, run, 1 / (n_iter - shared.max_iter // 2))
    elif shared.returns == BEST:
        squared_norm = 0.0  # with the kernel weights scaled to sum to 1
        for k in range(v.d.size):
            if v.squared_norms[k] > 0:  # it is infinite for a kernel that has just left
                squared_norm += v.d.sum() * v.squared_norms[k] / v.d[k]
        objective = 0.5 * squared_norm + batch.cost[run] * batch.totals[run, LOSS]
        if objective < batch.lowest[run]:
            batch.lowest[run] = objective
            _blend(batch, run, 1.0)


@helper
def _blend(batch: Batch, run: int, share: float) -> None:
    """Move what is kept by this share towards the present step."""
    kept = batch.kept[run]
    n_columns = batch.a.shape[1]
    for j in range(n_columns):
        kept[j] += share * (batch.a[run, j] - kept[j])
    for k in range(batch.d.shape[1]):
        kept[n_columns + k] += share * (batch.d[run, k] - kept[n_columns + k])
    kept[-1] += share * (batch.b[run] - kept[-1])


@jit
def _variables(batch: Batch, run: int, start: int, s: Floats, f: Floats) -> Variables:
    """A view of one run, on `f.size` rows from `start` on. It has no parts f_l."""
    stop = start + f.size
    return Variables(
        batch.y[run, start:stop],
        batch.multiplicity[start:stop],
        batch.u[run, start:stop],
        s,
        batch.working[run, start:stop],
        batch.lam[run, start:stop],
        f,
        batch.u[:0],
        batch.squared_norms[run],
        batch.d[run],
        batch.z[run],
        batch.theta[run],
        batch.changes[run],
    )


@jit
def _pass_over_rows(shared: Shared, batch: Batch, runs: Ints) -> None:
    """End an iteration with the λ-step, and begin the next with the u-step, block by block."""
    G = shared.G
    size = max(_BLOCK_BYTES // (G.shape[1] * G.itemsize), 16 * runs.size, 64)
    a = np.empty((runs.size, G.shape[1]), G.dtype)
    for place, run in enumerate(runs):
        for j in range(G.shape[1]):
            a[place, j] = batch.a[run, j]
            batch.gradients[run, j] = 0
        for j in range(N_TOTALS):
            batch.totals[run, j] = 0.0
    f = np.empty(size)
    s = np.empty(size)
    t = np.empty(size)
    rows = np.empty(size, np.int64)
    residuals = np.empty(size, G.dtype)
    for start in range(0, len(G), size):
        block = G[start : start + size]
        n_rows = len(block)
        # BLAS is much slower if it takes one vector for a matrix.
        scores = (block @ a[0]).reshape(1, n_rows) if runs.size == 1 else a @ block.T
        for place, run in enumerate(runs):
            for i in range(n_rows):
                f[i] = scores[place, i]
            v = _variables(batch, run, start, s, f[:n_rows])
            _update_rows(shared, batch, run, v, t[:n_rows])
            # Outside the working set the u-step makes t equal to f, so most rows are skipped.
            count = _working_residuals(v, t[:n_rows], rows, residuals)
            for i in range(count):
                batch.totals[run, RESIDUAL] += residuals[i]
            _add_rows(block, rows[:count], residuals, batch.gradients[run])


@helper
def _update_rows(shared: Shared, batch: Batch, run: int, v: Variables, t: Floats) -> None:
    b = batch.b[run]
    rho = batch.rho[run, 0]
    totals = batch.totals[run]
    # The two steps overwrite their changes, which here are those of one block only.
    change_of_u = v.changes[U]
    earlier_change_of_lambda = v.changes[LAMBDA]
    update_multipliers(v, b, rho)
    v.changes[LAMBDA] += earlier_change_of_lambda
    if shared.returns == BEST:
        totals[LOSS] += count_violations(v, v.f, b, shared.least_margin)
    totals[N_WORKING] += dot(v.working, v.multiplicity)
    update_shortfalls(v, b, 1.0 / rho, np.sqrt(2 * batch.cost[run] / rho), t)
    totals[NEXT_CHANGE_OF_U] += v.changes[U]
    v.changes[U] = change_of_u


@helper
def _working_residuals(v: Variables, t: Floats, rows: Ints, residuals: Array) -> int:
    """List the working rows and their weighted t − f. Return how many they are."""
    count = 0
    for i in range(t.size):  # without a branch, which the processor could not predict
        rows[count] = i
        residuals[count] = v.multiplicity[i] * (t[i] - v.f[i])
        count += v.working[i] != 0.0
    return count


@helper_sums
def _add_rows(block: Array, rows: Ints, scales: Array, out: Array) -> None:
    """out += Σ_i scales[i] · block[rows[i]]. Each pass takes four rows."""
    in_fours = rows.size - rows.size % 4
    for i in range(0, in_fours, 4):
        row0 = block[rows[i]]
        row1 = block[rows[i + 1]]
        row2 = block[rows[i + 2]]
        row3 = block[rows[i + 3]]
        c0, c1, c2, c3 = scales[i], scales[i + 1], scales[i + 2], scales[i + 3]
        for j in range(out.size):
            out[j] += c0 * row0[j] + c1 * row1[j] + c2 * row2[j] + c3 * row3[j]
    for i in range(in_fours, rows.size):
        row = block[rows[i]]
        scale = scales[i]
        for j in range(out.size):
            out[j] += scale * row[j]
