"""The field's other hinge-loss baselines: ℓp-norm MKL, EasyMKL and centred alignment."""

from dataclasses import KW_ONLY, dataclass

from mkl01.estimators.solver_based import SolverClassifier
from mkl01.solvers.lpmkl import LpMKL
from mkl01.solvers.two_stage import CentredAlignment, EasyMKL


@dataclass(eq=False, repr=False)
class LpMKLClassifier(SolverClassifier):
    """The hinge loss with kernel weights d ≥ 0 of p-norm 1.

    Parameters
    ----------
    kernels, C, tol, max_iter, multi_class, class_weight, cache_size
        As in `SimpleMKLClassifier`, whose attributes it has but for `duality_gap_`.
    p : float
        1 is SimpleMKL. As p grows, K(d) tends to the sum of the kernels.

    References
    ----------
    M. Kloft, U. Brefeld, S. Sonnenburg and A. Zien, "ℓp-norm multiple kernel learning", JMLR 12,
    2011.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> model = LpMKLClassifier(p=2).fit(*make_moons(100, noise=0.2, random_state=0))
    >>> round(float((model.kernel_weights_**2).sum()), 6)
    1.0
    """

    C: float = LpMKL.C
    p: float = LpMKL.p
    _: KW_ONLY
    tol: float = LpMKL.tol
    max_iter: int = LpMKL.max_iter

    _solver_class = LpMKL


@dataclass(eq=False, repr=False)
class EasyMKLClassifier(SolverClassifier):
    """Weigh each kernel by the distance that it puts between the classes, then fit an SVM.

    Parameters
    ----------
    kernels, C, multi_class, class_weight, cache_size
        As in `SimpleMKLClassifier`, whose attributes it has but for `duality_gap_`.
    lam : float
        From 0, where the distance is that of the classes' hulls, to 1, that of their means.

    References
    ----------
    F. Aiolli and M. Donini, "EasyMKL: a scalable multiple kernel learning algorithm",
    Neurocomputing 169, 2015.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(100, noise=0.2, random_state=0)
    >>> EasyMKLClassifier(C=100, lam=0.1).fit(X, y).score(X, y) > 0.9
    True
    """

    C: float = EasyMKL.C
    lam: float = EasyMKL.lam

    _solver_class = EasyMKL


@dataclass(eq=False, repr=False)
class AlignedMKLClassifier(SolverClassifier):
    """Weigh the kernels so that their centred mixture is most like yyᵀ, then fit an SVM.

    Parameters
    ----------
    kernels, C, multi_class, class_weight, cache_size
        As in `SimpleMKLClassifier`, whose attributes it has but for `duality_gap_`. It stores all
        Gram matrices.

    References
    ----------
    C. Cortes, M. Mohri and A. Rostamizadeh, "Algorithms for learning kernels based on centered
    alignment", JMLR 13, 2012.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(100, noise=0.2, random_state=0)
    >>> AlignedMKLClassifier(C=100).fit(X, y).score(X, y) > 0.9
    True
    """

    C: float = CentredAlignment.C

    _solver_class = CentredAlignment
