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
from mkl01_study.planning import progress, snakemake_options
from mkl01_study.planning import snakemake_mends as mends
from mkl01_study.planning.config import Config, defaults, merge, read_config, resolve_config
from mkl01_study.planning.layout import Layout, study_folder
from mkl01_study.planning.ownership import mark_folder, require_own_folder
from mkl01_study.planning.plan import Plan
from mkl01_study.planning.snapshot import load_snapshot, save_snapshot
from mkl01_study.planning.wiring import RunSettings, Wiring

Workflow = Any  # Snakemake's object of that name

_LOGIN_NODE_JOBS = 2
_MEMORY_RESOURCES = {"mem", "mem_mb", "mem_mib"}
_DEPLOYED_CONFIG = Path("config", "config.yaml")


def open_study(config: Mapping[str, Any], workflow: Workflow) -> Wiring:
    """Check the config and the data, plan the study, and arrange for the hooks below to run."""
    _hide_spaces_in_interpreter_path()
    is_within_a_job = bool(mends.is_within_a_job(workflow))
    module = mends.as_module(workflow, config)
    with _mistakes_as_one_line():
        given = _given_config(config, workflow, module)
        if is_within_a_job:
            return _from_snapshot(given, module) or _plan(given, workflow, module)
        snakemake_options.require_workflow_profile(sys.argv, Path(str(workflow.main_snakefile)))
        study = _plan(given, workflow, module)
        require_own_folder(study.plan.files.folder)
    for problem in study.plan.problems:
        _say(problem)
    mends.before_the_dag(workflow, lambda: _prepare(study, workflow))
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


def _given_config(
    config: Mapping[str, Any], workflow: Workflow, module: mends.Module | None
) -> Config:
    """What the user has set, before the defaults."""
    command_line = workflow.config_settings
    if command_line.configfiles and _is_deployed(workflow, module):
        # As in a checkout, --configfile replaces the default study and is not laid over it.
        _say(f"--configfile is used in place of {_DEPLOYED_CONFIG}.")
        return dict(command_line.overwrite_config)
    if (module and module.is_given_config) or workflow.configfiles or command_line.configfiles:
        return dict(config)
    return merge(read_config(DEFAULT_CONFIG), config)  # --config changes the default study


def _is_deployed(workflow: Workflow, module: mends.Module | None) -> bool:
    """Whether this is a module that gets all of config/config.yaml, as snakedeploy writes it."""
    if module is None:
        return False
    return module.shares_config and _DEPLOYED_CONFIG in map(Path, workflow.configfiles)


def _with_prefix(folder: Path, module: mends.Module | None) -> str:
    return str(folder) if module is None else module.with_prefix(folder)


def _from_snapshot(given: Config, module: mends.Module | None) -> Wiring | None:
    """The study as the submitting host planned it, if it left a snapshot."""
    declared = study_folder(merge(defaults(), given))
    snapshot = load_snapshot(Layout(Path(_with_prefix(declared, module))))
    if snapshot is None:
        return None
    plan, run = snapshot
    return Wiring(plan, Layout(declared), run)


def _plan(given: Config, workflow: Workflow, module: mends.Module | None) -> Wiring:
    folders = [Path(file).parent for file in workflow.config_settings.configfiles]
    config = resolve_config(given, folders)
    declared = study_folder(config)
    plan = Plan(config | {"output": _with_prefix(declared, module)})
    return Wiring(plan, Layout(declared), RunSettings())


def _prepare(study: Wiring, workflow: Workflow) -> None:
    """Before the DAG is built: take in the command line, and have failed jobs tried again."""
    if execution := workflow.execution_settings:  # there is none for --dag or --report
        study.run.keep_going = execution.keep_going
        study.run.retries = execution.retries
        retried = progress.results_to_retry(study.plan)
        retried += progress.exports_to_redo(study.plan)
        snakemake_options.force(workflow, retried)
    our_rules = [rule.name for rule in workflow.rules if _is_ours(rule)]
    snakemake_options.name_all_forms_of_rules(workflow, our_rules)
    mends.before_the_jobs(workflow, lambda: start(study, workflow))


def start(study: Wiring, workflow: Workflow) -> None:
    """Before any job: stop if one is bound to fail, set the budgets, and start the worker."""
    if study.has_started or not any(_is_ours(job.rule) for job in workflow.dag.needrun_jobs()):
        return
    study.has_started = True
    plan = study.plan
    runs_locally = mends.runs_locally(workflow)
    if not (study.run.keep_going or plan.config["partial"]):
        if plan.problems:
            sys.exit(
                "mkl01: No job was started. Mend the data, or add --keep-going to run the rest."
            )
        if runs_locally:
            with _mistakes_as_one_line():
                plan.require_memory()
    mark_folder(plan.config)
    mends.keep_one_timer(workflow)
    if runs_locally:
        _start_locally(study, workflow)
    elif runs_locally is not None:
        _start_on_cluster(study, workflow)


def _is_ours(rule: Any) -> bool:
    return str(rule.script).endswith("scripts/run_job.py")


def _n_compilers() -> int:
    """Methods share loops, so on few cores a second compiler would mostly wait for the first."""
    return max(1, available_cores() // 2)


def _start_locally(study: Wiring, workflow: Workflow) -> None:
    budgets = {"compilers": _n_compilers()}
    memory = available_bytes()
    user_limits_memory = _MEMORY_RESOURCES & set(workflow.resource_settings.resources)
    if math.isfinite(memory) and not user_limits_memory:
        budgets["study_mb"] = max(int(memory / 2**20), 1)
    if available_cores() < visible_cores():  # `--cores all` does not see every CPU quota
        budgets["study_cores"] = available_cores()
    limits = mends.set_budgets(workflow, budgets) or {}
    study.run.memory_budget_mb = limits.get("study_mb", math.inf)
    # A fork would escape a job's own conda environment or container.
    if not workflow.deployment_settings.deployment_method:
        worker.start_shared()


def _start_on_cluster(study: Wiring, workflow: Workflow) -> None:
    save_snapshot(study.plan, study.run)
    mends.set_budgets(workflow, {"compilers": _n_compilers(), "local_jobs": _LOGIN_NODE_JOBS})
    mends.cancel_every_submitted_job(workflow)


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
