"""Ranks in place of standardised values."""

import numpy as np
import pytest
from scipy.stats import rankdata

import mkl01
from mkl01.models.preprocessing import Preprocessor
from mkl01.models.ranking import N_KNOTS, Ranking
from tests.random_models import COLUMNS, random_model, random_rows


def ranked(training, new):
    result = np.array(new, float)
    Ranking.fit(training, np.arange(training.shape[1])).apply(result)
    return result


def test_columns_with_few_values_get_their_exact_ranks():
    rng = np.random.default_rng(0)
    X = rng.integers(0, rng.integers(1, N_KNOTS + 1, 2000), size=(70, 2000)) ** 3.0
    assert np.allclose(ranked(X, X), (rankdata(X, axis=0) - 0.5) / 70)


@pytest.mark.parametrize("share_of_zeros", [0, 0.5, 0.95])
def test_heavy_tails_and_many_zeros_come_near_their_ranks(share_of_zeros):
    rng = np.random.default_rng(0)
    X = rng.lognormal(sigma=3, size=(2000, 3)) * (rng.random((2000, 3)) >= share_of_zeros)
    errors = np.abs(ranked(X, X) - (rankdata(X, axis=0) - 0.5) / 2000)
    assert errors.max() < (1 - share_of_zeros) / (N_KNOTS - 2)


def test_a_value_beyond_the_training_rows_gets_the_outermost_rank():
    assert ranked(np.arange(10.0)[:, None], [[-1e9], [1e9]]).ravel() == pytest.approx([0.05, 0.95])


def test_inverting_gives_back_the_values():
    X = np.random.default_rng(0).lognormal(size=(50, 3))
    ranking = Ranking.fit(X, np.array([0, 2]))
    changed = X.copy()
    ranking.apply(changed)
    assert np.array_equal(changed[:, 1], X[:, 1])
    ranking.invert(changed)
    assert changed == pytest.approx(X)


def test_ranks_come_after_imputing_and_leave_the_categories_alone():
    rows = random_rows(np.random.default_rng(0), 500)
    standard = Preprocessor.fit(COLUMNS, rows)
    features = standard.with_ranks(rows).transform(rows)
    is_numeric = np.isnan(standard.levels)
    assert np.array_equal(features[:, ~is_numeric], standard.transform(rows)[:, ~is_numeric])
    assert features[:, is_numeric].mean(axis=0) == pytest.approx(0, abs=0.06)
    assert features[:, is_numeric].std(axis=0) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("ranking_knots", lambda knots: -knots, "out of order"),
        ("ranking_features", lambda features: features + 50, "out of range"),
        ("ranking_ranks", lambda ranks: ranks[:, 1:], "shape"),
    ],
)
def test_damaged_ranks_are_refused(name, change, cause, tmp_path):
    mkl01.save(random_model("ranked", 0), tmp_path / "model.npz")
    arrays = dict(np.load(tmp_path / "model.npz"))
    np.savez(tmp_path / "model.npz", **arrays | {name: change(arrays[name])})
    with pytest.raises(ValueError, match=cause):
        mkl01.load(tmp_path / "model.npz")


def test_more_columns_than_a_block_holds_are_all_ranked():
    X = np.random.default_rng(0).normal(size=(3, 60_000))
    assert np.allclose(ranked(X, X), (rankdata(X, axis=0) - 0.5) / 3)


def test_categories_alone_get_no_ranks():
    rows = random_rows(np.random.default_rng(0), 20)[:, [1]]
    assert Preprocessor.fit([COLUMNS[1]], rows).with_ranks(rows).ranking is None


def test_unscaling_gives_back_the_training_values_with_and_without_ranks():
    X = np.random.default_rng(0).lognormal(size=(50, 1))
    standard = Preprocessor.fit(COLUMNS[:1], X)
    for preprocessor in (standard, standard.with_ranks(X)):
        assert preprocessor.unscale(preprocessor.transform(X)) == pytest.approx(X)
