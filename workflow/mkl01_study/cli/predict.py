"""`mkl01 predict`: a prediction and a score for each row of a file."""

import argparse
import csv
import io
import sys

from mkl01.files import write_text
from mkl01.machine import predicted_codes
from mkl01.model_file import load
from mkl01_study.cli import options
from mkl01_study.data.new_rows import read_new_rows
from mkl01_study.errors import StudyError
from mkl01_study.tables.csv_files import as_text


def run(arguments: argparse.Namespace) -> int:
    """Write the predictions, in the order of the rows."""
    if arguments.out:
        options.require_output(arguments.out, arguments.model, arguments.file)
    model = load(arguments.model)
    try:
        classes, settings = list(map(str, model.classes_)), options.data_settings(arguments)
        rows = read_new_rows(model.columns, classes, model.info, arguments.file, settings)
        scores, notes = model.scores(rows.values), rows.notes
    except ValueError as error:
        raise StudyError(f"{arguments.file}: {error}") from error
    labels = [as_text(label) for label in model.classes_.tolist()]
    if labels != model.classes_.tolist():
        notes.append("Labels that a spreadsheet would run as formulas have an apostrophe in front.")
    shown = scores if scores.ndim == 1 else scores.max(axis=1)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["prediction", "score"])
    writer.writerows(
        zip((labels[code] for code in predicted_codes(scores)), shown.tolist(), strict=True)
    )
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    if arguments.out:
        write_text(arguments.out, text.getvalue())
        meaning = (
            f"positive for {labels[1]!r}" if scores.ndim == 1 else "that of the predicted class"
        )
        print(f"Wrote {len(scores):,} predictions to {arguments.out}. The score is {meaning}.")
    else:
        sys.stdout.write(text.getvalue())
    return 0
