"""The hinge-loss baseline."""

from typing import Self

from numpy.typing import ArrayLike

from mkl01.estimators.advice import FEWER_ROWS, convex_seconds, warn_if_long
from mkl01.estimators.base import ClassWeight, KernelClassifier, Kernels, require_positive
from mkl01.limits import DEFAULT_CACHE_MB
from mkl01.solvers.simplemkl import SimpleMKL, duality_gap


class SimpleMKLClassifier(KernelClassifier):
    """Minimise ½ wᵀK(d)w + C · Σ hinge losses over w, b and kernel weights d.

    Parameters
    ----------
    kernels, C, class_weight, cache_size
        As in `MKL01Classifier`.
    tol : float
        Stop when the duality gap is at most this share of the objective.
    max_iter : int
        The most Newton steps in d.

    Attributes
    ----------
    classes_, support_, support_vectors_, dual_coef_, intercept_, n_iter_, kernel_weights_, status_
        As in `MKL01Classifier`.
    objective_ : float
        The hinge objective of the returned model, summed over the problems.
    duality_gap_ : float
        The relative gap; with more than two classes, the largest.
    """

    def __init__(
        self,
        kernels: Kernels = None,
        C: float = 1.0,
        *,
        tol: float = 0.01,
        max_iter: int = 200,
        class_weight: ClassWeight = None,
        cache_size: float = DEFAULT_CACHE_MB,
    ) -> None:
        self.kernels = kernels
        self.C = C
        self.tol = tol
        self.max_iter = max_iter
        self.class_weight = class_weight
        self.cache_size = cache_size

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. `sample_weight` scales each row's C."""
        require_positive("C", self.C)
        require_positive("tol", self.tol)
        require_positive("max_iter", self.max_iter, whole=True)
        X, codes, row_weights = self._check_data(X, y, sample_weight)
        seconds = convex_seconds(len(X), self.classes_.size)
        warn_if_long(seconds, f"This fit on {len(X):,} rows", FEWER_ROWS)
        training = self._prepare(X, codes, row_weights, self._bank)
        grams, weights = training.grams, training.weights
        solutions = [
            SimpleMKL(grams, signs, weights, self.tol, self.max_iter).solve(self.C)
            for signs in training.signs
        ]
        self.objective_ = sum(solution.hinge_objective(self.C * weights) for solution in solutions)
        self.duality_gap_ = max(
            duality_gap(grams, signs, solution)
            for signs, solution in zip(training.signs, solutions, strict=True)
        )
        advice = (
            f"The duality gap is {self.duality_gap_:.2g}. Raise max_iter or tol, or scale the "
            "features."
        )
        self._store(training, solutions, {"max_iter": advice})
        return self
