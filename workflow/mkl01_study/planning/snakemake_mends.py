"""All that reaches into the private parts of Snakemake 9.27 or its plugins.

Each function says what goes wrong without it. pyproject.toml allows only the tested minor version,
and `require_known_internals` refuses another that lacks a name which is used here.
"""

import io
import subprocess
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import redirect_stderr, suppress
from operator import attrgetter
from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError

_WORKFLOW_NAMES = (
    "_onstart",
    "_prepare_dag",
    "config_settings.configfiles",
    "config_settings.overwrite_config",
    "configfiles",
    "default_target",
    "is_main_process",
    "local_exec",
    "modifier.is_main_snakefile",
    "modifier.path_modifier.replace_prefix",
    "modifier.skip_configfile",
)
_SCHEDULER_NAMES = (
    "_executor",
    "_job_selector",
    "_schedule_reevalutation",  # Snakemake's spelling
    "global_resources",
    "job_selector_greedy",
    "resources",
    "running",
)


def require_known_internals(workflow: Any) -> None:
    """Refuse a Snakemake that lacks a private name, rather than lose a limit or a rerun."""
    _require_names(workflow, _WORKFLOW_NAMES)


def _require_names(owner: Any, names: Iterable[str]) -> None:
    for name in names:
        try:
            attrgetter(name)(owner)
        except AttributeError:
            raise StudyError(
                f"This version of Snakemake has no {name!r}, which mkl01 relies on. Install the "
                "tested one with: pip install 'snakemake>=9.27,<9.28'"
            ) from None


def before_the_dag(workflow: Any, callback: Callable[[], None]) -> None:
    """Call back once every Snakefile has been read and the command line's settings are known."""
    prepare_dag = workflow._prepare_dag

    def call_back_and_prepare(*args: Any, **kwargs: Any) -> Any:
        callback()
        return prepare_dag(*args, **kwargs)

    workflow._prepare_dag = call_back_and_prepare


def before_the_jobs(workflow: Any, callback: Callable[[], None]) -> None:
    """Call back when `onstart` runs. Snakemake ignores a module's own `onstart`."""
    on_start = workflow._onstart

    def call_back_and_start(log: Any) -> None:
        _require_names(workflow.scheduler, _SCHEDULER_NAMES)
        callback()
        on_start(log)

    workflow._onstart = call_back_and_start


def force(workflow: Any, paths: Iterable[str]) -> None:
    """Remake these files although they look up to date, as --forcerun does."""
    workflow.dag_settings.forcerun = {*workflow.dag_settings.forcerun, *paths}


def name_all_forms_of_rules(workflow: Any, our_rules: Collection[str]) -> None:
    """Let `-R evaluate`, `--until` and `--omit-from` cover `evaluate_quick` and the like too.

    They are several rules only because a rule's jobs are all local or none, and all have the same
    outputs. The rules of a workflow that includes this one are left alone.
    """
    all_rules = {rule.name for rule in workflow.rules}
    for option in ("forcerun", "until", "omit_from"):
        names = set(getattr(workflow.dag_settings, option))
        for name in list(names):
            is_ours = name in our_rules or name not in all_rules
            if is_ours and name.endswith(("evaluate", "evaluate_quick", "export")):
                names |= {rule for rule in our_rules if rule.startswith(f"{name}_")}
            if is_ours and name.endswith("evaluate_quick"):
                names.remove(name)  # no rule has that very name, so it would be taken for a file
        setattr(workflow.dag_settings, option, names)


def keep_one_timer(scheduler: Any) -> None:
    """Let the scheduler set a wake-up timer only when none is pending.

    Every wake-up sets a timer for the next, so each finished job adds a thread for the rest of the
    run. Hundreds of jobs then cost a core, and thousands can exhaust a login node's threads. One
    timer is all that the limit on the rate of jobs needs.
    """
    start_timer = scheduler._schedule_reevalutation
    due = 0.0

    def start_unless_pending(delay: float) -> None:
        nonlocal due
        now = time.monotonic()
        if now >= due:
            due = now + delay
            start_timer(delay)

    scheduler._schedule_reevalutation = start_unless_pending


def has_default_scheduler(words: Sequence[str]) -> bool:
    """Whether neither these arguments of Snakemake nor a profile choose a scheduler.

    Snakemake's settings cannot say, as its default is also a scheduler that a user may choose.
    """
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(io.StringIO()):  # it would name the profiles a second time
            parser, _ = parse_args(list(words))
    except SystemExit:  # another program runs Snakemake, with settings of its own
        return False
    return "--scheduler" in parser.get_source_to_settings_dict()["defaults"]


def schedule_greedily(scheduler: Any) -> None:
    """By default an integer program is solved after each job, which can outlast the job."""
    scheduler._job_selector = scheduler.job_selector_greedy


def has_budget(scheduler: Any, resource: str) -> bool:
    """Whether the resource is limited already, as by --resources."""
    return resource in scheduler.global_resources


def set_budget(scheduler: Any, resource: str, amount: int) -> int:
    """Limit a resource unless that has been done, and return the limit in force.

    A Snakefile cannot do this while it is read. It does not know yet where the jobs will run, and
    this host's memory would cap a cluster's jobs too.
    """
    if not has_budget(scheduler, resource):
        scheduler.global_resources[resource] = amount
        scheduler.resources[resource] = amount
    return scheduler.global_resources[resource]


def limit_cores(scheduler: Any, n_cores: int) -> None:
    """Snakemake's `--cores all` does not see every CPU quota."""
    scheduler.resources["_cores"] = min(scheduler.resources["_cores"], n_cores)


def require_workflow_profile(words: Sequence[str], snakefile: Path) -> None:
    """Refuse a --workflow-profile that Snakemake did not find. It would run every job here."""
    parts = [part for word in words for part in word.split("=", 1)]
    if "--workflow-profile" not in parts[:-1]:
        return
    if "--directory" in parts or "-d" in parts:  # the folder that was searched is no longer known
        return
    name = parts[parts.index("--workflow-profile") + 1]
    folders = (Path(), Path("profiles"), snakefile.parent / "profiles")
    if name != "none" and not any((folder / name).exists() for folder in folders):
        raise StudyError(
            f"There is no workflow profile {name!r}. Give its folder, such as "
            "workflow/profiles/slurm."
        )


def use_squeue_without_accounting(executor_settings: Any) -> None:
    """Slurm's plugin asks `sacct` wherever it is installed, and waits for ever if it is off."""
    if getattr(executor_settings, "status_command", None) != "sacct":
        return
    with suppress(OSError, subprocess.TimeoutExpired):
        command = ["sacct", "--noheader", "--starttime", "now"]
        if b"disabled" in subprocess.run(command, capture_output=True, timeout=30).stderr:
            executor_settings.status_command = "squeue"


def cancel_every_submitted_job(scheduler: Any) -> None:
    """An executor forgets its jobs while it asks for their status, so a stop then cancels none."""
    executor = scheduler._executor
    if not hasattr(executor, "cancel_jobs"):
        return
    report_submission = executor.report_job_submission
    cancel_jobs = executor.cancel_jobs
    submitted = {}

    def remember_and_report(submission: Any, *args: Any, **kwargs: Any) -> None:
        submitted[submission.job] = submission
        report_submission(submission, *args, **kwargs)

    def cancel_running(_remembered_by_executor: Any) -> None:
        jobs = [job for job in list(submitted) if job in scheduler.running]
        cancel_jobs([submitted[job] for job in jobs])

    executor.report_job_submission = remember_and_report
    executor.cancel_jobs = cancel_running
