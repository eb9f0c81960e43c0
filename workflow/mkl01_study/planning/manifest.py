"""The manifest: what the tables, the figures and the report are told about a study."""

from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError
from mkl01_study.planning.layout import RELATIVE
from mkl01_study.planning.plan import Plan, PlannedTask
from mkl01_study.planning.progress import logged_failure

# How a study is run, and where it is written, changes none of its results.
_KEYS_FOR_RUNNING = ("output", "jobs", "partial", "time_limit")


def build_manifest(plan: Plan) -> dict[str, Any]:
    """The manifest as planned. The job `manifest` then takes out what has failed.

    With the config's `partial`, it has only the results that exist, and lists the rest as
    `missing`. Its paths are relative to the study's folder.
    """
    is_partial = plan.config["partial"]
    missing = [
        {"dataset": data.name, "what": "everything", "cause": data.problem}
        for data in plan.datasets
        if data.problem
    ]
    tasks = []
    for planned in plan.tasks:
        absent = _absent_repeats(plan, planned) if is_partial else []
        if absent:
            missing.append(_missing_entry(plan, planned, absent))
        if repeats := [repeat for repeat in planned.repeats if repeat not in absent]:
            tasks.append(_task_entry(planned, repeats))
    if is_partial and not tasks:
        raise StudyError(
            f"No fit has finished in {plan.files.folder}, so there is nothing to report yet."
        )

    models: dict[str, dict[str, str]] = {}
    if not is_partial:
        for dataset, method in plan.exports:
            models.setdefault(dataset, {})[method] = RELATIVE.model(dataset, method)
    datasets = {task["dataset"] for task in tasks}
    methods = {task["method"] for task in tasks}
    return {
        "config": {
            key: value for key, value in plan.config.items() if key not in _KEYS_FOR_RUNNING
        },
        "datasets": {
            data.name: data.description
            | {"checksum": data.checksum, "loaded": RELATIVE.data(data.id)}
            for data in plan.readable
            if data.name in datasets
        },
        "methods": [method for method in plan.methods if method in methods],
        "tasks": tasks,
        "missing": missing,
        "models": models,
    }


def _absent_repeats(plan: Plan, planned: PlannedTask) -> list[int]:
    return [
        repeat
        for repeat in planned.repeats
        if not Path(plan.files.result(planned.id, repeat)).exists()
    ]


def _missing_entry(plan: Plan, planned: PlannedTask, repeats: list[int]) -> dict[str, str]:
    task = planned.task
    causes = (logged_failure(plan, planned, repeat) for repeat in repeats)
    noun = "repeat" if len(repeats) == 1 else "repeats"
    numbers = ", ".join(map(str, repeats))
    return {
        "dataset": planned.data.name,
        "what": f"{task.method}, bank {task.bank['name']}, {noun} {numbers}",
        "cause": next(filter(None, causes), "Not run yet."),
    }


def _task_entry(planned: PlannedTask, repeats: list[int]) -> dict[str, Any]:
    task = planned.task
    return {
        "dataset": planned.data.name,
        "method": task.method,
        "bank": task.bank,
        "axes": task.axes,
        "settings": task.settings,
        "rule": task.rule,
        "multi_class": task.multi_class,
        "n_cells": planned.cost.work.n_cells,
        "conditions": [list(condition) for condition in task.conditions],
        "tuning": task.tuning,
        "tuning_rows": task.tuning_rows,
        "max_rows": task.max_rows,
        "repeats": repeats,
        "results": [RELATIVE.result(planned.id, repeat) for repeat in repeats],
    }
