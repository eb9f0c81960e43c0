"""Figures of how the solvers behaved."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mkl01_study.figures import style
from mkl01_study.figures.catalogue import subject_of
from mkl01_study.figures.style import GREY
from mkl01_study.tables.store import Results

# Not the methods' colours, which mean the same thing in every figure.
_STATUS_COLOURS = {
    "converged": "#DDDDDD",
    "constant": "#999933",
    "max_iter": "#332288",
    "diverged": "#882255",
}


def statuses(results: Results) -> Figure:
    """The share of each status, over all cross-validation fits and over the selected refits."""
    tables = {"All cross-validation fits": results.table("cv"), "Selected models": results.selected}
    if not results.having("status"):
        return style.panels(["No method reports how its fits end"])[0]
    figure, axes = style.panels(list(tables), sharey=True)
    figure.set_figheight(1.5 + 0.35 * len(results.methods))
    for ax, table in zip(axes, tables.values(), strict=True):
        shares = 100 * pd.crosstab(table["method"], table["status"], normalize="index")
        shares = shares.reindex(
            index=list(results.having("status")), columns=list(_STATUS_COLOURS), fill_value=0
        )
        for status, colour in _STATUS_COLOURS.items():
            left = shares.cumsum(axis=1)[status] - shares[status]
            bars = ax.barh(
                [results.methods[m].label for m in shares.index],
                shares[status],
                left=left,
                color=colour,
            )
            labels = [f"{share:.0f}" if share >= 4 else "" for share in shares[status]]
            ax.bar_label(
                bars,
                labels,
                label_type="center",
                color="black" if status == "converged" else "white",
            )
        ax.set(xlim=(0, 100), ylim=(len(shares) - 0.4, -0.6), xlabel="Share of fits (%)")
        ax.grid(False)
    style.add_legend(
        figure, [Patch(color=colour, label=status) for status, colour in _STATUS_COLOURS.items()]
    )
    return figure


def admm_surface(results: Results) -> Figure:
    """Cross-validated accuracy over (C, ρ), on the bank that was selected most often."""
    method = subject_of("admm_surface", results.study) or ""
    cv, runs = results.cleanest(results.table("cv")), results.cleanest(results.selected)
    banks = (
        runs[runs["method"] == method]
        .groupby("dataset", sort=False)["selected_bank"]
        .agg(lambda names: names.mode()[0])
    )
    cv = cv[cv["method"] == method]
    n_rho, n_C = cv["rho"].nunique(), cv["C"].nunique()
    titles = [f"{name}\n{bank}" for name, bank in banks.items()]
    figure, axes = style.panels(titles, 1.1 + 0.42 * n_rho, most_columns=min(max(18 // n_C, 1), 4))
    for ax, (name, bank) in zip(axes, banks.items(), strict=True):
        rows = cv[(cv["dataset"] == name) & (cv["bank"] == bank)]
        rows = rows.assign(
            constant=rows["status"] == "constant",
            unconverged=rows["status"].isin(["max_iter", "diverged"]),
        )
        cells = (
            rows.groupby(["rho", "C"])[[results.metric, "constant", "unconverged"]].mean().unstack()
        )
        scores = 100 * cells[results.metric]
        sns.heatmap(
            scores,
            annot=True,
            fmt=".1f",
            cmap=sns.light_palette(results.methods[method].colour, as_cmap=True),
            cbar=False,
            ax=ax,
            linewidths=0.5,
            annot_kws={"size": 8.5, "color": "black", "va": "bottom"},
            xticklabels=[f"{C:g}" for C in scores.columns],
            yticklabels=[f"{rho:.3g}" for rho in scores.index],
        )
        for status, marker, shift in (("constant", "o", 0.42), ("unconverged", "x", 0.58)):
            row, column = np.nonzero(cells[status].to_numpy() >= 0.5)
            ax.plot(
                column + shift,
                row + 0.27,
                marker,
                color="black",
                markerfacecolor="none",
                markersize=5,
                markeredgewidth=1,
            )
        ax.invert_yaxis()
        ax.set(xlabel="C", ylabel="ρ")
        ax.tick_params(labelrotation=0)
    keys = [
        style.marker_key(
            f"{what} in half the fits or more",
            marker,
            "black",
            markerfacecolor="none",
            markeredgewidth=1,
        )
        for what, marker in (("constant", "o"), ("unconverged", "x"))
    ]
    style.add_legend(figure, keys)
    return figure


def admm_traces(results: Results) -> Figure:
    """The stopping rule's value at each iteration of the first repeat's selected fit."""
    method = subject_of("admm_traces", results.study) or ""
    runs = [run for run in results.study["trace"] if run["label_noise"] == results.lowest_noise]
    figure, axes = style.panels(
        [run["dataset"] for run in runs] or ["The first repeat is missing"], 2.3
    )
    tolerance = results.config[method]["tol"]
    for ax, run in zip(axes, runs, strict=False):
        trace = np.maximum(run["trace"], tolerance / 100)
        ax.plot(
            np.arange(1, trace.size + 1), trace, color=results.methods[method].colour, linewidth=0.9
        )
        ax.axhline(tolerance, color=GREY, linestyle="--")
        ax.set_yscale("log")
        style.plain_log_ticks(ax.yaxis)
        ax.set_xlabel(f"C = {run['C']:g}, ρ = {run['rho']:.3g}: {run['status']}")
    style.axis_labels(figure, "Iteration", "Largest of the eight changes")
    return figure


def times(results: Results) -> Figure:
    """Median times of the selected models."""
    runs = results.cleanest(results.selected)
    runs = runs.assign(
        fit=1e3 * runs["fit_seconds"], predict=1e6 * runs["predict_seconds"] / runs["n_test"]
    )
    medians = runs.groupby(["method", "dataset"])[["fit", "predict"]].median()
    figure, axes = style.panels(["One fit (ms)", "Prediction (µs a row)"], sharey=True)
    figure.set_figheight(1.5 + 0.45 * len(results.datasets))
    for ax, column in zip(axes, ("fit", "predict"), strict=True):
        for place, method in enumerate(results.methods):
            values = medians.loc[method, column].reindex(results.datasets)
            shift = 0.65 / max(len(results.methods), 5) * (place - (len(results.methods) - 1) / 2)
            ax.plot(
                values,
                np.arange(len(values)) + shift,
                results.methods[method].marker,
                color=results.methods[method].colour,
                markersize=6.5,
            )
        ax.set_xscale("log")
        style.plain_log_ticks(ax.xaxis)
        ax.set_yticks(
            range(len(results.datasets)), [style.shorten(name, 24) for name in results.datasets]
        )
        ax.set_ylim(len(results.datasets) - 0.5, -0.5)
        ax.grid(False, axis="y")
        for row in range(1, len(results.datasets), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", zorder=0)
    style.add_legend(figure, style.method_keys(results.methods))
    return figure
