"""Write down what the study consists of, once it is known which of its jobs have failed."""

from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError
from mkl01_study.failures import Failure, read_failure
from mkl01_study.fitting.banks import competes
from mkl01_study.job import Step, read_json, write_json

Manifest = dict[str, Any]


def work(step: Step) -> None:
    """Write the manifest that the tables, the figures and the report go by."""
    path = step.outputs[0]
    folder = Path(path).parents[1]
    write_json(path, without_failures(step.settings["manifest"], step.settings["receipts"], folder))


def without_failures(
    planned: Manifest, receipts: dict[str, dict[str, str]], folder: Path
) -> Manifest:
    """Move each failed repeat or model from the planned manifest to its list of `failures`.

    `receipts` has the receipts of the model files, by data set and method. An outside
    classifier that got no file moves to `without_file`. All paths are relative to `folder`.
    """
    failures = []
    tasks = []
    for task in planned["tasks"]:
        finished = {}
        is_ranked = competes(task["bank"])
        for repeat, path in zip(task["repeats"], task["results"], strict=True):
            if failure := read_failure(folder / path):
                bank = task["bank"]["name"]
                entry = _entry(task["dataset"], task["method"], bank, repeat, failure)
                failures.append(entry | {"views_only": not is_ranked})
            else:
                finished[repeat] = path
        # The views' table would not show that some splits are missing, so it gets all or none.
        if finished and (is_ranked or len(finished) == len(task["repeats"])):
            tasks.append(task | {"repeats": list(finished), "results": list(finished.values())})
    if not tasks:
        raise StudyError(_why_nothing_finished(failures))

    without_file: dict[str, dict[str, Any]] = {}
    for dataset, by_method in receipts.items():
        for method, path in by_method.items():
            if failure := read_failure(folder / path):
                failures.append(_entry(dataset, method, None, None, failure))
            elif explanation := read_json(str(folder / path)).get("without_file"):
                without_file.setdefault(dataset, {})[method] = explanation

    absent = {(entry["dataset"], entry["method"]) for entry in failures if not entry["views_only"]}
    absent |= {(name, method) for name in without_file for method in without_file[name]}
    datasets = {task["dataset"] for task in tasks}
    methods = {task["method"] for task in tasks}
    return planned | {
        "datasets": {
            name: facts for name, facts in planned["datasets"].items() if name in datasets
        },
        "methods": [method for method in planned["methods"] if method in methods],
        "tasks": tasks,
        "models": {
            name: {method: path for method, path in paths.items() if (name, method) not in absent}
            for name, paths in planned["models"].items()
            if name in datasets
        },
        "without_file": without_file,
        "failures": failures,
    }


def _entry(
    dataset: str, method: str, bank: str | None, repeat: int | None, failure: Failure
) -> dict[str, Any]:
    return {
        "dataset": dataset,
        "method": method,
        "bank": bank,
        "repeat": repeat,
        "kind": failure.kind,
        "message": failure.message,
        "views_only": False,
    }


def _why_nothing_finished(failures: list[dict[str, Any]]) -> str:
    message = "No fit has finished, so there is nothing to report."
    if failures:
        first = failures[0]
        message += f" Data set {first['dataset']!r}, method {first['method']}: {first['message']}"
    return message
