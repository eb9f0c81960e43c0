"""The 0/1 classifier with C and the narrowest width chosen by cross-validation."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing

from mkl01.arrays import Floats, Ints
from mkl01.estimators.advice import warn_if_long
from mkl01.estimators.solver_based import SolverClassifier
from mkl01.kernels.banks import DEFAULT_WIDTHS, gaussian_bank, no_narrower_than
from mkl01.kernels.fitted import expand_bank
from mkl01.parameters import POSITIVE, one_of
from mkl01.schemes import Scheme
from mkl01.solvers.continuation import Continuation
from mkl01.solvers.held_out import HeldOutScorer
from mkl01.tuning.metrics import METRICS, Prediction, Record
from mkl01.tuning.rules import DEFAULT_CS, RULES
from mkl01.tuning.search import CellScorer, Selection, cross_validate
from mkl01.tuning.weights import without_scale


class _Cell(NamedTuple):
    """One point of the grid."""

    narrowest: float | None
    places: Ints  # of the kernels that are no narrower
    solver: Continuation


@dataclass(eq=False, repr=False)
class MKL01ClassifierCV(SolverClassifier):
    """`MKL01Classifier` with the continuation solver, tuned and then refitted on all rows.

    Each fold's kernels serve all banks, and each bank's starting points serve all values of C.

    Parameters
    ----------
    kernels : list of Kernel, "precomputed" or None
        None is eight Gaussians, from 0.35 to 4 times the median distance.
    Cs : sequence of float or None
        None is 0.5, 1, 2, ..., 128.
    narrowest : sequence of float or None
        Each value gives a bank without the kernels that are narrower. None is every second width.
    cv : int or a scikit-learn splitter
        A number means that many stratified, shuffled folds, or fewer if a class is very small.
    scoring : "accuracy", "balanced_accuracy" or "roc_auc"
    rule : "soft", "smoothed" or "best"
        "best" takes the highest mean score. "smoothed" first averages it with the neighbouring
        values of C. "soft" does so with partial credit inside the margin, and picks sparser models.
    multi_class, class_weight, cache_size
        As in `MKL01Classifier`.
    random_state : int, RandomState or None
        For shuffling the folds.

    Attributes
    ----------
    C_, narrowest_, kernels_, best_params_, best_score_
        The choice, its bank, and its mean validation score. `kernel_weights_` follows `kernels_`.
    cv_results_ : dict of arrays, with an entry for each cell.

    The other attributes are those of `MKL01Classifier`.

    References
    ----------
    Y. Shi and B. Zhu, "An ADMM Solver for the MKL-L0/1-SVM", arXiv 2303.04445.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(100, noise=0.2, random_state=0)
    >>> model = MKL01ClassifierCV().fit(X, y)
    >>> sorted(model.best_params_), model.score(X, y) > 0.9
    (['C', 'narrowest'], True)
    """

    # `groups` is the splitter's to request, not this estimator's.
    __metadata_request__fit: ClassVar[dict[str, str]] = {"groups": UNUSED}

    Cs: Sequence[float] | None = None
    _: KW_ONLY
    narrowest: Sequence[float] | None = None
    cv: Any = 5
    scoring: str = "accuracy"
    rule: str = "soft"
    random_state: int | np.random.RandomState | None = 0

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Tune and refit. `groups` goes to the splitter, with or without metadata routing.

        Only the ratios of the weights matter, as their scale would merely shift the grid of C.
        """
        split_params = {} if groups is None else {"groups": groups}
        if get_config()["enable_metadata_routing"]:
            split_params = process_routing(self, "fit", **split_params).splitter.split
        Cs = _sorted_values("Cs", DEFAULT_CS if self.Cs is None else self.Cs)
        one_of(*METRICS).check("scoring", self.scoring)
        one_of(*RULES).check("rule", self.rule)
        values, codes, weights = self._check_data(X, y, sample_weight)
        weights = without_scale(weights, codes)
        bank = gaussian_bank(DEFAULT_WIDTHS, relative=True) if self.kernels is None else self._bank
        nested = self._nested_banks(bank, values)
        cells = [
            _Cell(width, places, Continuation(C=C)) for width, places in nested.items() for C in Cs
        ]

        # The splitter gets X as it came, since it may read a data frame's index or columns.
        splits = self._splits(values if self._precomputed else X, codes, split_params)
        # The folds have fewer rows, and must not get another scheme for that.
        scheme = Scheme.of(self.multi_class, self.classes_.size, len(values))
        # Cells share so much work that each costs about half a fit.
        warn_if_long("Tuning", len(values), scheme, len(splits) * len(cells) / 2)
        records = self._cross_validate(values, codes, weights, bank, cells, splits, scheme)
        selection = Selection(records, (len(nested), len(Cs)), self.scoring, self.rule)
        self._store_choice(cells, selection)

        if bank is not None:
            bank = [bank[place] for place in no_narrower_than(bank, self.narrowest_ or 0)]
        self.kernels_ = "precomputed" if bank is None else bank
        solver = Continuation(C=self.C_)
        training = self._prepare(values, codes, weights, bank, solver, scheme.name)
        self._store(solver, solver.fit(training))
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Route `fit`'s metadata to the splitter, as `LogisticRegressionCV` does."""
        return (
            MetadataRouter(owner=type(self).__name__)
            .add_self_request(self)
            .add(splitter=self.cv, method_mapping=MethodMapping().add(caller="fit", callee="split"))
        )

    def _class_scales(self, codes: Ints, sample_weight: Floats) -> Floats:
        """`class_weight`, scaled to leave the rows' total weight as it is, as "balanced" does."""
        scales = super()._class_scales(codes, sample_weight)
        return scales / (np.average(scales[codes], weights=sample_weight) or 1.0)

    def _cross_validate(
        self,
        X: Floats,
        codes: Ints,
        weights: Floats,
        bank: Any,
        cells: Sequence[_Cell],
        splits: Mapping[int, tuple[Ints, Ints]],
        scheme: Scheme,
    ) -> list[Record]:
        def start_fold(train: Ints, test: Ints) -> CellScorer:
            if bank is None:
                X_train = X[np.ix_(train, train)]
                X_test = X[np.ix_(test, train)]
            else:
                X_train = X[train]
                X_test = X[test]
            training = self._prepare(
                X_train, codes[train], weights[train], bank, cells[0].solver, scheme.name
            )
            scorer = HeldOutScorer(training)

            def score(number: int) -> tuple[Prediction, Record]:
                fit = cells[number].solver.fit(training, cells[number].places)
                return scorer.predict(fit, X_test), fit.sizes()

            return score

        numbers = range(len(cells))
        return list(cross_validate(splits, numbers, start_fold, codes, self.scoring, weights))

    def _store_choice(self, cells: Sequence[_Cell], selection: Selection) -> None:
        self.cv_results_ = {
            "narrowest": np.array([cell.narrowest for cell in cells], float),
            "C": np.array([cell.solver.C for cell in cells]),
            "mean_test_score": selection.means,
            "mean_soft_score": selection.soft,
            "mean_n_support": selection.n_support,
            "mean_n_kernels": selection.n_kernels,
            "selection_score": selection.scores,
        }
        best = selection.best(range(len(cells)))
        self.narrowest_ = cells[best].narrowest
        self.C_ = cells[best].solver.C
        self.best_params_ = {"C": self.C_, "narrowest": self.narrowest_}
        self.best_score_ = float(selection.means[best])

    def _nested_banks(self, bank: Any, X: Floats) -> dict[float | None, Ints]:
        """The kernel positions for each narrowest width."""
        if bank is None:
            return {None: np.arange(X.shape[2])}
        kernels = [kernel for kernel, _ in expand_bank(bank, X.shape[1], self._feature_names)]
        if self.narrowest is None:
            widths = sorted({kernel.parameter for kernel in kernels if kernel.has_width})[::2]
        else:
            widths = _sorted_values("narrowest", self.narrowest)
        if not widths:
            return {None: np.arange(len(kernels))}
        nested: dict[float | None, Ints] = {
            width: np.array(no_narrower_than(kernels, width)) for width in widths
        }
        if not all(places.size for places in nested.values()):
            raise ValueError(
                f"narrowest holds {widths[-1]}, which is above every width in the bank."
            )
        return nested

    def _splits(
        self, X: ArrayLike, codes: Ints, split_params: Mapping[str, Any]
    ) -> dict[int, tuple[Ints, Ints]]:
        """Each fold's training rows and held-out rows."""
        splitter = self.cv
        if isinstance(splitter, Integral):
            if split_params:
                raise ValueError(
                    "groups needs a splitter that uses them, such as cv=StratifiedGroupKFold()."
                )
            splitter = self._shuffled_folds(int(splitter), codes)
        y = self.classes_[codes]
        return dict(enumerate(check_cv(splitter, y, classifier=True).split(X, y, **split_params)))

    def _shuffled_folds(self, n_folds: int, codes: Ints) -> Any:
        """Stratified folds, unless a class has a single row."""
        rarest = int(np.bincount(codes).min())
        options = {"shuffle": True, "random_state": self.random_state}
        if rarest > 1:
            return StratifiedKFold(min(n_folds, rarest), **options)
        return KFold(min(n_folds, codes.size), **options)


def _sorted_values(name: str, values: Any) -> list[float]:
    if np.ndim(values) != 1 or len(values) == 0:
        raise ValueError(f"{name} must be a non-empty list of numbers, got {values!r}.")
    for value in values:
        POSITIVE.check(f"Each of {name}", value)
    return sorted(set(map(float, values)))
