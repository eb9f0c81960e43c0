"""What must hold for every estimator, method and metric, on every awkward kind of data.

A new estimator, method or metric joins these lists by being registered. A new kind of data is one
function in `tests/awkward.py`. `tests/study/test_loaded_models.py` has the last invariant: every
way to predict gives the same answers, on messy numbers too.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn import metrics
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

import mkl01
from mkl01.models.preprocessing import Column
from mkl01.tuning.metrics import METRICS, Prediction, metric_named, validation_scores
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.evaluation import Repeat
from mkl01_study.methods import methods_of
from mkl01_study.methods.ready import READY
from mkl01_study.planning.bank_choice import banks_for
from mkl01_study.planning.config import resolve_config
from tests import awkward
from tests.study.commands import load
from tests.tables import shuffled

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore:y_pred contains classes not in y_true"),
]

ESTIMATORS = {name: getattr(mkl01, name)() for name in mkl01.__all__ if "Classifier" in name}
ESTIMATORS["MKL01ClassifierCV"].set_params(Cs=[2, 32], narrowest=[0.7, 2.8], cv=3)
ESTIMATORS["ADMM"] = mkl01.MKL01Classifier(solver="admm")
ESTIMATORS["low-rank ADMM"] = clone(ESTIMATORS["ADMM"]).set_params(rank=20)
SELF_TUNING = {
    "compact": mkl01.CompactClassifier(),
    "cv": mkl01.MKL01ClassifierCV(Cs=[0.5, 2, 8, 32, 128], narrowest=[0.7, 2.8], cv=3),
}
METHODS = list(methods_of(resolve_config({})))
BANK = {
    "name": "g",
    "kernels": [{"family": "gaussian", "widths": [0.5, 1, 2], "relative": True}],
    "narrowest": [0.5, 2],
}
QUICK_RIVALS = {
    "forest": {"params": {"n_estimators": 30}, "grid": {"min_samples_leaf": [1, 4]}},
    "boosting": {"params": {"max_iter": 20}, "grid": {"max_leaf_nodes": [4]}},
    "mlp": {"grid": {"hidden_layer_sizes": [8], "alpha": [0.1, 10]}},
}


# Each metric is scikit-learn's.


def sklearn_s_auc(codes, prediction, weights):
    if prediction.scores.ndim == 1:
        return metrics.roc_auc_score(codes, prediction.scores, sample_weight=weights)
    values = prediction.scores if prediction.probabilities is None else prediction.probabilities
    present = np.unique(codes)
    if prediction.probabilities is not None and present.size == values.shape[1]:
        return metrics.roc_auc_score(codes, values, sample_weight=weights, multi_class="ovr")
    # scikit-learn takes these cases only one class at a time.
    is_class = codes[:, None] == present
    return metrics.roc_auc_score(is_class, values[:, present], sample_weight=weights)


def sklearn_s_score(name, codes, prediction, weights):
    if name == "roc_auc":
        return sklearn_s_auc(codes, prediction, weights)
    return getattr(metrics, f"{name}_score")(codes, prediction.codes, sample_weight=weights)


def softmax_prediction(codes, n_classes, has_probabilities, rng):
    """Scores with ties. As in any softmax, each row's have an offset that means nothing."""
    logits = rng.integers(3, size=(codes.size, n_classes)) + np.eye(n_classes)[codes]
    probabilities = softmax(logits, axis=1) if has_probabilities else None
    if n_classes == 2:
        scores = logits[:, 1] - logits[:, 0]
    else:
        scores = logits + rng.integers(20, size=(codes.size, 1))
    return Prediction(scores, logits.argmax(axis=1), probabilities)


