"""What all estimators share: checking input, holding a fitted machine, and predicting."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_array, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mkl01.arrays import Array, Floats, Ints
from mkl01.estimators.weights import checked_class_weight, checked_sample_weight
from mkl01.kernels.banks import DEFAULT_BANK, Kernel
from mkl01.kernels.fitted import FittedKernels
from mkl01.kernels.gram_checks import as_stack, checked_training_grams
from mkl01.migrations import upgraded_estimator
from mkl01.models.machine import KernelMachine
from mkl01.schemes import predicted_codes

Kernels = Sequence[Kernel] | str | None
ClassWeight = Mapping[Any, float] | str | None


@dataclass(eq=False, repr=False)
class KernelClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The base of the estimators. Subclasses add their parameters as fields, and `fit`."""

    kernels: Kernels = None
    _: KW_ONLY
    class_weight: ClassWeight = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgraded_estimator(state))

    def decision_function(self, X: ArrayLike) -> Floats:
        """Scores of shape (n_samples,), positive for `classes_[1]`, or (n_samples, n_classes)."""
        rows = self._checked_rows(X)
        return self.machine_.scores(rows)

    def predict(self, X: ArrayLike) -> Array:
        """The class of each row."""
        codes = predicted_codes(self.decision_function(X))
        labels: Array = self.classes_[codes]
        return labels

    @property
    def n_numbers_(self) -> int:
        """How many numbers the fitted model needs in order to predict."""
        check_is_fitted(self)
        return self.machine_.n_numbers

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self._precomputed
        tags.input_tags.three_d_array = self._precomputed
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "machine_")

    @property
    def _precomputed(self) -> bool:
        return isinstance(self.kernels, str) and self.kernels == "precomputed"

    @property
    def _bank(self) -> Any:
        """The kernels, unchecked, or None if they are precomputed."""
        if self._precomputed:
            return None
        return DEFAULT_BANK if self.kernels is None else self.kernels

    @property
    def _feature_names(self) -> list[str] | None:
        return list(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None

    def _checked_rows(self, X: ArrayLike) -> Floats:
        """New rows, or their kernel values against the training rows, as the machine takes them."""
        check_is_fitted(self)
        if not self._precomputed:
            return validate_data(self, X, reset=False, dtype=np.float64)
        grams = check_array(
            as_stack(X), allow_nd=True, ensure_2d=False, dtype=np.float64, input_name="X"
        )
        n_train = self.n_features_in_
        n_kernels = self.kernel_weights_.shape[-1]
        if grams.shape[1:] != (n_train, n_kernels):
            raise ValueError(
                "Precomputed Gram matrices for predicting must have shape "
                f"(n_samples, {n_train}, {n_kernels}), got {grams.shape}."
            )
        return grams

    def _check_data(
        self, X: Any, y: Any, sample_weight: ArrayLike | None
    ) -> tuple[Floats, Ints, Floats]:
        """Set `classes_`, and return clean features, class numbers and sample weights."""
        if hasattr(self, "machine_"):
            del self.machine_  # a failed fit must not leave the last one half in place
        if self._precomputed:
            X = checked_training_grams(as_stack(X))
            y = column_or_1d(check_array(y, ensure_2d=False, dtype=None, input_name="y"), warn=True)
            check_consistent_length(X, y)
            self.n_features_in_ = len(X)
        else:
            X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if self.classes_.size < 2:
            raise ValueError(
                f"y holds only one class, {self.classes_.tolist()[0]!r}; two or more are needed."
            )
        weights = checked_sample_weight(sample_weight, len(y))
        has_weight = weights * self._class_scales(codes, weights)[codes] > 0
        if np.unique(codes[has_weight]).size < 2:
            raise ValueError("Only one class has a positive weight; two or more are needed.")
        return X, codes, weights

    def _class_scales(self, codes: Ints, sample_weight: Floats) -> Floats:
        """`class_weight` as a number for each class."""
        return checked_class_weight(self.class_weight, self.classes_.tolist(), codes, sample_weight)

    def _store_machine(
        self, machine: KernelMachine, kernels: FittedKernels | None, n_kernels: int
    ) -> None:
        """Set `machine_`, the attributes that show its parts, and the whole bank's names."""
        self.machine_ = machine
        self.support_ = machine.support
        self.support_vectors_ = machine.vectors
        self.dual_coef_ = machine.coefficients
        self.intercept_ = machine.intercepts
        if kernels is None:
            self.kernel_names_ = tuple(f"kernel {k}" for k in range(n_kernels))
        else:
            self.kernel_names_ = kernels.names
