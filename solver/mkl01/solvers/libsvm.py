"""scikit-learn's SVC as a solver: on one kernel it is the `svc` method, on several `average`."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mkl01.arrays import Floats
from mkl01.compiled.layout import CODE, GAUSSIAN, PARAMETER, SCALE, START, STOP
from mkl01.kernels.grams import Grams
from mkl01.kernels.medians import is_wide
from mkl01.kernels.proximities import SquaredDistance
from mkl01.solvers.sharing import shared_work
from mkl01.solvers.solution import Solution, Status
from mkl01.solvers.solver import Solve, Solver

_MAX_ITER = 10_000_000  # LIBSVM's own default; without a cap a badly scaled kernel never ends
_CACHE_MB = 200  # SVC's default


class SvcResult(NamedTuple):
    """A fitted binary SVC, whose scores are positive for the class +1."""

    w: Floats
    intercept: float
    status: Status
    n_iter: int


class MeanKernelSVC(Solver):
    """The hinge-loss SVM on the mean of the kernels."""

    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        d = np.full(grams.n_kernels, 1 / grams.n_kernels)
        if 8 * y.size**2 <= grams.cache_mb * 2**20 or not _is_a_narrow_gaussian(grams):
            return partial(_solve_on_matrix, grams, d, y, weights)
        # LIBSVM computes only the rows of the kernel that it needs.
        source = grams.source
        (kernel,) = source.table[source.kernels]
        X = source.points[source.columns[int(kernel[START]) : int(kernel[STOP])]].T.copy()

        def solve(C: float) -> Solution:
            result = _fit(X, y, weights, C, kernel="rbf", gamma=kernel[PARAMETER])
            return Solution.of(grams, y, result.w, result.intercept, d, *result[2:])

        return solve


def _is_a_narrow_gaussian(grams: Grams) -> bool:
    """Whether there is one kernel, which is SVC's own and gains nothing from a matrix product."""
    if grams.is_dense or grams.n_kernels > 1:
        return False
    (kernel,) = grams.source.table[grams.source.kernels]
    is_plain = kernel[CODE] == GAUSSIAN and kernel[SCALE] == 1
    return is_plain and not is_wide(SquaredDistance, kernel[STOP] - kernel[START])


def _solve_on_matrix(grams: Grams, d: Floats, y: Floats, weights: Floats, C: float) -> Solution:
    gram = shared_work(grams, "mean kernel", lambda: _mean_kernel(grams))
    w, intercept, status, n_iter = _fit(gram, y, weights, C, kernel="precomputed")
    support = np.flatnonzero(w)
    is_sparse = 8 * support.size < w.size  # copying a few rows then beats reading them all
    f = w[support] @ gram[support] if is_sparse else gram @ w
    return Solution(w, intercept, d, y * (f + intercept), float(w @ f), status, n_iter)


def _mean_kernel(grams: Grams) -> Floats:
    if grams.is_dense and grams.n_kernels == 1:
        return grams.source.stack[grams.source.kernels[0]]
    return grams.matrix(np.full(grams.n_kernels, 1 / grams.n_kernels))


def _fit(X: Floats, y: Floats, weights: Floats, C: float, **kernel: Any) -> SvcResult:
    """Fit by the private call that `SVC` makes, or if that has changed, through `SVC`.

    `SVC` checks its input at every fit, which takes several times as long as a small problem.
    """
    options = {"C": C, "tol": 1e-3, "max_iter": _MAX_ITER, "cache_size": _CACHE_MB} | kernel
    w = np.zeros(y.size)
    try:
        from sklearn.svm import _libsvm

        _libsvm.set_verbosity_wrap(0)
        support, _, _, coefficients, intercepts, _, _, failed, n_iter = _libsvm.fit(
            X, (y > 0).astype(float), sample_weight=weights, class_weight=np.ones(2), **options
        )
        w[support] = -coefficients[0]  # LIBSVM's scores are positive for its first class
        intercept = -intercepts[0]
    except (ImportError, AttributeError, TypeError, ValueError):
        from sklearn.svm import SVC

        with warnings.catch_warnings(action="ignore"):  # the status says if it has not converged
            svc = SVC(**options).fit(X, y, weights)
        w[svc.support_] = svc.dual_coef_[0]
        intercept, failed, n_iter = svc.intercept_[0], svc.fit_status_, svc.n_iter_
    return SvcResult(w, float(intercept), "max_iter" if failed else "converged", int(n_iter[0]))
