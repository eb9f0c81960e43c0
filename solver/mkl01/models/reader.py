"""The one reader of new rows. A loaded model, the command and a study's test set all call it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.columns import (
    MISSING_MARKS,
    category_codes,
    codes_by_label,
    is_marked,
    listed,
)
from mkl01.models.new_column import NewColumn
from mkl01.models.preprocessing import Column, category_key
from mkl01.models.unfamiliar import (
    Range,
    lies_far,
    outside,
    require_no_lost_categories,
    unfamiliar_values,
)
from mkl01.models.written_numbers import (
    Cell,
    CellError,
    read_numbers,
    readings,
    shared_unit,
    shown_mark,
    unit_in_words,
    without_unit,
)
from mkl01.plurals import counted

_FEWEST_UNSEEN = 5  # fewer rows may all have a new category by chance


class RowError(CellError):
    """A cell of new rows that cannot be read. `position` is its row, and `column` its column."""

    column = 0


@dataclass
class ReadRows:
    """New rows in a model's terms.

    Attributes
    ----------
    values : (n_rows, n_columns) numbers, or positions in a column's categories with one past the
        last for an unseen one. NaN is missing.
    notes, warnings : what was assumed, and reasons to distrust the predictions.
    """

    values: Floats
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Written:
    """A numeric column that holds text. The cells are distinct, and the missing ones are None."""

    cells: list[Cell]
    rows: Ints
    unit: str | None
    mark: str | None


@dataclass(frozen=True)
class Reader:
    """Reads rows as the training file was read.

    Attributes
    ----------
    info : a model's `info`, with its record of that file.
    ranges : the lowest and the highest training value of the numeric columns, where known.
    """

    columns: Sequence[Column]
    info: Mapping[str, Any]
    ranges: Mapping[str, Range]

    def read(self, sources: Sequence[NewColumn]) -> ReadRows:
        """Read a source for each of the columns. Raise a `ValueError` if one cannot be trusted."""
        written = {}
        marks_by_view = defaultdict(set)  # each view comes from a file of its own
        for k, (column, source) in enumerate(zip(self.columns, sources, strict=True)):
            if column.categories is None and source.cells.dtype.kind not in "biufm":
                written[k] = self._written(column, source)
            if mark := written[k].mark if k in written else source.decimal:
                marks_by_view[self._view(column)].add(mark)

        read = []
        notes: list[str] = []
        for k, (column, source) in enumerate(zip(self.columns, sources, strict=True)):
            try:
                if column.categories is None:
                    marks = marks_by_view[self._view(column)]
                    read.append(self._numbers(column, source, written.get(k), marks))
                else:
                    read.append(self._categories(column, source, notes))
            except RowError as error:
                error.column = k
                raise
        values = np.column_stack(read)
        incomplete = self.info.get("incomplete_columns")
        warnings = unfamiliar_values(self.columns, sources, values, incomplete, self.ranges)
        return ReadRows(values, notes, warnings)

    @property
    def views(self) -> Mapping[str, Any]:
        """The layout of each view's training file, if files were joined."""
        return self._layout.get("views") or {}

    @property
    def _layout(self) -> Mapping[str, Any]:
        return self.info.get("reading", {}).get("layout", {})

    def _view(self, column: Column) -> str:
        prefix = column.name.partition(":")[0]
        return prefix if prefix in self.views else ""

    def _missing(self, column: Column, source: NewColumn) -> list[str]:
        """The user's marks: from training, for all files and for the view, and for the source."""
        of_view = self.info.get("view_missing", {}).get(column.name.partition(":")[0], ())
        return [*self.info.get("missing", ()), *of_view, *source.missing]

    def _gaps(self, column: Column, source: NewColumn) -> frozenset[str]:
        return MISSING_MARKS.union(map(category_key, self._missing(column, source)))

    def _value_labels(self, column: Column) -> Mapping[str, str]:
        return self.info.get("value_labels", {}).get(column.name, {})

    def _categories(self, column: Column, source: NewColumn, notes: list[str]) -> Floats:
        categories = column.categories
        assert categories is not None
        require_no_lost_categories(column, source)
        cells, rows = source.distinct()
        texts = [source.labelled("" if cell is None else str(cell), categories) for cell in cells]
        gaps = self._gaps(column, source)
        codes = category_codes(categories, texts, gaps, self._value_labels(column))
        unseen = [texts[k] for k in np.flatnonzero(codes == len(categories))]
        n_unseen = np.count_nonzero(codes[rows] == len(categories))
        is_recoded = n_unseen >= _FEWEST_UNSEEN or len(unseen) >= max(len(categories), 2)
        if is_recoded and not (codes < len(categories)).any():
            raise ValueError(
                f"The column {column.name!r} has no category that the model knows: it holds "
                f"{listed(unseen, 5)}, and training had {listed(categories, 5)}. Recode it as in "
                "training, empty it, or train without it."
            )
        if unseen:
            notes.append(
                f"The column {column.name!r} has {counted(n_unseen, 'value')} not seen in "
                f"training, such as {unseen[0]!r}. Such values match no category."
            )
        found = [
            (texts[k], categories[int(codes[k])]) for k in np.flatnonzero(codes < len(categories))
        ]
        if respelt := [f"{a!r} as {b!r}" for a, b in found if category_key(a) != category_key(b)]:
            notes.append(f"In {column.name!r}, read {', '.join(respelt[:5])}.")
        return codes[rows]

    def _written(self, column: Column, source: NewColumn) -> _Written:
        gaps = self._gaps(column, source)
        codes = codes_by_label(self._value_labels(column))

        def cell_of(value: Any) -> Cell:
            key = "" if value is None else category_key(str(value))
            if key in gaps:
                return None
            return codes.get(key, value) if isinstance(value, str) else float(value)

        values, rows = source.distinct()
        cells = list(map(cell_of, values))
        texts = [cell for cell in cells if isinstance(cell, str)]
        unit = shared_unit(texts)
        bare = (without_unit(text, self._unit(column) or unit) for text in texts)
        return _Written(cells, rows, unit, source.decimal or shown_mark(bare))

    def _unit(self, column: Column) -> str | None:
        return self.info.get("units", {}).get(column.name)

    def _numbers(
        self, column: Column, source: NewColumn, written: _Written | None, file_marks: set[str]
    ) -> Floats:
        unit = source.unit
        if written is not None:
            unit = written.unit
            try:
                numbers = self._from_text(column, written, file_marks)[written.rows]
            except CellError as error:
                row = int(np.argmax(written.rows == error.position))
                raise RowError(str(error), row, error.cure) from None
        elif source.cells.dtype.kind == "m":
            unit = "days"
            numbers = source.cells / np.timedelta64(1, "D")
        else:
            numbers = source.cells.astype(float)
        for mark in map(readings, self._missing(column, source)):
            if (value := mark.comma if mark.point is None else mark.point) is not None:
                numbers[is_marked(numbers, [value])] = np.nan
        if np.isinf(numbers).any():
            row = int(np.isinf(numbers).argmax())
            raise RowError(f"The column {column.name!r} contains infinity.", row, "missing")
        self._require_same_unit(column, unit, numbers)
        self._require_same_codes(column, source)
        return numbers

    def _from_text(self, column: Column, written: _Written, file_marks: set[str]) -> Floats:
        """A text such as 1,250 goes by its own column, else by the others, else by training."""
        unit = self._unit(column) or written.unit

        def read(mark: str | None) -> Floats:
            return read_numbers(written.cells, column.name, unit, mark)

        if written.mark:
            return read(written.mark)
        layout = self.views.get(self._view(column), self._layout)
        mark = next(iter(file_marks)) if len(file_marks) == 1 else layout.get("decimal")
        if mark is None and any("," in cell for cell in written.cells if isinstance(cell, str)):
            return read(None)  # which refuses it
        numbers = read(mark or ".")
        if column.name in self.ranges:
            # The two readings lie a thousand times apart, so training shows if this one is wrong.
            other = read("." if mark == "," else ",")
            limits = self.ranges[column.name]
            if np.nansum(outside(other, limits)) < np.nansum(outside(numbers, limits)):
                return read(None)
        return numbers

    def _require_same_unit(self, column: Column, unit: str | None, numbers: Floats) -> None:
        """Where only one side names a unit, the training range shows whether it is the same."""
        trained = self._unit(column)
        if (unit or "").casefold() == (trained or "").casefold():
            return
        limits = self.ranges.get(column.name)
        if (unit and trained) or (limits and lies_far(numbers, limits)):
            wanted = unit_in_words(trained) if trained else "in the unit of the training file"
            span = f", where they ran from {limits[0]:.4g} to {limits[1]:.4g}" if limits else ""
            raise ValueError(
                f"The values of {column.name!r} are not in the unit of training{span}. Give each "
                f"number {wanted}."
            )

    def _require_same_codes(self, column: Column, source: NewColumn) -> None:
        if not source.value_labels:
            return
        trained = codes_by_label(self._value_labels(column))
        for label, code in codes_by_label(source.value_labels).items():
            if trained.get(label, code) != code:
                raise ValueError(
                    f"In {column.name!r}, the label {label!r} has the code {code:g}, but in "
                    f"training it had {trained[label]:g}. Recode the column."
                )
