"""What scikit-learn asks of a fitted classifier, without importing it.

That import takes longer than most predictions.
"""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from mkl01.arrays import Array


class FrozenClassifier(ABC):
    """A classifier that is fitted once and for all, as scikit-learn's `FrozenEstimator` is."""

    @abstractmethod
    def predict(self, X: Any) -> Array:
        """The label of each row."""

    def fit(self, X: Any, y: Any = None, **_options: Any) -> Self:
        """Do nothing. Wrappers that calibrate or set a threshold call this."""
        return self

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy on these rows."""
        from sklearn.metrics import accuracy_score

        return float(accuracy_score(np.asarray(y), self.predict(X), sample_weight=sample_weight))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """It has none to set."""
        return {}

    def set_params(self, **parameters: Any) -> Self:
        """Refuse any, as `get_params` has none."""
        if parameters:
            raise ValueError(
                f"A loaded model has no parameters, so {min(parameters)} cannot be set."
            )
        return self

    def __sklearn_clone__(self) -> Self:
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        return Tags(
            estimator_type="classifier",
            target_tags=TargetTags(required=True),
            classifier_tags=ClassifierTags(),
            input_tags=InputTags(allow_nan=True, string=True),
        )
