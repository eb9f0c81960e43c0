"""Methods that choose the kernel weights d first, and then fit an SVM on K(d)."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Floats
from mkl01.kernels.grams import Grams
from mkl01.parameters import Allowed, parameter
from mkl01.solvers.sharing import shared_work
from mkl01.solvers.solution import Solution
from mkl01.solvers.solver import Solve, Solver
from mkl01.solvers.svm import WarmSVM

_LEAST_RIDGE = 1e-8  # of the kernels' size: at λ = 0, classes that overlap would leave no margin
_BLOCK_CELLS = 200_000


class TwoStage(Solver):
    """The hinge-loss SVM on K(d), with d in proportion to the kernels' positive scores."""

    @abstractmethod
    def kernel_scores(self, grams: Grams, y: Floats, weights: Floats) -> Floats:
        """A score for each kernel."""

    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        scores = self.kernel_scores(grams, y, weights)
        scores = np.maximum(scores, 0) if (scores > 0).any() else np.ones(scores.size)

        def solve(C: float) -> Solution:
            svm = WarmSVM(grams, y, scores / scores.sum())
            svm.set_bounds(C * weights)
            converged = svm.solve(cold=True)
            return svm.solution("converged" if converged else "max_iter", 1)

        return solve


@dataclass(frozen=True, kw_only=True)
class EasyMKL(TwoStage):
    """EasyMKL (Aiolli and Donini, Neurocomputing 169, 2015).

    γ minimises (1 − λ) γᵀY(ΣK_l)Yγ + λ‖γ‖² with each class's γ on a simplex. Up to a factor, that
    is the hard-margin SVM on the kernel (1 − λ) ΣK_l + λI. Then d_l ∝ γᵀY K_l Yγ.
    """

    lam: float = parameter(0.1, Allowed("a number from 0 to 1", {"minimum": 0, "maximum": 1}))

    def kernel_scores(self, grams: Grams, y: Floats, weights: Floats) -> Floats:
        gram = grams.matrix(np.full(grams.n_kernels, 1.0 - self.lam))
        ridge = max(self.lam, _LEAST_RIDGE * float(np.diag(gram).mean())) / weights
        gram[np.diag_indices(y.size)] += ridge
        svm = WarmSVM(Grams.from_stack(gram[None]), y)
        hard_bound = 4 * (1 / ridge).sum()  # Σ|w| = wᵀKw keeps w far below it
        svm.set_bounds(np.full(y.size, hard_bound))
        svm.solve(cold=True)
        return grams.quadratic_forms(svm.dual.w)


class CentredAlignment(TwoStage):
    """Centred alignment (Cortes, Mohri and Rostamizadeh, JMLR 13, 2012).

    d is proportional to the non-negative least-squares fit of the centred kernels to yyᵀ.
    """

    needs_stack = True

    def kernel_scores(self, grams: Grams, y: Floats, weights: Floats) -> Floats:
        shares = weights / weights.sum()
        among_kernels = shared_work(
            grams, "centred products", lambda: _centred_products(grams, shares), shares.tobytes()
        )
        return _non_negative_fit(among_kernels, grams.quadratic_forms(shares * (y - shares @ y)))


def _centred_products(grams: Grams, shares: Floats) -> Floats:
    """The inner products of the centred Gram matrices, with rows weighted by `shares`. (L, L)."""
    stack = grams.source.stack
    places = grams.source.kernels
    row_means = np.array([stack[place] @ shares for place in places])
    column_offsets = row_means - (row_means @ shares)[:, None]
    roots = np.sqrt(shares)
    products = np.zeros((places.size, places.size))
    step = _BLOCK_CELLS // row_means.size + 1
    for start in range(0, shares.size, step):
        rows = slice(start, start + step)
        block = stack[places, rows]
        block -= row_means[:, rows, None]
        block -= column_offsets[:, None]
        block *= np.outer(roots[rows], roots)
        flat = block.reshape(places.size, -1)
        products += flat @ flat.T
    return products


def _non_negative_fit(products: Floats, targets: Floats) -> Floats:
    """The x ≥ 0 that minimises ½ xᵀ·products·x − targetsᵀx. `products` may be singular."""
    from scipy.optimize import nnls  # slow to import

    values, vectors = np.linalg.eigh(products)
    kept = values > 1e-13 * max(values[-1], 1e-300)
    if not kept.any():
        return np.zeros(targets.size)
    roots = np.sqrt(values[kept])
    vectors = vectors[:, kept]
    x, _ = nnls((vectors * roots).T, targets @ vectors / roots, maxiter=50 * targets.size)
    return x
