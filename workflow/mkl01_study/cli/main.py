"""The command line: its arguments, and errors as one line."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import mkl01
from mkl01_study.cli import options
from mkl01_study.errors import one_line

_MODEL_HELP = "a model file from `mkl01 fit`, or from a study's models/ folder"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands. A command is run by `run` in the module of its name."""
    parser = _Parser(
        prog="mkl01",
        description="Train small kernel classifiers, compare them with rivals on your data, and "
        "export them.",
    )
    parser.add_argument("--version", action="version", version=f"mkl01 {mkl01.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, add_arguments in (
        ("study", "Compare methods on your data, and write a report and models.", _add_study),
        ("fit", "Tune one model, train it on all rows, and save it.", _add_fit),
        ("predict", "Predict the class of each row of a file.", _add_predict),
        ("export", "Write a model as a C header or an ONNX file.", _add_export),
        ("init", "Write a config file with comments, for you to edit.", _add_init),
    ):
        add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser


def _add_study(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Any options after -- are passed on to Snakemake."
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="your data; without it, the config names the data")
    add("--config", type=Path, help="a YAML file of settings, such as `mkl01 init` writes")
    add("--out", type=Path, help="the folder for the results (default: results/NAME)")
    add("--cores", type=options.positive, help="how many jobs run at a time (default: all cores)")
    add("--test", metavar="FILE", help="test on this file's rows, and not on random splits")
    add(
        "--test-view",
        action="append",
        metavar="NAME=FILE",
        help="the test rows of one view, if you gave --view; repeat it for each view",
    )
    add("--test-labels", metavar="FILE", help="a separate file with the labels of the test rows")
    add(
        "--repeats",
        type=options.positive,
        help="how many times to split the rows into a training set and a test set; with a few "
        "groups, or with --order-by, the data may set another number",
    )
    add(
        "--methods",
        nargs="+",
        metavar="METHOD",
        help="the methods to compare, such as: compact continuation svc logistic boosting",
    )
    add(
        "--label-noise",
        nargs="+",
        type=float,
        metavar="SHARE",
        help="run once for each share of training labels made wrong, such as: 0 0.15",
    )
    add(
        "--outliers",
        nargs="+",
        metavar="KIND=SHARE",
        help="also run with this share of training rows turned into outliers, such as cluster=0.1; "
        "the kinds are cluster, scatter and one_sided",
    )
    add(
        "--minutes",
        type=float,
        metavar="N",
        help="choose the rows and repeats so that the study takes about this long on two cores "
        "(default: 10 for a file, and no limit for a config's data sets)",
    )
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop a method that takes longer than this on one split, and report that it did",
    )
    add(
        "--dry-run",
        "-n",
        action="store_true",
        help="print the plan, with its estimated time and memory, and run nothing",
    )
    add("--keep-going", "-k", action="store_true", help="finish the other jobs when one fails")
    add("--partial", action="store_true", help="report on what has finished, and fit nothing more")
    options.add_training_options(parser)


def _add_fit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="your data")
    add(
        "--out",
        type=Path,
        default=Path("model.npz"),
        help="the model file to write (default: model.npz)",
    )
    add("--suspects", type=Path, metavar="CSV", help="also list every row whose label looks wrong")
    add(
        "--method",
        default="compact",
        help="the kind of model, such as continuation, svc or boosting (default: compact)",
    )
    add(
        "--vectors",
        type=options.positive,
        metavar="N",
        help="fit a compact model with at most this many vectors",
    )
    _add_force(parser)
    options.add_training_options(parser)


def _add_predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help=_MODEL_HELP)
    add("file", nargs="?", type=Path, help="the rows to predict")
    add("--out", type=Path, help="the CSV file to write (default: standard output)")
    _add_force(parser)
    _add_threshold(parser)
    options.add_reading_options(parser)


def _add_export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help=_MODEL_HELP)
    add(
        "--out",
        type=Path,
        default=Path("model.h"),
        help="the file to write, ending in .h or .onnx, or in .npz for a model file with a new "
        "--threshold (default: model.h)",
    )
    add("--name", default="model", help="the prefix of the names in C (default: model)")
    add(
        "--precision",
        choices=["auto", "single", "double"],
        default="auto",
        help="auto, the default, takes single precision unless that would change the answers; "
        "single also accepts a model that differs from Python's",
    )
    _add_force(parser)
    _add_threshold(parser)


def _add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force", action="store_true", help="replace a file even if mkl01 did not write it"
    )


def _add_threshold(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threshold",
        type=float,
        help="with two classes, give the positive class where its probability is at least this, "
        "or its score if the model has no probabilities",
    )
    parser.add_argument(
        "--positive-class",
        metavar="LABEL",
        help="the class that --threshold is about (default: that of the model's own threshold, or "
        "else the second in sorted order)",
    )


def _add_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=Path(),
        help="where to write config.yaml (default: the current folder)",
    )


def _parse(words: list[str]) -> argparse.Namespace:
    """The arguments, with a study's options for Snakemake in `snakemake`."""
    for_snakemake: list[str] = []
    if "--" in words and words[0] == "study":
        separator = words.index("--")
        for_snakemake = words[separator + 1 :]
        words = words[:separator]
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(words)
    # argparse gives up on an optional file once an option has come between it and the model.
    lacks_file = "file" in arguments and arguments.file is None
    if lacks_file and len(unknown) == 1 and not unknown[0].startswith("-"):
        arguments.file = Path(unknown.pop())
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.snakemake = for_snakemake
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    if hasattr(sys.stdout, "reconfigure"):  # users' names may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    try:
        return import_module(f"mkl01_study.cli.{arguments.command}").run(arguments)
    except BrokenPipeError:
        return 1
    except (ValueError, OSError, MemoryError) as error:
        print(f"mkl01: {one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("mkl01: Interrupted.", file=sys.stderr)
        return 130
