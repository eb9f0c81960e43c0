"""A binary problem for each pair of classes."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

import mkl01
from mkl01 import MKL01Classifier, gaussian_bank
from mkl01.schemes import Scheme
from mkl01.solvers.admm import Admm
from mkl01.solvers.certificate import certify
from mkl01.solvers.libsvm import MeanKernelSVC
from mkl01.solvers.training import prepare_training
from tests.exported import assert_same_answers, run_exported
from tests.oracles import gaussian_grams

X, Y = make_blobs([60, 30, 45, 25], n_features=3, cluster_std=4, random_state=0)
X = ((X - X.mean(axis=0)) / X.std(axis=0)).astype(np.float32).astype(float)
NEW = np.random.default_rng(0).normal(size=(50, 3)).astype(np.float32).astype(float)
PAIRS = list(combinations(range(4), 2))
BANK = gaussian_bank([1], features={"a": [0], "b": [1, 2]})
ESTIMATORS = {
    "continuation": MKL01Classifier(BANK, C=8),
    "admm": MKL01Classifier(BANK, C=8, solver="admm", max_iter=20),
    "simplemkl": mkl01.SimpleMKLClassifier(BANK, tol=1e-6),
    "lpmkl": mkl01.LpMKLClassifier(BANK),
    "easymkl": mkl01.EasyMKLClassifier(BANK),
    "alignment": mkl01.AlignedMKLClassifier(BANK),
}
ON_FACTORS = MKL01Classifier(BANK, C=8, solver="admm", rank=20)


def by_pairs(estimator, **settings):
    return clone(estimator).set_params(multi_class="ovo", **settings)


def lowest_outputs(outputs):
    """Each class's lowest output, from the pairs' outputs for their second class."""
    table = np.full((len(outputs[0]), 4, 4), np.inf)
    for (first, second), output in zip(PAIRS, outputs, strict=True):
        table[:, second, first] = output
        table[:, first, second] = -output
    return table.min(axis=2)


@pytest.mark.parametrize("cache_mb", [200, 0])
def test_svc_has_scikit_learn_s_outputs_and_layout(cache_mb):
    weights = 1.0 + np.arange(len(Y)) % 3
    training = prepare_training(
        X, Y, gaussian_bank([1]), sample_weight=weights, multi_class="ovo", cache_mb=cache_mb
    )
    machine = MeanKernelSVC(C=3).fit(training).machine
    svc = SVC(C=3, gamma=0.5, decision_function_shape="ovo", tol=1e-6).fit(X, Y, weights)
    expected = lowest_outputs(-svc.decision_function(NEW).T)
    np.testing.assert_allclose(machine.scores(NEW), expected, atol=5e-3)
    np.testing.assert_array_equal(machine.support, svc.support_)
    np.testing.assert_array_equal(machine.class_sizes, svc.n_support_)
    np.testing.assert_allclose(machine.coefficients, -svc.dual_coef_, atol=0.2)
    has_a_winner = expected.max(axis=1) > 0.01
    assert (machine.predict(NEW).codes == svc.predict(NEW))[has_a_winner].all()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_model_is_that_of_its_pairs_fitted_alone(name):
    model = by_pairs(ESTIMATORS[name]).fit(X, Y)
    rows = [np.flatnonzero(np.isin(Y, pair)) for pair in PAIRS]
    alone = [clone(ESTIMATORS[name]).fit(X[own], Y[own]) for own in rows]
    expected = lowest_outputs([each.decision_function(NEW) for each in alone])
    np.testing.assert_allclose(model.decision_function(NEW), expected, atol=1e-3)
    assert model.objective_ == pytest.approx(sum(each.objective_ for each in alone), rel=1e-3)
    for code in range(4):
        own = [
            each.kernel_weights_ for each, pair in zip(alone, PAIRS, strict=True) if code in pair
        ]
        np.testing.assert_allclose(model.kernel_weights_[code], np.mean(own, axis=0), atol=1e-3)
    if hasattr(model, "certificate_"):
        assert [c.holds for c in model.certificate_] == [each.certificate_.holds for each in alone]
        lowest = np.full(len(Y), np.inf)
        for own, each in zip(rows, alone, strict=True):
            np.minimum.at(lowest, own[each.outliers_], each.outlier_margins_)
        np.testing.assert_array_equal(model.outliers_, np.flatnonzero(lowest < 1))
        np.testing.assert_allclose(model.outlier_margins_, lowest[lowest < 1], atol=1e-3)


def test_on_factors_the_pairs_share_each_class_s_pivots():
    model = by_pairs(ON_FACTORS).fit(X, Y)
    assert model.support_.size <= 45
    own_scores = model.decision_function(X)[np.arange(len(Y)), Y]
    np.testing.assert_allclose(model.outlier_margins_, own_scores[model.outliers_], atol=5e-3)
    assert np.delete(own_scores, model.outliers_).min() > 0.98


@pytest.mark.parametrize("estimator", [*ESTIMATORS.values(), ON_FACTORS])
def test_a_file_and_both_exports_give_the_same_answers(estimator, path):
    model = by_pairs(estimator).fit(X, Y)
    mkl01.save(model, path.with_suffix(".npz"))
    loaded = mkl01.load(path.with_suffix(".npz"))
    np.testing.assert_array_equal(loaded.decision_function(NEW), model.decision_function(NEW))
    mkl01.export(loaded, path)
    rows = np.vstack([NEW, [np.nan, 0, 0]])
    found = run_exported(path, rows)
    assert found.labels[-1] == -1
    assert_same_answers(run_exported(path, NEW), loaded, NEW)


def test_a_linear_model_is_stored_with_a_vector_for_each_pair(path):
    model = by_pairs(mkl01.SimpleMKLClassifier(mkl01.linear_bank())).fit(X, Y)
    assert model.n_numbers_ == 6 * 4
    mkl01.save(model, path.with_suffix(".npz"))
    loaded = mkl01.load(path.with_suffix(".npz"))
    assert loaded.machine.vectors.shape == (6, 3)
    np.testing.assert_allclose(loaded.decision_function(NEW), model.decision_function(NEW))
    mkl01.export(loaded, path)
    assert_same_answers(run_exported(path, NEW), loaded, NEW)


@pytest.mark.parametrize("change", [[1, 0, 0, 0], [-100, 100, 0, 0], [0.5, -0.5, 0, 0]])
def test_a_file_with_wrong_class_sizes_is_refused(change, tmp_path):
    mkl01.save(by_pairs(ON_FACTORS).fit(X, Y), tmp_path / "model.npz")
    arrays = dict(np.load(tmp_path / "model.npz"))
    np.savez(tmp_path / "model.npz", **arrays | {"class_sizes": arrays["class_sizes"] + change})
    with pytest.raises(ValueError, match="damaged"):
        mkl01.load(tmp_path / "model.npz")


@pytest.mark.parametrize("estimator", [ESTIMATORS["continuation"], ESTIMATORS["admm"], ON_FACTORS])
@pytest.mark.parametrize("absent", [[0], [2], [1, 3]])
def test_a_class_without_weight_is_never_predicted(estimator, absent):
    kept = ~np.isin(Y, absent)
    model = by_pairs(estimator).fit(X, Y, kept * 1.0)
    without = by_pairs(estimator).fit(X[kept], Y[kept])
    assert not set(model.predict(NEW)) & set(absent)
    assert np.mean(model.predict(NEW) == without.predict(NEW)) >= 0.96


def test_precomputed_grams_give_the_same_model():
    estimator = by_pairs(ESTIMATORS["simplemkl"], kernels=gaussian_bank([0.5, 2]))
    expected = estimator.fit(X, Y).decision_function(NEW)
    estimator.set_params(kernels="precomputed").fit(list(gaussian_grams(X, X, [0.5, 2])), Y)
    found = estimator.decision_function(list(gaussian_grams(NEW, X, [0.5, 2])))
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("multi_class", "n_classes", "n_rows", "n_problems"),
    [("auto", 5, 1000, 5), ("auto", 5, 1001, 10), ("ovr", 5, 10**6, 5), ("ovo", 2, 10**6, 1)],
)
def test_when_pairs_are_taken(multi_class, n_classes, n_rows, n_problems):
    assert Scheme.of(multi_class, n_classes, n_rows).n_problems == n_problems


def test_the_tuned_estimator_s_folds_have_the_scheme_of_its_final_fit(monkeypatch):
    monkeypatch.setattr("mkl01.schemes._MOST_ROWS_AGAINST_THE_REST", len(Y) - 1)
    auto, pairs = (
        mkl01.MKL01ClassifierCV(BANK, Cs=[2, 8], cv=2, multi_class=name).fit(X, Y)
        for name in ("auto", "ovo")
    )
    assert auto.intercept_.size == 6
    np.testing.assert_equal(
        auto.cv_results_["mean_test_score"], pairs.cv_results_["mean_test_score"]
    )


def test_a_bad_scheme_is_refused_and_a_failed_pair_is_named():
    for wrong in ("pairs", 2):
        with pytest.raises(ValueError, match="multi_class must be"):
            MKL01Classifier(multi_class=wrong).fit(X, Y)
    with pytest.warns(ConvergenceWarning, match=r"6 of 6 pairs of classes, such as \[0, 1\]"):
        by_pairs(ESTIMATORS["admm"], C=1).fit(X, Y)


@pytest.mark.parametrize(("cache_mb", "n_kept"), [(200, 6), (0.2, 0)])
def test_pairs_keep_their_mean_kernels_only_within_the_cache(cache_mb, n_kept):
    training = prepare_training(X, Y, BANK, multi_class="ovo", cache_mb=cache_mb)
    MeanKernelSVC().fit(training)
    assert sum(len(training.problem_grams(each).shared) for each in training.problems) == n_kept


def test_the_pairs_share_the_cache():
    training = prepare_training(X, Y, BANK, multi_class="ovo", cache_mb=30)
    shares = [training.problem_grams(each).cache_mb for each in training.problems]
    assert sum(shares) == pytest.approx(30)
    assert shares[0] / shares[-1] == pytest.approx((90 / 70) ** 2)


def test_two_classes_are_no_pair_and_the_rest_has_each_class_s_own_weights():
    two = by_pairs(ESTIMATORS["simplemkl"]).fit(X, Y > 1)
    assert two.machine_.class_sizes is None
    assert two.decision_function(NEW).shape == (50,)
    model = clone(ESTIMATORS["simplemkl"]).fit(X, Y)
    np.testing.assert_array_equal(model.kernel_weights_, model.machine_.weights)


@pytest.mark.parametrize("cache_mb", [200, 0])
def test_svc_s_margins_are_those_of_its_model_on_a_scaled_kernel_too(cache_mb):
    bank = gaussian_bank([1], unit_trace=True)
    training = prepare_training(X, (Y > 1) * 1, bank, cache_mb=cache_mb)
    fit = MeanKernelSVC(C=3 * len(X)).fit(training)
    scores = SVC(C=3, gamma=0.5).fit(X, Y > 1).decision_function(training.X)
    np.testing.assert_allclose(fit.solutions[0].margins, training.problems[0].y * scores, atol=5e-3)


def test_svc_says_when_it_has_run_out_of_steps(monkeypatch):
    def statuses():
        fit = MeanKernelSVC().fit(prepare_training(X, Y, BANK, multi_class="ovo"))
        return {solution.status for solution in fit.solutions}

    assert statuses() == {"converged"}
    monkeypatch.setattr("mkl01.solvers.libsvm._MAX_ITER", 2)
    assert statuses() == {"max_iter"}


def test_a_pair_s_certificate_and_objective_have_its_rows_and_their_costs():
    weights = 2.0 + np.arange(len(Y)) % 3
    training = prepare_training(X, Y, BANK, sample_weight=weights, multi_class="ovo")
    fit = MeanKernelSVC(C=3).fit(training)
    zero_one = hinge = sum(found.squared_norm for found in fit.solutions) / 2
    for (problem, found), certificate in zip(fit.solved(), fit.certificates(), strict=True):
        costs = 3 * weights[training.rows[problem.rows]]
        grams = training.problem_grams(problem)
        expected = certify(grams, problem.y, costs, found.w, found.b, found.d)
        assert certificate.gamma_max == pytest.approx(expected.gamma_max)
        zero_one += costs @ (found.margins < 0.99)
        hinge += costs @ (1 - found.margins).clip(0)
    assert (fit.zero_one_objective, fit.hinge_objective) == pytest.approx((zero_one, hinge))


def test_a_linear_model_of_many_pairs_keeps_its_rows_if_they_are_fewer():
    rows = np.arange(6.0)[:, None]
    training = prepare_training(rows, np.arange(6), mkl01.linear_bank(), multi_class="ovo")
    assert len(MeanKernelSVC(C=100).fit(training).machine.condensed().vectors) == 6
    training = prepare_training(rows, np.arange(6), mkl01.linear_bank(), multi_class="ovr")
    machine = MeanKernelSVC(C=100).fit(training).machine
    assert replace(machine, support=machine.support[:2]).is_linear


def test_problems_of_one_kernel_each_store_one_list_of_coefficients():
    bank = [*gaussian_bank([1], features={"a": [0]}), *gaussian_bank([1], features={"b": [1]})]
    rng = np.random.default_rng(0)
    codes = np.arange(90) % 3
    rows = 3 * np.array([[0, 0], [1, 0], [0, 1]])[codes] + 0.1 * rng.normal(size=(90, 2))
    fit = Admm(C=32, rank=10).fit(prepare_training(rows, codes, bank, multi_class="ovo"))
    assert fit.machine.coefficients.ndim == 3
    alone = [replace(each, d=np.eye(2)[k % 2]) for k, each in enumerate(fit.solutions)]
    assert replace(fit, solutions=alone).machine.coefficients.ndim == 2
