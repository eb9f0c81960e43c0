"""What can make the findings wrong or empty, and so stands beside them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mkl01.plurals import counted
from mkl01.tuning.metrics import Prediction, metric_named
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.reliance import NOTABLE_RELIANCE
from mkl01_study.report.private import shareable
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.runs import failures_in_ranked_fits
from mkl01_study.tables.statistics import MIN_REPEATS
from mkl01_study.tables.store import Results
from mkl01_study.tables.verdicts import margin_of
from mkl01_study.tables.wording import listed

_MOST_WARNINGS = 6
_FAILURE_VERBS = {"timeout": "ran out of time", "error": "failed"}


def alerts(results: Results) -> list[str]:
    """Sentences on missing results, too few splits, leaks, and models that learned nothing."""
    found = [
        *_incomplete(results),
        *_too_few_repeats(results),
        *_too_few_held_out(results),
        *_data_warnings(results),
        *_reliance_on_absent_values(results),
        *_no_better_than_constant(results),
    ]
    return list(map(shareable, found))


def _incomplete(results: Results) -> Iterator[str]:
    if results.study["missing"]:
        yield "This study is incomplete; the report lists what is missing."
    failures = results.table("failures")
    for (method, kind), rows in failures.groupby(["method", "kind"], sort=False):
        what = f"{results.label(method)} {_FAILURE_VERBS[kind]}"
        on_splits = failures_in_ranked_fits(rows)
        if not on_splits.empty:
            datasets = listed(on_splits["dataset"].unique())
            cause = on_splits["message"].iloc[0]
            yield f"{what} on {datasets}, so it is not ranked there. The first cause: {cause}"
        alone = rows[rows["views_only"].eq(True)]
        if not alone.empty:
            yield (
                f"{what} in scoring each view alone on {listed(alone['dataset'].unique())}, so the "
                "table of views lacks those scores."
            )
        final = rows[rows["repeat"].isna()]
        if not final.empty:
            yield f"{what} in its final fit on {listed(final['dataset'])}, so it has no file there."


def _too_few_repeats(results: Results) -> Iterator[str]:
    repeats = results.n_random_splits
    if 0 < repeats < MIN_REPEATS and len(results.methods) > 1:
        yield (
            f"With {counted(repeats, 'split')}, the intervals rest on the test rows, and miss how "
            f"much other training rows would change a model. Use {MIN_REPEATS} repeats or more."
        )


def _too_few_held_out(results: Results) -> Iterator[str]:
    for dataset, design in results.designs.items():
        if design.skipped:
            yield f"{dataset}: {design.note_on_skipped}"
        if (unit := design.unit) and design.n_repeats == 1:
            yield f"{dataset}: there is no interval, as one {unit} cannot show how {unit}s differ."


def failure_table(results: Results) -> TextTable:
    """The jobs that timed out or failed. Splits with the same cause share a row."""
    rows = []
    keys = ["dataset", "method", "bank", "kind", "message"]
    groups = results.table("failures").groupby(keys, sort=False, dropna=False)["repeat"]
    for (dataset, method, bank, kind, message), repeats in groups:
        splits = ", ".join("final fit" if pd.isna(each) else f"{each:.0f}" for each in repeats)
        cause = f"It {_FAILURE_VERBS[kind]}. {shareable(message)}"
        bank_name = "" if pd.isna(bank) or bank == NO_BANK["name"] else bank
        rows.append([dataset, results.label(method), bank_name, splits, cause])
    header = ["Data set", "Method", "Bank", "Splits", "Cause"]
    return TextTable(header, rows, header, n_keys=1).without_empty_columns()


def _data_warnings(results: Results) -> Iterator[str]:
    warnings = [
        f"{name}: {warning}"
        for name, description in results.study["datasets"].items()
        for warning in description["warnings"]
    ]
    yield from warnings[:_MOST_WARNINGS]
    if len(warnings) > _MOST_WARNINGS:
        rest = counted(len(warnings) - _MOST_WARNINGS, "more warning")
        yield f"The report's section on provenance has {rest} about the data."


def _reliance_on_absent_values(results: Results) -> Iterator[str]:
    for dataset, runs in results.compared.groupby("dataset", sort=False):
        shares = runs.groupby("method", sort=False)["reliance_on_absent"].mean()
        notable = shares[shares >= NOTABLE_RELIANCE]
        if not notable.empty:
            methods = ", ".join(f"{results.label(m)} {100 * s:.0f} %" for m, s in notable.items())
            yield (
                f"On {dataset}, some models rely on values that test rows lack, and that were "
                f"filled in. Those values cause this share of the change in a model's scores when "
                f"a row is disturbed a little: {methods}."
            )


def _no_better_than_constant(results: Results) -> Iterator[str]:
    margin = margin_of(results.config)
    datasets = [
        row.dataset
        for row in results.table("recommendations").itertuples()
        if row.best_score <= _constant_score(row.dataset, results) + margin
    ]
    if datasets:
        yield (
            f"On {listed(datasets)}, no method is more than {counted(100 * margin, 'point')} "
            "better than always answering the commonest class."
        )


def _constant_score(dataset: str, results: Results) -> float:
    """What a model scores that always answers the commonest class."""
    if results.metric == "accuracy":  # the tables have this one, on the very test rows
        runs = results.compared
        return runs.loc[runs["dataset"] == dataset, "majority_rate"].mean()
    sizes = np.array(list(results.study["datasets"][dataset]["classes"].values()), float)
    classes = np.arange(sizes.size)
    scores = np.zeros(2) if sizes.size == 2 else np.zeros((sizes.size, sizes.size))
    constant = Prediction(scores, np.full(sizes.size, sizes.argmax()))
    return metric_named(results.metric).value(constant, classes, sizes)
