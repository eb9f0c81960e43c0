"""The comparisons in plain sentences."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mkl01_study.methods import METHODS
from mkl01_study.methods.contract import Method
from mkl01_study.tables.display import metric_name


@dataclass(frozen=True)
class Finding:
    """One method against one baseline."""

    outcome: str
    headline: str
    detail: str


def points(share: float) -> str:
    """A difference in percentage points, with its sign."""
    return f"{round(100 * share, 1) + 0.0:+.1f}".replace("-", "−")


def counted(number: int, noun: str) -> str:
    """Such as "1 repeat" or "3 repeats"."""
    return f"{number:g} {noun}{'' if number == 1 else 's'}"


def p_text(p_value: float) -> str:
    """A p-value as "= 0.12" or "< 0.001"."""
    return "< 0.001" if p_value < 0.001 else f"= {p_value:.{3 if p_value < 0.1 else 2}f}"


def noise_label(noise: float) -> str:
    """A heading for a noise level."""
    return f"{100 * noise:g} % of training labels flipped" if noise else "Clean labels"


def verdict(
    comparisons: pd.DataFrame, methods: Mapping[str, Method] = METHODS
) -> dict[str, list[Finding]]:
    """The findings, under a heading for each noise level."""
    found: dict[str, list[Finding]] = {}
    within = comparisons[comparisons["scope"] == "dataset"]
    for row in comparisons[comparisons["scope"] == "overall"].itertuples():
        same = (
            within[["label_noise", "method", "baseline"]]
            == [row.label_noise, row.method, row.baseline]
        ).all(axis=1)
        found.setdefault(noise_label(row.label_noise), []).append(
            _finding(row, within[same], methods)
        )
    return found


def _finding(row: Any, by_dataset: pd.DataFrame, methods: Mapping[str, Method]) -> Finding:
    ours, theirs, metric = (
        methods[row.method].label,
        methods[row.baseline].label,
        metric_name(row.metric),
    )
    headline = {
        "win": f"{ours} beats {theirs} in {metric}.",
        "loss": f"{theirs} beats {ours} in {metric}.",
        "no_difference": f"{ours} against {theirs}: no detectable difference in {metric}.",
        "too_few_repeats": f"{ours} against {theirs}: too few repeats to tell.",
    }[row.outcome]
    evidence = f"from {counted(row.n_repeats, 'repeat')}"
    if row.outcome != "too_few_repeats":
        evidence = (
            f"(95 % interval {points(row.ci_low)} to {points(row.ci_high)}; corrected p "
            f"{p_text(row.p_holm)})"
        )
    detail = f"{ours} scores {points(row.difference)} points {evidence}"
    if pd.notna(row.support_ratio):
        detail += f", with {row.support_ratio:.2f}× the support vectors"
    if pd.notna(row.n_kernels + row.baseline_n_kernels):
        detail += f" and {row.n_kernels:.1f} kernels against {row.baseline_n_kernels:.1f}"
    detail += (
        f". It takes {row.fit_time_ratio:.1f}× the time to fit and "
        f"{row.predict_time_ratio:.1f}× to predict."
    )
    if len(by_dataset) > 1:
        for outcome, winner in (("win", ours), ("loss", theirs)):
            if names := by_dataset.loc[by_dataset["outcome"] == outcome, "dataset"].tolist():
                detail += f" {winner} wins on {', '.join(names)}."
    return Finding(row.outcome, headline, detail)


NOTHING_TO_COMPARE = (
    "There is no verdict: it needs a 0/1 method and a baseline on the same data set."
)


def verdict_text(findings: dict[str, list[Finding]]) -> str:
    """The verdict for a terminal."""
    blocks = [
        "\n".join([heading, *(f"- {finding.headline} {finding.detail}" for finding in level)])
        for heading, level in findings.items()
    ]
    return ("\n\n".join(blocks) or NOTHING_TO_COMPARE) + "\n"
