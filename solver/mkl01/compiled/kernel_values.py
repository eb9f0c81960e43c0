"""The compiled twin of `mkl01.kernels.proximities` and `mkl01.kernels.formulas`.

A test holds the two equal. `kernel` is always one row of the table that `layout` describes, and
`points` are rows of data stored by feature, with the shape (n_features, n_points).
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from mkl01.arrays import Floats, Ints
from mkl01.compiled.jit import helper, jit, span
from mkl01.compiled.layout import (
    CODE,
    GAUSSIAN,
    LAPLACIAN,
    NORMALISED_POLYNOMIAL,
    OFFSET,
    PARAMETER,
    POLYNOMIAL,
    PROXIMITY,
    SCALE,
    START,
    STOP,
    TABLE_WIDTH,
    TINY,
)

_SMALLEST_EXPONENT = -230.0  # below it values are zero, which keeps subnormals out of later loops
_BLOCK = 512  # test points at a time: their proximities and scores stay in the first-level cache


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
def add_exponentials(distances: Floats, rate: float, factor: float, out: Floats) -> None:
    """out += factor * exp(-rate * distances). The C library's exp would not vectorise."""
    for j in range(distances.size):
        exponent = -rate * distances[j]
        x = exponent if exponent > _SMALLEST_EXPONENT else _SMALLEST_EXPONENT
        # exp(x) = 2**k * exp(r), for the whole number k that makes r smallest.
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


@helper
def _add_squared_distances(columns: Ints, point: Floats, points: Floats, out: Floats) -> None:
    n_grouped = columns.size - columns.size % 4
    for position in range(0, n_grouped, 4):  # four columns to each pass over `out`
        a = columns[position]
        b = columns[position + 1]
        c = columns[position + 2]
        d = columns[position + 3]
        points_a, points_b, points_c, points_d = points[a], points[b], points[c], points[d]
        value_a, value_b, value_c, value_d = point[a], point[b], point[c], point[d]
        for j in range(out.size):
            total = out[j] + (points_a[j] - value_a) * (points_a[j] - value_a)
            total += (points_b[j] - value_b) * (points_b[j] - value_b)
            total += (points_c[j] - value_c) * (points_c[j] - value_c)
            out[j] = total + (points_d[j] - value_d) * (points_d[j] - value_d)
    for position in span(n_grouped, columns.size):
        value = point[columns[position]]
        feature = points[columns[position]]
        for j in range(out.size):
            out[j] += (feature[j] - value) * (feature[j] - value)


@helper
def _add_manhattan_distances(columns: Ints, point: Floats, points: Floats, out: Floats) -> None:
    for column in columns:
        value = point[column]
        feature = points[column]
        for j in range(out.size):
            out[j] += abs(feature[j] - value)


@helper
def _add_dot_products(columns: Ints, point: Floats, points: Floats, out: Floats) -> None:
    for column in columns:
        value = point[column]
        feature = points[column]
        for j in range(out.size):
            out[j] += feature[j] * value


@jit
def _turn_into_cosines(
    columns: Ints, point: Floats, points: Floats, offset: float, dots: Floats
) -> None:
    point_square = offset
    squares = np.full(dots.size, offset)
    for column in columns:
        point_square += point[column] ** 2
        feature = points[column]
        for j in range(dots.size):
            squares[j] += feature[j] * feature[j]
    for j in range(dots.size):
        dots[j] = (dots[j] + offset) / np.sqrt(point_square * squares[j] + TINY)


@jit
def fill_proximities(
    kernel: Floats, all_columns: Ints, point: Floats, points: Floats, out: Floats
) -> None:
    """The kernel's proximity between one point and the first `out.size` of `points`."""
    for j in range(out.size):
        out[j] = 0.0
    columns = all_columns[int(kernel[START]) : int(kernel[STOP])]
    if kernel[CODE] == GAUSSIAN:
        _add_squared_distances(columns, point, points, out)
    elif kernel[CODE] == LAPLACIAN:
        _add_manhattan_distances(columns, point, points, out)
    elif kernel[CODE] == POLYNOMIAL:
        _add_dot_products(columns, point, points, out)
    elif kernel[CODE] == NORMALISED_POLYNOMIAL:
        _add_dot_products(columns, point, points, out)
        _turn_into_cosines(columns, point, points, kernel[OFFSET], out)
    else:
        raise ValueError("Unknown kernel code.")


