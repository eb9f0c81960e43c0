"""Pivots and low-rank factors, against the kernels that they stand for."""

import numpy as np
import pytest

from mkl01 import MKL01Classifier, gaussian_bank, linear_bank
from mkl01.kernels import factors as factors_module
from mkl01.kernels import ranks
from mkl01.kernels.pivots import ClassPivots
from mkl01.solvers import factoring
from mkl01.solvers.training import prepare_training
from tests.oracles import gaussian_grams, noisy_problem
from tests.solver.test_low_rank import approximate_grams, factors_of


def given(K, weights=None, codes=None):
    codes = np.arange(K.shape[1]) % 2 if codes is None else codes
    return prepare_training(np.moveaxis(K, 0, 2), codes, None, sample_weight=weights)


def gaussians(m, widths, n_features=4):
    X, _ = noisy_problem(0, m, n_features)
    return gaussian_grams(X, X, widths)


def pivots_of(K, weights=None):
    weights = np.ones(len(K)) if weights is None else weights
    return ClassPivots(np.arange(len(K)), weights, lambda *rows: K[np.ix_(*rows)], 1e-8)


def test_a_factor_is_the_nystroem_approximation_on_its_pivots(monkeypatch):
    monkeypatch.setattr(factors_module, "_PRODUCT_ROWS", 280)
    monkeypatch.setattr(factors_module, "_BLOCK_CELLS", 1)
    K = gaussians(300, [0.5, 1, 1.5])
    weights = 1.0 + np.arange(300) % 4
    factors = factors_of(given(K, weights), 150)
    assert factors.ranks.tolist() == [150, 150, 150]
    assert np.unique(factors.pivots).size == 150
    missed = []
    for k, own in enumerate(factors.columns):
        G, pivots = factors.G[:, own], factors.pivots[k]
        nystroem = K[k][:, pivots] @ np.linalg.solve(K[k][np.ix_(pivots, pivots)], K[k][pivots])
        np.testing.assert_allclose(G @ G.T, nystroem, atol=1e-8)
        np.testing.assert_allclose(K[k][:, pivots] @ factors.to_pivots[k].T, G, atol=1e-8)
        missed.append(np.average(1 - nystroem.diagonal(), weights=weights))
    np.testing.assert_allclose(factors.cross_products, factors.G.T * weights @ factors.G, atol=1e-8)
    model = MKL01Classifier("precomputed", solver="admm", rank=150, tol=1e-4)
    model.fit(list(K), np.arange(300) % 2, weights)
    np.testing.assert_allclose(model.kernel_errors_, missed)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-4), (np.float64, 1e-10)])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_kernel_of_low_rank_gets_that_rank_at_any_scale(dtype, tolerance, scale):
    X, _ = noisy_problem(0, 400, n_features=7)
    X[5] = 0
    K = scale * np.array([X @ X.T, np.zeros((400, 400)), np.ones((400, 400))])
    factors = factors_of(given(K), 300, dtype)
    assert [pivots.size for pivots in factors.pivots] == [7, 0, 1]
    np.testing.assert_allclose(approximate_grams(factors), K, atol=tolerance * scale)


def test_pivots_cover_the_rows_better_than_random_ones():
    (K,) = gaussians(1000, [1])

    def missed(pivots):
        return 1 - np.mean(K[pivots] * np.linalg.solve(K[np.ix_(pivots, pivots)], K[pivots])) * 200

    assert missed(pivots_of(K).first(200)) < 0.9 * missed(np.arange(200))


def test_rows_that_hardly_count_are_no_pivots():
    weights = np.where(np.arange(400) % 2, 1, 1e-9)
    assert (pivots_of(np.eye(400), weights).first(40) % 2).all()


def test_a_class_s_pivots_do_not_depend_on_what_was_asked_before():
    (K,) = gaussians(300, [0.5])
    asked = pivots_of(K)
    for count in (3, 50, 20):
        np.testing.assert_array_equal(asked.first(count), pivots_of(K).first(120)[:count])
    assert sorted(asked.first(1000)) == list(range(300))


def test_a_small_class_gets_more_than_its_share_of_the_pivots():
    codes = np.repeat([0, 1, 2], [480, 30, 2])
    training = given(np.eye(512)[None], codes=codes)
    (pivots,) = factors_of(training, 32).pivots
    assert np.bincount(codes[pivots]).tolist() == [20, 10, 2]


def test_auto_gives_an_easy_kernel_fewer_columns():
    narrow, middle, wide = factors_of(given(gaussians(1600, [0.3, 1.2, 10])), "auto").ranks
    assert wide < middle < narrow == 849


def test_auto_limits_the_columns_of_all_kernels_together():
    factors = factors_of(given(gaussians(400, np.linspace(0.05, 0.1, 10))), "auto")
    assert factors.ranks.tolist() == [40] * 10
    assert ranks.most_columns("auto", 100, 10**4, 200) == 200 * 16
    assert ranks.most_columns("auto", 700, 10**6, 3) == 700
    assert ranks.most_columns(50, 50, 10**4, 200) == 200 * 50


