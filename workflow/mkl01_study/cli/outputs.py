"""Which files the commands may replace: only their own earlier output of the same kind."""

import re
from collections.abc import Sequence
from pathlib import Path

from mkl01.models.file import is_model_file
from mkl01_study.errors import StudyError

# How each kind of output begins.
_STARTS = {
    "table of predictions": rb"prediction,score(\r?\n|,[^\n]*score_)",
    "list of suspects": rb"line,label,prediction,margin(,probability)?\r?\n",
    "C header": rb"/\* A classifier, exported by mkl01 ",
    "ONNX file": rb"\x08.\x12\x05mkl01",
}


def require_output(output: Path, kind: str, inputs: Sequence[Path], force: bool) -> None:
    """Refuse a folder, an input under any name, and without `force` a file of another `kind`."""
    if output.is_dir():
        raise StudyError(f"{output} is a folder; give a file name.")
    for source in inputs:
        is_linked = output.exists() and source.exists() and output.samefile(source)
        if is_linked or output.resolve() == source.resolve():
            raise StudyError(f"Writing {output} would overwrite {source}; choose another name.")
    has_content = output.is_file() and output.stat().st_size > 0
    if has_content and not force and not _is_ours(output, kind):
        raise StudyError(
            f"{output} exists, and is no {kind} that mkl01 wrote. Choose another name, or add "
            "--force to replace it."
        )


def _is_ours(path: Path, kind: str) -> bool:
    if kind == "model file":
        return is_model_file(path)
    with path.open("rb") as stream:
        return re.match(_STARTS[kind], stream.read(100_000), re.DOTALL) is not None
