"""Reading a column of dates or numbers as the times of its rows."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.errors import StudyError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ADVICE = "Write the dates as year-month-day, such as 2024-03-01."

_CLOCK = re.compile(
    r"(?:^|[t ,_]+)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<ahead>\d\d):?(?P<more>\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_ORDINAL_SUFFIX = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_GERMAN_MONTHS = {"mär": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
# 01032024 and 03.2024 pass for numbers, but do not sort as their dates do.
_YEAR_LAST_NUMBER = re.compile(r"([0-3]?\d[0-3]\d|(0?[1-9]|1[0-2])\.)(19|20)\d\d")

# Formats for `strptime`, of a day whose parts have been separated by single spaces.
_CLEAR_FORMATS = (
    *("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y", "%Y%m%d"),
    *("%Y %m", "%Y %b", "%m %Y", "%b %Y", "%b %y"),
)
_FORMATS_BY_ORDER = {
    "day, month, year": ("%d %m %Y", "%d %m %y"),
    "month, day, year": ("%m %d %Y", "%m %d %y"),
    "year, month, day": ("%y %m %d",),
}


class Times(NamedTuple):
    """The time of each row.

    Attributes
    ----------
    values : (n_rows,) NaN where missing. Dates are seconds since 1970, in UTC.
    order : such as "day, month, year", if the dates had to show it.
    """

    values: Floats
    are_dates: bool
    order: str | None = None


def read_times(column: TableColumn, lines: Ints) -> Times:
    """The column's numbers or dates. Dates that can be read in two ways are refused."""
    if column.lines is not None:
        lines = column.lines
    if column.plain_numbers is not None or column.looks_numeric():
        _refuse_dates_as_numbers(column)
        return Times(column.numbers(lines), are_dates=False)

    texts = column.texts()
    days = []
    clocks = np.zeros(len(texts.distinct))
    for position, text in enumerate(texts.distinct):
        day, clocks[position] = _day_and_clock(text.lower())
        days.append(day if text else None)

    def place(day: str) -> str:
        position = days.index(day)
        line = lines[np.argmax(texts.codes == position)]
        return f"Line {line}: {texts.distinct[position]!r} in the column {column.name!r}"

    distinct_days = [day for day in dict.fromkeys(days) if day is not None]
    readings = {order: _read_days(distinct_days, order) for order in _orders(distinct_days)}
    complete = {order: read for order, read in readings.items() if len(read) == len(distinct_days)}
    if not complete:
        best = max(readings.values(), key=len)
        unread = next(day for day in distinct_days if day not in best)
        if any(unread in read for read in readings.values()):
            cause = "has its day and month in another order than other rows"
        else:
            cause = "is neither a date nor a number"
        raise StudyError(f"{place(unread)} {cause}. {_ADVICE}")
    (order, starts), *others = complete.items()
    for other_order, other_starts in others:
        for day in distinct_days:
            if starts[day] != other_starts[day]:
                raise StudyError(
                    f"{place(day)} may be '{order}' or '{other_order}', and no other row settles "
                    f"that. {_ADVICE}"
                )
    seconds = clocks + [np.nan if day is None else starts[day] for day in days]
    return Times(seconds[texts.codes], True, None if others else order)


def time_text(value: float, is_date: bool) -> str:
    """One of `Times.values`, as messages and tables show it."""
    if not is_date:
        return cell_text(float(value))
    moment = _EPOCH + timedelta(seconds=float(value))
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")


def _refuse_dates_as_numbers(column: TableColumn) -> None:
    written = [text for text in map(cell_text, column.cells.first(1000)) if text]
    if written and all(map(_YEAR_LAST_NUMBER.fullmatch, written)):
        raise StudyError(
            f"The numbers in the column {column.name!r} look like dates that end in the year, so "
            f"their order is not that of time. {_ADVICE}"
        )


def _day_and_clock(text: str) -> tuple[str, float]:
    """The part of a text that names the day, and the seconds since that day began in UTC."""
    clock = _CLOCK.search(text)
    if clock is None:
        return text, 0.0
    hours = int(clock["hour"])
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"] == "pm" else 0)
    minutes = 60 * hours + int(clock["minute"])
    if clock["sign"]:
        ahead_of_utc = 60 * int(clock["ahead"]) + int(clock["more"] or 0)
        minutes -= ahead_of_utc if clock["sign"] == "+" else -ahead_of_utc
    seconds = float((clock["second"] or "0").replace(",", "."))
    return text[: clock.start()], 60 * minutes + seconds


def _orders(days: Iterable[str]) -> list[str]:
    """A year of two digits comes first only among hyphens, as in 24-03-01."""
    if all("-" in day for day in days):
        return list(_FORMATS_BY_ORDER)
    return ["day, month, year", "month, day, year"]


def _read_days(days: list[str], order: str) -> dict[str, float]:
    """The start of each day that can be read in this order."""
    if days == [""]:  # the column has only times of day
        return {"": 0.0}
    starts = {day: _start_of_day(day, order) for day in days}
    return {day: start for day, start in starts.items() if start is not None}


def _start_of_day(day: str, order: str) -> float | None:
    parts = []
    for part in re.findall(r"\d+|[^\W\d]+", _ORDINAL_SUFFIX.sub("", _WEEKDAY.sub("", day))):
        parts.append(part if part.isdecimal() else _GERMAN_MONTHS.get(part[:3], part[:3]))
    for pattern in (*_CLEAR_FORMATS, *_FORMATS_BY_ORDER[order]):
        if pattern.count(" ") == len(parts) - 1:
            try:
                start = datetime.strptime(" ".join(parts), pattern).replace(tzinfo=UTC)
            except ValueError:
                continue
            return (start - _EPOCH).total_seconds()
    return None
