"""Formats that declare each column's type: Parquet, Stata, SPSS and OpenML."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mkl01_study.data.limits import require_table_size
from mkl01_study.data.readers.layout import ROW_NAMES
from mkl01_study.data.readers.numbers import as_cell
from mkl01_study.data.readers.table import ReadOptions, Table
from mkl01_study.errors import StudyError, one_line


def read_parquet(path: Path, options: ReadOptions) -> Table:
    """Read a Parquet file."""
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        options.require_size(file.metadata.num_rows, file.metadata.num_columns)
        frame, metadata = file.read().to_pandas(), file.schema_arrow.pandas_metadata or {}
    index = [name for name in frame.index.names if name is not None]
    table = table_from_frame(frame.reset_index(drop=not index))
    for column in metadata.get("columns", ()):  # Arrow hands categories of numbers back as numbers
        if column["pandas_type"] == "categorical":
            table.declared[str(column["name"]).strip()] = "levels"
    if len(index) == 1 and frame.index.is_unique and frame.index.dtype.kind != "f":
        table.identifier = table.names[0]
        table.unusable[table.identifier] = ROW_NAMES
    return table


def read_stata(path: Path, options: ReadOptions) -> Table:
    """Read a Stata file."""
    import pandas as pd

    return _with_value_labels(pd.read_stata, path, options)


def read_spss(path: Path, options: ReadOptions) -> Table:
    """Read an SPSS file."""
    import pandas as pd

    return _with_value_labels(pd.read_spss, path, options)


def _with_value_labels(read: Callable[..., Any], path: Path, options: ReadOptions) -> Table:
    """Labelled values are categories, unless only some of a column's values have a label."""
    codes, notes = read(path, convert_categoricals=False), []
    options.require_size(*codes.shape)
    frame = read(path)
    for name, series in frame.items():
        labelled = series.dtype.name == "category"
        if labelled and not all(isinstance(level, str) for level in series.dropna().unique()):
            frame[name] = codes[name]
            notes.append(f"Only some values of {name!r} have labels, so it was read as numbers.")
    table = table_from_frame(frame)
    table.notes += notes
    return table


def fetch_openml(data_id: int) -> Table:
    """Download a data set, dense or sparse."""
    from urllib.error import HTTPError

    import pandas as pd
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
    frame = bunch.frame
    if frame is None:  # sparse: nominal columns arrive as positions in `categories`
        require_table_size(*bunch.data.shape)
        frame = pd.DataFrame(bunch.data.toarray(), columns=bunch.feature_names)
        for name, levels in (bunch.get("categories") or {}).items():
            if name in frame:
                frame[name] = pd.Categorical.from_codes(frame[name].fillna(-1).astype(int), levels)
        targets = np.reshape(bunch.target, (len(frame), -1)).T
        frame = frame.assign(**dict(zip(bunch.target_names, targets, strict=False)))
    table = table_from_frame(frame)
    table.target = bunch.target_names[0] if len(bunch.target_names) == 1 else None
    return table


def table_from_frame(frame: Any) -> Table:
    """A pandas DataFrame as a table."""
    names = [str(name).strip() for name in frame.columns]
    table = Table(names, [], list(range(1, len(frame) + 1)))
    for name, (_, series) in zip(names, frame.items(), strict=True):
        if series.dtype.kind in "iuf":
            cells = series.to_numpy(float, na_value=np.nan)
        else:
            values = series.astype(object).where(series.notna(), None)
            cells = np.array([as_cell(value) for value in values], object)
        is_text = cells.dtype == object and any(isinstance(cell, str) for cell in cells)
        kind = "text" if is_text else "number"
        table.declared[name] = "levels" if series.dtype.name == "category" else kind
        table.cells.append(cells)
        if series.dtype.kind == "M":
            table.unusable[name] = "it holds dates"
    return table
