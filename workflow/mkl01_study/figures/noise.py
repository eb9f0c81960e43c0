"""Figures of what spoiled training rows do, with a panel for each bank and kind of noise."""

from collections.abc import Iterator

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mkl01.plurals import counted
from mkl01_study.figures import style
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.noise import FLIP, KINDS
from mkl01_study.tables.runs import means_over_datasets
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import noise_name

_SHARE_LABEL = "Spoiled training rows (%)"


def noise_accuracy(results: Results) -> Figure:
    """The score against the share of spoiled rows."""
    figure, _ = _against_share(results, "score", style.metric_label(results.metric), 100)
    return figure


def noise_support(results: Results) -> Figure:
    """Vectors against the share of spoiled rows."""
    figure, axes = _against_share(results, "n_support", "Vectors", 1)
    for ax in axes:
        ax.set_ylim(bottom=0)
    return figure


def noise_detection(results: Results) -> Figure:
    """Precision against recall of the rows that each method gives up or contradicts."""
    needed = ["outlier_recall", "outlier_precision"]
    means = _means_having(needed, results)
    figure, axes = _panels(means, results, "Recall (%)", "Precision (%)")
    for ax, rows in zip(axes, means.values(), strict=False):
        for name, curve in rows.groupby("method", sort=False):
            look = style.look_of(results.methods[name], size=6)
            # The marker is at the largest share, and a dot at each of the others.
            ax.plot(*(100 * curve[needed].to_numpy().T), ".-", color=look["color"], linewidth=0.8)
            ax.plot(*(100 * curve[needed].to_numpy()[-1]), **look)
        ax.set(xlim=(-4, 104), ylim=(-4, 104))
    return figure


def _against_share(
    results: Results, column: str, label: str, scale: float
) -> tuple[Figure, list[Axes]]:
    means = _means_having([column], results)
    figure, axes = _panels(means, results, _SHARE_LABEL, label)
    methods = results.methods.items()
    for ax, rows in zip(axes, means.values(), strict=False):
        shares = 100 * rows["label_noise"]
        sns.lineplot(
            x=shares,
            y=scale * rows[column],
            hue=rows["method"],
            style=rows["method"],
            palette={name: method.colour for name, method in methods},
            markers={name: method.marker for name, method in methods},
            dashes={name: (4, 2) if method.bank_use == "none" else "" for name, method in methods},
            estimator=None,
            legend=False,
            linewidth=1.1,
            markersize=7,
            markeredgewidth=0,
            ax=ax,
        )
        ax.set(xlabel="", ylabel="")
        ax.set_xticks(shares.unique(), [f"{share:g}" for share in shares.unique()])
    # One scale for all panels, so that a change of one point does not look like one of thirty.
    limits = [limit for ax in axes for limit in ax.get_ylim()]
    for ax in axes:
        ax.set_ylim(min(limits), max(limits))
    return figure, axes


def _means_having(columns: list[str], results: Results) -> dict[str, pd.DataFrame]:
    means = {title: rows.dropna(subset=columns) for title, rows in panel_means(results)}
    return {title: rows for title, rows in means.items() if not rows.empty}


def _panels(
    means: dict[str, pd.DataFrame], results: Results, xlabel: str, ylabel: str
) -> tuple[Figure, list[Axes]]:
    drawn = {name for rows in means.values() for name in rows["method"]}
    methods = {name: method for name, method in results.methods.items() if name in drawn}
    n_kinds = len({title.splitlines()[0] for title in means})
    return style.panels(
        list(means),
        height=2.2,
        most_columns=n_kinds if n_kinds > 2 else 4,  # a row for each bank
        legend=style.method_keys(methods),
        xlabel=xlabel,
        ylabel=ylabel,
        below=0.35,
    )


def panel_means(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each panel's title, and its means over data sets for each method and share.

    Methods that take no bank appear in every bank's panel. All points of a panel are means over
    the same data sets, so a method that lacks one of them is left out.
    """
    summary = results.table("bank_summary")
    without_bank = summary["bank_entry"] == NO_BANK["name"]
    banks = list(summary.loc[~without_bank, "bank_entry"].unique()) or [NO_BANK["name"]]
    for bank in banks:
        on_bank = summary["bank_entry"] == bank
        for kind in KINDS:
            of_kind = summary["noise_kind"] == kind
            unspoiled = (summary["noise_kind"] == FLIP) & (summary["label_noise"] == 0)
            spoiled_in_panel = on_bank & of_kind & ~unspoiled
            if not spoiled_in_panel.any():
                continue
            datasets = summary.loc[spoiled_in_panel, "dataset"].unique()
            in_panel = (on_bank | without_bank) & (of_kind | unspoiled)
            rows = summary[in_panel & summary["dataset"].isin(datasets)]
            n_datasets = rows.groupby(["method", "label_noise"])["dataset"].transform("nunique")
            whole = rows[n_datasets == len(datasets)].sort_values("label_noise", kind="stable")
            # A constant model has no vectors, and zero has no logarithm.
            whole = whole.assign(n_support=whole["n_support"].clip(lower=1))
            means = means_over_datasets(whole, ["method", "label_noise"], ["n_support"])
            where = f"bank {bank}, {counted(len(datasets), 'data set')}"
            yield f"{noise_name(kind)}\n{where}", means.reset_index()
