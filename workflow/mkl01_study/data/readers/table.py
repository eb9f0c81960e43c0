"""What every reader returns, and what it may be told."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mkl01.arrays import Array, Floats
from mkl01_study.data.limits import require_row_count, require_table_size


@dataclass
class Layout:
    """How a file was laid out. A model stores it, and reads later files by it.

    Attributes
    ----------
    header : whether a text table or a sheet had one; None for other formats.
    row_names : whether its first column was an unnamed index.
    index_base : the first index of a sparse file.
    variable : the array that was taken from an archive.
    axes : the order in which that array's axes give rows, columns and kernels.
    shape : the array's shape after its first axis, in that order.
    views : the layout of each file, if several were joined.
    """

    format: str = ""
    header: bool | None = None
    row_names: bool = False
    transposed: bool = False
    index_base: int | None = None
    variable: str | None = None
    axes: list[int] | None = None
    shape: list[int] | None = None
    views: dict[str, dict[str, Any]] | None = None


@dataclass(frozen=True)
class ReadOptions:
    """Settings for what a file leaves open, and what is known of it beforehand."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # the header's line; 0 for none
    sheet: str | None = None
    variable: str | None = None
    transpose: bool = False
    keep_case: bool = False
    missing: tuple[str, ...] = ()
    expected: tuple[str, ...] = ()  # column names that the file should have
    categorical: tuple[str, ...] = ()  # columns whose spellings count, even of numbers
    known: tuple[str, ...] = ()  # categories and labels that it may have
    like: Layout | None = None  # the training file's, when reading for a model
    most_rows: float = float("inf")

    @classmethod
    def of(cls, spec: Mapping[str, Any], **known: Any) -> "ReadOptions":
        """Pick the reading options from a data set's settings."""
        chosen = {item.name: spec[item.name] for item in fields(cls) if item.name in spec}
        return cls(**{**chosen, "missing": tuple(map(str, spec.get("missing", ()))), **known})

    def require_size(self, n_rows: int, n_columns: int) -> None:
        """Refuse a table that is too large, before it is built."""
        n_rows, n_columns = (n_columns, n_rows) if self.transpose else (n_rows, n_columns)
        require_row_count(n_rows, self.most_rows)
        require_table_size(n_rows, n_columns)


@dataclass
class Table:
    """Named columns of cells: a float array, or an object array of text, floats and None.

    Attributes
    ----------
    lines : each row's line or row number in the file.
    named : whether the names come from the file.
    target : the column that the format marks as the label.
    declared : the format's word on a column: "number", "text" or "levels". Such a column has only
        the format's own marks for missing values.
    unusable : columns that the file itself shows to be no features, and why.
    identifier : the column that names the rows, if the layout says so.
    groups : the columns of each view.
    decimal_comma_likely : whether the separator suggests a locale that writes 1.234 for 1234.
    grams : precomputed Gram matrices, (n, n_train, n_kernels), in place of feature columns.
    weights : each row's weight, if the format gives them.
    """

    names: list[str]
    cells: list[Array]
    lines: list[int]
    named: bool = True
    target: str | None = None
    declared: dict[str, str] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    identifier: str | None = None
    groups: dict[str, list[str]] = field(default_factory=dict)
    decimal_comma_likely: bool = False
    grams: Floats | None = None
    weights: Floats | None = None
    layout: Layout = field(default_factory=Layout)
    notes: list[str] = field(default_factory=list)
