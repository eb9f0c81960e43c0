"""Duplicates and near twins stay on one side of every split, where that matters."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import nan_euclidean_distances
from sklearn.neighbors import NearestNeighbors

from mkl01_study.data.checks import twins
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.subjects import connected
from mkl01_study.errors import StudyError
from tests.oracles import gaussian_grams, noisy_problem
from tests.study.commands import load, noted, say, score

SAMPLE = np.arange(120) // 3


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scans(samples=SAMPLE, noise=0.1, n_columns=20, gaps=0.0, **columns):
    """Write t.csv, with a row for each scan of these samples, whose labels are random."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(samples.max() + 1, n_columns))[samples]
    X += noise * rng.normal(size=X.shape)
    X[:, 0] *= 1000  # no column may count for more by its unit
    X[rng.random(X.shape) < gaps] = np.nan
    y = rng.permutation(samples.max() + 1)[samples] % 2
    table = pd.DataFrame(X).add_prefix("m").assign(y=y).assign(**columns)
    table.to_csv("t.csv", index=False)
    return table


def loaded(X, y, **entry):
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv("t.csv", index=False)
    return load("t.csv", **entry)


def share_whole(samples, data):
    """The share of the samples whose rows are all in one group."""
    return (pd.Series(data.subjects).groupby(samples).nunique() == 1).mean()


