import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from mkl01 import (
    MKL01Classifier,
    SimpleMKLClassifier,
    certify,
    gaussian_bank,
    linear_bank,
    polynomial_bank,
)
from mkl01.kernels.grams import Grams
from mkl01.solvers import continuation
from mkl01.solvers.continuation import Continuation
from tests.oracles import gaussian_grams, global_optimum, noisy_problem, tiny_problem

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("seed", [*range(12), 197])  # 197 needs two rows dropped together
def test_reaches_the_optimum_found_by_enumeration(seed):
    K, y, C = tiny_problem(seed)
    model = MKL01Classifier("precomputed", C).fit(np.moveaxis(K, 0, 2), y)
    assert model.objective_ == pytest.approx(global_optimum(K, y, C), rel=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_always_certified_and_never_above_the_constant(seed):
    rng = np.random.default_rng(seed)
    X, y = noisy_problem(seed, rng.integers(4, 150), rng.integers(1, 6), rng.choice([0, 0.5, 9]))
    X = X.round(rng.choice([0, 8])) * 10.0 ** rng.integers(-2, 3)  # rounding makes duplicates
    bank = [None, linear_bank(features="each"), polynomial_bank([1, 3]) + gaussian_bank([0.1, 50])][
        seed % 3
    ]
    C, weights = 10 ** rng.uniform(-2, 4), rng.choice([0.1, 1, 3], len(y))
    model = MKL01Classifier(bank, C).fit(X, y, weights)
    assert model.certificate_.holds
    assert model.objective_ <= C * min(weights[y > 0].sum(), weights[y < 0].sum()) * (1 + 1e-9)
    margins = y * model.decision_function(X)
    np.testing.assert_allclose(margins[model.support_], 1, atol=1e-3)
    np.testing.assert_array_equal(model.outliers_, np.flatnonzero(margins < 0.99))
    np.testing.assert_allclose(model.outlier_margins_, margins[model.outliers_], atol=1e-4)


def test_objective_is_that_of_the_returned_model():
    X, y = noisy_problem(0, m=200)
    model = MKL01Classifier(gaussian_bank([0.7, 2]), C=8).fit(X, y)
    K = np.tensordot(model.kernel_weights_, gaussian_grams(X, model.support_vectors_, [0.7, 2]), 1)
    w = model.dual_coef_[0]
    violations = (y * (K @ w + model.intercept_) < 0.99).sum()
    assert model.objective_ == pytest.approx(w @ K[model.support_] @ w / 2 + 8 * violations)


def test_a_shared_path_gives_exactly_the_separate_fits():
    X, y = noisy_problem(1, m=250)
    problem = (Grams.from_stack(gaussian_grams(X, X, [0.3, 1, 2])), y, np.ones(250))
    path = Continuation().bind(*problem)
    for C in (64, 0.5, 3, 4, 16, 1):
        shared, alone = path(C), Continuation().bind(*problem)(C)
        np.testing.assert_array_equal(shared.w, alone.w)
        assert shared.n_iter == alone.n_iter


@pytest.mark.parametrize("estimator", [MKL01Classifier, SimpleMKLClassifier])
def test_rows_on_demand_and_row_order_change_no_model(estimator):
    X, y = noisy_problem(2, m=300, n_features=12)
    stored = estimator(C=16).fit(X, y)
    streamed = estimator(C=16, cache_size=0.1).fit(X, y)
    np.testing.assert_array_equal(stored.support_, streamed.support_)
    np.testing.assert_allclose(
        stored.decision_function(X), streamed.decision_function(X), atol=1e-5
    )
    reversed_rows = estimator(C=16).fit(X[::-1], y[::-1])
    np.testing.assert_array_equal(stored.dual_coef_, reversed_rows.dual_coef_[:, ::-1])


def test_flipped_labels_are_given_up_and_do_not_swell_the_model():
    X, y = noisy_problem(3, m=400, noise=0)
    flipped = np.flatnonzero(np.abs(X[:, 0] + 0.7 * X[:, 1] ** 2 - 0.6) > 0.5)[5::8]
    y[flipped] *= -1
    model = MKL01Classifier(C=8).fit(X, y)
    assert np.isin(flipped, model.outliers_[model.outlier_margins_ < 0]).mean() > 0.9
    assert model.support_.size < SVC(C=8).fit(X, y).support_.size / 5


def test_class_weight_rescues_a_rare_class():
    rng = np.random.default_rng(0)
    y = (np.arange(300) < 20).astype(int)
    X = rng.normal(size=(300, 2)) + y[:, None]
    with pytest.warns(ConvergenceWarning, match="class_weight='balanced'"):
        assert not MKL01Classifier(C=1).fit(X, y).predict(X).any()
    assert MKL01Classifier(C=1, class_weight="balanced").fit(X, y).predict(X[:20]).mean() > 0.6


@pytest.mark.parametrize("condition", ["simplex", "balance", "sign", "margin", "kernel_gap"])
def test_the_certificate_rejects_a_perturbed_solution(condition):
    X, y = noisy_problem(0)
    K = np.moveaxis(gaussian_grams(X, X, [0.7, 30]), 0, 2)
    model = MKL01Classifier("precomputed", C=8).fit(K, y)
    w, b, d = np.zeros(len(y)), model.intercept_[0], model.kernel_weights_
    w[model.support_] = model.dual_coef_[0]
    assert certify(K, y, 8, w, b, d).holds
    if condition == "simplex":
        w, d = w / 1.1, d * 1.1
    elif condition == "balance":
        w[np.abs(w).argmax()] *= 1.1
    elif condition == "sign":
        w[np.abs(w).argmax()] *= -1
    elif condition == "margin":
        b += 0.05
    else:  # the same classifier, but a kernel on offer would do better
        K, d = np.dstack([K, 2 * K[:, :, 0]]), np.r_[d, 0]
    certificate = certify(K, y, 8, w, b, d)
    assert condition in certificate.failures
    assert not certificate


def test_gamma_max_is_where_the_prox_stops_fixing_the_point():
    X, y = noisy_problem(0)
    model = MKL01Classifier(C=8).fit(X, y)
    lam, u = np.zeros(len(y)), 1 - y * model.decision_function(X)
    lam[model.support_], u[model.support_] = -y[model.support_] * model.dual_coef_[0], 0
    for factor, fixed in ((0.99, True), (1.01, False)):
        gamma = factor * model.certificate_.gamma_max
        z = u - gamma * lam
        assert np.allclose(np.where((z > 0) & (z <= np.sqrt(2 * gamma * 8)), 0, z), u) == fixed


def test_the_shortcuts_for_a_large_support_give_the_same_model(monkeypatch):
    X, y = noisy_problem(4, m=520, n_features=4)
    estimator = MKL01Classifier(gaussian_bank([0.4, 1]), C=16)
    plain = estimator.fit(X, y).decision_function(X)
    monkeypatch.setattr("mkl01.solvers.svm._LARGE_FACTOR", 100)
    assert estimator.fit(X, y).support_.size > 300
    np.testing.assert_allclose(estimator.decision_function(X), plain, atol=0.02)


def test_a_problem_with_over_a_thousand_support_vectors_is_certified():
    X, y = noisy_problem(0, 2200, n_features=30, noise=1)
    model = MKL01Classifier(gaussian_bank([0.35, 1], relative=True), C=16).fit(X, y)
    assert model.support_.size > 1200
    assert model.certificate_.holds


def clustered(seed, share, n_classes=2):
    """Well-separated classes in 20 columns, and a far cluster beyond class 1, labelled 0.

    Returns the rows, their labels, and how many of the first rows form the cluster.
    """
    rng = np.random.default_rng(seed)
    y = np.arange(300) % n_classes
    centres = 4 * np.eye(20)[:n_classes]
    X = centres[y] + rng.normal(size=(300, 20))
    n_outliers = round(share * 300)
    X[:n_outliers] = centres[1] + 2.5 * (centres[1] - centres[0]) + 0.1 * X[:n_outliers]
    y[:n_outliers] = 0
    return X, y, n_outliers


@pytest.mark.parametrize(("seed", "share"), [(0, 0.05), (1, 0.1), (2, 0.2)])
@pytest.mark.parametrize(
    "bank",
    [linear_bank(), polynomial_bank([1]) + gaussian_bank([100]), "precomputed"],
    ids=["linear", "mixed", "precomputed"],
)
def test_a_far_cluster_is_given_up_and_leaves_the_clean_model(bank, seed, share):
    X, y, n_outliers = clustered(seed, share)
    rows = X @ X.T if bank == "precomputed" else X
    model = MKL01Classifier(bank, C=2).fit(rows, y)
    clean = MKL01Classifier(linear_bank(), C=2).fit(X[n_outliers:], y[n_outliers:])
    assert model.certificate_.holds
    assert (model.predict(rows)[:n_outliers] == 1).all()
    assert model.objective_ <= 1.02 * (clean.objective_ + 2 * n_outliers)


def test_a_far_cluster_is_given_up_among_three_classes():
    X, y, n_outliers = clustered(0, 0.1, n_classes=3)
    model = MKL01Classifier(linear_bank(), C=2).fit(X, y)
    X_new, y_new, _ = clustered(1, 0, n_classes=3)
    assert np.isin(np.arange(n_outliers), model.outliers_).all()
    assert model.score(X_new, y_new) > 0.95


@pytest.mark.parametrize("seed", range(6))
def test_trimmed_starts_only_lower_the_objective_and_keep_a_path_exact(seed, monkeypatch):
    X, y = noisy_problem(seed, m=150, n_features=4, noise=1)
    X[:12] += 6 * (seed % 2)
    problem = (Grams.from_stack(((X @ X.T + 1) ** (1 + seed // 3))[None]), y, np.ones(150))
    Cs = (16, 0.5, 2, 1)
    path = Continuation().bind(*problem)
    shared = [path(C) for C in Cs]
    for C, solution in zip(Cs, shared, strict=True):
        alone = Continuation().bind(*problem)(C)
        np.testing.assert_array_equal(solution.w, alone.w)
        assert solution.n_iter == alone.n_iter

    monkeypatch.setattr(continuation._Starts, "_outliers_can_pull", lambda *_: False)
    for C, solution in zip(Cs, shared, strict=True):
        untrimmed = Continuation().bind(*problem)(C)
        costs = np.full(150, C)
        is_lower = solution.objective(costs) < untrimmed.objective(costs)
        assert is_lower or np.array_equal(solution.w, untrimmed.w)
        assert solution.n_iter > untrimmed.n_iter


def test_bounded_kernels_pay_nothing_for_trimmed_starts(monkeypatch):
    monkeypatch.setattr("mkl01.solvers.continuation.trimmed_subsets", None)
    X, y = noisy_problem(0)
    assert MKL01Classifier().fit(X, y).certificate_.holds
    with pytest.raises(TypeError):
        MKL01Classifier(linear_bank()).fit(X, y)
