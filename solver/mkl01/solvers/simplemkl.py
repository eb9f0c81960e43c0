"""SimpleMKL's problem (Rakotomamonjy, Bach, Canu and Grandvalet, 2008), by Newton steps."""

from dataclasses import dataclass
from functools import partial

from mkl01.arrays import Floats
from mkl01.kernels.grams import Grams
from mkl01.parameters import COUNT, POSITIVE, parameter
from mkl01.solvers.kernel_weights import optimise_weights
from mkl01.solvers.solution import Solution, Status
from mkl01.solvers.solver import Solve, Solver
from mkl01.solvers.svm import WarmSVM


@dataclass(frozen=True, kw_only=True)
class SimpleMKL(Solver):
    """Hinge-loss MKL, stopped at a relative duality gap of `tol` or after `max_iter` steps.

    Each C starts afresh: a warm start would stop elsewhere within the gap, and a model would then
    depend on which other values had been tried.
    """

    tol: float = parameter(0.01, POSITIVE)
    max_iter: int = parameter(200, COUNT)

    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        return partial(self._solve, grams, y, weights)

    def _solve(self, grams: Grams, y: Floats, weights: Floats, C: float) -> Solution:
        svm = WarmSVM(grams, y)
        svm.set_bounds(C * weights)
        svm.solve(cold=True)
        gap, n_steps = optimise_weights(svm, float(self.tol), self.max_iter, cold=True)
        converged = gap <= self.tol and svm.solve()
        return svm.solution("converged" if converged else "max_iter", n_steps + 1)

    def advice(self, status: Status) -> str:
        return "The duality gap is above tol. Raise max_iter or tol, or scale the features."


def duality_gap(q: Floats, y: Floats, solution: Solution) -> float:
    """½ (max q − dᵀq) as a share of the dual objective, with q_l = wᵀK_l w."""
    value = y @ solution.w - 0.5 * solution.squared_norm
    return float(0.5 * (q.max() - solution.d @ q) / value) if value > 0 else 0.0
