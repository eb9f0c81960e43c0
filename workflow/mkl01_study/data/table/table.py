"""What every reader returns, and what it may know beforehand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mkl01.arrays import Floats, Ints
from mkl01_study.data.table.column import TableColumn

ROW_NAMES = "it holds the rows' names"  # a reason for `TableColumn.unusable`


@dataclass
class Layout:
    """How a file was laid out. A model stores this, and reads later files by it.

    Attributes
    ----------
    header : whether a text table or a sheet had one; None for other formats.
    row_names : whether its first column was an unnamed index.
    name_columns : in a transposed file, the columns that describe the features.
    sample_prefix : in a transposed file, what the user said that the samples' names begin with.
    keys : the columns by which it was joined to other files.
    index_base : the first index of a sparse file.
    variable : the array that was taken from an archive.
    axes : the order in which that array's axes give rows, columns and kernels.
    shape : the array's shape after its first axis, in that order.
    views : the layout of each file, if several were joined.
    """

    format: str = ""
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    row_names: bool = False
    transposed: bool = False
    name_columns: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    index_base: int | None = None
    variable: str | None = None
    axes: list[int] | None = None
    shape: list[int] | None = None
    views: dict[str, "Layout"] | None = None
    sample_prefix: str | None = None

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Layout":
        """The layout in a model's `info`."""
        layout = cls(**stored)
        if layout.views:
            layout.views = {name: cls.from_stored(view) for name, view in stored["views"].items()}
        return layout


@dataclass(frozen=True)
class Expected:
    """What is known of a file before it is read.

    Attributes
    ----------
    target : the name of the labels' column.
    features : the names of a model's columns.
    categories : the categories and classes that a model knows.
    layout : the training file's, when reading for a model.
    """

    target: str | None = None
    features: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    layout: Layout | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names that the file's header should have."""
        if self.features or self.target is None:
            return self.features
        return (self.target,)


@dataclass
class Table:
    """Columns of cells, as they came from one file or from several that were joined.

    Attributes
    ----------
    lines : (n_rows,) each row's line or row number in its file.
    named : whether the columns' names come from the file.
    target : the position of the labels, if the format or a labels' file gives it.
    identifier : the position of the column that names the rows, if the layout gives it.
    index : the rows' names, if the file keeps them apart from its columns.
    group : the position of the column by which several rows got one label.
    grams : precomputed Gram matrices, (n_rows, n_train, n_kernels). The columns then only carry
        the kernels' names.
    weights : (n_rows,) if the format gives them.
    notes : what was assumed or left out, in sentences.
    warnings : reasons to distrust a result.
    """

    columns: list[TableColumn]
    lines: Ints
    named: bool = True
    target: int | None = None
    identifier: int | None = None
    index: TableColumn | None = None
    group: int | None = None
    grams: Floats | None = None
    weights: Floats | None = None
    layout: Layout = field(default_factory=Layout)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self.columns]

    @property
    def row_names(self) -> TableColumn | None:
        """The column or index that names the rows, if the layout gives one."""
        return self.index if self.identifier is None else self.columns[self.identifier]

    def take(self, rows: Ints) -> "Table":
        """The table of these rows. Its Gram matrices stay whole."""
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            lines=self.lines[rows],
            index=None if self.index is None else self.index.take(rows),
            weights=None if self.weights is None else self.weights[rows],
        )
