"""Reading the jobs' results into the rows of the tables, one data set at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from mkl01.tuning.metrics import Metric, Record, metric_named
from mkl01.tuning.search import winner
from mkl01_study.fitting.banks import SELECTED, competes, weighed_unit
from mkl01_study.fitting.results import read_result
from mkl01_study.tables.answers import Answers, answers_of, row_terms
from mkl01_study.tables.columns import CONDITION, parameter_column

Task = Mapping[str, Any]

# The parts of a run that hold more than one value, and so are no column.
_NESTED = {
    "alone",
    "boundary",
    "budgets",
    "class_view_weights",
    "kept_columns",
    "predictions",
    "shared_rule",
    "trace",
    "view_weights",
    "weights",
}
_SHOWN_WITH_A_DRAWING = [
    "dataset",
    "method",
    *CONDITION,
    "C",
    "rho",
    "status",
    "accuracy",
    "n_support",
]


@dataclass
class Rows:
    """The rows that are small enough to hold for a whole study.

    Attributes
    ----------
    runs : one for each nested bank, and one with the bank `SELECTED`.
    bank_winners : the run that tuning chose within each `banks` entry.
    traces, boundaries : what the figures draw of the first repeat's selected models.
    hosts : a description of the computer that ran each job.

    Selected runs and bank winners have the `terms` and `smoothed_terms` of their test rows.
    """

    runs: list[Record] = field(default_factory=list)
    bank_winners: list[Record] = field(default_factory=list)
    kernel_weights: list[Record] = field(default_factory=list)
    views: list[Record] = field(default_factory=list)
    class_views: list[Record] = field(default_factory=list)
    kept_columns: list[Record] = field(default_factory=list)
    budgets: list[Record] = field(default_factory=list)
    traces: list[Record] = field(default_factory=list)
    boundaries: list[Record] = field(default_factory=list)
    hosts: list[str] = field(default_factory=list)

    def extend(self, other: "Rows") -> None:
        """Append another data set's rows."""
        for part in fields(self):
            getattr(self, part.name).extend(getattr(other, part.name))


class Collected(NamedTuple):
    """One data set's results. `cv` and the selected models' `answers` can be large."""

    dataset: str
    rows: Rows
    cv: list[Record]
    answers: list[Answers]


class _BankResult(NamedTuple):
    """One `banks` entry on one split, under one condition.

    Attributes
    ----------
    runs : one for each nested bank, as table rows.
    best : the table row of the run that tuning chose.
    nested : that run's parts that are no column.
    smoothed : the columns that say what the shared selection rule would have chosen.
    """

    task: Task
    runs: list[Record]
    best: Record
    nested: Record
    smoothed: Record
    answers: Answers


def collect(manifest: Mapping[str, Any], folder: Path) -> Iterator[Collected]:
    """Read every result, and add the runs in which tuning chooses the bank too."""
    metric = metric_named(manifest["config"]["selection"]["metric"])
    tasks_by_dataset = defaultdict(list)
    for task in manifest["tasks"]:
        tasks_by_dataset[task["dataset"]].append(task)
    for dataset, tasks in tasks_by_dataset.items():
        yield _collect_dataset(dataset, tasks, folder, metric)


def _collect_dataset(dataset: str, tasks: list[Task], folder: Path, metric: Metric) -> Collected:
    collected = Collected(dataset, Rows(), [], [])
    # By method, repeat and condition: the banks among which tuning chooses.
    choices: dict[tuple[Any, ...], list[_BankResult]] = defaultdict(list)
    for task in tasks:
        for path in task["results"]:
            result = read_result(folder / path)
            collected.cv.extend(_cv_rows(task, result))
            collected.rows.hosts.append("{hardware}. {software}.".format(**result["host"]))
            for kind, share in result["conditions"]:
                bank = _bank_result(task, result, (kind, share), metric)
                _add_bank(collected.rows, bank)
                choices[task["method"], result["repeat"], kind, share].append(bank)
    for banks in choices.values():
        for bank in banks:
            collected.rows.runs.extend(bank.runs)
        _add_selected(collected, [bank for bank in banks if competes(bank.task["bank"])])
    return collected


def _identity(task: Task, result: Record) -> Record:
    return {"dataset": task["dataset"], "method": task["method"], "repeat": result["repeat"]}


def _cell_columns(cell: Record) -> Record:
    columns = {"kernel": cell["kernel"]}
    for name, value in cell["parameters"].items():
        columns[parameter_column(name)] = value if type(value) in (int, float) else str(value)
    return columns


