"""`mkl01 fit`: one tuned model, without a study."""

import argparse
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from mkl01.models.file import save
from mkl01.models.model import Model
from mkl01_study.cli import options
from mkl01_study.cli.fit_summary import describe_model, list_suspects
from mkl01_study.cli.messages import progress_bar, say_what_was_read
from mkl01_study.cli.study_config import ADMM_FOR_A_FILE
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.sources import load_checked, source_files
from mkl01_study.errors import StudyError, option
from mkl01_study.fitting.banks import competes
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.design import notes_on_splits
from mkl01_study.fitting.final_model import tune_and_fit
from mkl01_study.fitting.grid import Grid
from mkl01_study.methods import methods_of
from mkl01_study.methods.contract import BUDGET
from mkl01_study.planning.bank_choice import banks_for
from mkl01_study.planning.config import Config, resolve_config

TUNING_ROWS = 5000  # a longer file is tuned on a sample of this size


def run(arguments: argparse.Namespace) -> int:
    """Tune one method as a study would, refit it on all rows, and save it."""
    entry = options.required_data(arguments)
    _require_outputs(arguments, entry)
    config = _config(arguments, entry)
    dataset = load_checked(entry, config["seed"], config["folds"], test_fraction=0)
    description = dataset.describe()
    say_what_was_read(entry.get("path", "the views"), description)
    method = _method_for(len(dataset.codes), config)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)  # fail now, and not after the work
    with _warnings_in_brief():
        model = _tuned_model(dataset, description, config, method)
    save(model, arguments.out)
    describe_model(model, dataset)
    list_suspects(model, dataset, arguments.suspects)
    print(f"Wrote the model to {arguments.out}.")
    return 0


@contextmanager
def _warnings_in_brief() -> Iterator[None]:
    """Print each warning's first line once. A scikit-learn classifier may warn in every fit."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for line in dict.fromkeys(str(warning.message).partition("\n")[0] for warning in caught):
        print(f"Note: One or more fits warned: {line.rstrip(':')}", file=sys.stderr)


def _require_outputs(arguments: argparse.Namespace, entry: Config) -> None:
    inputs = source_files(entry)
    options.require_output(arguments.out, *inputs)
    if arguments.suspects:
        options.require_output(arguments.suspects, *inputs, arguments.out)


def _config(arguments: argparse.Namespace, entry: Config) -> Config:
    """A study's config for this one data set. Its methods are those to try in turn."""
    if arguments.method:
        methods = [arguments.method]
    elif arguments.vectors:
        methods = ["compact"]
    else:
        methods = ["continuation", "compact"]
    given = {"datasets": [entry], "methods": methods, "tuning_rows": TUNING_ROWS}
    config = resolve_config({"scaling": "auto"} | options.study_settings(arguments) | given)
    first = methods[0]
    if arguments.rank is not None:
        if first != "admm":
            raise StudyError("--rank is for the ADMM; add --method admm.")
        if config[first]["rank"] is not None:
            config[first] |= ADMM_FOR_A_FILE | {"rank": config[first]["rank"]}
    if arguments.vectors:
        if BUDGET not in config.get(first, {}):
            raise StudyError(f"The method {first} takes no budget; leave out --vectors.")
        config[first][BUDGET] = [arguments.vectors]
    return config


def _method_for(n_rows: int, config: Config) -> str:
    """The first of the config's methods that can take so many rows."""
    methods: list[str] = config["methods"]
    for method in methods:
        row_limit = methods_of(config)[method].most_rows(config.get(method, {}))
        if n_rows <= row_limit:
            if method != methods[0]:
                print(f"Using the method {method}, as {methods[0]} is too slow for so many rows.")
            return method
    other_way = "--rank auto" if method == "admm" else "--method compact"
    raise StudyError(
        f"{n_rows:,} rows are over the limit of {row_limit:,} for the method {method}. "
        f"Use {other_way}, or take a sample with {option('max_rows', 'N')}."
    )


def _tuned_model(
    dataset: Dataset, description: Mapping[str, Any], config: Config, method: str
) -> Model:
    banks = list(filter(competes, banks_for(config, description, method)))
    tasks = make_tasks(config, config["datasets"][0], description, method, banks, scored=True)
    for note in notes_on_splits(config, config["datasets"][0], description):
        print(note)
    if methods_of(config)[method].compiled:
        print("Tuning. The first run after installing also compiles the solver.", file=sys.stderr)
    if len(dataset.codes) > TUNING_ROWS:
        print(f"Validating on a sample of {TUNING_ROWS:,} rows; the model is then fitted on all.")
    n_fits = sum(task.n_splits * len(Grid(task, description)) for task in tasks)
    # The matrices are small, and threads would only wait for each other.
    with threadpool_limits(1), progress_bar("fit", n_fits) as bar:
        return tune_and_fit(dataset, tasks, on_fit=bar.update)
