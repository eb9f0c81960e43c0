"""The ADMM's linear system (K(d) + R)w = t, with R = 1 / (ρ₁ · multiplicity).

While several kernels share the weight, conjugate gradients solve it behind an old Cholesky factor.
Once one holds nearly all, that kernel's eigenvectors solve it in one pass, for any d and ρ.
"""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled.cholesky import factorise, solve, solve_transposed
from mkl01.compiled.jit import jit, jit_sums
from mkl01.compiled.rows import add_scaled, copy_into, dot

SOLVE_TOLERANCE = 1e-12
NEGLIGIBLE_WEIGHT = 1e-13  # of the largest weight: such a kernel moves no solution
_MOST_SWEEPS = 8


class Spectra(NamedTuple):
    """For each stored kernel, V and Λ with M^½ K M^½ = Q Λ Qᵀ and V = (M^½ Q)ᵀ, once needed.

    M holds the multiplicities. Memory that is never written costs nothing.
    """

    vectors: Floats
    values: Floats
    known: Ints


@jit
def pack_triangles(stack: Floats, kernels: Ints) -> Floats:
    """The lower triangle of each kernel, row after row: half the memory traffic of a full pass."""
    m = stack.shape[1]
    packed = np.empty((kernels.size, m * (m + 1) // 2))
    for k in range(kernels.size):
        for i in range(m):
            copy_into(stack[kernels[k], i, : i + 1], packed[k, i * (i + 1) // 2 :])
    return packed


@jit_sums
def symmetric_product(packed: Floats, x: Floats, out: Floats) -> None:
    """out = A x for a packed symmetric A, four rows to a pass."""
    whole = x.size - x.size % 4
    for i in range(0, whole, 4):
        start = i * (i + 1) // 2
        r0, r1 = packed[start:], packed[start + i + 1 :]
        r2, r3 = packed[start + 2 * i + 3 :], packed[start + 3 * i + 6 :]
        x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
        a = b = c = d = 0.0
        for j in range(i):
            value, k0, k1, k2, k3 = x[j], r0[j], r1[j], r2[j], r3[j]
            a += k0 * value
            b += k1 * value
            c += k2 * value
            d += k3 * value
            out[j] += k0 * x0 + k1 * x1 + k2 * x2 + k3 * x3
        out[i] = a + r0[i] * x0 + r1[i] * x1 + r2[i] * x2 + r3[i] * x3
        out[i + 1] = b + r1[i] * x0 + r1[i + 1] * x1 + r2[i + 1] * x2 + r3[i + 1] * x3
        out[i + 2] = c + r2[i] * x0 + r2[i + 1] * x1 + r2[i + 2] * x2 + r3[i + 2] * x3
        out[i + 3] = d + r3[i] * x0 + r3[i + 1] * x1 + r3[i + 2] * x2 + r3[i + 3] * x3
    for i in range(whole, x.size):
        start = i * (i + 1) // 2
        out[i] = dot(packed[start : start + i + 1], x)
        add_scaled(x[i], packed[start : start + i], out)


@jit
def _mix(packed: Floats, d: Floats, ridge: Floats, system: Floats) -> None:
    """system = K(d) + diag(ridge), in blocks that stay in the cache, four kernels to a pass."""
    live, count = np.empty(d.size, np.int64), 0
    for k in range(d.size):
        if d[k] > NEGLIGIBLE_WEIGHT:
            live[count] = k
            count += 1
    whole = count - count % 4
    for start in range(0, system.size, 2048):
        block = system[start : start + 2048]
        for j in range(block.size):
            block[j] = 0.0
        for a in range(0, whole, 4):
            k0, k1, k2, k3 = live[a], live[a + 1], live[a + 2], live[a + 3]
            r0, r1 = packed[k0, start:], packed[k1, start:]
            r2, r3 = packed[k2, start:], packed[k3, start:]
            d0, d1, d2, d3 = d[k0], d[k1], d[k2], d[k3]
            for j in range(block.size):
                block[j] += d0 * r0[j] + d1 * r1[j] + d2 * r2[j] + d3 * r3[j]
        for a in range(whole, count):
            add_scaled(d[live[a]], packed[live[a], start : start + 2048], block)
    for i in range(ridge.size):
        system[i * (i + 3) // 2] += ridge[i]


@jit
def _factorise(system: Floats, factor: Floats) -> bool:
    m = factor.shape[0]
    for i in range(m):
        for j in range(i + 1):
            factor[i, j] = factor[j, i] = system[i * (i + 1) // 2 + j]
    return factorise(factor, factor)


@jit
def _conjugate_gradients(
    system: Floats, factor: Floats, residual: Floats, w: Floats, target: float, max_steps: int
) -> int:
    """Improve w, preconditioned by an old factor. Return the steps taken, or -1 if too few."""
    m = w.size
    direction, image, previous = np.zeros(m), np.empty(m), 1.0
    for steps in range(max_steps):
        if dot(residual, residual) <= target:
            return steps
        copy_into(residual, image)
        solve_transposed(factor, m, image)
        solve(factor, m, image)
        current = dot(residual, image)
        for i in range(m):
            direction[i] = image[i] + current / previous * direction[i]
        symmetric_product(system, direction, image)
        length, previous = current / dot(direction, image), current
        add_scaled(length, direction, w)
        add_scaled(-length, image, residual)
    return -1


@jit
def solve_mixed(
    packed: Floats,
    d: Floats,
    ridge: Floats,
    t: Floats,
    w: Floats,
    system: Floats,
    factor: Floats,
    fresh: bool,
) -> int:
    """Solve for w. Return the steps taken, -1 after a new factor, or -2 if none exists."""
    _mix(packed, d, ridge, system)
    residual, target = np.empty(w.size), SOLVE_TOLERANCE**2 * dot(t, t)
    symmetric_product(system, w, residual)
    for i in range(w.size):
        residual[i] = t[i] - residual[i]
    steps = -1 if fresh else _conjugate_gradients(system, factor, residual, w, target, 10)
    if steps < 0:
        if not _factorise(system, factor):
            return -2
        _conjugate_gradients(system, factor, residual, w, target, 4)
    return steps


@jit
def decompose(gram: Floats, multiplicity: Floats, spectra: Spectra, place: int) -> None:
    """Fill in the spectrum of one kernel."""
    root, out = np.sqrt(multiplicity), spectra.vectors[place]
    for i in range(root.size):
        for j in range(root.size):
            out[i, j] = root[i] * gram[i, j] * root[j]
    values, vectors = np.linalg.eigh(out)
    for i in range(root.size):
        spectra.values[place, i] = max(values[i], 0.0)
        for j in range(root.size):
            out[i, j] = vectors[j, i] * root[j]
    spectra.known[place] = 1


@jit_sums
def _spectral_solve(vectors: Floats, values: Floats, gains: Floats, t: Floats, w: Floats) -> float:
    """w = Vᵀ diag(gains) V t, four eigenvectors to a pass. Return wᵀKw."""
    m, form = t.size, 0.0
    for j in range(m):
        w[j] = 0.0
    for i in range(0, m - 3, 4):
        a = b = c = d = 0.0
        for j in range(m):
            a += vectors[i, j] * t[j]
            b += vectors[i + 1, j] * t[j]
            c += vectors[i + 2, j] * t[j]
            d += vectors[i + 3, j] * t[j]
        a, b, c, d = a * gains[i], b * gains[i + 1], c * gains[i + 2], d * gains[i + 3]
        form += values[i] * a * a + values[i + 1] * b * b
        form += values[i + 2] * c * c + values[i + 3] * d * d
        for j in range(m):
            w[j] += (
                a * vectors[i, j]
                + b * vectors[i + 1, j]
                + c * vectors[i + 2, j]
                + d * vectors[i + 3, j]
            )
    for i in range(m - m % 4, m):
        a = dot(t, vectors[i]) * gains[i]
        form += values[i] * a * a
        add_scaled(a, vectors[i], w)
    return form


@jit
def solve_dominated(
    packed: Floats,
    d: Floats,
    lead: int,
    vectors: Floats,
    values: Floats,
    rho: float,
    ridge: Floats,
    t: Floats,
    w: Floats,
    images: Floats,
    scratch: Floats,
) -> float:
    """Solve with the other kernels moved to the right-hand side, until that side settles.

    Sets `images`, K_l w, for the kernels that count. Returns wᵀK w for the lead, or -1 on failure.
    """
    gains, side, before = scratch[0], scratch[1], scratch[2]
    m, target, form = t.size, SOLVE_TOLERANCE**2 * dot(t, t), 0.0
    for i in range(m):
        gains[i] = rho / (rho * d[lead] * values[i] + 1.0)
    for sweep in range(_MOST_SWEEPS):
        copy_into(t, side)
        others = False
        for k in range(d.size):
            if k != lead and d[k] > NEGLIGIBLE_WEIGHT * d[lead]:
                others = True
                if sweep:
                    symmetric_product(packed[k], w, images[k])
                add_scaled(-d[k], images[k], side)
        if sweep:
            add_scaled(-1.0, side, before)
        if not sweep or dot(before, before) > target:
            form = _spectral_solve(vectors, values, gains, side, w)
            copy_into(side, before)
            if others:
                continue
        scale = 1.0 / d[lead]
        for i in range(m):
            images[lead, i] = (side[i] - ridge[i] * w[i]) * scale
        return form
    return -1.0
