"""The ADMM's iterates that have the lowest J for some C.

They form a Pareto front: no other iterate has both less norm and less loss. The front is an array
with a row for each of them. Rows with an infinite norm are vacant.
"""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled.admm_steps import Variables, count_violations
from mkl01.compiled.jit import helper, helper_sums
from mkl01.compiled.vectors import add_scaled, copy_into, dot

# The columns of the front.
NORM = 0  # ½ wᵀK(d)w
LOSS = 1  # the number of rows that miss the margin
INTERCEPT = 2
MODEL = 3  # from here on: w, and then d

SIGNIFICANT_WEIGHT = 1e-4  # the paper sets smaller kernel weights to zero


def empty_front(n_rows: int, n_kernels: int) -> Floats:
    """A front with room for a few iterates."""
    return np.full((8, MODEL + n_rows + n_kernels), np.inf)


@helper
def measure_model(
    stack: Floats,
    kernels: Ints,
    v: Variables,
    b: float,
    least_margin: float,
    scratch: Floats,
    support: Ints,
) -> tuple[float, float]:
    """The norm and loss of the paper's model w = −y∘λ, which is left in `scratch[0]`."""
    w = scratch[0]
    f = scratch[1]
    n_support = 0
    for i in range(w.size):
        w[i] = -v.y[i] * v.lam[i] * v.multiplicity[i]
        f[i] = 0.0
        support[n_support] = i
        n_support += 1 if v.lam[i] != 0.0 else 0
    total = 0.0
    largest = 0.0
    for weight in v.d:
        total += weight
        largest = max(largest, weight)
    significant_total = 0.0
    for k in range(v.d.size):
        if v.d[k] > SIGNIFICANT_WEIGHT * total or v.d[k] == largest:
            _add_sparse_product(stack[kernels[k]], support[:n_support], w, v.d[k], f)
            significant_total += v.d[k]
    return 0.5 * significant_total * dot(w, f), count_violations(v, f, b, least_margin)


@helper_sums
def _add_sparse_product(gram: Floats, support: Ints, w: Floats, weight: float, out: Floats) -> None:
    """out += weight · K w, for a w that is zero off `support`. Each pass takes four rows."""
    in_fours = support.size - support.size % 4
    for a in range(0, in_fours, 4):
        i0, i1, i2, i3 = support[a], support[a + 1], support[a + 2], support[a + 3]
        w0, w1, w2, w3 = weight * w[i0], weight * w[i1], weight * w[i2], weight * w[i3]
        for j in range(out.size):
            out[j] += w0 * gram[i0, j] + w1 * gram[i1, j] + w2 * gram[i2, j] + w3 * gram[i3, j]
    for i in support[in_fours:]:
        add_scaled(weight * w[i], gram[i], out)


@helper
def place_in_front(front: Floats, norm: float, loss: float) -> int:
    """Vacate the rows that a new iterate beats, and return a row for it.

    That is −1 if the iterate does not belong in the front, and `len(front)` if no row is vacant.
    """
    for place in range(len(front)):
        if front[place, NORM] <= norm and front[place, LOSS] <= loss:
            return -1
    vacant = len(front)
    for place in range(len(front)):
        if front[place, NORM] >= norm and front[place, LOSS] >= loss:
            front[place, NORM] = np.inf
            front[place, LOSS] = np.inf
            vacant = place
    return vacant


@helper
def copy_front(front: Floats, larger: Floats) -> None:
    """Copy a front into a larger array, whose further rows become vacant."""
    for place in range(len(front)):
        copy_into(front[place], larger[place])
    for place in range(len(front), len(larger)):
        larger[place, NORM] = np.inf
        larger[place, LOSS] = np.inf


@helper
def store_iterate(row: Floats, norm: float, loss: float, b: float, w: Floats, d: Floats) -> None:
    """Fill one row of the front."""
    row[NORM] = norm
    row[LOSS] = loss
    row[INTERCEPT] = b
    copy_into(w, row[MODEL:])
    copy_into(d, row[MODEL + w.size :])