@pytest.mark.parametrize(("noise", "what"), [(0.1, "near twins"), (0, "duplicates")])
def test_random_labels_score_by_chance_unless_the_user_asks_for_random_splits(noise, what):
    scans(np.arange(300) // 3, noise)
    said = say("fit t.csv --target y --method svc")
    assert f"The splits keep {what} (300 rows) on one side; --split random" in said
    assert score(said) < 65
    said = say("fit t.csv --target y --method svc --split random")
    assert "follow the options alone; nothing else was looked for" in said
    assert score(said) > 90


@pytest.mark.parametrize(
    ("samples", "how"),
    [
        (np.r_[np.arange(60) // 2, 30:570], {}),  # a tenth of the rows
        (np.arange(300) // 3, {"gaps": 0.3}),
        (np.arange(300) // 5, {"noise": 0.45}),
        (np.arange(150) // 3, {"noise": 1.2, "n_columns": 400}),
        (np.arange(400) // 2, {"noise": 0.001, "n_columns": 2}),
        (np.arange(400) // 20, {}),
        (np.arange(24) // 2, {}),
    ],
    ids=["few", "gaps", "loose", "wide", "planar", "large sets", "few rows"],
)
def test_twins_of_many_kinds_are_kept_together_and_little_else(samples, how):
    scans(samples, **how)
    data = load("t.csv")
    assert share_whole(samples, data) > 0.95
    assert data.describe()["n_subjects"] > 0.7 * (samples.max() + 1)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_copies_of_a_rare_class_are_found_though_accuracy_hides_them(noise, monkeypatch):
    monkeypatch.setattr(twins, "_SAMPLED_DISTANCES", 0)  # as in a long table
    samples = np.r_[np.arange(30) // 2, 15:3985]
    scans(samples, noise, y=samples < 15)
    assert np.array_equal(*load("t.csv").subjects[:30].reshape(-1, 2).T)


def test_twins_that_lift_no_score_leave_the_splits_alone():
    table = scans()
    for labels in (np.arange(120) % 2, None):  # twins that disagree, and classes far apart
        if labels is None:
            labels = table["y"]
            table.iloc[:, 1:20] += 5 * labels.to_numpy()[:, None]
        table.assign(y=labels).to_csv("t.csv", index=False)
        assert load("t.csv").subjects is None
    for noise in (0, 0.1):  # under a point
        scans(np.r_[0:5, 0:995], noise)
        assert load("t.csv").subjects is None


@pytest.mark.parametrize("seed", range(12))
def test_rows_without_twins_are_split_at_random(seed):
    rng = np.random.default_rng(seed)
    X = rng.lognormal(size=(rng.choice([12, 40, 300]), rng.choice([1, 2, 5, 30])))
    data = loaded(X, X[:, 0] + rng.normal(size=len(X)) * (seed % 3) > 1, drop_rare_classes=True)
    assert (data.subjects, data.notes) == (None, ())


def test_neighbours_on_a_grid_and_a_class_that_stands_apart_are_no_twins():
    grid = np.indices((3, 4, 5, 6)).reshape(4, -1).T
    assert loaded(grid, grid.sum(axis=1) // 2 % 2).subjects is None
    X = np.random.default_rng(0).normal(size=(300, 10))
    X[:12] = 8 + X[:12] / 100
    assert loaded(X, np.arange(300) < 12).subjects is None


def test_duplicates_that_few_values_explain_stay_apart_and_copies_do_not():
    rng = np.random.default_rng(0)

    def is_grouped(X):
        return "duplicates" in noted(loaded(X * 1, X[:, :3].sum(axis=1) % 2))

    levels = rng.integers(0, 3, (400, 5))
    assert not is_grouped(levels)
    assert not is_grouped(np.eye(3, dtype=int)[levels].reshape(400, -1)[:, 1:])
    assert not is_grouped(rng.integers(0, 2, (20, 30))[rng.integers(0, 20, 400)])  # a few cases
    answers = rng.integers(0, 2, (200, 30))
    assert is_grouped(answers[np.r_[:200, :20]])
    assert is_grouped(np.tile(rng.integers(0, 2, (200, 8)), (2, 1)))  # listed twice


def test_a_very_common_row_is_no_set_of_copies():
    table = scans(np.r_[0:20, 0:160], noise=0)
    table.iloc[100:, :20] = 0
    table.to_csv("t.csv", index=False)
    subjects = load("t.csv").subjects
    assert (subjects[:20] == subjects[20:40]).all()
    assert np.unique(subjects[100:]).size == 80


def test_a_serial_number_does_not_hide_duplicates():
    serials = np.random.default_rng(0).choice(np.arange(100_000, 999_999), 120, replace=False)
    scans(noise=0, n_columns=2, tube=serials)
    assert "keep duplicates (120 rows)" in noted(load("t.csv"))


def test_twins_that_no_split_can_part_change_nothing():
    scans(tube=SAMPLE)
    assert "twins" not in noted(load("t.csv", group="tube"))
    assert load("t.csv", order_by="tube").subjects is None
    scans(when=np.random.default_rng(0).permutation(120))
    assert load("t.csv", order_by="when").subjects is not None


def test_twins_that_join_all_sites_are_refused_with_the_cause():
    scans(site=np.arange(120) % 3)
    with pytest.raises(StudyError, match=r"in one group.*near twins.*--split random"):
        load("t.csv", group="site")
    assert load("t.csv", group="site", split="random").describe()["n_subjects"] == 3


def test_a_class_with_enough_rows_is_not_refused_for_having_few_sets():
    samples = np.r_[np.arange(9) // 3, 3:100]
    scans(samples, noise=0, y=samples < 3)
    assert "Wrote the model" in say("fit t.csv --target y --method svc --balanced")
    scans(samples, noise=0, y=(samples < 3) + 2 * (samples > 97))
    assert "Dropped the classes with fewer than 3 rows" in noted(
        load("t.csv", drop_rare_classes=True)
    )


def test_asked_for_the_sets_are_the_samples_whatever_their_sizes_and_labels():
    samples = np.arange(40).repeat(np.arange(40) % 5 + 1)
    table = scans(samples, y=np.arange(120) % 2)
    table.loc[2] = table.loc[1]  # these are a sample of two equal rows
    table.to_csv("t.csv", index=False)
    data = load("t.csv", group_replicates=True, split="random")
    assert adjusted_rand_score(data.subjects, samples) == 1
    data = load("t.csv", group_duplicates=True, split="random")
    assert data.describe()["n_subjects"] == 119


def test_groups_that_share_twins_become_one_and_keep_their_names():
    site = np.repeat(list("ABCD"), 30)
    site[0] = "B"
    scans(site=site)
    load("t.csv", group="site", group_replicates=True).save("data.npz")
    data = Dataset.load("data.npz")
    assert [data.subject_names[k] for k in data.subjects[::30]] == ["A + B", "A + B", "C", "D"]


def test_the_nearest_rows_are_sklearn_s(monkeypatch):
    monkeypatch.setattr(twins, "_BLOCK_ROWS", 30)
    X = np.random.default_rng(0).normal(size=(200, 5))
    distances, neighbours = NearestNeighbors(n_neighbors=7).fit(X).kneighbors()
    rows = np.arange(199, 0, -3)
    found, found_distances = twins._nearest(X, rows, 7)
    np.testing.assert_array_equal(found, neighbours[rows])
    np.testing.assert_allclose(found_distances, distances[rows])


def test_distances_with_gaps_are_sklearn_s_drawn_a_little_towards_the_usual_one():
    rng = np.random.default_rng(0)
    X = np.where(rng.random((30, 12)) < 0.2, np.nan, rng.normal(size=(30, 12)))
    n_shared = 1.0 * ~np.isnan(X) @ ~np.isnan(X).T
    pull = (1 - n_shared / 12) / 2
    usual = 2 * 12
    expected = (n_shared * nan_euclidean_distances(X, squared=True) + pull * usual) / (
        n_shared + pull
    )
    np.testing.assert_allclose(twins._squared_distances(X, X), expected, atol=1e-9)


def test_a_long_table_is_searched_in_parts_and_loses_next_to_no_twin():
    rng = np.random.default_rng(0)
    samples = rng.permutation(12_000) // 2
    X = rng.normal(size=(6000, 20))[samples] + 0.1 * rng.normal(size=(12_000, 20))
    sets = connected(*twins.all_twins(X, samples % 2, are_common=True), 12_000)
    assert adjusted_rand_score(sets, samples) > 0.99


def test_gram_matrices_are_grouped_by_their_duplicates_and_not_by_twins():
    X, y = noisy_problem(0)
    X, y = np.tile(X, (2, 1)), np.tile(y, 2)
    np.savez("grams.npz", K=gaussian_grams(X, X, [1, 2]), y=y)
    assert "needs features" in say("fit grams.npz --group-replicates", code=1)
    assert f"keep duplicates ({len(y)} rows)" in say("fit grams.npz --method svc")


def test_built_in_sets_keep_their_random_splits():
    assert load(builtin="spambase", target=None).subjects is None


@pytest.mark.parametrize("gapped", [0, 1])
def test_distances_skip_the_gaps_of_either_side(gapped):
    sides = np.random.default_rng(0).normal(size=(2, 6, 50))
    sides[gapped, :, 0] = np.nan
    expected = nan_euclidean_distances(*sides, squared=True)
    np.testing.assert_allclose(twins._squared_distances(*sides), expected, rtol=0.01)
