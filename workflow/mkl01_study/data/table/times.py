"""Dates and times. They are what fits one of a short list of formats, which pandas parses."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from mkl01.arrays import Floats
from mkl01_study.data.table.numbers import cell_text

NUMBER = "number"  # the format of times that are plain numbers

# The parts of a day may be separated in any way, and a month may have its whole name.
_DAYS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y", "%y %b %d"),
    *("%Y %m", "%m %Y", "%Y %b", "%b %Y", "%b %y"),
    *("%Y%m%d", "%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y", "%m%d%y"),
)
# These may run across a new year, so they show only that another reading is doubtful.
WITHOUT_YEAR = ("%b %d", "%d %b", "%d %m", "%m %d")
TIME_OF_DAY = "%H:%M"  # stands for any of the clocks, in a column without days
_CLOCKS = (TIME_OF_DAY, "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p", "%H%M%S")

_DAY_AND_CLOCK = r"^(?P<day>.*?)(?P<clock>(?:^|[t ,_:]+)\d\d?:\d\d.*|[t _]\d{6}z?)?$"
_WEEKDAY_OR_ORDINAL = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_MONTHS = {"mär": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS = (-170, 230)  # from 1970. Other digits that fit a format are no date.
_SECONDS_A_YEAR = 365.25 * 86_400


def readings_as_dates(texts: Sequence[str], given: str | None = None) -> dict[str, Floats]:
    """The seconds since 1970 of each text, NaN if it has none, by each format that fits the most.

    A format that the user has `given` is the only one if it fits any text.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    if given not in (None, NUMBER) and np.isfinite(seconds := _parsed(texts, given)).any():
        return {given: seconds}
    # A million times have few different days and clocks, so those are parsed apart.
    parts = pc.extract_regex(pc.utf8_lower(pa.array(texts, pa.string())), _DAY_AND_CLOCK)
    days, clocks = (part.fill_null("").dictionary_encode() for part in parts.flatten())
    since_midnight = _clock_seconds(clocks.dictionary.to_pylist())[clocks.indices.to_numpy()]
    tidy_days = [_tidy_day(day) for day in days.dictionary.to_pylist()]
    if not any(tidy_days):
        found = {TIME_OF_DAY: np.where(np.array(texts, bool), since_midnight, np.nan)}
    else:
        starts = {form: _parsed(tidy_days, form) for form in (*_DAYS, *WITHOUT_YEAR)}
        found = {
            form: seconds[days.indices.to_numpy()] + since_midnight
            for form, seconds in starts.items()
            if np.isfinite(seconds).any()
        }
    n_read = {form: np.isfinite(seconds).sum() for form, seconds in found.items()}
    return {form: found[form] for form in found if 0 < n_read[form] == max(n_read.values())}


def as_written(form: str, text: str) -> str:
    """A format of the list with the separators of one of its texts, for a user to give back."""
    separators = re.findall(r"\W+", text)
    return re.sub(" ", lambda _: separators.pop(0) if separators else "", form)


def time_text(value: float, is_date: bool) -> str:
    """A time as messages and tables show it."""
    if not is_date:
        return cell_text(float(value))
    moment = _EPOCH + timedelta(seconds=float(value))
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")


def _tidy_day(day: str) -> str:
    day = _WEEKDAY_OR_ORDINAL.sub("", day)
    day = re.sub(r"(?<=\d{4})\W?q([1-4])$", lambda quarter: f" {3 * int(quarter[1]) - 2}", day)
    parts = re.findall(r"\d+|[^\W\d_]+", day)
    return " ".join(part if part.isdecimal() else _MONTHS.get(part[:3], part[:3]) for part in parts)


def _clock_seconds(clocks: list[str]) -> Floats:
    """The seconds since midnight in UTC. No clock at all is midnight."""
    clocks = [
        re.sub(r"^\D+|\s|z$|utc|gmt", "", clock).replace(",", ".") or "0:00" for clock in clocks
    ]
    clocks = [re.sub(r"([+-]\d\d)$", r"\g<1>00", clock) for clock in clocks]
    seconds = np.full(len(clocks), np.nan)
    for form in (clock + zone for zone in ("", "%z") for clock in _CLOCKS):
        if (unread := np.flatnonzero(np.isnan(seconds))).size:
            seconds[unread] = _parsed([f"1970 {clocks[k]}" for k in unread], f"%Y {form}")
    return seconds


def _parsed(texts: Sequence[str], form: str) -> Floats:
    import pandas as pd  # slow to import, and most tables have no dates

    if re.fullmatch(r"(%[Yymd])+", form):  # a spreadsheet drops the zero in front of 010324
        width = len(_EPOCH.strftime(form))
        texts = [text.zfill(width) if width - 1 <= len(text) <= width else "" for text in texts]
    moments = pd.to_datetime(pd.Series(texts, dtype=object), format=form, errors="coerce", utc=True)
    seconds = (moments - _EPOCH).dt.total_seconds().to_numpy()
    years = seconds / _SECONDS_A_YEAR
    return np.where((_YEARS[0] < years) & (years < _YEARS[1]), seconds, np.nan)
