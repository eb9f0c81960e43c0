"""The leaderboard of each condition, with its notes and the bars that the page draws."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkl01.plurals import counted
from mkl01_study.methods.contract import SHARED_RULE
from mkl01_study.tables import wording
from mkl01_study.tables.display import leaderboard_table
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.runs import by_condition
from mkl01_study.tables.store import Results
from mkl01_study.tables.verdicts import margin_of


class Bar(NamedTuple):
    """A difference and its interval, in per cent of the drawing's width. Zero is at 50."""

    low: float
    middle: float
    high: float
    colour: str


class Board(NamedTuple):
    """One condition's leaderboard.

    Attributes
    ----------
    bars : one for each row of the table; None for the reference.
    margin_width : of the band around zero, in per cent of the drawing's width.
    rules_note : what the differences would be under one selection rule, if the rules differ.
    """

    title: str
    table: TextTable
    bars: list[Bar | None]
    margin_width: float
    rules_note: str


def boards(results: Results) -> Iterator[Board]:
    """A board for each condition, the least noisy first."""
    margin = margin_of(results.config)
    for condition, board in by_condition(results.table("leaderboard")):
        bounds = board[["simultaneous_low", "difference", "simultaneous_high"]]
        bounds = bounds.clip(-1, 1)  # as in the text, since no difference is larger
        half_width = 1.08 * np.nanmax([1.5 * margin, *bounds.abs().max()])
        positions = (50 + 50 * bounds / half_width).round(1).itertuples(index=False)
        bars = [
            None if np.isnan(low) else Bar(low, middle, high, results.methods[method].colour)
            for method, (low, middle, high) in zip(board["method"], positions, strict=True)
        ]
        title = wording.capitalised(wording.condition_name(condition))
        n_datasets = board["n_datasets"].max()
        if n_datasets < len(results.datasets):
            title += f", on {counted(n_datasets, 'data set')}"
        yield Board(
            title=title,
            table=leaderboard_table(board, results.methods, margin),
            bars=bars,
            margin_width=round(100 * margin / half_width, 1),
            rules_note=_rules_note(board, results),
        )


def _rules_note(board: pd.DataFrame, results: Results) -> str:
    """A method without a grid, such as the compact model, has no rule to speak of."""
    tuned = board[board["method"].isin(results.methods_with_grid) & board["ranked"]]
    with_other_rule = tuned[tuned["rule"] != SHARED_RULE].dropna(subset="smoothed_difference")
    if tuned["rule"].nunique() < 2 or with_other_rule.empty:
        return ""
    figures = []
    for row in with_other_rule.itertuples():
        text = f"{results.label(row.method)} {wording.points(row.smoothed_difference)} points"
        if pd.notna(row.smoothed_support_ratio):
            text += f" with {wording.times(row.smoothed_support_ratio)} the vectors"
        figures.append(text)
    reference = results.label(board["baseline"].iloc[0])
    return (
        f"The methods pick their settings by different selection rules. With '{SHARED_RULE}' for "
        f"all, the differences from {reference} are: {'; '.join(figures)}."
    )
