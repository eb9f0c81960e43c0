"""A study's job results with known scores, made up without fitting anything."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mkl01_study.figures.catalogue import sections
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.noise import conditions
from mkl01_study.fitting.results import storable
from mkl01_study.methods import methods_of
from mkl01_study.planning.config import resolve_config
from mkl01_study.report.page import write_report
from mkl01_study.tables.store import Results
from mkl01_study.tables.writing import write_tables

GAUSSIAN = {"name": "gaussian", "kernels": [{"family": "gaussian", "widths": [1]}]}
LINEAR = {"name": "linear", "kernels": [{"family": "linear"}]}
VIEWS = {"name": "views", "kernels": [{"family": "gaussian", "widths": [1], "features": "groups"}]}
N_AVAILABLE = 4000


class Case(NamedTuple):
    """What a made-up accuracy may depend on. Data sets and repeats are numbers."""

    dataset: int
    repeat: int
    bank: str
    kind: str
    share: float


@dataclass
class Made:
    """One method's results. `accuracy` is a number or a function of a `Case`.

    `smoothed` is the accuracy and the vectors under the shared rule, `run` overrides any field of
    its runs, and `fails` lists the (data set, repeat) that time out.
    """

    accuracy: float | Callable[[Case], float]
    n_support: int | None = 100
    smoothed: tuple[float, int] | None = None
    run: dict = field(default_factory=dict)
    fails: tuple = ()
    tuning: str = "folds"


def made_up_tables(
    folder, made, *, n_datasets=1, n_test=1000, banks=(GAUSSIAN,), about=None, test=None, **config
):
    """Write the tables of a study of the methods in `made`, and return its `Results`.

    `about` overrides the data sets' description, and `test` the fields of their test rows.
    """
    config = resolve_config({"methods": list(made), "label_noise": [0], "repeats": 5} | config)
    methods = methods_of(config)
    manifest = {"config": config, "methods": list(made), "missing": []}
    manifest |= {"datasets": {}, "models": {}, "tasks": [], "failures": [], "without_file": {}}
    (folder / "work").mkdir(parents=True, exist_ok=True)
    for number in range(n_datasets):
        name = f"d{number}"
        manifest["datasets"][name] = _description() | (about or {})
        manifest["models"][name] = {
            method: f"models/{name}/{method}.npz" for method in made if methods[method].saves_model
        }
        for method, results in made.items():
            for bank in [NO_BANK] if methods[method].bank_use == "none" else banks:
                task = _task(name, method, methods[method], bank)
                for repeat in range(config["repeats"]):
                    if (number, repeat) in results.fails:
                        failure = {"dataset": name, "method": method, "bank": bank["name"]}
                        failure |= {"repeat": repeat, "kind": "timeout", "message": "It took 9 s."}
                        manifest["failures"].append(failure)
                        continue
                    cases = [Case(number, repeat, bank["name"], *c) for c in conditions(config)]
                    result = _result(results, task, cases, n_test, config["folds"])
                    result["test"] |= test or {}
                    path = f"work/{name}-{method}-{bank['name']}-{repeat}.json"
                    (folder / path).write_text(json.dumps(result))
                    task["results"].append(path)
                if task["results"]:
                    manifest["tasks"].append(task)
    write_tables(manifest, folder)
    return Results(folder)


def told(results):
    """Write the report with empty figures, and return the terminal's text on one line."""
    (results.folder / "figures").mkdir(exist_ok=True)
    for names in sections(results.study).values():
        for name in names:
            (results.folder / "figures" / f"{name}.png").touch()
    write_report(results.folder)
    return " ".join((results.folder / "verdict.txt").read_text().split())


def page_of(results):
    """The report's HTML, on one line."""
    told(results)
    return " ".join((results.folder / "report.html").read_text().split())


def _description():
    sizes = {"n_rows": 5000, "n_test": 0, "n_categorical": 0, "n_features": 3, "n_missing": 0}
    names = {"target": "y", "columns": ["a", "b", "c"], "classes": {"no": 2500, "yes": 2500}}
    rest = {"precomputed": False, "planar": False, "notes": [], "warnings": [], "checksum": "0"}
    splits = {"order_by": None, "kept_together": [], "n_subjects": None, "survey": {}}
    return sizes | names | rest | splits


def _task(dataset, name, method, bank):
    axes = {axis.name: ["auto"] if name == "compact" else [1, 4, 16] for axis in method.axes}
    settings = method.settings
    task = {"dataset": dataset, "method": name, "bank": bank, "axes": axes, "settings": settings}
    return task | {"rule": method.rule, "n_cells": 3, "multi_class": "ovr", "results": []}


def _predictions(accuracy, codes):
    """The first rows are wrong, so two methods disagree on as few rows as can be."""
    predicted = np.where(
        np.arange(codes.size) < round((1 - accuracy) * codes.size), 1 - codes, codes
    )
    return [storable(2.0 * predicted - 1), storable(predicted), None]


def _result(made, task, cases, n_test, n_folds):
    codes = np.arange(n_test) % 2
    runs = [_run(made, case, codes) for case in cases]
    parameters = {name: values[len(values) // 2] for name, values in task["axes"].items()}
    fold_fields = ("noise_kind", "label_noise", "cell", "accuracy", "status")
    folds = [{"fold": 0} | {name: run[name] for name in fold_fields} for run in runs]
    runs = [{"n_folds": n_folds} | run for run in runs]
    rows = storable(np.arange(n_test))
    return {
        "repeat": cases[0].repeat,
        "conditions": [[case.kind, case.share] for case in cases],
        "tuning": made.tuning,
        "cells": [{"kernel": None, "parameters": parameters}],
        "banks": {task["bank"]["name"]: [0]},
        "cv": [] if made.tuning == "none" else folds,
        "runs": runs,
        "test": {"row": rows, "line": rows, "codes": storable(codes)},
        "host": {"hardware": "No processor", "software": "No software"},
    }


def _run(made, case, codes):
    accuracy = made.accuracy(case) if callable(made.accuracy) else made.accuracy
    n_numbers = 4 if made.n_support is None else 4 * made.n_support
    # The bank that tests best also validates best.
    summary = {"selection_score": accuracy, "cv_n_support": 0, "cv_n_kernels": 0}
    shared_rule = summary | {"score": accuracy, "n_support": made.n_support, "n_numbers": n_numbers}
    if made.smoothed:
        score, n_support = made.smoothed
        shared_rule |= {"score": score, "n_support": n_support, "n_numbers": 4 * n_support}
        shared_rule["predictions"] = _predictions(score, codes)
    run = {"bank": case.bank, "cell": 0, "noise_kind": case.kind, "label_noise": case.share}
    run |= {"accuracy": accuracy, "balanced_accuracy": accuracy, "majority_rate": 0.5}
    run |= {"n_support": made.n_support, "n_numbers": n_numbers, "n_kernels": 1, "n_cells": 3}
    run |= {"n_train": N_AVAILABLE, "n_available": N_AVAILABLE, "n_test": codes.size}
    run |= {"status": "converged", "predicts_one_class": False}
    run |= {"fit_seconds": 1, "predict_seconds": 1, "cv_seconds": 8}
    run |= {"shared_rule": shared_rule, "budgets": [], "alone": {}}
    run["predictions"] = _predictions(accuracy, codes)
    if case.share:
        run |= {"outlier_precision": 0.8, "outlier_recall": 0.6}
    return run | summary | made.run
