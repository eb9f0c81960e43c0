"""Kernel values from features: one distance per view, then one cheap map per kernel.

`layout` describes the kernel table. Points are stored by feature, shape (n_features, n_points).
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from mkl01.arrays import Floats, Ints
from mkl01.compiled.jit import jit, span
from mkl01.compiled.layout import (
    COSINE,
    DOT,
    MANHATTAN,
    METRIC,
    OFFSET,
    PARAMETER,
    SCALE,
    SQUARED,
    START,
    STOP,
    TABLE_WIDTH,
    TINY,
    VIEW,
)

_SMALLEST_EXPONENT = -230.0  # below it values are zero, which keeps subnormals out of later loops
_BLOCK = 512  # test points at a time: their bases and scores stay in the first-level cache


@intrinsic  # type: ignore[untyped-decorator]
def _power_of_two(_context: Any, _exponent: Any) -> Any:
    """2 ** k for a whole-valued float k, by writing the exponent bits."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        biased = builder.fadd(arguments[0], context.get_constant(types.float64, 2.0**52 + 1023))
        bits = builder.bitcast(biased, context.get_value_type(types.int64))
        shifted = builder.shl(bits, context.get_constant(types.int64, 52))
        return builder.bitcast(shifted, context.get_value_type(types.float64))

    return types.float64(types.float64), generate


@jit
def add_exponentials(base: Floats, rate: float, factor: float, out: Floats) -> None:
    """out += factor * exp(-rate * base). The C library's exp would not vectorise."""
    for j in range(base.size):
        exponent = -rate * base[j]
        x = exponent if exponent > _SMALLEST_EXPONENT else _SMALLEST_EXPONENT
        k = np.floor(x * 1.4426950408889634 + 0.5)
        r = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10  # ln 2 in two parts
        r2 = r * r
        r4 = r2 * r2
        # Taylor's series to degree 12, grouped so that the products do not wait for each other.
        low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
        middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
        high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
        series = low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))
        value = series * _power_of_two(k)
        out[j] += factor * (value if exponent > _SMALLEST_EXPONENT else 0.0)


@jit
def fill_base(kernel: Floats, columns: Ints, point: Floats, points: Floats, out: Floats) -> None:
    """The base of `kernel`'s view between one point and the first `out.size` of `points`."""
    for j in range(out.size):
        out[j] = 0.0
    start, stop = int(kernel[START]), int(kernel[STOP])
    while kernel[METRIC] == SQUARED and start + 4 <= stop:  # four columns to a pass over `out`
        a, b, c, d = columns[start], columns[start + 1], columns[start + 2], columns[start + 3]
        pa, pb, pc, pd = points[a], points[b], points[c], points[d]
        va, vb, vc, vd = point[a], point[b], point[c], point[d]
        for j in range(out.size):
            total = out[j] + (pa[j] - va) * (pa[j] - va)
            total += (pb[j] - vb) * (pb[j] - vb)
            total += (pc[j] - vc) * (pc[j] - vc)
            out[j] = total + (pd[j] - vd) * (pd[j] - vd)
        start += 4
    for position in span(start, stop):
        value, feature = point[columns[position]], points[columns[position]]
        if kernel[METRIC] == SQUARED:
            for j in range(out.size):
                out[j] += (feature[j] - value) * (feature[j] - value)
        elif kernel[METRIC] == MANHATTAN:
            for j in range(out.size):
                out[j] += abs(feature[j] - value)
        else:
            for j in range(out.size):
                out[j] += feature[j] * value
    if kernel[METRIC] == COSINE:
        own, norms = kernel[OFFSET], np.full(out.size, kernel[OFFSET])
        for position in span(start, stop):
            own, feature = own + point[columns[position]] ** 2, points[columns[position]]
            for j in range(out.size):
                norms[j] += feature[j] * feature[j]
        for j in range(out.size):
            out[j] = (out[j] + kernel[OFFSET]) / np.sqrt(own * norms[j] + TINY)


@jit
def add_kernel(kernel: Floats, base: Floats, factor: float, out: Floats) -> None:
    """out += factor * the kernel's values at `base`."""
    factor *= kernel[SCALE]
    if kernel[METRIC] < DOT:
        add_exponentials(base, kernel[PARAMETER], factor, out)
        return
    degree, offset = int(kernel[PARAMETER]), kernel[OFFSET] * (kernel[METRIC] == DOT)
    if degree <= 3:
        for j in range(base.size):
            x = base[j] + offset
            out[j] += factor * x * (x if degree > 1 else 1.0) * (x if degree > 2 else 1.0)
    else:
        for j in range(base.size):
            out[j] += factor * (base[j] + offset) ** degree


@jit
def pair_distances(metric: int, points: Floats, low: float, high: float) -> tuple[Floats, int, int]:
    """The pairs' distances in (low, high], and how many are zero, and how many at most `low`."""
    n_features, m = points.shape
    kept, kernel, columns = np.empty(m * m // 2 + 1), np.zeros(TABLE_WIDTH), np.arange(n_features)
    kernel[METRIC], kernel[STOP] = metric, n_features
    base, count, zeros, below = np.empty(m), 0, 0, 0
    for i in range(1, m):
        fill_base(kernel, columns, points[:, i].copy(), points, base[:i])
        for j in span(0, i):
            zeros, below = zeros + (base[j] == 0.0), below + (base[j] <= low)
        for j in span(0, i):
            kept[count] = base[j]
            count += (base[j] > low) & (base[j] <= high)
    return kept[:count], zeros, below


@jit
def gram_stack(
    table: Floats, kernels: Ints, columns: Ints, left: Floats, points: Floats, out: Floats
) -> None:
    """For each l of `kernels`, add to out[l, i, j] its value for row i of `left` and point j."""
    base = np.empty(points.shape[1])
    for i in range(left.shape[0]):
        view = -1.0
        for k in kernels:
            if table[k, VIEW] != view:
                view = table[k, VIEW]
                fill_base(table[k], columns, left[i], points, base)
            add_kernel(table[k], base, 1.0, out[k, i])


@jit
def add_scores(
    table: Floats,
    columns: Ints,
    weights: Floats,
    vectors: Floats,
    w: Floats,
    X: Floats,
    out: Floats,
) -> None:
    """out[j] += sum over support vectors i and kernels l of w_i d_l k_l(vector i, X[j])."""
    points = np.empty((X.shape[1], _BLOCK))
    for start in range(0, X.shape[0], _BLOCK):
        size = min(_BLOCK, X.shape[0] - start)
        for j in range(size):
            for feature in range(X.shape[1]):
                points[feature, j] = X[start + j, feature]
        base, scores = np.empty(size), out[start : start + size]
        for i in range(w.size):
            view = -1.0
            for k in range(table.shape[0]):
                if weights[k] != 0.0 and w[i] != 0.0:
                    if table[k, VIEW] != view:
                        view = table[k, VIEW]
                        fill_base(table[k], columns, vectors[i], points, base)
                    add_kernel(table[k], base, w[i] * weights[k], scores)
