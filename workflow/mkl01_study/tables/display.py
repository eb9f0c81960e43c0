"""The summary as people read it: rows of text, then Markdown and LaTeX."""

import re
from collections.abc import Mapping

import pandas as pd

from mkl01_study.fitting.banks import SELECTED
from mkl01_study.methods.contract import Method

HEADER = [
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
]
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
} | {character: "\\" + character for character in "&%$#_{}"}


def metric_name(metric: str) -> str:
    """A metric as it is called in a sentence."""
    return "ROC AUC" if metric == "roc_auc" else metric.replace("_", " ")


def with_spread(mean: float, std: float, scale: float = 1.0, digits: int = 1) -> str:
    """Such as "86.1 ± 2.0"; a single repeat has no spread."""
    if pd.isna(mean):
        return ""
    text = f"{mean * scale:.{digits}f}"
    return text if pd.isna(std) else f"{text} ± {std * scale:.{digits}f}"


def summary_rows(summary: pd.DataFrame, methods: Mapping[str, Method]) -> list[list[str]]:
    """Cells under `HEADER`, for the rows whose bank was selected."""
    rows = []
    for (name, noise), group in summary[summary["bank"] == SELECTED].groupby(
        ["dataset", "label_noise"], sort=False
    ):
        rows += [
            [
                name,
                f"{100 * noise:g}",
                f"{100 * row.majority_rate:.1f}",
                methods[row.method].label,
                with_spread(row.accuracy_mean, row.accuracy_std, 100),
                with_spread(row.balanced_accuracy_mean, row.balanced_accuracy_std, 100),
                with_spread(row.n_support_mean, row.n_support_std, digits=0),
                with_spread(row.n_kernels_mean, float("nan")),
                f"{1000 * row.fit_seconds_mean:.1f}",
                with_spread(row.roc_auc_mean, row.roc_auc_std, 100),
                with_spread(row.log_loss_mean, row.log_loss_std, digits=3),
            ]
            for row in group.itertuples()
        ]
    return rows


def markdown(rows: list[list[str]]) -> str:
    """A pipe table under `HEADER`."""

    def line(cells: list[str]) -> str:
        escaped = (
            re.sub(r"([\\`*_\[\]<>|&$~!])", r"\\\1", " ".join(cell.split())) for cell in cells
        )
        return f"| {' | '.join(escaped)} |\n"

    return line(HEADER) + line(["---"] * len(HEADER)) + "".join(map(line, rows))


def latex(rows: list[list[str]]) -> str:
    """A booktabs table under `HEADER`, with a rule between blocks."""

    def line(cells: list[str]) -> str:
        return " & ".join("".join(_LATEX.get(c, c) for c in cell) for cell in cells) + r" \\"

    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{tabular}{lrrlrrrrrrr}",
        r"\toprule",
        line(HEADER),
    ]
    for place, row in enumerate(rows):
        opens_block = place == 0 or row[:2] != rows[place - 1][:2]
        lines += [r"\midrule", line(row)] if opens_block else [line(["", "", "", *row[3:]])]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
