"""The iterations of Shi and Zhu's ADMM. `mkl01.compiled.admm_steps` explains the symbols."""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled.admm_front import copy_front, measure_model, place_in_front, store_iterate
from mkl01.compiled.admm_steps import (
    ALPHA,
    BEST,
    CONVERGED,
    DIVERGED,
    MAX_ITER,
    MEAN,
    B,
    Variables,
    add_part,
    record_iteration,
    update_kernel_weights,
    update_multipliers,
    update_shortfalls,
)
from mkl01.compiled.admm_system import (
    NEGLIGIBLE_WEIGHT,
    NEW_FACTOR,
    NO_FACTOR,
    Spectra,
    System,
    decompose,
    solve_dominated,
    solve_mixed,
)
from mkl01.compiled.jit import helper, jit
from mkl01.compiled.packed import symmetric_product
from mkl01.compiled.vectors import add_scaled, dot, set_to_zero

_DOMINATED = 2e-3  # the other kernels' share of the weight below which the lead's spectrum serves
_FIRST_SPECTRAL_STEP = 12  # shorter runs do not repay an eigendecomposition
_REFRESH_EVERY = 8  # iterations between two measurements of a negligible kernel's norm


class Settings(NamedTuple):
    """What stays fixed during a run."""

    threshold: float  # of the u-step: √(2C/ρ₁)
    rho: Floats  # (3,)
    tolerance: float
    max_iter: int
    returns: int  # LAST, BEST or MEAN
    least_margin: float  # for the front: a row with a smaller margin counts as a loss


class Records(NamedTuple):
    """What a run writes down beside its variables."""

    below: Floats  # (m,) each row's largest s that was at most the threshold; start at 0
    above: Floats  # (m,) and its smallest s that was above; start at infinity
    history: Floats  # (max_iter, len(HISTORY_COLUMNS) + L), or no rows if none is wanted
    mean_parts: Floats  # (L, m) the mean of each d_l w over the later half of the steps
    means: Floats  # (L + 1,) and of d and b


