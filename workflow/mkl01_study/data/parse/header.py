"""Whether a grid of cells has a header, and where."""

import re
from collections import Counter
from collections.abc import Sequence

from mkl01.models.columns import MISSING_MARKS
from mkl01.models.preprocessing import category_key
from mkl01_study.data.parse.header_rules import is_header
from mkl01_study.data.parse.rows import JUDGED_ROWS, Row, are_mostly_numbers, cell_key, filled_cells
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.numbers import cell_text, is_number
from mkl01_study.data.table.table import Expected
from mkl01_study.errors import StudyError

_MEASUREMENT = re.compile(r"[<>]|[\d.,]+ ?[^\W\d]")  # such as <5 or 12 kg
_MOST_TITLES = 30  # rows above the header, comments aside
_MOST_SUBHEADINGS = 5  # rows of descriptions or units below it


def find_header(
    rows: Sequence[Row], file: FileSettings, expected: Expected
) -> tuple[Row | None, int]:
    """The header among a file's first rows, if any, and the position of the row after it."""
    if file.header:
        for position, row in enumerate(rows):
            if row.line == file.header:
                width = len(rows[min(position + 1, len(rows) - 1)].cells)
                return _uncommented(row, width, expected), position + 1
        raise StudyError(
            f"Line {file.header} is empty or past the end, so it cannot be the header."
        )
    top = next((position for position, row in enumerate(rows) if not row.is_comment), 0)
    header, start = _search(rows[top:], file, expected)
    if header is not None or start > 0 or top == 0:
        return header, top + start
    # Without a header below them, the last comments may be data, and the one before it the header.
    width = len(rows[top].cells)
    while top > 0 and len(rows[top - 1].cells) == width and rows[top - 1].has_numbers:
        top -= 1
    if top > 0:
        candidate = _uncommented(rows[top - 1], width, expected)
        if len(candidate.cells) == width and file.header is None:
            return candidate, top
    header, start = _search(rows[top:], file, expected)
    return header, top + start


def _uncommented(row: Row, width: int, expected: Expected) -> Row:
    """NumPy writes "# " before its header."""
    first = cell_text(row.cells[0])
    if first == "#" and len(row.cells) == width + 1:
        return Row(row.line, row.cells[1:])
    if first.startswith("# ") and first not in expected.names:
        return Row(row.line, [first[2:].strip(), *row.cells[1:]])
    return row


def _search(rows: Sequence[Row], file: FileSettings, expected: Expected) -> tuple[Row | None, int]:
    """`find_header` for rows without comments. Titles are told by their few cells."""
    # Reversed, so that a tie goes to the later rows.
    width = Counter(row.n_filled for row in rows[:JUDGED_ROWS][::-1]).most_common(1)[0][0]
    for position, row in enumerate(rows[:_MOST_TITLES] if file.header is None else ()):
        below = rows[position + 1 : position + JUDGED_ROWS]
        is_above_index = lacks_corner(row, below) or _heads_a_series(row, below)
        if is_above_index and not is_header(below[0], below[1:], expected):
            return row, position + 1
        if row.n_filled <= width / 2 or _is_split_title(row, below):
            continue
        if is_header(row, below, expected):
            if not file.transpose:
                position += _level_with_names(rows[position:], expected)
            return rows[position], position + 1
        if row.n_filled >= width:
            break
    start = 0
    while width > 2 and rows[start].n_filled == 1 and not rows[start].has_numbers:
        start += 1
    return None, start


def _level_with_names(rows: Sequence[Row], expected: Expected) -> int:
    """Of a header in several levels, the first that has the expected names; else the top one."""
    for level, row in enumerate(rows[:_MOST_SUBHEADINGS]):
        if level > 0 and row.has_numbers:
            break
        has_names = row.holds(expected.names)
        if has_names and (level == 0 or is_header(row, rows[level + 1 :], expected)):
            return level
    return 0


def lacks_corner(row: Row, below: Sequence[Row]) -> bool:
    """R writes a name before each row, and nothing above those names."""
    return (
        row.n_filled == len(row.cells)
        and (len(row.cells) > 1 or str(row.cells[0]).isidentifier())
        and _begin_with_names(below, len(row.cells) + 1)
        and not all(map(is_number, row.cells))
    )


def _heads_a_series(row: Row, below: Sequence[Row]) -> bool:
    """pandas writes one column as an index and values, under an empty cell and a name or 0."""
    return len(row.cells) == 2 and row.cells[0] is None and _begin_with_names(below, 2)


def _begin_with_names(rows: Sequence[Row], width: int) -> bool:
    return (
        all(len(row.cells) == width for row in rows)
        and any(row.cells[-1] is not None for row in rows)
        and len({row.cells[0] for row in rows}) == len(rows)
    )


def _is_split_title(row: Row, below: Sequence[Row]) -> bool:
    """A title that happens to contain the separator is shorter than the two rows under it."""
    return (
        len(below) > 1
        and len(row.cells) < len(below[0].cells) == len(below[1].cells)
        and not below[0].has_numbers
    )


def count_subheadings(rows: Sequence[Row], file: FileSettings, expected: Expected) -> int:
    """How many of the rows below the header describe the columns, as questions or units do."""
    most = min(_MOST_SUBHEADINGS, len(rows) - 1)
    data = rows[most : most + JUDGED_ROWS]
    gaps = MISSING_MARKS | set(map(category_key, file.missing))
    categories = set(map(category_key, expected.categories))

    def is_subheading(row: Row) -> bool:
        if row.is_comment and len(row.cells) == 1:
            return False
        evidence = 0.0
        for position in row.judged_positions:
            cell = row.cells[position]
            if cell_key(cell) in gaps:
                continue
            if (
                is_number(cell)
                or _MEASUREMENT.match(cell_key(cell))
                or cell_key(cell) in categories
            ):
                return False
            column = [key for key in map(cell_key, filled_cells(data, position)) if key not in gaps]
            if cell_key(cell) in column:
                return False
            if are_mostly_numbers(column):
                evidence += 1  # a word above numbers
            elif len(column) >= 20 and len(set(column)) <= len(column) / 4:
                evidence += 0.5  # a new word above a few categories
        return evidence >= 1

    return next((k for k in range(most) if not is_subheading(rows[k])), max(most, 0))
