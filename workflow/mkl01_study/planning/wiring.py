"""The plan in Snakemake's terms: the input, params and resources functions that the rules use."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mkl01_study import worker
from mkl01_study.bundle import DEFAULT_CONFIG
from mkl01_study.errors import StudyError
from mkl01_study.figures.catalogue import sections
from mkl01_study.fitting.banks import competes
from mkl01_study.planning import sizing
from mkl01_study.planning.config import merge, read_config, resolve_config
from mkl01_study.planning.fingerprints import digest, slug, stage_source
from mkl01_study.planning.manifest import build_manifest, failures
from mkl01_study.planning.plan import Plan, PlannedTask
from mkl01_study.planning.scheduler_timers import keep_one_timer
from mkl01_study.planning.sizing import Size

Wildcards = Any
TABLES = (
    "cv.csv",
    "runs.csv",
    "summary.csv",
    "comparisons.csv",
    "kernel_weights.csv",
    "views.csv",
    "budgets.csv",
    "predictions.csv.gz",
    "summary.md",
    "summary.tex",
)


def open_study(config: Mapping[str, Any], workflow: Any) -> "Wiring":
    """Check the config and the data, and plan the study; a mistake ends Snakemake with one line."""
    if shlex.quote(sys.executable) != sys.executable:
        # Snakemake puts this path into shell commands unquoted, so a space in it breaks every job.
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]
    folders = [Path(file).parent for file in workflow.config_settings.configfiles]
    if not workflow.configfiles and not folders:  # --config alone changes the default study
        config = merge(read_config(DEFAULT_CONFIG), config)
    try:
        # Only `start` can see --keep-going, so it decides whether a data problem stops the study.
        study = Wiring(Plan(resolve_config(config, folders), tolerant=True))
    except StudyError as error:
        sys.exit(f"mkl01: {error}")
    for problem in study.plan.problems if workflow.is_main_process else ():
        print(f"mkl01: {problem}", file=sys.stderr)
    return study


def any_of(names: Iterable[str]) -> str:
    """A wildcard constraint that admits just these values."""
    return "|".join(map(re.escape, names)) or "(?!)"


class Wiring:
    """Answers the rules' questions about a plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.path, self.log = plan, plan.path, plan.log_path
        self.manifest = build_manifest(plan)
        self.sections = sections(self.manifest)
        self.methods: list[str] = plan.config["methods"]
        self.results = [path for task in self.manifest["tasks"] for path in task["results"]]
        self.manifest_path = self.path(
            "work", f"manifest-{digest(self.manifest, stage_source('tables'))}.json"
        )
        self._data = {slug(data.spec["name"]): data for data in plan.data.values()}
        self._settings = {
            task_id: {
                "dataset": planned.data.spec["name"],
                "task": asdict(planned.task),
                "methods": [planned.task.method],
                "estimators": planned.task.estimators,
            }
            for task_id, planned in plan.tasks.items()
        }

    @property
    def targets(self) -> list[str]:
        """The report and the models."""
        models = [
            self.path(path) for own in self.manifest["models"].values() for path in own.values()
        ]
        return [self.path("report.html"), *models]

    @property
    def loaded(self) -> list[str]:
        """The data sets that the tables wait for. One that cannot be read holds them back."""
        partial = self.plan.config["partial"]
        wanted = (
            d
            for d in self.plan.data.values()
            if not partial or d.spec["name"] in self.manifest["datasets"]
        )
        return [self.plan.data_path(data.id) for data in wanted]

    def tasks(self, local: bool) -> str:
        """The constraint for tasks too short, or long enough, to be worth a scheduler's time."""
        limit = self.plan.config["jobs"]["local_seconds"]
        return any_of(
            task_id
            for task_id, planned in self.plan.tasks.items()
            if (planned.size.seconds < limit and planned.size.megabytes < 2 * sizing.BASE_MB)
            == local
        )

    def load_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """What a load job needs."""
        data, config = self.plan.data[wildcards.data], self.plan.config
        return {
            "spec": data.spec,
            "checksum": data.checksum,
            "seed": config["seed"],
            "folds": config["folds"],
            "test_fraction": data.test_fraction,
        }

    def task_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """What a fitting job needs."""
        return self._settings[wildcards.task]

    def task_data(self, wildcards: Wildcards) -> str:
        """A task's loaded data set."""
        return self.plan.data_path(self.plan.tasks[wildcards.task].data.id)

    def task_compiled(self, wildcards: Wildcards) -> list[str]:
        """The marker of the task's compiled solver, if it has one."""
        method = self.plan.tasks[wildcards.task].task.method
        return [self.path("work", "compiled", method)] if self.plan.methods[method].compiled else []

    def task_chunks(self, wildcards: Wildcards) -> list[str]:
        """A repeat's cross-validation files; none if its own job does that work."""
        chunks = self.plan.tasks[wildcards.task].chunks
        return [self.plan.chunk_path(wildcards.task, wildcards.repeat, chunk) for chunk in chunks]

    def chunk_limits(self, wildcards: Wildcards) -> list[tuple[int, int]]:
        """The start and stop of a chunk's folds and of its cells."""
        return [
            (part.start, part.stop)
            for part in self.plan.tasks[wildcards.task].chunks[wildcards.chunk]
        ]

    def _tasks_on(self, wildcards: Wildcards) -> list[PlannedTask]:
        return [
            planned
            for planned in self.plan.tasks.values()
            if planned.data is self._data[wildcards.dataset]
            and planned.task.method in self.plan.exported
            and competes(planned.task.bank)
        ]

    def _results_of(self, planned: PlannedTask) -> list[str]:
        return [
            self.plan.result_path(planned.id, repeat)
            for repeat in range(self.plan.config["repeats"])
        ]

    def export_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        """A data set and all results on it."""
        results = [
            path for planned in self._tasks_on(wildcards) for path in self._results_of(planned)
        ]
        return {"data": self.plan.data_path(self._data[wildcards.dataset].id), "results": results}

    def export_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """For each model file, the tasks to choose among and their results."""
        name = self._data[wildcards.dataset].spec["name"]
        models: dict[str, list[Any]] = {}
        for planned in self._tasks_on(wildcards):
            entry = [self._settings[planned.id]["task"], self._results_of(planned)]
            models.setdefault(self.plan.model_path(name, planned.task.method), []).append(entry)
        return {"dataset": name, "models": models, "methods": self.plan.exported}

    def size(self, rule: str, wildcards: Wildcards) -> Size:
        """What a job of a rule is expected to need."""
        if rule == "evaluate":
            return self.plan.tasks[wildcards.task].size
        if rule == "cross_validate":
            return self.plan.tasks[wildcards.task].chunk_size(wildcards.chunk)
        if rule == "export":
            sizes = [planned.export for planned in self._tasks_on(wildcards)]
            return Size(sum(size.seconds for size in sizes), max(size.megabytes for size in sizes))
        if rule == "load":
            description = self.plan.data[wildcards.data].description
            megabytes = sizing.data_megabytes(description) if description else 0
            return Size(
                2 + megabytes, sizing.BASE_MB + 20 * megabytes
            )  # text takes more than numbers
        if rule == "compile":
            return Size(60, sizing.BASE_MB)
        rows = self.plan.config["repeats"] * sum(
            planned.n_fits for planned in self.plan.tasks.values()
        )
        return Size(10 + rows / 20_000, sizing.BASE_MB + rows / 1000)

    def mem_mb(self, rule: str) -> Callable[[Wildcards, int], int]:
        """A rule's memory function."""
        return lambda wildcards, attempt: self.size(rule, wildcards).mem_mb(attempt)

    def runtime(self, rule: str) -> Callable[[Wildcards, int], int]:
        """A rule's runtime function."""
        return lambda wildcards, attempt: self.size(rule, wildcards).runtime(attempt)

    def start(self, workflow: Any) -> None:
        """Before any job: stop if one is bound to fail, and start the worker of a local run."""
        if not (workflow.execution_settings.keep_going or self.plan.config["partial"]):
            if self.plan.problems:
                sys.exit(
                    "mkl01: No job was started. Mend the data, or add --keep-going to run the rest."
                )
            try:
                if workflow.local_exec:
                    self.plan.require_memory()
            except MemoryError as error:
                sys.exit(f"mkl01: {error}")
        keep_one_timer(workflow.scheduler)
        # A fork would escape a scheduler's allocation, or a job's own environment.
        if workflow.local_exec and not workflow.deployment_settings.deployment_method:
            worker.start()

    def explain_failure(self) -> None:
        """Say what failed, and how to get a report of the rest."""
        for line in failures(self.plan):
            print(f"mkl01: {line}", file=sys.stderr)
        print(
            "mkl01: For a report of what finished, run again with --config partial=true.",
            file=sys.stderr,
        )
