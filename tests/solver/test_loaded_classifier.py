"""A loaded model is a fitted scikit-learn classifier, and may have a threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.inspection import partial_dependence, permutation_importance
from sklearn.metrics import f1_score, get_scorer, make_scorer
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils.validation import check_is_fitted

import mkl01
from mkl01.models.conversion import as_model
from mkl01.models.threshold import Threshold
from tests.outside_models import CLASSIFIERS, fitted, table

X, Y = table(seed=2)
FRAME = pd.DataFrame(X, columns=list("abcde"))


@pytest.fixture(scope="module", params=["logistic", "forest", "ours", "compact"])
def estimator(request):
    ours = {"ours": mkl01.MKL01Classifier(), "compact": mkl01.CompactClassifier(n_vectors=4)}
    last = clone((CLASSIFIERS | ours)[request.param])
    return make_pipeline(StandardScaler(), last).fit(FRAME[:90], Y[:90])


def test_scikit_learn_s_tools_give_what_they_give_for_the_estimator(saved, estimator):
    model = saved(estimator)
    check_is_fitted(model)
    assert is_classifier(model)
    assert (model.n_features_in_, model.feature_names_in_.tolist()) == (5, list("abcde"))
    weights = np.arange(len(Y))
    assert model.score(FRAME, Y, weights) == estimator.score(FRAME, Y, weights)
    scorers = ["accuracy", "balanced_accuracy", "roc_auc"]
    if hasattr(estimator, "predict_proba"):
        scorers.append("neg_log_loss")
    for scorer in map(get_scorer, scorers):
        assert scorer(model, FRAME, Y) == pytest.approx(scorer(estimator, FRAME, Y), abs=1e-3)

    def inspected(classifier):
        importance = permutation_importance(classifier, FRAME, Y, n_repeats=2, random_state=0)
        dependence = partial_dependence(classifier, FRAME, ["a"], grid_resolution=4)
        return [*importance.importances_mean, *dependence.average.ravel()]

    np.testing.assert_allclose(inspected(model), inspected(estimator), atol=1e-9)


def test_wrappers_take_it_as_it_is(saved, estimator):
    model = saved(estimator)
    fixed = FixedThresholdClassifier(model, threshold=0.3)
    expected = FixedThresholdClassifier(FrozenEstimator(estimator), threshold=0.3).predict(FRAME)
    assert (expected != estimator.predict(FRAME)).any()
    np.testing.assert_array_equal(fixed.predict(FRAME), expected)
    np.testing.assert_array_equal(fixed.fit(FRAME, Y).predict(FRAME), expected)
    np.testing.assert_array_equal(saved(fixed).predict(FRAME), expected)
    assert CalibratedClassifierCV(model).fit(FRAME, Y).predict_proba(FRAME).shape == (len(Y), 2)
    assert "mkl01 model" in repr(fixed)


def test_columns_without_names_give_no_feature_names(saved):
    assert not hasattr(saved(fitted("ridge")), "feature_names_in_")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logistic", {}),
        ("logistic", {"threshold": 0.8}),
        ("logistic", {"threshold": 0.8, "pos_label": "ash"}),
        ("logistic", {"threshold": 0.8, "response_method": "decision_function"}),
        ("boosting", {"threshold": -0.4, "response_method": "decision_function"}),
        ("ridge", {}),
        ("ridge", {"threshold": 0.3, "pos_label": "ash"}),
        ("forest", {"threshold": 0.25}),  # which three of twelve trees reach exactly
        ("forest", {"threshold": 0.25, "pos_label": "ash", "response_method": "predict_proba"}),
        ("forest", {}),
    ],
)
def test_a_fixed_threshold_is_stored(saved, name, options):
    wrapper = FixedThresholdClassifier(CLASSIFIERS[name], **options).fit(*table())
    model = saved(wrapper)
    np.testing.assert_array_equal(model.predict(X), wrapper.predict(X))
    np.testing.assert_array_equal(saved(model).predict(X), wrapper.predict(X))


@pytest.mark.parametrize("name", ["logistic", "ridge"])
@pytest.mark.parametrize("positive", ["ash", "birch"])
def test_a_tuned_threshold_is_stored(saved, name, positive):
    scorer = make_scorer(f1_score, pos_label=positive)
    tuned = TunedThresholdClassifierCV(CLASSIFIERS[name], scoring=scorer, cv=2)
    pipeline = make_pipeline(StandardScaler(), tuned).fit(*table())
    assert (pipeline.predict(X) != fitted(name).predict(X)).sum() > 5
    np.testing.assert_array_equal(saved(pipeline).predict(X), pipeline.predict(X))


def test_a_threshold_changes_the_labels_alone(saved):
    model = saved(fitted("logistic"))
    probabilities = model.predict_proba(X)
    for positive, column in [(None, 1), ("birch", 1), ("ash", 0)]:
        changed = saved(model.with_threshold(0.7, positive))
        is_positive = changed.predict(X) == model.classes_[column]
        np.testing.assert_array_equal(is_positive, probabilities[:, column] >= 0.7)
        np.testing.assert_array_equal(changed.predict_proba(X), probabilities)


@pytest.mark.parametrize(
    ("n_classes", "arguments", "reason"),
    [
        (3, (0.5,), "needs two classes, and this model has 3"),
        (3, (0.5, "cedar"), "needs two classes"),
        (2, (30,), "lies in 0 to 1, and is 30"),
        (2, (-0.1,), "lies in 0 to 1"),
        (2, (np.nan,), "finite"),
        (2, (0.5, "oak"), "'oak' is none of the classes"),
    ],
)
def test_a_bad_threshold_is_refused(saved, n_classes, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        saved(fitted("logistic", n_classes)).with_threshold(*arguments)


def test_a_loaded_model_can_end_a_pipeline_and_takes_sparse_rows():
    X, y = table()
    estimator = fitted("logistic")
    model = as_model(estimator)
    pipeline = make_pipeline(FunctionTransformer(), model).fit(X, y)
    assert pipeline.predict(csr_matrix(X)).tolist() == estimator.predict(X).tolist()
    assert model.set_params() in {model}
    with pytest.raises(ValueError, match="C cannot be set"):
        model.set_params(C=2)


def test_a_threshold_must_suit_its_model():
    with pytest.raises(ValueError, match="of class 0 or 1"):
        Threshold(0.5, "probability", positive=2)
    with pytest.raises(ValueError, match="has no probabilities"):
        replace(as_model(fitted("ridge")), threshold=Threshold(0.5, "probability"))
