"""Reading a column of dates or numbers as the times of its rows."""

import re
from collections.abc import Callable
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
    r"(?:^|[t ,_]+|(?<=\d{4}):)(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?"
    r"\s*(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<ahead>\d\d):?(?P<more>\d\d)?)?$"
)
_CLOCK_WITHOUT_COLONS = re.compile(r"(?<=^\d{8}[t_ ])(\d\d)(\d\d)(\d\d)")  # 20240301_143000
_QUARTER = re.compile(r"q([1-4])")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_ORDINAL_SUFFIX = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_GERMAN_MONTHS = {"mär": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
# These pass for numbers, but do not sort as their dates: 1032024 and 3.2024, or 010324 and 01.03.
_YEAR_LAST = re.compile(r"([0-3]?\d[0-3]\d|(0?[1-9]|1[0-2])\.)(19|20)\d\d")
_DAY_AND_MONTH_FIRST = re.compile(r"((0[1-9]|[12]\d|3[01])\.?){2}(\d\d)*")

# Formats for `strptime`, of a day whose parts have been separated by single spaces.
_CLEAR_FORMATS = (
    *("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%b %d %y", "%Y%m%d"),
    *("%Y %m", "%Y %b", "%m %Y", "%b %Y"),
)
_YEAR_FIRST = "year, month, day"
_FORMATS_BY_ORDER = {
    "day, month, year": ("%d %m %Y", "%d %m %y", "%d %b %y"),
    "month, day, year": ("%m %d %Y", "%m %d %y"),
    _YEAR_FIRST: ("%y %m %d", "%y %b %d"),
}
_SPREADSHEET_MONTH = re.compile(r"[a-z]{3}-\d\d")  # Mar-24, whereas Mar 24 may lack its year

# Each distinct way of writing a day, and the second at which that day starts.
Starts = dict[str, float]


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

    order, starts = _only_reading([day for day in dict.fromkeys(days) if day is not None], place)
    seconds = clocks + [np.nan if day is None else starts[day] for day in days]
    return Times(seconds[texts.codes], True, order)


def time_text(value: float, is_date: bool) -> str:
    """One of `Times.values`, as messages and tables show it."""
    if not is_date:
        return cell_text(float(value))
    moment = _EPOCH + timedelta(seconds=float(value))
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")


def _refuse_dates_as_numbers(column: TableColumn) -> None:
    written = [text for text in map(cell_text, column.cells.first(1000)) if text]
    is_padded = any(text.startswith("0") for text in written)
    patterns = [_YEAR_LAST, _DAY_AND_MONTH_FIRST] if is_padded else [_YEAR_LAST]
    if written and any(all(map(pattern.fullmatch, written)) for pattern in patterns):
        raise StudyError(
            f"The numbers in the column {column.name!r} look like dates that do not begin with "
            f"the year, so their order is not that of time. {_ADVICE}"
        )


def _day_and_clock(text: str) -> tuple[str, float]:
    """The part of a text that names the day, and the seconds since that day began in UTC."""
    text = _CLOCK_WITHOUT_COLONS.sub(r"\1:\2:\3", text)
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


def _only_reading(days: list[str], place: Callable[[str], str]) -> tuple[str | None, Starts]:
    """The one order of day, month and year that fits all days, or None if it does not matter.

    `place` says where a day is in the file.
    """
    readings = {order: _read_days(days, order) for order in _FORMATS_BY_ORDER}
    complete = {order: starts for order, starts in readings.items() if len(starts) == len(days)}
    if not complete:
        best = max(readings.values(), key=len)
        unread = next(day for day in days if day not in best)
        if any(unread in starts for starts in readings.values()):
            cause = "has its day and month in another order than other rows"
        else:
            cause = "is neither a number nor a date of a known form"
        raise StudyError(f"{place(unread)} {cause}. {_ADVICE}")

    # Nearly any 15/03/24 could be in 2015, but the days, taken for years, then span decades.
    spans = {
        order: max(starts.values()) - min(starts.values()) for order, starts in complete.items()
    }
    if spans.get(_YEAR_FIRST, 0) > min(spans.values()):
        del complete[_YEAR_FIRST]
    (order, starts), *others = complete.items()
    for other_order, other_starts in others:
        for day in days:
            if starts[day] != other_starts[day]:
                raise StudyError(
                    f"{place(day)} may be '{order}' or '{other_order}', and no other row settles "
                    f"that. {_ADVICE}"
                )
    if others:
        return None, starts
    if odd := next((day for day in days if day[:4].isdecimal()), None):
        raise StudyError(
            f"{place(odd)} begins with the year, and other rows do not. A spreadsheet leaves such "
            f"a mix when it has swapped some days and months. {_ADVICE}"
        )
    return order, starts


def _read_days(days: list[str], order: str) -> Starts:
    """The start of each day that can be read in this order."""
    if days == [""]:  # the column has only times of day
        return {"": 0.0}
    starts = {day: _start_of_day(day, order) for day in days}
    return {day: start for day, start in starts.items() if start is not None}


def _start_of_day(day: str, order: str) -> float | None:
    formats = [*_CLEAR_FORMATS, *_FORMATS_BY_ORDER[order]]
    if _SPREADSHEET_MONTH.fullmatch(day):
        formats.append("%b %y")
    day = _ORDINAL_SUFFIX.sub("", _WEEKDAY.sub("", day))
    day = _QUARTER.sub(lambda quarter: f" {3 * int(quarter[1]) - 2} ", day)
    parts = []
    for part in re.findall(r"\d+|[^\W\d]+", day):
        parts.append(part if part.isdecimal() else _GERMAN_MONTHS.get(part[:3], part[:3]))
    for pattern in formats:
        if pattern.count(" ") == len(parts) - 1:
            try:
                start = datetime.strptime(" ".join(parts), pattern).replace(tzinfo=UTC)
            except ValueError:
                continue
            return (start - _EPOCH).total_seconds()
    return None
