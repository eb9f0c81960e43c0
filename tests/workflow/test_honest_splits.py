"""One real study of a drifting series, a few sites and replicates, each with its own design."""

import numpy as np
import pandas as pd
import pytest

from mkl01_study.report.alerts import alerts
from mkl01_study.report.page import write_report
from mkl01_study.report.protocol import methods_paragraph
from mkl01_study.tables.store import Results
from tests.workflow.driver import Study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The sensors wander, and the labels change every 40 hours whatever they read."""
    folder = tmp_path_factory.mktemp("honest")
    rng = np.random.default_rng(0)
    hours = np.arange(400)
    table = pd.DataFrame(rng.normal(size=(400, 6)).cumsum(axis=0)).add_prefix("x")
    table["y"] = np.where(hours < 360, (hours + 20) // 40 % 2, 0)  # the last period has one class
    table["when"] = pd.to_datetime(hours, unit="h")
    table["site"] = rng.choice(["A", "B", "C"], 400)
    table.sample(frac=1, random_state=0).to_csv(folder / "drift.csv", index=False)
    common = {"path": "drift.csv", "target": "y", "drop": ["site"]}
    study = Study(
        folder,
        datasets=[
            common | {"name": "random", "split": "random"},
            common | {"name": "later"},
            common | {"name": "sites", "group": "site", "split": "random"},
            common | {"name": "both", "order_by": "when", "group_replicates": True},
        ],
        methods=["svc", "logistic"],
        repeats=4,
        selection={"metric": "roc_auc"},
    )
    study.said = study.mkl01()
    write_report(study.out)  # in this process too, so that a fault shows its traceback
    return study


def test_each_data_set_has_its_own_number_of_different_splits(study):
    runs = study.table().query("bank == 'selected' and method == 'svc'")
    counts = runs.groupby("dataset")["split"].agg(["size", "nunique"])
    assert counts["size"].to_dict() == {"random": 4, "later": 4, "sites": 3, "both": 4}
    assert counts["size"].equals(counts["nunique"].rename("size"))
    assert list(runs.query("dataset == 'later'")["n_available"]) == [320, 280, 240, 200]
    assert "Splitting sites: There are only 3 groups, so each is held out once." in study.said


def test_the_rows_that_were_tested_are_those_that_the_table_names(study):
    table = pd.read_csv(study.folder / "drift.csv", parse_dates=["when"])
    runs = study.table().query("bank == 'selected' and method == 'svc'")
    names = runs.set_index(["dataset", "repeat"])["held_out"]
    answers = Results(study.out).predictions
    for (dataset, repeat), rows in answers.groupby(["dataset", "repeat"]):
        tested = table.iloc[rows["line"] - 2]
        if dataset == "sites":
            assert set(tested["site"]) == {names[dataset, repeat]}
        elif dataset == "later":
            ends = [pd.Timestamp(text) for text in names[dataset, repeat].split(" to ")]
            assert ends == [tested["when"].min(), tested["when"].max()]


def test_random_splits_flatter_and_the_default_does_not(study):
    scores = study.table().query("method == 'svc'").groupby("dataset")["accuracy"].mean()
    assert scores["random"] > 0.8
    assert scores["later"] < 0.65
    assert "test on later rows by 'when'" in study.said
    assert "test on later rows by" in (study.out / "report.html").read_text(encoding="utf-8")


def test_a_period_of_one_class_is_left_out_of_the_roc_auc(study):
    results = Results(study.out)
    assert "later: The metric needs two classes, so periods with only one" in "\n".join(
        alerts(results)
    )
    board = results.table("leaderboard").dropna(subset="test")
    assert board[["difference", "simultaneous_low"]].notna().all(axis=None)


def test_the_methods_paragraph_describes_each_design(study):
    paragraph = methods_paragraph(Results(study.out))
    for words in (
        "4 stratified random splits on random, with 280 training rows and 120 test rows",
        "on later and both were tested on 4 late periods",
        "Each of 3 groups on sites was held out once",
        "Time on later was given by 'when'",
        "The splits on both kept near twins",
        "A group on both with rows both before and within a period",
        "cross-validation (random, sites) and by 2-fold validation forward in time (later",
        "with those as the sample",
    ):
        assert words in paragraph
