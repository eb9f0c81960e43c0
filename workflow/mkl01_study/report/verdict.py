"""The study's answer in at most three sentences, from the leaderboard and the table of effects."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mkl01_study.report.wording import counted, interval, outcome, points, times
from mkl01_study.tables.display import metric_name
from mkl01_study.tables.leaderboard import Methods, model_to_take


def headline(
    board: pd.DataFrame, effects: pd.DataFrame, study: Mapping[str, Any], methods: Methods
) -> list[str]:
    """The best method, the model to take, and what each idea bought, at one noise level."""
    sentences = [
        _most_accurate(board, methods),
        _smallest(board, effects[effects["effect"] == "from_best"], study, methods),
        _ideas(effects, board, methods),
    ]
    return [sentence for sentence in sentences if sentence]


def _evidence(row: Any) -> str:
    return "; ".join(filter(None, [interval(row), outcome(row)]))


def _most_accurate(board: pd.DataFrame, methods: Methods) -> str:
    best = next(board.itertuples())
    label, metric = methods[best.method].label, metric_name(best.metric)
    if len(board) == 1:
        return f"{label}, the only method, has a test {metric} of {100 * best.score:.1f} %."
    start = f"{label} has the highest {metric}, {100 * best.score:.1f} %"
    if best.method != best.baseline and pd.notna(best.difference):
        lead = f"{points(best.difference)} points against {methods[best.baseline].label}"
        return f"{start}: {lead} ({_evidence(best)})."
    for row in board[1:2].dropna(subset="difference").itertuples():
        gap = f"{methods[row.method].label}, with {points(row.difference)} points"
        return f"{start}; next comes {gap} ({_evidence(row)})."
    return f"{start}."


def _smallest(
    board: pd.DataFrame, behind: pd.DataFrame, study: Mapping[str, Any], methods: Methods
) -> str:
    margin = study["config"]["verdict"]["margin"]
    if (choice := model_to_take(board, behind, margin, methods)) is None:
        return ""
    (name, near), sizes = choice, board.set_index("method")["n_support"]
    best, within = board["method"].iloc[0], f"within {counted(margin, 'point')} of it"
    size = counted(round(sizes[name]), "vector")
    files = [own[name] for own in study["models"].values()]
    file = f"models/<data set>/{name}.npz" if len(files) > 1 else "".join(files)
    ending = f": {file}." if file else "."
    if name == best:
        alone = "It has" if len(board) == 1 else f"No smaller model comes {within}, so take its"
        return f"{alone} {size}{ending}"
    if pd.notna(sizes[best]):
        size += f" against {sizes[best]:.0f}"
    for row in behind[behind["method"] == name].itertuples():
        size += f" ({points(row.difference)} points; {_evidence(row)})"
    opening = (
        f"The smallest model {within} is"
        if near
        else f"No model with a file comes {within}; the nearest is"
    )
    return f"{opening} {methods[name].label}, with {size}{ending}"


def _ideas(effects: pd.DataFrame, board: pd.DataFrame, methods: Methods) -> str:
    parts, rules = [], board.set_index("method")["rule"]
    for effect, idea in (("zero_one_loss", "the 0/1 loss"), ("several_kernels", "several kernels")):
        for row in effects[effects["effect"] == effect].itertuples():
            amount = points(abs(row.difference)).lstrip("+")
            part = f"{idea} {'cost' if row.difference < 0 else 'bought'} {amount} points"
            if pd.notna(row.support_ratio):
                part += f" with {times(row.support_ratio)} the vectors"
                shared = times(row.smoothed_support_ratio)
                if rules[row.method] != rules[row.baseline] and shared != times(row.support_ratio):
                    part += f", or {shared} under one selection rule"
            pair = f"{methods[row.method].label} against {methods[row.baseline].label}"
            parts.append(f"{part} ({pair}: {outcome(row, brief=True)})")
    text = ", and ".join(parts)
    return text and f"{text[0].upper()}{text[1:]}."
