"""Low-rank factors that stand in for the Gram matrices: K_l ≈ G_l G_lᵀ for each kernel l.

This is the Nyström approximation. Its landmarks, a few of the training rows, are called pivots.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs, lapack

from mkl01.arrays import Array, Floats, Ints
from mkl01.kernels.pivots import KernelValues

_BLOCK_CELLS = 2**18  # of kernel values, which then stay in the processor's cache
_PRODUCT_ROWS = 2048  # matrix products are slow on few rows


class Basis(NamedTuple):
    """One kernel's pivots, as positions among a problem's rows, and their Cholesky factor."""

    pivots: Ints
    triangle: Floats


@dataclass(frozen=True)
class Factors:
    """The matrix G = [G_1 … G_L], with a row for each row of a problem.

    A function of kernel l has coordinates a_l: its values are G_l a_l, and its norm is ‖a_l‖.

    Attributes
    ----------
    starts : (L + 1,) the column at which each G_l starts, and then the number of columns.
    cross_products : Gᵀ N G, with the rows' weights on the diagonal of N.
    pivots : for each kernel, the rows from which its factor was computed.
    to_pivots : for each kernel, the matrix M_l in G_l = K_l[:, pivots] M_lᵀ.
    """

    G: Array
    starts: Ints
    cross_products: Array
    pivots: list[Ints]
    to_pivots: list[Floats]

    @property
    def ranks(self) -> Ints:
        """(L,) the number of columns of each factor."""
        return self.starts[1:] - self.starts[:-1]

    @property
    def columns(self) -> list[slice]:
        """Where each kernel's factor lies in G."""
        return [slice(*ends) for ends in pairwise(self.starts.tolist())]

    def for_each_column(self, by_kernel: Array) -> Array:
        """Repeat the value of each kernel, on the last axis, for each of its columns."""
        return by_kernel.repeat(self.ranks, axis=-1)

    def sum_by_kernel(self, by_column: Array) -> Floats:
        """Add up each kernel's columns, on the last axis."""
        return np.add.reduceat(by_column, self.starts[:-1], axis=-1, dtype=float)

    def pivot_coefficients(self, coordinates: Floats) -> tuple[Ints, Floats]:
        """The pivots of all kernels, and the functions as sums of kernels at them.

        `coordinates` has a row for each function. The coefficients have the shape (n_functions, L,
        n_pivots).
        """
        all_pivots = np.unique(np.concatenate(self.pivots))
        coefficients = np.zeros((len(coordinates), len(self.pivots), all_pivots.size))
        for kernel, columns in enumerate(self.columns):
            own = coordinates[:, columns] @ self.to_pivots[kernel]
            coefficients[:, kernel, all_pivots.searchsorted(self.pivots[kernel])] = own
        return all_pivots, coefficients


def factorise(
    kernels: Sequence[KernelValues],
    bases: Sequence[Basis],
    rows: Ints,
    weights: Floats,
    dtype: np.dtype[np.floating],
) -> Factors:
    """The factors on these rows, given a function for the values of each kernel, and its basis."""
    # A kernel that is zero on all pivots gets a column of zeros.
    starts = np.cumsum([0] + [max(basis.pivots.size, 1) for basis in bases])
    G = np.zeros((rows.size, starts[-1]), dtype)
    inverses = [_inverse(basis.triangle) for basis in bases]
    trmm, syrk = get_blas_funcs(["trmm", "syrk"], dtype=dtype)
    for kernel, basis, inverse, first in zip(kernels, bases, inverses, starts, strict=False):
        if basis.pivots.size:
            columns = G[:, first : first + basis.pivots.size]
            pivots = rows[basis.pivots]
            rounded = inverse.astype(dtype)
            for block in _blocks(rows.size, _PRODUCT_ROWS):
                values = np.ascontiguousarray(columns[block])
                for part in _blocks(len(values), max(_BLOCK_CELLS // pivots.size, 256)):
                    values[part] = kernel(rows[block][part], pivots, dtype)
                columns[block] = trmm(1, rounded, values.T, lower=True, overwrite_b=True).T

    upper = np.zeros((starts[-1], starts[-1]), dtype, order="F")
    for block in _blocks(rows.size, _PRODUCT_ROWS):
        roots = np.sqrt(weights[block, None]).astype(dtype)
        weighted = G[block] if (roots == 1).all() else G[block] * roots
        upper = syrk(1, weighted.T, 1, upper, overwrite_c=True)
    cross_products = np.add(upper, upper.T, order="C")
    np.fill_diagonal(cross_products, upper.diagonal())
    return Factors(G, starts, cross_products, [basis.pivots for basis in bases], inverses)


def _inverse(triangle: Floats) -> Floats:
    if not triangle.size:
        return np.zeros((1, 0))
    return lapack.dtrtri(triangle, lower=True)[0] * np.tri(len(triangle), dtype=bool)


def _blocks(n_rows: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, n_rows, size)]


def gain_of_later_columns(factors: Factors, y: Floats, weights: Floats, ridge: float) -> float:
    """How many fewer errors a ridge classifier makes with all columns than with their first half.

    It has the largest factor, as that is the one that needs the pivots. `y` has a row of signs for
    each problem. An error counts in part near the boundary, and the margins are lowered to what
    they would be if each row were left out.
    """
    own = factors.columns[factors.ranks.argmax()]
    G = factors.G[:, own]
    total = weights.sum()
    mean = (y @ weights / total)[:, None]
    sides = ((y - mean) * weights).astype(G.dtype) @ G
    (posv,) = get_lapack_funcs(["posv"], dtype=G.dtype)
    errors = []
    for size in ((G.shape[1] + 1) // 2, G.shape[1]):
        matrix = factors.cross_products[own, own][:size, :size].copy()
        diagonal = matrix.diagonal()
        np.fill_diagonal(matrix, diagonal * (1 + 1e-4) + ridge)  # or rounding may leave it singular
        a = posv(matrix.T, sides[:, :size].T, overwrite_a=True)[1].T
        shortfalls = (1 - y * (a @ G[:, :size].T + mean)) / max(1 - size / len(G), 0.1)
        errors.append((shortfalls - 0.5).clip(0, 1) @ weights / total)
    return float(np.mean(errors[0] - errors[1]))
