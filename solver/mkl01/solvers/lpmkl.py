"""ℓp-norm MKL (Kloft, Brefeld, Sonnenburg and Zien, JMLR 12, 2011): d ≥ 0 with ‖d‖_p ≤ 1."""

from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Floats
from mkl01.kernels.grams import Grams
from mkl01.parameters import Allowed, parameter
from mkl01.solvers.simplemkl import SimpleMKL
from mkl01.solvers.solution import Solution
from mkl01.solvers.svm import WarmSVM


@dataclass(frozen=True, kw_only=True)
class LpMKL(SimpleMKL):
    """Alternates the SVM with the best kernel weights, whose p-norm is 1."""

    p: float = parameter(2.0, Allowed("a finite number of 1 or more", {"minimum": 1}))

    def _solve(self, grams: Grams, y: Floats, weights: Floats, C: float) -> Solution:
        p = float(self.p)
        if p == 1:  # the update below would only approach the zeros that Newton's steps reach
            return super()._solve(grams, y, weights, C)
        d = np.full(grams.n_kernels, grams.n_kernels ** (-1 / p))
        svm = WarmSVM(grams, y, d)
        svm.set_bounds(C * weights)
        n_iter = 0
        while True:
            n_iter += 1
            svm.solve(cold=True)
            q = np.maximum(grams.quadratic_forms(svm.dual.w), 0)
            if not q.any() or (_norm(q, p / (p - 1)) - d @ q) / 2 <= self.tol * svm.value:
                return svm.solution("converged", n_iter)
            if n_iter >= self.max_iter:
                return svm.solution("max_iter", n_iter)
            d = (d**2 * q) ** (1 / (p + 1))
            d /= _norm(d, p)
            svm.set_weights(d)


def _norm(values: Floats, p: float) -> float:
    """The p-norm of values that are not negative. They are scaled first, as p may be huge."""
    return float(values.max() * np.sum((values / values.max()) ** p) ** (1 / p))
