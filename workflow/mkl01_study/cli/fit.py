"""`mkl01 fit`: one tuned model, without a study."""

import argparse
import sys

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mkl01.machine import predicted_codes
from mkl01.model import Model
from mkl01.model_file import save
from mkl01.selection import margins
from mkl01_study.cli import options
from mkl01_study.cli.messages import Progress, say_what_was_read
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.joining import FILE_KEYS
from mkl01_study.data.sampling import stratified_sample
from mkl01_study.data.sources import load_checked, source_files
from mkl01_study.fitting.export import final_model
from mkl01_study.fitting.fitter import cross_validate
from mkl01_study.fitting.task import Grid, make_task
from mkl01_study.methods import METHODS
from mkl01_study.planning.config import resolve_config
from mkl01_study.planning.estimate import SAMPLE_ROWS
from mkl01_study.planning.plan import banks_for
from mkl01_study.tables.csv_files import write_csv

_SHOWN_SUSPECTS = 20


def run(arguments: argparse.Namespace) -> int:
    """Tune the continuation solver as a study would, refit it on all rows, and save it."""
    entry = options.required_data(arguments)
    options.require_output(arguments.out, *source_files(entry))
    if arguments.suspects:
        options.require_output(arguments.suspects, *source_files(entry), arguments.out)
    config = resolve_config({**options.study_settings(arguments), "datasets": [entry]})
    spec = config["datasets"][0] | {
        key: entry[key] for key in FILE_KEYS if key in entry
    }  # as typed, for messages
    dataset = load_checked(spec, config["seed"], config["folds"], test_fraction=0)
    description = dataset.describe()
    say_what_was_read(entry.get("path", "the views"), description)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)  # fail now, not after the work
    tasks = [
        make_task(config, spec, "continuation", bank)
        for bank in banks_for(config, description, METHODS["continuation"])
    ]
    print("Tuning. The first run after installing also compiles the solver.", file=sys.stderr)
    sample = dataset
    if len(dataset.codes) > SAMPLE_ROWS:
        print(f"Tuning on a sample of {SAMPLE_ROWS:,} rows; the model is then fitted on all.")
        rng = np.random.default_rng(config["seed"])
        sample = dataset.take(stratified_sample(dataset.codes, SAMPLE_ROWS, rng))
    progress, tuned = Progress("fits"), []
    total = config["folds"] * sum(len(Grid(task, description)) for task in tasks)
    with threadpool_limits(1):  # the matrices are small, and threads would only wait for each other
        for task in tasks:
            grid, records = Grid(task, description), []
            for record in cross_validate(
                sample, task, grid, 0, range(task.folds), range(len(grid))
            ):
                records.append(record)
                progress.show(progress.done + 1, total)
            tuned.append((task, records))
        model = final_model(dataset, tuned)
    save(model, arguments.out)
    _describe(model, dataset)
    suspects = _suspects(model, dataset)
    print(
        f"{len(suspects)} row(s) have a label that the model "
        f"contradicts{', surest first:' if len(suspects) else '.'}"
    )
    for row in suspects.head(_SHOWN_SUSPECTS).itertuples():
        print(
            f"  line {row.line}: labelled {row.label}, looks like {row.prediction} (margin "
            f"{row.margin:.2f})"
        )
    if arguments.suspects:
        write_csv(suspects, arguments.suspects)
        print(f"Wrote all of them to {arguments.suspects}.")
    elif len(suspects) > _SHOWN_SUSPECTS:
        print(f"  and {len(suspects) - _SHOWN_SUSPECTS} more; --suspects FILE.csv lists all.")
    print(f"Wrote the model to {arguments.out}.")
    return 0


def _describe(model: Model, dataset: Dataset) -> None:
    info, machine = model.info, model.machine
    print(
        f"Chose C = {info['C']:g} on the bank {info['bank']}: {machine.support.size} support "
        f"vectors, {machine.active.size} kernel(s)."
    )
    if machine.kernels is not None:
        for name, weight in zip(machine.kernels.names, machine.weights.mean(axis=0), strict=True):
            print(f"  weight {weight:.3f}: {name}")
    majority = np.bincount(dataset.codes).max() / len(dataset.codes)
    print(
        f"Cross-validated {info['metric'].replace('_', ' ')}: {100 * info['cv_score']:.1f} % (a "
        "little optimistic, as it guided the choice). The majority class has "
        f"{100 * majority:.1f} % of the rows."
    )
    if info["status"] == "constant":
        print(
            "Warning: for some class no model beat a constant answer. If a class is rare, try "
            "--balanced."
        )


def _suspects(model: Model, dataset: Dataset) -> pd.DataFrame:
    """The training rows that the model puts in another class, surest first."""
    if model.preprocessor is None:
        grams = np.zeros((len(dataset.codes), *model.info["gram_shape"]))
        grams[np.ix_(np.arange(len(grams)), dataset.lines - 1, dataset.origin["gram_kernels"])] = (
            dataset.values
        )
        scores = model.machine.scores(grams)
    else:
        scores = model.machine.scores(model.preprocessor.transform(dataset.values))
    predicted = predicted_codes(scores)
    table = pd.DataFrame(
        {
            "line": dataset.lines,
            "label": model.classes_[dataset.codes],
            "prediction": model.classes_[predicted],
            "margin": margins(scores, dataset.codes),
        }
    )
    return table[predicted != dataset.codes].sort_values("margin", kind="stable")
