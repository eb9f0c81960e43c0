import numpy as np
import pytest
from sklearn import config_context
from sklearn.metrics import balanced_accuracy_score, log_loss, roc_auc_score
from sklearn.model_selection import GroupKFold, LeaveOneOut, cross_val_predict, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mkl01 import MKL01Classifier, MKL01ClassifierCV, gaussian_bank
from mkl01.tuning.metrics import METRICS, Prediction, metric_named, validation_scores
from mkl01.tuning.rules import best_cell, selection_scores
from mkl01.tuning.search import Selection
from tests.oracles import noisy_problem

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
BANK = gaussian_bank([1])


@pytest.mark.parametrize("n_classes", [2, 4])
def test_auc_and_log_loss_are_sklearn_s_with_ties_and_weights(n_classes):
    rng = np.random.default_rng(0)
    codes = rng.integers(n_classes, size=90)
    weights = rng.random(90)
    p = rng.integers(1, 4, (90, n_classes)) + np.eye(n_classes)[codes]
    p /= p.sum(axis=1, keepdims=True)
    scores = p[:, 1] if n_classes == 2 else p
    found = validation_scores(Prediction(scores, p.argmax(axis=1), p), codes, "accuracy", weights)
    area = roc_auc_score(codes, scores, sample_weight=weights, multi_class="ovr")
    assert found["roc_auc"] == pytest.approx(area)
    assert found["log_loss"] == pytest.approx(log_loss(codes, p, sample_weight=weights))


def test_balanced_accuracy_and_the_soft_score_on_known_rows():
    scores = np.array([2, 0.5, -0.5, -3, 1.0])
    codes = np.array([1, 1, 1, 0, 0])
    prediction = Prediction(scores, scores > 0)
    plain = validation_scores(prediction, codes, "accuracy")
    assert plain["balanced_accuracy"] == pytest.approx(balanced_accuracy_score(codes, scores > 0))
    assert plain["soft_score"] == pytest.approx((1 + 0.75 + 0.25 + 1 + 0) / 5)
    balanced = validation_scores(prediction, codes, "balanced_accuracy")
    assert balanced["soft_score"] == pytest.approx(((1 + 0.75 + 0.25) / 3 + (1 + 0) / 2) / 2)


@pytest.mark.parametrize("name", METRICS)
def test_a_metric_s_row_terms_predict_its_variance_under_resampling(name):
    rng = np.random.default_rng(0)
    codes = (np.arange(300) < 90).astype(int)
    scores = rng.normal(codes - 0.3)
    metric = metric_named(name)
    terms, strata = metric.row_terms(Prediction(scores, scores > 0), codes)
    groups = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    values = []
    for _ in range(1000):
        rows = np.concatenate([rng.choice(group, group.size) for group in groups])
        resampled = Prediction(scores[rows], scores[rows] > 0)
        values.append(metric.value(resampled, codes[rows], np.ones(300)))
    predicted = sum(group.size * terms[group].var() for group in groups)
    assert predicted == pytest.approx(np.var(values), rel=0.15)


def test_smoothing_prefers_a_plateau_and_ties_go_to_the_smaller_model():
    spike = np.array([0.5, 0.9, 0.5, 0.8, 0.85, 0.8])
    assert selection_scores(spike, spike, "best").argmax() == 1
    assert selection_scores(spike, spike, "smoothed").argmax() == 4
    scores = np.array([0.9, 0.9, 0.9, 0.8])
    assert best_cell(scores, np.array([9, 5, 5, 1]), np.array([1, 3, 2, 1])) == 2


def test_an_unknown_metric_or_rule_is_refused():
    codes = np.array([0, 1])
    prediction = Prediction(np.array([-1.0, 1.0]), codes)
    records = [{"fold": 0, "cell": 0, **validation_scores(prediction, codes, "accuracy")}]
    with pytest.raises(ValueError, match="Unknown metric 'f1'"):
        validation_scores(prediction, codes, "f1")
    with pytest.raises(ValueError, match="Unknown metric 'soft_score'"):
        Selection(records, (1,), "soft_score", "best")
    with pytest.raises(ValueError, match="Unknown selection rule 'smooth'"):
        Selection(records, (1,), "accuracy", "smooth")


def test_leave_one_out_pools_the_folds_that_lack_a_class():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 2))
    y = np.arange(50) < 9
    scores = cross_val_predict(
        MKL01Classifier(BANK, 4), X, y, cv=LeaveOneOut(), method="decision_function"
    )
    for scoring, expected in (
        ("balanced_accuracy", balanced_accuracy_score(y, scores > 0)),
        ("roc_auc", roc_auc_score(y, scores)),
    ):
        tuned = MKL01ClassifierCV(BANK, [4], cv=LeaveOneOut(), scoring=scoring).fit(X, y)
        assert tuned.best_score_ == pytest.approx(expected)
        assert tuned.best_score_ < 0.7


def test_the_soft_rule_ranks_by_partial_credit():
    X, y = noisy_problem(0)
    results = MKL01ClassifierCV(BANK, [8]).fit(X, y).cv_results_
    assert results["selection_score"] == results["mean_soft_score"] != results["mean_test_score"]


def test_with_metadata_routing_groups_reach_the_splitter():
    X, y = noisy_problem(0)
    groups = np.arange(60) // 5
    direct = MKL01ClassifierCV(BANK, [1, 8], cv=GroupKFold(3)).fit(X, y, groups=groups)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            StandardScaler(with_mean=False, with_std=False),
            MKL01ClassifierCV(BANK, [1, 8], cv=GroupKFold(3)),
        )
        assert pipeline.fit(X, y, groups=groups)[-1].best_score_ == direct.best_score_
        nested = cross_validate(pipeline, X, y, cv=GroupKFold(2), params={"groups": groups})
        assert MKL01ClassifierCV(BANK, [8]).fit(X, y, np.ones(60)).score(X, y) > 0.8
    assert nested["test_score"].min() > 0.6


def test_with_more_classes_the_soft_score_is_shared_among_those_near_the_top():
    scores = np.array([[0.5, -0.5, -9], [3, 1, 0], [0, 0, 0], [1, 0.4, 0.4], [-1, 1, 1]])
    for row, credit in zip(scores, [0.75, 1, 1 / 3, 1 / 3 + 0.2, 0], strict=True):
        prediction = Prediction(row[None], row.argmax(keepdims=True))
        found = validation_scores(prediction, np.array([0]), "accuracy")["soft_score"]
        assert found == pytest.approx(credit)
