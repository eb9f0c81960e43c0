"""From a fitted estimator to a `Model`, which can be saved or exported."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.from_classifiers import (
    CONVERTERS,
    ConversionError,
    is_convertible,
    machine_of,
    require_agreement,
)
from mkl01.models.from_transformers import TRANSFORMERS, Transformers
from mkl01.models.machine import KernelMachine
from mkl01.models.model import Model
from mkl01.models.preprocessing import Column
from mkl01.models.threshold import Threshold
from mkl01.models.trees import TreeMachine
from mkl01.models.unfamiliar import scaled_ranges

_TRIAL_ROWS = 300
_SHARE_MISSING = 0.1  # of the cells of the trial rows that have gaps


def as_model(fitted: Any) -> Model:
    """Take a `Model`, or a fitted estimator of a kind that docs/library.md lists."""
    if isinstance(fitted, Model):
        return replace(fitted, machine=fitted.machine.condensed())
    steps, threshold_classifier = _unwrapped(fitted)
    *transformers, classifier = steps
    if isinstance(classifier, Model) and not transformers:
        model = as_model(classifier)
    else:
        _require_known(transformers, classifier)
        model = _model_of(transformers, classifier)
    if threshold_classifier is not None:
        model = replace(model, threshold=_threshold_of(threshold_classifier, model))
    if is_convertible(type(classifier)):
        rows = _trial_rows(model, fitted)
        require_agreement(model.answer(rows), fitted, rows, "trial rows")
    return model


def _unwrapped(fitted: Any) -> tuple[list[Any], Any]:
    """The steps within pipelines and searches, and the outermost threshold classifier or None."""
    from sklearn.frozen import FrozenEstimator
    from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
    from sklearn.pipeline import Pipeline

    if fitted is None or fitted == "passthrough":
        return [], None
    if isinstance(fitted, FrozenEstimator):
        return _unwrapped(fitted.estimator)
    if isinstance(fitted, Pipeline):
        steps = []
        for _, step in fitted.steps:
            inner_steps, threshold_classifier = _unwrapped(step)
            steps += inner_steps
        return steps, threshold_classifier  # only the last step can have one
    if isinstance(fitted, FixedThresholdClassifier | TunedThresholdClassifierCV):
        # A fixed threshold around a fitted classifier needs no fit of its own.
        is_ready = hasattr(fitted, "estimator_") or isinstance(fitted, FixedThresholdClassifier)
        if is_ready:
            steps, _ = _unwrapped(getattr(fitted, "estimator_", fitted.estimator))
            return steps, fitted
    if hasattr(fitted, "best_estimator_") and not hasattr(fitted, "machine_"):
        return _unwrapped(fitted.best_estimator_)
    return [fitted], None


def _require_known(transformers: list[Any], classifier: Any) -> None:
    for step in transformers:
        kind = type(step)
        if kind.__name__ not in TRANSFORMERS or not kind.__module__.startswith("sklearn."):
            raise TypeError(
                f"A pipeline with a {kind.__name__} cannot be saved or exported. The steps before "
                f"its classifier may be: {', '.join(TRANSFORMERS)}."
            )
        if not hasattr(step, "n_features_in_"):
            raise TypeError(f"The pipeline's {kind.__name__} has not been fitted.")
    name = type(classifier).__name__
    if is_convertible(type(classifier)):
        if not hasattr(classifier, "classes_"):
            raise TypeError(f"This {name} has not been fitted.")
    elif not hasattr(classifier, "machine_"):
        hint = " Fit a search with refit=True." if hasattr(classifier, "refit") else ""
        raise TypeError(
            f"This {name} cannot be saved or exported. Only a fitted mkl01 estimator can, or one "
            f"of these: {', '.join(CONVERTERS)}.{hint}"
        )


def _model_of(transformers: list[Any], classifier: Any) -> Model:
    first = transformers[0] if transformers else classifier
    names = getattr(first, "feature_names_in_", None)
    n_columns = first.n_features_in_
    info: dict[str, Any] = {"method": type(classifier).__name__, "named_columns": names is not None}
    machine = classifier.machine_ if hasattr(classifier, "machine_") else machine_of(classifier)
    if isinstance(machine, KernelMachine) and machine.kernels is None:
        info["gram_shape"] = [n_columns, len(classifier.kernel_names_)]
        return Model(classifier.classes_, None, machine, info)

    steps = Transformers(np.arange(n_columns))
    for transformer in transformers:
        steps.append(transformer)
    if names is None:
        names = [f"x{j}" for j in range(n_columns)]
    columns = [Column(name) for name in names]
    if isinstance(machine, TreeMachine):
        with suppress(ConversionError):  # trees can do without the scale of an empty column
            info["ranges"] = scaled_ranges(steps.as_preprocessor(columns))
        # Merging the steps would round differently, and send rows on a threshold the other way.
        features = machine.features
        machine = machine.before(lambda values: steps.apply(values, features))
        steps = steps.without_steps()
    preprocessor = steps.as_preprocessor(columns)
    return Model(classifier.classes_, preprocessor, machine.condensed(), info)


def _threshold_of(threshold_classifier: Any, model: Model) -> Threshold:
    method = threshold_classifier.response_method
    on_probability = method == "predict_proba" or (
        method == "auto" and model.machine.has_probabilities
    )
    if hasattr(threshold_classifier, "best_threshold_"):
        value = threshold_classifier.best_threshold_
        # Its scorer names the class, and scikit-learn shows that under no public name.
        label = threshold_classifier._curve_scorer._get_pos_label()
    else:
        value = threshold_classifier.threshold
        label = threshold_classifier.pos_label
    if value == "auto":
        value = 0.5 if on_probability else 0.0
    positive = 1 if label is None else model.classes_.tolist().index(label)
    return Threshold(float(value), "probability" if on_probability else "score", positive)


def _trial_rows(model: Model, fitted: Any) -> Floats:
    """Rows to try a conversion on, since an estimator does not keep its training rows."""
    preprocessor = model.preprocessor
    assert preprocessor is not None
    rng = np.random.default_rng(0)
    points = model.machine.random_points(_TRIAL_ROWS, preprocessor.sources.size, rng)
    rows = np.zeros((_TRIAL_ROWS, len(model.columns)))
    rows[:, preprocessor.sources] = preprocessor.unscale(points)
    gapped = rows.copy()
    gapped[::2][rng.random(rows[::2].shape) < _SHARE_MISSING] = np.nan
    with warnings.catch_warnings(action="ignore"):  # about the columns' names
        try:
            fitted.predict(gapped.copy())
        except ValueError:  # its tags do not always say that it takes no gaps
            return rows
    return gapped
