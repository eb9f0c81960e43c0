"""The variables of Shi and Zhu's ADMM, in the paper's symbols, and the steps that update them.

There are m rows and L kernels. A row of multiplicity n stands for n equal rows, whose variables
would all be the same. `mkl01.compiled.admm_system` has the step for the coefficients w.
"""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats
from mkl01.compiled.jit import helper, helper_sums
from mkl01.compiled.vectors import copy_into

# The eight changes of the stopping rule, as positions in `Variables.changes`.
CHANGES = ("u", "f", "b", "z", "d", "theta", "alpha", "lambda")
U, F, B, Z, D, THETA, ALPHA, LAMBDA = range(len(CHANGES))
# A row of the history holds these, and then the kernel weights.
HISTORY_COLUMNS = (*(f"change_{name}" for name in CHANGES), "n_support", "n_kernels", "intercept")

# How a run ends, and what it returns if it has not converged.
OUTCOMES = ("converged", "max_iter", "diverged")
CONVERGED, MAX_ITER, DIVERGED = range(len(OUTCOMES))
ITERATES = ("mean", "last", "best")
MEAN, LAST, BEST = range(len(ITERATES))


class Variables(NamedTuple):
    """The labels, and the ADMM's variables but for w and the numbers b and α."""

    y: Floats  # (m,) signs
    multiplicity: Floats  # (m,)
    u: Floats  # (m,) how far each row falls short of the margin
    s: Floats  # (m,) what the u-step thresholds
    working: Floats  # (m,) 1 for the rows of the working set T, else 0
    lam: Floats  # (m,) λ, the multipliers of u = 1 − y∘(f + b)
    f: Floats  # (m,) the scores without the intercept b
    parts: Floats  # (L, m) each kernel's part of f, f_l = d_l K_l w
    squared_norms: Floats  # (L,) ‖f_l‖²
    d: Floats  # (L,) the kernel weights; α is the multiplier of Σd = 1
    z: Floats  # (L,) a copy of d that is never negative; the working set S is where z > 0
    theta: Floats  # (L,) θ, the multipliers of d = z
    changes: Floats  # (8,) the squared changes in this iteration


def starting_variables(y: Floats, multiplicity: Floats, n_kernels: int) -> Variables:
    """The paper's start: equal kernel weights, and zero for everything else."""
    u, s, working, lam, f = np.zeros((5, y.size))
    squared_norms, z, theta = np.zeros((3, n_kernels))
    parts = np.zeros((n_kernels, y.size))
    d = np.full(n_kernels, 1.0 / n_kernels)
    changes = np.zeros(len(CHANGES))
    return Variables(
        y, multiplicity, u, s, working, lam, f, parts, squared_norms, d, z, theta, changes
    )


@helper_sums
def update_shortfalls(v: Variables, b: float, step: float, threshold: float, t: Floats) -> None:
    """The u-step, with step = 1 / ρ₁. It also sets T, and the right-hand side t of the w-step."""
    change = 0.0
    for i in range(v.y.size):
        s = 1.0 - v.y[i] * (v.f[i] + b) - v.lam[i] * step
        is_working = (s > 0.0) & (s <= threshold)  # without a branch, this vectorises
        updated = 0.0 if is_working else s
        change += v.multiplicity[i] * (updated - v.u[i]) * (updated - v.u[i])
        v.s[i] = s
        v.u[i] = updated
        v.working[i] = 1.0 if is_working else 0.0
        t[i] = v.y[i] * (1.0 - updated - v.lam[i] * step) - b
    v.changes[U] = change


@helper_sums
def add_part(v: Variables, k: int, weight: float, product: Floats) -> None:
    """Set kernel k's part to weight · product, and add it to f."""
    part = v.parts[k]
    change = 0.0
    for i in range(part.size):
        updated = weight * product[i]
        change += v.multiplicity[i] * (updated - part[i]) * (updated - part[i])
        part[i] = updated
        v.f[i] += updated
    v.changes[F] += change


@helper
def update_kernel_weights(v: Variables, alpha: float, rho: Floats) -> float:
    """The z-, d- and θ-steps. Return Σd − 1."""
    d = v.d
    total = 0.0
    for k in range(d.size):
        updated = max(d[k] + v.theta[k] / rho[1], 0.0)
        v.changes[Z] += (updated - v.z[k]) ** 2
        v.z[k] = updated
        if updated == 0.0:
            v.changes[D] += d[k] ** 2
            d[k] = 0.0
        total += d[k]
    for k in range(d.size):
        if v.z[k] > 0.0:
            others = total - d[k]
            quadratic = v.theta[k] - rho[1] * v.z[k] + alpha + rho[2] * (others - 1.0)
            updated = _positive_root(rho[1] + rho[2], quadratic, 0.5 * v.squared_norms[k])
            v.changes[D] += (updated - d[k]) ** 2
            v.changes[THETA] += (rho[1] * (updated - v.z[k])) ** 2
            v.theta[k] += rho[1] * (updated - v.z[k])
            d[k] = updated
            total = others + updated
    return total - 1.0


@helper
def _positive_root(cubic: float, quadratic: float, constant: float) -> float:
    """The largest x ≥ 0 with cubic·x³ + quadratic·x² = constant."""
    root_without_constant = max(-quadratic / cubic, 0.0)
    if constant <= 0.0:
        return root_without_constant
    # Newton's method falls monotonically from any upper bound, as the cubic is convex there.
    x = root_without_constant + (constant / cubic) ** (1 / 3)
    if quadratic > 0.0:
        x = min(x, np.sqrt(constant / quadratic))
    for _ in range(100):
        excess = (cubic * x + quadratic) * x * x - constant
        slope = (3 * cubic * x + 2 * quadratic) * x
        lower = x - excess / slope
        if not lower < x:
            break
        x = lower
    return float(x)


@helper_sums
def update_multipliers(v: Variables, b: float, rho: float) -> None:
    """The λ-step."""
    change = 0.0
    for i in range(v.y.size):
        updated = v.working[i] * (v.lam[i] + rho * (v.u[i] + v.y[i] * (v.f[i] + b) - 1.0))
        change += v.multiplicity[i] * (updated - v.lam[i]) * (updated - v.lam[i])
        v.lam[i] = updated
    v.changes[LAMBDA] = change


@helper_sums
def count_violations(v: Variables, f: Floats, b: float, least_margin: float) -> float:
    """How many rows have a margin y∘(f + b) below `least_margin`."""
    loss = 0.0
    for i in range(f.size):
        loss += v.multiplicity[i] if v.y[i] * (f[i] + b) < least_margin else 0.0
    return loss


@helper
def record_iteration(v: Variables, n_working: float, b: float, row: Floats) -> None:
    """Fill one row of the history."""
    n_changes = v.changes.size
    for k in range(n_changes):
        row[k] = np.sqrt(v.changes[k])
    n_working_kernels = 0
    for weight in v.z:
        if weight > 0.0:
            n_working_kernels += 1
    row[n_changes] = n_working
    row[n_changes + 1] = n_working_kernels
    row[n_changes + 2] = b
    copy_into(v.d, row[n_changes + 3 :])
