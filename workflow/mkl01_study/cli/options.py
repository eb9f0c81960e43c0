"""Options that several commands share, and the config keys that they stand for."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError

_READING = ("format", "encoding", "delimiter", "decimal", "header", "sheet", "missing")
_DATA = (*_READING, "target", "group", "drop", "keep", "categorical", "max_rows", "test")


def positive(text: str) -> int:
    """An argparse type for counts."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Options for what a file leaves open."""
    group = parser.add_argument_group(
        "reading the file (all found automatically where it is clear)"
    )
    group.add_argument("--format", help="csv, tsv, xlsx, parquet, arff, keel, libsvm, mat or npz")
    group.add_argument("--encoding", help="such as utf-8 or cp1252")
    group.add_argument("--delimiter", metavar="CHAR", help="a character, 'tab' or 'space'")
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,"
    )
    group.add_argument("--header", type=int, metavar="LINE", help="the header's line; 0 for none")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--missing", action="append", metavar="WORD", help="one more mark for missing values"
    )


def add_training_options(parser: argparse.ArgumentParser) -> None:
    """Options for columns, tuning and reading."""
    columns = parser.add_argument_group("columns (by name, or by number from 1)")
    columns.add_argument(
        "--target", metavar="COLUMN", help="the labels; 'last' for the last column"
    )
    columns.add_argument(
        "--group",
        metavar="COLUMN",
        help="keep rows that share this value on one side of every split",
    )
    for name, summary in (
        ("drop", "leave this column out"),
        ("keep", "use a column that looks like an identifier or a date"),
        ("categorical", "treat this column's values as categories"),
    ):
        columns.add_argument(
            f"--{name}", action="append", metavar="COLUMN", help=f"{summary}; may be repeated"
        )
    columns.add_argument(
        "--column-group",
        action="append",
        metavar="NAME=A,B",
        help="a kernel on these columns; may be repeated",
    )
    tuning = parser.add_argument_group("tuning")
    tuning.add_argument(
        "--max-rows", type=positive, metavar="N", help="use a stratified sample of N rows"
    )
    tuning.add_argument(
        "--folds", type=positive, metavar="N", help="cross-validation folds (default: 5)"
    )
    tuning.add_argument("--seed", type=int, help="for samples, splits and folds (default: 0)")
    tuning.add_argument(
        "--balanced",
        action="store_true",
        help="weight classes equally; select by balanced accuracy",
    )
    tuning.add_argument(
        "--metric",
        choices=["accuracy", "balanced_accuracy", "roc_auc"],
        help="what selects and judges (default: accuracy)",
    )
    add_reading_options(parser)


def _given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def data_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keys of a `datasets` entry that were given as options."""
    settings = _given(arguments, _DATA)
    if "test" in settings:
        settings["test"] = str(settings["test"].absolute())
    for text in getattr(arguments, "column_group", None) or ():
        name, _, members = text.partition("=")
        if not name or not members:
            raise StudyError(f"--column-group needs NAME=COLUMN,COLUMN,... and got {text!r}.")
        settings.setdefault("column_groups", {})[name] = members.split(",")
    return settings


def study_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The top-level config keys that were given as options."""
    settings = _given(arguments, ("repeats", "folds", "seed", "label_noise"))
    if getattr(arguments, "methods", None):
        settings["methods"] = [method for word in arguments.methods for method in word.split(",")]
    if arguments.balanced:
        settings |= {"class_weight": "balanced", "selection": {"metric": "balanced_accuracy"}}
    if getattr(arguments, "metric", None):
        settings["selection"] = {"metric": arguments.metric}
    return settings


def require_output(output: Path, *inputs: Path) -> None:
    """Refuse an output that is a folder, or one of the inputs under any name."""
    if output.is_dir():
        raise StudyError(f"{output} is a folder; give a file name.")
    for source in inputs:
        if output.resolve() == source.resolve() or (
            output.exists() and source.exists() and output.samefile(source)
        ):
            raise StudyError(f"Writing {output} would overwrite {source}; choose another name.")
