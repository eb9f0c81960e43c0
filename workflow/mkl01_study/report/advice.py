"""For someone who wants a model: what to take for each data set, and how to use it."""

import shlex
from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

import mkl01
from mkl01_study.report.private import rows_held_sentence
from mkl01_study.tables.display import metric_title
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import number, percent


class Recipe(NamedTuple):
    """Python that fits a classifier without a model file, and the reason why it has none."""

    dataset: str
    method: str
    reason: str
    code: str


class Advice(NamedTuple):
    """One data set's model.

    Attributes
    ----------
    numbers, vectors : the size of the model in `file`; without a file, the mean over the splits.
    note : what a reader should know before taking it, if anything.
    commands : to be run in the results folder.
    """

    dataset: str
    method: str
    score: str
    numbers: str
    vectors: str
    file: str
    note: str
    commands: list[str]


def advice(results: Results) -> list[Advice]:
    """A row for each data set that some method finished."""
    return [_advise(row, results) for row in results.table("recommendations").itertuples()]


def files_with_rows(results: Results) -> dict[str, list[str]]:
    """For each data set, the model files that give back some of its rows."""
    found: dict[str, list[str]] = {name: [] for name in results.study["datasets"]}
    for name, files in results.study["models"].items():
        for file in files.values():
            path = results.folder / file
            if path.exists() and mkl01.load(path).info.get("n_rows_held"):
                found[name].append(file)
    return found


def recipes(results: Results) -> list[Recipe]:
    """One for each outside classifier and data set without a model file."""
    return [
        Recipe(dataset, results.label(method), entry["reason"], entry["recipe"])
        for dataset in results.datasets
        for method, entry in _without_file(dataset, results).items()
    ]


def _without_file(dataset: str, results: Results) -> dict[str, dict[str, str]]:
    return results.study["without_file"].get(dataset, {})


def advice_table(rows: list[Advice], results: Results) -> TextTable:
    """The rows without their notes and commands."""
    header = ["Data set", "Take", metric_title(results.metric), "Numbers", "Vectors", "File"]
    cells = [[r.dataset, r.method, r.score, r.numbers, r.vectors, r.file] for r in rows]
    return TextTable(header, cells, ("Data set", "Take", "File"))


def _advise(row: Any, results: Results) -> Advice:
    if pd.isna(row.method):
        note = "It has the highest score, but no method here has a model file."
        note += _why_no_file(row.dataset, row.best_method, results)
        best = results.label(row.best_method)
        return Advice(row.dataset, best, percent(row.best_score), "", "", "", note, [])
    n_numbers = row.n_numbers
    n_vectors = row.n_support
    file = "" if pd.isna(row.file) else row.file
    note = _note(row, results)
    views: Collection[str] = ()
    if file and (results.folder / file).exists():
        # It was fitted on all rows, so its size is not that of the tested models.
        model = mkl01.load(results.folder / file)
        machine = model.machine
        views = model.reader.views
        if n_held := model.info.get("n_rows_held"):
            note = f"{note} {rows_held_sentence(n_held)}".strip()
        n_numbers = machine.n_numbers
        if pd.notna(n_vectors):  # the file of a linear classifier has its weights as vectors
            n_vectors = machine.n_vectors
    precomputed = results.study["datasets"][row.dataset]["precomputed"]
    return Advice(
        dataset=row.dataset,
        method=results.label(row.method),
        score=percent(row.score),
        numbers=number(n_numbers),
        vectors=number(n_vectors),
        file=file,
        note=note,
        commands=_commands(file, precomputed, _new_rows(views)) if file else [],
    )


def _note(row: Any, results: Results) -> str:
    """The rivals that would have been taken, had they a model file."""
    rivals = {}
    if not row.as_good or row.smaller_method == row.best_method:
        lead = row.best_score - row.score
        higher = f"scored {percent(lead)} points higher"
        rivals[row.best_method] = higher if lead >= 0.0005 else "did as well"
    if pd.notna(row.smaller_method):
        did = rivals.get(row.smaller_method, "did about as well")
        rivals[row.smaller_method] = f"{did} with {number(row.smaller_n_numbers)} numbers"
    return " ".join(
        f"{results.label(name)} {did}, but has no model file."
        + _why_no_file(row.dataset, name, results)
        for name, did in rivals.items()
    )


def _why_no_file(dataset: str, method: str, results: Results) -> str:
    entry = _without_file(dataset, results).get(method)
    if entry is None:
        return ""
    return f" {entry['reason']} The report has Python that fits it."


def _new_rows(views: Collection[str]) -> str:
    if not any(views):  # a single file is a view without a name
        return "new_rows.csv"
    return " ".join(f"--view {shlex.quote(f'{view}=new_{view}.csv')}" for view in views)


def _commands(file: str, precomputed: bool, new_rows: str) -> list[str]:
    model = shlex.quote(file)
    if precomputed:  # such a model has no kernel to compute, so it cannot be exported
        return [f"mkl01 predict {model} new_grams.npz"]
    return [f"mkl01 predict {model} {new_rows}", f"mkl01 export {model} --out model.h"]
