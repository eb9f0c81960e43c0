"""The stratified sampler."""

import numpy as np
import pytest

from mkl01.sampling import rows_stood_for, stratified_sample

CODES = np.random.default_rng(0).permutation(np.repeat([0, 1, 2, 3], [700, 290, 8, 2]))


def sample(size, per_class, seed=0):
    return stratified_sample(CODES, size, per_class, np.random.default_rng(seed))


def test_each_class_gives_its_first_rows_before_any_gives_more():
    assert np.bincount(CODES[sample(11, 3)]).tolist() == [3, 3, 3, 2]
    assert np.bincount(CODES[sample(100, 3)]).tolist() == [67, 28, 3, 2]


@pytest.mark.parametrize("seed", range(3))
def test_samples_keep_the_proportions_and_hold_the_smaller_ones(seed):
    small, large = sample(100, 0, seed), sample(500, 0, seed)
    assert np.bincount(CODES[large]).tolist() == [350, 145, 4, 1]
    assert np.isin(small, large).all()


def test_a_sample_stands_for_all_rows_of_each_class():
    rows = sample(100, 3)
    totals = np.bincount(CODES[rows], rows_stood_for(CODES, rows))
    np.testing.assert_allclose(totals, np.bincount(CODES))
