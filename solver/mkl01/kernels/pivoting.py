"""Factors of the kernels by randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber, 2022).

Rows are drawn in rounds, each with a chance that grows with what the factors still miss of it. All
kernels take their pivots from the same draws, so that a model stores few rows.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from mkl01.arrays import Array, Floats, Ints
from mkl01.kernels.factors import Factors
from mkl01.kernels.ranks import AUTO_ERROR, most_pivots

# Called with positions of kernels, of rows and of other rows. The result has those three axes.
KernelValues = Callable[[Ints, Ints, Ints], Floats]

BLOCK_ROWS = 1024
_DRAWS_PER_ROUND = 128
_ROUNDING_MARGIN = 100  # a residual of fewer machine epsilons than this is rounding error


def factorise(
    kernel_values: KernelValues,
    diagonals: Floats,
    weights: Floats,
    rank: int | str,
    dtype: np.dtype[np.floating],
    after_round: Callable[[], object] = lambda: None,
) -> Factors:
    """Factorise the kernels with these `diagonals`, of shape (n_kernels, n_rows).

    `weights` says how much each row counts. A kernel of lower rank than `rank` gets fewer pivots.
    """
    n_kernels, n_rows = diagonals.shape
    most_each, most_together = most_pivots(rank, n_rows, n_kernels)
    enough_error = AUTO_ERROR if rank == "auto" else 0.0
    row_blocks = np.split(np.arange(n_rows), range(BLOCK_ROWS, n_rows, BLOCK_ROWS))
    factors = [_GrowingFactor(diagonal, weights, row_blocks, dtype) for diagonal in diagonals]
    random = np.random.default_rng(0)
    growing = [k for k in range(n_kernels) if factors[k].error > 0]
    while growing:
        room = (most_together - sum(factor.rank for factor in factors)) // len(growing)
        wanted = max(most_each - factors[k].rank for k in growing)
        n_draws = min(_DRAWS_PER_ROUND, wanted, max(room, 1))
        drawn = _draw(weights * sum(factors[k].residuals for k in growing), n_draws, random)

        places = np.array(growing)
        for k, values in zip(growing, kernel_values(places, drawn, drawn), strict=True):
            factors[k].choose_pivots(drawn, values, most_each)
        for number, rows in enumerate(row_blocks):
            for k, values in zip(growing, kernel_values(places, rows, drawn), strict=True):
                factors[k].extend_block(number, values)
        after_round()

        if sum(factor.rank for factor in factors) >= most_together:
            break
        growing = [
            k for k in growing if factors[k].rank < most_each and factors[k].error > enough_error
        ]
    return _side_by_side(factors, weights, row_blocks)


def _draw(chances: Floats, n_draws: int, random: np.random.Generator) -> Ints:
    """Different rows, in rising order."""
    n_draws = min(n_draws, int(np.count_nonzero(chances)))
    return np.sort(random.choice(chances.size, n_draws, replace=False, p=chances / chances.sum()))


class _GrowingFactor:
    """One kernel's Cholesky factor. A round is `choose_pivots`, then `extend_block` on every block.

    Attributes
    ----------
    blocks : the factor, in blocks of rows.
    residuals : for each row, the share of k(x, x) that the factor misses.
    triangle : the factor's rows at the pivots, which make a lower triangular matrix.
    """

    def __init__(
        self,
        diagonal: Floats,
        weights: Floats,
        row_blocks: list[Ints],
        dtype: np.dtype[np.floating],
    ) -> None:
        self._diagonal = np.where(diagonal > 0, diagonal, 1.0)
        self._weights = weights
        self._row_blocks = row_blocks
        self._dtype = dtype
        self._least_residual = _ROUNDING_MARGIN * float(np.finfo(dtype).eps)
        self.blocks = [np.empty((rows.size, 0), dtype) for rows in row_blocks]
        self.residuals = np.where(diagonal > 0, 1.0, 0.0)
        self.pivots = np.empty(0, np.int64)
        self.triangle = np.empty((0, 0))

    @property
    def rank(self) -> int:
        return self.pivots.size

    @property
    def error(self) -> float:
        return float(np.average(self.residuals, weights=self._weights))

    def choose_pivots(self, drawn: Ints, values: Floats, most: int) -> None:
        """Take those of the drawn rows that add something. `values` is the kernel between them."""
        known = np.array([self.blocks[row // BLOCK_ROWS][row % BLOCK_ROWS] for row in drawn], float)
        lengths = np.sqrt(self._diagonal[drawn])
        unexplained = (values - known @ known.T) / np.outer(lengths, lengths)
        corner, order, n_new, _ = lapack.dpstrf(unexplained, tol=self._least_residual, lower=True)
        if unexplained.diagonal().max() <= self._least_residual:
            n_new = 0  # LAPACK does not hold its first pivot to the tolerance
        n_new = min(n_new, most - self.rank)
        # `extend_block` needs the new pivots' places among the drawn rows, their rows of the factor
        # so far, and the inverse of their new corner of the triangle.
        self._chosen = order[:n_new] - 1  # LAPACK counts from 1
        corner = np.tril(corner[:n_new, :n_new]) * lengths[self._chosen, None]
        self._known = known[self._chosen].T.astype(self._dtype)
        self._inverse = np.linalg.inv(corner.T).astype(self._dtype)
        self.triangle = np.block(
            [[self.triangle, np.zeros((self.rank, n_new))], [known[self._chosen], corner]]
        )
        self.pivots = np.concatenate([self.pivots, drawn[self._chosen]])
        if self.rank < most:
            # Every drawn row is now explained. Rounding must not let it be drawn again and again.
            self.residuals[drawn] = 0.0

    def extend_block(self, number: int, values: Floats) -> None:
        """Add the new columns to a block. `values` is the kernel between it and the drawn rows."""
        block = self.blocks[number]
        unexplained = values.astype(self._dtype)[:, self._chosen] - block @ self._known
        new_columns = unexplained @ self._inverse
        self.blocks[number] = np.hstack([block, new_columns])
        rows = self._row_blocks[number]
        explained = np.einsum("ij,ij->i", new_columns, new_columns) / self._diagonal[rows]
        residuals = self.residuals[rows] - explained
        self.residuals[rows] = np.where(residuals > self._least_residual, residuals, 0.0)

    def rotation(self) -> Floats:
        """The matrix that makes the factor's columns orthogonal, under the rows' weights."""
        if not self.rank:
            return np.zeros((0, 1))  # a kernel that is zero everywhere gets a column of zeros
        cross_products = np.zeros((self.rank, self.rank))
        for block, rows in zip(self.blocks, self._row_blocks, strict=True):
            weighted = _weighted(block, self._weights[rows])
            cross_products += weighted.T @ weighted
        return np.asarray(np.linalg.eigh(cross_products).eigenvectors)


def _weighted(block: Array, weights: Floats) -> Array:
    """The rows, scaled so that their cross products count each by its weight."""
    return np.asarray(block * np.sqrt(weights[:, None]).astype(block.dtype))


def _side_by_side(
    factors: list[_GrowingFactor], weights: Floats, row_blocks: list[Ints]
) -> Factors:
    """Rotate each factor, and join them. Their own blocks are freed one by one, to save memory."""
    rotations = [factor.rotation() for factor in factors]
    starts = np.cumsum([0] + [rotation.shape[1] for rotation in rotations])
    dtype = factors[0].blocks[0].dtype
    rounded = [rotation.astype(dtype) for rotation in rotations]
    blocks = []
    for _ in row_blocks:
        pairs = zip(factors, rounded, strict=True)
        blocks.append(np.hstack([factor.blocks.pop(0) @ rotation for factor, rotation in pairs]))

    column_sums = np.zeros(starts[-1])
    diagonal = np.zeros(starts[-1])
    upper = np.zeros((starts[-1], starts[-1]), dtype)
    for block, rows in zip(blocks, row_blocks, strict=True):
        column_sums += weights[rows].astype(dtype) @ block
        weighted = _weighted(block, weights[rows])
        diagonal += np.einsum("ij,ij->j", weighted, weighted)
        # Within one kernel the other cross products are zero, so only those between are computed.
        for start, stop in pairwise(starts[:-1]):
            upper[start:stop, stop:] += weighted[:, start:stop].T @ weighted[:, stop:]
    return Factors(
        blocks=blocks,
        starts=starts,
        cross_products=upper + upper.T + np.diag(diagonal.astype(dtype)),
        column_sums=column_sums,
        pivots=[factor.pivots for factor in factors],
        to_pivots=[
            np.linalg.solve(factor.triangle.T, rotation).astype(float)
            for factor, rotation in zip(factors, rotations, strict=True)
        ],
        errors=np.array([factor.error for factor in factors]),
    )