@pytest.mark.parametrize("name", METRICS)
@pytest.mark.parametrize(("n_classes", "n_present"), [(2, 2), (3, 3), (15, 15), (3, 2), (5, 4)])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("has_probabilities", [False, True])
def test_a_metric_is_scikit_learn_s(name, n_classes, n_present, is_weighted, has_probabilities):
    rng = np.random.default_rng(0)
    codes = n_classes - 1 - rng.integers(n_present, size=200)  # the first class may be absent
    weights = rng.random(200) if is_weighted else np.ones(200)
    prediction = softmax_prediction(codes, n_classes, has_probabilities, rng)
    record = validation_scores(prediction, codes, name, weights)
    expected = sklearn_s_score(name, codes, prediction, weights)
    assert record[name] == pytest.approx(expected)
    assert metric_named(name).pool([record])[0] == pytest.approx(expected)
    if has_probabilities:
        options = {"labels": range(n_classes), "sample_weight": weights}
        expected = metrics.log_loss(codes, prediction.probabilities, **options)
        assert record["log_loss"] == pytest.approx(expected)


@pytest.mark.parametrize("name", METRICS)
@pytest.mark.parametrize("n_classes", [2, 4])
def test_folds_of_one_row_and_the_rows_terms_give_the_metric_too(name, n_classes):
    codes = np.arange(40) % n_classes
    prediction = softmax_prediction(codes, n_classes, True, np.random.default_rng(0))
    expected = sklearn_s_score(name, codes, prediction, None)
    records = [
        validation_scores(Prediction(*(part[[row]] for part in prediction)), codes[[row]], name)
        for row in range(40)
    ]
    assert metric_named(name).pool(records)[0] == pytest.approx(expected)
    terms, _ = metric_named(name).row_terms(prediction, codes)
    n_sides = 2 if name == "roc_auc" else 1  # the positive rows sum to the area, as do the others
    assert terms.sum() == pytest.approx(n_sides * expected)


@pytest.mark.parametrize("name", ["accuracy", "balanced_accuracy"])
@pytest.mark.parametrize("n_classes", [2, 3, 15])
def test_a_constant_model_earns_the_soft_score_of_a_guess(name, n_classes):
    codes = np.arange(90) % n_classes
    scores = np.full(90 if n_classes == 2 else (90, n_classes), -1.0)
    record = validation_scores(Prediction(scores, np.zeros(90, int)), codes, name)
    assert record["soft_score"] == pytest.approx(1 / n_classes)


# Every model that tunes itself stays near a plain linear classifier.


def balanced_score(predicted, problem):
    return metrics.balanced_accuracy_score(problem.y_test, predicted)


@cache
def linear_score(kind):
    problem = awkward.problem(kind)
    linear = LogisticRegression(class_weight=problem.class_weight, max_iter=1000)
    return balanced_score(linear.fit(problem.X, problem.y).predict(problem.X_test), problem)


def assert_is_near_a_linear_classifier(predicted, kind, share=0.75):
    """It keeps at least this share of that classifier's lead over a guess."""
    problem = awkward.problem(kind)
    guess = 1 / (problem.y.max() + 1)
    assert linear_score(kind) > guess + 0.2  # or the check would be empty
    assert balanced_score(predicted, problem) > guess + share * (linear_score(kind) - guess)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("compact", kind) for kind in [*awkward.KINDS, *awkward.COMPACT_ROUTES]]
    + [("cv", kind) for kind in [*awkward.KINDS, *awkward.SOLVER_ROUTES]],
)
def test_an_estimator_that_tunes_itself_stays_near_a_linear_classifier(name, kind):
    problem = awkward.problem(kind)
    estimator = clone(SELF_TUNING[name]).set_params(class_weight=problem.class_weight)
    if name == "cv" and problem.class_weight:
        estimator.set_params(scoring="balanced_accuracy")
    estimator.fit(problem.X, problem.y)
    assert_is_near_a_linear_classifier(estimator.predict(problem.X_test), kind)


def selected_run(dataset, method, **settings):
    """The run that a study would select, with a grid that is coarse but as wide as the usual."""
    grids = {
        "grid": {"C": [0.5, 8, 128]},
        "admm": {"C": [4, 64], "rho": [0.25, 2]},
        "lpmkl": {"p": [2]},
        "easymkl": {"lam": [0.1]},
    }
    common = {"methods": [method], "banks": [BANK], "folds": 2, "label_noise": [0], "budgets": []}
    given = {key: grid for key, grid in grids.items() if key in ("grid", method)}
    if method in QUICK_RIVALS:
        (ready,) = (entry for entry in READY if entry["name"] == method)
        given["estimators"] = [ready | QUICK_RIVALS[method]]
    config = resolve_config(common | given | settings)
    description = dataset.describe()
    task = make_tasks(config, {}, description, method, banks_for(config, description, method))[-1]
    runs = Repeat(dataset, task, 0).evaluate()["runs"]
    (run,) = (run for run in runs if "predictions" in run)
    return run


