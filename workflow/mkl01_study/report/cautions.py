"""What a careful reviewer would ask about, found from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mkl01_study.errors import WARNING
from mkl01_study.methods import methods_of
from mkl01_study.methods.contract import Method
from mkl01_study.report.wording import counted
from mkl01_study.tables.collect import parameter_column
from mkl01_study.tables.statistics import MIN_REPEATS

_STEADY_REPEATS = 10
_SKEWED = 0.8


def cautions(selected: pd.DataFrame, study: Mapping[str, Any]) -> list[str]:
    """Sentences about the runs whose bank was selected."""
    methods = methods_of(study["config"])
    return [
        *_design(selected, study, methods),
        *_declared(study, methods),
        *_models(selected, methods),
        *_edges(selected, study, methods),
    ]


def _declared(study: Mapping[str, Any], methods: Mapping[str, Method]) -> Iterator[str]:
    for name, settings in {task["method"]: task["settings"] for task in study["tasks"]}.items():
        for caution in methods[name].cautions(study["config"], settings):
            yield f"{methods[name].label} {caution}"
    for name, description in study["datasets"].items():
        for note in description["notes"]:
            if note.startswith(WARNING):
                yield f"{name}: {note.removeprefix(WARNING)}"
    stacks = [name for name, description in study["datasets"].items() if description["precomputed"]]
    for name in study["config"]["methods"] if stacks else ():
        if methods[name].bank_use == "none":
            yield f"{methods[name].label} needs feature columns, so it skipped {', '.join(stacks)}."


def _design(
    selected: pd.DataFrame, study: Mapping[str, Any], methods: Mapping[str, Method]
) -> Iterator[str]:
    repeats = selected.groupby(["dataset", "method", "label_noise"]).size().min()
    resampled = not all(description["n_test"] for description in study["datasets"].values())
    if resampled and repeats < MIN_REPEATS:
        yield (
            f"With {counted(repeats, 'repeat')} no interval can be given; set repeats to "
            f"{MIN_REPEATS} or more."
        )
    elif resampled and repeats < _STEADY_REPEATS:
        yield (
            f"With {repeats} repeats the intervals on each data set are wide, and "
            "undecided does not mean equal."
        )
    cells = selected.groupby("method", sort=False)["n_cells"].agg(["min", "max"])
    counts = ", ".join(
        f"{low if low == high else f'{low} to {high}'} for {methods[method].label}"
        for method, low, high in cells.itertuples()
    )
    uneven = " More cells give a method more chances." if cells["max"].nunique() > 1 else ""
    yield f"Grid cells that each method could choose from: {counts}.{uneven}"
    rates = selected.groupby("dataset", sort=False)["majority_rate"].mean()
    if study["config"]["selection"]["metric"] == "accuracy" and (rates >= _SKEWED).any():
        yield (
            f"One class dominates {', '.join(rates.index[rates >= _SKEWED])}, so accuracy says "
            "little. Consider selecting by balanced accuracy with balanced class weights "
            "(--balanced)."
        )


def _models(selected: pd.DataFrame, methods: Mapping[str, Method]) -> Iterator[str]:
    troubles = {
        "is constant, or predicts one class for every test row": selected["predicts_one_class"]
        | (selected["status"] == "constant"),
        "did not converge": selected["status"].isin(["max_iter", "diverged"]),
    }
    for trouble, affected in troubles.items():
        for method, runs in selected.assign(affected=affected).groupby("method", sort=False):
            counts = runs.groupby("dataset", sort=False)["affected"].agg(["sum", "size"])
            if places := [
                f"{name} ({n} of {total})" for name, n, total in counts.itertuples() if n
            ]:
                yield (
                    f"{methods[method].label}: the selected model {trouble} on {', '.join(places)}."
                )


def _edges(
    selected: pd.DataFrame, study: Mapping[str, Any], methods: Mapping[str, Method]
) -> Iterator[str]:
    for method, runs in selected.groupby("method", sort=False):
        tasks = [task for task in study["tasks"] if task["method"] == method]
        edges = {}
        for axis in methods[method].axes:
            values = tasks[0]["axes"][axis.name]
            if len(values) > 1 and all(type(value) in (int, float) for value in values):
                chosen = pd.to_numeric(runs[parameter_column(axis.name)])
                for side, value in (("smallest", min(values)), ("largest", max(values))):
                    edge = f"the {side} {axis.symbol or axis.name} ({value:g})"
                    edges[edge] = (chosen - value).abs() <= 1e-6 * abs(value)
        for bank in {task["bank"]["name"]: task["bank"] for task in tasks}.values():
            edges |= _width_edges(runs, bank, methods[method].bank_use == "picks")
        places = []
        for edge, at_edge in edges.items():
            shares = at_edge.groupby(runs["dataset"], sort=False).mean()
            if (shares > 0.5).any():
                places.append(f"{edge} on {', '.join(shares.index[shares > 0.5])}")
        if places:
            yield (
                f"{methods[method].label} mostly chose the edge of its grid, so a wider one may "
                f"do better: {'; '.join(places)}."
            )


def _width_edges(
    runs: pd.DataFrame, bank: Mapping[str, Any], one_kernel: bool
) -> dict[str, pd.Series]:
    widths = bank.get("narrowest", [])
    if one_kernel:
        widths = [width for entry in bank["kernels"] for width in entry.get("widths", [])]
    if len(set(widths)) < 2:
        return {}
    edges = {}
    for side, width in (("smallest", min(widths)), ("largest", max(widths))):
        if one_kernel:
            chosen = runs["kernel"].fillna("").str.removesuffix("×").str.endswith(f" {width:.4g}")
            edges[f"the {side} width ({width:g})"] = chosen & runs["selected_bank"].str.startswith(
                bank["name"]
            )
        else:
            edges[f"the {side} narrowest width ({width:g})"] = (
                runs["selected_bank"] == f"{bank['name']}-{width:g}"
            )
    return edges
