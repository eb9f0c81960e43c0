"""Reading the column that orders the rows in time."""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.columns import listed
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import find_columns
from mkl01_study.data.table.table import Table
from mkl01_study.data.table.times import (
    NUMBER,
    WITHOUT_YEAR,
    as_written,
    readings_as_dates,
    time_text,
)
from mkl01_study.errors import StudyError, option

_ADVICE = f"Give the format with {option('date_format', 'FORMAT')}, or write dates as 2024-03-01."
_JUDGED_ROWS = 1000


class Times(NamedTuple):
    """The time of each row, NaN where missing. Dates are seconds since 1970, in UTC."""

    values: Floats
    are_dates: bool


def order_columns(table: Table, name: str) -> list[TableColumn]:
    """The columns of this name, of which each view may have one, or else the index."""
    if table.index is not None and name == table.index.name and name not in table.names:
        return [table.index]
    return [table.columns[position] for position in find_columns(table, [name])]


def times_of_rows(columns: list[TableColumn], lines: Ints, notes: list[str]) -> Times:
    """The time of every row, from its `order_columns`. How they were read is added to `notes`."""
    first, *others = columns
    values, are_dates = read_times(first, lines)
    for other in others:
        further = read_times(other, lines).values
        values = np.where(np.isnan(values), further, values)
        if (np.abs(values - further) > 0).any():
            raise StudyError(
                f"The columns {listed([first.name, other.name])} give different times. Name one "
                f"of them with {option('order_by', first.name)}."
            )
    if np.isnan(values).any():
        line = (lines if first.lines is None else first.lines)[np.isnan(values).argmax()]
        raise StudyError(f"Line {line} has no value in {first.name!r}, which orders the rows.")
    if values.min() == values.max():
        raise StudyError(f"The column {first.name!r} has only one value, so it orders nothing.")
    kind = "dates" if are_dates else "numbers"
    start, end = (time_text(value, are_dates) for value in (values.min(), values.max()))
    notes.append(f"The rows are ordered by the {kind} in {first.name!r}, from {start} to {end}.")
    return Times(values, are_dates)


def possible_times(column: TableColumn, lines: Ints) -> dict[str, Floats]:
    """Each row's time by each format that fits best. Numbers such as 10324 may be dates too."""
    given = column.notation.file.date_format
    if column.profile.is_text:
        return _by_format(column, given)
    numbers = {NUMBER: column.numbers(lines)}
    is_missing = np.isnan(numbers[NUMBER])

    def fitting(rows: Ints) -> dict[str, Floats]:
        found = _by_format(column.take(rows), given).items()
        return {form: times for form, times in found if (np.isnan(times) == is_missing[rows]).all()}

    rows = np.arange(len(lines))
    dates = fitting(rows) if given != NUMBER and fitting(rows[:_JUDGED_ROWS]) else {}
    return dates if given in dates else numbers | dates


def _by_format(column: TableColumn, given: str | None) -> dict[str, Floats]:
    texts = column.cells.as_written()
    found = readings_as_dates(texts.distinct, given)
    return {form: seconds[texts.codes] for form, seconds in found.items()}


def read_times(column: TableColumn, lines: Ints) -> Times:
    """The column's numbers or dates. Refuse them if two formats give different orders."""
    possible = possible_times(column, lines)
    given = column.notation.file.date_format
    if given and given not in possible:
        possible = {}
    form, times = next(iter(possible.items()), ("", np.full(len(lines), np.nan)))

    def text_at(row: int) -> str:
        return column.take(np.array([row])).texts().tolist()[0]

    def refuse(row: int, cause: str) -> StudyError:
        line = (lines if column.lines is None else column.lines)[row]
        return StudyError(f"Line {line}: {text_at(row)!r} in {column.name!r} {cause}. {_ADVICE}")

    unread = np.flatnonzero(np.isnan(times))
    texts = column.take(unread).texts()
    if (is_written := np.array(texts.distinct, bool)[texts.codes]).any():
        cause = f"does not fit the format {given or form!r}" if given or form else "is no date"
        raise refuse(unread[is_written.argmax()], cause)
    order = times.argsort()[: times.size - unread.size]
    for other_times in list(possible.values())[1:]:
        differs = np.sign(np.diff(times[order])) != np.sign(np.diff(other_times[order]))
        if differs.any():
            row = order[differs.argmax()]
            forms = listed([as_written(each, text_at(row)) for each in possible])
            raise refuse(row, f"fits the formats {forms}, which put the rows in different orders")
    if form in WITHOUT_YEAR and form != given:
        raise refuse(order[0], f"has no year, as in {as_written(form, text_at(order[0]))!r}")
    return Times(times, are_dates=form != NUMBER)
