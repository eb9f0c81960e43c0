"""`recommendations.csv`: for each data set, the model to take."""

from collections.abc import Mapping

import pandas as pd

from mkl01.tuning.metrics import Record
from mkl01_study.fitting.noise import Condition
from mkl01_study.tables.differences import PairTests
from mkl01_study.tables.roles import Methods
from mkl01_study.tables.runs import with_fair_sizes
from mkl01_study.tables.verdicts import judge

COLUMNS = [
    "dataset",
    "metric",
    "method",
    "file",
    "score",
    "n_support",
    "n_numbers",
    "as_good",
    "best_method",
    "best_score",
    "smaller_method",
    "smaller_n_numbers",
]


def recommendations(
    tests_by_condition: Mapping[Condition, PairTests],
    model_files: Mapping[str, Mapping[str, str]],
    methods: Methods,
    margin: float,
) -> pd.DataFrame:
    """A row for each data set, from the least noisy runs. `model_files` goes by set and method.

    A method is as good as the best if it is within `margin` of it and not shown to be worse.
    The model to take is the smallest of those that has a file, or else the most accurate that
    has one. `smaller_method` is as good and smaller still, but has no file.
    """
    if not tests_by_condition:
        return pd.DataFrame(columns=COLUMNS)
    tests = next(iter(tests_by_condition.values()))
    means = (
        with_fair_sizes(tests.runs)
        .groupby(["dataset", "method"], sort=False)
        .agg(
            score=(tests.metric, "mean"),
            n_support=("n_support", "mean"),
            n_numbers=("n_numbers", "mean"),
        )
        .round({"score": 12})
    )
    rows = []
    for dataset, group in means.groupby("dataset", sort=False):
        ranking = group.droplevel("dataset").sort_values(
            ["score", "n_numbers"], ascending=[False, True], kind="stable"
        )
        ranking["as_good"] = _as_good_as_the_best(tests, dataset, ranking["score"], margin)
        files = model_files.get(dataset, {})
        with_file = list(files)
        if dataset not in model_files:  # an unfinished study can say which model it would take
            with_file = [name for name in methods if methods[name].saves_model]
        row = _choose(ranking, with_file)
        file = files.get(row.get("method", ""))
        rows.append(row | {"dataset": dataset, "metric": tests.metric, "file": file})
    return pd.DataFrame(rows, columns=COLUMNS)


def _as_good_as_the_best(
    tests: PairTests, dataset: str, scores: pd.Series, margin: float
) -> list[bool]:
    """For each of `scores`, which are sorted with the best first."""
    best, *others = scores.index
    verdicts = judge([tests.on_dataset(name, best, dataset) for name in others], margin)
    near = [
        verdict["difference"] >= -margin - 1e-9 and verdict["conclusion"] != "worse"
        for verdict in verdicts
    ]
    return [True, *near]


def _choose(ranking: pd.DataFrame, with_file: list[str]) -> Record:
    row = {"best_method": ranking.index[0], "best_score": ranking["score"].iloc[0]}
    candidates = ranking[ranking.index.isin(with_file)]
    if candidates.empty:
        return row
    if candidates["as_good"].any():
        candidates = candidates[candidates["as_good"]].sort_values("n_numbers", kind="stable")
    taken = candidates.iloc[0]
    row |= {"method": candidates.index[0], **taken}

    smaller = ranking[ranking["as_good"] & (ranking["n_numbers"] < taken["n_numbers"])]
    if not smaller.empty:
        row["smaller_method"] = smaller["n_numbers"].idxmin()
        row["smaller_n_numbers"] = smaller["n_numbers"].min()
    return row
