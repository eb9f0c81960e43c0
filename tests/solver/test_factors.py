"""Low-rank factors, against the kernels that they stand for."""

import numpy as np
import pytest

from mkl01.kernels import pivoting, ranks
from tests.oracles import gaussian_grams, noisy_problem


def factorise(K, rank, weights=None, dtype=np.float64):
    weights = np.ones(K.shape[1]) if weights is None else weights
    diagonals = np.einsum("lii->li", K)
    return pivoting.factorise(
        lambda *places: K[np.ix_(*places)], diagonals, weights, rank, np.dtype(dtype)
    )


def each_factor(factors):
    G = np.vstack(factors.blocks)
    return [G[:, factors.columns(kernel)] for kernel in range(factors.n_kernels)]


def gaussians(m, widths, n_features=4):
    X, _ = noisy_problem(0, m, n_features)
    return gaussian_grams(X, X, widths)


def test_a_factor_is_the_nystroem_approximation_on_its_pivots(monkeypatch):
    monkeypatch.setattr(pivoting, "BLOCK_ROWS", 64)
    K = gaussians(300, [0.5, 1, 1.5])
    weights = 1.0 + np.arange(300) % 4
    factors = factorise(K, 150, weights)
    assert factors.ranks.tolist() == [150, 150, 150]
    assert len(factors.blocks) == 5
    for k, G in enumerate(each_factor(factors)):
        pivots = factors.pivots[k]
        nystroem = K[k][:, pivots] @ np.linalg.solve(K[k][np.ix_(pivots, pivots)], K[k][pivots])
        np.testing.assert_allclose(G @ G.T, nystroem, atol=1e-8)
        np.testing.assert_allclose(K[k][:, pivots] @ factors.to_pivots[k], G, atol=1e-8)
        missed = np.average(1 - nystroem.diagonal(), weights=weights)
        assert factors.errors[k] == pytest.approx(missed)
    G = np.vstack(factors.blocks)
    np.testing.assert_allclose(factors.cross_products, G.T * weights @ G, atol=1e-8)
    np.testing.assert_allclose(factors.column_sums, weights @ G, atol=1e-8)


def test_kernels_share_their_pivots():
    factors = factorise(gaussians(600, [0.3, 0.5, 1e4]), 200, dtype=np.float32)
    assert np.unique(np.concatenate(factors.pivots[:2])).size == 200


def test_no_kernel_passes_the_rank_while_another_catches_up():
    factors = factorise(gaussians(600, [0.3, 3.5]), 140, dtype=np.float32)
    assert factors.ranks.tolist() == [140, 140]


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-4), (np.float64, 1e-10)])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_kernel_of_low_rank_gets_that_rank_at_any_scale(dtype, tolerance, scale):
    X, _ = noisy_problem(0, 400, n_features=7)
    X[5] = 0
    K = scale * np.array([X @ X.T, np.zeros((400, 400)), np.ones((400, 400))])
    factors = factorise(K, 300, dtype=dtype)
    assert [pivots.size for pivots in factors.pivots] == [7, 0, 1]
    assert factors.errors.max() < tolerance
    for gram, G in zip(K, each_factor(factors), strict=True):
        np.testing.assert_allclose(G @ G.T, gram, atol=tolerance * scale)


def test_pivots_go_where_the_factor_is_poor_and_the_rows_are_heavy():
    # Rows 0 to 9 are far from all others, and the first five of them hardly count.
    X = np.r_[100.0 * np.arange(1, 11), np.linspace(0, 150, 1990)][:, None]
    X[:10] += 1000
    weights = np.r_[np.full(5, 1e-30), np.ones(1995)]
    factors = factorise(gaussian_grams(X, X, [1]), 260, weights)
    assert set(range(5, 10)) <= set(factors.pivots[0])
    assert not set(range(5)) & set(factors.pivots[0])


def test_auto_takes_the_rank_that_each_kernel_needs():
    factors = factorise(gaussians(1600, [0.05, 1.7, 10]), "auto", dtype=np.float32)
    narrow, middle, wide = factors.ranks
    assert wide < 128 < middle < narrow == 400  # ten times the root of the rows
    assert factors.errors[0] > 0.5
    assert factors.errors[1:].max() <= ranks.AUTO_ERROR


def test_auto_limits_the_columns_of_all_kernels_together():
    factors = factorise(gaussians(400, np.linspace(0.05, 0.1, 10)), "auto")
    assert factors.ranks.tolist() == [120] * 10
    factors = factorise(gaussians(400, np.linspace(0.05, 0.1, 8)), "auto")
    assert factors.ranks.tolist() == [150] * 8
    assert ranks.most_pivots("auto", 10**6, 1) == (1000, 1000)
    assert ranks.most_pivots("auto", 10**6, 200) == (1000, 200 * 16)


@pytest.mark.parametrize(
    ("rank", "n_rows", "expected"),
    [(None, 10**6, True), ("auto", 300, True), ("auto", 301, False), (9, 9, True), (9, 10, False)],
)
def test_when_kernels_stay_exact(rank, n_rows, expected):
    assert ranks.is_exact(rank, n_rows) == expected
