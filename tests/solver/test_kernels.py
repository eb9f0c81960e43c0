import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.metrics import pairwise

from mkl01 import gaussian_bank, laplacian_bank, linear_bank, polynomial_bank
from mkl01.compiled.kernel_values import add_exponentials
from mkl01.kernels.fitted import fit_kernels
from mkl01.kernels.grams import Grams
from mkl01.kernels.medians import median_distance
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.solution import Solution
from mkl01.solvers.training import prepare_training
from tests.oracles import gaussian_grams

X, Z = np.split(np.random.default_rng(0).normal(size=(50, 4)), [30])


@pytest.mark.parametrize(
    ("bank", "expected"),
    [
        (gaussian_bank([0.7]), pairwise.rbf_kernel(Z, X, gamma=1 / (2 * 0.7**2))),
        (laplacian_bank([2]), pairwise.laplacian_kernel(Z, X, gamma=1 / 2)),
        (linear_bank(), Z @ X.T),
        *[(polynomial_bank([p], offset=2), (Z @ X.T + 2) ** p) for p in (1, 2, 3, 5)],
        (
            gaussian_bank([2], relative=True),
            pairwise.rbf_kernel(Z, X, gamma=1 / (8 * np.median(pdist(X)) ** 2)),
        ),
        (
            laplacian_bank([1], relative=True),
            pairwise.laplacian_kernel(Z, X, gamma=1 / np.median(pdist(X, "cityblock"))),
        ),
        (linear_bank(unit_trace=True), Z @ X.T / np.trace(X @ X.T)),
        (linear_bank(features={"pair": [1, 3]}), Z[:, [1, 3]] @ X[:, [1, 3]].T),
    ],
)
def test_values_match_sklearn_with_widths_and_traces_from_training_rows(bank, expected):
    np.testing.assert_allclose(
        fit_kernels(bank, X).stack(Z, X)[0], expected, rtol=1e-10, atol=1e-13
    )


def test_each_feature_gets_its_own_named_kernels():
    kernels = fit_kernels(gaussian_bank([1, 2], features="each"), X, feature_names=list("abcd"))
    assert len(kernels) == 8
    place = kernels.names.index("c: gaussian 2")
    expected = pairwise.rbf_kernel(Z[:, [2]], X[:, [2]], gamma=1 / 8)
    np.testing.assert_allclose(kernels.stack(Z, X)[place], expected)


def test_vectorised_exp_is_accurate_to_rounding():
    x = np.r_[0, np.geomspace(1e-12, 229, 5000), 231, np.inf]
    out = np.zeros(x.size)
    add_exponentials(x, 1.0, 1.0, out)
    np.testing.assert_allclose(out[:-2], np.exp(-x[:-2]), rtol=1e-15)
    assert not out[-2:].any()


@pytest.mark.parametrize("n_features", [3, 20])
def test_rows_on_demand_equal_the_stack_even_when_the_cache_overflows(n_features):
    rng = np.random.default_rng(1)
    points = rng.normal(size=(80, n_features))
    w = rng.normal(size=80)
    w[rng.random(80) < 0.5] = 0
    kernels = fit_kernels(
        gaussian_bank([1, 3]) + laplacian_bank([2]) + polynomial_bank([2]), points
    )
    stack = kernels.stack(points, points)
    d = np.array([0.2, 0, 0.7, 0.1])
    for cache_mb, dense in ((0.004, False), (100, True)):
        grams = Grams.from_features(kernels, points, cache_mb)
        assert grams.is_dense == dense
        np.testing.assert_allclose(grams.product(d, w), np.tensordot(d, stack, 1) @ w)
        np.testing.assert_allclose(grams.matrix(d), np.tensordot(d, stack, 1))
        np.testing.assert_allclose(grams.quadratic_forms(w), stack @ w @ w)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gaussian_bank([0]), "width must be a positive"),
        (lambda: gaussian_bank([]), "at least one"),
        (lambda: polynomial_bank([1.5]), "whole number"),
        (lambda: linear_bank(features="every"), "features must be"),
        (lambda: fit_kernels(linear_bank(features={"g": [9]}), X), "'g' asks for column 9"),
        (lambda: fit_kernels(linear_bank(features={"g": ["age"]}), X), "no column names"),
        (lambda: fit_kernels(polynomial_bank([40]), X * 1e9), "overflows"),
    ],
)
def test_bad_banks_name_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("m", [7, 50, 402, 999])
@pytest.mark.parametrize(("n_columns", "power"), [(1, 2), (5, 2), (5, 1), (70, 2)])
def test_the_median_is_scipy_s_with_ties_and_equal_rows(m, n_columns, power):
    rng = np.random.default_rng(m)
    X = rng.normal(size=(m, n_columns)).round(m % 3)[rng.integers(m, size=m)]
    distances = pdist(X, "euclidean" if power == 2 else "cityblock")
    assert median_distance(X, power) == pytest.approx(np.median(distances[distances > 0]))


@pytest.mark.parametrize("cache_mb", [1000, 1])
@pytest.mark.parametrize("offset", [0, 1e7])
def test_many_columns_give_scipy_s_kernels_far_from_the_origin_too(offset, cache_mb):
    X = np.random.default_rng(0).normal(size=(200, 150))
    X[1, :100] = X[0, :100]
    codes = (X[:, 0] > 0).astype(int)
    X += offset
    groups = {"wide": range(100), "other": range(149, 60, -1), "narrow": [3, 120]}
    bank = gaussian_bank([0.5, 1], relative=True, features=groups)
    training = prepare_training(X, codes, bank, cache_mb=cache_mb * 1.5)
    expected = np.concatenate(
        [
            gaussian_grams(view, view, np.median(pdist(view)[pdist(view) > 0]) * np.array([0.5, 1]))
            for view in (training.X[:, columns] for columns in groups.values())
        ]
    )
    found = np.array([training.grams.matrix(d) for d in np.eye(6)])
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert found[0, training.merged[0], training.merged[1]] == 1
    w = np.sin(np.arange(200.0))
    d = np.full(6, 1 / 6)
    machine = KernelFit(
        training, np.arange(6), 1, [Solution(w, 0.5, d, w, 0, "converged", 1)]
    ).machine
    np.testing.assert_allclose(machine.scores(training.X), expected.mean(0) @ w + 0.5, atol=1e-8)
