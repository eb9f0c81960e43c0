"""Sparse matrices: Matrix Market files, and AnnData's .h5ad. They become dense tables."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.models.columns import listed
from mkl01_study.data.parse.arrays import matrix_table, table_of_matrix
from mkl01_study.data.parse.frames import table_from_frame
from mkl01_study.data.parse.transposing import feature_names
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.table import ROW_NAMES, Expected, Table
from mkl01_study.errors import StudyError, option


def read_mtx(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read a Matrix Market file. It has neither names nor labels."""
    from scipy.io import mminfo, mmread

    n_rows, n_columns, *_ = mminfo(path)
    file.require_size(n_rows, n_columns)
    return table_of_matrix(mmread(path), file, expected)


def read_h5ad(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read X or a layer. What `obs` says of the rows may be the target, but is no feature."""
    try:
        import anndata
    except ImportError:
        raise StudyError(
            "Reading an h5ad file needs mkl01's extra 'anndata': pip install \".[anndata]\"."
        ) from None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about repeated names, which are dealt with below
        described = anndata.read_h5ad(path, backed="r")  # X stays on disk until its size is known
        described.file.close()
        file.require_size(*described.shape)
        data = anndata.read_h5ad(path)
    matrices = {"X": data.X, **data.layers}
    matrices = {name: matrix for name, matrix in matrices.items() if name and matrix is not None}
    chosen = file.variable or (expected.layout and expected.layout.variable) or "X"
    if not matrices:
        raise StudyError("It has neither a matrix X nor a layer.")
    if chosen not in matrices:
        raise StudyError(
            f"It has no matrix {chosen!r}. Choose one of {listed(list(matrices))} with "
            f"{option('variable', 'NAME')}."
        )
    table = _features(data, matrices[chosen], expected)
    table.layout.variable = chosen
    if others := [name for name in matrices if name != chosen]:
        table.notes.append(
            f"Took the data from {chosen!r}; for {listed(others)} set {option('variable', 'NAME')}."
        )
    for column in table_from_frame(data.obs).columns:
        column.unusable = "it is in obs, and may be derived from the labels"
        table.columns.append(column)
    names = Cells(np.array(data.obs_names, object))
    table.index = TableColumn(str(data.obs_names.name or "obs_names"), names, unusable=ROW_NAMES)
    return table


def _features(data: Any, matrix: Any, expected: Expected) -> Table:
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    written = list(map(str, data.var_names))
    table = matrix_table(written, np.array(dense.T, float, order="C"), None)
    # The numbers in `var` are statistics of this file's cells, and identify no feature.
    descriptions = data.var.select_dtypes(exclude=["number", "bool"]).astype(str).T.values.tolist()
    names = feature_names(written, descriptions, expected, table)
    for column, name in zip(table.columns, names, strict=True):
        column.name_in_file, column.name = column.name, name
    return table
