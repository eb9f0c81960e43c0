"""The hinge-loss baseline."""

from dataclasses import KW_ONLY, dataclass

from mkl01.estimators.solver_based import SolverClassifier
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.simplemkl import SimpleMKL, duality_gap


@dataclass(eq=False, repr=False)
class SimpleMKLClassifier(SolverClassifier):
    """Minimise ½ wᵀK(d)w + C · Σ hinge losses over w, b and kernel weights d.

    Parameters
    ----------
    kernels, C, multi_class, class_weight, cache_size
        As in `MKL01Classifier`.
    tol : float
        Stop when the duality gap is at most this share of the objective.
    max_iter : int
        The most Newton steps in the kernel weights.

    Attributes
    ----------
    classes_, support_, support_vectors_, dual_coef_, intercept_, n_iter_, n_numbers_
    kernel_weights_, status_
        As in `MKL01Classifier`.
    objective_ : float
        The hinge objective of the returned model, summed over the problems.
    duality_gap_ : float
        The relative gap; with more than two classes, the largest.

    References
    ----------
    A. Rakotomamonjy, F. Bach, S. Canu and Y. Grandvalet, "SimpleMKL", JMLR 9, 2008.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> model = SimpleMKLClassifier(C=10).fit(*make_moons(100, noise=0.2, random_state=0))
    >>> model.status_, model.duality_gap_ < 0.01
    ('converged', True)
    """

    C: float = SimpleMKL.C
    _: KW_ONLY
    tol: float = SimpleMKL.tol
    max_iter: int = SimpleMKL.max_iter

    _solver_class = SimpleMKL

    def _store_more(self, fit: KernelFit) -> None:
        self.duality_gap_ = max(
            duality_gap(fit.quadratic_forms(problem), problem.y, solution)
            for problem, solution in fit.solved()
        )
