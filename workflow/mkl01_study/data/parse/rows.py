"""A row of a grid of cells, and the cells that stand below it."""

from collections.abc import Sequence
from typing import NamedTuple

from mkl01.models.preprocessing import category_key
from mkl01.models.written_numbers import Cell
from mkl01_study.data.table.numbers import cell_text, is_number

COMMENT_MARKS = ("#", "!", "%", "//")
JUDGED_ROWS = 200
JUDGED_COLUMNS = 100  # at either end of a wide table


class Row(NamedTuple):
    """A row that is not empty: its line number, and its trimmed cells."""

    line: int
    cells: Sequence[Cell]

    @property
    def n_filled(self) -> int:
        """How many of its cells are not empty."""
        return len(self.cells) - self.cells.count(None)

    @property
    def is_comment(self) -> bool:
        """Whether it begins like a comment."""
        return cell_text(self.cells[0]).startswith(COMMENT_MARKS)

    @property
    def has_numbers(self) -> bool:
        """Whether any of its cells is a number."""
        return any(map(is_number, self.cells))

    @property
    def judged_positions(self) -> list[int]:
        """The positions of the cells that are looked at to tell what the row is."""
        width = len(self.cells)
        return [k for k in range(width) if not JUDGED_COLUMNS <= k < width - JUDGED_COLUMNS]

    def holds(self, names: Sequence[str]) -> bool:
        """Whether each of these names is among its cells."""
        return set(map(category_key, names)) <= set(map(cell_key, self.cells))


def filled_cells(rows: Sequence[Row], position: int) -> list[Cell]:
    """The filled cells at one position."""
    cells = (row.cells[position] for row in rows if position < len(row.cells))
    return [cell for cell in cells if cell is not None]


def cell_key(cell: Cell) -> str:
    """The cell in the spelling by which cells are compared."""
    return category_key(cell_text(cell))


def are_mostly_numbers(cells: Sequence[Cell]) -> bool:
    """Whether more than half of the cells are numbers."""
    return sum(map(is_number, cells)) > len(cells) / 2
