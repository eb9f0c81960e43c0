"""Finding the table in a grid of cells, among comments, titles, footers and empty lines."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.written_numbers import Cell
from mkl01.plurals import counted
from mkl01_study.data.parse.header import count_subheadings, find_header, lacks_corner
from mkl01_study.data.parse.rows import Row
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import cell_text, is_number
from mkl01_study.data.table.table import ROW_NAMES, Expected, Layout, Table
from mkl01_study.errors import StudyError, option

RawRow = tuple[int, Sequence[Cell]]  # a line number, and cells that are not trimmed yet
# Makes columns of a table's width from blocks of cells, which go row after row.
ToColumns = Callable[[Iterable[list[Cell]], int], list[Cells]]

_HEAD_ROWS = 240  # the layout is judged by this many rows, after any comments
_WIDE_HEAD_ROWS = 40  # and by this many in a wide table
_WIDE = 1000
_MOST_COMMENTS = 5000
_BLOCK_CELLS = 100_000
_BLOCK_ROWS = 100  # at least, so that the columns of a wide table have few pieces


class Grid:
    """Judges a table's layout by its first rows, and then reads all rows by it.

    Attributes
    ----------
    names : the header's cells, "" where there is none.
    first_line : the line of the first row of data.
    """

    def __init__(self, rows: Iterable[RawRow], file: FileSettings, expected: Expected) -> None:
        rows = iter(rows)
        head = _head(rows, file.header or 0)
        header, start = find_header(head, file, expected)
        self._file = file
        self._header = header
        self._notes = []
        if titles := [row.line for row in head[:start] if not header or row.line != header.line]:
            self._notes.append(
                f"Skipped {counted(len(titles), 'line')} above the table, from line {titles[0]}."
            )
        data = head[start:]
        if not data:
            raise StudyError("The file has a header but no rows.")
        # In a transposed table, a row of words is a feature or the labels.
        if header and not file.transpose and (count := count_subheadings(data, file, expected)):
            skipped = ", ".join(str(row.line) for row in data[:count])
            lines = "line" if count == 1 else "lines"
            self._notes.append(f"Skipped {lines} {skipped} as more of the header, such as units.")
            data = data[count:]
        self.names = _names(header, data)
        self.first_line = data[0].line
        self._rows = chain(data, rows)

    def read(self, to_columns: ToColumns) -> Table:
        """Check each row, and make the table."""
        body = _Body(self.names)
        columns = to_columns(body.blocks(self._rows), len(self.names))
        table = self.table(columns, np.array(body.lines, np.int64))
        table.notes += body.notes()
        return table

    def table(self, columns: list[Cells], lines: Ints) -> Table:
        """The table of columns that are read already."""
        self._file.require_size(len(lines), len(columns))
        table = _named_table(self.names, columns, lines)
        table.notes = self._notes + _header_notes(self._header, self.names)
        table.named = self._header is not None
        table.layout.header = table.named
        return table


def _names(header: Row | None, data: list[Row]) -> list[str]:
    if header is None:
        return [""] * Counter(len(row.cells) for row in data).most_common(1)[0][0]
    names = [" ".join(cell_text(cell).split()) for cell in header.cells]
    return ["", *names] if lacks_corner(header, data[:200]) else names


def _trimmed(line: int, cells: Sequence[Cell]) -> Row:
    return Row(line, [cell.strip() or None if isinstance(cell, str) else cell for cell in cells])


def _head(rows: Iterator[RawRow], header_line: int) -> list[Row]:
    """Take the first rows that are not empty."""
    head: list[Row] = []
    n_judged = 0
    for line, cells in rows:
        row = _trimmed(line, cells)
        if row.n_filled:
            head.append(row)
            if line > header_line and (not row.is_comment or len(head) > _MOST_COMMENTS):
                n_judged += 1
            if n_judged >= (_WIDE_HEAD_ROWS if len(cells) > _WIDE else _HEAD_ROWS):
                break
    if not head:
        raise StudyError("The file is empty.")
    return head


class _Body:
    """Checks the rows below the header as they pass, and keeps their line numbers."""

    def __init__(self, names: list[str]) -> None:
        self.lines = array("q")
        self._width = len(names)
        # A row may stop after the last named column.
        self._least_width = max((k + 1 for k, name in enumerate(names) if name), default=len(names))
        self._comments: list[int] = []
        self._footer: list[Row] = []

    def blocks(self, rows: Iterable[RawRow]) -> Iterator[list[Cell]]:
        """The cells of the table's rows, many rows at a time."""
        width = self._width
        block_size = max(_BLOCK_CELLS, _BLOCK_ROWS * width)
        block: list[Cell] = []
        for line, cells in rows:
            if len(cells) != width or not cells[0] or str(cells[0]).isspace():
                cells = self._fitted(_trimmed(line, cells))
                if not cells:
                    continue
            if self._footer:  # it was no footer, as the table goes on
                raise self._wrong_width(self._footer[0])
            self.lines.append(line)
            block += cells
            if len(block) >= block_size:
                yield block
                block = []
        if not self.lines:
            raise StudyError("The file has a header but no rows.")
        yield block

    def _fitted(self, row: Row) -> Sequence[Cell]:
        """An odd row's cells at the table's width, or none if it is no row of the table."""
        if not row.n_filled:
            return []
        if len(row.cells) < self._least_width:
            if row.is_comment:
                self._comments.append(row.line)
            elif len(row.cells) == 1 and self._least_width > 2 and not row.has_numbers:
                self._footer.append(row)
            else:
                raise self._wrong_width(row)
            return []
        if any(cell is not None for cell in row.cells[self._width :]):
            raise self._wrong_width(row)
        return [*row.cells, *[None] * self._width][: self._width]

    def _wrong_width(self, row: Row) -> StudyError:
        return StudyError(
            f"Line {row.line} has {len(row.cells)} cells where {self._least_width} are expected. "
            f"Correct the line, or set {option('delimiter', 'CHAR')} or {option('header', 'LINE')}."
        )

    def notes(self) -> list[str]:
        """The lines that were skipped, once all rows have passed."""
        notes = [f"Skipped line {row.line} below the table." for row in self._footer]
        if self._comments:
            comments = counted(len(self._comments), "comment line")
            notes.append(f"Skipped {comments}, the first on line {self._comments[0]}.")
        return notes


def _named_table(names: list[str], columns: list[Cells], lines: Ints) -> Table:
    """A table without the columns that have neither a name nor a value."""
    used = [
        (name, cells)
        for name, cells in zip(names, columns, strict=True)
        if name or cells.first(1) != [None] or cells.coded[0] != [None]
    ]
    table = Table(
        [TableColumn(name or f"column {k}", cells) for k, (name, cells) in enumerate(used, 1)],
        lines,
    )
    first_name, first_cells = used[0]
    if any(names) and not first_name and _are_row_names(first_cells):
        table.identifier = 0
        table.columns[0].unusable = ROW_NAMES
        table.layout = Layout(row_names=True)
    return table


def _are_row_names(cells: Cells) -> bool:
    texts = map(cell_text, cells.first(200))
    are_measured = any(is_number(text) and not text.isdecimal() for text in texts)
    return not are_measured and len(cells.coded[0]) == len(cells)


def _header_notes(header: Row | None, names: list[str]) -> list[str]:
    if header is None:
        return [
            "Found no header, so the columns go by number; if there is one, set "
            f"{option('header', 'LINE')}."
        ]
    if np.mean(list(map(is_number, names[:200]))) > 0.5:
        return [
            f"Took the numbers on line {header.line} as the header; if they are data, set "
            f"{option('header', '0')}."
        ]
    return []
