"""The iterations of Shi and Zhu's ADMM, in the paper's symbols.

u: margin shortfalls; w: coefficients, with f_l = d_l K_l w; b: intercept; d and z: kernel weights
and their nonnegative copy; lam, theta, alpha: multipliers. A row of multiplicity n stands for n
equal rows, whose iterates would all be the same.
"""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled.admm_front import MODEL, offer_step
from mkl01.compiled.admm_system import (
    NEGLIGIBLE_WEIGHT,
    Spectra,
    decompose,
    solve_dominated,
    solve_mixed,
    symmetric_product,
)
from mkl01.compiled.jit import jit, jit_sums
from mkl01.compiled.rows import copy_into, dot

CONVERGED, MAX_ITER, DIVERGED = range(3)
_DOMINATED = 2e-3  # the others' share of the weight below which the lead's spectrum serves
_FIRST_SPECTRAL_STEP = 12  # shorter runs do not repay an eigendecomposition
_REFRESH = 8  # steps for which a negligible, fading kernel keeps its norm's ratio to the lead's


@jit
def positive_root(cubic: float, quadratic: float, constant: float) -> float:
    """The minimiser over x ≥ 0 whose condition is cubic·x³ + quadratic·x² = constant."""
    vertex = max(-quadratic / cubic, 0.0)
    if constant <= 0.0:
        return vertex
    # Newton's method falls monotonically from any upper bound, as the cubic is convex there.
    x = vertex + (constant / cubic) ** (1 / 3)
    if quadratic > 0.0:
        x = min(x, np.sqrt(constant / quadratic))
    for _ in range(100):
        lower = x - ((cubic * x + quadratic) * x * x - constant) / (
            (3 * cubic * x + 2 * quadratic) * x
        )
        if not lower < x:
            break
        x = lower
    return float(x)


@jit
def _update_weights(
    norms: Floats, d: Floats, z: Floats, theta: Floats, alpha: float, rho: Floats, changes: Floats
) -> float:
    """The z-, d- and θ-steps, given norms = ‖f_l‖². Return Σd − 1."""
    total = 0.0
    for k in range(d.size):
        updated = max(d[k] + theta[k] / rho[1], 0.0)
        changes[3] += (updated - z[k]) ** 2
        z[k] = updated
        if updated == 0.0:
            changes[4] += d[k] ** 2
            d[k] = 0.0
        total += d[k]
    for k in range(d.size):
        if z[k] > 0.0:
            others = total - d[k]
            quadratic = theta[k] - rho[1] * z[k] + alpha + rho[2] * (others - 1.0)
            updated = positive_root(rho[1] + rho[2], quadratic, 0.5 * norms[k])
            changes[4] += (updated - d[k]) ** 2
            changes[5] += (rho[1] * (updated - z[k])) ** 2
            theta[k] += rho[1] * (updated - z[k])
            d[k], total = updated, others + updated
    return total - 1.0


@jit_sums
def _prox_step(
    y: Floats,
    multiplicity: Floats,
    f: Floats,
    b: float,
    lam: Floats,
    step: float,
    threshold: float,
    u: Floats,
    shortfalls: Floats,
    working: Floats,
    t: Floats,
) -> float:
    """The u-step, which also sets T and the next right-hand side. Return the squared change."""
    change = 0.0
    for i in range(y.size):
        s = shortfalls[i] = 1.0 - y[i] * (f[i] + b) - lam[i] * step
        inside = (s > 0.0) & (s <= threshold)
        updated = 0.0 if inside else s
        change += multiplicity[i] * (updated - u[i]) * (updated - u[i])
        u[i], working[i] = updated, 1.0 if inside else 0.0
        t[i] = y[i] * (1.0 - updated - lam[i] * step) - b
    return change


@jit_sums
def _add_part(weight: float, image: Floats, multiplicity: Floats, part: Floats, f: Floats) -> float:
    """Set f_l, add it to f, and return its squared change."""
    change = 0.0
    for i in range(f.size):
        updated = weight * image[i]
        change += multiplicity[i] * (updated - part[i]) * (updated - part[i])
        part[i] = updated
        f[i] += updated
    return change


@jit_sums
def _multiplier_step(
    y: Floats,
    multiplicity: Floats,
    f: Floats,
    b: float,
    u: Floats,
    working: Floats,
    rho: float,
    lam: Floats,
) -> float:
    """The λ-step. Return the squared change."""
    change = 0.0
    for i in range(y.size):
        updated = working[i] * (lam[i] + rho * (u[i] + y[i] * (f[i] + b) - 1.0))
        change += multiplicity[i] * (updated - lam[i]) * (updated - lam[i])
        lam[i] = updated
    return change


@jit
def _narrow(shortfalls: Floats, threshold: float, below: Floats, above: Floats) -> None:
    """Track each row's nearest values on either side of the threshold."""
    for i in range(shortfalls.size):
        s = shortfalls[i]
        above[i] = s if (s > threshold) & (s < above[i]) else above[i]
        below[i] = s if (s <= threshold) & (s > below[i]) else below[i]


