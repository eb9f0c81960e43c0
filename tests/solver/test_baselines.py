"""ℓp-norm MKL, EasyMKL and centred alignment against cvxpy and sklearn."""

import cvxpy
import numpy as np
import pytest
from sklearn.metrics.pairwise import polynomial_kernel
from sklearn.svm import SVC

import mkl01
from mkl01 import AlignedMKLClassifier, EasyMKLClassifier, LpMKLClassifier, SimpleMKLClassifier
from tests.oracles import gaussian_grams, noisy_problem

X, y = noisy_problem(0, 50, n_features=3)
K = [*gaussian_grams(X, X, [1]), *(gaussian_grams(c, c, [0.7])[0] for c in X.T[:, :, None])]


def root(gram):
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(values.clip(0))).T


def assert_is_the_svm_on(model, d, C):
    gram = np.tensordot(d, K, 1)
    expected = SVC(C=C, kernel="precomputed", tol=1e-8).fit(gram, y).decision_function(gram)
    np.testing.assert_allclose(model.decision_function(K), expected, atol=0.01)


@pytest.mark.parametrize("p", [1.25, 2, 4])
def test_lp_reaches_the_optimum_of_its_dual(p):
    alpha = cvxpy.Variable(50)
    norms = cvxpy.Variable(len(K))
    constraints = [alpha >= 0, alpha <= 3, y @ alpha == 0]
    constraints += [cvxpy.sum_squares(root(k) * y @ alpha) <= norms[j] for j, k in enumerate(K)]
    dual = cvxpy.sum(alpha) - cvxpy.pnorm(norms, p / (p - 1)) / 2
    optimum = cvxpy.Problem(cvxpy.Maximize(dual), constraints).solve(solver="CLARABEL")
    model = LpMKLClassifier("precomputed", 3, p, tol=1e-7).fit(K, y)
    assert model.objective_ == pytest.approx(optimum, rel=1e-5)
    assert np.linalg.norm(model.kernel_weights_, p) == pytest.approx(1)


def test_lp_runs_from_simplemkl_to_the_mean_kernel():
    simple = SimpleMKLClassifier("precomputed", 3, tol=1e-6).fit(K, y)
    for p in (1, 1.001):
        model = LpMKLClassifier("precomputed", 3, p, tol=1e-4, max_iter=2000).fit(K, y)
        assert model.objective_ == pytest.approx(simple.objective_, rel=2e-3)
    assert_is_the_svm_on(LpMKLClassifier("precomputed", 3, 1e5).fit(K, y), np.full(4, 0.25), 12)


@pytest.mark.parametrize("lam", [0, 0.1, 0.9, 1])
def test_easymkl_s_weights_are_those_of_its_quadratic_program(lam):
    gamma = cvxpy.Variable(50, nonneg=True)
    cost = (1 - lam) * cvxpy.sum_squares(root(sum(K)) * y @ gamma) + lam * cvxpy.sum_squares(gamma)
    sides = [cvxpy.sum(gamma[y == sign]) == 1 for sign in (-1, 1)]
    cvxpy.Problem(cvxpy.Minimize(1e3 * cost), sides).solve(solver="CLARABEL")
    d = np.array([(y * gamma.value) @ k @ (y * gamma.value) for k in K])
    model = EasyMKLClassifier("precomputed", 3, lam).fit(K, y)
    np.testing.assert_allclose(model.kernel_weights_, d / d.sum(), atol=1e-3)
    assert_is_the_svm_on(model, d / d.sum(), 3)


def test_alignment_s_weights_are_the_least_squares_fit_to_the_labels():
    H, v = np.eye(50) - 1 / 50, cvxpy.Variable(len(K), nonneg=True)
    centred = np.array([(H @ k @ H).ravel() for k in K]).T
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(centred @ v - np.outer(y, y).ravel()))).solve()
    model = AlignedMKLClassifier("precomputed", 3).fit(K, y)
    np.testing.assert_allclose(model.kernel_weights_, v.value / v.value.sum(), atol=1e-4)
    assert_is_the_svm_on(model, model.kernel_weights_, 3)


def test_one_matrix_a_list_and_a_stack_are_the_same():
    forms = (K[0], K[:1], K[0][:, :, None])
    first, *others = (
        SimpleMKLClassifier("precomputed").fit(f, y).decision_function(f) for f in forms
    )
    np.testing.assert_array_equal(others, [first, first])


@pytest.mark.parametrize("n_columns", [5, 80])
def test_a_unit_diagonal_is_the_cosine_in_feature_space(n_columns, tmp_path):
    rows, labels = noisy_problem(0, 70, n_columns)
    gram = polynomial_kernel(rows, degree=2, gamma=1, coef0=3)
    gram /= np.sqrt(np.outer(np.diag(gram), np.diag(gram)))
    svc = SVC(C=5, kernel="precomputed", tol=1e-8).fit(gram[:50, :50], labels[:50])
    bank = mkl01.polynomial_bank([2], offset=3, unit_diagonal=True)
    mkl01.save(SimpleMKLClassifier(bank, 5).fit(rows[:50], labels[:50]), tmp_path / "m.npz")
    scores = mkl01.load(tmp_path / "m.npz").decision_function(rows[50:])
    np.testing.assert_allclose(scores, svc.decision_function(gram[50:, :50]), atol=1e-4)
