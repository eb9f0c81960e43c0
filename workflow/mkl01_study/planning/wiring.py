"""The plan in Snakemake's terms: the functions that give the rules their inputs and params.

A function that takes `output` or `resources` does so because Snakemake then reruns nothing when its
value changes. All in it that matters is in the digest in the output's name, so that a data file may
move and a time limit may change.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mkl01_study.figures.catalogue import sections
from mkl01_study.planning import batches, sizing
from mkl01_study.planning.datasets import load_settings
from mkl01_study.planning.fingerprints import digest, slug, source_digest
from mkl01_study.planning.layout import RELATIVE, Layout
from mkl01_study.planning.manifest import build_manifest
from mkl01_study.planning.plan import Plan, PlannedTask
from mkl01_study.planning.progress import export_subject
from mkl01_study.planning.sizing import Size

Wildcards = Any
Settings = dict[str, Any]  # of one step; see `mkl01_study.job.Step`

_START_MINUTES = 5  # what a cluster job may take beyond its time limit, to import and compile


def any_of(names: Iterable[str]) -> str:
    """A wildcard constraint that admits just these values."""
    return "|".join(map(re.escape, names)) or "(?!)"


@dataclass
class RunSettings:
    """What Snakemake knows only once it has read the whole Snakefile. `hooks` fills it in."""

    keep_going: bool = False
    retries: int = 0
    memory_budget_mb: float = math.inf


class Wiring:
    """Answers the rules' questions about a plan.

    Attributes
    ----------
    declared : the paths as the rules declare them. In a module, Snakemake puts a prefix before
        them, which the plan's own paths have already.
    slow_digests : the tasks that get a job for each repeat.
    quick_digests : for each batch of repeats, the quick tasks that have such a job.
    quick_exports : the data sets whose models are all fitted by one job.
    has_started : whether `hooks.start` has run. It may be called twice.
    sections : the names of the figures, by section of the report.
    """

    def __init__(self, plan: Plan, declared: Layout, run: RunSettings) -> None:
        self.plan = plan
        self.declared = declared
        self.run = run
        self.has_started = False
        self.manifest = build_manifest(plan)
        self.manifest_digest = digest(self.manifest, source_digest("tables"))
        self.sections = sections(self.manifest)
        self.uncompiled_methods = [
            method
            for method, source in plan.sources.items()
            if not Path(plan.files.compiled(method, source)).exists()
        ]
        self._tasks = {planned.digest: planned for planned in plan.tasks}
        self._task_fields = {planned.digest: asdict(planned.task) for planned in plan.tasks}
        self._data = {slug(data.name): data for data in plan.readable}
        self._presenting_size = plan.presenting_size()

        self.slow_digests: list[str] = []
        self.quick_digests: dict[range, list[str]] = {}
        for planned in plan.tasks:
            if batches.has_quick_repeats(plan, planned):
                for repeats in batches.batches_of_repeats(plan, planned):
                    self.quick_digests.setdefault(repeats, []).append(planned.digest)
            else:
                self.slow_digests.append(planned.digest)

        self.quick_exports = [
            name for name, data in self._data.items() if batches.has_quick_exports(plan, data.name)
        ]

    @property
    def records_failures(self) -> bool:
        """Whether a failed fit is a result, after which the study goes on to its report."""
        return self.run.keep_going or self.plan.config["time_limit"] is not None

    # Inputs

    def loaded_data(self, wildcards: Wildcards) -> str:
        """The job's data set."""
        return self.declared.data(self._data[wildcards.dataset].id)

    def compiled_solver(self, wildcards: Wildcards) -> list[str]:
        """The sign that the job's method has been compiled, if it needs to be."""
        method = wildcards.method
        if self.plan.methods[method].compiled:
            return [self.declared.compiled(method, self.plan.sources[method])]
        return []

    def chunks(self, wildcards: Wildcards) -> list[str]:
        """A repeat's cross-validation files. There are none if its own job does that work."""
        planned = self._tasks[wildcards.digest]
        return [self.declared.chunk(planned.id, wildcards.repeat, name) for name in planned.chunks]

    def results_for_export(self, wildcards: Wildcards) -> list[str]:
        """The results from which the job's models are chosen."""
        dataset = self._data[wildcards.dataset].name
        return [
            self.declared.result(planned.id, repeat)
            for method in self._methods_to_export(wildcards)
            for planned in self.plan.exports[dataset, method]
            for repeat in planned.repeats
        ]

    def all_results(self, _wildcards: Wildcards) -> list[str]:
        """Every result that the tables are made of."""
        tasks = self.manifest["tasks"]
        return [self.declared.path(path) for task in tasks for path in task["results"]]

    def all_data(self, _wildcards: Wildcards) -> list[str]:
        """Every data set that the tables describe."""
        return [self.declared.path(facts["loaded"]) for facts in self.manifest["datasets"].values()]

    def all_receipts(self, _wildcards: Wildcards) -> list[str]:
        """The receipt of every model."""
        models = self.manifest["models"]
        return [self.declared.receipt(name, method) for name in models for method in models[name]]

    def _methods_to_export(self, wildcards: Wildcards) -> list[str]:
        """The job's method, or all of them for a job of `export_quick`."""
        return [wildcards.method] if hasattr(wildcards, "method") else list(self.plan.methods)

    # The settings of each step of a job

    def load_steps(self, wildcards: Wildcards, output: Any) -> list[Settings]:
        """For the rule `load`."""
        data = self._data[wildcards.dataset]
        if data.id != f"{wildcards.dataset}/{wildcards.digest}":
            raise KeyError(f"{output[0]} belongs to other settings than this study's.")
        return [{"subject": f"Data set {data.name!r}", **load_settings(self.plan.config, data)}]

    def compile_steps(self, wildcards: Wildcards) -> list[Settings]:
        """For the rule `compile`."""
        return [{"subject": f"Compiling {wildcards.method}", "method": wildcards.method}]

    def cross_validate_steps(self, wildcards: Wildcards, output: Any) -> list[Settings]:
        """For the rule `cross_validate`."""
        planned = self._tasks[wildcards.digest]
        folds, cells = planned.chunks[wildcards.chunk]
        limits = {"folds": (folds.start, folds.stop), "cells": (cells.start, cells.stop)}
        return [self._fit_settings(planned, int(wildcards.repeat)) | limits]

    def evaluate_steps(self, wildcards: Wildcards, output: Any) -> list[Settings]:
        """For the rule `evaluate` and its quick forms: a step for each repeat."""
        planned = self._tasks[wildcards.digest]
        repeats = [int(Path(path).stem.removeprefix("repeat")) for path in output]
        return [self._fit_settings(planned, repeat) for repeat in repeats]

    def _fit_settings(self, planned: PlannedTask, repeat: int) -> Settings:
        task = self._task_fields[planned.digest]
        return {"subject": planned.subject, "task": task, "repeat": repeat}

    def export_steps(self, wildcards: Wildcards, output: Any) -> list[Settings]:
        """For the rule `export` and its quick form: a step for each method."""
        dataset = self._data[wildcards.dataset].name
        files = self.plan.files
        return [
            {
                "subject": export_subject(dataset, method),
                "method": method,
                "model": files.model(dataset, method),
                "tasks": [
                    {
                        "task": self._task_fields[planned.digest],
                        "results": [files.result(planned.id, k) for k in planned.repeats],
                    }
                    for planned in self.plan.exports[dataset, method]
                ],
            }
            for method in self._methods_to_export(wildcards)
        ]

    def manifest_steps(self, wildcards: Wildcards, output: Any) -> list[Settings]:
        """For the rule `manifest`."""
        models = self.manifest["models"]
        receipts = {
            name: {method: RELATIVE.receipt(name, method) for method in models[name]}
            for name in models
        }
        return [{"subject": "The study", "manifest": self.manifest, "receipts": receipts}]

    def policy(self, wildcards: Wildcards, resources: Any) -> dict[str, Any]:
        """How a fitting job deals with failures; see `mkl01_study.supervisor.Policy`."""
        return {
            "record_failures": self.records_failures,
            "time_limit": self.plan.config["time_limit"],
            "will_retry": resources.attempt_number <= self.run.retries,
        }

    # Resources

    def size(self, work: str, wildcards: Wildcards, n_repeats: int = 1) -> Size:
        """What a job is expected to need. `work` is its module in `jobs/`."""
        if work == "load":
            return sizing.load_size(self._data[wildcards.dataset].description)
        if work == "compile":
            return Size(sizing.COMPILE_SECONDS, sizing.BASE_MB)
        if work == "cross_validate":
            planned = self._tasks[wildcards.digest]
            return planned.cost.tuning(planned.chunks[wildcards.chunk].n_fits)
        if work == "evaluate":
            return sizing.in_turn([self._tasks[wildcards.digest].evaluation] * n_repeats)
        if work == "export":
            dataset = self._data[wildcards.dataset].name
            methods = self._methods_to_export(wildcards)
            return sizing.in_turn(self.plan.export_size(dataset, method) for method in methods)
        return self._presenting_size

    def longest_first(self, work: str, n_repeats: int = 1) -> Callable[[Wildcards], float]:
        """A priority between 0 and 1, so that no long job is left to run alone at the end."""

        def priority(wildcards: Wildcards) -> float:
            seconds = self.size(work, wildcards, n_repeats).seconds
            return seconds / (seconds + 60)

        return priority

    def resources(self, work: str, local: bool = False) -> dict[str, Any]:
        """The resources of a rule's jobs.

        `mem_mb` and `runtime` are for a cluster's scheduler. `study_mb`, `study_cores` and
        `local_jobs` count against the budgets that `hooks` sets. Their names are this workflow's
        own, so that a workflow that includes it keeps its own limits.
        """

        def mem_mb(wildcards: Wildcards, attempt: int) -> int:
            return self.size(work, wildcards).mem_mb(attempt)

        def study_mb(wildcards: Wildcards, attempt: int) -> int:
            # A job that would take more than the whole budget runs alone.
            return int(min(mem_mb(wildcards, attempt), self.run.memory_budget_mb))

        def runtime(wildcards: Wildcards, attempt: int) -> int:
            minutes = self.size(work, wildcards).runtime(attempt)
            time_limit = self.plan.config["time_limit"]
            if time_limit is None or local:
                return minutes
            # On the last attempt, it must be the time limit that ends the job, not the scheduler.
            enough = math.ceil(time_limit / 60) + _START_MINUTES
            return enough if attempt > self.run.retries else min(minutes, enough)

        resources: dict[str, Any] = {
            "mem_mb": mem_mb,
            "runtime": runtime,
            "study_mb": study_mb,
            "study_cores": 1,
            "attempt_number": lambda _wildcards, attempt: attempt,
        }
        if local:
            resources["local_jobs"] = 1
        return resources
