"""One column of new rows, as a file or a data frame has it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from mkl01.arrays import Array, Ints, Mask


@dataclass(frozen=True)
class NewColumn:
    """Cells that are yet to be read, with what their source says about them.

    Attributes
    ----------
    cells : numbers, or objects: text, numbers, and None for an empty cell.
    rows : each row's position in `cells`, unless there is a cell for each row.
    decimal : the decimal mark, if the user gave it, or the numbers come from text that showed it.
    unit : that of its numbers, where their type gives one.
    missing : further marks for missing values.
    value_labels : the label of each code, as Stata and SPSS keep them.
    absent : which rows are empty because their file lacks the sample or the column.
    """

    cells: Array
    rows: Ints | None = None
    decimal: str | None = None
    unit: str | None = None
    missing: Sequence[str] = ()
    value_labels: Mapping[str, str] = field(default_factory=dict)
    absent: Mask | None = None

    @classmethod
    def of(cls, values: Any) -> "NewColumn":
        """A column of pandas, polars, Arrow or NumPy, or a list."""
        # NumPy would give the nulls of Arrow's dictionary columns the value of a category.
        if hasattr(values, "to_pylist") and values.null_count:
            values = np.array(values.to_pylist(), object)
        return cls(np.asarray(values))

    def distinct(self) -> tuple[list[Any], Ints]:
        """Its different cells, and each row's position among them."""
        if self.rows is not None:
            return self.cells.tolist(), self.rows
        if self.cells.dtype.kind in "biuf":
            numbers, rows = np.unique(self.cells, return_inverse=True)
            return list(numbers), rows
        positions: dict[Any, int] = {}
        found = [positions.setdefault(_hashable(cell), len(positions)) for cell in self.cells]
        return list(positions), np.array(found, np.int64)

    def labelled(self, text: str, categories: Sequence[str]) -> str:
        """A code's label where it has one, unless the model knows it by its code alone."""
        if text not in self.value_labels:
            return text
        label = " ".join(self.value_labels[text].split())
        return text if text in categories and label not in categories else label


def _hashable(cell: Any) -> Any:
    if isinstance(cell, str):  # the usual case, and the quickest to tell
        return cell.strip()
    if isinstance(cell, Integral | np.bool_):
        return cell
    if isinstance(cell, Real | Decimal):
        return cell if cell == cell else None  # no NaN equals another
    return None if cell is None else str(cell)
