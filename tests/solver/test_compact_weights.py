"""The compact model under weights, and with a rare class."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_sample_weight

import mkl01
from mkl01 import CompactClassifier
from mkl01.compact.weighting import split_weights
from mkl01.tuning.weights import as_counts, without_scale
from tests import awkward

CODES = np.array([0, 0, 0, 1, 1, 1])


@pytest.mark.parametrize(
    ("weights", "counts"),
    [
        ([0.1, 0.1, 0.1, 0.1, 0.1, 0], [1, 1, 1, 1, 1, 0]),
        ([0.3, 0.1, 0.2, 0.9, 0, 0.1], [3, 1, 2, 9, 0, 1]),
        ([1, 2, 1, 3, 3, 3], [1, 2, 1, 3, 3, 3]),
        ([1, 1.5, 1, 1, 1, 1], None),  # no whole multiples
        ([1, 1, 0.01, 1, 1, 1], None),  # too large for counts
        ([1, 1, 1, 3, 3, 0], None),  # class weights
    ],
)
def test_only_small_whole_multiples_are_counts(weights, counts):
    weights = np.array(weights, float)
    found = as_counts(weights, CODES)
    assert (None if found is None else found.tolist()) == counts
    expected = counts or weights / weights[weights > 0].mean()
    np.testing.assert_allclose(without_scale(weights, CODES), expected, rtol=1e-6)


def test_relative_weights_keep_their_ratios_and_hold_kish_s_number_of_rows():
    weights = np.array([1, 2.5, 0, 40, 10, 10])
    class_weight = np.array([3.0, 1])
    split = split_weights(weights, class_weight, np.arange(6.0)[:, None], CODES)
    effective_rows = [3.5**2 / (1 + 2.5**2), 60**2 / (40**2 + 200)]
    np.testing.assert_allclose(np.bincount(CODES, split.sample_weight), effective_rows, rtol=1e-6)
    whole = split.sample_weight * (split.class_weight * split.odds_factors)[CODES]
    np.testing.assert_allclose(whole / whole[0], weights * class_weight[CODES] / 3, rtol=1e-6)
    assert whole.sum() == pytest.approx(sum(effective_rows))


@pytest.mark.parametrize(
    ("rows", "weights", "are_counts"),
    [
        ([1, 2, 3, 1, 2, 4], [457, 1200, 0, 300, 2001, 999], True),
        ([1, 2, 3, 1, 5, 4], [457, 1200, 0, 300, 2001, 999], False),  # few rows have both labels
        ([1, 2, 2, 1, 2, 4], [457, 1200, 0, 300, 2001, 999], False),  # a row is listed twice
        ([1, 2, 3, 1, 2, 3], [7, 7, 7, 30, 30, 30], False),  # class weights
        ([1, 2, 3, 1, 2, 3], np.sqrt([2, 3, 5, 7, 11, 13]), False),
    ],
)
def test_the_weights_of_a_frequency_table_are_counts_at_any_scale(rows, weights, are_counts):
    weights = np.array(weights, float)
    X = np.array(rows, float)[:, None]
    found = split_weights(weights / weights.sum(), np.ones(2), X, CODES).sample_weight
    if are_counts:
        np.testing.assert_array_equal(found, weights)
    else:
        assert found.sum() < 6.001


@pytest.mark.parametrize("n_rows", [200, 400, 5000])  # mean counts below and above 5
def test_a_frequency_table_gives_the_model_of_its_rows(n_rows):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (n_rows, 3)).astype(float)
    y = X[:, 0] + (X[:, 1] == X[:, 2]) + rng.normal(size=n_rows) > 1.3
    table, counts = np.unique(np.c_[X, y], axis=0, return_counts=True)
    from_table = CompactClassifier().fit(table[:, :-1], table[:, -1], counts)
    from_rows = CompactClassifier().fit(X, y)
    np.testing.assert_allclose(from_table.predict_proba(X), from_rows.predict_proba(X), atol=1e-6)


def test_the_weight_of_a_rare_class_adds_no_evidence():
    codes = (np.arange(1000) < 20).astype(int)
    split = split_weights(np.ones(1000), np.array([1 / 980, 1 / 20]), np.eye(1000), codes)
    totals = np.bincount(codes, split.class_weight[codes])
    np.testing.assert_allclose(totals, 2 * 20 * 980 / 1000, rtol=1e-6)
    assert split.odds_factors.tolist() == [1, 1]


@pytest.mark.parametrize(("n_rows", "n_classes"), [(150, 2), (150, 3), (1100, 3)])
def test_class_weights_multiply_the_odds(n_rows, n_classes):
    X, y, X_test, _, _ = awkward.clouds(n_rows, n_classes=n_classes)
    factors = np.array([1, 7, 2])[:n_classes]
    plain, weighted = (
        CompactClassifier(flip_rate=0, class_weight=weights).fit(X, y).predict_proba(X_test)
        for weights in (None, dict(enumerate(factors)))
    )
    expected = plain * factors / (plain @ factors)[:, None]
    np.testing.assert_allclose(weighted, expected, atol=1e-6)


def test_a_class_of_no_weight_is_never_predicted():
    X, y, X_test, _, _ = awkward.clouds(150, n_classes=3)
    for model in (
        CompactClassifier(class_weight={0: 1, 1: 0, 2: 1}).fit(X, y),
        CompactClassifier().fit(X, y, np.where(y == 1, 0, 1 + X[:, 0] ** 2)),
    ):
        assert set(model.predict(X_test)) == {0, 2}


def test_with_a_fixed_C_the_weights_multiply_it():
    X, y, X_test, _, _ = awkward.clouds(150)
    fixed = {"n_vectors": 4, "move_vectors": False, "scale_features": False}
    light, heavy = (
        CompactClassifier(C=1, **fixed).fit(X, y, np.full(150, weight)) for weight in (0.01, 1)
    )
    assert light.decision_function(X_test).std() < heavy.decision_function(X_test).std() / 5


def test_balanced_sample_weights_are_balanced_class_weights():
    X, y, X_test, _, _ = awkward.rare_class(400, 20)
    by_class = CompactClassifier(class_weight="balanced").fit(X, y)
    by_row = CompactClassifier().fit(X, y, compute_sample_weight("balanced", y))
    np.testing.assert_allclose(by_row.predict_proba(X_test), by_class.predict_proba(X_test), 1e-3)


@pytest.mark.parametrize("n_rows", [800, 4000])
@pytest.mark.parametrize("class_weight", [None, "balanced"])
def test_twenty_rare_rows_are_ranked_about_as_well_as_by_logistic_regression(n_rows, class_weight):
    y = np.r_[np.arange(n_rows) < 20, np.arange(awkward.N_TEST) % 2]
    leads = []
    for seed in range(4):
        X, y_train, X_test, y_test, _ = awkward.standardised(awkward.normal_rows(y, 30, 2, seed), y)
        ours, linear = (
            roc_auc_score(y_test, model.fit(X, y_train).decision_function(X_test))
            for model in (CompactClassifier(class_weight=class_weight), LogisticRegression(C=0.3))
        )
        leads.append(ours - linear)
    assert np.mean(leads) > -0.03


@pytest.fixture(scope="module")
def faint_line():
    """A rare class that differs only between two columns which are nearly the same."""
    y = np.r_[np.arange(1600) < 25, np.arange(awkward.N_TEST) % 2]
    rng = np.random.default_rng(0)
    X = rng.normal(size=(y.size, 1)) + 0.002 * rng.normal(size=(y.size, 6))
    X[:, :2] += np.outer(y, [0.004, -0.004])
    problem = awkward.standardised(X, y)
    origin = np.arange(6, 0, -1)
    return problem._replace(X=problem.X + origin, X_test=problem.X_test + origin)


def test_a_rare_class_gets_a_linear_model_if_the_evidence_prefers_it(faint_line):
    X, y, X_test, y_test, _ = faint_line
    model = CompactClassifier(class_weight="balanced").fit(X, y)
    assert balanced_accuracy_score(y_test, model.predict(X_test)) > 0.88
    scores = X_test @ model.support_vectors_[0] + model.intercept_
    np.testing.assert_allclose(model.decision_function(X_test), scores, atol=1e-8)
    assert model.kernel_weights_.tolist() == [0] * 7 + [1]
    assert set(model.feature_importances_.argsort()[-2:]) == {0, 1}


def test_that_linear_model_is_saved_and_too_fine_for_floats(faint_line, tmp_path):
    X, y, X_test, _, _ = faint_line
    model = make_pipeline(StandardScaler(), CompactClassifier(class_weight="balanced")).fit(X, y)
    mkl01.save(model, tmp_path / "model.npz")
    loaded = mkl01.load(tmp_path / "model.npz")
    assert loaded.machine.kernels.names == ("linear",)
    np.testing.assert_allclose(loaded.predict_proba(X_test), model.predict_proba(X_test))
    for path in (tmp_path / "model.h", tmp_path / "model.onnx"):
        # Its large weights cancel, and magnify the rows' own rounding. The check must see that.
        with pytest.raises(ValueError, match="single-precision floats"):
            mkl01.export(loaded, path)


@pytest.mark.parametrize("fixed", [{"n_vectors": 3}, {"scale_features": False}])
def test_a_budget_or_a_fixed_kernel_rules_the_linear_model_out(faint_line, fixed):
    model = CompactClassifier(class_weight="balanced", **fixed).fit(faint_line.X, faint_line.y)
    assert "gaussian" in model.machine_.kernels.names[0].lower()


def test_a_rare_class_in_the_midst_of_the_other_keeps_the_kernels():
    X = np.random.default_rng(0).normal(size=(2000, 2))
    y = np.hypot(*X.T) < 0.3
    model = CompactClassifier(class_weight="balanced").fit(X[:1200], y[:1200])
    assert balanced_accuracy_score(y[1200:], model.predict(X[1200:])) > 0.9
