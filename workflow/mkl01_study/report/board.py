"""The leaderboard as rows of text, for the page and the terminal alike."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mkl01_study.methods.contract import SHARED_RULE, Method
from mkl01_study.report.wording import interval, noise_label, outcome_cell, points, times
from mkl01_study.tables.display import metric_name

_WORDS = (0, 4)  # the columns that are aligned left
_TERMINAL_WIDTH = 100


class Row(NamedTuple):
    """A method's cells. `bar` places its interval's ends and middle, in % of the drawing."""

    cells: list[str]
    colour: str
    verdict: str
    bar: list[float]


class Board(NamedTuple):
    """One noise level. `band` is half the width of the margin, in % of the drawing."""

    title: str
    header: list[str]
    rows: list[Row]
    band: float
    notes: list[str]


def boards(
    table: pd.DataFrame, study: Mapping[str, Any], methods: Mapping[str, Method]
) -> Iterator[Board]:
    """A board for each noise level of `leaderboard.csv`."""
    margin = study["config"]["verdict"]["margin"] / 100
    for noise, level in table.groupby("label_noise"):
        ends = level[["ci_low", "difference", "ci_high"]]
        reach = 1.08 * np.nanmax([1.5 * margin, *ends.abs().max()])
        first = level.iloc[0]
        metric = metric_name(first["metric"])
        header = [
            "Method",
            f"{metric[0].upper()}{metric[1:]} %",
            f"Against {methods[first['baseline']].label}",
            *("95 % interval", "Outcome", "Vectors", "Kernels", "Tune s", "Predict µs"),
        ]
        rows = [
            Row(
                _cells(row, methods, first["n_datasets"]),
                methods[row.method].colour,
                str(row.verdict),
                [round(50 + 50 * end / reach, 1) for end in ends.loc[row.Index].dropna()],
            )
            for row in level.itertuples()
        ]
        notes = list(_rules(level, study, methods))
        yield Board(noise_label(noise), header, rows, round(50 * margin / reach, 1), notes)


def _cells(row: Any, methods: Mapping[str, Method], n_datasets: int) -> list[str]:
    def number(value: float, digits: int) -> str:
        return "" if pd.isna(value) else f"{value:,.{digits}f}"

    some = f" ({row.n_datasets} of {n_datasets} sets)" * int(row.n_datasets < n_datasets)
    return [
        methods[row.method].label + some,
        number(100 * row.score, 1),
        "" if pd.isna(row.difference) else points(row.difference),
        interval(row),
        "reference" if row.method == row.baseline else outcome_cell(row),
        number(row.n_support, 0),
        number(row.n_kernels, 1),
        number(row.tune_seconds, 2),
        number(1e6 * row.predict_seconds_per_row, 1),
    ]


def _rules(
    level: pd.DataFrame, study: Mapping[str, Any], methods: Mapping[str, Method]
) -> Iterator[str]:
    """Where selection rules differ, name them, and give the figures under one rule."""
    tuned = {t["method"] for t in study["tasks"] if any(len(v) > 1 for v in t["axes"].values())}
    level = level[level["method"].isin(tuned)]
    if level["rule"].nunique() < 2:
        return
    own = level[level["rule"] != SHARED_RULE]
    named = ", ".join(f"'{row.rule}' for {methods[row.method].label}" for row in own.itertuples())
    rest = f", and '{SHARED_RULE}' for the rest" * (len(own) < len(level))
    figures = [
        f"{methods[row.method].label} has {points(row.smoothed_difference)} points"
        + f" and {times(row.smoothed_support_ratio)} the vectors" * int(pd.notna(row.support_ratio))
        for row in own.dropna(subset="smoothed_difference").itertuples()
    ]
    reference = methods[level["baseline"].iloc[0]].label
    under = f" Under '{SHARED_RULE}' for all, against {reference}: {'; '.join(figures)}."
    yield f"Selection rules differ: {named}{rest}.{under if figures else ''}"


def terminal_text(sentences: list[str], shown: list[Board]) -> str:
    """The headline and the boards."""

    def wrapped(text: str) -> str:
        return textwrap.fill(text, _TERMINAL_WIDTH, break_long_words=False, break_on_hyphens=False)

    blocks = ["\n".join(map(wrapped, sentences))]
    for board in shown:
        rows = [board.header, *(row.cells for row in board.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if place in _WORDS else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]
        blocks += ["\n".join([board.title, *lines]), *map(wrapped, board.notes)]
    return "\n\n".join(blocks) + "\n"
