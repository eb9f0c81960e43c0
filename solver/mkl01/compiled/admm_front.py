"""The ADMM's steps that have the lowest J for some C: none has both less norm and less loss."""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled.jit import jit, jit_sums
from mkl01.compiled.rows import add_scaled, copy_into, dot

NORM, LOSS, INTERCEPT, MODEL = range(4)  # a row of the front; from MODEL on it holds w, then d
SIGNIFICANT_WEIGHT = 1e-4  # the paper sets smaller kernel weights to zero


@jit_sums
def _add_rows(gram: Floats, rows: Ints, count: int, w: Floats, weight: float, out: Floats) -> None:
    """out += weight · K w, for a w that is zero off the first `count` of `rows`."""
    for a in range(0, count - 3, 4):
        i, k, p, q = rows[a], rows[a + 1], rows[a + 2], rows[a + 3]
        wi, wk, wp, wq = weight * w[i], weight * w[k], weight * w[p], weight * w[q]
        for j in range(out.size):
            out[j] += wi * gram[i, j] + wk * gram[k, j] + wp * gram[p, j] + wq * gram[q, j]
    for a in range(count - count % 4, count):
        add_scaled(weight * w[rows[a]], gram[rows[a]], out)


@jit_sums
def _loss(y: Floats, multiplicity: Floats, f: Floats, b: float, least_margin: float) -> float:
    loss = 0.0
    for i in range(y.size):
        loss += multiplicity[i] if y[i] * (f[i] + b) < least_margin else 0.0
    return loss


@jit
def offer_step(
    stack: Floats,
    kernels: Ints,
    y: Floats,
    multiplicity: Floats,
    lam: Floats,
    b: float,
    d: Floats,
    least_margin: float,
    front: Floats,
    scratch: Floats,
    rows: Ints,
) -> Floats:
    """Measure the model w = −y∘λ, and return the front with it if it belongs there.

    Rows with an infinite norm are free.
    """
    w, f, count, total, largest = scratch[0], scratch[1], 0, 0.0, 0.0
    for i in range(y.size):
        w[i], f[i], rows[count] = -y[i] * lam[i] * multiplicity[i], 0.0, i
        count += lam[i] != 0.0
    for weight in d:
        total, largest = total + weight, max(largest, weight)
    kept = 0.0
    for k in range(d.size):
        if d[k] > SIGNIFICANT_WEIGHT * total or d[k] == largest:
            _add_rows(stack[kernels[k]], rows, count, w, d[k], f)
            kept += d[k]
    norm, loss, free = 0.5 * kept * dot(w, f), _loss(y, multiplicity, f, b, least_margin), -1
    for place in range(len(front)):
        if front[place, NORM] <= norm and front[place, LOSS] <= loss:
            return front
    for place in range(len(front)):
        if front[place, NORM] >= norm and front[place, LOSS] >= loss:
            front[place, NORM], front[place, LOSS], free = np.inf, np.inf, place
    if free < 0:
        free, full = len(front), front
        front = np.full((2 * free, full.shape[1]), np.inf)
        for place in range(free):
            copy_into(full[place], front[place])
    front[free, NORM], front[free, LOSS], front[free, INTERCEPT] = norm, loss, b
    copy_into(w, front[free, MODEL:])
    copy_into(d, front[free, MODEL + y.size :])
    return front
