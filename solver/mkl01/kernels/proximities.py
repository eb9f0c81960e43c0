"""Proximities: the distances and dot products that kernels are functions of, in NumPy.

A proximity is prepared for some rows once, and then compared with any vectors. Its matrices have
the shape (n_vectors, n_rows), and single precision stays single precision.

`scales` multiplies the columns of rows and vectors alike before they are compared. It is None, or
has the shape (n_columns,), or (n_vectors, n_columns) to give each vector scales of its own.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mkl01.arrays import Array
from mkl01.compiled.layout import TINY

_FAR_FROM_ORIGIN = 30  # a squared mean of this many variances in any column calls for centring
_CANCELLED = 1e-6  # of the squared norms: a smaller distance has lost too many digits


class Proximity(ABC):
    """A distance or similarity between `rows`, of shape (n_rows, n_columns), and vectors.

    `offset` is the polynomial kernel's, and only the cosine needs it.
    """

    # A scale of s on a column multiplies that column's `term` by s ** power.
    power: ClassVar[int] = 2
    # Whether a matrix product does the work. On many columns that beats the compiled loops.
    uses_matrix_product: ClassVar[bool] = True
    # Whether the sum of terms is divided by the lengths of the row and the vector.
    is_normalised: ClassVar[bool] = False

    def __init__(self, rows: Array, offset: float = 0.0) -> None:
        self.rows = rows
        self.offset = offset

    @staticmethod
    @abstractmethod
    def term(row_value: Any, vector_value: Any) -> Any:
        """What one column adds to the proximity. Exports call this with symbols."""

    @abstractmethod
    def to(self, vectors: Array, scales: Array | None = None) -> Array:
        """The proximity of each vector to each row, as a new array."""

    @abstractmethod
    def backward(
        self, gradient: Array, vectors: Array, scales: Array | None = None
    ) -> tuple[Array, Array | None]:
        """Turn a gradient in `to(vectors, scales)` into those in the vectors and in log(scales).

        The second has the shape of `scales`, and is None without them.
        """

    @abstractmethod
    def mean_square_slope(self, proximities: Array) -> Array | float:
        """The squared slope of `proximities` in one coordinate of a vector, on average.

        It ignores any scales, and serves to choose step sizes.
        """

    @abstractmethod
    def diagonal(self) -> Array:
        """The proximity of each row to itself."""

    def accurately_to(self, vectors: Array) -> Array:
        """Like `to`, but spending some time so that nothing is lost to cancellation."""
        return self.to(vectors)

    @cached_property
    def _squares(self) -> Array:
        return np.square(self.rows)

    @cached_property
    def _squared_norms(self) -> Array:
        return _row_dots(self.rows, self.rows)

    def _scaled_squared_norms(self, scales: Array | None) -> Array:
        """Shape (n_rows,), or (n_vectors, n_rows) if each vector has its own scales."""
        if scales is None:
            return self._squared_norms
        return np.square(scales) @ self._squares.T


class Distance(Proximity):
    """A distance, raised to `power`. Kernels of a distance have a width."""

    scipy_name: ClassVar[str]

    def diagonal(self) -> Array:
        return np.zeros(len(self.rows), self.rows.dtype)


class SquaredDistance(Distance):
    """‖x − z‖², computed as x·x − 2 x·z + z·z."""

    scipy_name = "sqeuclidean"

    def __init__(self, rows: Array, offset: float = 0.0) -> None:
        super().__init__(rows, offset)
        self._given_rows = rows
        self._centre = None
        count = max(len(rows), 1)
        mean = np.ones(len(rows), rows.dtype) @ rows / count
        variances = np.einsum("ij,ij->j", rows, rows) / count - mean**2
        if (mean**2 > _FAR_FROM_ORIGIN * variances).any():
            self._centre = mean
            self.rows = rows - mean

    @staticmethod
    def term(row_value: Any, vector_value: Any) -> Any:
        return (row_value - vector_value) ** 2

    def to(self, vectors: Array, scales: Array | None = None) -> Array:
        vectors = self._centred(vectors)
        weighted = _weighted(vectors, scales)
        if vectors is self.rows and scales is None:
            distances = vectors @ vectors.T  # BLAS computes only half of a symmetric product
            distances *= -2
        elif scales is None and 2 * vectors.shape[1] < min(len(vectors), len(self.rows)):
            # Two more columns in the product are cheaper than two more passes over its result.
            own, others = _row_dots(vectors, vectors), self._squared_norms
            left = np.column_stack([-2 * vectors, np.ones_like(own), own])
            return left @ np.column_stack([self.rows, others, np.ones_like(others)]).T
        else:
            distances = (-2 * weighted) @ self.rows.T
        distances += self._scaled_squared_norms(scales)
        distances += _row_dots(weighted, vectors)[:, None]
        return distances

    def accurately_to(self, vectors: Array) -> Array:
        distances = self.to(vectors)
        centred = self._centred(vectors)
        vector_norms = _row_dots(centred, centred)
        # A row that is close to a vector has nearly its norm, so that one norm stands for both.
        is_close = distances <= 2 * _CANCELLED * vector_norms[:, None]
        if vectors is self._given_rows:
            np.fill_diagonal(distances, 0)
            np.fill_diagonal(is_close, False)
        for i in np.flatnonzero(is_close.any(axis=1)):
            differences = self._given_rows[is_close[i]] - vectors[i]
            distances[i, is_close[i]] = _row_dots(differences, differences)
        return distances

    def backward(
        self, gradient: Array, vectors: Array, scales: Array | None = None
    ) -> tuple[Array, Array | None]:
        vectors = self._centred(vectors)
        row_sums = gradient @ self.rows
        differences = gradient.sum(axis=1)[:, None] * vectors - row_sums
        if scales is None:
            return 2 * differences, None
        # Σ gradient · (z − x)² for each column, with the square multiplied out.
        squares = _summed_like(scales, vectors * (differences - row_sums))
        squares += _summed_like(scales, gradient) @ self._squares
        factors = 2 * np.square(scales)
        return factors * differences, factors * squares

    def mean_square_slope(self, proximities: Array) -> Array | float:
        return 4 * np.abs(proximities) / self.rows.shape[1]

    def _centred(self, vectors: Array) -> Array:
        if vectors is self._given_rows:
            return self.rows
        return vectors if self._centre is None else vectors - self._centre


class ManhattanDistance(Distance):
    """‖x − z‖₁."""

    scipy_name = "cityblock"
    power = 1
    uses_matrix_product = False

    @staticmethod
    def term(row_value: Any, vector_value: Any) -> Any:
        return abs(row_value - vector_value)

    def to(self, vectors: Array, scales: Array | None = None) -> Array:
        factors = np.ones_like(vectors) if scales is None else scales
        factors = np.broadcast_to(factors, vectors.shape)
        distances = np.empty((len(vectors), len(self.rows)), np.result_type(vectors, self.rows))
        for i, vector in enumerate(vectors):
            distances[i] = factors[i] @ np.abs(self._by_column - vector[:, None])
        return distances

    def backward(
        self, gradient: Array, vectors: Array, scales: Array | None = None
    ) -> tuple[Array, Array | None]:
        signs = np.empty_like(vectors)
        sizes = np.empty_like(vectors)
        for i, vector in enumerate(vectors):
            differences = vector[:, None] - self._by_column
            signs[i] = np.sign(differences) @ gradient[i]
            sizes[i] = np.abs(differences) @ gradient[i]
        if scales is None:
            return signs, None
        return scales * signs, scales * _summed_like(scales, sizes)

    def mean_square_slope(self, proximities: Array) -> Array | float:
        return 1.0

    @cached_property
    def _by_column(self) -> Array:
        return np.ascontiguousarray(self.rows.T)


class DotProduct(Proximity):
    """x·z."""

    @staticmethod
    def term(row_value: Any, vector_value: Any) -> Any:
        return row_value * vector_value

    def to(self, vectors: Array, scales: Array | None = None) -> Array:
        return _weighted(vectors, scales) @ self.rows.T

    def backward(
        self, gradient: Array, vectors: Array, scales: Array | None = None
    ) -> tuple[Array, Array | None]:
        in_vectors = _weighted(gradient @ self.rows, scales)
        if scales is None:
            return in_vectors, None
        return in_vectors, 2 * _summed_like(scales, vectors * in_vectors)

    def mean_square_slope(self, proximities: Array) -> Array | float:
        return self._squared_norms / self.rows.shape[1]

    def diagonal(self) -> Array:
        return self._squared_norms


class Cosine(DotProduct):
    """(x·z + offset) / √((x·x + offset)(z·z + offset)), and 0 where a length is zero."""

    is_normalised = True

    def to(self, vectors: Array, scales: Array | None = None) -> Array:
        vector_lengths, row_lengths = self._lengths(vectors, scales)
        cosines = super().to(vectors, scales)
        cosines += self.offset
        cosines /= vector_lengths
        cosines /= row_lengths
        return cosines

    def backward(
        self, gradient: Array, vectors: Array, scales: Array | None = None
    ) -> tuple[Array, Array | None]:
        vector_lengths, row_lengths = self._lengths(vectors, scales)
        # The quotient rule: one part through the dot product, and one through each length.
        through_dots = (gradient / vector_lengths / row_lengths) @ self.rows
        through_lengths = gradient * self.to(vectors, scales)
        shrinkage = through_lengths.sum(axis=1)[:, None] / np.square(vector_lengths)
        in_vectors = through_dots - vectors * shrinkage
        if scales is None:
            return in_vectors, None
        in_scales = _summed_like(scales, vectors * (through_dots + in_vectors))
        in_scales -= _summed_like(scales, through_lengths / np.square(row_lengths)) @ self._squares
        return _weighted(in_vectors, scales), _weighted(in_scales, scales)

    def mean_square_slope(self, proximities: Array) -> Array | float:
        squared_length = float(self._squared_norms.mean()) + self.offset + TINY
        return 1 / (self.rows.shape[1] * squared_length)

    def diagonal(self) -> Array:
        return (self._squared_norms + self.offset > 0).astype(self.rows.dtype)

    def _lengths(self, vectors: Array, scales: Array | None) -> tuple[Array, Array]:
        """The vectors' and the rows' lengths, shaped to divide a matrix of proximities."""
        # A tiny addition keeps a row of zeros from giving NaN.
        offset = self.offset + (1e-30 if self.rows.dtype == np.float32 else TINY**0.5)
        vector_lengths = np.sqrt(_row_dots(_weighted(vectors, scales), vectors) + offset)
        return vector_lengths[:, None], np.sqrt(self._scaled_squared_norms(scales) + offset)


def _row_dots(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->i", left, right)


def _weighted(values: Array, scales: Array | None) -> Array:
    """Scaling both sides of a product is the same as weighting one by the squared scales."""
    return values if scales is None else values * np.square(scales)


def _summed_like(scales: Array, by_vector: Array) -> Array:
    """Sum over the vectors, unless each has scales of its own."""
    return by_vector.sum(axis=0) if scales.ndim == 1 else by_vector