@jit
def iterate(
    stack: Floats,
    kernels: Ints,
    spectra: Spectra,
    system: System,
    v: Variables,
    settings: Settings,
    records: Records,
    front: Floats,
) -> tuple[int, int, float, Floats]:
    """Run from the variables `v`, and return the outcome, the iterations, b, and the front.

    The Gram matrices are `stack[kernels]`, which `system` holds in packed form.
    """
    m = v.y.size
    rho = settings.rho
    b = 1.0 if dot(v.y, v.multiplicity) >= 0.0 else -1.0
    alpha = 0.0
    n_counted_rows = _total(v.multiplicity)
    support = np.empty(m, np.int64)
    form_ratios = np.empty(v.d.size)
    has_part = np.empty(v.d.size, np.int64)
    for k in range(v.d.size):
        form_ratios[k] = 1.0
        has_part[k] = 1
    # Refactor once the extra steps caused by an old factor have cost as much as a new one.
    factor_cost = 10 + m // 12
    extra_steps = factor_cost

    for iteration in range(settings.max_iter):
        set_to_zero(v.changes)
        update_shortfalls(v, b, 1.0 / rho[0], settings.threshold, system.t)
        _record_nearest_to_threshold(v.s, settings.threshold, records)

        # The w-step. `lead_form` is wᵀK w for the kernel of the largest weight.
        lead, dominates = _lead_kernel(v.d)
        lead_form = -1.0
        if dominates and iteration >= _FIRST_SPECTRAL_STEP:
            place = kernels[lead]
            if not spectra.known[place]:
                decompose(stack[place], v.multiplicity, spectra, place)
            vectors = spectra.vectors[place]
            lead_form = solve_dominated(system, v.d, lead, vectors, spectra.values[place], rho[0])
        has_products = lead_form >= 0.0
        if not has_products:
            n_steps = solve_mixed(system, v.d, extra_steps >= factor_cost)
            if n_steps == NO_FACTOR:
                return DIVERGED, iteration, b, front
            extra_steps = 0 if n_steps == NEW_FACTOR else extra_steps + max(n_steps - 4, 0)
            symmetric_product(system.grams[lead], system.w, system.products[lead])
            lead_form = dot(system.w, system.products[lead])
        refresh = iteration % _REFRESH_EVERY == 0
        _update_norms(v, system, lead, lead_form, has_products, refresh, form_ratios)
        _update_parts(v, system, lead, has_part)
        is_averaged = settings.returns == MEAN and iteration >= settings.max_iter // 2
        share = 1 / ((settings.max_iter + 1) // 2)
        if is_averaged:  # before the d-step, as the scores have the old weights
            for k in range(v.d.size):
                add_scaled(share * v.d[k] * has_part[k], system.w, records.mean_parts[k])
                records.means[k] += share * v.d[k]

        b_step = (dot(v.multiplicity, system.t) - dot(v.multiplicity, v.f)) / n_counted_rows
        b += b_step
        v.changes[B] = b_step * b_step
        excess = update_kernel_weights(v, alpha, rho)
        alpha += rho[2] * excess
        v.changes[ALPHA] = (rho[2] * excess) ** 2
        update_multipliers(v, b, rho[0])

        if len(records.history):
            record_iteration(v, dot(v.working, v.multiplicity), b, records.history[iteration])
        if not np.isfinite(_total(v.changes)) or dot(v.d, v.d) == 0.0:
            return DIVERGED, iteration + 1, b, front
        if _largest_change(v) < settings.tolerance:
            return CONVERGED, iteration + 1, b, front
        if is_averaged:
            records.means[-1] += share * b
        elif settings.returns == BEST:
            scratch = system.scratch
            norm, loss = measure_model(
                stack, kernels, v, b, settings.least_margin, scratch, support
            )
            row = place_in_front(front, norm, loss)
            if row == len(front):
                larger = np.empty((2 * len(front), front.shape[1]))
                copy_front(front, larger)
                front = larger
            if row >= 0:
                store_iterate(front[row], norm, loss, b, scratch[0], v.d)
    return MAX_ITER, settings.max_iter, b, front


@helper
def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@helper
def _largest_change(v: Variables) -> float:
    largest = 0.0
    for squared_change in v.changes:
        largest = max(largest, squared_change)
    return float(np.sqrt(largest))


@helper
def _lead_kernel(d: Floats) -> tuple[int, bool]:
    """The kernel of the largest weight, and whether it has nearly all of the weight."""
    lead = 0
    for k in range(d.size):
        if d[k] > d[lead]:
            lead = k
    total = _total(d)
    return lead, total - d[lead] < _DOMINATED * total


@helper
def _update_norms(
    v: Variables,
    system: System,
    lead: int,
    lead_form: float,
    has_products: bool,
    refresh: bool,
    form_ratios: Floats,
) -> None:
    """Set ‖f_l‖² = d_l² wᵀK_l w, and K_l w for the kernels that are not negligible.

    A negligible kernel that is fading is measured only on a `refresh`. In between, its wᵀK_l w is
    taken to keep its ratio to the lead's, which `form_ratios` holds.
    """
    d = v.d
    for k in range(d.size):
        counts = d[k] > NEGLIGIBLE_WEIGHT * d[lead]
        may_return = d[k] > 0.0 and (form_ratios[k] > 1 or refresh)
        if k == lead:
            form = lead_form
        elif counts or may_return:
            if not (has_products and counts):
                symmetric_product(system.grams[k], system.w, system.products[k])
            form = dot(system.w, system.products[k])
            form_ratios[k] = form / lead_form if lead_form > 0.0 else 1.0
        else:
            form = form_ratios[k] * lead_form
        v.squared_norms[k] = d[k] * d[k] * form


@helper
def _update_parts(v: Variables, system: System, lead: int, has_part: Ints) -> None:
    """Set each f_l and their sum f. `has_part` is 1 for the kernels whose f_l is not yet zero."""
    set_to_zero(v.f)
    for k in range(v.d.size):
        counts = v.d[k] > NEGLIGIBLE_WEIGHT * v.d[lead]
        if counts or has_part[k]:
            add_part(v, k, v.d[k] if counts else 0.0, system.products[k])
        has_part[k] = 1 if counts else 0


@helper
def _record_nearest_to_threshold(s: Floats, threshold: float, records: Records) -> None:
    above = records.above
    below = records.below
    for i in range(s.size):  # without branches, this vectorises
        above[i] = s[i] if (s[i] > threshold) & (s[i] < above[i]) else above[i]
        below[i] = s[i] if (s[i] <= threshold) & (s[i] > below[i]) else below[i]
