"""The warning on near twins, and keeping them together."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

from mkl01_study.data.builtin import BUILTIN, GENERATORS, load_builtin
from mkl01_study.data.checks import twins
from mkl01_study.data.checks.replicates import check_replicates
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.subjects import connected
from tests.oracles import gaussian_grams, noisy_problem
from tests.study.commands import load, noted, say, score

SAMPLE = np.arange(120) // 3


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scans(samples=SAMPLE, noise=0.1, **columns):
    """Write t.csv, with a row for each scan of these samples, whose labels are random."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(samples.max() + 1, 20))[samples]
    X += noise * rng.normal(size=X.shape)
    X[:, 0] *= 1000  # no column may count for more by its unit
    y = rng.permutation(samples.max() + 1)[samples] % 2
    table = pd.DataFrame(X).add_prefix("m").assign(y=y).assign(**columns)
    table.to_csv("t.csv", index=False)
    return table


def test_random_labels_score_perfectly_with_a_warning_and_by_chance_with_the_option():
    scans()
    said = say("fit t.csv --target y --method svc")
    assert "Warning: About 100 % of the rows have a near twin" in said
    assert "--group-replicates" in said
    assert score(said) > 95
    said = say("fit t.csv --target y --method svc --group-replicates")
    assert "120 rows equal another or are its near twin. They form 40 sets" in said
    assert "Warning" not in said
    assert score(said) < 70


def test_the_lines_that_the_warning_names_are_twins():
    table = scans()
    pd.concat([table[:1], table]).to_csv("t.csv", index=False)  # an equal row shifts the others
    (warning,) = load("t.csv").warnings
    first, _, second = warning.split("such as lines ")[1].split(".")[0].split()
    assert first != second
    assert SAMPLE[int(first) - 3] == SAMPLE[int(second) - 3]


@pytest.mark.parametrize(
    ("column", "hint"),
    [
        ([f"P{k}" for k in SAMPLE], "So does --group tube"),
        (7.5 * SAMPLE, "So does --group tube"),  # it is a feature
        ([f"P{k // 3}_rep{k % 3}" for k in range(120)], "Their names in 'tube' begin alike"),
        ([f"P{k // 3}{'abc'[k % 3]}" for k in range(120)], "Their names in 'tube' begin alike"),
        ([f"scan_{k}" for k in range(120)], None),
        ([f"P{k % 40}" for k in range(120)], None),
        ([f"batch{k // 10}" for k in SAMPLE], None),
    ],
)
def test_a_column_is_named_only_if_it_identifies_the_twins(column, hint):
    scans(tube=column)
    (warning,) = load("t.csv").warnings
    assert hint in warning if hint else warning.endswith("keeps them together.")


def test_twins_that_no_split_can_part_get_no_warning():
    scans(tube=SAMPLE, site=np.arange(120) % 3)
    assert not load("t.csv", group="tube").warnings
    assert not load("t.csv", order_by="tube").warnings
    assert load("t.csv", group="site").warnings


def test_the_warning_needs_many_near_twins_with_one_label():
    scans(np.r_[SAMPLE[:60], 20:80])
    assert "About 50 %" in noted(load("t.csv"))
    for arguments in (
        {"samples": np.r_[SAMPLE[:30], 10:100]},
        {"noise": 1},
        {"samples": np.arange(120) // 2, "y": np.arange(120) % 2},
        {"samples": np.arange(40) // 20},  # each class is a tight cloud
    ):
        scans(**arguments)
        assert not load("t.csv").warnings


@pytest.mark.parametrize("name", [*BUILTIN, *GENERATORS])
def test_no_bundled_set_gets_the_warning(name):
    assert not check_replicates(load_builtin(name), None).warnings


def test_wide_gaps_in_one_dimension_are_chance():
    x = np.random.default_rng(0).random(300)
    pd.DataFrame({"x": x, "y": x > 0.5}).to_csv("t.csv", index=False)
    assert not load("t.csv").warnings


def test_the_sets_are_the_samples_whatever_their_sizes_and_labels():
    samples = np.arange(40).repeat(np.arange(40) % 5 + 1)
    table = scans(samples, y=np.arange(120) % 2)
    table.loc[2] = table.loc[1]  # these are a sample of two equal rows
    table.to_csv("t.csv", index=False)
    assert adjusted_rand_score(load("t.csv", group_replicates=True).subjects, samples) == 1


def test_groups_that_share_twins_become_one_and_keep_their_names():
    site = np.repeat(list("ABCD"), 30)
    site[0] = "B"
    scans(site=site)
    load("t.csv", group="site", group_replicates=True).save("data.npz")
    data = Dataset.load("data.npz")
    assert [data.subject_names[k] for k in data.subjects[::30]] == ["A + B", "A + B", "C", "D"]


def test_the_nearest_rows_are_sklearn_s(monkeypatch):
    monkeypatch.setattr(twins, "_BLOCK_CELLS", 1000)
    X = np.random.default_rng(0).normal(size=(200, 5))
    distances, neighbours = NearestNeighbors(n_neighbors=7).fit(X).kneighbors()
    rows = np.arange(199, 0, -3)
    found, found_distances = twins._nearest(X, rows, 7)
    np.testing.assert_array_equal(found, neighbours[rows])
    np.testing.assert_allclose(found_distances, distances[rows])


def test_a_long_table_is_searched_in_parts_and_loses_next_to_no_twin():
    rng = np.random.default_rng(0)
    samples = rng.permutation(12_000) // 2
    X = rng.normal(size=(6000, 20))[samples] + 0.1 * rng.normal(size=(12_000, 20))
    sets = connected(*twins.all_twins(X, samples % 2), 12_000)
    assert adjusted_rand_score(sets, samples) > 0.99


def test_gram_matrices_cannot_be_grouped_by_their_twins():
    X, y = noisy_problem(0)
    np.savez("grams.npz", K=gaussian_grams(X, X, [1, 2]), y=y)
    assert "needs features" in say("fit grams.npz --group-replicates", code=1)
    assert "Wrote the model" in say("fit grams.npz --method svc")


def test_a_few_rows_for_each_class_are_too_few_to_judge():
    scans(np.arange(14) // 2)
    assert not load("t.csv").warnings


def test_twins_in_two_dimensions_need_a_far_wider_gap():
    rng = np.random.default_rng(0)
    X = rng.random((300, 2)).repeat(2, axis=0)
    codes = rng.integers(0, 2, 300).repeat(2)
    shares = [
        twins.sample_of_twins(X + noise * rng.normal(size=X.shape), codes).rows.size / 600
        for noise in (1e-4, 5e-3)
    ]
    assert shares[0] > 0.9
    assert shares[1] < 0.2


def test_the_decimals_of_a_dropped_measurement_are_not_taken_for_a_suffix():
    scans(weight=SAMPLE + np.resize([0.125, 0.25, 0.5], 120))
    (warning,) = load("t.csv", drop=["weight"]).warnings
    assert warning.endswith("keeps them together.")
