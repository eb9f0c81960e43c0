"""`mkl01 predict`: a prediction and scores for each row of a file."""

import argparse
import csv
import io
import sys
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from mkl01.arrays import Array
from mkl01.host.files import atomic_writer
from mkl01.models.columns import listed
from mkl01.models.file import load
from mkl01.models.model import Model
from mkl01.plurals import counted
from mkl01.schemes import by_class
from mkl01.tuning.metrics import Prediction
from mkl01_study.cli import options
from mkl01_study.cli.outputs import require_output
from mkl01_study.cli.rare_classes import are_rare, describe_recalls
from mkl01_study.cli.threshold import threshold_sentence, with_given_threshold
from mkl01_study.data.decide.hints import unmatched_mark_notes
from mkl01_study.data.encode.new_rows import NewRows, read_new_rows
from mkl01_study.data.encode.trained import TrainedOn
from mkl01_study.data.settings import Files
from mkl01_study.data.sources import source_files
from mkl01_study.errors import naming
from mkl01_study.fitting.reliance import NOTABLE_RELIANCE, reliance
from mkl01_study.tables.csv_files import as_text

_ROWS_AT_ONCE = 50_000  # when writing, as Python's numbers take far more memory than an array's


def run(arguments: argparse.Namespace) -> int:
    """Write the predictions, in the order of the rows."""
    entry = options.required_data(arguments)
    if arguments.out:
        inputs = [arguments.model, *source_files(entry)]
        require_output(arguments.out, "table of predictions", inputs, arguments.force)
    model = with_given_threshold(load(arguments.model), arguments)
    classes = model.written_classes
    trained = TrainedOn.of(model.reader, list(map(str, classes)))
    rows = read_new_rows(Files.from_entry(entry), trained)
    with naming(arguments.file):
        prediction = model.answer(rows.values)

    labels = [as_text(label) for label in classes]
    notes = rows.table.notes + unmatched_mark_notes(rows.table, arguments.missing or ())
    if labels != classes:
        notes.append("Labels that a spreadsheet would run as formulas have an apostrophe in front.")
    if sentence := threshold_sentence(model):
        notes.append(sentence)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    for warning in (*rows.table.warnings, *_reliance_warning(model, rows)):
        print(f"Warning: {warning}", file=sys.stderr)

    columns = _columns(prediction, rows, labels)
    if arguments.out:
        with atomic_writer(arguments.out) as binary:
            stream = io.TextIOWrapper(binary, "utf-8", newline="")
            _write_csv(columns, stream)
            stream.detach()
        meaning = "that of the predicted class"
        if len(labels) == 2:
            meaning = f"{'higher' if model.threshold else 'positive'} for {labels[1]!r}"
        print(f"Wrote {len(rows.values):,} predictions to {arguments.out}. The score is {meaning}.")
    else:
        _write_csv(columns, sys.stdout)
    for line in _scores(prediction, rows, model):
        print(line, file=sys.stdout if arguments.out else sys.stderr)
    return 0


def _reliance_warning(model: Model, rows: NewRows) -> Iterator[str]:
    if rows.filled is None or model.preprocessor is None:
        return
    X = model.preprocessor.transform(rows.values)
    share = reliance(model.machine.predict, X, rows.filled[:, model.preprocessor.sources])
    if share >= NOTABLE_RELIANCE:
        yield (
            f"The model relies on the values that were filled in: they cause {100 * share:.0f} % "
            "of the change in its scores when such a row is disturbed a little. Those predictions "
            "may be poor; a model that was trained without these columns may do better."
        )


def _columns(prediction: Prediction, rows: NewRows, labels: list[Any]) -> list[tuple[str, Array]]:
    """The output's columns, each with its name."""
    columns = [
        ("prediction", np.array(labels, object)[prediction.codes]),
        ("score", prediction.shown_scores),
    ]
    if rows.identifier is not None:
        identifiers = rows.identifier.cells.as_written().map(as_text).tolist()
        columns.append((as_text(rows.identifier.name), np.array(identifiers, object)))
    kinds = {"score": by_class(prediction.scores)}
    if prediction.probabilities is not None:
        kinds["probability"] = prediction.probabilities
    for kind, values in kinds.items():
        columns += [(f"{kind}_{label}", values[:, k]) for k, label in enumerate(labels)]
    return columns


def _write_csv(columns: list[tuple[str, Array]], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(name for name, _ in columns)
    for start in range(0, len(columns[0][1]), _ROWS_AT_ONCE):
        block = [values[start : start + _ROWS_AT_ONCE].tolist() for _, values in columns]
        writer.writerows(zip(*block, strict=True))


def _scores(prediction: Prediction, rows: NewRows, model: Model) -> Iterator[str]:
    """How well the predictions match the file's labels, if it has any."""
    if rows.codes is None:
        return
    classes = model.written_classes
    is_labelled = rows.codes >= 0
    codes = rows.codes[is_labelled]
    unknown = listed(sorted(rows.unknown_labels))
    n_unknown = np.count_nonzero(codes >= len(classes))
    if n_unknown == codes.size:
        if unknown:
            yield (
                f"Note: There is no accuracy, as the file's labels ({unknown}) differ from the "
                f"model's ({listed(list(map(str, classes)))})."
            )
        return
    is_right = prediction.codes[is_labelled] == codes
    sentence = (
        f"Accuracy: {100 * is_right.mean():.1f} % ({is_right.sum():,} of {codes.size:,} labelled "
        "rows)."
    )
    if unknown:
        sentence += (
            f" The model has no class {unknown}, which makes {counted(n_unknown, 'error')}; if "
            "that stands for no label, set --missing WORD."
        )
    if not is_labelled.all():
        sentence += f" It leaves out {counted(is_labelled.size - codes.size, 'row')} with no label."
    yield sentence

    names = [*classes, *rows.unknown_labels]
    sizes = np.bincount(codes, minlength=len(names))
    if are_rare(sizes).any() or are_rare(model.info.get("class_sizes", [])).any():
        found = np.bincount(codes, is_right, len(names)) / np.where(sizes, sizes, np.nan)
        yield describe_recalls(names, found, "Balanced accuracy")
