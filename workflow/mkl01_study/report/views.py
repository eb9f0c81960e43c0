"""Which views, or which columns, carried the weight."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from mkl01_study.tables.display import metric_name
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import with_spread

_MOST_ROWS = 12
_MOST_ROWS_A_CLASS = 5
_USED = 0.01  # of the weight, from which a repeat counts as having used a view


class Ranked(NamedTuple):
    """The views or the columns of one data set, with those that matter most first."""

    title: str
    sentence: str
    table: TextTable
    by_class: TextTable | None = None


def view_weights(results: Results) -> Iterator[Ranked]:
    """A table for each bank with a kernel on each view or column, from the least noisy runs."""
    views = results.cleanest(results.table("views"))
    class_views = results.cleanest(results.table("class_views"))
    for (dataset, bank), rows in views.groupby(["dataset", "bank_entry"], sort=False):
        present = set(rows["method"])
        learners = [
            name
            for name, method in results.methods.items()
            if method.learns_weights and name in present
        ]
        # A row for each view, and a column for each method and repeat.
        weights = rows[rows["method"].isin(learners)].pivot_table(
            "weight", "view", ["method", "repeat"], fill_value=0
        )
        scored = rows.dropna(subset="score_alone")
        alone = scored.groupby("view")["score_alone"].agg(["mean", "std"])
        ranking = weights.mean(axis=1) if learners else alone["mean"]
        if len(ranking) < 2:
            continue
        ranking = ranking.sort_values(ascending=False, kind="stable")

        unit = rows["unit"].iloc[0]
        shown = ranking.index[:_MOST_ROWS]
        columns = {unit.capitalize(): list(shown)}
        for name in learners:
            columns[results.label(name)] = [_weight(weights[name].loc[view]) for view in shown]
        if not alone.empty:
            columns[f"Alone: {metric_name(results.metric)} %"] = [
                with_spread(mean, std, 100) for _, mean, std in alone.reindex(shown).itertuples()
            ]
        cells = [list(row) for row in zip(*columns.values(), strict=True)]
        title = f"{dataset}, bank {bank}"
        if len(ranking) > _MOST_ROWS:
            title += f" (the top {_MOST_ROWS} of {len(ranking)})"
        sentence = _which_counted(ranking, unit) if learners else ""
        table = TextTable(list(columns), cells, [unit.capitalize()])
        is_here = class_views["dataset"].eq(dataset) & class_views["bank_entry"].eq(bank)
        by_class = _by_class(class_views[is_here], results, learners, unit)
        yield Ranked(title, sentence, table, by_class)


def _by_class(
    rows: pd.DataFrame, results: Results, learners: list[str], unit: str
) -> TextTable | None:
    """Each class's heaviest views, from the methods that give each class weights of its own."""
    rows = rows[rows["method"].isin(learners)]
    if rows.empty:
        return None
    methods = [name for name in learners if name in set(rows["method"])]
    fits = pd.MultiIndex.from_product([methods, results.compared["repeat"].unique()])
    cells = []
    for label, of_class in rows.groupby("class", sort=False):
        weights = of_class.pivot_table("weight", "view", ["method", "repeat"], fill_value=0)
        weights = weights.reindex(columns=fits, fill_value=0)
        for view in weights.mean(axis=1).nlargest(_MOST_ROWS_A_CLASS).index:
            cells.append([label, view, *(_weight(weights[name].loc[view]) for name in methods)])
    keys = ["Class", unit.capitalize()]
    return TextTable([*keys, *map(results.label, methods)], cells, keys, n_keys=1)


def _weight(weights: pd.Series) -> str:
    """Such as "0.40 ± 0.05 (3/3)", from one weight for each repeat."""
    spread = with_spread(weights.mean(), weights.std(), digits=2)
    return f"{spread} ({(weights >= _USED).sum()}/{len(weights)})"


def _which_counted(weights: pd.Series, unit: str) -> str:
    """Name the views with at least an equal share, or with half of the heaviest's."""
    equal_share = 1 / len(weights)
    heavy = weights[weights >= min(equal_share, weights.max() / 2)]
    heavy = heavy[heavy >= weights.max() / 10]  # among hundreds, an equal share is next to nothing
    if len(heavy) == len(weights) or weights.max() < 1.25 * equal_share:
        return f"No {unit} stands out: all have much the same weight."
    names = ", ".join(heavy.index[:_MOST_ROWS])
    if len(heavy) > _MOST_ROWS:
        names += " and others"
    noun = unit if len(heavy) == 1 else f"{unit}s"
    return f"The {noun} that counted: {names}, with {100 * heavy.sum():.0f} % of the weight."
