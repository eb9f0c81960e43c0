"""The summary and the leaderboard as tables of text."""

from typing import Any

import pandas as pd

from mkl01.plurals import counted
from mkl01.tuning.metrics import metric_named
from mkl01_study.fitting.banks import SELECTED
from mkl01_study.fitting.noise import FLIP
from mkl01_study.tables import wording
from mkl01_study.tables.columns import CONDITION
from mkl01_study.tables.markup import TextTable, latex
from mkl01_study.tables.roles import Methods
from mkl01_study.tables.runs import by_condition
from mkl01_study.tables.wording import number, percent, with_spread

_SUMMARY_HEADER = [
    "Data set",
    "Noise %",
    "Majority %",
    "Method",
    "Accuracy %",
    "Balanced %",
    "Support vectors",
    "Kernels",
    "Fit ms",
    "ROC AUC %",
    "Log loss",
    "Numbers",
    "Training rows",
]


def metric_name(metric: str) -> str:
    """A metric as it is called in a sentence. An unknown one raises ValueError."""
    return metric_named(metric).label


def metric_title(metric: str) -> str:
    """A metric as the title of a column."""
    return f"{wording.capitalised(metric_name(metric))} %"


def summary_table(summary: pd.DataFrame, methods: Methods) -> TextTable:
    """The rows of `summary.csv` whose bank was selected."""
    rows = []
    selected = summary[summary["bank"] == SELECTED]
    for (dataset, kind, share), block in selected.groupby(["dataset", *CONDITION], sort=False):
        noise = f"{100 * share:g}" if kind == FLIP else f"{100 * share:g} {kind}"
        majority = percent(block.loc[block["n_repeats"].idxmax(), "majority_rate"])
        for row in block.itertuples():
            rows.append([dataset, noise, majority, *_summary_cells(row, methods)])
    return TextTable(_SUMMARY_HEADER, rows, ("Data set", "Method"), n_keys=3)


def _summary_cells(row: Any, methods: Methods) -> list[str]:
    label = methods[row.method].label
    if not row.complete:
        label += f" (incomplete: {counted(row.n_repeats, 'split')})"
    return [
        label,
        with_spread(row.accuracy_mean, row.accuracy_std, 100),
        with_spread(row.balanced_accuracy_mean, row.balanced_accuracy_std, 100),
        with_spread(row.n_support_mean, row.n_support_std, digits=0),
        with_spread(row.n_kernels_mean, float("nan")),
        f"{1000 * row.fit_seconds_mean:.1f}",
        with_spread(row.roc_auc_mean, row.roc_auc_std, 100),
        with_spread(row.log_loss_mean, row.log_loss_std, digits=3),
        number(row.n_numbers_mean),
        number(row.n_train),
    ]


def leaderboard_table(board: pd.DataFrame, methods: Methods, margin: float) -> TextTable:
    """One condition's rows of `leaderboard.csv`. Training rows show if any method had fewer."""
    first = board.iloc[0]
    header = [
        "Method",
        metric_title(first["metric"]),
        f"Against {methods[first['baseline']].label}",
        "Interval",
        "Outcome",
        "Training rows",
        "Numbers",
        "Vectors",
        "Kernels",
        "Tune s",
        "Predict µs",
    ]
    rows = [_leaderboard_cells(row, methods, margin) for row in board.itertuples()]
    table = TextTable(header, rows, ("Method", "Outcome"))
    if not (board["n_train"] < board["n_available"]).any():
        table = table.without(["Training rows"])
    return table.without_empty_columns()


def _leaderboard_cells(row: Any, methods: Methods, margin: float) -> list[str]:
    score = percent(row.score)
    outcome = "reference" if row.method == row.baseline else wording.outcome(row, margin)
    costs = [
        number(row.n_train),
        number(row.n_numbers),
        number(row.n_support),
        number(row.n_kernels, 1),
        number(row.tune_seconds, 2),
        number(1e6 * row.predict_seconds_per_row, 1),
    ]
    if not row.ranked:
        # Its means are over other data sets than those above it, and would mislead.
        score = ""
        costs = [""] * len(costs)
        outcome = f"not ranked: only {counted(row.n_datasets, 'data set')}"
    against = [wording.points(row.difference), wording.interval(row, margin)]
    return [methods[row.method].label, score, *against, outcome, *costs]


def leaderboard_latex(leaderboard: pd.DataFrame, methods: Methods, margin: float) -> str:
    """A booktabs table for each condition, under a comment that names it."""
    parts = [
        "% Differences are in percentage points, with simultaneous 95 % intervals. "
        f"Practically equal means within {counted(100 * margin, 'point')}.\n"
    ]
    for condition, board in by_condition(leaderboard):
        title = wording.capitalised(wording.condition_name(condition))
        parts.append(f"% {title}\n{latex(leaderboard_table(board, methods, margin))}")
    return "\n".join(parts)
