"""Writing a study's `tables/` folder from its jobs' results."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mkl01.host.files import write_text
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.banks import SELECTED, weighed_unit
from mkl01_study.fitting.design import Design, designs_in
from mkl01_study.fitting.noise import Condition, conditions
from mkl01_study.methods import methods_of
from mkl01_study.tables import columns, display, markup, summaries
from mkl01_study.tables.answers import PREDICTION_COLUMNS, Answers, prediction_tables
from mkl01_study.tables.bank_effects import bank_effects
from mkl01_study.tables.collect import Rows, collect
from mkl01_study.tables.comparisons import comparisons
from mkl01_study.tables.csv_files import csv_writer, write_csv
from mkl01_study.tables.curves import curves_of
from mkl01_study.tables.differences import PairTests
from mkl01_study.tables.leaderboard import leaderboard_and_effects
from mkl01_study.tables.recommendations import recommendations
from mkl01_study.tables.roles import Methods, zero_one_against_others
from mkl01_study.tables.runs import by_condition, is_complete
from mkl01_study.tables.verdicts import margin_of

Manifest = Mapping[str, Any]

# Measures that no method of a study may have. Such a column must still be one of numbers.
_OPTIONAL_NUMBERS = [
    "n_support",
    "n_numbers",
    "smoothed_n_support",
    "smoothed_n_numbers",
    "outlier_precision",
    "outlier_recall",
]


def write_tables(manifest: Manifest, folder: Path) -> None:
    """Write `tables/`, and `work/study.json` with everything else that later stages need."""
    config = manifest["config"]
    methods = methods_of(config)
    rows, curves = _collect_and_write_long_tables(manifest, folder)
    tables = _short_tables(rows, manifest, methods)
    for name, table in tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")

    summary = display.summary_table(tables["summary"], methods)
    write_text(folder / "tables" / "summary.md", markup.markdown(summary))
    write_text(folder / "tables" / "summary.tex", markup.latex(summary))
    leaderboard = display.leaderboard_latex(tables["leaderboard"], methods, margin_of(config))
    write_text(folder / "tables" / "leaderboard.tex", leaderboard)

    study = {
        **manifest,
        "datasets": _with_checksums(manifest["datasets"], folder),
        "curves": curves,
        "trace": rows.traces,
        "boundary": rows.boundaries,
        "hosts": sorted(set(rows.hosts)),
    }
    write_text(folder / "work" / "study.json", json.dumps(study))


def _collect_and_write_long_tables(manifest: Manifest, folder: Path) -> tuple[Rows, dict[str, Any]]:
    """Write `cv.csv` and the predictions as the data sets are read, so that memory holds only one.

    Returns all other rows, and the curves of each data set and method.
    """
    rows = Rows()
    curves = {}
    first_condition = conditions(manifest["config"])[0]
    cv_columns = columns.cv_columns(manifest["tasks"])
    with (
        csv_writer(folder / "tables" / "cv.csv", cv_columns) as append_cv,
        csv_writer(folder / "tables" / "predictions.csv.gz", PREDICTION_COLUMNS) as append_answers,
    ):
        for collected in collect(manifest, folder):
            name = collected.dataset
            classes = list(manifest["datasets"][name]["classes"])
            append_cv(pd.DataFrame(collected.cv, columns=cv_columns))
            for part in prediction_tables(name, classes, collected.answers):
                append_answers(part)
            curves[name] = _curves_by_method(collected.answers, first_condition, len(classes))
            rows.extend(collected.rows)
    return rows, curves


def _curves_by_method(
    answers: list[Answers], condition: Condition, n_classes: int
) -> dict[str, Any]:
    by_method = defaultdict(list)
    for model in answers:
        if (model.noise_kind, model.label_noise) == condition:
            by_method[model.method].append(model)
    return {method: curves_of(repeats, n_classes) for method, repeats in by_method.items()}


def _short_tables(rows: Rows, manifest: Manifest, methods: Methods) -> dict[str, pd.DataFrame]:
    """Every other CSV table, by name."""
    config = manifest["config"]
    metric = config["selection"]["metric"]
    margin = margin_of(config)
    failures = pd.DataFrame(manifest["failures"], columns=columns.FAILURES)
    run_columns = columns.run_columns(manifest["tasks"])
    runs = _runs_table(rows.runs, run_columns, failures)
    runs["held_out"] = _held_out(runs, designs_in(manifest))
    bank_winners = _runs_table(rows.bank_winners, run_columns, failures).query("complete")

    selected = runs[(runs["bank"] == SELECTED) & runs["complete"]]
    tests = {
        condition: _pair_tests(condition_runs, manifest, methods)
        for condition, condition_runs in by_condition(selected)
    }
    banks = [task["bank"] for task in manifest["tasks"]]
    with_views = {bank["name"] for bank in banks if weighed_unit(bank)}
    reference = config["verdict"]["reference"]
    leaderboard, effects = leaderboard_and_effects(tests, methods, reference, margin)
    return {
        "leaderboard": leaderboard,
        "recommendations": recommendations(tests, manifest["models"], methods, margin),
        "effects": effects,
        "bank_effects": bank_effects(bank_winners, tests, with_views, methods, margin),
        "comparisons": comparisons(tests, methods, margin),
        "runs": runs[run_columns],
        "summary": summaries.summary(runs),
        "bank_summary": summaries.bank_summary(bank_winners, metric),
        "failures": failures,
        "kernel_weights": pd.DataFrame(rows.kernel_weights, columns=columns.KERNEL_WEIGHTS),
        "views": pd.DataFrame(rows.views, columns=columns.VIEWS),
        "class_views": pd.DataFrame(rows.class_views, columns=columns.CLASS_VIEWS),
        "kept_columns": pd.DataFrame(rows.kept_columns, columns=columns.KEPT_COLUMNS),
        "budgets": pd.DataFrame(rows.budgets, columns=columns.BUDGETS),
    }


def _runs_table(
    records: list[dict[str, Any]], run_columns: list[str], failures: pd.DataFrame
) -> pd.DataFrame:
    runs = pd.DataFrame(records, columns=[*run_columns, "terms", "smoothed_terms"])
    runs = runs.astype(dict.fromkeys(_OPTIONAL_NUMBERS, float))
    return runs.assign(complete=is_complete(runs, failures))


def _held_out(runs: pd.DataFrame, designs: Mapping[str, Design]) -> list[str | None]:
    """The name of each run's test group or period, if it has one."""
    return [
        designs[dataset].held_out[repeat] if designs[dataset].unit else None
        for dataset, repeat in zip(runs["dataset"], runs["repeat"], strict=True)
    ]


def _pair_tests(runs: pd.DataFrame, manifest: Manifest, methods: Methods) -> PairTests:
    """The one set of tests that all tables of a condition share."""
    present = {name: methods[name] for name in runs["method"].unique()}
    n_comparisons = max(len(zero_one_against_others(present)), len(present) - 1)
    metric = manifest["config"]["selection"]["metric"]
    return PairTests(runs, metric, designs_in(manifest), n_comparisons)


def _with_checksums(datasets: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The descriptions. A data set that came from no file gets the checksum of its values."""
    described = {}
    for name, description in datasets.items():
        checksum = description["checksum"] or _content_checksum(folder / description["loaded"])
        described[name] = description | {"checksum": checksum}
    return described


def _content_checksum(path: Path) -> str:
    dataset = Dataset.load(path)
    return hashlib.sha256(dataset.values.tobytes() + dataset.codes.tobytes()).hexdigest()
