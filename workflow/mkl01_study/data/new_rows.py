"""Reading a file of rows to predict, in the terms of a stored model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.model import encode_column, match_columns
from mkl01.preprocessing import Column
from mkl01_study.data.cells import Cells
from mkl01_study.data.readers.formats import read_table
from mkl01_study.data.readers.table import ReadOptions, Table
from mkl01_study.errors import StudyError, option


@dataclass(frozen=True)
class NewRows:
    """Values as in a `Dataset`. `codes` is None without labels, and −1 for an absent or new one."""

    values: Floats
    lines: Ints
    codes: Ints | None
    unknown_labels: list[str]
    notes: list[str]


def read_new_rows(
    columns: Sequence[Column],
    classes: Sequence[str],
    info: Mapping[str, Any],
    path: Path,
    settings: Mapping[str, Any],
) -> NewRows:
    """Read a file like the one that `info` describes. With no `columns` it holds Gram values."""
    names = [column.name for column in columns]
    foreign = [text for column in columns for text in column.categories or () if not text.isascii()]
    settings = {
        **settings,
        "missing": [*info.get("missing", ()), *settings.get("missing", ())],
    }
    options = ReadOptions.of(settings, expected=(*names, *foreign))
    table = read_table(path, options)
    if (table.grams is None) != bool(columns):
        kinds = (
            ("feature columns", "Gram values")
            if table.grams is not None
            else ("Gram values", "feature columns")
        )
        raise StudyError("The model takes {}, but the file holds {}.".format(*kinds))
    notes = list(table.notes)
    if skipped := table.lines[-1] - table.lines[0] + 1 - len(table.lines):
        notes.append(f"{skipped} line(s) between the rows hold no row, and get no prediction.")
    if table.sparse:
        absent = [name for name in names if name not in table.names and name[1:].isdecimal()]
        table.names += absent
        table.cells += [np.zeros(len(table.lines))] * len(absent)
    elif columns and not (table.named and info.get("named_columns", True)):
        _name_by_position(table, names, info)
        notes.append("Matched the columns by position.")
    cells, data = Cells(table, options), []
    for column, place in zip(columns, match_columns(names, table.names), strict=True):
        if column.categories is None:
            data.append(cells.numbers(place))
            continue
        texts = cells.texts(place)
        data.append(encode_column(column, np.array(texts)))
        if (unseen := np.flatnonzero(data[-1] == len(column.categories))).size:
            notes.append(
                f"Column {column.name!r} has {unseen.size} value(s) not seen in training, such as "
                f"{texts[unseen[0]]!r}; they match no category."
            )
    codes, unknown = None, []
    with suppress(ValueError):  # a file to predict need have no labels
        texts = cells.texts(match_columns([info.get("target", "")], table.names)[0])
        found = encode_column(Column("", tuple(classes)), np.array(texts))
        unknown = sorted({texts[row] for row in np.flatnonzero(found == len(classes))})
        codes = np.where(found < len(classes), found, -1).astype(np.int64)
    values = np.column_stack(data) if table.grams is None else table.grams
    return NewRows(values, cells.lines, codes, unknown, notes)


def _name_by_position(table: Table, features: list[str], info: Mapping[str, Any]) -> None:
    """Take the layout of the training file, with or without its target, or the features alone."""
    original = info.get("file_columns", features)
    unlabelled = [name for name in original if name != info.get("target")]
    labelled = (
        table.target is not None
    )  # the format itself sets the labels apart, as the last column
    for layout in (unlabelled, features) if labelled else (original, unlabelled, features):
        if len(layout) + labelled == len(table.names):
            table.names = [*layout, *[info.get("target", "")] * labelled]
            return
    raise StudyError(
        f"The file's {len(table.names) - labelled} columns cannot be matched by name, and the "
        f"model needs {len(features)}. Add a header, or point to it with "
        f"{option('header', 'LINE')}."
    )
