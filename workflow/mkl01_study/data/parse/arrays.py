"""Archives of named arrays: MATLAB and NumPy. They hold a matrix, views or Gram matrices."""

from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.columns import listed
from mkl01_study.data.parse.variables import (
    GRAM_NAMES,
    Variables,
    find_features,
    find_labels,
    find_names,
)
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.table import Expected, Layout, Table
from mkl01_study.errors import StudyError, option


def read_mat(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read a MATLAB file of any version."""
    from scipy.io import loadmat

    try:
        variables = loadmat(str(path), appendmat=False)
    except NotImplementedError:
        variables = _read_hdf5(path)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    return _Archive(named, file, expected).table()


def _read_hdf5(path: Path) -> dict[str, Any]:
    """The variables of a version 7.3 file, in a fixed order."""
    import h5py  # type: ignore[import-untyped]
    import pymatreader

    variables = dict(sorted(pymatreader.read_mat(path).items()))
    with h5py.File(path, "r") as archive:
        # pymatreader runs the rows of a character matrix together.
        for name, value in variables.items():
            if isinstance(value, str) and value:
                rows = np.atleast_2d(archive[name][()]).T
                variables[name] = np.array(["".join(map(chr, row)) for row in rows])
    return variables


def read_npz(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read a NumPy archive. Object arrays are refused, as they would need pickle."""
    with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
        is_sparse = {"format", "shape", "data"} <= set(archive)  # as scipy.sparse.save_npz writes
        if is_sparse:
            return table_of_matrix(_sparse_matrix(path), file, expected)
        return _Archive(dict(archive), file, expected).table()


def _sparse_matrix(path: Path) -> Any:
    from scipy.sparse import load_npz

    matrix = load_npz(path)
    if hasattr(matrix, "check_format"):  # an index out of range would crash `toarray`
        matrix.check_format()
    return matrix


def table_of_matrix(matrix: Any, file: FileSettings, expected: Expected) -> Table:
    """The table of a file that holds one matrix, dense or sparse, and nothing else."""
    return _Archive({"X": matrix}, file, expected).table()


def matrix_table(names: list[str], columns: Floats, labels: TableColumn | None) -> Table:
    """A table of `columns`, (n_columns, n_samples), with the labels last."""
    table = Table(
        [TableColumn(name, Cells(values)) for name, values in zip(names, columns, strict=True)],
        np.arange(1, columns.shape[1] + 1),
    )
    if labels is not None:
        table.target = len(names)
        table.columns.append(labels)
    return table


def gram_table(grams: Floats, labels: TableColumn | None, names: list[str] | None = None) -> Table:
    """A table of `grams`, (n_samples, n_train, n_kernels), with a column to name each kernel."""
    names = names or [f"kernel {k + 1}" for k in range(grams.shape[2])]
    table = matrix_table(names, np.zeros((len(names), len(grams))), labels)
    table.grams = grams
    table.layout = Layout(axes=[0, 1, 2], shape=list(grams.shape[1:]))
    return table


class _Archive:
    """Turns an archive's variables into a table."""

    def __init__(self, variables: Variables, file: FileSettings, expected: Expected) -> None:
        self.variables = variables
        self.file = file
        self.training = expected.layout
        self.notes: list[str] = []
        self.name, matrices = find_features(variables, file, expected, self.notes)
        self.labels = find_labels(variables, expected, self.notes)
        self.arrays = {name: self._dense(matrix) for name, matrix in matrices.items()}

    def _dense(self, matrix: Any) -> Floats:
        if matrix.ndim == 2:
            self.file.require_size(*matrix.shape)
        return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)

    def table(self) -> Table:
        """The table of features or of Gram matrices."""
        arrays = list(self.arrays.values())
        if arrays[0].ndim == 3:
            table = self._gram_table(arrays[0])
        elif self._are_grams(arrays):
            self.notes.append(f"Read {self.name} as {len(arrays)} Gram matrix(es), not features.")
            table = self._gram_table(np.stack(arrays, axis=2))
        else:
            table = self._feature_table()
        table.notes = self.notes
        table.layout.variable = self.name
        return table

    def _are_grams(self, arrays: list[Floats]) -> bool:
        if len({array.shape for array in arrays}) > 1:
            return False
        if self.training and self.training.shape:
            return len(self.training.shape) == 2
        return self.name.lower() in GRAM_NAMES or all(map(_is_symmetric, arrays))

    def _gram_table(self, stack: Floats) -> Table:
        axes = self._axes(stack, self.name, self.training.shape if self.training else None)
        stack = stack.transpose(axes)
        names = find_names(self.variables, "kernel_names", stack.shape[2])
        table = gram_table(stack, self.labels, names)
        table.layout.axes = axes
        return table

    def _feature_table(self) -> Table:
        # The training file's shape is that of all views together.
        shape = self.training.shape if self.training and len(self.arrays) == 1 else None
        axes = [self._axes(array, name, shape) for name, array in self.arrays.items()]
        views = [X.transpose(order) for X, order in zip(self.arrays.values(), axes, strict=True)]
        if len({len(view) for view in views}) > 1:
            raise StudyError(f"The views have the shapes {[view.shape for view in views]}.")
        columns = np.vstack([view.T for view in views])
        given = find_names(self.variables, "feature_names", len(columns))
        names = given or [f"x{k + 1}" for k in range(len(columns))]
        table = matrix_table(names, columns, self.labels)
        table.named = bool(given)
        table.layout = Layout(axes=axes[0], shape=[len(columns)])
        self._assign_views(table, [view.shape[1] for view in views])
        return table

    def _assign_views(self, table: Table, widths: list[int]) -> None:
        """Each matrix is a view. A single one may come with a view's number for each column."""
        numbers = np.repeat(np.arange(len(widths)), widths)
        if len(widths) == 1 and np.size(self.variables.get("view", ())) == numbers.size > 1:
            numbers = np.unique(np.ravel(self.variables["view"]), return_inverse=True)[1]
        count = numbers.max() + 1
        if count == 1:
            return
        names = find_names(self.variables, "view_names", count)
        names = names or [f"view {k + 1}" for k in range(count)]
        for column, number in zip(table.columns, numbers, strict=False):  # the labels have none
            column.view = names[number]
        self.notes.append(f"Found {count} views: {listed(names)}.")

    def _axes(self, X: Floats, name: str, training_shape: list[int] | None) -> list[int]:
        """The order of axes that puts the samples first and any kernels last."""
        n_labels = None if self.labels is None else len(self.labels.cells)

        def fits(axes: list[int]) -> bool:
            shape = [X.shape[axis] for axis in axes]
            if n_labels not in (None, shape[0]):
                return False
            if training_shape:
                return shape[1:] == training_shape
            return X.ndim == 2 or self.training is not None or shape[0] == shape[1]

        if X.ndim == 3:
            orders = [[0, 1, 2], [1, 2, 0], *map(list, permutations(range(3)))]
        else:
            orders = [[1, 0]] if self.file.transpose else [[0, 1], [1, 0]]
        training_axes = self.training.axes if self.training else None
        orders.sort(key=lambda axes: axes != training_axes)
        axes = next(filter(fits, orders), None)
        if axes is None:
            needs = [] if n_labels is None else [f"the {n_labels} labels"]
            if training_shape:
                needs.append(f"the model's (n_samples, {', '.join(map(str, training_shape))})")
            wanted = " and ".join(needs) or "Gram matrices"
            raise StudyError(f"{name} has shape {X.shape}, which does not fit {wanted}.")
        if axes != sorted(axes):
            self.notes.append(
                f"{name} has shape {X.shape}; its axis {axes[0] + 1} was taken as the samples."
            )
        elif X.ndim == 2 and X.shape[0] == X.shape[1] and not training_axes:
            self.notes.append(
                f"{name} is square; if its columns are the samples, set {option('transpose')}."
            )
        return axes


def _is_symmetric(array: Floats) -> bool:
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1] > 3
    return is_square and np.allclose(array, array.T, atol=1e-5 * np.abs(array).max())
