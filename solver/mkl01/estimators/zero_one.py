"""The multiple-kernel SVM with the 0/1 loss."""

from dataclasses import KW_ONLY, dataclass

from sklearn.utils import Tags

from mkl01.estimators.solver_based import SolverClassifier, one_or_all
from mkl01.kernels.ranks import Rank
from mkl01.parameters import one_of
from mkl01.solvers.admm import Admm
from mkl01.solvers.continuation import Continuation
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.low_rank import FactorFit
from mkl01.solvers.solver import Solver


@dataclass(eq=False, repr=False)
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
        linear in the rows. "auto" keeps the exact kernels up to 300 rows, and otherwise lets the
        rank follow the data. None, or a rank of at least the number of rows, keeps them exact.
    tol, max_iter : float, int or None
        The ADMM's stopping rule. None takes 20 to 100 steps for the mean, and else 1,000.
    iterate : "mean", "last" or "best"
        What an ADMM run that does not converge returns: the mean of the later half of its steps,
        its last model, or the one of lowest J. The mean is the most accurate, but it is no local
        minimum of J, and every row or pivot is one of its vectors.
    multi_class : "auto", "ovo" or "ovr"
        A binary problem for each pair of classes, or for each class against the rest. "auto" takes
        pairs beyond 1,000 rows.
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
        As in SVC, with an intercept for each binary problem. On factors the vectors are the
        pivots. Where the ADMM gives each kernel its own coefficients, `dual_coef_` has a middle
        axis for the kernels in use.
    kernel_weights_ : (n_kernels,) or (n_classes, n_kernels), named by `kernel_names_`.
        With pairs, a class has the mean of its pairs' weights.
    n_numbers_ : int
        How many numbers the model needs in order to predict.
    objective_ : float
        J of the returned model, summed over the problems.
    status_ : "converged", "max_iter", "constant" or "diverged"
    certificate_ : Certificate, or one for each problem
        Whether the model is a local minimum of J. On factors, J is that of the approximate kernels.
    ranks_, kernel_errors_ : (n_kernels,), or None if the kernels are exact
        Each kernel's largest rank, and its relative trace error, where 0 is exact.
    outliers_, outlier_margins_ : (n_outliers,)
        The training rows that were given up, and their y·f. Below 0 the model contradicts a label.
    history_ : dict of arrays with a row per iteration, one for each problem, or None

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

    C: float = 4.0
    _: KW_ONLY
    solver: str = "continuation"
    rho: float | tuple[float, float, float] = Admm.rho
    rank: Rank = Admm.rank
    tol: float = Admm.tol
    max_iter: int | None = Admm.max_iter
    iterate: str = Admm.iterate
    record_history: bool = False
    verbose: bool = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Where classes overlap the ADMM cycles, and its last iterate can be as bad as a coin.
        tags.classifier_tags.poor_score = self.solver == "admm" and self.iterate == "last"
        return tags

    def _solver(self) -> Solver:
        one_of("continuation", "admm").check("solver", self.solver)
        admm = Admm.of(self)  # which checks its parameters, whichever solver is asked for
        if self.solver == "admm":
            return admm
        if self.rank is not None:
            raise ValueError(f"rank={self.rank!r} needs solver='admm'.")
        return Continuation.of(self)

    def _store_more(self, fit: KernelFit) -> None:
        self.ranks_ = fit.ranks if isinstance(fit, FactorFit) else None
        self.kernel_errors_ = fit.errors if isinstance(fit, FactorFit) else None
        histories = [solution.history for solution in fit.solutions]
        self.history_ = one_or_all(histories) if histories[0] else None
