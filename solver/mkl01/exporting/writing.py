"""`mkl01.export`: choosing the format and the precision, and writing the file."""

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mkl01.exporting.describing import describe
from mkl01.exporting.precision import TOLERANCE, PrecisionCheck
from mkl01.exporting.target import Target
from mkl01.host.files import atomic_writer
from mkl01.models.conversion import as_model

# The types to try, in turn.
_PRECISIONS: dict[str, tuple[type[np.floating[Any]], ...]] = {
    "auto": (np.float32, np.float64),
    "single": (np.float32,),
    "double": (np.float64,),
}
# Rounding the input is measured, not estimated for another compiler, so it needs less room.
_INPUT_TOLERANCE = 4 * TOLERANCE


class PrecisionWarning(UserWarning):
    """An exported model may not give Python's answers."""


@dataclass(frozen=True)
class ExportSummary:
    """What `export` wrote.

    Attributes
    ----------
    precision : "single" or "double".
    n_bytes : the size of the constant arrays.
    n_multiplications, n_exponentials, n_comparisons : the work for the scores of one row. Only
        trees compare, and their count is for the longest ways.
    error : the largest difference from Python's scores, on rows made from the model itself.
        It is relative for a score that is far from a tie.
    """

    precision: str
    n_bytes: int
    n_multiplications: int
    n_exponentials: int
    error: float
    n_comparisons: int = 0


def export(
    model: Any,
    path: str | os.PathLike[str],
    *,
    name: str = "model",
    precision: Literal["auto", "single", "double"] = "auto",
) -> ExportSummary:
    """Write a model, with its preprocessing, as a C header or an ONNX file.

    Parameters
    ----------
    model : a `Model`, or a fitted estimator or pipeline that `save` takes.
    path : a file name that ends in .h or .onnx.
    name : the prefix of the names in C, as in `model_predict`.
    precision : "auto" takes single precision if that gives Python's scores, and otherwise double.
        A model that would still differ from Python's is a `ValueError`. With "single", it is
        written with a `PrecisionWarning`.
    """
    target_type = _target_type(Path(path))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise ValueError(
            f"The name {name!r} cannot begin a C function's name. Start it with a letter, and use "
            "only ASCII letters, digits and underscores."
        )
    if precision not in _PRECISIONS:
        raise ValueError(f"precision must be one of {list(_PRECISIONS)}, got {precision!r}.")
    model = as_model(model)
    description = describe(model)
    with np.errstate(all="ignore"):  # an overflow in single precision shows up as a large error
        check = PrecisionCheck(model)
        for dtype in _PRECISIONS[precision]:
            target = target_type(description, name, dtype)
            error = check.arithmetic_error(target)
            if error <= TOLERANCE:
                break
        faults = _faults(check, target, error)
        if faults and precision != "single":
            raise ValueError(
                f"Nothing was written, as it would not give Python's answers. {' '.join(faults)} "
                "To accept that, ask for single precision (--precision single)."
            )
        with atomic_writer(path) as stream:
            stream.write(target.content())
        n_bytes = target.n_bytes()
    for message in faults:
        warnings.warn(message, PrecisionWarning, stacklevel=2)
    work = target.description.count_operations()
    return ExportSummary(
        target.precision, n_bytes, work.multiplications, work.exponentials, error, work.comparisons
    )


def _target_type(path: Path) -> type[Target]:
    if path.suffix.lower() == ".h":
        from mkl01.exporting.c_header import CHeader

        return CHeader
    if path.suffix.lower() == ".onnx":
        try:
            from mkl01.exporting.onnx_model import OnnxModel
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError(
                "Exporting to ONNX needs the onnx package: pip install onnx."
            ) from error
        return OnnxModel
    raise ValueError(f"{path} must end in .h for a C header, or in .onnx for an ONNX model.")


def _faults(check: PrecisionCheck, target: Target, error: float) -> list[str]:
    faults = []
    if error > TOLERANCE:
        if target.precision == "single":
            advice = "Export it in double precision."
        else:
            advice = "Its terms are large and cancel: scale the features, or train with a lower C."
        faults.append(
            f"In {target.precision} precision, the exported model's scores differ from Python's "
            f"by up to {error:.2g}. {advice}"
        )
    input_error = check.input_error()
    if input_error > _INPUT_TOLERANCE:
        faults.append(
            "The exported model takes its rows as single-precision floats, which keep about 7 "
            f"digits. That rounding alone can change its scores by {input_error:.2g}. The column "
            f"{check.most_rounded_column()!r} loses most. Train again after subtracting a "
            "constant if its values are large and close together, or with logarithms if they are "
            "tiny."
        )
    return faults
