"""What a study's folder says about its jobs: what is done, what failed, and what to try again."""

import os
from pathlib import Path

from mkl01_study.errors import FAILED, FINISHED, STARTED
from mkl01_study.failures import Failure, read_failure
from mkl01_study.job import read_json
from mkl01_study.planning.fingerprints import slug
from mkl01_study.planning.plan import Plan, PlannedTask


def is_worth_retrying(plan: Plan, path: str) -> bool:
    """Whether a file records an error, or a timeout under a lower limit than today's."""
    failure = read_failure(path)
    if failure is None or plan.config["partial"]:
        return False
    return not failure.stands_under(plan.config["time_limit"])


def results_to_retry(plan: Plan) -> list[str]:
    """The failure records of fitting jobs that should run again."""
    paths = []
    for planned in plan.tasks:
        for repeat in planned.repeats:
            paths.append(plan.files.result(planned.id, repeat))
            paths += [plan.files.chunk(planned.id, repeat, chunk) for chunk in planned.chunks]
    return [path for path in paths if is_worth_retrying(plan, path)]


def exports_to_redo(plan: Plan) -> list[str]:
    """The receipts of models that should be fitted again: they failed, or have been deleted."""
    return [
        plan.files.receipt(*pair)
        for pair in plan.exports
        if is_worth_retrying(plan, plan.files.receipt(*pair)) or _has_lost_model(plan, *pair)
    ]


def _has_lost_model(plan: Plan, dataset: str, method: str) -> bool:
    receipt = plan.files.receipt(dataset, method)
    if plan.config["partial"] or os.path.exists(plan.files.model(dataset, method)):
        return False
    return os.path.exists(receipt) and read_json(receipt).get("written", False)


def recorded_failures(plan: Plan) -> dict[str, Failure]:
    """The failures that are results, by a line that describes each. Equal lines are merged."""
    subjects = {
        plan.files.result(planned.id, repeat): planned.subject
        for planned in plan.tasks
        for repeat in planned.repeats
    }
    for dataset, method in plan.exports:
        subjects[plan.files.receipt(dataset, method)] = export_subject(dataset, method)
    return {
        f"{subject}: {failure.message}": failure
        for path, subject in subjects.items()
        if (failure := read_failure(path))
    }


def export_subject(dataset: str, method: str) -> str:
    """How messages name the fit of an exported model."""
    return f"Data set {dataset!r}, exporting the model of {method}"


def logged_failures(plan: Plan) -> list[str]:
    """A line for each reason why a job left neither a result nor a failure record."""
    lines: list[str | None] = []
    for planned in plan.tasks:
        for repeat in planned.repeats:
            if not os.path.exists(plan.files.result(planned.id, repeat)):
                lines.append(logged_failure(plan, planned, repeat))
    for dataset, method in plan.exports:
        lines.append(_failure_in_log(plan.files.log("export", slug(dataset), method)))
    return list(dict.fromkeys(filter(None, lines)))


def logged_failure(plan: Plan, planned: PlannedTask, repeat: int) -> str | None:
    """Why a repeat of a task has no result, if one of its jobs has left a reason."""
    method = planned.task.method
    logs = [
        plan.files.log("load", planned.data.id),
        plan.files.log("compile", f"{method}.{plan.sources[method]}"),
        *(plan.files.log("fits", planned.id, f"cv{repeat}", chunk) for chunk in planned.chunks),
        plan.files.log("fits", planned.id, f"repeat{repeat}"),
    ]
    return next(filter(None, map(_failure_in_log, logs)), None)


def _failure_in_log(log: str) -> str | None:
    """Why the step with this log failed, or None if it finished or never ran."""
    if not os.path.exists(log):
        return None
    lines = Path(log).read_text(errors="replace").splitlines()
    if not lines or not lines[0].startswith(STARTED) or lines[-1].startswith(FINISHED):
        return None
    if lines[-1].startswith(FAILED):
        return lines[-1].removeprefix(FAILED)
    subject = lines[0].removeprefix(STARTED)
    return f"{subject}: The job was killed, perhaps for lack of memory or time."


def conclusion(plan: Plan) -> str:
    """A finished study's verdict, and where its models and its report are."""
    lines = [Path(plan.files.path("verdict.txt")).read_text(encoding="utf-8")]
    has_models = any(os.path.exists(plan.files.model(*pair)) for pair in plan.exports)
    if has_models and not plan.config["partial"]:
        lines.append(f"Models: {plan.files.path('models')}")
    lines.append(f"Report: {plan.files.path('report.html')}")
    return "\n".join(lines)
