"""A model that goes from a table, as the user has it, to labels, as the user wrote them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.kernels.gram_checks import as_stack
from mkl01.models.columns import (
    MISSING_MARKS,
    encode_column,
    exact_number,
    listed,
    match_columns,
    unfamiliar_values,
)
from mkl01.models.frozen import FrozenClassifier
from mkl01.models.machine import Machine
from mkl01.models.preprocessing import Column, Preprocessor
from mkl01.models.threshold import Threshold
from mkl01.models.written_numbers import unit_in_words
from mkl01.tuning.metrics import Prediction

__all__ = ["MISSING_MARKS", "Model", "encode_column", "listed", "match_columns"]

# Words that `pandas.read_csv` turns into NaN unless it is told not to.
_LOST_BY_PANDAS = {"None", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan"}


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

    def decision_function(self, X: Any) -> Floats:
        """Scores, positive for `classes_[1]`; with more than two classes, a column for each.

        X is a pandas or polars DataFrame, an Arrow table or a dict, whose columns are matched by
        name, or an array in the order of `columns`. For precomputed kernels it has shape
        (n_samples, n_train, n_kernels).
        A `UserWarning` says if X seems to be coded differently from the training rows.
        """
        return self._answer(X).scores

    def _answer(self, X: Any) -> Prediction:
        if self.preprocessor is None:
            return self.answer(X)
        values, doubts = self._encode(X)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)
        return self.answer(values)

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

    def _encode(self, X: Any) -> tuple[Floats, list[str]]:
        """X as the preprocessor takes it, (n_samples, n_columns), and any warnings about it."""
        encoded, doubts = [], []
        decimal = self.info.get("reading", {}).get("layout", {}).get("decimal")
        for column, cells in zip(self.columns, self._cells(X), strict=True):
            value_labels = self.info.get("value_labels", {}).get(column.name)
            marks = self._missing_marks(column)
            unit = self.units.get(column.name)
            encoded.append(encode_column(column, cells, marks, value_labels, unit, decimal))
            if doubt := _lost_in_reading(column, cells):
                doubts.append(doubt)
            if unit == "%" and _may_be_in_per_cent(cells, encoded[-1]):
                doubts.append(
                    f"The column {column.name!r} held percentages in training. Check that each "
                    f"number is given {unit_in_words(unit)}."
                )
        table = np.column_stack(encoded)
        doubts += unfamiliar_values(self.columns, table, self.info.get("incomplete_columns"))
        return table, doubts

    def _cells(self, X: Any) -> list[Array]:
        """The cells of each of the model's columns."""
        names = [column.name for column in self.columns]
        keys = _column_keys(X)
        if keys is not None and self._goes_by_name(keys):
            positions = match_columns(names, [str(key) for key in keys])
            return [_as_array(X[keys[position]]) for position in positions]
        array = np.asarray(X.toarray() if hasattr(X, "toarray") else X)  # it may be sparse
        if array.ndim != 2 or array.shape[1] != len(names):
            raise ValueError(f"X must have shape (n_samples, {len(names)}), got {array.shape}.")
        return list(array.T)

    def _goes_by_name(self, keys: list[Any]) -> bool:
        """Whether a table with these keys is read by name. Otherwise it is read by position."""
        if not self.info.get("named_columns", True):
            return False
        # The names that the columns of a file without a header were given bind no user.
        names = {column.name for column in self.columns}
        return self.info.get("named_header", True) or not names.isdisjoint(map(str, keys))

    def _missing_marks(self, column: Column) -> list[str]:
        """The marks that the user gave in training, for all files and for this column's view."""
        view = column.name.partition(":")[0]
        return [*self.info.get("missing", ()), *self.info.get("view_missing", {}).get(view, ())]


def _column_keys(X: Any) -> list[Any] | None:
    """What X calls its columns, or None if it has no names for them."""
    if hasattr(X, "keys"):  # pandas, or a dict
        return list(X.keys())
    if hasattr(X, "column_names"):  # Arrow, whose `columns` are the values
        return list(X.column_names)
    if hasattr(X, "columns"):  # polars
        return list(X.columns)
    return None


def _as_array(column: Any) -> Array:
    # NumPy would give the nulls of Arrow's dictionary columns the value of a category. Columns
    # without nulls take the quick way.
    if hasattr(column, "to_pylist") and column.null_count:
        return np.array(column.to_pylist(), object)
    return np.asarray(column)


def _may_be_in_per_cent(cells: Array, numbers: Floats) -> bool:
    """Whether most cells without a per cent sign are too large for a fraction."""
    is_bare = np.array(["%" not in str(cell) for cell in cells], bool) & ~np.isnan(numbers)
    return bool(np.sum(np.abs(numbers[is_bare]) > 1) > is_bare.sum() / 2)


def _lost_in_reading(column: Column, cells: Array) -> str | None:
    """A warning if the program that read these cells may have merged some of the categories."""
    if column.categories is None:
        return None
    words = sorted(_LOST_BY_PANDAS.intersection(column.categories))
    texts = set(map(str, cells)) if words else set()
    if texts & {"nan", "<NA>"} and not texts.issuperset(words):
        return (
            f"The column {column.name!r} has missing values, and pandas reads its category "
            f"{listed(words)} as missing. Read the file with keep_default_na=False."
        )
    if cells.dtype.kind in "iuf":
        numbers = [n for n in map(exact_number, column.categories) if n is not None]
        if len(set(numbers)) < len(numbers):
            return (
                f"The column {column.name!r} holds numbers, but some of its categories differ only "
                "in how a number is spelt, as '01' and '1' do. Read it as text, with dtype=str."
            )
    return None
