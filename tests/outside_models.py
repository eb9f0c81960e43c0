"""Small fitted scikit-learn classifiers of every kind that has a model file, and rows for them."""

import warnings

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, RidgeClassifier, RidgeClassifierCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline

CLASSIFIERS = {
    "logistic": LogisticRegression(),
    "ridge": RidgeClassifierCV(),
    "plain ridge": RidgeClassifier(fit_intercept=False),
    "mlp": MLPClassifier((7, 5), solver="lbfgs", max_iter=30, random_state=0),
    "forest": RandomForestClassifier(12, random_state=0),
    "boosting": HistGradientBoostingClassifier(max_iter=12, min_samples_leaf=5),
}
TREES = ["forest", "boosting"]
LABELS = np.array(["ash", "birch", "cedar", "elm"])


def table(n_classes=2, seed=0, missing=0.0, n_rows=240):
    """Five columns of different scales. Numbers have one decimal, so many of them recur."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 5))
    signal = X[:, 0] + X[:, 1] * X[:, 2] + 0.5 * rng.normal(size=n_rows)
    codes = np.digitize(signal, np.quantile(signal, np.arange(1, n_classes) / n_classes))
    X = np.round(X * [1, 3, 0.5, 2, 1] + [0, 4, -1, 0, 2], 1)
    X[rng.random(X.shape) < missing] = np.nan
    X[(codes == 0) & (rng.random(n_rows) < 3 * missing), 3] = np.nan  # here a gap tells the class
    return X, LABELS[codes]


def fitted(name, n_classes=2, steps=(), missing=0.0, **parameters):
    """A classifier of `CLASSIFIERS`, in a pipeline if there are steps before it."""
    estimator = clone(CLASSIFIERS[name]).set_params(**parameters)
    if steps:
        estimator = make_pipeline(*map(clone, steps), estimator)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return estimator.fit(*table(n_classes, missing=missing))


def splits_of(trees):
    """The feature and the threshold of each split, as scikit-learn stores them."""
    if isinstance(trees, RandomForestClassifier):
        parts = [member.tree_ for member in trees.estimators_]
        found = [(part.feature, part.threshold, part.children_left >= 0) for part in parts]
    else:
        parts = [tree.nodes for of_iteration in trees._predictors for tree in of_iteration]
        found = [(p["feature_idx"], p["num_threshold"], p["is_leaf"] == 0) for p in parts]
    features, thresholds, is_split = map(np.concatenate, zip(*found, strict=True))
    is_kept = is_split & np.isfinite(thresholds)
    return features[is_kept], thresholds[is_kept]


def rows_on_thresholds(estimator, dtype=np.float64):
    """Rows with a number on a split's threshold, or next to it in single or double precision."""
    has_steps = hasattr(estimator, "steps")
    features, thresholds = splits_of(estimator[-1] if has_steps else estimator)
    rows = table(seed=1, n_rows=features.size)[0]
    places = (np.arange(features.size), features)
    if has_steps:
        prepared = estimator[:-1].transform(rows)
        prepared[places] = thresholds
        for scaler in reversed(estimator[:-1]):
            if hasattr(scaler, "scale_"):
                prepared = scaler.inverse_transform(prepared)
        thresholds = prepared[places]
    copies = []
    for precision in (np.float32, dtype):
        centres = thresholds.astype(precision)
        for values in (centres, np.nextafter(centres, np.inf), np.nextafter(centres, -np.inf)):
            rows[places] = values
            copies.append(rows.astype(dtype))
    return np.vstack(copies).astype(float)