def with_fixed_test(problem):
    values = np.vstack([problem.X, problem.X_test])
    codes = np.r_[problem.y, problem.y_test]
    return Dataset(
        values,
        columns=tuple(Column(f"x{k}") for k in range(values.shape[1])),
        codes=codes,
        classes=tuple(map(str, np.unique(codes))),
        lines=np.arange(codes.size),
        n_test=problem.y_test.size,
    )


# Trees split on one column at a time, and cannot find a rule that is spread over hundreds. And a
# forest's leaves are so small that class weights hardly move them.
WEAK_BY_NATURE = [
    ("forest", "far more columns than rows"),
    ("boosting", "far more columns than rows"),
    ("forest", "rare class"),
]


@pytest.mark.parametrize(
    ("method", "kind"),
    [pair for pair in product(METHODS, awkward.KINDS) if pair not in WEAK_BY_NATURE],
)
def test_a_tuned_method_stays_near_a_linear_classifier(method, kind):
    problem = awkward.problem(kind)
    settings = {}
    if problem.class_weight:
        settings = {"class_weight": "balanced", "selection": {"metric": "balanced_accuracy"}}
    run = selected_run(with_fixed_test(problem), method, **settings)
    share = 0.5 if method == "admm" else 0.75  # it cycles, so rounding decides where it stops
    assert_is_near_a_linear_classifier(run["predictions"][1], kind, share)


# The scale of the weights changes no model that chooses its own C.

WEIGHTS = {
    "equal": lambda y: np.ones(y.size),
    "counts": lambda y: 1.0 + np.arange(y.size) % 3,
    "uneven": lambda y: np.random.default_rng(0).exponential(size=y.size),
    "by class": lambda y: np.where(y == 1, 3.0, 1.0),
    "some nearly left out": lambda y: np.where(np.arange(y.size) % 9 == 0, 1e-6, 1.0),
}


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize(("name", "n_rows"), [("cv", 150), ("compact", 150), ("compact", 1001)])
def test_the_scale_of_sample_weights_changes_no_estimator_that_tunes_itself(name, n_rows, kind):
    problem = awkward.clouds(n_rows)
    weights = WEIGHTS[kind](problem.y)
    small, large = (
        clone(SELF_TUNING[name]).fit(problem.X, problem.y, factor * weights)
        for factor in (1 / weights.sum(), 700)
    )
    np.testing.assert_allclose(
        small.decision_function(problem.X_test), large.decision_function(problem.X_test), atol=1e-6
    )
    assert small.score(problem.X_test, problem.y_test) > 0.8


