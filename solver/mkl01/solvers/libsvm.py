"""scikit-learn's SVC as a solver: on one kernel it is the `svc` method, on several `average`."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.kernels.grams import Grams
from mkl01.solvers.sharing import shared_work
from mkl01.solvers.solution import Solution, Status, constant_solution
from mkl01.solvers.solver import Solve, Solver

_MAX_ITER = 10_000_000  # LIBSVM's own default; without a cap a badly scaled kernel never ends
_CACHE_MB = 200  # SVC's default


class SvcResult(NamedTuple):
    """A fitted binary SVC, whose scores are positive for the class +1."""

    support: Ints
    coefficients: Floats  # (n_support,)
    intercept: float
    converged: bool
    n_iter: int


class MeanKernelSVC(Solver):
    """The hinge-loss SVM on the mean of the kernels."""

    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        if np.ptp(y) == 0:
            return lambda _: constant_solution(grams, y, weights, "constant", 0)
        gram = shared_work(grams, "mean kernel", lambda: _mean_kernel(grams))
        return partial(_solve, gram, np.full(grams.n_kernels, 1 / grams.n_kernels), y, weights)


def _solve(gram: Floats, d: Floats, y: Floats, weights: Floats, C: float) -> Solution:
    try:
        result = fit_libsvm(gram, y, weights, C)
    except (ImportError, AttributeError, TypeError, ValueError):
        # This scikit-learn has changed its private interface.
        result = fit_svc(gram, y, weights, C)
    w = np.zeros(y.size)
    w[result.support] = result.coefficients
    is_sparse = 8 * result.support.size < w.size  # copying a few rows then beats reading them all
    f = result.coefficients @ gram[result.support] if is_sparse else gram @ w
    status: Status = "converged" if result.converged else "max_iter"
    margins = y * (f + result.intercept)
    return Solution(w, result.intercept, d, margins, float(w @ f), status, result.n_iter)


def _mean_kernel(grams: Grams) -> Floats:
    if grams.is_dense and grams.n_kernels == 1:
        return grams.source.stack[grams.source.kernels[0]]
    return grams.matrix(np.full(grams.n_kernels, 1 / grams.n_kernels))


def fit_svc(gram: Floats, y: Floats, weights: Floats, C: float) -> SvcResult:
    """Fit through `SVC`."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import SVC

    svc = SVC(C=C, kernel="precomputed", max_iter=_MAX_ITER, cache_size=_CACHE_MB)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it becomes the solution's status
        svc.fit(gram, y, weights)
    intercept = float(svc.intercept_[0])
    converged = not svc.fit_status_
    return SvcResult(svc.support_, svc.dual_coef_[0], intercept, converged, int(svc.n_iter_[0]))


def fit_libsvm(gram: Floats, y: Floats, weights: Floats, C: float) -> SvcResult:
    """The same fit, by the private call that `SVC` makes.

    `SVC` checks its input at every fit, which takes several times as long as a small problem.
    """
    from sklearn.svm import _libsvm

    _libsvm.set_verbosity_wrap(0)
    support, _, _, coefficients, intercepts, _, _, failed, n_iter = _libsvm.fit(
        gram,
        (y > 0).astype(float),
        kernel="precomputed",
        C=C,
        tol=1e-3,
        sample_weight=weights,
        class_weight=np.ones(2),
        max_iter=_MAX_ITER,
        cache_size=_CACHE_MB,
    )
    # LIBSVM's scores are positive for its first class.
    return SvcResult(support, -coefficients[0], -float(intercepts[0]), not failed, int(n_iter[0]))
