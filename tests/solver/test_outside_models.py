"""Model files of scikit-learn's own classifiers must answer as those classifiers do."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler

import mkl01
from mkl01.models.conversion import as_model
from mkl01.models.from_classifiers import require_agreement
from mkl01.models.from_transformers import Transformers
from mkl01_study.methods.model_size import count_numbers
from tests.outside_models import CLASSIFIERS, TREES, fitted, rows_on_thresholds, table

STEPS = {
    "standard": [SimpleImputer(), StandardScaler()],
    "min-max": [SimpleImputer(strategy="median"), MinMaxScaler((-2, 3))],
    "robust": [RobustScaler(), SimpleImputer(strategy="constant", fill_value=0.7)],
    "uncentred": [
        RobustScaler(with_centering=False),
        StandardScaler(with_std=False),
        SimpleImputer(strategy="most_frequent"),
        MinMaxScaler(),
        RobustScaler(with_scaling=False),
        StandardScaler(with_mean=False),
    ],
}
NEW_ROWS, _ = table(seed=5)
ROWS_WITH_GAPS, _ = table(seed=5, missing=0.2)


def assert_answers_alike(model, estimator, rows):
    np.testing.assert_array_equal(model.predict(rows), estimator.predict(rows))
    assert hasattr(model, "predict_proba") == hasattr(estimator, "predict_proba")
    for method in ("predict_proba", "decision_function"):
        if hasattr(estimator, method):
            expected = getattr(estimator, method)(rows)
            np.testing.assert_allclose(getattr(model, method)(rows), expected, atol=1e-10)


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize("n_classes", [2, 4])
def test_a_file_answers_as_its_classifier(saved, name, n_classes):
    estimator = fitted(name, n_classes)
    model = saved(estimator)
    assert_answers_alike(model, estimator, NEW_ROWS)
    assert model.classes_.tolist() == estimator.classes_.tolist()
    scores = model.decision_function(NEW_ROWS)
    codes = scores > 0 if n_classes == 2 else scores.argmax(axis=1)
    np.testing.assert_array_equal(model.classes_[codes.astype(int)], estimator.predict(NEW_ROWS))
    if name != "plain ridge":  # whose intercept is a plain 0.0
        assert model.machine.n_numbers == count_numbers(estimator)


@pytest.mark.parametrize("activation", ["identity", "logistic", "tanh", "relu"])
@pytest.mark.parametrize("layers", [(), (6,), (4, 3, 5)])
def test_networks_of_every_shape(saved, activation, layers):
    estimator = fitted("mlp", 3, activation=activation, hidden_layer_sizes=layers)
    assert_answers_alike(saved(estimator), estimator, 50 * NEW_ROWS)


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("steps", [[], *STEPS.values()], ids=["bare", *STEPS])
def test_rows_on_a_threshold_go_the_same_way(saved, name, steps):
    estimator = fitted(name, 3, steps)
    assert_answers_alike(saved(estimator), estimator, rows_on_thresholds(estimator))


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("missing_in_training", [0, 0.15])
@pytest.mark.parametrize("steps", [[], [StandardScaler()]])
def test_trees_send_missing_values_the_same_way(saved, name, missing_in_training, steps):
    estimator = fitted(name, 2, steps, missing_in_training)
    assert_answers_alike(saved(estimator), estimator, ROWS_WITH_GAPS)


@pytest.mark.parametrize("name", ["logistic", "ridge", "mlp"])
def test_without_an_imputer_other_models_refuse_missing_values(saved, name):
    with pytest.raises(ValueError, match="fitted without imputing"):
        saved(fitted(name, steps=[MinMaxScaler()])).predict(ROWS_WITH_GAPS)


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
def test_imputers_and_scalers_in_any_order(saved, name, steps):
    estimator = fitted(name, 3, steps, missing=0.1)
    assert_answers_alike(saved(estimator), estimator, ROWS_WITH_GAPS)


@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
def test_our_own_estimators_take_those_steps_too(saved, steps):
    pipeline = make_pipeline(*map(clone, steps), mkl01.MKL01Classifier()).fit(
        *table(missing=0.1, n_rows=60)
    )
    assert_answers_alike(saved(pipeline), pipeline, ROWS_WITH_GAPS)


@pytest.mark.filterwarnings("ignore:Skipping features without any observed values")
@pytest.mark.parametrize("name", ["logistic", "forest"])
@pytest.mark.parametrize("keep", [False, True])
def test_an_imputer_may_drop_an_empty_column(saved, name, keep):
    X, y = table(missing=0.1)
    X[:, 1] = np.nan
    steps = [MinMaxScaler(), SimpleImputer(keep_empty_features=keep), StandardScaler()]
    with pytest.warns(RuntimeWarning, match="All-NaN"):
        pipeline = make_pipeline(*steps, clone(CLASSIFIERS[name])).fit(X, y)
    if keep and name == "logistic":
        with pytest.raises(ValueError, match="a column without any value"):
            saved(pipeline)
    else:
        assert_answers_alike(saved(pipeline), pipeline, ROWS_WITH_GAPS)


def test_searches_and_nested_pipelines_are_opened(saved):
    X, y = table(3)
    frame = pd.DataFrame(X, columns=list("abcde"))
    inner = Pipeline([("skipped", "passthrough"), ("last", LogisticRegression())])
    search = GridSearchCV(make_pipeline(MinMaxScaler(), inner), {"pipeline__last__C": [1e-3, 9]})
    outer = make_pipeline(SimpleImputer(), search).fit(frame, y)
    model = saved(FrozenEstimator(outer))
    assert_answers_alike(model, outer, frame)
    np.testing.assert_array_equal(model.predict(frame[list("edcba")]), outer.predict(frame))

    ours = GridSearchCV(mkl01.MKL01Classifier(), {"C": [1e-3, 9]}, cv=2).fit(X[:60], y[:60])
    assert_answers_alike(saved(ours), ours, NEW_ROWS)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_subclass_and_sparse_weights_are_taken(saved):
    X, y = table(3)
    for estimator in (LogisticRegressionCV(Cs=2, cv=2).fit(X, y), fitted("logistic").sparsify()):
        assert_answers_alike(saved(estimator), estimator, NEW_ROWS)


def test_a_forest_of_mere_leaves(saved):
    estimator = fitted("forest", 3, min_samples_leaf=200)
    assert_answers_alike(saved(estimator), estimator, NEW_ROWS)


def test_many_rows_go_through_in_blocks(saved):
    estimator = fitted("forest")
    assert_answers_alike(saved(estimator), estimator, table(seed=3, n_rows=20_000)[0])


class Contrary(LogisticRegression):
    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmin(axis=1)]


class Modest(RandomForestClassifier):
    def predict_proba(self, X):
        return 0.9 * super().predict_proba(X) + 0.05


def _with_steps(*steps):
    return make_pipeline(*steps, LogisticRegression())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("estimator", "error", "reason"),
    [
        (Contrary(), ValueError, "differently from the fitted Contrary on 300 of 300 trial rows"),
        (Modest(3), ValueError, "differently from the fitted Modest"),
        (HistGradientBoostingClassifier(categorical_features=[0]), ValueError, "of categories"),
        (_with_steps(SimpleImputer(add_indicator=True)), ValueError, "add_indicator=False"),
        (_with_steps(SimpleImputer(missing_values=0)), ValueError, "missing_values=np.nan"),
        (_with_steps(MinMaxScaler(clip=True)), ValueError, "clip=False"),
        (_with_steps(PCA()), TypeError, "with a PCA cannot be saved"),
        (KNeighborsClassifier(), TypeError, "KNeighborsClassifier cannot be saved"),
        (GridSearchCV(LogisticRegression(), {"C": [1]}, refit=False), TypeError, "refit=True"),
    ],
)
def test_what_a_file_cannot_reproduce_is_not_written(tmp_path, estimator, error, reason):
    X, y = table()
    estimator.fit(np.abs(X).round(), y)
    with pytest.raises(error, match=reason):
        mkl01.save(estimator, tmp_path / "model.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [RandomForestClassifier(2), MLPClassifier(3, max_iter=2)])
def test_several_targets_and_unfitted_classifiers_are_refused(saved, estimator):
    with pytest.raises(TypeError, match="has not been fitted"):
        saved(estimator)
    X, _ = table()
    with pytest.raises(ValueError, match=r"one target|answer differently"):
        saved(estimator.fit(X, (X[:, :2] > 0).astype(int)))


def test_a_change_within_scikit_learn_is_named(saved):
    estimator = fitted("boosting")
    del estimator._predictors
    with pytest.raises(ValueError, match="in a way that mkl01 does not know"):
        saved(estimator)


def test_only_a_tie_may_be_decided_otherwise():
    for n_classes in (2, 3):
        estimator = fitted("forest", n_classes, n_estimators=2)
        ours = as_model(estimator).answer(NEW_ROWS)
        best = ours.probabilities.max(axis=1, keepdims=True)
        last_of_the_best = n_classes - 1 - (ours.probabilities == best)[:, ::-1].argmax(axis=1)
        assert (last_of_the_best != ours.codes).any()
        require_agreement(ours._replace(codes=last_of_the_best), estimator, NEW_ROWS, "rows")
        with pytest.raises(ValueError, match="answer differently"):
            require_agreement(ours._replace(codes=0 * ours.codes), estimator, NEW_ROWS, "rows")


def test_files_open_without_scikit_learn(tmp_path):
    for name in CLASSIFIERS:
        mkl01.save(fitted(name), tmp_path / f"{name}.npz")
    program = (
        "import sys, pathlib; sys.modules['sklearn'] = None; import mkl01\n"
        "for path in sorted(pathlib.Path().glob('*.npz')):\n"
        "    print(*mkl01.load(path).predict([[2.5, 4, -1, 0, 2], [-2.5, 4, -1, 0, 2]]))"
    )
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert run.stdout.decode().splitlines() == ["birch ash"] * len(CLASSIFIERS), run.stderr


def _changed(array, place, value):
    copy = array.copy()
    copy[place] = value
    return copy


@pytest.mark.parametrize(
    ("name", "field", "damage", "fault"),
    [
        ("forest", "children", lambda a: _changed(a, (1, 0), 0), "cycle"),
        ("forest", "children", lambda a: _changed(a, (0, 0), 0), "cycle"),
        ("forest", "children", lambda a: _changed(a, (0, 0), len(a) - 1), "one parent"),
        ("forest", "children", lambda a: _changed(a, (0, 0), -1), "one parent"),
        ("forest", "children", lambda a: _changed(a, (0, 0), len(a)), "out of range"),
        ("forest", "children", lambda a: a[:, :1], "shape|fit"),
        ("forest", "children", lambda a: a.astype(float), "wrong type"),
        ("forest", "roots", lambda a: _changed(a, 0, 10**6), "out of range"),
        ("forest", "leaves", lambda a: a[:-1], "out of range"),
        ("forest", "leaves", lambda a: a[:, :1], "do not fit its classes"),
        ("forest", "features", lambda a: _changed(a, 3, 5), "out of range"),
        ("forest", "features", lambda a: _changed(a, 3, -1), "out of range"),
        ("forest", "thresholds", lambda a: _changed(a, 3, np.nan), "tree_thresholds"),
        ("forest", "missing_go_right", lambda a: a.astype(float), "wrong type"),
        ("boosting", "intercepts", lambda a: a[:-1], "do not fit its classes"),
        ("boosting", "leaves", lambda a: _changed(a, 0, np.inf), "tree_leaves"),
        ("mlp", "sizes", lambda a: _changed(a, 1, 8), "layers whose sizes"),
        ("mlp", "biases", lambda a: a[:-1], "layers whose sizes"),
        ("mlp", "weights", lambda a: a[:-1], "layers whose sizes"),
        ("mlp", "activation", lambda _: "exec", "unknown activation"),
    ],
)
def test_a_damaged_model_is_refused_on_loading(saved, name, field, damage, fault):
    model = as_model(fitted(name, 3))
    machine = replace(model.machine, **{field: damage(getattr(model.machine, field))})
    with pytest.raises(ValueError, match=f"is damaged: .*({fault})"):
        saved(replace(model, machine=machine))


def test_trees_cannot_take_gram_values(saved):
    model = replace(as_model(fitted("forest")), preprocessor=None, info={"gram_shape": [5, 1]})
    with pytest.raises(ValueError, match="damaged"):
        saved(model)


def test_splits_that_only_lead_to_each_other_are_a_cycle(saved):
    """Each has one parent, but no root leads to them."""
    model = as_model(fitted("forest", n_estimators=1, max_depth=1))
    machine = replace(model.machine, roots=np.array([-1]), children=np.array([[0, -1]]))
    with pytest.raises(ValueError, match="cycle"):
        saved(replace(model, machine=machine))


def test_a_scaler_that_works_in_place_is_saved():
    X = table()[0]
    estimator = fitted("logistic", steps=[StandardScaler(copy=False)])
    np.testing.assert_allclose(as_model(estimator).predict_proba(X), estimator.predict_proba(X))


def test_a_scaler_before_a_loaded_model_is_refused_and_not_dropped():
    pipeline = make_pipeline(StandardScaler(), as_model(fitted("logistic"))).fit(*table())
    with pytest.raises(TypeError, match="Model cannot be saved"):
        as_model(pipeline)


def test_a_forest_of_one_class_is_refused():
    X, _ = table()
    with pytest.raises(ValueError, match="two or more classes"):
        as_model(RandomForestClassifier(2).fit(X, np.zeros(len(X))))


def test_the_trial_rows_have_gaps_where_only_an_imputer_takes_them(monkeypatch):
    estimator = fitted("logistic", steps=[SimpleImputer()])
    monkeypatch.setattr(Transformers, "as_preprocessor", _with_wrong_fills)
    with pytest.raises(ValueError, match="would answer differently"):
        as_model(estimator)


def _with_wrong_fills(steps, columns, right=Transformers.as_preprocessor):
    preprocessor = right(steps, columns)
    return replace(preprocessor, fills=preprocessor.fills + 1)


@pytest.mark.parametrize(("thresholds", "ends"), [([10, 18], (8, 20)), ([8, 8], (6, 10))])
def test_trial_points_for_trees_reach_a_little_beyond_the_thresholds(thresholds, ends):
    trees = as_model(fitted("forest")).machine
    trees = replace(trees, features=np.zeros(2, int), thresholds=np.array(thresholds, float))
    points = trees.random_points(2000, 1, np.random.default_rng(0))
    assert (points.min(), points.max()) == pytest.approx(ends, abs=0.1)


def test_a_network_s_summary_gives_its_hidden_layers():
    assert "with 7 and 5 hidden units" in repr(as_model(fitted("mlp")))
    assert "with no hidden units" in repr(as_model(fitted("mlp", hidden_layer_sizes=())))


def test_probabilities_of_another_shape_count_as_disagreement(saved):
    class OneColumn(LogisticRegression):
        def predict_proba(self, X):
            return super().predict_proba(X)[:, 1]

    with pytest.raises(ValueError, match="on 300 of 300 trial rows"):
        saved(OneColumn().fit(*table()))


def test_a_pipeline_that_was_fitted_to_single_precision_is_saved(saved):
    X, y = table(missing=0.1)
    steps = [SimpleImputer(), StandardScaler(), clone(CLASSIFIERS["logistic"])]
    pipeline = make_pipeline(*steps).fit(X.astype(np.float32), y)
    found = saved(pipeline).predict_proba(ROWS_WITH_GAPS)
    np.testing.assert_allclose(found, pipeline.predict_proba(ROWS_WITH_GAPS), atol=1e-6)


def test_a_forest_that_takes_no_gaps_is_saved(saved):
    forest = fitted("forest", monotonic_cst=[1, 0, 0, 0, 0])
    X = table(seed=1)[0]
    np.testing.assert_allclose(saved(forest).predict_proba(X), forest.predict_proba(X))


def test_the_trial_rows_see_a_wrong_model_of_unscaled_columns(saved):
    X, y = table()
    logistic = clone(CLASSIFIERS["logistic"]).set_params(max_iter=5000).fit(X, y)
    logistic.intercept_ -= 1000 * logistic.coef_.sum()  # as if each column were about 1,000
    # This is what multi_class="multinomial" computes in scikit-learn 1.6.
    logistic.predict_proba = lambda X: softmax(np.outer(logistic.decision_function(X), [-1, 1]), 1)
    with pytest.raises(ValueError, match="trial rows"):
        saved(logistic)
    logistic.multi_class = "multinomial"
    expected = logistic.predict_proba(X + 1000)
    np.testing.assert_allclose(saved(logistic).predict_proba(X + 1000), expected, atol=1e-9)
