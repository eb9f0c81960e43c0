"""The spatial median and the weighted quantile, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

from mkl01.solvers.central import spatial_median, weighted_quantile


def median_of(X, weights):
    def squared_distances_to(shares):
        return np.square(X - shares @ X).sum(axis=1)

    return spatial_median(weights, squared_distances_to, np.square(X).sum(axis=1).max()) @ X


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_the_median_has_the_least_total_distance(unit):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 4))
    X[:5] += 1000
    weights = rng.uniform(0.5, 5, 100)
    best = minimize(lambda point: weights @ np.linalg.norm(X - point, axis=1), np.zeros(4)).x
    assert median_of(unit * X, weights) / unit == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("scale", [1e-200, 1000, 1e200])
def test_the_scale_of_the_weights_does_not_move_the_median(scale):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 2))
    weights = rng.uniform(0.5, 5, 30)
    assert median_of(X, scale * weights) == pytest.approx(median_of(X, weights), abs=1e-12)


@pytest.mark.parametrize("value", [0.0, 3.0])
def test_the_median_of_equal_rows_is_that_row(value):
    assert median_of(np.full((4, 2), value), np.ones(4)) == pytest.approx([value, value])


@pytest.mark.parametrize("share", [0.5, 0.7, 0.75])
def test_the_quantile_is_numpy_s_of_the_repeated_values(share):
    rng = np.random.default_rng(0)
    values = rng.normal(size=30)
    counts = rng.integers(1, 6, 30)
    expected = np.quantile(values.repeat(counts), share, method="inverted_cdf")
    assert weighted_quantile(values, counts.astype(float), share) == expected
