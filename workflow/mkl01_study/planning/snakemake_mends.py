"""All that reaches into the private parts of Snakemake or its plugins.

Snakemake has no public means for any of this. Each function is optional: in a version that lacks
one of its names, it says what is lost, and the study goes on.
"""

import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple


@contextmanager
def _optional(loss: str) -> Iterator[None]:
    """As a decorator: where a name is absent, say what is lost and return None."""
    try:
        yield
    except AttributeError as error:
        message = f"This version of Snakemake has no {error.name!r}, so {loss}."
        print(f"mkl01 warning: {message}", file=sys.stderr)


class Module(NamedTuple):
    """How another workflow has declared this one as a module.

    Attributes
    ----------
    is_given_config : whether the declaration has `config:`.
    shares_config : whether that is the other workflow's whole config.
    with_prefix : a path as the other workflow sees it.
    """

    is_given_config: bool
    shares_config: bool
    with_prefix: Callable[[Path], str]


@_optional("as a module, mkl01 cannot take a prefix and starts from the default study's config")
def as_module(workflow: Any, config: Mapping[str, Any]) -> Module | None:
    """The declaration of the Snakefile that is being read, if it is a module."""
    modifier = workflow.modifier
    if modifier.is_main_snakefile():
        return None
    replace_prefix = modifier.path_modifier.replace_prefix
    return Module(
        is_given_config=modifier.skip_configfile,
        shares_config=config is modifier.parent_modifier.globals["config"],
        with_prefix=lambda path: replace_prefix(str(path), "output"),
    )


@_optional("a misspelt --workflow-profile is ignored")
def starting_folder() -> Path | None:
    """Where Snakemake was started, and looked for profiles, before --directory took it away."""
    for frame, _ in traceback.walk_stack(None):
        caller = frame.f_locals.get("self")
        if type(caller).__name__ == "WorkflowApi":
            return caller._workdir_handler.olddir or Path()  # type: ignore[union-attr]
    return None


@_optional("each job on a cluster plans the study again, and needs the data files")
def is_within_a_job(workflow: Any) -> bool | None:
    """Whether this Snakemake was started by another, to run one job."""
    return not workflow.is_main_process


@_optional("jobs start more slowly, and only --cores and --resources limit them")
def runs_locally(workflow: Any) -> bool | None:
    """Whether the jobs run on this host, and not on a cluster."""
    return workflow.local_exec


@_optional(
    "failed fits are not tried again, --keep-going gives no report, and -R, --until and "
    "--omit-from need the full names of rules"
)
def before_the_dag(workflow: Any, callback: Callable[[], None]) -> None:
    """Call back once every Snakefile has been read and the command line's settings are known."""
    prepare_dag = workflow._prepare_dag

    def call_back_and_prepare(*args: Any, **kwargs: Any) -> Any:
        callback()
        return prepare_dag(*args, **kwargs)

    workflow._prepare_dag = call_back_and_prepare


@_optional("a workflow that includes this one must call its `onstart` to keep its budgets")
def before_the_jobs(workflow: Any, callback: Callable[[], None]) -> None:
    """Call back when `onstart` runs. Snakemake ignores a module's own `onstart`."""
    on_start = workflow._onstart

    def call_back_and_start(log: Any) -> None:
        callback()
        on_start(log)

    workflow._onstart = call_back_and_start


@_optional("a study of thousands of jobs may use a core for scheduling")
def keep_one_timer(workflow: Any) -> None:
    """Let the scheduler set a wake-up timer only when none is pending.

    Every wake-up sets a timer for the next, so each finished job adds a thread for the rest of the
    run. Hundreds of jobs then cost a core, and thousands can exhaust a login node's threads. One
    timer is all that the limit on the rate of jobs needs.
    """
    scheduler = workflow.scheduler
    start_timer = scheduler._schedule_reevalutation  # Snakemake's spelling
    due = 0.0

    def start_unless_pending(delay: float) -> None:
        nonlocal due
        now = time.monotonic()
        if now >= due:
            due = now + delay
            start_timer(delay)

    scheduler._schedule_reevalutation = start_unless_pending


@_optional("only --cores and --resources limit the memory and the number of local jobs")
def set_budgets(workflow: Any, budgets: Mapping[str, int]) -> Mapping[str, int] | None:
    """Limit the resources that --resources or a profile has not, and return all limits in force.

    A Snakefile cannot do this while it is read. It does not know yet where the jobs will run, and
    this host's memory would cap a cluster's jobs too.
    """
    scheduler = workflow.scheduler
    for resource, amount in budgets.items():
        if resource not in scheduler.global_resources:
            scheduler.resources[resource] = amount
            scheduler.global_resources[resource] = amount
    return scheduler.global_resources


@_optional("stopping the study may leave submitted jobs running")
def cancel_every_submitted_job(workflow: Any) -> None:
    """An executor forgets its jobs while it asks for their status, so a stop then cancels none."""
    scheduler = workflow.scheduler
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
