"""Which views, or which columns, carried the weight."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from mkl01_study.tables.display import metric_name, with_spread
from mkl01_study.tables.store import Results

_MOST_ROWS = 12
_CHOSEN = 0.01  # of the weight


class ViewTable(NamedTuple):
    """One data set and bank."""

    title: str
    sentence: str
    header: list[str]
    rows: list[list[str]]


def view_tables(results: Results) -> Iterator[ViewTable]:
    """A table for each bank with a kernel on each view or column, at the lowest noise level."""
    table = results.cleanest(results.table("views"))
    learners = [name for name, method in results.methods.items() if method.learns_weights]
    for (name, bank), own in table.groupby(["dataset", "bank_entry"], sort=False):
        learned = own[own["method"].isin(learners)]
        weights = learned.pivot_table("weight", "view", ["method", "repeat"], fill_value=0)
        alone = own.dropna(subset="score_alone").groupby("view")["score_alone"].agg(["mean", "std"])
        means = weights.mean(axis=1) if len(weights) else alone["mean"]
        if len(means) < 2:
            continue
        means = means.sort_values(ascending=False, kind="stable")
        methods = [method for method in learners if method in set(learned["method"])]
        unit = own["unit"].iloc[0]
        header = [unit.capitalize(), *(results.methods[method].label for method in methods)]
        rows = [
            [view, *(_cell(weights[m].loc[view]) for m in methods)]
            for view in means.index[:_MOST_ROWS]
        ]
        if len(alone):
            header.append(f"Alone: {metric_name(results.metric)} %")
            for row in rows:
                mean, std = alone.reindex(row[:1]).iloc[0]
                row.append(with_spread(mean, std, 100))
        cut = f" (the top {_MOST_ROWS} of {len(means)})" * (len(means) > _MOST_ROWS)
        yield ViewTable(
            f"{name}, bank {bank}{cut}", _sentence(means, unit) if methods else "", header, rows
        )


def _cell(weights: pd.Series) -> str:
    spread = with_spread(weights.mean(), weights.std(), digits=2)
    return f"{spread} ({(weights >= _CHOSEN).sum()}/{len(weights)})"


def _sentence(means: pd.Series, unit: str) -> str:
    """Those with an equal share or more, or with half of the heaviest's, unless most are left."""
    counted = means[means >= min(1 / len(means), means.max() / 2)]
    if len(counted) == len(means) or means.max() < 1.25 / len(means):
        return f"No {unit} stands out: all have much the same weight."
    names = ", ".join(counted.index[:_MOST_ROWS]) + (" and others" * (len(counted) > _MOST_ROWS))
    noun = unit + "s" * (len(counted) > 1)
    return f"The {noun} that counted: {names}, with {100 * counted.sum():.0f} % of the weight."
