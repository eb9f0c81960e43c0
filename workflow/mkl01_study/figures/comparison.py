"""Figures that compare the methods' test results."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from mkl01_study.figures import style
from mkl01_study.figures.style import GREY
from mkl01_study.tables.differences import counted_vectors
from mkl01_study.tables.store import Results


def tradeoff(results: Results) -> Figure:
    """Accuracy against vectors, overall and for each data set, with curves along the budgets."""
    runs, budgets = results.cleanest(results.selected), results.cleanest(results.table("budgets"))
    runs = runs.assign(n_support=counted_vectors(runs))
    points = _means(runs, results.metric, ["method"])
    curves = _means(budgets, results.metric, ["method", "budget"])
    names = [None] * (len(results.datasets) > 1) + results.datasets
    figure, axes = style.panels([name or "All data sets" for name in names], height=2.6)
    for ax, name in zip(axes, names, strict=True):
        for key, point in points[name].iterrows():
            method = results.methods[key]
            look: dict[str, Any] = {"color": method.colour, "alpha": 0.9}
            if np.isnan(point.n_support):
                ax.axhline(point.score, linewidth=1, **look)
            size = 12 if method.marker == "*" else 7.5
            ax.plot(point.n_support, point.score, method.marker, markersize=size, zorder=3, **look)
        ax.margins(0.12)
        low = ax.get_ylim()[0]
        for key, curve in curves[name].groupby("method") if name in curves else ():
            colour = results.methods[key].colour
            ax.plot(curve["n_support"], curve["score"], ".-", color=colour, lw=1.1, alpha=0.7)
        bottom, top = ax.get_ylim()
        # The smallest budgets can be so poor that all other marks would fall on one line.
        ax.set_ylim(floor := max(bottom, min(low, top - 15)), min(top, 100 + (100 - floor) / 25))
        ax.set_xscale("log")
        style.plain_log_ticks(ax.xaxis)
    if len(names) > 1:
        axes[0].set_facecolor("#f6f6ee")
    style.add_legend(figure, style.method_keys(results.methods))
    style.axis_labels(figure, "Vectors (log scale)", style.metric_label(results.metric))
    return figure


def _means(runs: pd.DataFrame, metric: str, keys: list[str]) -> dict[str | None, pd.DataFrame]:
    """Scores and vectors by `keys`, for each data set, and under None over all of them."""
    if runs.empty:
        return {}
    runs = runs.assign(score=100 * runs[metric])
    means = runs.groupby(["dataset", *keys])[["score", "n_support"]].mean()
    logged = means.assign(n_support=np.log(means["n_support"])).groupby(keys).mean()
    overall = logged.assign(n_support=np.exp(logged["n_support"]))
    return {None: overall} | {name: means.loc[name] for name in runs["dataset"].unique()}


def accuracy(results: Results) -> Figure:
    """Each repeat's accuracy, beside the majority-class rate."""
    figure, axes = style.repeat_strips(results, "accuracy", style.metric_label("accuracy"), 100)
    rates = 100 * results.cleanest(results.selected).groupby("dataset")["majority_rate"].mean()
    for ax, name in zip(axes, results.datasets, strict=True):
        low, high = ax.get_xlim()
        if rates[name] > low - (
            high - low
        ):  # further away, the line would squeeze the dots together
            ax.axvline(rates[name], color=GREY, linestyle="--")
        ax.set_title(f"{ax.get_title()}\nmajority class: {rates[name]:.1f} %", fontweight="bold")
    figure.set_figheight(figure.get_figheight() * 1.12)
    return figure


def support_vectors(results: Results) -> Figure:
    """Each repeat's number of support vectors."""
    figure, axes = style.repeat_strips(results, "n_support", "Support vectors")
    for ax in axes:
        ax.set_xlim(left=-0.04 * ax.get_xlim()[1])
    return figure


def noise_accuracy(results: Results) -> Figure:
    """Accuracy against label noise."""
    return _against_noise(results, results.metric, style.metric_label(results.metric), 100)


def noise_support(results: Results) -> Figure:
    """Support vectors against label noise."""
    figure = _against_noise(results, "n_support", "Support vectors", 1)
    for ax in figure.axes:
        ax.set_ylim(bottom=0)
    return figure


def _against_noise(results: Results, column: str, label: str, scale: float) -> Figure:
    runs = results.selected
    runs = runs.dropna(subset=column)
    runs = runs.assign(value=scale * runs[column], noise=100 * runs["label_noise"])
    figure, axes = style.panels(results.datasets, height=2.2)
    markers = {name: method.marker for name, method in results.methods.items()}
    for ax, name in zip(axes, results.datasets, strict=True):
        sns.lineplot(
            runs[runs["dataset"] == name],
            x="noise",
            y="value",
            hue="method",
            style="method",
            palette={name: method.colour for name, method in results.methods.items()},
            markers=markers,
            markersize=7,
            dashes=False,
            errorbar=None,
            legend=False,
            ax=ax,
        )
        ax.set(xlabel="", ylabel="", xticks=sorted(runs["noise"].unique()))
    style.add_legend(figure, style.method_keys(results.methods))
    style.axis_labels(figure, "Training labels flipped (%)", label)
    return figure


def critical_difference(results: Results) -> Figure:
    """Mean ranks, with bars that join the methods that Nemenyi's test cannot tell apart."""
    table = results.table("comparisons")
    levels = list(table[table["scope"] == "ranks"].groupby("label_noise"))
    titles = [
        f"{100 * noise:g} % noise: Friedman p = {rows['p_value'].iloc[0]:.2g}"
        for noise, rows in levels
    ]
    figure, axes = style.panels(
        titles or ["Too few data sets finished with every method"], 2.7, most_columns=2
    )
    for ax, (_, rows) in zip(axes, levels, strict=False):
        rows, critical = rows.sort_values("mean_rank"), rows["critical_difference"].iloc[0]
        ranks, count = rows["mean_rank"].to_numpy(), len(rows)
        reached, bars = 0, 0
        for first, rank in enumerate(ranks):
            last = int(np.searchsorted(ranks, rank + critical)) - 1
            if last > max(reached, first):
                reached, bars = last, bars + 1
                ax.plot(
                    [rank, ranks[last]], [-0.45 * bars] * 2, color="black", linewidth=3.5, zorder=3
                )
        for place, row in enumerate(rows.itertuples()):
            ax.plot(
                [row.mean_rank] * 2,
                [-0.45 * bars, place + 0.6],
                color=results.methods[row.method].colour,
            )
            ax.plot(
                row.mean_rank,
                place + 0.6,
                results.methods[row.method].marker,
                color=results.methods[row.method].colour,
                markersize=8,
            )
        ax.set_yticks(
            np.arange(count) + 0.6,
            [f"{results.methods[r.method].label} ({r.mean_rank:.2f})" for r in rows.itertuples()],
        )
        ax.set(
            xlim=(0.8, count + 0.2),
            xticks=range(1, count + 1),
            ylim=(count + 0.1, -0.45 * bars - 0.5),
        )
        ax.set_xlabel(f"Mean rank (1 is best); critical difference {critical:.2f}")
    return figure