@jit
def iterate(
    stack: Floats,
    kernels: Ints,
    packed: Floats,
    spectra: Spectra,
    y: Floats,
    multiplicity: Floats,
    threshold: float,
    rho: Floats,
    tolerance: float,
    max_iter: int,
    least_margin: float,
    history: Floats,
) -> tuple[int, int, Floats, float, Floats, Floats, Floats, Floats]:
    """Run from the paper's start with the prox threshold √(2C/ρ₁).

    Returns the outcome, the iterations, λ, b, d, the front of `admm_front` if `least_margin` is
    finite, and for each row the range of thresholds that give this same run. Row k of `history`,
    if it has rows, gets the eight changes, |T|, |S|, b and d.
    """
    n_kernels, m = packed.shape[0], y.size
    u, lam, w, f = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    d, z, theta = np.full(n_kernels, 1.0 / n_kernels), np.zeros(n_kernels), np.zeros(n_kernels)
    alpha, b = 0.0, 1.0 if dot(y, multiplicity) >= 0.0 else -1.0
    parts, images = np.zeros((n_kernels, m)), np.zeros((n_kernels, m))  # f_l and K_l w
    norms, ratios, changes = np.zeros(n_kernels), np.ones(n_kernels), np.zeros(8)
    counted = np.ones(n_kernels)  # whether f_l is not zero yet
    ridge, t, working, shortfalls = np.empty(m), np.empty(m), np.zeros(m), np.empty(m)
    system, factor = np.empty(packed.shape[1]), np.empty((m, m))
    scratch, rows, front = (
        np.empty((3, m)),
        np.empty(m, np.int64),
        np.full((8, MODEL + m + n_kernels), np.inf),
    )
    below, above, count = np.zeros(m), np.full(m, np.inf), 0.0
    for i in range(m):
        ridge[i] = 1.0 / (rho[0] * multiplicity[i])
        count += multiplicity[i]
    # Refactor once the extra steps caused by an old factor have cost as much as a new one.
    factor_cost = 10 + m // 12
    wasted, outcome, iteration = factor_cost, MAX_ITER, 0
    while iteration < max_iter and outcome == MAX_ITER:
        for k in range(8):
            changes[k] = 0.0
        changes[0] = _prox_step(
            y, multiplicity, f, b, lam, 1.0 / rho[0], threshold, u, shortfalls, working, t
        )
        _narrow(shortfalls, threshold, below, above)

        lead, total, form = 0, 0.0, -1.0
        for k in range(n_kernels):
            lead, total = k if d[k] > d[lead] else lead, total + d[k]
        if iteration >= _FIRST_SPECTRAL_STEP and total - d[lead] < _DOMINATED * total:
            place = kernels[lead]
            if not spectra.known[place]:
                decompose(stack[place], multiplicity, spectra, place)
            vectors, values = spectra.vectors[place], spectra.values[place]
            form = solve_dominated(
                packed, d, lead, vectors, values, rho[0], ridge, t, w, images, scratch
            )
        spectral = form >= 0.0
        if not spectral:
            steps = solve_mixed(packed, d, ridge, t, w, system, factor, wasted >= factor_cost)
            if steps == -2:
                outcome = DIVERGED
                break
            wasted = 0 if steps < 0 else wasted + max(steps - 4, 0)
            symmetric_product(packed[lead], w, images[lead])
            form = dot(w, images[lead])

        for i in range(m):
            f[i] = 0.0
        for k in range(n_kernels):
            counts = d[k] > NEGLIGIBLE_WEIGHT * d[lead]
            own = form if k == lead else ratios[k] * form
            if k != lead and (
                counts or (d[k] > 0.0 and (ratios[k] > 1 or iteration % _REFRESH == 0))
            ):
                if not (spectral and counts):
                    symmetric_product(packed[k], w, images[k])
                own = dot(w, images[k])
                ratios[k] = own / form if form > 0.0 else 1.0
            norms[k] = d[k] * d[k] * own
            if counts or counted[k]:
                changes[1] += _add_part(d[k] * counts, images[k], multiplicity, parts[k], f)
            counted[k] = counts

        step = (dot(multiplicity, t) - dot(multiplicity, f)) / count
        changes[2], b = step * step, b + step
        excess = _update_weights(norms, d, z, theta, alpha, rho, changes)
        changes[6], alpha = (rho[2] * excess) ** 2, alpha + rho[2] * excess
        changes[7] = _multiplier_step(y, multiplicity, f, b, u, working, rho[0], lam)

        largest = total = 0.0
        for k in range(8):
            changes[k] = np.sqrt(changes[k])
            largest, total = max(largest, changes[k]), total + changes[k]
        if history.shape[0]:
            record = history[iteration]
            copy_into(changes, record)
            record[8], record[9], record[10] = dot(working, multiplicity), 0.0, b
            for k in range(n_kernels):
                record[9] += z[k] > 0.0
            copy_into(d, record[11:])
        iteration += 1
        if not np.isfinite(total) or dot(d, d) == 0.0:
            outcome = DIVERGED
        elif largest < tolerance:
            outcome = CONVERGED
        elif np.isfinite(least_margin):
            front = offer_step(
                stack, kernels, y, multiplicity, lam, b, d, least_margin, front, scratch, rows
            )
    return outcome, iteration, lam, b, d, front, below, above