@pytest.mark.parametrize("ready_bytes", [2**30, 0])
def test_auto_raises_the_rank_for_a_fine_pattern_alone(ready_bytes, monkeypatch):
    monkeypatch.setattr(factoring, "_READY_BYTES", ready_bytes)
    X = np.random.default_rng(0).uniform(size=(8000, 2))

    def rank(squares, widths, weight=1):
        codes = (X * squares).astype(int).sum(axis=1) % 2
        training = prepare_training(
            X, codes, gaussian_bank(widths), sample_weight=np.full(8000, weight)
        )
        return factors_of(training, "auto").ranks.max()

    assert rank([2, 0], [0.08]) == 127  # twice the root of a class's rows
    assert rank([9, 9], [0.5, 0.08, 0.1]) > 250
    assert rank([9, 9], [0.08], weight=1e-3) == rank([9, 9], [0.08])


def test_the_gain_is_that_of_two_ridge_classifiers():
    X, y = noisy_problem(0, 200)
    weights = 1.0 + np.arange(200) % 2
    factors = factors_of(given(gaussian_grams(X, X, [1e9, 0.5]), weights), 10)
    errors = []
    for G in (factors.G[:, 1:6], factors.G[:, 1:]):
        mean = np.average(y, weights=weights)
        matrix = G.T * weights @ G + 0.3 * np.eye(G.shape[1])
        scores = G @ np.linalg.solve(matrix, G.T @ (weights * (y - mean))) + mean
        left_out = 1 - (1 - y * scores) / (1 - G.shape[1] / 200)
        errors.append(np.average(np.clip(0.5 - left_out, 0, 1), weights=weights))
    found = factors_module.gain_of_later_columns(factors, y[None], weights, 0.3)
    assert found == pytest.approx(errors[0] - errors[1], abs=1e-4)


@pytest.mark.parametrize(
    ("level", "gain", "expected"),
    [(1, 0.005, 1), (1, 0.006, 2), (1, 0.01, 2.5), (1, 0.5, 3), (3, 0.01, 3), (3, 0.5, 15)],
)
def test_the_level_grows_with_its_gain(level, gain, expected):
    assert ranks.next_level(level, gain, first=1) == pytest.approx(expected)


def test_a_small_table_s_first_level_must_gain_no_more_than_a_large_one_s():
    assert ranks.next_level(3, 0.005, first=3) == 3
    assert ranks.next_level(3, 0.006, first=3) == 6
    assert ranks.next_level(6, 0.01, first=3) == 6


def test_a_small_table_starts_at_a_higher_level():
    levels = [ranks.first_level(n_rows) for n_rows in (1000, 5000, 7500, 10**6)]
    assert levels == pytest.approx([15, 2.76, 1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("level", "sizes", "n_features", "expected"),
    [
        (1, [100, 10_000], 5, 64),
        (15, [30, 30], 5, 60),
        (15, [10**4] * 2, 5, 700),
        (15, [10**4] * 2, 50, 2000),
        (15, [5 * 10**4] * 2, 500, 5000),
        (15, [10**6] * 2, 500, 350),
    ],
)
def test_the_rank_of_a_level_and_its_limits(level, sizes, n_features, expected):
    assert ranks.rank_at(level, "auto", sizes, n_features) == expected


@pytest.mark.parametrize(
    ("rank", "n_rows", "expected"),
    [(None, 10**6, True), ("auto", 300, True), ("auto", 301, False), (9, 9, True), (9, 10, False)],
)
def test_when_kernels_stay_exact(rank, n_rows, expected):
    assert ranks.is_exact(rank, n_rows) == expected


@pytest.mark.parametrize(("ready_bytes", "n_made"), [(2**30, 3), (0, 5)])
def test_tried_factors_serve_the_fit_as_far_as_memory_allows(ready_bytes, n_made, monkeypatch):
    made = []

    def noted(*arguments):
        made.append(arguments)
        return factors_module.factorise(*arguments)

    monkeypatch.setattr(factoring, "_READY_BYTES", ready_bytes)
    monkeypatch.setattr(factoring, "factorise", noted)
    codes = np.arange(7500) % 3
    X = np.random.default_rng(0).normal(10 * codes[:, None], size=(7500, 2))
    MKL01Classifier(gaussian_bank([5]), solver="admm", rank="auto").fit(X, codes)
    assert len(made) == n_made


def test_a_kernel_of_low_rank_takes_no_pivots_from_the_others():
    X, y = noisy_problem(0, 600, 4)
    alone, beside = (
        factors_of(prepare_training(X, (y > 0) * 1, gaussian_bank([3]) + other), "auto").ranks[0]
        for other in (gaussian_bank([100]), linear_bank())
    )
    assert beside > 0.8 * alone


def test_a_kernel_of_zeros_changes_no_model():
    X, y = noisy_problem(0, 100)
    (K,) = gaussian_grams(X, X, [1])
    model = MKL01Classifier("precomputed", solver="admm", rank=20).fit([K, 0 * K], y)
    assert model.machine_.active.tolist() == [0]
    assert model.score([K, 0 * K], y) > 0.8
