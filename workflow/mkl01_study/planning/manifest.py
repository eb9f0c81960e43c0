"""What the tables, figures and report are told about a study, and what has gone wrong in it."""

from pathlib import Path
from typing import Any

from mkl01_study.errors import FAILED, FINISHED, STARTED, StudyError
from mkl01_study.planning.plan import Plan, PlannedTask

# How a study is divided into jobs, and where it is written, changes none of its results.
_NOT_RESULTS = ("output", "jobs", "partial")


def job_failure(log: str) -> str | None:
    """Why the job with this log failed, or None if it finished or never ran."""
    lines = Path(log).read_text(errors="replace").splitlines() if Path(log).exists() else []
    if not lines or not lines[0].startswith(STARTED):
        return None
    if lines[-1].startswith(FAILED):
        return lines[-1].removeprefix(FAILED)
    if lines[-1].startswith(FINISHED):
        return None
    return (
        f"{lines[0].removeprefix(STARTED)}: the job was killed, perhaps for lack of memory or time."
    )


def task_failure(plan: Plan, planned: PlannedTask, repeat: int) -> str | None:
    """Why a repeat of a task has no result, if one of its jobs left a reason."""
    logs = [
        plan.log_path("load", planned.data.id),
        plan.log_path("fits", planned.id, f"repeat{repeat}"),
    ]
    logs += [plan.log_path("fits", planned.id, f"cv{repeat}", chunk) for chunk in planned.chunks]
    return next(filter(None, map(job_failure, logs)), None)


def failures(plan: Plan) -> list[str]:
    """One line for each cause of a missing result or model."""
    found = plan.problems
    for planned in plan.tasks.values():
        for repeat in range(plan.config["repeats"]):
            if not Path(plan.result_path(planned.id, repeat)).exists():
                found.append(task_failure(plan, planned, repeat) or "")
    found += [job_failure(str(log)) or "" for log in sorted(plan.folder.glob("logs/export/*.log"))]
    return list(dict.fromkeys(filter(None, found)))


def build_manifest(plan: Plan) -> dict[str, Any]:
    """The study's description. With `partial`, it lists which results exist and which do not."""
    config, tasks = plan.config, []
    missing = [
        {"dataset": data.spec["name"], "what": "everything", "cause": data.problem}
        for data in plan.data.values()
        if data.problem
    ]
    for planned in plan.tasks.values():
        task, name = planned.task, planned.data.spec["name"]
        paths = {
            repeat: plan.result_path(planned.id, repeat) for repeat in range(config["repeats"])
        }
        absent = [
            repeat
            for repeat, path in paths.items()
            if config["partial"] and not Path(path).exists()
        ]
        if absent:
            causes = (task_failure(plan, planned, repeat) for repeat in absent)
            what = (
                f"{task.method}, bank {task.bank['name']}, repeat(s) {', '.join(map(str, absent))}"
            )
            missing.append(
                {"dataset": name, "what": what, "cause": next(filter(None, causes), "Not run yet.")}
            )
        if results := [plan.inside(paths[repeat]) for repeat in paths if repeat not in absent]:
            tasks.append(
                {
                    "dataset": name,
                    "method": task.method,
                    "bank": task.bank,
                    "axes": task.axes,
                    "settings": task.settings,
                    "rule": task.rule,
                    "n_cells": planned.n_cells,
                    "results": results,
                }
            )
    if config["partial"] and not tasks:
        raise StudyError(
            f"No fit has finished in {plan.folder}, so there is nothing to report yet."
        )
    present = {task["dataset"] for task in tasks}
    return {
        "config": {key: value for key, value in config.items() if key not in _NOT_RESULTS},
        "datasets": {
            data.spec["name"]: data.description
            | {"checksum": data.checksum, "loaded": plan.inside(plan.data_path(data.id))}
            for data in plan.data.values()
            if data.spec["name"] in present
        },
        "methods": [
            method
            for method in config["methods"]
            if any(task["method"] == method for task in tasks)
        ],
        "tasks": tasks,
        "missing": missing,
        "models": {}
        if config["partial"]
        else {
            name: {method: plan.inside(plan.model_path(name, method)) for method in plan.exported}
            for name in sorted(present)
            if plan.exported
        },
    }
