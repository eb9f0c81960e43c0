"""The ADMM's joint step on the functions f_l = G_l a_l, for many runs at once.

The step solves (GᵀNG + diag(1 / (ρ₁ d_l))) a = GᵀN t. Here it is solved for the change in a, from
the gradient GᵀN (t − f), so that rounding errors are corrected and do not pile up.

Each kernel's own block of the matrix is diagonal. The lead kernel, which has the largest weight, is
therefore eliminated exactly. Conjugate gradients solve for the others, if any still matter.
"""

from collections.abc import Callable

import numpy as np

from mkl01.arrays import Array, Floats, Mask
from mkl01.kernels.factors import Factors

_MOST_GRADIENT_STEPS = 200


class FactorSystem:
    """The system for one set of factors. All arrays that it takes have a row for each run."""

    def __init__(self, factors: Factors) -> None:
        self._factors = factors
        self._matrix = factors.cross_products
        self._squared_matrix = np.square(self._matrix, dtype=float)  # may overflow float32
        self.diagonal = self._matrix.diagonal().copy()
        self._traces = factors.sum_by_kernel(self.diagonal)
        self._epsilon = float(np.finfo(factors.dtype).eps)

    def is_live(self, d: Floats) -> Mask:
        """Which kernels, under the weights d, are not lost in the rounding of the others."""
        sizes = d * self._traces
        return np.asarray(sizes > self._epsilon * sizes.max(axis=1, keepdims=True))

    def solve(self, a: Array, gradients: Array, d: Floats, rho: Floats) -> Array:
        """The new coordinates. They are zero for the kernels that are not live."""
        factors = self._factors
        is_live = self.is_live(d)
        # What the system adds to its diagonal: 1 / (ρ₁ d_l), and 0 for a kernel that is not live.
        ridge_by_kernel = np.divide(1.0, rho[:, None] * d, out=np.zeros_like(d), where=is_live)
        ridge = factors.for_each_column(ridge_by_kernel.astype(a.dtype))
        kept = np.where(ridge > 0, a, 0)
        residuals = gradients - ridge * kept
        if (kept != a).any():
            residuals += (a - kept) @ self._matrix  # the others make up for a kernel that left

        leads = np.where(is_live, d, 0.0).argmax(axis=1)
        for lead in np.unique(leads):
            runs = np.flatnonzero(leads == lead)
            kept[runs] += self._change(residuals[runs], ridge[runs], is_live[runs], lead)
        return kept

    def _change(self, residuals: Array, ridge: Array, is_live: Mask, lead: int) -> Array:
        """The change in the coordinates of runs that have the same lead."""
        own = self._factors.columns(lead)
        is_lead = np.arange(is_live.shape[1]) == lead
        is_other = is_live & ~is_lead
        lead_inverse = _reciprocal(self.diagonal[own] + ridge[:, own])
        change = np.zeros_like(residuals)
        lead_residuals = residuals[:, own].copy()

        mixed = np.flatnonzero(is_other.any(axis=1))
        if mixed.size:
            others = self._factors.columns_around(np.flatnonzero(is_other.any(axis=0)))
            is_unknown = self._factors.for_each_column(is_other[mixed])[:, others]
            other_ridge = ridge[mixed, others]
            inverse = lead_inverse[mixed]
            coupling = self._matrix[own, others]

            # The Schur complement: the others' system, once the lead has been eliminated.
            def complement_times(x: Array) -> Array:
                through_lead = (x @ coupling.T * inverse) @ coupling
                return x @ self._matrix[others, others] + other_ridge * x - through_lead

            explained = (inverse @ self._squared_matrix[own, others]).astype(ridge.dtype)
            unexplained = np.maximum(self.diagonal[others] - explained, 0)
            preconditioner = is_unknown * _reciprocal(other_ridge + unexplained)
            target = residuals[mixed, others] - (lead_residuals[mixed] * inverse) @ coupling
            solution = _conjugate_gradients(complement_times, preconditioner, target, self._epsilon)
            change[mixed, others] = solution
            lead_residuals[mixed] -= solution @ coupling.T
        change[:, own] = lead_residuals * lead_inverse
        return change


def _conjugate_gradients(
    times: Callable[[Array], Array], preconditioner: Array, target: Array, reduction: float
) -> Array:
    """Solve times(x) = target for each row, until the squared residual has shrunk by `reduction`.

    Where the diagonal `preconditioner` is zero, x stays zero.
    """
    x = np.zeros_like(target)
    residual = target.copy()
    direction = preconditioner * residual
    size = _row_dots(residual, direction)
    enough = reduction * size
    for _ in range(_MOST_GRADIENT_STEPS):
        is_unsolved = size > enough
        if not is_unsolved.any():
            break
        product = times(direction)
        step = is_unsolved * size * _reciprocal(_row_dots(direction, product))
        x += step * direction
        residual -= step * product
        preconditioned = preconditioner * residual
        new_size = _row_dots(residual, preconditioned)
        direction = preconditioned + is_unsolved * new_size * _reciprocal(size) * direction
        size = new_size
    # A kernel of tiny weight hardly shows in the residual's size, yet its norm decides whether it
    # fades or returns. Its equations are nearly diagonal, so this last correction solves them.
    return x + preconditioner * residual


def _row_dots(left: Array, right: Array) -> Array:
    """Shape (n_rows, 1)."""
    return np.einsum("ij,ij->i", left, right)[:, None]


def _reciprocal(values: Array) -> Array:
    """1 / values where they are positive, and otherwise 0."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
