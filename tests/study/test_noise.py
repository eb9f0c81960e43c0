"""The kinds of noise, and what a study records about the rows that they spoil."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_score, recall_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mkl01.models.preprocessing import Column
from mkl01_study.data.builtin import load_builtin
from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.noise import KINDS, OUTLIER_KINDS, Condition, conditions, spoil
from tests.study.repeats import ONE_KERNEL, gram_stack, repeat_of


def mixed_table(n_classes=3):
    """Two numeric columns with gaps, a category that follows the class, and two useless columns."""
    rng = np.random.default_rng(0)
    codes = np.arange(300) % n_classes
    numbers = (rng.normal(size=(300, 2)) + codes[:, None]) * [1, 1000] + [0, 5000]
    numbers[rng.random((300, 2)) < 0.1] = np.nan
    values = np.column_stack([numbers, codes, np.full(300, 7.0), np.full(300, np.nan)])
    categories = ("x", "y", "z", "never seen")
    columns = (Column("a"), Column("b"), Column("c", categories), Column("same"), Column("empty"))
    return Dataset(values, columns, codes, tuple("pqr"[:n_classes]), np.arange(300) + 1)


def changed_rows(before, after):
    same_values = np.isclose(before.values, after.values, equal_nan=True).all(axis=1)
    return np.flatnonzero(~same_values | (before.codes != after.codes))


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_changes_just_its_share_and_a_larger_share_only_adds_rows(kind):
    data = mixed_table()
    fewer = spoil(data, Condition(kind, 0.05), 0, 0)
    more = spoil(data, Condition(kind, 0.1), 0, 0)
    assert (fewer.rows.size, more.rows.size) == (15, 30)
    np.testing.assert_array_equal(changed_rows(data, more.train), np.sort(more.rows))
    assert set(changed_rows(fewer.train, more.train)) == set(more.rows) - set(fewer.rows)
    assert changed_rows(data, mixed_table()).size == 0  # the original is left as it was
    for seed, repeat in [(1, 0), (0, 1)]:
        assert set(spoil(data, Condition(kind, 0.1), seed, repeat).rows) != set(more.rows)


def test_the_cluster_lies_beyond_one_class_with_the_label_of_the_other():
    data = load_builtin("pima")
    train, rows = spoil(data, Condition("cluster", 0.1), 0, 0)
    (label,) = set(train.codes[rows])
    scaler = StandardScaler().fit(data.values)
    clean = scaler.transform(data.values)
    cloud = scaler.transform(train.values[rows])
    start = clean[data.codes != label].mean(axis=0)
    line = start - clean[data.codes == label].mean(axis=0)
    expected = start + 3 * np.sqrt(8) * line / np.linalg.norm(line)
    np.testing.assert_allclose(cloud.mean(axis=0), expected, atol=0.04)
    np.testing.assert_allclose(cloud.std(axis=0), 0.1, atol=0.03)


@pytest.mark.parametrize("numeric", [True, False])
def test_the_cluster_takes_a_category_of_the_class_that_it_lies_beyond(numeric):
    data = mixed_table(n_classes=2)
    if not numeric:
        data = replace(data, values=data.values[:, 2:], columns=data.columns[2:])
    train, rows = spoil(data, Condition("cluster", 0.1), 0, 0)
    np.testing.assert_array_equal(train.values[rows, -3], 1 - train.codes[rows])
    np.testing.assert_array_equal(train.values[:, -2:], data.values[:, -2:])


def test_scattered_rows_keep_their_labels_and_spread_ten_times_as_widely():
    data = mixed_table()
    train, rows = spoil(data, Condition("scatter", 0.4), 0, 0)
    np.testing.assert_array_equal(train.codes, data.codes)
    spread = train.values[rows, :2].std(axis=0) / np.nanstd(data.values[:, :2], axis=0)
    np.testing.assert_allclose(spread, 10, rtol=0.2)
    assert set(train.values[rows, 2]) == {0, 1, 2}
    assert np.mean(train.values[rows, 2] == data.codes[rows]) < 0.5


def test_one_sided_flips_leave_the_largest_class_only_and_at_most_half_of_it():
    data = load_builtin("wine")  # 59, 71 and 48 rows
    for share, count in [(0.1, 18), (0.4, 35)]:
        train, rows = spoil(data, Condition("one_sided", share), 0, 0)
        assert data.codes[rows].tolist() == [1] * count
        assert set(train.codes[rows]) == {0, 2}


def test_a_data_set_s_outliers_replace_the_study_s():
    plain = {"name": "a"}
    special = {"name": "b", "outliers": {"cluster": [0.2, 0.1]}}
    config = {"label_noise": [0], "outliers": {"scatter": [0.1]}, "datasets": [plain, special]}
    assert conditions(config, plain) == [("flip", 0), ("scatter", 0.1)]
    assert conditions(config, special) == [("flip", 0), ("cluster", 0.1), ("cluster", 0.2)]
    assert conditions(config) == [*conditions(config, special), ("scatter", 0.1)]


@pytest.mark.parametrize("kind", OUTLIER_KINDS)
def test_test_rows_do_not_shape_the_outliers_and_every_method_gets_the_same(kind):
    data = replace(mixed_table(), subjects=np.arange(300) // 4)
    condition = Condition(kind, 0.1)
    first = repeat_of(data, "logistic").rows(condition)
    values = data.values.copy()
    values[first.test_rows] = [1e9, -1e9, 3, 0, 0]
    second = repeat_of(replace(data, values=values), "svc", svc={"max_rows": 100}).rows(condition)
    in_sample = np.isin(first.train_rows, second.train_rows)
    assert 90 < in_sample.sum() <= 100
    np.testing.assert_array_equal(second.train.values, first.train.values[in_sample])
    np.testing.assert_array_equal(second.train.codes, first.train.codes[in_sample])
    found = changed_rows(data.take(second.train_rows), second.train)
    assert found.size > 0
    np.testing.assert_array_equal(np.flatnonzero(second.is_spoiled), found)


def test_a_run_under_outliers_is_that_of_an_sklearn_pipeline_on_the_spoiled_rows():
    data = load_builtin("pima")
    repeat = repeat_of(data, "logistic", label_noise=[0], outliers={"cluster": [0.1]})
    result = repeat.evaluate()
    clean, run = result["runs"]
    assert (clean["noise_kind"], clean["n_spoiled"], clean["outlier_recall"]) == ("flip", 0, None)
    assert (run["noise_kind"], run["label_noise"], run["n_spoiled"]) == ("cluster", 0.1, 54)

    train, rows = spoil(data.take(repeat.train_rows), Condition("cluster", 0.1), 0, 0)
    C = result["cells"][run["cell"]]["parameters"]["C"]
    model = make_pipeline(StandardScaler(), LogisticRegression(C=C)).fit(train.values, train.codes)
    test = data.take(repeat.test_rows)
    assert run["accuracy"] == pytest.approx(model.score(test.values, test.codes))
    assert run["accuracy"] < clean["accuracy"] - 0.05
    is_spoiled = np.isin(np.arange(len(train.codes)), rows)
    contradicted = model.predict(train.values) != train.codes
    assert run["n_flagged"] == contradicted.sum()
    assert run["outlier_precision"] == pytest.approx(precision_score(is_spoiled, contradicted))
    assert run["outlier_recall"] == pytest.approx(recall_score(is_spoiled, contradicted))


def test_rows_that_a_method_gives_up_count_as_found(monkeypatch):
    repeat = repeat_of(load_builtin("heart"), "logistic", label_noise=[0.2])
    (before,) = repeat.evaluate()["runs"]
    spoiled = np.flatnonzero(repeat.rows(Condition("flip", 0.2)).is_spoiled)
    fit = Fitter.fit

    def giving_up(self, cell):
        return replace(fit(self, cell), details=lambda: {"given_up": spoiled})

    monkeypatch.setattr(Fitter, "fit", giving_up)
    (after,) = repeat.evaluate()["runs"]
    assert 0 < before["outlier_recall"] < after["outlier_recall"] == 1
    n_found = round(before["outlier_recall"] * 38)
    assert after["n_flagged"] == before["n_flagged"] + 38 - n_found
    assert after["outlier_precision"] == 38 / after["n_flagged"]


def test_a_gram_stack_takes_wrong_labels_as_its_features_would():
    data = load_builtin("planar")
    settings = {
        "label_noise": [0],
        "outliers": {"one_sided": [0.1]},
        "svc": {"max_rows": 80},
        "spec": {"standardise": False},
    }
    _, expected = repeat_of(data, "svc", banks=[ONE_KERNEL], **settings).evaluate()["runs"]
    _, run = repeat_of(gram_stack(data), "svc", **settings).evaluate()["runs"]
    assert run["n_spoiled"] > 0
    for measure in ("n_train", "n_spoiled", "accuracy", "outlier_precision", "outlier_recall"):
        assert run[measure] == expected[measure]


@pytest.mark.parametrize("kind", ["cluster", "scatter"])
def test_a_gram_stack_refuses_the_kinds_that_move_rows(kind):
    with pytest.raises(StudyError, match=f"Gram matrices.*'{kind}' need feature columns"):
        repeat_of(gram_stack(load_builtin("planar")), "svc", outliers={kind: [0.1]})
