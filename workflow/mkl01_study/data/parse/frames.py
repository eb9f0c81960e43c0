"""Formats that declare each column's type: Parquet, Stata, SPSS and OpenML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.models.columns import listed
from mkl01_study.data.limits import require_table_size
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import as_cell, cell_text
from mkl01_study.data.table.profile import DATES
from mkl01_study.data.table.table import ROW_NAMES, Expected, Table
from mkl01_study.errors import StudyError, one_line


def read_parquet(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read a Parquet file, with the index that pandas stored in it."""
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as parquet:
        file.require_size(parquet.metadata.num_rows, parquet.metadata.num_columns)
        frame = parquet.read().to_pandas(integer_object_nulls=True)  # floats would lose digits
        metadata = parquet.schema_arrow.pandas_metadata or {}
    table = table_from_frame(frame)
    # Arrow hands categories of numbers back as numbers.
    described = metadata.get("columns", ())
    categorical = {str(c["name"]).strip() for c in described if c["pandas_type"] == "categorical"}
    for column in table.columns:
        if column.name in categorical:
            column.declared = "levels"
    _add_index(table, frame.index)
    return table


def _add_index(table: Table, index: Any) -> None:
    """A named index becomes the first columns. An unnamed one names the rows."""
    levels = [
        _column(str(name or "index"), index.get_level_values(k).to_series())
        for k, name in enumerate(index.names)
    ]
    if any(name is not None for name in index.names):
        table.columns[:0] = levels
        if len(levels) == 1 and index.is_unique and index.dtype.kind != "f":
            table.identifier = 0
            levels[0].unusable = ROW_NAMES
    elif len(levels) == 1 and not np.array_equal(index, np.arange(len(index))):
        table.index = levels[0]
        table.index.unusable = ROW_NAMES


def read_stata(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read a Stata file."""
    from pandas.io.stata import StataReader

    with StataReader(path, convert_categoricals=False) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        # pandas has no public list of the set that each column uses. It names its own sets so.
        set_names = getattr(reader, "_lbllist", frame.columns)
    file.require_size(*frame.shape)
    return _with_value_labels(frame, [label_sets.get(name, {}) for name in set_names], expected)


def read_spss(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read an SPSS file."""
    import pyreadstat

    frame, metadata = pyreadstat.read_sav(str(path))
    file.require_size(*frame.shape)
    labels = metadata.variable_value_labels
    return _with_value_labels(frame, [labels.get(name, {}) for name in frame], expected)


def _with_value_labels(frame: Any, labels: list[Mapping[Any, str]], expected: Expected) -> Table:
    """Keep the codes with their labels. A column is categorical if each of its values has one."""
    table = table_from_frame(frame)
    for column, by_code in zip(table.columns, labels, strict=True):
        if not by_code:
            continue
        column.value_labels = {cell_text(as_cell(code)): by_code[code] for code in by_code}
        codes = set(column.cells.as_written().distinct) - {""}
        if column.declared == "text" or codes <= column.value_labels.keys():
            column.declared = "levels"
            if len({column.value_labels.get(code, code) for code in codes}) < len(codes):
                table.notes.append(f"In {column.name!r}, codes that share a label count as one.")
        elif expected.layout is None:  # in new rows, the model decides
            table.notes.append(
                f"Only some values of {column.name!r} have labels, so it was read as numbers."
            )
    return table


def fetch_openml(data_id: int) -> Table:
    """Download a data set, dense or sparse."""
    from urllib.error import HTTPError

    from sklearn import datasets

    try:
        bunch = datasets.fetch_openml(data_id=data_id, as_frame="auto", n_retries=1)
    except (HTTPError, ValueError) as error:
        raise StudyError(f"OpenML did not deliver data set {data_id}: {one_line(error)}") from error
    except OSError as error:
        raise StudyError(
            f"Cannot reach OpenML for data set {data_id} ({one_line(error)}). Check the network, "
            "or download its ARFF file elsewhere and give that path."
        ) from error
    table = table_from_frame(_dense_frame(bunch) if bunch.frame is None else bunch.frame)
    if len(bunch.target_names) == 1:
        table.target = table.names.index(bunch.target_names[0].strip())
    return table


def _dense_frame(bunch: Any) -> Any:
    """A sparse OpenML set, whose nominal columns arrive as positions in `categories`."""
    import pandas as pd

    require_table_size(*bunch.data.shape)
    frame = pd.DataFrame(bunch.data.toarray(), columns=bunch.feature_names)
    for name, levels in (bunch.get("categories") or {}).items():
        if name in frame:
            frame[name] = pd.Categorical.from_codes(frame[name].fillna(-1).astype(int), levels)
    targets = np.reshape(bunch.target, (len(frame), -1)).T
    return frame.assign(**dict(zip(bunch.target_names, targets, strict=False)))


def table_from_frame(frame: Any) -> Table:
    """A pandas DataFrame as a table, without its index."""
    columns = [_column(str(name).strip(), series) for name, series in frame.items()]
    table = Table(columns, np.arange(1, len(frame) + 1))
    if durations := [str(name) for name, kind in frame.dtypes.items() if kind.kind == "m"]:
        table.notes.append(f"Read the durations in {listed(durations)} as numbers of days.")
    return table


def _column(name: str, series: Any) -> TableColumn:
    if series.dtype.kind == "f":
        return TableColumn(name, Cells(series.to_numpy(float, na_value=np.nan)), "number")
    if series.dtype.kind in "iu" and not series.hasnans:
        return TableColumn(name, Cells.of(np.asarray(series)), "number")
    try:
        codes, distinct = series.factorize()
    except TypeError:  # lists, which cannot be hashed
        codes, distinct = series.map(str, na_action="ignore").factorize()
    values = distinct.tolist()
    column = TableColumn(name, Cells.of([*values, None]).take(codes), "text")  # missing is -1
    if series.dtype.name == "category" or {type(value) for value in values} == {bool}:
        column.declared = "levels"
        column.has_text_levels = all(isinstance(value, str) for value in values)
    elif column.cells.are_floats or all(type(value) is int for value in values):
        column.declared = "number"
    if series.dtype.kind == "M":
        column.unusable = DATES
    if series.dtype.kind == "m":
        column.stored_unit = "days"
    return column
