"""Options that several commands share, and the config keys that they stand for."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mkl01.tuning.metrics import METRICS
from mkl01_study.errors import StudyError

# The options that become a key of the same name in a data set's entry.
_DATA_KEYS = (
    *("format", "encoding", "delimiter", "decimal", "header", "sheet", "variable"),
    *("missing", "not_missing", "transpose", "labels", "test", "id", "absent"),
    *("sample_prefix", "date_format", "split", "weight"),
    *("target", "group", "order_by", "drop", "keep", "categorical"),
    *("keep_case", "drop_rare_classes", "group_duplicates", "group_replicates", "max_rows"),
)
_LABELS_OPTIONS = ("id", "header", "sheet", "format", "encoding", "delimiter", "decimal")


def positive(text: str) -> int:
    """An argparse type for counts."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def rank(text: str) -> int | str:
    """The value of --rank."""
    return text if text in ("auto", "exact") else positive(text)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options for what a file leaves open."""
    add = parser.add_argument_group(
        "reading the file", "Each of these is found automatically where the file makes it clear."
    ).add_argument
    add("--format", help="the file's format, such as csv, xlsx, parquet, arff, libsvm or mat")
    add("--encoding", help="the text's encoding, such as utf-8 or cp1252")
    add("--delimiter", metavar="CHAR", help="what separates cells: a character, 'tab' or 'space'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, '.' or ','")
    add("--header", type=int, metavar="LINE", help="the header's line number, or 0 for no header")
    add("--sheet", metavar="NAME", help="the sheet to read from a workbook")
    add("--variable", metavar="NAME", help="the array to read from a .mat, .npz or .h5ad file")
    add(
        "--missing",
        action="append",
        metavar="WORD",
        help="read this word or number as a missing value; may be repeated",
    )
    add(
        "--not-missing",
        action="append",
        metavar="WORD",
        help="read this word, such as NA, as a real class or category; may be repeated",
    )

    add = parser.add_argument_group("several files").add_argument
    add("--view", action="append", metavar="NAME=FILE", help="a view's features; may be repeated")
    add("--labels", metavar="FILE", help="the labels, if they have a file of their own")
    add(
        "--labels-option",
        action="append",
        metavar="KEY=VALUE",
        help="a reading option for the labels' file alone, such as header=5 or id=patient",
    )
    add("--id", metavar="COLUMN", help="the identifier, which joins files and marks predictions")
    add(
        "--absent",
        choices=["missing", "zero"],
        help="keep samples that lack a view, and take new files that lack views or columns: "
        "count their values as missing, or as zero",
    )
    _add_switch(add, "--transpose", "the features are in rows, and the samples in columns")
    add(
        "--sample-prefix",
        metavar="TEXT",
        help="with --transpose: the samples are the columns whose names begin with this text",
    )


def _add_switch(add: Any, flag: str, summary: str) -> None:
    """A switch that is None unless it is given, so that it adds no key to a config."""
    add(flag, action="store_true", default=None, help=summary)


def add_training_options(parser: argparse.ArgumentParser) -> None:
    """Add the options for columns, rows, tuning and reading."""
    add = parser.add_argument_group(
        "columns", "Give a column by its name, or by its number from 1."
    ).add_argument
    add("--target", metavar="COLUMN", help="the column of labels; 'last' means the last column")
    add(
        "--group",
        metavar="COLUMN",
        help="keep rows that share this column's value on one side of every split",
    )
    add(
        "--order-by",
        metavar="COLUMN",
        help="train on earlier rows and test on later ones, by this column's dates or numbers",
    )
    add("--weight", metavar="COLUMN", help="the column with each row's weight in training")
    add(
        "--date-format",
        metavar="FORMAT",
        help="how the dates are written, such as %%d/%%m/%%y, or 'number' for plain numbers",
    )
    for flag, summary in (
        ("--drop", "leave out every column of this name"),
        (
            "--keep",
            "use this column though it looks like an identifier, a date or a copy of the labels",
        ),
        ("--categorical", "treat this column's values as categories"),
    ):
        add(flag, action="append", metavar="COLUMN", help=f"{summary}; may be repeated")
    add(
        "--column-group",
        action="append",
        metavar="NAME=A,B",
        help="make a view of these columns, ranges (1-200) or patterns (gene_*); may be repeated",
    )

    add(
        "--column-group-file",
        type=Path,
        metavar="FILE",
        help="make a view of each group in a GMT file, or in a table of group and column",
    )
    add(
        "--max-columns",
        type=positive,
        metavar="N",
        help="let every model read at most N columns, which are chosen within each fold",
    )
    add(
        "--scaling",
        choices=["standard", "rank", "auto"],
        help="standardise the columns, replace them by ranks, or let the training rows choose "
        "(default: auto, unless there is a config)",
    )

    add = parser.add_argument_group("rows and labels").add_argument
    add(
        "--split",
        choices=["auto", "random"],
        help="auto (the default) keeps subjects, duplicates and near twins on one side of every "
        "split, and tests on later rows if the labels run in time; random looks for none of that",
    )
    _add_switch(add, "--keep-case", "treat spellings that differ in letter case as different")
    _add_switch(add, "--drop-rare-classes", "leave out classes with too few rows for the folds")
    _add_switch(add, "--group-duplicates", "keep equal rows together, however few they are")
    _add_switch(add, "--group-replicates", "keep near twins together, however few they are")
    add("--max-rows", type=positive, metavar="N", help="use a stratified sample of N rows")

    add = parser.add_argument_group("tuning").add_argument
    add("--folds", type=positive, metavar="N", help="cross-validation folds (default: 5)")
    add("--seed", type=int, help="the seed for samples, splits and folds (default: 0)")
    add(
        "--balanced",
        action="store_true",
        help="weight the classes equally, and select models by balanced accuracy",
    )
    add(
        "--metric",
        choices=METRICS,
        help="the score by which models are selected and compared (default: accuracy)",
    )
    add(
        "--rank",
        type=rank,
        metavar="auto|exact|N",
        help="the rank to which the ADMM approximates each kernel, so that it can take many rows "
        "(default for a file: auto)",
    )
    add_reading_options(parser)


def _given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the command has and the user gave."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _pairs(arguments: argparse.Namespace, name: str, form: str) -> dict[str, str]:
    """The values of an option of the form KEY=VALUE."""
    pairs = {}
    for text in getattr(arguments, name, None) or ():
        key, _, value = text.partition("=")
        if not key or not value or key in pairs:
            flag = name.replace("_", "-")
            raise StudyError(f"--{flag} needs {form}, with each name once, and got {text!r}.")
        pairs[key] = value
    return pairs


def data_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keys of a `datasets` entry that were given as options."""
    entry = _given(arguments, _DATA_KEYS)
    if getattr(arguments, "file", None):
        entry["path"] = str(arguments.file)
    if groups := _pairs(arguments, "column_group", "NAME=COLUMN,COLUMN,..."):
        entry["column_groups"] = {name: members.split(",") for name, members in groups.items()}
    if group_file := getattr(arguments, "column_group_file", None):
        if groups:
            raise StudyError("Give either --column-group or --column-group-file, not both.")
        entry["column_groups"] = str(group_file)
    if views := _pairs(arguments, "view", "NAME=FILE"):
        if "path" in entry:
            raise StudyError("Give either one data file or --view for each view, not both.")
        entry["views"] = views
    labels_options = _labels_options(arguments)
    if labels_options:
        if "labels" not in entry:
            raise StudyError("--labels-option needs a labels' file, from --labels.")
        entry["labels"] = {"path": entry["labels"], **labels_options}

    test: dict[str, Any] = {}
    if test_views := _pairs(arguments, "test_view", "NAME=FILE"):
        test["views"] = test_views
    if test_labels := getattr(arguments, "test_labels", None):
        test["labels"] = {"path": test_labels, **labels_options} if labels_options else test_labels
    if test:
        if "test" in entry:
            test["path"] = entry["test"]
        entry["test"] = test
    return entry


