"""Figures of what the selected models look like."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from mkl01_study.figures import style
from mkl01_study.tables.store import Results

_MOST_KERNELS = 12


def kernel_weights(results: Results) -> Figure:
    """Mean weights by kernel and method, for each data set and `banks` entry."""
    table = results.cleanest(results.table("kernel_weights"))
    if table.empty:
        return style.panels(["No method has kernel weights"])[0]
    groups = list(table.groupby(["dataset", "bank_entry"], sort=False))
    several = table["bank_entry"].nunique() > 1
    titles = [f"{name}, {bank}" if several else name for (name, bank), _ in groups]
    most_rows = min(
        table.groupby(["dataset", "bank_entry"])["position"].nunique().max(), _MOST_KERNELS
    )
    figure, axes = style.panels(
        titles, 1.3 + 0.2 * most_rows, most_columns=3 if table["kernel"].str.len().max() < 18 else 2
    )
    for ax, (_, rows) in zip(axes, groups, strict=True):
        totals = rows.pivot_table("weight", ["position", "kernel"], "method", "sum", fill_value=0)
        means = (totals / rows.groupby("method")["repeat"].nunique())[
            [m for m in results.methods if m in totals]
        ]
        heaviest = means.sum(axis=1).nlargest(_MOST_KERNELS).index
        if len(means) > _MOST_KERNELS:
            ax.set_title(f"{ax.get_title()} (top {_MOST_KERNELS})", fontweight="bold")
        means = means[means.index.isin(heaviest)]
        sns.heatmap(
            means.to_numpy(),
            vmin=0,
            vmax=1,
            cmap="Greys",
            cbar=False,
            ax=ax,
            linewidths=0.5,
            linecolor="#eeeeee",
            annot=np.where(means >= 0.005, np.char.mod("%.2f", means.to_numpy()), ""),
            fmt="",
            annot_kws={"size": 8},
        )
        ax.set_yticks(
            np.arange(len(means)) + 0.5,
            [style.shorten(name, 34) for _, name in means.index],
            rotation=0,
        )
        ax.set_xticks(
            np.arange(means.shape[1]) + 0.5,
            [results.methods[m].label for m in means],
            rotation=30,
            ha="right",
            rotation_mode="anchor",
        )
    return figure


def kernel_sparsity(results: Results) -> Figure:
    """Each repeat's number of active kernels."""
    figure, axes = style.repeat_strips(results, "n_kernels", "Kernels with a nonzero weight")
    for ax in axes:
        ax.set_xlim(-0.4, ax.get_xlim()[1] + 0.4)
    return figure


def boundaries(results: Results) -> Figure:
    """A row of panels for each planar data set, with a panel for each method."""
    names = [name for name in results.datasets if results.study["datasets"][name]["planar"]]
    found = {(run["dataset"], run["method"]): run for run in results.study["boundary"]}
    rows = -(-len(results.methods) // 4)  # five in a row are too small
    columns = -(-len(results.methods) // rows)
    figure = style.blank_figure(len(names) * rows * min(style.WIDTH / columns, 3.2) + 0.5)
    grid = figure.subplots(len(names) * rows, columns, squeeze=False).reshape(len(names), -1)
    for name, axes in zip(names, grid, strict=True):
        for ax, method in zip(axes, [*results.methods, *[""] * columns], strict=False):
            if run := found.get((name, method)):
                _draw_boundary(ax, run["boundary"], results.methods[method].colour)
                ax.set_title(
                    f"{style.shorten(name, 90 // columns - 14)}: {results.methods[method].label}\n"
                    f"{100 * run['accuracy']:.1f} %"
                    + ("" if run["n_support"] is None else f", {run['n_support']} vectors")
                )
            else:
                ax.remove()
    keys = [
        style.marker_key("training rows, shaded by class", "o", markersize=4),
        style.marker_key("support vector", "o", markerfacecolor="none", markersize=8),
        style.marker_key("given up (0/1 methods)", "x", "black", markeredgewidth=1.2),
    ]
    style.add_legend(figure, keys)
    return figure


def _draw_boundary(ax: Axes, boundary: dict[str, list[float]], colour: str) -> None:
    xs, ys = np.array(boundary["axes"])
    scores = np.array(boundary["scores"]).reshape(-1, len(ys), len(xs))
    points, codes = np.array(boundary["points"]), np.array(boundary["codes"])
    vectors, given_up = (np.reshape(boundary[key], (-1, 2)) for key in ("vectors", "given_up"))
    shades = np.array(
        sns.color_palette(["#332288", "#B59A1F"] if len(scores) == 2 else "husl", len(scores))
    )
    for code, own in enumerate(scores):
        lead = own - np.delete(scores, code, axis=0).max(axis=0)
        if lead.max() > 0:
            ax.contourf(
                xs, ys, lead, [0, lead.max() + 1], cmap=ListedColormap([shades[code]]), alpha=0.13
            )
        if lead.min() < 0 < lead.max():
            ax.contour(xs, ys, lead, [0], colors=[colour], linewidths=1.5)
    ax.scatter(points[:, 0], points[:, 1], c=shades[codes], s=10, linewidths=0, zorder=3)
    ax.scatter(
        vectors[:, 0],
        vectors[:, 1],
        facecolors="none",
        edgecolors=style.GREY,
        s=42,
        linewidths=0.7,
        zorder=4,
    )
    ax.scatter(
        given_up[:, 0],
        given_up[:, 1],
        marker="x",
        color="black",
        s=32,
        linewidths=0.8,
        zorder=2,
    )
    ax.set(xticks=[], yticks=[], xlim=xs[[0, -1]], ylim=ys[[0, -1]])
