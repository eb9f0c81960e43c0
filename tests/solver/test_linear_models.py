"""The leave-one-out ridge, the compact model's linear candidate, and the size of linear models."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import make_circles
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifierCV
from sklearn.metrics import log_loss

import mkl01
from mkl01 import CompactClassifier, SimpleMKLClassifier, linear_bank, polynomial_bank
from mkl01.kernels.fitted import fit_kernels
from mkl01.models.machine import KernelMachine
from mkl01.tuning.ridge import fit_kernel_ridge, fit_ridge, lead
from tests.awkward import clouds
from tests.exported import assert_same_answers, run_exported


def is_linear(model):
    return model.machine_.kernels.names == ("linear",)


@pytest.mark.parametrize("n_features", [5, 60])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_ridge_equals_refitting_without_each_row(n_features, n_classes):
    X, y, *_ = clouds(25, n_features, n_classes)
    X = X + 7
    weights = np.random.default_rng(0).uniform(0.5, 3, 25)
    fit, vectors, intercepts = fit_ridge(X, y, n_classes, weights)
    targets = np.where(np.eye(n_classes)[y], 1.0, -1.0)[:, -len(vectors) :]

    def oracle(rows):
        return Ridge(fit.penalty).fit(X[rows], targets[rows], weights[rows])

    whole = oracle(np.arange(25))
    assert vectors.ravel() == pytest.approx(whole.coef_.ravel(), abs=1e-7)
    assert intercepts == pytest.approx(whole.intercept_, abs=1e-6)
    held_out = [oracle(np.arange(25) != row).predict(X[[row]]).ravel() for row in range(25)]
    assert fit.held_out_scores == pytest.approx(np.array(held_out), abs=1e-6)
    errors = np.square(targets - held_out).sum(axis=1)
    assert fit.error == pytest.approx(np.average(errors, weights=weights), rel=1e-6)
    on_gram = fit_kernel_ridge(X @ X.T, y, n_classes, weights)
    assert on_gram.held_out_scores == pytest.approx(fit.held_out_scores, abs=1e-6)


def test_constant_features_give_the_mean_target():
    y = np.array([0, 1, 1, 1])
    _, vectors, intercepts = fit_ridge(np.ones((4, 9)), y, 2, np.ones(4))
    assert not vectors.any()
    assert intercepts.tolist() == [0.5]


def test_a_lead_is_the_paired_gain_over_its_standard_error():
    X, y, *_ = clouds(50)
    fit, _, _ = fit_ridge(X, y, 2, np.ones(50))
    gains = np.random.default_rng(0).normal(0.3, 1, 50)
    rival = fit._replace(errors=fit.errors + gains)
    expected = gains.mean() / (gains.std() / np.sqrt(50))
    assert lead(fit, rival, np.full(50, 3.0)) == pytest.approx(expected)
    assert abs(lead(fit, fit._replace(errors=fit.errors + 1e-13), np.ones(50))) < 0.01


@pytest.mark.parametrize("n_classes", [2, 4])
def test_on_more_columns_than_rows_the_compact_model_is_the_leave_one_out_ridge(n_classes):
    X, y, X_test, y_test, _ = clouds(80, 400, n_classes, distance=6)
    model = CompactClassifier().fit(X, y)
    oracle = RidgeClassifierCV(np.logspace(-3, 5, 17)).fit(X, y)
    assert np.mean(model.predict(X_test) == oracle.predict(X_test)) > 0.97
    assert model.n_numbers_ == oracle.coef_.size + np.size(oracle.intercept_)
    confidence = model.predict_proba(X_test).max(axis=1).mean()
    assert confidence == pytest.approx(model.score(X_test, y_test), abs=0.07)
    assert np.isfinite([model.C_, model.objective_]).all()


def test_on_wide_noise_its_probabilities_are_the_classes_shares():
    X = np.random.default_rng(0).normal(size=(700, 1000))
    y = np.arange(700) % 4 == 0
    probabilities = CompactClassifier().fit(X[:100], y[:100]).predict_proba(X[100:])
    assert log_loss(y[100:], probabilities) < log_loss(y[100:], np.full(600, 0.25)) + 0.02


def test_it_stays_unsure_though_no_held_out_row_is_wrong():
    X, y, X_test, *_ = clouds(10, 30, distance=40)
    probabilities = CompactClassifier(flip_rate=0).fit(X, y).predict_proba(X_test)
    assert probabilities.max(axis=1).mean() == pytest.approx(6 / 7, abs=0.04)


def test_a_curved_rule_in_many_columns_keeps_the_kernels():
    points, y = make_circles(400, noise=0.05, factor=0.4, random_state=0)
    X = points @ np.random.default_rng(0).normal(size=(2, 300))
    model = CompactClassifier().fit(X[:100], y[:100])
    assert not is_linear(model)
    assert model.score(X[100:], y[100:]) > 0.95


def test_with_more_rows_than_columns_the_line_is_logistic_regression():
    rng = np.random.default_rng(0)
    X = 0.03 * rng.normal(size=(150, 10)) + rng.normal(size=(150, 1))
    y = X[:, 0] - X[:, 1] > rng.normal(0, 0.02, 150)
    model = CompactClassifier().fit(X, y)
    oracle = LogisticRegression(C=model.C_, tol=1e-10, max_iter=5000).fit(X, y)
    assert model.support_vectors_ == pytest.approx(oracle.coef_, abs=0.5)


VIEWS = {"a": [0, 1, 2], "b": [2, 3]}  # they overlap, and leave out the last feature


@pytest.mark.parametrize("coefficients_shape", [(3, 9), (3, 2, 9)])
def test_a_linear_machine_condenses_to_a_vector_for_each_output(coefficients_shape):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(9, 5))
    machine = KernelMachine(
        support=np.arange(9),
        vectors=X,
        coefficients=rng.normal(size=coefficients_shape),
        intercepts=rng.normal(size=3),
        active=np.arange(2),
        weights=np.array([[0.3, 0.7], [1, 0], [0.5, 0.5]]),
        kernels=fit_kernels(linear_bank(features=VIEWS, unit_trace=True), X),
    )
    condensed = machine.condensed()
    assert condensed.vectors.shape == (3, 5)
    assert condensed.scores(X + 1) == pytest.approx(machine.scores(X + 1))
    assert machine.n_numbers == condensed.n_numbers == 3 * (4 + 1)

    for other in (polynomial_bank([1]), polynomial_bank([2], offset=0)):
        mixed = replace(machine, kernels=fit_kernels(linear_bank() + other, X))
        assert mixed.condensed() is mixed
        assert mixed.n_numbers > X.size


def test_a_linear_svm_keeps_its_support_vectors_but_stores_one_weight_vector(tmp_path):
    X, y, X_test, *_ = clouds(80, 6, distance=2)
    model = SimpleMKLClassifier(linear_bank()).fit(X, y)
    assert len(model.support_) > 10
    assert np.array_equal(model.support_vectors_, X[model.support_])
    assert model.n_numbers_ == 7
    mkl01.save(model, tmp_path / "model.npz")
    loaded = mkl01.load(tmp_path / "model.npz")
    assert loaded.machine.vectors.shape == (1, 6)
    assert loaded.decision_function(X_test) == pytest.approx(model.decision_function(X_test))
    mkl01.export(model, tmp_path / "model.h")
    assert_same_answers(run_exported(tmp_path / "model.h", X_test), loaded, X_test)


def test_the_ridge_does_not_depend_on_the_features_unit():
    X, y, *_ = clouds(40, 100)
    scores = [fit_ridge(unit * X, y, 2, np.ones(40))[0].held_out_scores for unit in (1, 1e6)]
    assert scores[1] == pytest.approx(scores[0], abs=1e-6)