@helper
def _add_powers(values: Floats, offset: float, degree: int, factor: float, out: Floats) -> None:
    """out += factor * (values + offset) ** degree."""
    if degree <= 3:  # spelled out, so that the loop vectorises
        for j in range(values.size):
            x = values[j] + offset
            out[j] += factor * x * (x if degree > 1 else 1.0) * (x if degree > 2 else 1.0)
    else:
        for j in range(values.size):
            out[j] += factor * (values[j] + offset) ** degree


@jit
def add_kernel(kernel: Floats, proximities: Floats, factor: float, out: Floats) -> None:
    """out += factor * the kernel's values at these proximities."""
    factor *= kernel[SCALE]
    if kernel[CODE] == GAUSSIAN or kernel[CODE] == LAPLACIAN:
        add_exponentials(proximities, kernel[PARAMETER], factor, out)
    elif kernel[CODE] == POLYNOMIAL:
        _add_powers(proximities, kernel[OFFSET], int(kernel[PARAMETER]), factor, out)
    elif kernel[CODE] == NORMALISED_POLYNOMIAL:
        _add_powers(proximities, 0.0, int(kernel[PARAMETER]), factor, out)
    else:
        raise ValueError("Unknown kernel code.")


@jit
def pair_distances(code: int, points: Floats, low: float, high: float) -> tuple[Floats, int, int]:
    """The distances between all pairs of points, as the kernel with this code measures them.

    Returns those in (low, high], the number that are zero, and the number that are at most `low`.
    """
    n_features, n_points = points.shape
    kernel = np.zeros(TABLE_WIDTH)
    kernel[CODE] = code
    kernel[STOP] = n_features
    columns = np.arange(n_features)
    distances = np.empty(n_points)
    kept = np.empty(n_points * n_points // 2 + 1)
    n_kept = 0
    n_zeros = 0
    n_below = 0
    for i in range(1, n_points):
        fill_proximities(kernel, columns, points[:, i].copy(), points, distances[:i])
        # Counting without an `if` avoids branches that the processor could not predict.
        for j in span(0, i):
            n_zeros += distances[j] == 0.0
            n_below += distances[j] <= low
        for j in span(0, i):
            kept[n_kept] = distances[j]
            n_kept += (distances[j] > low) & (distances[j] <= high)
    return kept[:n_kept], n_zeros, n_below


@jit
def gram_stack(
    table: Floats, places: Ints, columns: Ints, rows: Floats, points: Floats, out: Floats
) -> None:
    """For each kernel k of `places`, add its value for row i and point j to out[k, i, j]."""
    proximities = np.empty(points.shape[1])
    for i in range(rows.shape[0]):
        computed = -1.0  # which proximity the buffer holds
        for k in places:
            if table[k, PROXIMITY] != computed:
                computed = table[k, PROXIMITY]
                fill_proximities(table[k], columns, rows[i], points, proximities)
            add_kernel(table[k], proximities, 1.0, out[k, i])


@jit
def add_scores(
    table: Floats, columns: Ints, vectors: Floats, factors: Floats, X: Floats, out: Floats
) -> None:
    """out[j] += Σ_i Σ_k factors[i, k] * kernel k between vectors[i] and X[j]."""
    points = np.empty((X.shape[1], _BLOCK))
    for start in range(0, X.shape[0], _BLOCK):
        size = min(_BLOCK, X.shape[0] - start)
        for j in range(size):
            for feature in range(X.shape[1]):
                points[feature, j] = X[start + j, feature]
        proximities = np.empty(size)
        scores = out[start : start + size]
        for i in range(len(vectors)):
            computed = -1.0  # which proximity the buffer holds
            for k in range(table.shape[0]):
                if factors[i, k] == 0.0:
                    continue
                if table[k, PROXIMITY] != computed:
                    computed = table[k, PROXIMITY]
                    fill_proximities(table[k], columns, vectors[i], points, proximities)
                add_kernel(table[k], proximities, factors[i, k], scores)
