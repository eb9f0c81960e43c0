"""Options that several commands share, and the config keys that they stand for."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError

_READING = ("format", "encoding", "delimiter", "decimal", "header", "sheet", "missing")
_SWITCHES = ("transpose", "keep_case", "drop_rare_classes", "group_duplicates")
_COLUMNS = ("target", "group", "id", "drop", "keep", "categorical")
_DATA = (*_READING, *_SWITCHES, *_COLUMNS, "variable", "max_rows", "labels", "test")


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
    group.add_argument("--format", help="such as csv, xlsx, parquet, arff, libsvm or mat")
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
    group.add_argument("--variable", metavar="NAME", help="the array of a .mat or .npz file")
    files = parser.add_argument_group("several files")
    files.add_argument(
        "--view", action="append", metavar="NAME=FILE", help="a view's features; may be repeated"
    )
    files.add_argument("--labels", metavar="FILE", help="the labels, if they have their own file")
    files.add_argument(
        "--id", metavar="COLUMN", help="the identifier: joins files, marks predictions"
    )
    _switch(files, "transpose", "the features are in rows, and the samples in columns")


def _switch(group: Any, name: str, summary: str) -> None:
    group.add_argument(f"--{name}", action="store_true", default=None, help=summary)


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
        help="a view of these columns, ranges (1-200) or patterns (gene_*); may be repeated",
    )
    rows = parser.add_argument_group("rows and labels")
    _switch(rows, "keep-case", "treat spellings that differ in letter case as different")
    _switch(rows, "drop-rare-classes", "leave out classes with too few rows for the folds")
    _switch(rows, "group-duplicates", "keep equal rows on one side of every split")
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
    if getattr(arguments, "file", None):
        settings["path"] = str(arguments.file)
    if groups := _pairs(arguments, "column_group", "NAME=COLUMN,COLUMN,..."):
        settings["column_groups"] = {name: members.split(",") for name, members in groups.items()}
    if views := _pairs(arguments, "view", "NAME=FILE"):
        if "path" in settings:
            raise StudyError("Give either one data file or --view for each view, not both.")
        settings["views"] = views
    test = {"views": _pairs(arguments, "test_view", "NAME=FILE")}
    if test := {
        k: v for k, v in (test | {"labels": getattr(arguments, "test_labels", None)}).items() if v
    }:
        settings["test"] = test | ({"path": settings["test"]} if "test" in settings else {})
    return settings


def required_data(arguments: argparse.Namespace) -> dict[str, Any]:
    """`data_settings`, for a command that needs a file or views."""
    settings = data_settings(arguments)
    if not {"path", "views"} & set(settings):
        raise StudyError("Give a data file, or --view NAME=FILE for each view.")
    return settings


def _pairs(arguments: argparse.Namespace, name: str, form: str) -> dict[str, str]:
    pairs = {}
    for text in getattr(arguments, name, None) or ():
        key, _, value = text.partition("=")
        if not key or not value or key in pairs:
            flag = name.replace("_", "-")
            raise StudyError(f"--{flag} needs {form}, with each name once, and got {text!r}.")
        pairs[key] = value
    return pairs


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
