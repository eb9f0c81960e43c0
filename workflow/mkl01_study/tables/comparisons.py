"""Each 0/1 method against each baseline, paired on the same splits."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mkl01_study.fitting.banks import SELECTED
from mkl01_study.methods import METHODS
from mkl01_study.methods.contract import Method
from mkl01_study.tables import can_rank, statistics
from mkl01_study.tables.predictions import Answer
from mkl01_study.tables.statistics import ALPHA, Estimate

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
]
_RATIOS = ("support_ratio", "fit_time_ratio", "predict_time_ratio")

Record = dict[str, Any]


Answers = Mapping[tuple[Any, ...], Answer]


def compare(
    runs: pd.DataFrame,
    metric: str,
    methods: Mapping[str, Method] = METHODS,
    fixed: Answers | None = None,
) -> pd.DataFrame:
    """Rows of scope "dataset", "overall" and "ranks", from the runs whose bank was selected.

    `fixed` holds the answers on those data sets that have a fixed test set.
    """
    rows: list[Record] = []
    for noise, level in runs[runs["bank"] == SELECTED].groupby("label_noise"):
        names = [name for name in methods if name in set(level["method"])]
        pairs = [(a, b) for a, b in product(names, names) if methods[a].ours > methods[b].ours]
        within: list[Record] = []
        for name, group in level.groupby("dataset", sort=False):
            found = [_within(group, *pair, metric, fixed or {}) for pair in pairs]
            within += _decide([row | {"dataset": name} for row in found if row])
        by_pair = [
            [row for row in within if (row["method"], row["baseline"]) == pair] for pair in pairs
        ]
        overall = _decide([_across(own, len(pairs)) for own in by_pair if own])
        rows += [
            row | {"label_noise": noise, "metric": metric}
            for row in overall + within + _ranks(level, metric)
        ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"n_datasets": "Int64", "n_repeats": "Int64"})


def _described(estimate: Estimate) -> Record:
    low, high = estimate.interval
    return {"estimate": estimate, "difference": estimate.mean, "ci_low": low, "ci_high": high}


def _within(
    runs: pd.DataFrame, method: str, baseline: str, metric: str, fixed: Answers
) -> Record | None:
    ours, theirs = (runs[runs["method"] == name].set_index("repeat") for name in (method, baseline))
    ours, theirs = ours.align(theirs, join="inner", axis=0)
    if ours.empty:
        return None
    differences, (name, noise) = (
        ours[metric] - theirs[metric],
        ours.iloc[0][["dataset", "label_noise"]],
    )
    if (name, method, noise, ours.index[0]) in fixed:
        # Repeats share the test rows, so their spread says nothing about other rows.
        own, other = (
            [fixed[name, side, noise, repeat].contributions(metric) for repeat in ours.index]
            for side in (method, baseline)
        )
        terms = np.mean([a[0] - b[0] for a, b in zip(own, other, strict=True)], axis=0)
        test, estimate = "paired_rows", statistics.paired_rows(differences.mean(), terms, own[0][1])
    else:
        sizes = ours["n_train"].mean(), ours["n_test"].mean()
        test, estimate = "corrected_t", statistics.corrected_t(differences, *sizes)
    # A constant classifier has no support vectors and wins nothing by it.
    support = ours["n_support"].where(ours["n_support"] != 0, theirs["n_support"])
    return _described(estimate) | {
        "scope": "dataset",
        "method": method,
        "baseline": baseline,
        "test": test,
        "n_datasets": 1,
        "n_repeats": len(ours),
        "p_value": estimate.p_value,
        "support_ratio": np.maximum(support.mean(), 1) / np.maximum(theirs["n_support"].mean(), 1),
        "n_kernels": ours["n_kernels"].mean(),
        "baseline_n_kernels": theirs["n_kernels"].mean(),
        "fit_time_ratio": ours["fit_seconds"].median() / theirs["fit_seconds"].median(),
        "predict_time_ratio": ours["predict_seconds"].median() / theirs["predict_seconds"].median(),
    }


def _across(rows: list[Record], n_comparisons: int) -> Record:
    frame, n = pd.DataFrame(rows), len(rows)
    if statistics.wilcoxon_can_reject(n, n_comparisons):
        estimate = Estimate(frame["difference"].mean(), frame["difference"].var() / n, n - 1)
        test, p_value = "wilcoxon", statistics.wilcoxon_p(frame["difference"])
    else:
        estimate = statistics.pooled([row["estimate"] for row in rows])
        test, p_value = rows[0]["test"] if n == 1 else "pooled_corrected_t", estimate.p_value
    return (
        {
            "scope": "overall",
            "method": rows[0]["method"],
            "baseline": rows[0]["baseline"],
            "test": test,
        }
        | {"n_datasets": n, "n_repeats": frame["n_repeats"].min(), "p_value": p_value}
        | _described(estimate)
        | {name: np.exp(np.log(frame[name]).mean()) for name in _RATIOS}
        | {name: frame[name].mean() for name in ("n_kernels", "baseline_n_kernels")}
    )


def _decide(family: list[Record]) -> list[Record]:
    """Apply Holm's correction within a family of comparisons, and name the outcomes."""
    decided = []
    for row, p_holm in zip(
        family, statistics.holm([row["p_value"] for row in family]), strict=True
    ):
        outcome = "too_few_repeats" if np.isnan(p_holm) else "no_difference"
        if p_holm < ALPHA:
            outcome = "win" if row["difference"] > 0 else "loss"
        decided.append(row | {"p_holm": p_holm, "outcome": outcome})
    return decided


def _ranks(runs: pd.DataFrame, metric: str) -> list[Record]:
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