def _cv_rows(task: Task, result: Record) -> Iterator[Record]:
    """A row for each bank, cell and fold. Nested banks share single kernels, which then repeat."""
    records_by_cell = defaultdict(list)
    for record in result["cv"]:
        records_by_cell[record["cell"]].append(record)
    for bank, cells in result["banks"].items():
        for cell in cells:
            shared = _identity(task, result) | _cell_columns(result["cells"][cell])
            for record in records_by_cell[cell]:
                yield {**record, **shared, "bank": bank}


def _bank_result(
    task: Task, result: Record, condition: tuple[str, float], metric: Metric
) -> _BankResult:
    stored = [run for run in result["runs"] if (run["noise_kind"], run["label_noise"]) == condition]
    shared = _identity(task, result) | {
        "bank_entry": task["bank"]["name"],
        "rule": task["rule"],
        "tuning": result["tuning"],
    }
    runs = []
    for run in stored:
        flat = {key: value for key, value in run.items() if key not in _NESTED}
        runs.append(flat | shared | _cell_columns(result["cells"][run["cell"]]))

    place = winner(stored)
    chosen = stored[place]
    test = result["test"]
    terms = row_terms(test, chosen["predictions"], metric)
    shared_rule = dict(chosen["shared_rule"])
    # The shared rule has predictions of its own only if it chose another cell.
    other_predictions = shared_rule.pop("predictions", None)
    smoothed = {
        "smoothed_score": shared_rule["score"],
        "smoothed_n_support": shared_rule["n_support"],
        "smoothed_n_numbers": shared_rule["n_numbers"],
        "smoothed_terms": terms,
    }
    if other_predictions is not None:
        smoothed["smoothed_terms"] = row_terms(test, other_predictions, metric)
    nested = {key: chosen[key] for key in _NESTED - {"predictions"} if key in chosen}
    return _BankResult(
        task=task,
        runs=runs,
        best=runs[place] | {"terms": terms},
        nested=nested | {"shared_rule": shared_rule},
        smoothed=smoothed,
        answers=answers_of(shared | chosen, test),
    )


def _add_bank(rows: Rows, bank: _BankResult) -> None:
    """Add a bank's winning run, with its columns and its weights for each kernel and each view."""
    rows.bank_winners.append(bank.best | bank.smoothed)
    key = {
        name: bank.best[name] for name in ("dataset", "method", "repeat", "bank_entry", *CONDITION)
    }
    for position, kernel, weight in bank.nested.get("weights", ()):
        rows.kernel_weights.append(key | {"position": position, "kernel": kernel, "weight": weight})
    rows.kept_columns += [key | {"column": name} for name in bank.nested.get("kept_columns", ())]

    unit = weighed_unit(bank.task["bank"])
    if unit is None:
        return
    scores_alone = bank.nested["alone"]
    weights = dict.fromkeys(scores_alone, 0.0) | bank.nested.get("view_weights", {})
    for view, weight in weights.items():
        columns = {"view": view, "weight": weight, "score_alone": scores_alone.get(view)}
        rows.views.append(key | {"unit": unit} | columns)
    for name, by_view in bank.nested.get("class_view_weights", {}).items():
        for view, weight in by_view.items():
            if weight > 0:
                rows.class_views.append(key | {"class": name, "view": view, "weight": weight})


def _add_selected(collected: Collected, banks: list[_BankResult]) -> None:
    """Add the run that tuning chose among these banks, and all that goes with it."""
    if not banks:
        return
    chosen = banks[winner([bank.best for bank in banks])]
    chosen_by_shared_rule = banks[winner([bank.nested["shared_rule"] for bank in banks])]
    cv_seconds = sum(bank.best["cv_seconds"] for bank in banks)
    selection = {
        "bank": SELECTED,
        "selected_bank": chosen.best["bank"],
        "n_cells": sum(bank.task["n_cells"] for bank in banks),
        "tune_seconds": cv_seconds + chosen.best["fit_seconds"],
    }
    rows = collected.rows
    rows.runs.append(chosen.best | selection | chosen_by_shared_rule.smoothed)
    rows.budgets.extend(chosen.best | point for point in chosen.nested["budgets"])
    collected.answers.append(chosen.answers)

    shown = {name: chosen.best.get(name) for name in _SHOWN_WITH_A_DRAWING}
    if "trace" in chosen.nested:
        rows.traces.append(shown | {"trace": chosen.nested["trace"]})
    if "boundary" in chosen.nested:
        rows.boundaries.append(shown | {"boundary": chosen.nested["boundary"]})
