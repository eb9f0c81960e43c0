"""`comparisons.csv`: each 0/1 method against each baseline, and the ranks of all methods."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from mkl01.tuning.search import Record
from mkl01_study.fitting.noise import Condition
from mkl01_study.tables import can_rank, statistics
from mkl01_study.tables.compatibility import outcome_columns
from mkl01_study.tables.differences import Difference, PairTests
from mkl01_study.tables.roles import Methods, zero_one_against_others
from mkl01_study.tables.runs import condition_columns
from mkl01_study.tables.verdicts import CONCLUSION_COLUMNS, judge

COLUMNS = [
    "scope",
    "dataset",
    "label_noise",
    "method",
    "baseline",
    "metric",
    "test",
    "n_datasets",
    "n_repeats",
    "difference",
    "ci_low",
    "ci_high",
    "p_value",
    "p_holm",
    "outcome",
    "support_ratio",
    "n_kernels",
    "baseline_n_kernels",
    "fit_time_ratio",
    "predict_time_ratio",
    "mean_rank",
    "critical_difference",
    "p_different",
    "p_equal",
    "verdict",
    "needs",
    "noise_kind",
    *CONCLUSION_COLUMNS,
    "numbers_ratio",
]


class _Comparison(NamedTuple):
    """A row in the making, and the difference that it is about."""

    row: Record
    difference: Difference


def comparisons(
    tests_by_condition: Mapping[Condition, PairTests], methods: Methods, margin: float
) -> pd.DataFrame:
    """Rows of scope "overall", "dataset" and "ranks".

    `outcome` is corrected within one data set and condition. `verdict` and `conclusion` are
    corrected over all rows of their scope.
    """
    rows = []
    by_scope: dict[str, list[_Comparison]] = defaultdict(list)
    for condition, tests in tests_by_condition.items():
        shared = condition_columns(condition) | {"metric": tests.metric}
        for family in _families(tests, methods):
            outcomes = outcome_columns([comparison.difference for comparison in family])
            for comparison, outcome in zip(family, outcomes, strict=True):
                comparison.row.update(shared | outcome)
                rows.append(comparison.row)
                by_scope[comparison.row["scope"]].append(comparison)
        rows += [row | shared for row in _ranks(tests.runs, tests.metric)]
    for family in by_scope.values():
        verdicts = judge([comparison.difference for comparison in family], margin)
        for comparison, verdict in zip(family, verdicts, strict=True):
            comparison.row.update(verdict)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"n_datasets": "Int64", "n_repeats": "Int64"})


def _families(tests: PairTests, methods: Methods) -> Iterator[list[_Comparison]]:
    """The comparisons over all data sets, and then those within each."""
    overall = []
    by_dataset: dict[str, list[_Comparison]] = {name: [] for name in tests.runs["dataset"].unique()}
    for pair in zero_one_against_others(methods):
        datasets = tests.shared_datasets(*pair)
        if datasets:
            overall.append(_compare(tests, *pair, datasets, {"scope": "overall"}))
        for name in datasets:
            scope = {"scope": "dataset", "dataset": name}
            by_dataset[name].append(_compare(tests, *pair, [name], scope))
    yield overall
    yield from by_dataset.values()


def _compare(
    tests: PairTests, method: str, baseline: str, datasets: list[str], scope: Record
) -> _Comparison:
    row = scope | {"method": method, "baseline": baseline} | tests.sizes(method, baseline, datasets)
    return _Comparison(row, tests.over(method, baseline, datasets))


def _ranks(runs: pd.DataFrame, metric: str) -> list[Record]:
    """Friedman's test on the data sets that every method finished, if those are enough."""
    scores = runs.pivot(index=["dataset", "repeat"], columns="method", values=metric).dropna()
    means = scores.groupby("dataset").mean()
    if not can_rank(*means.shape):
        return []
    ranks, p_value, critical = statistics.friedman(means.to_numpy())
    shared = {
        "scope": "ranks",
        "test": "friedman",
        "n_datasets": len(means),
        "p_value": p_value,
        "critical_difference": critical,
    }
    return [
        shared | {"method": method, "mean_rank": rank}
        for method, rank in zip(means.columns, ranks, strict=True)
    ]
