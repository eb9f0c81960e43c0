"""Splits in time and by a few groups, and the design that planning derives from them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mkl01.models.preprocessing import Column
from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError
from mkl01_study.fitting.design import design_of, how_folded, n_tuning_folds, notes_on_splits
from mkl01_study.fitting.draws import fold_numbers
from mkl01_study.fitting.evaluation import Repeat
from mkl01_study.fitting.periods import last_periods
from mkl01_study.fitting.splits import outer_split, survey, tuning_folds, validation_split
from mkl01_study.methods import METHODS
from mkl01_study.planning.config import resolve_config
from mkl01_study.planning.minutes import fit_into_minutes
from mkl01_study.planning.plan import Plan, plan_datasets
from tests.study.commands import load, say
from tests.study.repeats import tasks_of


def made(n_rows, codes=None, **fields):
    codes = np.arange(n_rows) % 2 if codes is None else codes
    values = np.random.default_rng(0).normal(size=(n_rows, 2)) + codes[:, None]
    classes = tuple(map(str, range(codes.max() + 1)))
    origin = {"order_by": "when"} if "times" in fields else {}
    columns = (Column("a"), Column("b"))
    return Dataset(values, columns, codes, classes, np.arange(n_rows) + 2, origin=origin, **fields)


def grouped(n_groups):
    return made(10 * n_groups, subjects=np.arange(10 * n_groups) // 10)


def planned(data, test_fraction=0.3, **config):
    """The design, its notes in one text, and its splits."""
    config = resolve_config({"repeats": 10, "test_fraction": test_fraction} | config)
    description = data.describe() | {"survey": survey(data, test_fraction, 0)}
    design = design_of(config, {}, description)
    splits = [
        outer_split(data, test_fraction, 0, repeat, design.kind == "groups")
        for repeat in range(design.n_repeats)
    ]
    return design, " ".join(notes_on_splits(config, {}, description)), splits


def held_out_groups(data, splits):
    return [np.unique(data.subjects[test]).tolist() for _, test in splits]


def test_without_ties_the_periods_and_the_folds_are_sklearn_s_in_the_order_of_time():
    times = np.random.default_rng(0).permutation(200).astype(float)
    data = made(200, times=times)
    design, notes, splits = planned(data, 0.1)
    assert design.held_out == ["180 to 199", "160 to 179", "140 to 159", "120 to 139", "100 to 119"]
    assert "these periods: 100 to 119; 120 to 139;" in notes
    for ours, theirs in (
        (reversed(splits), TimeSeriesSplit(5, test_size=20)),
        (tuning_folds(data, 4, 0, 0).values(), TimeSeriesSplit(4)),
    ):
        for split, expected in zip(ours, theirs.split(times), strict=True):
            assert [sorted(times[rows]) for rows in split] == [list(rows) for rows in expected]


@pytest.mark.parametrize(
    ("test_fraction", "repeats", "names"),
    [
        (0.1, 2, ["90 to 99", "80 to 89"]),
        (0.25, 10, ["75 to 99", "50 to 74"]),
        (0.3, 10, ["70 to 99"]),
        (0.6, 10, ["40 to 99"]),
    ],
)
def test_the_test_fraction_is_a_period_s_length(test_fraction, repeats, names):
    design, _, _ = planned(made(100, times=np.arange(100.0)), test_fraction, repeats=repeats)
    assert (design.held_out, design.n_repeats) == (names, len(names))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("n_subjects", [None, 4, 60])
def test_no_split_looks_ahead_or_parts_a_time_or_a_subject(n_subjects, seed):
    rng = np.random.default_rng(seed)
    times = rng.geometric(0.2, 400).astype(float)
    subjects = None if n_subjects is None else rng.integers(n_subjects, size=400)
    data = made(400, times=times, subjects=subjects)

    def check(rows, earlier, later):
        assert rows.times[earlier].max() < rows.times[later].min()
        if subjects is not None:
            assert not set(rows.subjects[earlier]) & set(rows.subjects[later])

    _, notes, splits = planned(data, 0.1)
    assert ("is left out of its test rows" in notes) == (subjects is not None)
    assert len(splits) >= 4
    tested = np.concatenate([times[test] for _, test in splits])
    assert sum(np.unique(times[test]).size for _, test in splits) == np.unique(tested).size
    for repeat, (train_rows, test_rows) in enumerate(splits):
        check(data, train_rows, test_rows)
        train = data.take(train_rows)
        for fold in tuning_folds(train, 5, 0, repeat).values():
            check(train, *fold)
        fitted, held_out = validation_split(train, 20, 5, 0, repeat)
        check(train, fitted, held_out)
        assert max(fitted.size, held_out.size) <= 20


def test_the_validation_split_in_time_is_the_last_fold():
    data = made(120, times=np.arange(120.0))
    fitted, held_out = validation_split(data, 50, 5, 0, 0)
    assert (fitted.size, held_out.tolist()) == (50, list(range(100, 120)))


def test_subjects_that_go_on_are_shared_out_and_the_others_lose_no_row():
    # Twenty subjects have a row at each time. One leaves early, and one comes late.
    times = np.r_[np.arange(200) // 20, [0, 0], [9, 9]].astype(float)
    subjects = np.r_[np.arange(200) % 20, [20, 20], [21, 21]]
    train, test = outer_split(made(204, times=times, subjects=subjects), 0.1, 0, 0)
    assert (train.size, test.size) == (14 * 9 + 2, 6 + 2)


def test_a_period_or_a_fold_with_one_class_before_it_is_left_out():
    codes = np.arange(100) % 2 * (np.arange(100) >= 50)
    data = made(100, codes, times=np.arange(100.0))
    assert planned(data, 0.1)[0].held_out == ["90 to 99", "80 to 89"]
    assert list(tuning_folds(data, 4, 0, 0)) == [2, 3]

    too_late = replace(data, codes=codes * (np.arange(100) >= 90))
    with pytest.raises(StudyError, match="No period of 'when' can be tested"):
        survey(too_late, 0.1, 0)
    with pytest.raises(StudyError, match="None of the 4 folds of the 100 training rows"):
        tuning_folds(too_late, 4, 0, 0)
    with pytest.raises(StudyError, match="too few different splits"):
        outer_split(data, 0.1, 0, 2)


def test_with_a_fixed_test_set_only_the_tuning_is_in_time():
    data = made(100, times=np.r_[np.arange(80.0), np.full(20, np.inf)], n_test=20)
    design, notes, splits = planned(data, 0.1, repeats=2)
    assert (design.kind, splits[1][1].tolist()) == ("fixed", list(range(80, 100)))
    assert "The test set is used as it is" in notes
    assert survey(data, 0.1, 0) == {}


def test_few_subjects_leave_the_number_of_folds_in_time_alone():
    data = made(100, times=np.arange(100.0), subjects=np.arange(100) % 3)
    assert n_tuning_folds(5, data.describe(), holds_one_out=False) == 5
    assert how_folded("5", data.describe()) == "by 5-fold validation forward in time"
    assert how_folded("5", made(100).describe()) == "by 5-fold cross-validation"


def test_a_few_rows_give_fewer_periods_and_one_time_gives_none():
    assert last_periods(np.arange(3.0), 5) == [(1, 2), (2, np.inf)]
    assert last_periods(np.zeros(9), 2) == []


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_a_class_that_begins_in_the_test_period(method):
    rows = np.arange(100)
    data = made(100, np.where(rows < 95, 2 * (rows % 2), 1), times=rows.astype(float))
    small = {"nystroem": {"n_vectors": [4], "C": [1]}, "admm": {"C": [8], "rho": [4]}}
    task = tasks_of(data, method, {"test_fraction": 0.2}, label_noise=[0], **small)[0]
    for run in Repeat(data, task, 0).evaluate()["runs"]:
        assert (run["n_available"], run["recalls"][1]) == (80, 0)
        assert run["accuracy"] > 0.5


@pytest.mark.parametrize(
    ("n_groups", "config", "expected"),
    [
        (3, {"folds": 2}, [[0], [1], [2]]),
        (3, {"folds": 2, "repeats": 3}, [[0], [1], [2]]),
        (7, {"repeats": 2}, [[k] for k in range(7)]),  # too few for a test set and five folds
        (8, {"repeats": 29}, [[k] for k in range(8)]),  # there are 28 pairs
    ],
)
def test_a_few_groups_are_each_held_out_once(n_groups, config, expected):
    data = replace(grouped(n_groups), subject_names=dict(enumerate("ABCDEFGH")))
    design, notes, splits = planned(data, **config)
    assert held_out_groups(data, splits) == expected
    assert design.held_out == list("ABCDEFGH"[:n_groups])
    assert f"only {n_groups} groups, so each is held out once" in notes


def test_a_metric_that_needs_two_classes_skips_the_periods_and_groups_that_have_one():
    rows = np.arange(100)
    codes = rows % 2 * ((rows < 80) | (rows >= 90))
    data = made(100, codes, times=rows.astype(float))
    balanced = {"selection": {"metric": "balanced_accuracy"}}
    assert planned(data, 0.1)[0].n_repeats == 5
    design, notes, _ = planned(data, 0.1, repeats=2, **balanced)
    assert design.held_out == ["90 to 99", "70 to 79"]
    assert "periods with only one are not tested on" in notes
    with pytest.raises(StudyError, match=r"Each of the groups .* has only one class"):
        planned(made(100, rows // 25 % 2, subjects=rows // 25), **balanced)


def test_where_each_training_group_has_one_class_the_folds_divide_their_rows():
    rows = np.arange(20)
    folds = tuning_folds(made(20, rows // 10, subjects=rows // 10), 2, 0, 0)
    assert [np.bincount(held_out // 10).tolist() for _, held_out in folds.values()] == [[5, 5]] * 2


@pytest.mark.parametrize(("n_groups", "repeats"), [(8, 10), (12, 5)])
def test_enough_groups_get_random_splits_that_all_differ(n_groups, repeats):
    data = grouped(n_groups)
    design, notes, splits = planned(data, repeats=repeats)
    assert (design.kind, notes) == ("random", "")
    assert len(set(map(str, held_out_groups(data, splits)))) == repeats


def test_a_split_that_comes_up_again_is_drawn_anew():
    data = grouped(4)
    drawn = [outer_split(data, 0.3, seed, k)[1][0] for seed in range(20) for k in range(3)]
    assert all(len(set(of_seed)) == 3 for of_seed in np.reshape(drawn, (20, 3)).tolist())

    design, notes, splits = planned(made(6), folds=2)  # one of three rows from either class
    assert len({tuple(test) for _, test in splits}) == design.n_repeats == 9
    assert notes == "There are only 9 different splits, and each is used once."
    assert planned(made(30), repeats=150)[0].n_repeats == 150


def test_the_folds_of_a_single_training_group_divide_its_rows():
    data = grouped(2)
    _, notes, splits = planned(data)
    assert "With one group to train on, the tuning folds divide that group's rows." in notes
    train = data.take(splits[0][0])
    assert [held_out.size for _, held_out in tuning_folds(train, 5, 0, 0).values()] == [2] * 5
    assert [rows.size for rows in validation_split(train, 8, 2, 0, 0)] == [5, 5]


@pytest.fixture
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = made(120)
    table = pd.DataFrame(data.values, columns=["a", "b"])
    table = table.assign(y=data.codes, site=np.repeat(["Bern", "Oslo", "Graz", "Pisa"], 30))
    table.to_csv("sites.csv", index=False)
    return table


def plan_of(**config):
    entry = {"path": "sites.csv", "target": "y", "group": "site"}
    config = resolve_config(
        {"datasets": [entry], "methods": ["logistic"], "label_noise": [0]} | config
    )
    return config, plan_datasets(config)


def test_tuning_on_a_few_groups_is_sklearn_s_leave_one_group_out(sites):
    (task,) = Plan(*plan_of()).tasks
    assert (task.task.folds, task.repeats, task.cost.work.train_rows) == (3, range(4), 90)
    data = load("sites.csv", group="site")
    repeat = Repeat(data, task.task, 1)
    result = repeat.evaluate()
    train = data.take(repeat.train_rows)
    model = make_pipeline(StandardScaler(), LogisticRegression(**result["cells"][0]["parameters"]))
    expected = cross_val_score(
        model, train.values, train.codes, groups=train.subjects, cv=LeaveOneGroupOut()
    )
    found = [record["accuracy"] for record in result["cv"] if record["cell"] == 0]
    assert sorted(found) == pytest.approx(sorted(expected))
    assert (repeat.test_rows.size, result["runs"][0]["n_folds"]) == (30, 3)


def test_minutes_allow_for_every_group_being_held_out(sites):
    def rows_within(minutes, **config):
        config, datasets = plan_of(methods=["svc"], **config)
        datasets[0].description["n_rows"] = 100_000
        return fit_into_minutes(config, datasets, minutes, choose_repeats=False)["svc"]["max_rows"]

    assert rows_within(0.5, repeats=1) == rows_within(0.5, repeats=4) < rows_within(2, repeats=1)


def test_a_study_says_how_it_will_split_and_a_period_has_a_tenth_of_the_rows(sites):
    study = "study sites.csv --target y --methods logistic --dry-run"
    assert "only 4 groups, so each is held out once" in say(f"{study} --group site")
    sites.assign(day=np.arange(120)).to_csv("sites.csv", index=False)
    assert "periods: 60 to 71; 72 to 83;" in say(f"{study} --order-by day")


def test_fit_takes_fewer_folds_and_says_so(sites):
    said = say("fit sites.csv --target y --group site --vectors 4")
    assert "With 4 groups to train on, tuning uses 4 folds." in said
    assert "held out once" not in said


def test_among_a_few_groups_a_class_must_be_in_two(sites):
    sites.loc[[0, 30], "y"] = 2
    sites.to_csv("sites.csv", index=False)
    assert load("sites.csv", group="site").classes == ("0", "1", "2")
    assert load("sites.csv", group="site", drop_rare_classes=True).classes == ("0", "1")
    sites.assign(site=np.arange(120) // 3).to_csv("many.csv", index=False)
    with pytest.raises(StudyError, match=r"'2' \(first on line 2\) has 2 group"):
        load("many.csv", group="site")
    sites.loc[0, "y"] = 0
    sites.to_csv("sites.csv", index=False)
    with pytest.raises(StudyError, match=r"class '2' \(first on line 32\) are in one group"):
        load("sites.csv", group="site")


def test_many_groups_are_not_surveyed():
    assert survey(grouped(40), 0.3, 0) == {}


def test_in_time_a_single_group_is_not_divided_for_tuning():
    train = made(40, times=np.arange(40.0), subjects=np.zeros(40, int))
    with pytest.raises(StudyError, match="None of the 3 folds"):
        tuning_folds(train, 3, 0, 0)


def test_no_fold_stays_empty_although_the_groups_share_no_class():
    groups = np.arange(30) // 10
    folds = fold_numbers(made(30, codes=groups, subjects=groups), 3, 0, 0)
    assert sorted(set(folds)) == [0, 1, 2]
