"""What the Snakefile does before and after its jobs."""

import atexit
import math
import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mkl01.host.allowance import available_bytes, available_cores, visible_cores
from mkl01_study import worker
from mkl01_study.bundle import DEFAULT_CONFIG
from mkl01_study.errors import StudyError
from mkl01_study.planning import progress
from mkl01_study.planning import snakemake_mends as mends
from mkl01_study.planning.config import Config, defaults, merge, read_config, resolve_config
from mkl01_study.planning.layout import Layout, study_folder
from mkl01_study.planning.plan import Plan
from mkl01_study.planning.snapshot import load_snapshot, save_snapshot
from mkl01_study.planning.wiring import RunSettings, Wiring

Workflow = Any  # Snakemake's object of that name

_LOGIN_NODE_JOBS = 2
_DEPLOYED_CONFIG = Path("config", "config.yaml")


def open_study(config: Mapping[str, Any], workflow: Workflow) -> Wiring:
    """Check the config and the data, plan the study, and arrange for the hooks below to run."""
    _hide_spaces_in_interpreter_path()
    with _mistakes_as_one_line():
        mends.require_known_internals(workflow)
        is_module = not workflow.modifier.is_main_snakefile()
        given = _given_config(config, workflow)
        if workflow.is_main_process:
            mends.require_workflow_profile(sys.argv, Path(str(workflow.main_snakefile)))
        study = _plan(given, workflow)
    if workflow.is_main_process:
        for problem in study.plan.problems:
            _say(problem)
        mends.before_the_dag(workflow, lambda: _prepare(study, workflow, is_module))
    return study


def _say(message: str) -> None:
    print(f"mkl01: {message}", file=sys.stderr)


@contextmanager
def _mistakes_as_one_line() -> Iterator[None]:
    try:
        yield
    except (StudyError, MemoryError) as error:
        sys.exit(f"mkl01: {error}")


def _hide_spaces_in_interpreter_path() -> None:
    """Snakemake puts this path into shell commands unquoted, so a space in it breaks every job."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, name = os.path.split(sys.executable)
        os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]
        sys.executable = name


def _given_config(config: Mapping[str, Any], workflow: Workflow) -> Config:
    """What the user has set, before the defaults."""
    command_line = workflow.config_settings
    if command_line.configfiles and _is_deployed(config, workflow):
        # As in a checkout, --configfile replaces the default study and is not laid over it.
        if workflow.is_main_process:
            _say(f"--configfile is used in place of {_DEPLOYED_CONFIG}.")
        return dict(command_line.overwrite_config)
    if workflow.modifier.skip_configfile or workflow.configfiles or command_line.configfiles:
        return dict(config)
    return merge(read_config(DEFAULT_CONFIG), config)  # --config changes the default study


def _is_deployed(config: Mapping[str, Any], workflow: Workflow) -> bool:
    """Whether this is a module that gets all of config/config.yaml, as snakedeploy writes it."""
    if workflow.modifier.is_main_snakefile():
        return False
    has_deployed_config = _DEPLOYED_CONFIG in map(Path, workflow.configfiles)
    return has_deployed_config and config is workflow.modifier.parent_modifier.globals["config"]


def _plan(given: Config, workflow: Workflow) -> Wiring:
    def with_module_prefix(folder: Path) -> str:
        return workflow.modifier.path_modifier.replace_prefix(str(folder), "output")

    if not workflow.is_main_process:
        declared = study_folder(merge(defaults(), given))
        if snapshot := load_snapshot(Layout(Path(with_module_prefix(declared)))):
            plan, run = snapshot
            return Wiring(plan, Layout(declared), run)
    folders = [Path(file).parent for file in workflow.config_settings.configfiles]
    config = resolve_config(given, folders)
    declared = study_folder(config)
    plan = Plan(config | {"output": with_module_prefix(declared)})
    return Wiring(plan, Layout(declared), RunSettings())


def _prepare(study: Wiring, workflow: Workflow, is_module: bool) -> None:
    """Before the DAG is built: take in the command line, and have failed jobs tried again."""
    if execution := workflow.execution_settings:  # there is none for --dag or --report
        study.run.keep_going = execution.keep_going
        study.run.retries = execution.retries
        retried = progress.results_to_retry(study.plan)
        mends.force(
            workflow, retried + progress.exports_to_redo(study.plan, study.records_failures)
        )
    mends.name_all_forms_of_rules(workflow, [r.name for r in workflow.rules if _is_ours(r)])
    mends.before_the_jobs(workflow, lambda: _start(study, workflow, is_module))


def _start(study: Wiring, workflow: Workflow, is_module: bool) -> None:
    """Before any job: stop if one is bound to fail, set the budgets, and start the worker."""
    if not any(_is_ours(job.rule) for job in workflow.dag.needrun_jobs()):
        return
    plan = study.plan
    if not (study.run.keep_going or plan.config["partial"]):
        if plan.problems:
            sys.exit(
                "mkl01: No job was started. Mend the data, or add --keep-going to run the rest."
            )
        if workflow.local_exec:
            with _mistakes_as_one_line():
                plan.require_memory()
    mends.keep_one_timer(workflow.scheduler)
    if not is_module and mends.has_default_scheduler(sys.argv[1:]):
        mends.schedule_greedily(workflow.scheduler)
    # Methods share loops, so on few cores a second compiler would mostly wait for the first.
    mends.set_budget(workflow.scheduler, "compilers", max(1, available_cores() // 2))
    if workflow.local_exec:
        _start_locally(study, workflow, is_module)
    else:
        _start_on_cluster(study, workflow)


def _is_ours(rule: Any) -> bool:
    return str(rule.script).endswith("scripts/run_job.py")


def _start_locally(study: Wiring, workflow: Workflow, is_module: bool) -> None:
    scheduler = workflow.scheduler
    memory = available_bytes()
    if math.isfinite(memory) and not mends.has_budget(scheduler, "mem_mb"):
        megabytes = max(int(memory / 2**20), 1)
        study.run.memory_budget_mb = mends.set_budget(scheduler, "study_mb", megabytes)
    if not is_module and available_cores() < visible_cores():
        mends.limit_cores(scheduler, available_cores())
    # A fork would escape a job's own conda environment or container.
    if not workflow.deployment_settings.deployment_method:
        worker.start_shared()


def _start_on_cluster(study: Wiring, workflow: Workflow) -> None:
    save_snapshot(study.plan, study.run)
    mends.set_budget(workflow.scheduler, "local_jobs", _LOGIN_NODE_JOBS)
    mends.use_squeue_without_accounting(workflow.executor_settings)
    mends.cancel_every_submitted_job(workflow.scheduler)


def conclude(study: Wiring, workflow: Workflow) -> None:
    """Say what failed. If the report was asked for, make the verdict Snakemake's last words."""
    for line in progress.recorded_failures(study.plan):
        _say(line)
    if any(job.rule.name == "report" for job in workflow.dag.jobs):
        atexit.register(print, f"\n{progress.conclusion(study.plan)}", file=sys.stderr)


def explain_failure(study: Wiring) -> None:
    """Say what failed, and how to get a report of the rest."""
    for line in progress.logged_failures(study.plan):
        _say(line)
    if not study.records_failures:
        _say("With --keep-going, a failed fit is noted in the report and the study goes on.")
    _say("For a report of what has finished, run again with --config partial=true.")
