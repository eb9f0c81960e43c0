"""LIBSVM's sparse format, with features or with a precomputed kernel."""

import io
import re

import numpy as np

from mkl01_study.data.readers.arrays import gram_table
from mkl01_study.data.readers.table import Layout, ReadOptions, Table
from mkl01_study.errors import StudyError

_ROW = re.compile(r"[+-]?[\d.eE+-]+(\s+qid:\S+)?((?:\s+\d+:[-+.\deE]+)*)")


def looks_like_libsvm(start: str) -> bool:
    """Whether most of the first rows are a label and index:value pairs."""
    lines = filter(None, (line.partition("#")[0].strip() for line in start.split("\n")[:200]))
    found = [
        _ROW.fullmatch(line if len(line) < 999 else line[:999].rsplit(None, 1)[0]) for line in lines
    ]
    return sum(map(bool, found)) > len(found) / 2 and any(row and row[2] for row in found)


def parse_libsvm(text: str, options: ReadOptions) -> Table:
    """Read the rows. Feature k is the column "xk", whatever the first index is."""
    from sklearn.datasets import load_svmlight_file

    rows = {
        number: line
        for number, raw in enumerate(text.split("\n"), 1)
        if (line := raw.partition("#")[0].strip())
    }
    try:
        X, _ = load_svmlight_file(io.BytesIO(text.encode()), zero_based=True)
    except ValueError:
        for number, line in rows.items():  # sklearn does not say where
            try:
                load_svmlight_file(io.BytesIO(line.encode()), zero_based=True)
            except ValueError as error:
                raise StudyError(
                    f"Line {number} is not 'label index:value ...': {error}."
                ) from None
        raise
    first = 0 if 0 in X.indices else 1
    options.require_size(*X.shape)
    labels = np.array([line.split()[0] for line in rows.values()], object)
    columns = X.T.toarray(order="C")
    notes = ["Ignored the query identifiers (qid)."] * (" qid:" in text)
    if options.like and len(options.like.shape or ()) == 2:
        # The format leaves out zeros, so the last columns may be absent.
        absent = max((options.like.shape or [0])[0] + 1 - len(columns), 0)
        return gram_table(np.pad(columns[1:], ((0, absent), (0, 0))).T[:, :, None], labels, notes)
    serial = np.arange(1, len(rows) + 1)
    if len(columns) == len(rows) + 1 and np.array_equal(np.sort(columns[0]), serial):
        notes.append("Index 0 numbers the rows, so the file was read as a precomputed kernel.")
        order = columns[0].argsort()
        return gram_table(columns[1:].T[order, :, None], labels[order], notes)
    names = [f"x{index}" for index in range(first, len(columns))]
    table = Table([*names, "y"], [*columns[first:], labels], list(rows), target="y", notes=notes)
    table.layout = Layout(index_base=first)
    return table
