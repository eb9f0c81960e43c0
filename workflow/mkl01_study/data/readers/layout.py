"""Finding the table in a grid of cells: titles, the header, empty rows and columns."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mkl01_study.data.readers.header import Row, find_header, lacks_corner
from mkl01_study.data.readers.numbers import cell_text, is_number
from mkl01_study.data.readers.table import Layout, ReadOptions, Table
from mkl01_study.errors import StudyError, option

ROW_NAMES = "it holds the rows' names"


def table_from_rows(rows: Sequence[Row], options: ReadOptions) -> Table:
    """Build a table from trimmed cells, with None for the empty ones."""
    rows = [row for row in rows if any(cell is not None for cell in row[1])]
    if not rows:
        raise StudyError("The file is empty.")
    header, start = find_header(rows, options)
    skipped, body = rows[: start - (header is not None)], list(rows[start:])
    if not body:
        raise StudyError("The file has a header but no rows.")
    options.require_size(len(body), max(len(cells) for _, cells in body))
    notes = (
        [f"Skipped {len(skipped)} line(s) above the table, from line {skipped[0][0]}."]
        if skipped
        else []
    )
    if header is not None and lacks_corner(header, body[:200]):
        header = (header[0], [None, *header[1]])
    if header is not None:
        width = max(place for place, cell in enumerate(header[1]) if cell is not None) + 1
    else:
        width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    while width > 2 and len(body) > 1 and len(body[-1][1]) == 1 and not is_number(body[-1][1][0]):
        notes.append(f"Skipped line {body.pop()[0]} below the table.")
    # Cells beyond the last name are unnamed columns only if the header line reaches that far too.
    full = width if header is None else len(header[1])
    for line, cells in body:
        if len(cells) < width or any(cell is not None for cell in cells[full:]):
            raise StudyError(
                f"Line {line} has {len(cells)} cells where {width} are expected. Mend the line, "
                f"or set {option('delimiter', 'CHAR')} or {option('header', 'LINE')}."
            )
    grid = np.full((len(body), full), None, object)
    for place, (_, cells) in enumerate(body):
        grid[place, : len(cells)] = cells[:full]
    titles = (
        [""] * full if header is None else [" ".join(cell_text(cell).split()) for cell in header[1]]
    )
    used = [j for j in range(full) if titles[j] or any(cell is not None for cell in grid[:, j])]
    names = [titles[j] or f"column {count}" for count, j in enumerate(used, 1)]
    if header is None:
        notes.append(
            "Found no header, so columns go by number; if there is one, set "
            f"{option('header', 'LINE')}."
        )
    elif sum(map(is_number, titles)) > len(titles) / 2:
        notes.append(
            f"Took the numbers on line {header[0]} as the header; if they are data, set "
            f"{option('header', '0')}."
        )
    table = Table(names, [grid[:, j] for j in used], [line for line, _ in body], notes=notes)
    table.named, table.layout = header is not None, Layout(header=header is not None)
    first = [cell_text(cell) for cell in table.cells[0]]
    measured = any(is_number(text) and not text.isdecimal() for text in first[:200])
    if table.named and not titles[used[0]] and len(set(first)) == len(first) and not measured:
        table.identifier, table.layout.row_names = names[0], True
        table.unusable[names[0]] = ROW_NAMES
    return table
