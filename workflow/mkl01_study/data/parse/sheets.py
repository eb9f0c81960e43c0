"""Workbooks: Excel's formats and OpenDocument."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mkl01.models.columns import ColumnNames, listed
from mkl01.models.written_numbers import Cell
from mkl01.plurals import counted
from mkl01_study.data.parse.grid import Grid
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.numbers import as_cell, cell_text
from mkl01_study.data.table.table import Expected, Table
from mkl01_study.errors import StudyError, option

Span = tuple[tuple[int, int], tuple[int, int]]  # the first and last (row, column), from 0
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class _Sheet:
    rows: list[list[Cell]]
    merged: list[Span]
    uncalculated: set[int] = field(default_factory=set)  # columns of formulas without a value


def read_xlsx(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read with openpyxl, which shows formulas and error values."""
    from openpyxl import load_workbook

    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which are of no interest here
        values = load_workbook(path, data_only=True)
        formulas = load_workbook(path, read_only=True)
        for sheet in values.worksheets:
            rows = [[as_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
            merged = [
                ((span.min_row - 1, span.min_col - 1), (span.max_row - 1, span.max_col - 1))
                for span in sheet.merged_cells.ranges
            ]
            sheets[sheet.title] = _Sheet(rows, merged)
            if any(None in row for row in rows):
                sheets[sheet.title].uncalculated = _uncalculated(sheet, formulas[sheet.title])
        formulas.close()
    return _table(sheets, file, expected)


def _uncalculated(values: Any, formulas: Any) -> set[int]:
    formulas.reset_dimensions()  # some programs record a wrong size
    cells = (cell for row in formulas.rows for cell in row if cell.data_type == "f")
    results = (values.cell(cell.row, cell.column) for cell in cells)
    return {cell.column - 1 for cell in results if cell.value is None and cell.data_type == "n"}


def read_workbook(path: Path, file: FileSettings, expected: Expected) -> Table:
    """Read .xls, .xlsb or .ods with calamine, which gives an error value as an empty cell."""
    from python_calamine import CalamineWorkbook

    sheets = {}
    with CalamineWorkbook.from_path(path) as book:
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = [list(map(as_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
            merged = _ods_spans(path, name) if path.suffix == ".ods" else sheet.merged_cell_ranges
            sheets[name] = _Sheet(rows, list(merged or ()))
    table = _table(sheets, file, expected)
    if gapped := [column.name for column in table.columns if None in column.cells.coded[0]]:
        table.notes.append(
            f"Some cells of {listed(gapped)} are empty or hold an error such as #DIV/0!. In this "
            "format both count as missing."
        )
    return table


def _ods_spans(path: Path, name: str) -> Iterator[Span]:
    """calamine does not report an OpenDocument sheet's merged cells."""
    with zipfile.ZipFile(path) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    sheet = next(table for table in root.iter(f"{_ODS}table") if table.get(f"{_ODS}name") == name)
    top = 0
    for row in sheet.iter(f"{_ODS}table-row"):
        left = 0
        for cell in row:
            height = int(cell.get(f"{_ODS}number-rows-spanned", 1))
            width = int(cell.get(f"{_ODS}number-columns-spanned", 1))
            if height > 1 or width > 1:
                yield (top, left), (top + height - 1, left + width - 1)
            left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _table(sheets: dict[str, _Sheet], file: FileSettings, expected: Expected) -> Table:
    sheets = {
        name: sheet
        for name, sheet in sheets.items()
        if any(cell is not None for row in sheet.rows for cell in row)
    }
    name = _chosen_sheet(sheets, file, expected)
    sheet = sheets[name]
    n_filled = _fill_merged(sheet)
    table = Grid(enumerate(sheet.rows, 1), file, expected).read(_columns)
    if n_filled:
        table.notes.append(f"Filled {counted(n_filled, 'merged range')} with the value shown.")
    if len(sheets) > 1:
        table.notes.append(f"Read the sheet {name!r} of {len(sheets)}.")
    for column in sorted(sheet.uncalculated):
        above = [cell_text(row[column]) for row in sheet.rows[: table.lines[0] - 1]]
        title = next((text for text in above[::-1] if text in table.names), f"number {column + 1}")
        table.notes.append(
            f"The formulas in the column {title!r} have no saved values, so their cells are empty. "
            "Open the file in a spreadsheet and save it."
        )
    return table


def _columns(blocks: Iterable[list[Cell]], width: int) -> list[Cells]:
    cells = [cell for block in blocks for cell in block]
    return [Cells.of(cells[position::width]) for position in range(width)]


def _chosen_sheet(sheets: dict[str, _Sheet], file: FileSettings, expected: Expected) -> str:
    """The sheet that was asked for, or the only one that holds the expected columns."""
    names = list(sheets)
    if not names:
        raise StudyError("The file is empty.")
    if file.sheet is not None:
        found = ColumnNames(names).find(str(file.sheet))
        if len(found) != 1:
            raise StudyError(f"No sheet {file.sheet!r} has data; there are {listed(names)}.")
        return names[found[0]]
    if len(names) == 1:
        return names[0]
    wanted = {name.casefold() for name in expected.names}
    fitting = [
        name
        for name in names
        if any(str(cell).casefold() in wanted for row in sheets[name].rows[:30] for cell in row)
    ]
    if len(fitting) != 1:
        raise StudyError(
            f"The sheets {listed(names)} hold data; choose one with {option('sheet', 'NAME')}."
        )
    return fitting[0]


def _fill_merged(sheet: _Sheet) -> int:
    """Copy each merged value over its range, except titles and headings, and count the ranges."""
    count = 0
    for (top, left), (bottom, right) in sheet.merged:
        rows = sheet.rows[top : bottom + 1]
        beside = (cell for row in rows for cell in (*row[:left], *row[right + 1 :]))
        is_tall = left == right and bottom > top + 1
        if is_tall or any(isinstance(cell, float) for cell in beside):
            count += 1
            for row in rows:
                row[left : right + 1] = [sheet.rows[top][left]] * len(row[left : right + 1])
    return count
