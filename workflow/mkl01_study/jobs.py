"""The work of each rule. A job imports only what it needs, as imports cost seconds."""

import json
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from mkl01.files import write_text
from mkl01_study.errors import FAILED, FINISHED, STARTED, one_line

Job = Any  # the `snakemake` object that a script is given


def run(name: str, job: Job) -> str | None:
    """Do a job with its output in its log. Return None, or one line that says why it failed."""
    subject = _subject(name, job)
    Path(job.log[0]).parent.mkdir(parents=True, exist_ok=True)
    with open(job.log[0], "w", buffering=1, encoding="utf-8") as log:
        print(STARTED + subject, file=log)
        try:
            with redirect_stdout(log), redirect_stderr(log):
                prepare(name, job)
                start = time.process_time()
                _JOBS[name][0](job)
        except Exception as error:
            traceback.print_exc(file=log)
            print(f"{FAILED}{subject}: {one_line(error)}", file=log)
            return f"mkl01: {subject}: {one_line(error)}"
        print(f"{FINISHED}{time.process_time() - start:.3f} CPU seconds of work", file=log)
    return None


def prepare(name: str, job: Job) -> None:
    """Import the job's modules and load its compiled solvers."""
    for module in _JOBS[name][1]:
        import_module(f"mkl01_study.{module}")
    settings = getattr(job.params, "settings", {})
    for method in settings.get("methods", ()):
        _warm_up(method, json.dumps(settings.get("estimators", [])))


@cache
def _warm_up(method: str, estimators: str) -> None:
    from mkl01_study.methods import methods_of

    methods_of({"estimators": json.loads(estimators)})[method].warm_up()


def _subject(name: str, job: Job) -> str:
    settings = getattr(job.params, "settings", {})
    if "task" in settings:
        return f"Data set {settings['dataset']!r}, method {settings['task']['method']}"
    if name == "export":
        return f"Data set {settings['dataset']!r}, exporting its models"
    return f"Data set {settings['spec']['name']!r}" if "spec" in settings else f"Rule {job.rule}"


def _write_json(path: str, value: Any) -> None:
    write_text(path, json.dumps(value, default=lambda number: number.item()))


def _read_json(path: str) -> Any:
    return json.loads(Path(path).read_text())


def _compile(job: Job) -> None:
    write_text(job.output[0], "")  # `prepare` has done the compiling


def _load(job: Job) -> None:
    from mkl01_study.data.sources import load_checked, source_checksum

    settings = job.params.settings
    dataset = load_checked(
        settings["spec"], settings["seed"], settings["folds"], settings["test_fraction"]
    )
    if source_checksum(settings["spec"]) != settings["checksum"]:
        raise ValueError("Its file changed after the study started. Run the study again.")
    dataset.save(job.output.data)
    _write_json(job.output.description, dataset.describe())


def _repeat(job: Job) -> Any:
    from mkl01_study.data.dataset import Dataset
    from mkl01_study.fitting.evaluation import Repeat
    from mkl01_study.fitting.task import Task

    return Repeat(
        Dataset.load(job.input.data), Task(**job.params.settings["task"]), int(job.wildcards.repeat)
    )


def _cross_validate(job: Job) -> None:
    folds, cells = (range(*limits) for limits in job.params.chunk)
    _write_json(job.output[0], _repeat(job).cross_validate(folds, cells))


def _evaluate(job: Job) -> None:
    from mkl01_study.provenance import machine

    records = [record for path in job.input.chunks for record in _read_json(path)]
    _write_json(job.output[0], _repeat(job).evaluate(records or None) | {"machine": machine()})


def _export(job: Job) -> None:
    from mkl01.model_file import save
    from mkl01_study.data.dataset import Dataset
    from mkl01_study.fitting.export import final_model
    from mkl01_study.fitting.task import Task

    dataset = Dataset.load(job.input.data)
    for path, entries in job.params.settings["models"].items():
        tuned = []
        for fields, results in entries:
            noise = fields["label_noise"][0]
            records = [
                record
                for file in results
                for record in _read_json(file)["cv"]
                if record["label_noise"] == noise
            ]
            tuned.append((Task(**fields), records))
        save(final_model(dataset, tuned), path)


def _manifest(job: Job) -> None:
    _write_json(job.output[0], job.params.manifest)


def _tables(job: Job) -> None:
    from mkl01_study.tables.store import write_tables

    write_tables(_read_json(job.input.manifest), Path(job.output.study).parents[1])


def _figures(job: Job) -> None:
    from mkl01_study.figures.style import draw_section

    draw_section(job.params.section, Path(job.input.study).parents[1])


def _report(job: Job) -> None:
    from mkl01_study.report.page import write_report

    write_report(Path(job.output.page).parent)


# Each job's function, and the modules whose import counts as its start-up.
_JOBS: dict[str, tuple[Callable[[Job], None], tuple[str, ...]]] = {
    "compile": (_compile, ()),
    "load": (_load, ("data.sources",)),
    "cross_validate": (_cross_validate, ("fitting.evaluation",)),
    "evaluate": (_evaluate, ("fitting.evaluation", "provenance")),
    "export": (_export, ("fitting.export",)),
    "manifest": (_manifest, ()),
    "tables": (_tables, ("tables.store",)),
    "figures": (_figures, ("figures.style",)),
    "report": (_report, ("report.page",)),
}
