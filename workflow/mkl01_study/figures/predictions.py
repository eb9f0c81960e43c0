"""Figures of the selected models' answers on the test rows."""

from os.path import commonprefix

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mkl01_study.figures import style
from mkl01_study.figures.style import GREY
from mkl01_study.tables.store import Results

_FALSE_RATES = np.linspace(0, 1, 101)
_BINS, _ROWS_IN_BIN = 8, 25
_MOST_ANNOTATED = 10


def roc(results: Results) -> Figure:
    """Each method's ROC curve, averaged over the repeats, on the two-class data sets."""
    classes = {name: list(own["classes"]) for name, own in results.study["datasets"].items()}
    names = [name for name in results.datasets if len(classes[name]) == 2]
    figure, axes = style.panels([f"{name}: {classes[name][1]}" for name in names], 2.4)
    table = results.predictions
    for ax, name in zip(axes, names, strict=True):
        for method, rows in table[table["dataset"] == name].groupby("method", sort=False):
            curves = [
                true_rates(own["score"].to_numpy(), (own["label"] == classes[name][1]).to_numpy())
                for _, own in rows.groupby("repeat")
                if own["label"].nunique() == 2
            ]
            if curves:
                colour = results.methods[method].colour
                ax.plot([0, *_FALSE_RATES], [0, *np.mean(curves, axis=0)], color=colour, lw=1.1)
        ax.plot([0, 1], [0, 1], color=GREY, linestyle=":")
        ax.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    style.add_legend(
        figure,
        [style.marker_key(m.label, "", m.colour, linestyle="-") for m in results.methods.values()],
    )
    style.axis_labels(figure, "False positive rate", "True positive rate")
    return figure


def true_rates(scores: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """The ROC curve at evenly spaced false positive rates. Tied scores share one threshold."""
    levels = np.unique(-scores, return_inverse=True)[1]
    false, true = (
        np.r_[0, np.bincount(levels, side).cumsum()] / side.sum() for side in (~positive, positive)
    )
    return np.interp(_FALSE_RATES + 1e-12, false, true)


def calibration(results: Results) -> Figure:
    """How often an answer was right, against the probability that the model gave it."""
    table = results.predictions.dropna(subset="probability")
    if table.empty:
        return style.panels(["No method gives probabilities"])[0]
    table = table.assign(right=table["label"] == table["prediction"])
    figure, axes = style.panels(list(table["dataset"].unique()), 2.4)
    for ax, (_, own) in zip(axes, table.groupby("dataset", sort=False), strict=True):
        for name, rows in own.groupby("method", sort=False):
            count = int(np.clip(len(rows) // _ROWS_IN_BIN, 1, _BINS))
            bins = (rows["probability"].rank(method="first") - 1) * count // len(rows)
            means, method = (
                rows.groupby(bins)[["probability", "right"]].mean(),
                results.methods[name],
            )
            ax.plot(*means.to_numpy().T, marker=method.marker, color=method.colour, linewidth=1)
        low = min(ax.get_xlim()[0], ax.get_ylim()[0], 0.9)
        ax.plot([low, 1], [low, 1], color=GREY, linestyle=":")
    shown = {name: m for name, m in results.methods.items() if name in set(table["method"])}
    style.add_legend(figure, style.method_keys(shown))
    style.axis_labels(figure, "Probability of the predicted class", "Share that was right")
    return figure


def confusion(results: Results) -> Figure:
    """Confusion matrices of the methods that the headline names."""
    table, shown = results.predictions, results.featured
    groups = dict(iter(table[table["method"].isin(shown)].groupby(["dataset", "method"])))
    keys = [(name, m) for name in results.datasets for m in shown if (name, m) in groups]
    most = max(len(own["classes"]) for own in results.study["datasets"].values())
    figure, axes = style.panels(
        [f"{name}\n{results.methods[method].label}" for name, method in keys],
        height=1.75,
        most_columns=6,
    )
    for ax, (name, method) in zip(axes, keys, strict=True):
        classes, rows = list(results.study["datasets"][name]["classes"]), groups[name, method]
        shares = 100 * pd.crosstab(rows["label"], rows["prediction"], normalize="index")
        shares = shares.reindex(index=classes, columns=classes, fill_value=0).to_numpy()
        ax.imshow(shares, vmin=0, vmax=100, cmap="Greys", aspect="auto")
        readable = len(classes) <= _MOST_ANNOTATED
        for (row, column), share in np.ndenumerate(shares) if readable else ():
            if share >= 0.5:
                colour = "white" if share > 55 else "black"
                size = 9 if len(classes) < 5 or len(keys) < 4 else 45 / most
                text = ax.text(column, row, f"{share:.0f}", size=size, color=colour)
                text.set(ha="center", va="center", in_layout=False)
        shared = len(commonprefix(classes))  # noqa: RUF071
        shared *= max(map(len, classes)) > 9
        labels = [style.shorten(label[shared:] or label, 9) for label in classes] * readable
        ax.set_yticks(range(len(labels)), labels, size=7.5)
        upright = len(classes) > 2 and max(map(len, classes)) > 2
        ax.set_xticks(range(len(labels)), labels, size=7.5, rotation=90 * upright)
        ax.tick_params(pad=0)
        ax.grid(False)
    style.axis_labels(figure, "Predicted class", "True class")
    return figure
