"""`comparisons.csv`: each 0/1 method against each baseline, and the ranks of all methods."""

from collections.abc import Mapping

import pandas as pd

from mkl01.tuning.metrics import Record
from mkl01_study.fitting.noise import Condition
from mkl01_study.tables import can_rank, statistics
from mkl01_study.tables.columns import CONDITION
from mkl01_study.tables.differences import PairTests
from mkl01_study.tables.roles import Methods, zero_one_against_others
from mkl01_study.tables.runs import condition_columns
from mkl01_study.tables.verdicts import JUDGED_COLUMNS, Contrast, judged_rows

COLUMNS = [
    "scope",
    "dataset",
    *CONDITION,
    "method",
    "baseline",
    "metric",
    "n_datasets",
    "n_repeats",
    *JUDGED_COLUMNS,
    "support_ratio",
    "numbers_ratio",
    "n_kernels",
    "baseline_n_kernels",
    "fit_time_ratio",
    "predict_time_ratio",
    "mean_rank",
    "critical_difference",
]


def comparisons(
    tests_by_condition: Mapping[Condition, PairTests], methods: Methods, margin: float
) -> pd.DataFrame:
    """Rows of scope "overall", "dataset" and "ranks". Each of the first two is one family."""
    families: dict[str, list[Contrast]] = {"overall": [], "dataset": []}
    ranks = []
    for condition, tests in tests_by_condition.items():
        shared = condition_columns(condition) | {"metric": tests.metric}
        for pair in zero_one_against_others(methods):
            datasets = tests.shared_datasets(*pair)
            if datasets:
                families["overall"].append(_compare(tests, *pair, datasets, shared))
            for name in datasets:
                key = shared | {"dataset": name}
                families["dataset"].append(_compare(tests, *pair, [name], key))
        ranks += [row | shared for row in _ranks(tests.runs, tests.metric)]
    table = pd.DataFrame(judged_rows(families, "scope", margin) + ranks, columns=COLUMNS)
    return table.astype({"n_datasets": "Int64", "n_repeats": "Int64"})


def _compare(
    tests: PairTests, method: str, baseline: str, datasets: list[str], key: Record
) -> Contrast:
    row = key | {"method": method, "baseline": baseline} | tests.sizes(method, baseline, datasets)
    return Contrast(row, tests.over(method, baseline, datasets))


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
