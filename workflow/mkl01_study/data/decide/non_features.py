"""Columns that are no measurements: identifiers, dates and free text."""

import re

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.preprocessing import category_key
from mkl01_study.data.limits import MAX_CATEGORIES
from mkl01_study.data.table.column import JUDGED_VALUES, TableColumn
from mkl01_study.data.table.names import ID_NAME
from mkl01_study.data.table.numbers import DATE
from mkl01_study.data.table.table import DATES, Table
from mkl01_study.errors import option

_SERIAL_NAME = re.compile(
    r"(?i)(^|[\W_])(index|row|no|nr|number|serial|key|code|unnamed)($|[\W_])|id$|^#$"
)
_DATE_NAME = re.compile(r"(?i)(^|[\W_])(date|timestamp|dob)($|[\W_])")
_AMOUNT_NAME = re.compile(r"(?i)income|salary|wage|price|cost|amount|count|total|revenue|mile")
_FIRST_DAY = 29_221  # a spreadsheet's day numbers for 1980 and 2035
_LAST_DAY = 49_310
_DAY_NUMBERS = "its numbers look like a spreadsheet's dates"


def reason_to_leave_out(table: Table, column: TableColumn, is_numeric: bool) -> str | None:
    """Why the column is no feature, if it seems not to be."""
    if column.unusable:
        return column.unusable
    if is_numeric and column.plain_numbers is not None:
        return _about_numbers(table, column, column.plain_numbers)
    counts = column.texts().counts()
    n_filled = sum(counts.values())
    keys = set(map(category_key, list(counts)[:JUDGED_VALUES]))
    n_distinct = len(keys) if len(counts) <= JUDGED_VALUES else len(counts)
    n_dates = sum(DATE.fullmatch(key) is not None for key in keys)
    if n_dates > len(keys) / 2 and column.declared != "levels":
        return DATES
    if is_numeric:
        return None
    if ID_NAME.search(column.name) and n_distinct > 10:
        return _identifier(recurs=n_distinct < n_filled)
    if n_distinct > min(MAX_CATEGORIES, max(15, n_filled / 2)):
        return f"with {n_distinct:,} different texts it looks like an identifier or free text"
    return None


def holds_dates(column: TableColumn, why_left_out: str) -> bool:
    """Dates may also have been left out as the rows' names, or because the user asked."""
    if why_left_out.startswith((DATES, _DAY_NUMBERS)):
        return True
    texts = [cell for cell in column.cells.first(20) if isinstance(cell, str)]
    return bool(texts) and all(map(DATE.fullmatch, texts))


def _identifier(recurs: bool) -> str:
    if recurs:
        return f"it looks like an identifier; if it names subjects, set {option('group', 'NAME')}"
    return "it looks like an identifier"


def _about_numbers(table: Table, column: TableColumn, numbers: Floats) -> str | None:
    # Fractions and negative numbers are measurements. The first value often settles it.
    if float(numbers[0]) % 1 > 0:
        return None
    values = numbers[np.isfinite(numbers)]
    if not values.size or values.min() < 0 or (values != values.round()).any():
        return None
    if _DATE_NAME.search(column.name) and values.min() >= 10_000:
        return DATES
    if np.ptp(values) < 10 and values.max() < 1e15:
        return None
    n_distinct = len(column.texts().counts()) if values.max() >= 1e15 else np.unique(values).size
    steps = np.diff(values)
    if ID_NAME.search(column.name) and n_distinct > 10:
        return _identifier(recurs=n_distinct < values.size)
    is_serial = bool(_SERIAL_NAME.search(column.name)) or np.mean(steps == 1) > 0.8
    if is_serial and n_distinct == values.size > 15:
        return "it looks like an identifier or a row number"

    # What follows is about text tables and sheets, which lose their columns' types.
    if table.layout.header is None or table.layout.transposed or n_distinct < 8:
        return None
    are_days = values.min() >= _FIRST_DAY and values.max() <= _LAST_DAY
    if are_days and not _AMOUNT_NAME.search(column.name) and np.mean(values % 10 == 0) < 0.5:
        return _DAY_NUMBERS
    if not table.named and n_distinct > max(15, 0.9 * values.size):
        is_rising = np.mean(steps > 0) > 0.9
        is_leading = column is table.columns[0] and np.median(values) >= 10_000
        if is_rising or (is_leading and not all(map(_holds_counts, table.columns[1:3]))):
            return _identifier(recurs=n_distinct < values.size)
    return None


def _holds_counts(column: TableColumn) -> bool:
    values = column.plain_numbers
    return values is not None and bool(np.nanmedian(values) > 1000) and not np.nansum(values % 1)
