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
from mkl01_study.cli.outputs import require_output
from mkl01_study.cli.study_config import SETTINGS_FOR_A_FILE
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
from mkl01_study.planning.config import Config, merge, resolve_config

TUNING_ROWS = 5000  # a longer file is tuned on a sample of this size


def run(arguments: argparse.Namespace) -> int:
    """Tune one method as a study would, refit it on all rows, and save it."""
    entry = options.required_data(arguments)
    _require_outputs(arguments, entry)
    config = _config(arguments, entry)
    dataset = load_checked(entry, config["seed"], config["folds"], test_fraction=0)
    description = dataset.describe()
    say_what_was_read(entry.get("path", "the views"), description)
    _require_few_enough(len(dataset.codes), config, arguments.method)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)  # fail now, and not after the work
    with _warnings_in_brief():
        model = _tuned_model(dataset, description, config, arguments.method)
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
    require_output(arguments.out, "model file", inputs, arguments.force)
    if arguments.suspects:
        inputs.append(arguments.out)
        require_output(arguments.suspects, "list of suspects", inputs, arguments.force)


def _config(arguments: argparse.Namespace, entry: Config) -> Config:
    """A study's config for this one data set and method."""
    method = arguments.method
    given = {"datasets": [entry], "methods": [method], "tuning_rows": TUNING_ROWS}
    if arguments.rank is not None and method != "admm":
        raise StudyError("--rank is for the ADMM; add --method admm.")
    config = resolve_config(merge(SETTINGS_FOR_A_FILE, options.study_settings(arguments)) | given)
    if arguments.vectors:
        if BUDGET not in config.get(method, {}):
            raise StudyError(f"The method {method} takes no budget; leave out --vectors.")
        config[method][BUDGET] = [arguments.vectors]
    return config


def _require_few_enough(n_rows: int, config: Config, method: str) -> None:
    row_limit = methods_of(config)[method].most_rows(config.get(method, {}))
    if n_rows > row_limit:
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
