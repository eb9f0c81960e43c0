"""The ADMM's joint step on the functions f_l = G_l a_l.

The step solves (GᵀNG + diag(1 / (ρ₁ d_l))) a = GᵀN t. Here it is solved for the change in a, from
the gradient GᵀN (t − f), so that rounding errors are corrected and do not pile up.

Only the ridge on the diagonal changes between steps. Conjugate gradients therefore need few steps
with the Cholesky factor for an earlier ridge, and no product with the matrix itself.
"""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compiled.cholesky import solve, solve_transposed
from mkl01.compiled.jit import jit, jit_sums

_MOST_GRADIENT_STEPS = 50
_LOOKAHEAD = 500  # the last correction shrinks the squared residual about so much more
_MOST_DRIFT = 2.0  # of the ridges, from those that were factorised
_COLUMNS_PER_DRIFT = 500  # a larger matrix costs more to factorise again, so it may drift further


class FactorSystem(NamedTuple):
    """The matrix, and what one run keeps of it."""

    matrix: Array  # (r, r) GᵀNG
    starts: Ints  # (L + 1,) the first column of each kernel
    traces: Floats  # (L,) of each kernel's block of the matrix
    epsilon: float  # of the matrix's precision
    factor: Array  # (r, r) the upper Cholesky factor on the live columns, in its top left corner
    ridges: Floats  # (L,) those in the factor; 0 for a kernel that is not in it


@jit_sums
def solve_step(system: FactorSystem, d: Floats, rho: float, gradient: Array, a: Array) -> bool:
    """Move the coordinates a. Return False if the matrix has no Cholesky factor.

    A kernel that is lost in the rounding of the others is not live, and gets coordinates of zero.
    """
    starts = system.starts
    ridges = _live_ridges(system, d, rho)
    residual = gradient.copy()
    live = np.empty(a.size, np.int64)
    ridge = np.empty_like(a)
    drift = np.empty_like(a)
    size = 0
    is_stale = _has_drifted(system.ridges, ridges, _MOST_DRIFT + a.size / _COLUMNS_PER_DRIFT)
    for k in range(d.size):
        for j in range(starts[k], starts[k + 1]):
            if ridges[k] > 0:
                live[size] = j
                ridge[size] = ridges[k]
                drift[size] = 0.0 if is_stale else ridges[k] - system.ridges[k]
                size += 1
            elif a[j] != 0:  # the others make up for a kernel that leaves
                for i in range(a.size):
                    residual[i] += system.matrix[j, i] * a[j]
                a[j] = 0
    if is_stale:
        if not _factorise(system, live[:size], ridge):
            return False
        for k in range(d.size):
            system.ridges[k] = ridges[k]
    for i in range(size):
        residual[i] = residual[live[i]] - ridge[i] * a[live[i]]
    change = _conjugate_gradients(system, drift, residual[:size])
    for i in range(size):
        a[live[i]] += change[i]
    return True


@jit
def _live_ridges(system: FactorSystem, d: Floats, rho: float) -> Floats:
    """1 / (ρ₁ d_l), and 0 for a kernel that is not live."""
    largest = 0.0
    for k in range(d.size):
        largest = max(largest, d[k] * system.traces[k])
    ridges = np.zeros(d.size)
    for k in range(d.size):
        if d[k] * system.traces[k] > system.epsilon * largest:
            ridges[k] = 1 / (rho * d[k])
    return ridges


@jit
def _has_drifted(old: Floats, new: Floats, limit: float) -> bool:
    has_drifted = False
    for k in range(new.size):
        has_drifted |= new[k] > limit * old[k] or old[k] > limit * new[k]
    return has_drifted


@jit
def _factorise(system: FactorSystem, live: Ints, ridge: Array) -> bool:
    """Kernels that are alike make the matrix singular within its rounding errors.

    Its diagonal is therefore raised by about that much, which only slows changes that no row sees.
    """
    size = live.size
    matrix = np.empty((size, size), system.matrix.dtype)
    for i in range(size):
        row = system.matrix[live[i]]
        for j in range(size):
            matrix[i, j] = row[live[j]]
    rounding = system.epsilon * np.sqrt(size)
    for margin in (1.0, 30.0, 1000.0):
        for i in range(size):
            matrix[i, i] = system.matrix[live[i], live[i]] * (1 + margin * rounding) + ridge[i]
        try:
            lower = np.linalg.cholesky(matrix)
        except Exception:
            continue
        for i in range(size):
            for j in range(i, size):
                system.factor[i, j] = lower[j, i]
        return True
    return False


@jit_sums
def _conjugate_gradients(system: FactorSystem, drift: Array, residual: Array) -> Array:
    """Solve (P + diag(drift)) x = residual, where P is the matrix that was factorised."""
    size = residual.size
    x = np.zeros_like(residual)
    direction = np.zeros_like(residual)
    image = np.zeros_like(residual)  # P · direction
    preconditioned = np.empty_like(residual)
    previous = 1.0
    enough = 0.0
    for step in range(_MOST_GRADIENT_STEPS):
        for i in range(size):
            preconditioned[i] = residual[i]
        solve_transposed(system.factor, size, preconditioned)
        current = 0.0
        for i in range(size):
            current += float(preconditioned[i]) ** 2
        if step == 0:
            enough = system.epsilon * current
        solve(system.factor, size, preconditioned)
        if not current > _LOOKAHEAD * enough:
            # A kernel of tiny weight hardly shows in that size, yet its norm decides whether it
            # fades or returns. So the last correction is not thrown away.
            for i in range(size):
                x[i] += preconditioned[i]
            break
        curvature = 0.0
        for i in range(size):
            direction[i] = preconditioned[i] + current / previous * direction[i]
            image[i] = residual[i] + current / previous * image[i]
            curvature += float(direction[i]) * (image[i] + drift[i] * direction[i])
        for i in range(size):
            x[i] += current / curvature * direction[i]
            residual[i] -= current / curvature * (image[i] + drift[i] * direction[i])
        previous = current
    return x
