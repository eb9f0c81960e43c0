"""CSV files in which names stay text, even in a spreadsheet."""

import csv
import gzip
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from mkl01.arrays import Floats
from mkl01.host.files import atomic_writer

_TEXT_COLUMNS = (
    "dataset",
    "bank",
    "bank_entry",
    "selected_bank",
    "kernel",
    "view",
    "class",
    "column",
    "label",
    "prediction",
    "message",
)
_FORMULA = re.compile(r"'*[=+\-@\t\r].", re.DOTALL)
_NUMBER = re.compile(r"[+-]\d+([.,]\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_SIGNIFICANT_DIGITS = 10


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table atomically."""
    with csv_writer(path, list(frame.columns)) as append:
        append(frame)


@contextmanager
def csv_writer(path: str | Path, header: Sequence[str]) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Write a table atomically and in parts. Yields the function that appends a part.

    A path that ends in ".gz" is compressed.
    """
    with ExitStack() as stack:
        stream: Any = stack.enter_context(atomic_writer(path))
        if str(path).endswith(".gz"):
            # No name and no time in the header, so that equal tables give equal bytes.
            packer = gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0)
            stream = stack.enter_context(packer)
        first_line = io.StringIO()
        csv.writer(first_line, lineterminator="\n").writerow(header)
        stream.write(first_line.getvalue().encode())

        def append(frame: pd.DataFrame) -> None:
            stream.write(_csv_lines(frame))

        yield append


def _csv_lines(frame: pd.DataFrame) -> Any:
    """The rows as bytes. PyArrow formats numbers many times faster than pandas does."""
    arrays = []
    needs_quotes = False
    for _, column in frame.items():
        if column.dtype.kind == "f":
            arrays.append(pa.array(_rounded(column.to_numpy(float)), from_pandas=True))
        elif column.dtype.kind in "iu":
            arrays.append(pa.array(column))
        else:
            codes, values = pd.factorize(column)
            texts = [str(as_text(value)) for value in values]
            needs_quotes = needs_quotes or any(map(_NEEDS_QUOTES.search, texts))
            arrays.append(pa.array(texts, pa.string()).take(pa.array(codes, mask=codes < 0)))
    table = pa.table(arrays, names=[str(name) for name in frame.columns])
    # PyArrow quotes either all text or none.
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if needs_quotes else "none"
    )
    lines = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, lines, options)
    return lines.getvalue()


def _rounded(values: Floats) -> Floats:
    """To `_SIGNIFICANT_DIGITS`, so that the last bits of a sum do not show."""
    with np.errstate(all="ignore"):
        scales = 10.0 ** (_SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * scales) / scales
    return np.where(np.isfinite(rounded), rounded, values)  # zero has no first digit


def read_csv(path: str | Path, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read a study's table, or some of its columns, with names as they were, even "NA" or "1"."""
    frame = pd.read_csv(
        path,
        usecols=columns,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    for name in frame.columns.intersection(_TEXT_COLUMNS):
        originals = {text: _without_apostrophe(text) for text in frame[name].dropna().unique()}
        frame[name] = frame[name].map(originals)
    return frame


def _without_apostrophe(text: str) -> str:
    """Undo `as_text`."""
    return text[1:] if as_text(text[1:]) == text else text
