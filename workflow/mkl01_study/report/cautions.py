"""What a careful reviewer would ask about, found from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mkl01_study.methods import methods_of
from mkl01_study.methods.contract import Method
from mkl01_study.tables.columns import parameter_column
from mkl01_study.tables.statistics import MIN_REPEATS
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import listed, noise_name, percent

_STEADY_REPEATS = 10
_SKEWED = 0.8  # of the rows in one class
_NEARLY_ALL = 0.8  # of the rows that a condition asks to spoil


def cautions(results: Results) -> list[str]:
    """Sentences about the design, about what the methods declare, and about the selected runs."""
    return [
        *_few_repeats(results),
        *_few_held_out(results),
        *_unequal_chances(results),
        *_skewed_classes(results),
        *_too_few_spoiled(results),
        *_declared(results),
        *_approximated_kernels(results),
        *_troubled_models(results),
        *_edges_of_grids(results),
    ]


def _few_repeats(results: Results) -> Iterator[str]:
    repeats = results.n_random_splits
    if MIN_REPEATS <= repeats < _STEADY_REPEATS:
        where = " on each data set" if len(results.datasets) > 1 else ""
        yield (
            f"With {repeats} splits the intervals{where} are wide, and undecided does not mean "
            "equal. More splits or more rows narrow them."
        )


def _few_held_out(results: Results) -> Iterator[str]:
    for kind in ("groups", "periods"):
        if datasets := results.split_by(kind):
            yield (
                f"On {listed(datasets)}, the intervals rest on the few held-out {kind}, so they "
                f"are wide, and undecided does not mean equal. More rows in each hardly narrow "
                "them."
            )


def _unequal_chances(results: Results) -> Iterator[str]:
    runs = results.selected
    sampled = runs[runs["n_train"] < runs["n_available"]]
    for method, rows in sampled.groupby("method", sort=False):
        sizes = rows.groupby("dataset", sort=False)[["n_train", "n_available"]].mean()
        places = [f"{name} ({n:,.0f} of {total:,.0f})" for name, n, total in sizes.itertuples()]
        yield f"{results.label(method)} trained on a sample of the rows of {listed(places)}."

    tuned = runs[runs["method"].isin(results.methods_with_grid)]
    cells = tuned.groupby("method", sort=False)["n_cells"].max()
    if cells.nunique() > 1:
        most = f"{cells.max()} for {results.label(cells.idxmax())}"
        fewest = f"{cells.min()} for {results.label(cells.idxmin())}"
        yield f"The methods chose among unequal numbers of settings, from {fewest} to {most}."


def _skewed_classes(results: Results) -> Iterator[str]:
    rates = results.selected.groupby("dataset", sort=False)["majority_rate"].mean()
    skewed = rates.index[rates >= _SKEWED]
    if results.metric == "accuracy" and not skewed.empty:
        yield (
            f"One class dominates {listed(skewed)}, so accuracy says little. Consider selecting "
            "by balanced accuracy with balanced class weights (--balanced)."
        )


def _too_few_spoiled(results: Results) -> Iterator[str]:
    runs = results.selected
    uncapped = runs[runs["n_train"] == runs["n_available"]]
    wanted = (uncapped["label_noise"] * uncapped["n_train"]).round()
    short = uncapped[uncapped["n_spoiled"] < _NEARLY_ALL * wanted]
    for kind, rows in short.groupby("noise_kind", sort=False):
        yield (
            f"There were fewer {noise_name(kind)} than their share says on "
            f"{listed(rows['dataset'].unique())}; runs.csv has the counts."
        )


def _declared(results: Results) -> Iterator[str]:
    settings = {task["method"]: task["settings"] for task in results.study["tasks"]}
    for name, method in results.methods.items():
        for caution in method.cautions(results.config, settings[name]):
            yield f"{method.label} {caution}"
    stacks = [name for name, about in results.study["datasets"].items() if about["precomputed"]]
    if not stacks:
        return
    known = methods_of(results.config)
    for name in results.config["methods"]:
        if known[name].bank_use == "none":
            yield f"{known[name].label} needs feature columns, so it skipped {listed(stacks)}."


def _approximated_kernels(results: Results) -> Iterator[str]:
    for method, rows in results.approximated().groupby("method", sort=False):
        largest = rows.groupby("dataset", sort=False)[["factor_rank", "factor_error"]].max()
        places = [
            f"{name} (rank {rank:,.0f}, error {percent(error)} %)"
            for name, rank, error in largest.itertuples()
        ]
        yield (
            f"{results.label(method)} used low-rank approximations of the kernels on "
            f"{listed(places)}. These are the largest rank and relative trace error among the "
            "selected models. There, its number of vectors follows the rank and not the loss, and "
            "its objective and certificate refer to the approximate kernels."
        )


def _troubled_models(results: Results) -> Iterator[str]:
    runs = results.cleanest(results.selected)
    constant = runs["predicts_one_class"] | (runs["status"] == "constant")
    troubles = {
        "gave every test row the same class": constant,
        "did not converge": runs["status"].isin(["max_iter", "diverged"]),
    }
    for trouble, affected in troubles.items():
        for method, of_method in affected.groupby(runs["method"], sort=False):
            counts = of_method.groupby(runs["dataset"], sort=False).agg(["sum", "size"])
            places = [f"{name} ({n} of {total})" for name, n, total in counts.itertuples() if n]
            if places:
                yield f"{results.label(method)}: the selected model {trouble} on {listed(places)}."


def _edges_of_grids(results: Results) -> Iterator[str]:
    tasks = {(task["method"], task["bank"]["name"]): task for task in results.study["tasks"]}
    for name, runs in results.cleanest(results.selected).groupby("method", sort=False):
        method = results.methods[name]
        # By edge, the runs that chose it. Each bank may have a grid of its own.
        at_edges: dict[str, list[pd.Series]] = {}
        for bank, on_bank in runs.groupby("bank_entry", sort=False):
            task = tasks[name, bank]
            edges = _parameter_edges(on_bank, task, method) | _width_edges(on_bank, task, method)
            for edge, at_edge in edges.items():
                at_edges.setdefault(edge, []).append(on_bank.loc[at_edge, "dataset"])
        n_runs = runs["dataset"].value_counts(sort=False)
        places = []
        for edge, datasets in at_edges.items():
            counts = pd.concat(datasets).value_counts().reindex(n_runs.index, fill_value=0)
            mostly = n_runs.index[counts > n_runs / 2]
            if not mostly.empty:
                places.append(f"{edge} on {listed(mostly)}")
        if places:
            yield (
                f"{method.label} mostly chose the edge of its grid, so a wider one may do better: "
                f"{'; '.join(places)}."
            )


def _ends(values: list[Any]) -> dict[str, float]:
    """The smallest and the largest of a grid, if it has several values and all are numbers."""
    if len(set(map(str, values))) < 2 or not all(type(value) in (int, float) for value in values):
        return {}
    return {"smallest": min(values), "largest": max(values)}


def _parameter_edges(
    runs: pd.DataFrame, task: Mapping[str, Any], method: Method
) -> dict[str, pd.Series]:
    edges = {}
    for axis in method.axes:
        for side, value in _ends(task["axes"][axis.name]).items():
            chosen = pd.to_numeric(runs[parameter_column(axis.name)])
            edge = f"the {side} {axis.symbol or axis.name} ({value:g})"
            edges[edge] = (chosen - value).abs() <= 1e-6 * abs(value)
    return edges


def _width_edges(
    runs: pd.DataFrame, task: Mapping[str, Any], method: Method
) -> dict[str, pd.Series]:
    bank = task["bank"]
    if method.bank_use != "picks":
        return {
            f"the {side} lower limit on widths ({width:g})": (
                runs["selected_bank"] == f"{bank['name']}-{width:g}"
            )
            for side, width in _ends(bank.get("narrowest", [])).items()
        }
    widths = [width for entry in bank["kernels"] for width in entry.get("widths", [])]
    # A kernel's name ends in its width, with "×" if that is relative.
    names = runs["kernel"].map(str).str.removesuffix("×")
    return {
        f"the {side} width ({width:g})": names.str.endswith(f" {width:.4g}")
        for side, width in _ends(widths).items()
    }