def _labels_options(arguments: argparse.Namespace) -> dict[str, Any]:
    chosen: dict[str, Any] = _pairs(arguments, "labels_option", "KEY=VALUE")
    for key in chosen:
        if key not in _LABELS_OPTIONS:
            raise StudyError(f"--labels-option takes {', '.join(_LABELS_OPTIONS)}, not {key!r}.")
    if "header" in chosen:
        if not chosen["header"].isdecimal():
            raise StudyError("--labels-option header= needs a line number, or 0 for no header.")
        chosen["header"] = int(chosen["header"])
    return chosen


def required_data(arguments: argparse.Namespace) -> dict[str, Any]:
    """`data_settings`, for a command that needs a file or views."""
    entry = data_settings(arguments)
    if "path" not in entry and "views" not in entry:
        raise StudyError("Give a data file, or --view NAME=FILE for each view.")
    return entry


def study_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The top-level config keys that were given as options."""
    settings = _given(
        arguments, ("repeats", "folds", "seed", "label_noise", "scaling", "max_columns")
    )
    if getattr(arguments, "methods", None):
        settings["methods"] = [method for word in arguments.methods for method in word.split(",")]
    if arguments.balanced:
        settings["class_weight"] = "balanced"
        settings["selection"] = {"metric": "balanced_accuracy"}
    if getattr(arguments, "metric", None):
        settings["selection"] = {"metric": arguments.metric}
    if arguments.rank is not None:
        settings["admm"] = {"rank": None if arguments.rank == "exact" else arguments.rank}
    return settings