@pytest.mark.parametrize("name", SELF_TUNING)
def test_the_scale_of_class_weights_changes_no_estimator_that_tunes_itself(name):
    problem = awkward.clouds(150)
    small, large = (
        clone(SELF_TUNING[name])
        .set_params(class_weight={0: factor, 1: 3 * factor})
        .fit(problem.X, problem.y)
        for factor in (2**-12, 2**9)
    )
    np.testing.assert_allclose(
        small.decision_function(problem.X_test), large.decision_function(problem.X_test), atol=1e-6
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_scale_of_a_file_s_row_weights_changes_no_method(method):
    dataset = with_fixed_test(awkward.clouds(60))
    weights = WEIGHTS["uneven"](dataset.codes)
    small, large = (
        selected_run(replace(dataset, weights=factor * weights), method) for factor in (1e-4, 700)
    )
    np.testing.assert_allclose(small["predictions"][0], large["predictions"][0], atol=1e-6)


# How the data are written down changes no prediction.

# These draw random numbers for rows or columns in their order, or cycle as the ADMM does. Another
# order then acts as another seed would, so only most of their predictions must stay.
SEEDED = ("ADMM", "low-rank ADMM", "admm", "nystroem", "forest", "mlp")
# The compact model's descent is not convex and stops early, so even rounding moves its boundary.
LEAST_AGREEMENT = dict.fromkeys(SEEDED, 0.85) | {"compact": 0.97}


def assert_same_predictions(found, expected, name):
    agreement = np.mean(np.asarray(found) == np.asarray(expected))
    assert agreement >= LEAST_AGREEMENT.get(name, 1)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_order_of_columns_and_the_names_of_classes_change_no_estimator(name, n_classes):
    X, y, X_test, _, _ = awkward.clouds(90, n_classes=n_classes)
    expected = clone(ESTIMATORS[name]).fit(X, y).predict(X_test)
    order = [2, 0, 3, 1]
    reordered = clone(ESTIMATORS[name]).fit(X[:, order], y)
    assert_same_predictions(reordered.predict(X_test[:, order]), expected, name)
    names = np.array(["z", "a", "m"])  # which sort in another order
    renamed = clone(ESTIMATORS[name]).fit(X, names[y])
    assert_same_predictions(renamed.predict(X_test), names[expected], name)


@pytest.mark.parametrize("n_rows", [400, 1200])
def test_a_compact_model_that_samples_its_rows_changes_no_more_than_with_another_seed(n_rows):
    X, y, X_test, _, _ = awkward.clouds(n_rows, n_classes=3)
    expected = mkl01.CompactClassifier().fit(X, y).predict(X_test)
    found = mkl01.CompactClassifier().fit(X[:, ::-1], 2 - y).predict(X_test[:, ::-1])
    assert np.mean(2 - found == expected) > 0.97


def table_of(X, y):
    table = pd.DataFrame(X.round(4), columns=list("abcd")).assign(y=[f"k{code}" for code in y])
    return table.assign(sample=[f"S{1000 + row[0]:.9f}" for row in X])


def one_file(table, stem):
    table.drop(columns="sample").to_csv(f"{stem}.csv", index=False)
    return {"path": f"{stem}.csv"}


def columns_reordered(table, stem):
    return one_file(table[table.columns[::-1]], stem)


def classes_renamed(table, stem):
    return one_file(table.assign(y=table["y"].map(RENAMED)), stem)


def columns_added_and_dropped(table, stem):
    table.assign(leak=table["y"], empty=None).to_csv(f"{stem}.csv", index=False)
    return {"path": f"{stem}.csv", "drop": ["leak"]}


def files_reordered(table, stem):
    table[["sample", "c", "d"]].to_csv(f"{stem}2.csv", index=False)
    table[["a", "b", "sample"]].to_csv(f"{stem}1.csv", index=False)
    shuffled(table[["y", "sample"]], seed=2).to_csv(f"{stem}_y.csv", index=False)
    return {"views": {"two": f"{stem}2.csv", "one": f"{stem}1.csv"}, "labels": f"{stem}_y.csv"}


def files_in_order(table, stem):
    entry = files_reordered(table, stem)
    return entry | {"views": dict(sorted(entry["views"].items()))}


RENAMED = {"k0": "z", "k1": "a", "k2": "m"}


def predictions_from_files(method, write):
    """The labels that a study's method gives the test rows, by each row's first feature."""
    X, y, X_test, y_test, _ = awkward.clouds(90, n_classes=3)
    test = write(table_of(X_test[:100], y_test[:100]), "test")
    test.pop("drop", None)
    dataset = load(**write(table_of(X, y), "train"), test=test)
    codes = selected_run(dataset, method)["predictions"][1]
    first = [column.name[-1] for column in dataset.columns].index("a")
    labels = np.array(dataset.classes)[codes]
    return pd.Series(labels, dataset.values[-100:, first]).sort_index()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (one_file, columns_reordered),
        (one_file, classes_renamed),
        (one_file, columns_added_and_dropped),
        (files_in_order, files_reordered),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_how_the_files_are_written_changes_no_method(method, before, after, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = predictions_from_files(method, before)
    if after is classes_renamed:
        expected = expected.map(RENAMED)
    assert_same_predictions(predictions_from_files(method, after), expected, method)
