"""The compact model as an estimator."""

import warnings
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from mkl01.arrays import Floats, Ints
from mkl01.compact.fitting import CompactFitter
from mkl01.compact.machine import CompactFit
from mkl01.compact.options import BUDGETS, Options
from mkl01.estimators.base import KernelClassifier
from mkl01.kernels.banks import DEFAULT_WIDTHS, gaussian_bank, weights_by_view

_LEAST_USEFUL_GAIN = 0.02  # of the errors that always predicting the largest class makes


@dataclass(eq=False, repr=False)
class CompactClassifier(KernelClassifier):
    """A few movable vectors that all classes share, under a bounded, smoothed 0/1 loss.

    It extends the model of Shi and Zhu and does not solve their problem, so it has no certificate.
    With no arguments it tunes itself. Time and memory are linear in the rows.

    On more than 1,000 rows it trains by mini-batches, and gives each vector a Gaussian of its own
    shape. That needs the defaults of `C` and `move_vectors`, `scale_features` other than False, and
    Gaussians of relative width on all columns. Otherwise it keeps to the kernels as given. With the
    same defaults and n_vectors="auto", a linear model is a candidate too: a ridge classifier if
    there are more columns than rows, and else logistic regression. `support_vectors_` then holds
    its weight vectors.

    Parameters
    ----------
    kernels : list of Kernel, "precomputed" or None
        None is eight Gaussians. Of kernels that differ only in width, one is kept. With
        "precomputed" the vectors are chosen rows. X is not scaled: use a Pipeline.
    n_vectors : int or "auto"
        A hard budget, or as many as make the model clearly better.
    C : float or "auto"
        The weight of the loss, as in `LogisticRegression`.
    scale_features : bool or "auto"
        Whether to learn a scale for each column. "auto" does so for one view with no more columns
        than rows, and otherwise learns one scale for all. Unless it is False, heavy-tailed columns
        are also compressed, if every kernel has a relative width and the vectors may move.
    move_vectors : bool
        If False, the vectors are training rows.
    flip_rate : float
        The share of labels taken to be wrong. It bounds the loss; 0 gives the logistic loss. With
        C="auto", training on all rows at once may raise it for one of two classes whose labels are
        clearly worse. The probabilities always use the value given.
    class_weight : dict, "balanced" or None
        How much an error on each class matters. With C="auto", only the ratios count.
    n_jobs : int or None
        Threads; None is as many as BLAS may use, −1 is one for each core, and −2 is one fewer. They
        change no result. Mini-batches use one.
    verbose : bool
        Whether a fit of over five seconds shows its progress on a terminal.
    random_state : int, RandomState or None

    Attributes
    ----------
    support_vectors_, dual_coef_, intercept_, classes_, n_vectors_, C_, objective_
        The vectors are in the units of X. `support_` holds their rows with precomputed kernels,
        and otherwise −1.
    n_numbers_ : int
        How many numbers the model needs in order to predict.
    kernel_weights_, kernel_names_, view_weights_
        The weight of each kernel, its name, and the total weight of each view.
    feature_scales_ : (n_features,)
        The factor on each column; its root mean square if the vectors have their own.
    feature_importances_ : (n_features,)
        Each column's share of the scores' sensitivity.
    suspects_, suspect_probabilities_
        The training rows whose label the model contradicts, surest first, and the probability that
        it gives each one's label.

    References
    ----------
    M. Wu, B. Schölkopf and G. Bakır, "A direct method for building sparse kernel learning
    algorithms", JMLR 7, 2006.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(400, noise=0.2, random_state=0)
    >>> model = CompactClassifier(n_vectors=4).fit(X, y)
    >>> model.support_vectors_.shape, model.score(X, y) > 0.95
    ((4, 2), True)
    """

    n_vectors: int | Literal["auto"] = "auto"
    C: float | Literal["auto"] = Options.C
    _: KW_ONLY
    scale_features: bool | Literal["auto"] = Options.scale_features
    move_vectors: bool = Options.move_vectors
    flip_rate: float = Options.flip_rate
    n_jobs: int | None = None
    verbose: bool = True
    random_state: int | np.random.RandomState | None = 0

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Tune and fit.

        With a fixed C, a row of weight n counts as n equal rows. With C="auto" only the ratios of
        the weights matter. They count equal rows if they are whole multiples of the least one, at
        most 5 on average, or if the rows form a frequency table. Other weights add no evidence.
        """
        options = self._checked_options()
        X, codes, weights = self._check_data(X, y, sample_weight)
        bank = gaussian_bank(DEFAULT_WIDTHS, relative=True) if self.kernels is None else self._bank
        class_weight = self._class_scales(codes, weights)
        seed: Any = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        fitter = CompactFitter(
            X,
            codes,
            bank,
            options,
            class_weight=class_weight,
            sample_weight=weights,
            feature_names=self._feature_names,
            seed=int(seed),
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        fit = fitter.fit(self.n_vectors)
        self._store_machine(fit.machine, fitter.sample.kernels, X.shape[-1])
        self.C_ = fit.C
        self.n_vectors_ = fit.machine.support.size
        self.kernel_weights_ = fit.kernel_weights(len(self.kernel_names_))
        self.view_weights_ = weights_by_view(self.kernel_names_, self.kernel_weights_)
        self.feature_scales_ = fit.machine.feature_scales
        self.feature_importances_ = fit.importances()
        self._review_training_rows(fit, X, codes, fitter.weights)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The probability of each class, in the order of `classes_`."""
        rows = self._checked_rows(X)
        probabilities = self.machine_.predict(rows).probabilities
        assert probabilities is not None
        return probabilities

    def _review_training_rows(
        self, fit: CompactFit, X: Floats, codes: Ints, weights: Floats
    ) -> None:
        """Set the objective and the suspects, and warn if the model has learned nothing."""
        _, predicted, probabilities = fit.machine.predict(X)
        assert probabilities is not None
        of_label = probabilities[np.arange(codes.size), codes]
        self.objective_ = fit.squared_norm / 2 - fit.C * float(weights @ np.log(of_label))
        wrong = np.flatnonzero((predicted != codes) & (weights > 0))
        self.suspects_ = wrong[of_label[wrong].argsort(kind="stable")]
        self.suspect_probabilities_ = of_label[self.suspects_]

        constant_errors = weights.sum() - np.bincount(codes, weights).max()
        if weights[wrong].sum() > (1 - _LEAST_USEFUL_GAIN) * constant_errors:
            warnings.warn(
                "The model is no better on its training rows than always predicting the largest "
                "class. If one class is rare, set class_weight='balanced'. Otherwise put a "
                "StandardScaler first, leave n_vectors and C at 'auto', or try narrower kernels; "
                "the columns may also say nothing about the labels.",
                ConvergenceWarning,
                stacklevel=3,
            )

    def _checked_options(self) -> Options:
        BUDGETS.check("n_vectors", self.n_vectors)
        if self.n_jobs is not None and not (isinstance(self.n_jobs, Integral) and self.n_jobs):
            raise ValueError(f"n_jobs must be None or a nonzero whole number, got {self.n_jobs!r}.")
        return Options.of(self)
