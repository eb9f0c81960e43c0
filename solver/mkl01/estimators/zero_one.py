"""The multiple-kernel SVM with the 0/1 loss."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from mkl01.arrays import Floats, Ints
from mkl01.estimators.advice import warn_if_long
from mkl01.estimators.base import ClassWeight, Kernels, require_positive
from mkl01.estimators.solver_based import SolverClassifier, one_or_all
from mkl01.host.memory import DEFAULT_CACHE_MB, require_admm_memory
from mkl01.kernels.fitted import expand_bank
from mkl01.kernels.grams import Grams
from mkl01.kernels.ranks import Rank, is_exact
from mkl01.solvers.admm import Admm
from mkl01.solvers.continuation import Continuation
from mkl01.solvers.defaults import ADMM_ITERATE, ADMM_ITERATES, ADMM_MAX_ITER, ADMM_TOL
from mkl01.solvers.low_rank import AdmmCell, FactorFit, LowRankAdmm
from mkl01.solvers.path import KernelFit, Path, Solver

_ADMM_ITERATIONS_PER_FIT = 50  # so many take as long as one fit of the continuation

CONTINUATION_ADVICE = {
    "constant": "No model beat the constant classifier at this C. Raise C, add narrower kernels, "
    "or set class_weight='balanced' if one class is rare."
}


class MKL01Classifier(SolverClassifier):
    """A multiple-kernel SVM in which every row that misses the margin costs the same.

    It minimises J = ½ wᵀK(d)w + C · #{rows that miss the margin} over the coefficients w, the
    intercept, and the kernel weights d, where K(d) is the kernels' weighted sum.

    Parameters
    ----------
    kernels : list of Kernel, "precomputed" or None
        None is six Gaussians, from 0.71 to 4 times the median distance. With "precomputed", X has
        shape (n_samples, n_train, n_kernels), or is one matrix or a list of them. X is not scaled:
        use a Pipeline.
    C : float
        The cost of each row that misses the margin.
    solver : "continuation" or "admm"
        The continuation always ends in a local minimum of J. The ADMM is the paper's algorithm.
    rho : float or (ρ₁, ρ₂, ρ₃)
        The ADMM's penalties.
    rank : None, "auto" or int
        For the ADMM on many rows. Each kernel is replaced by a low-rank factor: its Nyström
        approximation on at most this many training rows, the pivots. Time and memory are then
        linear in the rows. "auto" keeps the exact kernels up to 300 rows, and otherwise chooses
        each rank, up to 1,000. None, or a rank of at least the number of rows, keeps them exact.
    tol, max_iter : float, int
        The ADMM's stopping rule.
    iterate : "last" or "best"
        What an ADMM run that does not converge returns: its last model, or the one of lowest J.
    record_history : bool
        Whether the ADMM fills `history_`.
    class_weight : dict, "balanced" or None
        Scales each class's C.
    cache_size : float
        Megabytes for kernel values. The ADMM stores them, or their factors, whatever this is.
    verbose : bool
        Whether a long fit on factors shows its progress, on a terminal.

    Attributes
    ----------
    classes_, support_, support_vectors_, dual_coef_, intercept_, n_iter_
        As in SVC, with one problem for each class when there are more than two. On factors
        the vectors are the pivot rows, and where several kernels are used each has its own
        coefficients: `dual_coef_` is then (n_problems, n_kernels_used, n_vectors).
    kernel_weights_ : (n_kernels,) or (n_classes, n_kernels), named by `kernel_names_`.
    n_numbers_ : int
        How many numbers the model needs in order to predict.
    objective_ : float
        J of the returned model, summed over the problems.
    status_ : "converged", "max_iter", "constant" or "diverged"
    certificate_ : Certificate, or one for each class
        Whether the model is a local minimum of J. On factors, J is that of the approximate kernels.
    ranks_, kernel_errors_ : (n_kernels,), or None if the kernels are exact
        Each factor's rank, and its relative trace error: 0 is exact, and 1 is no use at all.
    outliers_, outlier_margins_ : (n_outliers,)
        The training rows that were given up, and their y·f. Below 0 the model contradicts a label.
    history_ : dict of arrays with a row per iteration, one for each class, or None

    References
    ----------
    Y. Shi and B. Zhu, "An ADMM Solver for the MKL-L0/1-SVM", arXiv 2303.04445.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(100, noise=0.2, random_state=0)
    >>> model = MKL01Classifier(C=64).fit(X, y)
    >>> model.certificate_.holds, model.support_.size < 20
    (True, True)
    """

    # For estimators that were pickled without them.
    iterate = "last"
    rank: Rank = None
    verbose = True

    def __init__(
        self,
        kernels: Kernels = None,
        C: float = 4.0,
        *,
        solver: str = "continuation",
        rho: float | tuple[float, float, float] = 1.0,
        rank: Rank = None,
        tol: float = ADMM_TOL,
        max_iter: int = ADMM_MAX_ITER,
        iterate: str = ADMM_ITERATE,
        record_history: bool = False,
        class_weight: ClassWeight = None,
        cache_size: float = DEFAULT_CACHE_MB,
        verbose: bool = True,
    ) -> None:
        self.kernels = kernels
        self.C = C
        self.solver = solver
        self.rho = rho
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.iterate = iterate
        self.record_history = record_history
        self.class_weight = class_weight
        self.cache_size = cache_size
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A row of weight n counts as n equal rows, and so costs n·C."""
        self._check_parameters()
        X, codes, weights = self._check_data(X, y, sample_weight)
        is_admm = self.solver == "admm"
        fit: KernelFit
        if is_admm and not is_exact(self.rank, len(X)):
            fit = self._fit_on_factors(X, codes, weights)
            self.ranks_: Ints | None = fit.factors.ranks
            self.kernel_errors_: Floats | None = fit.factors.errors
        else:
            n_fits = 1.0
            if is_admm:
                require_admm_memory(len(X), self._n_kernels(X))
                n_fits = self.max_iter / _ADMM_ITERATIONS_PER_FIT
            warn_if_long("This fit", len(X), self.classes_.size, n_fits)
            training = self._prepare(X, codes, weights, self._bank, dense=is_admm)
            fit = Path(training, self._solver).fit(float(self.C))
            self.ranks_ = None
            self.kernel_errors_ = None
        histories = [solution.history for solution in fit.solutions]
        self.history_ = one_or_all(histories) if histories[0] else None
        self._store_zero_one(fit)
        self._store(fit, self._admm_advice() if is_admm else CONTINUATION_ADVICE)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Where classes overlap the ADMM cycles, and its last iterate can be as bad as a coin.
        tags.classifier_tags.poor_score = self.solver == "admm" and self.iterate == "last"
        return tags

    def _check_parameters(self) -> None:
        if self.solver not in ("continuation", "admm"):
            raise ValueError(f"solver must be 'continuation' or 'admm', got {self.solver!r}.")
        if self.iterate not in ADMM_ITERATES:
            raise ValueError(f"iterate must be 'last' or 'best', got {self.iterate!r}.")
        if self.rank is not None and self.solver != "admm":
            raise ValueError(f"rank={self.rank!r} needs solver='admm'.")
        if isinstance(self.rank, str):
            if self.rank != "auto":
                raise ValueError(f"rank must be None, 'auto' or a number, got {self.rank!r}.")
        elif self.rank is not None:
            require_positive("rank", self.rank, whole=True)
        require_positive("C", self.C)
        require_positive("tol", self.tol)
        require_positive("max_iter", self.max_iter, whole=True)
        penalties: Any = self.rho if np.ndim(self.rho) else [self.rho] * 3
        if len(penalties) != 3:
            raise ValueError(f"rho must be one number or three, got {self.rho!r}.")
        for penalty in penalties:
            require_positive("rho", penalty)

    def _fit_on_factors(self, X: Floats, codes: Ints, weights: Floats) -> FactorFit:
        assert self.rank is not None
        training = self._prepare(X, codes, weights, self._bank, stores_kernels=False)
        admm = LowRankAdmm(
            training,
            self.rank,
            self.tol,
            self.max_iter,
            self.record_history,
            self.iterate,
            self.verbose,
        )
        return admm.fit([AdmmCell(float(self.C), self.rho)])[0]

    def _n_kernels(self, X: Floats) -> int:
        if self._precomputed:
            return int(X.shape[2])
        return len(expand_bank(self._bank, X.shape[1], self._feature_names))

    def _solver(self, grams: Grams, y: Floats, weights: Floats) -> Solver:
        if self.solver == "continuation":
            return Continuation(grams, y, weights)
        return Admm(
            grams, y, weights, self.rho, self.tol, self.max_iter, self.record_history, self.iterate
        )

    def _admm_advice(self) -> dict[str, str]:
        """What to try after each way of failing."""
        rho = float(np.ravel(self.rho)[0])
        other = "or use solver='continuation'."
        cause = "The ADMM gave up every row of one class. Raise C or lower rho,"
        if 2 * rho > self.C:
            cause = (
                f"With C < 2·rho ({self.C:g} < {2 * rho:g}) the ADMM cannot leave its constant "
                f"start. Raise C to {2 * rho:g} or more, lower rho,"
            )
        return {
            "constant": f"{cause} {other}",
            "max_iter": f"The ADMM did not settle in {self.max_iter} iterations; it can cycle "
            f"where classes overlap. Raise max_iter, change rho, set iterate='best', {other}",
            "diverged": "The ADMM's kernel weights collapsed or its iterates overflowed, so its "
            f"last model is constant. Scale the features, raise rho, {other}",
        }
