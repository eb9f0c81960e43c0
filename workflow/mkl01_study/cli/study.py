"""`mkl01 study`: settle the config, plan the study, run the workflow and print its verdict."""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from mkl01.host.allowance import available_cores
from mkl01_study.cli import passing, study_config
from mkl01_study.cli.launch import run_workflow
from mkl01_study.cli.messages import say_what_was_read
from mkl01_study.data.sources import source_files
from mkl01_study.errors import StudyError
from mkl01_study.fitting.design import notes_on_splits
from mkl01_study.planning import progress
from mkl01_study.planning.config import Config
from mkl01_study.planning.estimate import estimate
from mkl01_study.planning.layout import study_folder
from mkl01_study.planning.manifest import build_manifest
from mkl01_study.planning.minutes import DEFAULT_MINUTES, N_CORES, describe_choice, fit_into_minutes
from mkl01_study.planning.ownership import mark_folder, require_own_folder, require_same_data
from mkl01_study.planning.plan import Plan, plan_datasets

_WRITTEN = ("tables", "figures", "models", "work", "logs", "report.html", "verdict.txt")


def run(arguments: argparse.Namespace) -> int:
    """Run the study, or with --dry-run only say what it would cost. Return the exit code."""
    snakemake_options = passing.with_profiles_found(arguments.snakemake)
    if arguments.keep_going:
        snakemake_options.append("--keep-going")
    keep_going = passing.keeps_going(snakemake_options)
    n_cores = arguments.cores or available_cores()

    only_looks = arguments.dry_run or passing.is_inspection(snakemake_options)
    plan = _plan(arguments, store_data=not only_looks, skip_unreadable=keep_going)
    if plan.config["partial"]:
        build_manifest(plan)  # which says so if nothing has finished
    else:
        if not (arguments.dry_run or keep_going or passing.on_cluster(snakemake_options)):
            plan.require_memory()
        print(estimate(plan).sentences(n_cores))
    if arguments.dry_run:
        return 0

    mark_folder(plan.config)
    complaint = run_workflow(plan.config, n_cores, snakemake_options)
    if complaint is not None:
        return _after_failure(plan, complaint, n_cores, snakemake_options)
    if only_looks:
        return 0
    return _after_success(plan)


def _plan(arguments: argparse.Namespace, store_data: bool, skip_unreadable: bool) -> Plan:
    """Plan the study, and say what was read and what was chosen."""
    minutes = _minutes(arguments)
    given = study_config.given_settings(arguments)
    config = study_config.whole_config(arguments, given)
    _protect_inputs(config, arguments.config)
    require_own_folder(study_folder(config))
    if study_config.has_data_file(arguments) and "output" not in config:
        require_same_data(config)
    datasets = plan_datasets(config, store=store_data and not config["partial"])
    for data in datasets:
        if not data.problem:
            say_what_was_read(data.name, data.description)
        elif not (skip_unreadable or config["partial"]):
            raise StudyError(f"Data set {data.name!r}: {data.problem}")
    for note in study_config.notes_on_config(arguments, given, config):
        print(note)
    if study_config.has_data_file(arguments) and not (arguments.config or "methods" in given):
        config = study_config.with_rivals_for_wide_data(config, datasets)
    if minutes is not None:
        config = fit_into_minutes(config, datasets, minutes, choose_repeats="repeats" not in given)
    plan = Plan(config, datasets)
    if not plan.tasks:
        raise StudyError(plan.problems[0])
    for data in plan.readable:
        if notes := notes_on_splits(config, data.entry, data.description):
            print(f"Splitting {data.name}: {' '.join(notes)}")
    if minutes is not None:
        print("\n".join(describe_choice(plan, minutes)))
        if estimate(plan).wall_seconds(N_CORES) > 60 * minutes:
            print("  Even this will take longer. Fewer --methods, or --max-rows, would shorten it.")
    return plan


def _minutes(arguments: argparse.Namespace) -> float | None:
    """A config's own data sets are studied as it says, unless --minutes is given."""
    if arguments.minutes is None:
        return DEFAULT_MINUTES if study_config.has_data_file(arguments) else None
    if not 0 < arguments.minutes < math.inf:
        raise StudyError(f"--minutes must be a positive number, and is {arguments.minutes:g}.")
    return arguments.minutes


def _protect_inputs(config: Config, config_file: Path | None) -> None:
    """Refuse a folder in which the study would overwrite the user's own files."""
    folder = study_folder(config)
    inputs = [path for entry in config["datasets"] for path in source_files(entry)]
    if config_file:
        inputs.append(config_file)
    written = [(folder / name).resolve() for name in _WRITTEN]
    for source in inputs:
        if any(source.resolve().is_relative_to(place) for place in written):
            raise StudyError(
                f"{source} lies where the study writes its own files; choose another --out."
            )


def _after_success(plan: Plan) -> int:
    """A timeout is a result that the user asked for. An error still makes the exit code 1."""
    failures = progress.recorded_failures(plan)
    _warn([*plan.problems, *failures])
    _print_verdict(plan)
    has_errors = plan.problems or any(failure.kind == "error" for failure in failures.values())
    return 1 if has_errors and not plan.config["partial"] else 0


def _after_failure(plan: Plan, complaint: str, n_cores: int, options: Sequence[str]) -> int:
    causes = progress.logged_failures(plan)
    _warn([*plan.problems, *progress.recorded_failures(plan), *(causes or [complaint])])
    if not causes or plan.config["partial"]:
        return 1
    if not (passing.keeps_going(options) or plan.config["time_limit"]):
        _warn(
            [
                "Finished jobs are kept. Add --keep-going to finish the rest and report the "
                "failure, or --partial for a report of what is there."
            ]
        )
        return 1
    # A job has left no record, as when a scheduler kills it. The rest can still be reported.
    partial = Plan(plan.config | {"partial": True}, plan.datasets)
    if run_workflow(partial.config, n_cores, []) is None:
        _print_verdict(partial)
    return 1


def _print_verdict(plan: Plan) -> None:
    if Path(plan.files.path("verdict.txt")).exists():
        print(f"\n{progress.conclusion(plan)}")


def _warn(lines: Sequence[str]) -> None:
    for line in lines:
        print(f"mkl01: {line}", file=sys.stderr)
