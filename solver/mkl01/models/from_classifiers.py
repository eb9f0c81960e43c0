"""The machines of scikit-learn's fitted classifiers, and a check that they answer alike."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.compact.machine import CompactMachine, with_probabilities
from mkl01.models.machine import KernelMachine, Machine, linear_machine
from mkl01.models.network import NetworkMachine
from mkl01.models.trees import TreeMachine
from mkl01.schemes import by_class
from mkl01.tuning.metrics import Prediction

_TOLERANCE = 1e-6


class ConversionError(ValueError):
    """A fitted classifier of a known kind that no model file can stand for."""


def is_convertible(classifier_type: type) -> bool:
    """Whether this is one of `CONVERTERS`, or derives from one."""
    return _converter(classifier_type) is not None


def machine_of(classifier: Any) -> Machine:
    """The machine of a fitted classifier that `is_convertible`. See `require_agreement` too."""
    converter = _converter(type(classifier))
    assert converter is not None
    if np.ndim(classifier.classes_[0]) or len(classifier.classes_) < 2:
        raise ConversionError("A model file needs one target with two or more classes.")
    try:
        return converter(classifier)
    except (AttributeError, LookupError) as error:  # boosted trees have no public name
        raise ConversionError(
            f"This version of scikit-learn stores {type(classifier).__name__} in a way that mkl01 "
            f"does not know ({error})."
        ) from error


def require_agreement(ours: Prediction, fitted: Any, X: Floats, rows: str) -> None:
    """Raise `ConversionError` unless `fitted` gives `ours` for X, which `rows` describes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        labels = fitted.predict(X.copy())  # a scaler may work in place
        if ours.probabilities is None:
            found, expected = ours.scores, fitted.decision_function(X.copy())
        else:
            found, expected = ours.probabilities, fitted.predict_proba(X.copy())
    differs = np.ones(len(X), bool)
    if np.shape(labels) == ours.codes.shape and np.shape(expected) == found.shape:
        is_close = np.isclose(found, expected, _TOLERANCE, _TOLERANCE).reshape(len(X), -1)
        has_other_label = (fitted.classes_[ours.codes] != labels) & ~_is_tie(ours)
        differs = has_other_label | ~is_close.all(axis=1)
    if differs.any():
        raise ConversionError(
            f"The model file would answer differently from the fitted {type(fitted).__name__} on "
            f"{differs.sum():,} of {len(X):,} {rows}, so none was written."
        )


def _is_tie(prediction: Prediction) -> Array:
    return np.ptp(np.sort(by_class(prediction.scores))[:, -2:], axis=1) < _TOLERANCE


def _ridge(classifier: Any) -> KernelMachine:
    """One vector for each output, under a linear kernel."""
    weights = classifier.coef_
    if hasattr(weights, "toarray"):  # after `sparsify`
        weights = weights.toarray()
    vectors = np.array(weights, float, ndmin=2)
    return linear_machine(vectors, np.zeros(len(vectors)) + classifier.intercept_)


def _logistic(classifier: Any) -> CompactMachine:
    """The same, with the softmax of the scores as probabilities."""
    machine = with_probabilities(_ridge(classifier), flip_rate=0.0)
    # With two classes, "multinomial" takes the softmax of −score and score.
    is_doubled = getattr(classifier, "multi_class", "") == "multinomial" and machine.n_vectors == 1
    return machine.with_confidence(2) if is_doubled else machine


def _network(classifier: Any) -> NetworkMachine:
    layers = classifier.coefs_
    return NetworkMachine(
        sizes=np.array([len(layers[0]), *(layer.shape[1] for layer in layers)]),
        weights=np.concatenate([layer.ravel() for layer in layers], dtype=float),
        biases=np.concatenate(classifier.intercepts_, dtype=float),
        activation=classifier.activation,
    )


def _forest(classifier: Any) -> TreeMachine:
    trees = [
        {
            "is_leaf": tree.children_left < 0,
            "feature_idx": tree.feature,
            "num_threshold": tree.threshold,
            "left": tree.children_left,
            "right": tree.children_right,
            "missing_go_to_left": tree.missing_go_to_left,
            "value": tree.value[:, 0],
        }
        for tree in (member.tree_ for member in classifier.estimators_)
    ]
    # A forest rounds each feature to single precision before it compares it.
    return _joined(trees, np.empty(0)).before(lambda values: values.astype(np.float32))


def _boosting(classifier: Any) -> TreeMachine:
    if classifier.is_categorical_ is not None:
        raise ConversionError(
            "Boosted trees that split on sets of categories have no model file. One-hot encode "
            "those columns, and set categorical_features=None."
        )
    trees = [tree.nodes for of_iteration in classifier._predictors for tree in of_iteration]
    return _joined(trees, classifier._baseline_prediction.ravel().astype(float))


def _joined(trees: Sequence[Any], intercepts: Floats) -> TreeMachine:
    """From each tree's arrays, by the names that scikit-learn's boosted trees give them."""

    def of_all(name: str) -> Array:
        return np.concatenate([tree[name] for tree in trees])

    sizes = np.array([len(tree["is_leaf"]) for tree in trees])
    starts = sizes.cumsum() - sizes
    is_leaf = of_all("is_leaf").astype(bool)
    values = of_all("value")[is_leaf].reshape(is_leaf.sum(), -1)
    leaves, leaf_of_node = np.unique(values, axis=0, return_inverse=True)
    nodes = (~is_leaf).cumsum() - 1
    nodes[is_leaf] = -1 - leaf_of_node.ravel()
    children = np.column_stack([of_all("left"), of_all("right")]) + starts.repeat(sizes)[:, None]
    return TreeMachine(
        roots=nodes[starts],
        features=of_all("feature_idx")[~is_leaf].astype(np.int64),
        thresholds=of_all("num_threshold")[~is_leaf],
        children=nodes[children[~is_leaf]],
        missing_go_right=of_all("missing_go_to_left")[~is_leaf] == 0,
        leaves=leaves,
        intercepts=intercepts,
    )


# By the name of scikit-learn's class, so that asking about one imports no other.
CONVERTERS: dict[str, Callable[[Any], Machine]] = {
    "LogisticRegression": _logistic,
    "RidgeClassifier": _ridge,
    "RidgeClassifierCV": _ridge,
    "MLPClassifier": _network,
    "RandomForestClassifier": _forest,
    "HistGradientBoostingClassifier": _boosting,
}


def _converter(classifier_type: type) -> Callable[[Any], Machine] | None:
    for base in classifier_type.__mro__:
        if base.__module__.startswith("sklearn.") and base.__name__ in CONVERTERS:
            return CONVERTERS[base.__name__]
    return None
