"""Where Snakemake 9.27 or its plugins need help. Each mend says what goes wrong without it."""

import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError

_START_TIMER = "_schedule_reevalutation"  # Snakemake's spelling


def keep_one_timer(scheduler: Any) -> None:
    """Let the scheduler set a wake-up timer only when none is pending.

    In Snakemake 9.27 every wake-up sets a timer for the next, so each finished job adds a thread
    for the rest of the run. Hundreds of jobs then cost a core, and thousands can exhaust a login
    node's threads. One timer is all that the job rate limit needs.
    """
    start_timer = getattr(scheduler, _START_TIMER, None)
    if start_timer is None:
        return
    due = 0.0

    def start_unless_pending(delay: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + delay
            start_timer(delay)

    setattr(scheduler, _START_TIMER, start_unless_pending)


def set_budget(scheduler: Any, resource: str, amount: int) -> int:
    """Budget a resource unless --resources has, and return the budget in force.

    A Snakefile cannot do this while it is read: it does not know yet where the jobs will run, and
    this machine's memory would cap a cluster's jobs too.
    """
    if resource not in scheduler.global_resources:
        scheduler.global_resources[resource] = scheduler.resources[resource] = amount
    return scheduler.global_resources[resource]


def name_quick_rules_too(workflow: Any) -> None:
    """Let `-R evaluate`, `--until` and `--omit-from` cover `evaluate_quick`.

    They are two rules only because a job cannot be local unless its whole rule is.
    """
    prepare = workflow._prepare_dag

    def prepare_with_both(*args: Any, **kwargs: Any) -> Any:
        for option in ("forcerun", "until", "omit_from"):
            names = set(getattr(workflow.dag_settings, option))
            twins = {name for name in (f"{own}_quick" for own in names) if workflow.is_rule(name)}
            setattr(workflow.dag_settings, option, names | twins)
        return prepare(*args, **kwargs)

    workflow._prepare_dag = prepare_with_both


def require_workflow_profile(words: Sequence[str], snakefile: Path) -> None:
    """Refuse a --workflow-profile that Snakemake did not find: it would run every job here."""
    parts = [part for word in words for part in word.split("=", 1)]
    if "--workflow-profile" not in parts[:-1] or {"--directory", "-d"} & set(parts):
        return  # after --directory, the folder that it was looked for in is not known
    name = parts[parts.index("--workflow-profile") + 1]
    folders = (Path(), Path("profiles"), snakefile.parent / "profiles")
    if name != "none" and not any((folder / name).exists() for folder in folders):
        raise StudyError(
            f"There is no workflow profile {name!r}. Give its folder, such as "
            "workflow/profiles/slurm."
        )


def use_squeue_without_accounting(executor_settings: Any) -> None:
    """Slurm's plugin asks `sacct` wherever it is installed, and waits for ever if it is off."""
    if getattr(executor_settings, "status_command", None) == "sacct":
        with suppress(OSError, subprocess.TimeoutExpired):
            command = ["sacct", "--noheader", "--starttime", "now"]
            if b"disabled" in subprocess.run(command, capture_output=True, timeout=30).stderr:
                executor_settings.status_command = "squeue"


def cancel_every_submitted_job(scheduler: Any) -> None:
    """An executor forgets its jobs while it asks for their status, so a stop then cancels none."""
    executor, submitted = scheduler._executor, {}
    if not hasattr(executor, "cancel_jobs"):
        return
    report, cancel = executor.report_job_submission, executor.cancel_jobs

    def note(info: Any, *args: Any, **kwargs: Any) -> None:
        submitted[info.job] = info
        report(info, *args, **kwargs)

    executor.report_job_submission = note
    executor.cancel_jobs = lambda _: cancel(
        [info for job, info in list(submitted.items()) if job in scheduler.running]
    )
