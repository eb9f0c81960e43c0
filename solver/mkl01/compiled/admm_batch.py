"""The steps of `mkl01.compiled.admm_steps`, for many runs at once on low-rank factors G.

A run is one binary problem at one C and ρ. `mkl01.solvers.admm_batch` has the loop.
"""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compiled.admm_steps import (
    ALPHA,
    LAMBDA,
    U,
    Variables,
    count_violations,
    update_kernel_weights,
    update_multipliers,
    update_shortfalls,
)
from mkl01.compiled.jit import helper, helper_sums, jit
from mkl01.compiled.vectors import dot

# What a pass over the rows adds up for each run, as columns of `Batch.totals`.
LOSS = 0  # the rows that miss the margin
N_WORKING = 1  # the rows of the working set, before the u-step
NEXT_CHANGE_OF_U = 2
RESIDUAL = 3  # Σ (t − f), after the u-step
N_TOTALS = 4


class Batch(NamedTuple):
    """The `Variables` of n runs, with a row for each run, and their settings."""

    y: Floats  # (n, m)
    multiplicity: Floats  # (m,)
    rho: Floats  # (n, 3)
    threshold: Floats  # (n,)
    u: Floats  # (n, m)
    working: Floats  # (n, m)
    lam: Floats  # (n, m)
    b: Floats  # (n,)
    alpha: Floats  # (n,)
    squared_norms: Floats  # (n, L)
    d: Floats  # (n, L)
    z: Floats  # (n, L)
    theta: Floats  # (n, L)
    changes: Floats  # (n, 8)
    totals: Floats  # (n, N_TOTALS)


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
def update_all_kernel_weights(batch: Batch, runs: Ints) -> None:
    """The z-, d-, θ- and α-steps of these runs."""
    no_rows = batch.multiplicity[:0]
    for run in runs:
        v = _variables(batch, run, 0, no_rows, no_rows)
        step = batch.rho[run, 2] * update_kernel_weights(v, batch.alpha[run], batch.rho[run])
        batch.alpha[run] += step
        v.changes[ALPHA] = step * step


@jit
def update_rows(
    batch: Batch,
    runs: Ints,
    start: int,
    block: Array,
    scores: Array,
    least_margin: float,
    first_column: int,
    gradients: Array,
) -> None:
    """On one block of rows, end an iteration with the λ-step and begin the next with the u-step.

    `block` holds G's rows from `start` on. `scores` (f on these rows) and `gradients` have a row
    for each of `runs`. Gᵀ(t − f) is added to `gradients`, for G's columns from `first_column` on.
    """
    size = len(block)
    f = np.empty(size)
    s = np.empty(size)
    t = np.empty(size)
    rows = np.empty(size, np.int64)
    residuals = np.empty(size, block.dtype)
    for place in range(runs.size):
        run = runs[place]
        for i in range(size):
            f[i] = scores[place, i]
        v = _variables(batch, run, start, s, f)
        b = batch.b[run]
        rho = batch.rho[run, 0]
        totals = batch.totals[run]

        # The two steps overwrite their changes, which here are those of one block only.
        change_of_u = v.changes[U]
        earlier_change_of_lambda = v.changes[LAMBDA]
        update_multipliers(v, b, rho)
        v.changes[LAMBDA] += earlier_change_of_lambda
        totals[LOSS] += count_violations(v, f, b, least_margin)
        totals[N_WORKING] += dot(v.working, v.multiplicity)
        update_shortfalls(v, b, 1.0 / rho, batch.threshold[run], t)
        totals[NEXT_CHANGE_OF_U] += v.changes[U]
        v.changes[U] = change_of_u

        # Outside the working set the u-step makes t equal to f, so most of G need not be read.
        count = _working_residuals(v, t, rows, residuals)
        for i in range(count):
            totals[RESIDUAL] += residuals[i]
        _add_rows(block, first_column, rows[:count], residuals, gradients[place])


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
def _add_rows(block: Array, first_column: int, rows: Ints, scales: Array, out: Array) -> None:
    """out += Σ_i scales[i] · block[rows[i], first_column:]. Each pass takes four rows."""
    in_fours = rows.size - rows.size % 4
    for i in range(0, in_fours, 4):
        row0 = block[rows[i], first_column:]
        row1 = block[rows[i + 1], first_column:]
        row2 = block[rows[i + 2], first_column:]
        row3 = block[rows[i + 3], first_column:]
        c0, c1, c2, c3 = scales[i], scales[i + 1], scales[i + 2], scales[i + 3]
        for j in range(out.size):
            out[j] += c0 * row0[j] + c1 * row1[j] + c2 * row2[j] + c3 * row3[j]
    for i in range(in_fours, rows.size):
        row = block[rows[i], first_column:]
        scale = scales[i]
        for j in range(out.size):
            out[j] += scale * row[j]
