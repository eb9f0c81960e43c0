"""A model that goes from a table, as the user has it, to labels, as the user wrote them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.kernels.gram_checks import as_stack
from mkl01.migrations import upgraded_info
from mkl01.models.columns import listed, match_columns
from mkl01.models.frozen import FrozenClassifier
from mkl01.models.machine import Machine
from mkl01.models.new_column import NewColumn
from mkl01.models.preprocessing import Column, Preprocessor
from mkl01.models.reader import Reader
from mkl01.models.threshold import Threshold
from mkl01.models.unfamiliar import scaled_ranges
from mkl01.tuning.metrics import Prediction


# It cannot be frozen, since scikit-learn's pipelines set attributes on their steps.
@dataclass(eq=False, repr=False)
class Model(FrozenClassifier):
    """Preprocessing and a machine, as `mkl01.load` returns them: a fitted scikit-learn classifier.

    Attributes
    ----------
    classes_ : the labels.
    preprocessor : None if the machine takes precomputed Gram values.
    info : how the model was made: method, parameters, target, versions.
    threshold : what decides between two classes, if not the sign of the score.
    """

    classes_: Array
    preprocessor: Preprocessor | None
    machine: Machine
    info: dict[str, Any] = field(default_factory=dict)
    threshold: Threshold | None = None

    def __post_init__(self) -> None:
        if self.threshold is None:
            return
        if len(self.classes_) != 2:
            raise ValueError(
                f"A threshold needs two classes, and this model has {len(self.classes_)}."
            )
        if self.threshold.on == "probability" and not self.machine.has_probabilities:
            raise ValueError("This model has no probabilities, so its threshold must be a score.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, info=upgraded_info(state["info"], state["preprocessor"]))

    def __repr__(self) -> str:
        return f"<mkl01 model: {self.info.get('method')}, with {self.machine.summary}>"

    @property
    def n_features_in_(self) -> int:
        """The number of columns, or of training rows if it takes Gram values."""
        return len(self.columns) or int(self.info["gram_shape"][0])

    @property
    def feature_names_in_(self) -> Array:
        """The columns' names. As in scikit-learn, it is missing if the training rows had none."""
        if not (self.columns and self.info.get("named_columns", True)):
            raise AttributeError("This model's columns have no names.")
        return np.array([column.name for column in self.columns], object)

    def with_threshold(self, value: float, positive: Any = None) -> "Model":
        """The model that gives the class `positive` where its probability is at least `value`.

        Without probabilities, `value` is a score. By default, the class is `classes_[1]`.
        """
        position = 1
        if positive is not None:
            # A position beyond 1 means more than two classes, which the new model then refuses.
            position = min(self._position_of(positive), 1)
        on: Any = "probability" if self.machine.has_probabilities else "score"
        return replace(self, threshold=Threshold(float(value), on, position))

    def _position_of(self, label: Any) -> int:
        """A class may be named as the training file wrote it, or as `classes_` has it."""
        written = list(map(str, self.written_classes))
        for names in (written, list(map(str, self.classes_))):
            if str(label) in names:
                return names.index(str(label))
        raise ValueError(f"{label!r} is none of the classes {listed(written)}.")

    @property
    def columns(self) -> tuple[Column, ...]:
        """The columns that predictions need."""
        return () if self.preprocessor is None else self.preprocessor.columns

    @property
    def written_classes(self) -> list[Any]:
        """The labels as the training file spelt them, such as "TRUE" or "1.50"."""
        return self.info.get("written_classes", self.classes_.tolist())

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that had one in the training file, by the column's name."""
        return self.info.get("units", {})

    @property
    def reader(self) -> Reader:
        """What reads new rows for this model."""
        ranges = self.info.get("ranges")
        if ranges is None and self.preprocessor is not None:
            ranges = scaled_ranges(self.preprocessor)
        return Reader(self.columns, self.info, ranges or {})

    def decision_function(self, X: Any) -> Floats:
        """Scores, positive for `classes_[1]`; with more than two classes, a column for each.

        X is a pandas or polars DataFrame, an Arrow table or a dict, whose columns are matched by
        name, or an array in the order of `columns`. For precomputed kernels it has shape
        (n_samples, n_train, n_kernels).
        Another unit or other categories than in training are a `ValueError`, and a `UserWarning`
        says if X is unlike the training rows in another way.
        """
        return self._answer(X).scores

    def _answer(self, X: Any) -> Prediction:
        if self.preprocessor is None:
            return self.answer(X)
        rows = self.reader.read(self._sources(X))
        for warning in rows.warnings:
            warnings.warn(warning, stacklevel=3)
        return self.answer(rows.values)

    def answer(self, values: Floats) -> Prediction:
        """Scores, classes and probabilities for Gram values, or for columns already encoded."""
        prediction = self.machine.predict(self._machine_input(values))
        return prediction if self.threshold is None else self.threshold.applied_to(prediction)

    def _machine_input(self, values: Floats) -> Floats:
        if self.preprocessor is not None:
            if np.isinf(values).any():
                raise ValueError("X contains infinity.")
            features = self.preprocessor.transform(values)
            if not self.machine.takes_missing and np.isnan(features).any():
                raise ValueError(
                    "X has missing values, and this model was fitted without imputing."
                )
            return features
        grams = as_stack(values)
        expected = tuple(self.info["gram_shape"])
        if grams.shape[1:] != expected or not np.isfinite(grams).all():
            raise ValueError(
                f"This model needs finite Gram values of shape (n_samples, {expected[0]}, "
                f"{expected[1]}), got shape {grams.shape}."
            )
        return grams

    def predict(self, X: Any) -> Array:
        """The label of each row."""
        return self.classes_[self._answer(X).codes]

    @property
    def predict_proba(self) -> Callable[[Any], Array]:
        """A method that gives each class's probability. A model without any lacks the attribute."""
        if not self.machine.has_probabilities:
            raise AttributeError("This model gives scores, not probabilities.")

        def predict_proba(X: Any) -> Array:  # scikit-learn goes by the function's name
            return np.asarray(self._answer(X).probabilities)

        return predict_proba

    def _sources(self, X: Any) -> list[NewColumn]:
        """The cells of each of the model's columns."""
        names = [column.name for column in self.columns]
        keys = _column_keys(X)
        if keys is not None and self._goes_by_name(keys):
            positions = match_columns(names, [str(key) for key in keys])
            return [NewColumn.of(X[keys[position]]) for position in positions]
        array = np.asarray(X.toarray() if hasattr(X, "toarray") else X)  # it may be sparse
        if array.ndim != 2 or array.shape[1] != len(names):
            raise ValueError(f"X must have shape (n_samples, {len(names)}), got {array.shape}.")
        return list(map(NewColumn, array.T))

    def _goes_by_name(self, keys: list[Any]) -> bool:
        """Whether a table with these keys is read by name. Otherwise it is read by position."""
        if not self.info.get("named_columns", True):
            return False
        # The names that the columns of a file without a header were given bind no user.
        names = {column.name for column in self.columns}
        return self.info.get("named_header", True) or not names.isdisjoint(map(str, keys))


def _column_keys(X: Any) -> list[Any] | None:
    """What X calls its columns, or None if it has no names for them."""
    if hasattr(X, "keys"):  # pandas, or a dict
        return list(X.keys())
    if hasattr(X, "column_names"):  # Arrow, whose `columns` are the values
        return list(X.column_names)
    if hasattr(X, "columns"):  # polars
        return list(X.columns)
    return None
