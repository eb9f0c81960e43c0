"""From the arguments of `mkl01 study` to a config."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path

from mkl01_study.bundle import DEFAULT_CONFIG
from mkl01_study.cli import options
from mkl01_study.data.sources import dataset_name, with_paths
from mkl01_study.errors import StudyError
from mkl01_study.planning.config import Config, merge, read_config, resolve_config
from mkl01_study.planning.datasets import PlannedData

# What both `fit` and `study` use for a file without a config.
SETTINGS_FOR_A_FILE: Config = {
    "admm": {"C": [4, 16, 256, 4096], "rho": [0.06, 1, 16], "rank": "auto"},
    "scale_grams": True,
    "scaling": "auto",
}
# The study of a file without a config. Its owner should also know if an ordinary classifier wins.
_DEFAULTS_FOR_A_FILE: Config = {
    "methods": [
        *("compact", "continuation", "admm", "svc", "average", "simplemkl", "nystroem"),
        *("logistic", "ridge", "boosting"),
    ],
    **SETTINGS_FOR_A_FILE,
}
# The ready forest also tries half of the columns at each split, which is as slow as boosting.
_FOREST_FOR_WIDE_DATA: Config = {
    "name": "forest",
    "label": "Random forest",
    "class": "sklearn.ensemble.RandomForestClassifier",
    "params": {"n_estimators": 300},
}


def has_data_file(arguments: argparse.Namespace) -> bool:
    """Whether the data come from the command line, and not from a config's `datasets`."""
    return bool(arguments.file or arguments.view)


def given_settings(arguments: argparse.Namespace) -> Config:
    """What the user has set: the config file, with the options laid over it."""
    given = read_config(arguments.config) if arguments.config else {}
    given = merge(given, options.study_settings(arguments))
    data_settings = options.data_settings(arguments)
    if has_data_file(arguments):
        given["datasets"] = [with_paths(data_settings, os.path.abspath)]
    elif data_settings:
        key = next(iter(data_settings))
        if key == "column_groups":
            key = "column_group_file" if arguments.column_group_file else "column_group"
        flag = key.replace("_", "-")
        raise StudyError(
            f"--{flag} needs a data file; in a config, put it in the data set's entry."
        )
    if arguments.outliers:
        given["outliers"] = _outliers(arguments.outliers)
    if arguments.time_limit is not None:
        given["time_limit"] = arguments.time_limit
    if arguments.out:
        given["output"] = str(arguments.out)
    if arguments.partial:
        given["partial"] = True
    return given


def _as_in_yaml(value: object) -> str:
    return "null" if value is None else str(value)


def _outliers(words: list[str]) -> dict[str, list[float]]:
    """The shares of each kind, from words such as cluster=0.1 or scatter=0.05,0.1."""
    shares: dict[str, list[float]] = {}
    for word in words:
        kind, _, numbers = word.partition("=")
        try:
            shares.setdefault(kind.replace("-", "_"), []).extend(map(float, numbers.split(",")))
        except ValueError:
            raise StudyError(
                f"--outliers needs KIND=SHARE, such as cluster=0.1, and got {word!r}."
            ) from None
    return shares


def whole_config(arguments: argparse.Namespace, given: Config) -> Config:
    """The given settings, laid over the command's defaults and then the config's, and checked."""
    folders = [arguments.config.parent] if arguments.config else []
    config = resolve_config(merge(_command_defaults(arguments), given), folders)
    if arguments.outliers:  # the flag outranks a data set's own setting too
        for entry in config["datasets"]:
            entry.pop("outliers", None)
    return config


def _command_defaults(arguments: argparse.Namespace) -> Config:
    defaults: Config = {}
    if has_data_file(arguments):
        defaults["label_noise"] = [0]
        if not arguments.config:
            defaults |= _DEFAULTS_FOR_A_FILE
    elif not arguments.config:
        defaults = read_config(DEFAULT_CONFIG)
    if source := arguments.file or arguments.config or (arguments.view and Path("views")):
        defaults["name"] = _study_name(source)
    return defaults


def _study_name(source: Path) -> str:
    """The name of the file, or of the folder if the file is a pattern such as tables/*.csv."""
    name = dataset_name(source)
    if "*" in name and not source.exists():
        name = source.absolute().parent.name or "study"
    # Snakemake would take braces for a wildcard, and a leading dot would hide the folder.
    return re.sub(r"[{}\\]|^\.", "_", name)


def with_rivals_for_wide_data(config: Config, datasets: Sequence[PlannedData]) -> Config:
    """The default methods of a file, with the forest for boosting if columns outnumber rows.

    Boosting then takes most of a study's time and memory, as it bins every column at every node.
    """
    described = [data.description for data in datasets if not data.problem]
    if not any(about["n_features"] > about["n_rows"] for about in described):
        return config
    methods = ["forest" if name == "boosting" else name for name in config["methods"]]
    return config | {"methods": methods, "estimators": [_FOREST_FOR_WIDE_DATA]}


def notes_on_config(arguments: argparse.Namespace, given: Config, config: Config) -> list[str]:
    """Sentences on what the config means where a user may expect otherwise."""
    notes = [
        f"The estimator {entry['name']!r} is not among the methods, so it will not run."
        for entry in config["estimators"]
        if entry["name"] not in config["methods"]
    ]
    if not (arguments.config and has_data_file(arguments)):
        return notes
    usual = _DEFAULTS_FOR_A_FILE
    differences = []
    if "methods" not in given:
        left_out = [name for name in usual["methods"] if name not in config["methods"]]
        differences.append(
            f"  The methods are {', '.join(config['methods'])}, without {', '.join(left_out)}."
        )
    if "scaling" not in given:
        differences.append(f"  scaling is {config['scaling']}, and not {usual['scaling']}.")
    if "admm" in config["methods"]:
        differences += [
            f"  admm.{key} is {_as_in_yaml(config['admm'][key])}, and not {value}."
            for key, value in usual["admm"].items()
            if key not in given.get("admm", {}) and config["admm"][key] != value
        ]
    if differences:
        notes.append(
            f"What {arguments.config} leaves out takes a config's defaults, which differ from "
            "those without --config:"
        )
    return notes + differences
