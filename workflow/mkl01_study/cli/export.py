"""`mkl01 export`: a model file as a C header or an ONNX file, or with a new threshold."""

import argparse
import sys
import warnings

import mkl01
from mkl01.models.model import Model
from mkl01.models.written_numbers import unit_in_words
from mkl01_study.cli.outputs import require_output
from mkl01_study.cli.threshold import threshold_sentence, with_given_threshold
from mkl01_study.errors import StudyError

_KINDS = {".npz": "model file", ".onnx": "ONNX file"}


def run(arguments: argparse.Namespace) -> int:
    """Write the file in the format that its name ends in."""
    kind = _KINDS.get(arguments.out.suffix.lower(), "C header")
    require_output(arguments.out, kind, [arguments.model], arguments.force)
    model = with_given_threshold(mkl01.load(arguments.model), arguments)
    if kind == "model file":
        mkl01.save(model, arguments.out)
        print(f"Wrote {arguments.out}.")
    else:
        _export(model, arguments)
    if sentence := threshold_sentence(model):
        print(sentence)
    return 0


def _export(model: Model, arguments: argparse.Namespace) -> None:
    """Write the file, and say how large it is and how well it agrees with Python."""
    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", mkl01.PrecisionWarning)
        try:
            summary = mkl01.export(
                model, arguments.out, name=arguments.name, precision=arguments.precision
            )
        except ModuleNotFoundError as error:
            raise StudyError(str(error)) from error

    print(f"Wrote {arguments.out}, in {summary.precision} precision.")
    if arguments.precision == "auto" and summary.precision == "double":
        print("Single precision would not have given Python's answers.")
    print(f"Its constants take {summary.n_bytes:,} bytes.")
    counts = {
        "comparisons at most": summary.n_comparisons,
        "multiplications": summary.n_multiplications,
        "exponentials": summary.n_exponentials,
    }
    if work := [f"{count:,} {what}" for what, count in counts.items() if count]:
        print(f"One prediction takes {' and '.join(work)}.")
    print(f"On trial rows, its scores are within {summary.error:.1e} of Python's.")
    for column, unit in model.units.items():
        print(f"Give {column!r} {unit_in_words(unit)}.")
    for caution in cautions:
        print(f"Warning: {caution.message}", file=sys.stderr)
