"""`mkl01 export`: a model file as a C header or an ONNX file."""

import argparse
import sys
import warnings

import mkl01
from mkl01.models.written_numbers import unit_in_words
from mkl01_study.cli.options import require_output
from mkl01_study.errors import StudyError


def run(arguments: argparse.Namespace) -> int:
    """Write the file, and say how large it is and how well it agrees with Python."""
    require_output(arguments.out, arguments.model)
    model = mkl01.load(arguments.model)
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
    work = f"{summary.n_multiplications:,} multiplications"
    if summary.n_exponentials:
        work += f" and {summary.n_exponentials:,} exponentials"
    print(f"One prediction takes {work}.")
    print(f"Near the model's own vectors, its scores are within {summary.error:.1e} of Python's.")
    for column, unit in model.units.items():
        print(f"Give {column!r} {unit_in_words(unit)}.")
    for caution in cautions:
        print(f"Warning: {caution.message}", file=sys.stderr)
    return 0
