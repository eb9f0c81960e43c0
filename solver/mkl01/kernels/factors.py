"""Low-rank factors that stand in for the Gram matrices: K_l ≈ G_l G_lᵀ for each kernel l.

This is the Nyström approximation. Its landmarks, a few of the training rows, are called pivots.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mkl01.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class Factors:
    """The matrix G = [G_1 … G_L], with a row for each training row.

    A function of kernel l has coordinates a_l: its values are G_l a_l, and its norm is ‖a_l‖. With
    the rows' weights on the diagonal of N, each G_lᵀ N G_l is diagonal.

    Attributes
    ----------
    blocks : G, cut into blocks of rows that stay in the processor's cache.
    starts : (L + 1,) the column at which each G_l starts, and then the number of columns.
    cross_products : Gᵀ N G.
    column_sums : the weighted sum of G's rows.
    pivots : for each kernel, the training rows from which its factor was computed.
    to_pivots : for each kernel, the matrix M_l in G_l = K_l[:, pivots] M_l.
    errors : (L,) the share of k(x, x) that each factor misses, on average over the rows.
    """

    blocks: list[Array]
    starts: Ints
    cross_products: Array
    column_sums: Floats
    pivots: list[Ints]
    to_pivots: list[Floats]
    errors: Floats

    @property
    def n_kernels(self) -> int:
        """The number of factors."""
        return len(self.pivots)

    @property
    def n_samples(self) -> int:
        """The number of training rows."""
        return sum(len(block) for block in self.blocks)

    @property
    def dtype(self) -> np.dtype[np.floating]:
        """The precision of G."""
        return self.cross_products.dtype

    @cached_property
    def ranks(self) -> Ints:
        """(L,) the number of columns of each factor."""
        return np.diff(self.starts)

    def columns(self, kernel: int) -> slice:
        """Where one kernel's factor lies in G."""
        return slice(self.starts[kernel], self.starts[kernel + 1])

    def columns_around(self, kernels: Ints) -> slice:
        """The shortest run of columns that holds the factors of these kernels, which are sorted."""
        if not kernels.size:
            return slice(0, 0)
        return slice(self.starts[kernels[0]], self.starts[kernels[-1] + 1])

    def for_each_column(self, by_kernel: Array) -> Array:
        """Repeat the value of each kernel, on the last axis, for each of its columns."""
        return np.repeat(by_kernel, self.ranks, axis=-1)

    def sum_by_kernel(self, by_column: Array) -> Floats:
        """Add up each kernel's columns, on the last axis."""
        return np.add.reduceat(by_column, self.starts[:-1], axis=-1, dtype=float)

    def each_block(self) -> Iterator[tuple[slice, Array]]:
        """Pairs of a range of rows and the block of G that holds them."""
        start = 0
        for block in self.blocks:
            yield slice(start, start + len(block)), block
            start += len(block)

    def values(self, coordinates: Array) -> Floats:
        """G a, for the coordinates a."""
        coordinates = coordinates.astype(self.dtype)
        return np.hstack([coordinates @ block.T for block in self.blocks], dtype=float)

    def coordinates(self, weights: Floats, w: Floats) -> Floats:
        """The coordinates of the function K(weights) w, which are a_l = weights_l G_lᵀ w."""
        projection = np.zeros(self.starts[-1])
        for rows, block in self.each_block():
            projection += w[rows].astype(self.dtype) @ block
        return self.for_each_column(weights) * projection

    def product(self, weights: Floats, w: Floats) -> Floats:
        """K(weights) w, with G_l G_lᵀ for each kernel."""
        return self.values(self.coordinates(weights, w))

    def quadratic_forms(self, w: Floats) -> Floats:
        """wᵀ G_l G_lᵀ w for every kernel."""
        return self.sum_by_kernel(self.coordinates(np.ones(self.n_kernels), w) ** 2)

    def pivot_coefficients(self, coordinates: Floats) -> tuple[Ints, Floats]:
        """The pivots of all kernels, and the functions as sums of kernels at them.

        `coordinates` has a row for each function. The coefficients have the shape (n_functions, L,
        n_pivots).
        """
        all_pivots = np.unique(np.concatenate(self.pivots))
        coefficients = np.zeros((len(coordinates), self.n_kernels, all_pivots.size))
        for kernel, pivots in enumerate(self.pivots):
            own = coordinates[:, self.columns(kernel)] @ self.to_pivots[kernel].T
            coefficients[:, kernel, np.searchsorted(all_pivots, pivots)] = own
        return all_pivots, coefficients
