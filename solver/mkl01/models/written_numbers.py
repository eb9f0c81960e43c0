"""Numbers as people write them, for the readers of files and for loaded models alike."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from mkl01.arrays import Floats

Cell = str | float | None  # None is an empty cell

_SPACES = "[ \u00a0\u202f\u2009'’]"
_CURRENCY = re.compile(r"^([+-]?)\s*[$€£¥₹]\s*|\s*[$€£¥₹]$")
_SIGN = re.compile(r"[%$€£¥₹]")
_INFINITY = re.compile(r"(?i)[+-]?inf(?:inity)?")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_][^\d\s]{0,7}|°[CF]?)")


class CellError(ValueError):
    """A cell that cannot be read.

    Attributes
    ----------
    position : where it is among the cells that were given.
    cure : what would let it be read: a mark for "missing" values, or the "decimal" mark.
    """

    def __init__(
        self, message: str, position: int = 0, cure: Literal["missing", "decimal"] | None = None
    ) -> None:
        super().__init__(message)
        self.position = position
        self.cure = cure


class Readings(NamedTuple):
    """A text's value if "." is the decimal mark, and if "," is; None where it has none."""

    point: float | None
    comma: float | None


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    with_marks = rf"(?:\{thousands}\d\d)*(?:\{thousands}\d{{3}})+"  # also India's 1,00,000
    grouped = rf"[1-9]\d{{0,2}}(?:{with_marks}|(?:{_SPACES}\d{{3}})+)"
    digits = rf"(?:(?:\d+|{grouped})(?:\{decimal}\d*)?|\{decimal}\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


@lru_cache(maxsize=2**16)
def readings(text: str) -> Readings:
    """Parse `text` both ways. Currency signs are dropped, 5% is 0.05, and (5) and 5- are −5."""
    text = text.replace("−", "-").replace("–", "-").removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    text = _CURRENCY.sub(r"\1", text)
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    if _INFINITY.fullmatch(text):
        return Readings(float(text), float(text))

    def value(mark: str) -> float | None:
        if not _NUMBER[mark].fullmatch(text):
            return None
        without_separators = re.sub(rf"[^\deE+\-{mark}]", "", text)
        return float(without_separators.replace(",", ".")) / divisor

    return Readings(value("."), value(","))


def split_unit(text: str) -> tuple[str, str | None]:
    """The number and the unit of a text such as "12 kg". Any other text has the unit None."""
    match = _WITH_UNIT.fullmatch(text)
    if match and readings(match[1]) != (None, None):
        return match[1], match[2]
    return text, None


def unit_of(text: str) -> str | None:
    """The unit, the per cent sign or the currency sign of a number."""
    sign = _SIGN.search(text)
    if sign and readings(text) != (None, None):
        return sign[0]
    return split_unit(text)[1]


def shared_unit(texts: Collection[str]) -> str | None:
    """The unit that most of these texts have."""
    units = Counter(filter(None, map(unit_of, texts)))
    if units.total() <= len(texts) / 2:
        return None
    unit, count = units.most_common(1)[0]
    return unit if count >= 0.8 * units.total() else None


def without_unit(text: str, unit: str | None) -> str:
    """The number alone, if the text has this unit in any letter case. Otherwise the whole text."""
    if unit is None:
        return text
    number, own_unit = split_unit(text)
    return number if own_unit and own_unit.casefold() == unit.casefold() else text


def decimal_mark_of(text: str) -> str | None:
    """The decimal mark, if `text` is a number with only one of the two."""
    point, comma = readings(text)
    if (point is None) == (comma is None):
        return None
    return "." if comma is None else ","


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that more of these texts need, if any needs one."""
    votes = Counter(map(decimal_mark_of, texts))
    if not (votes["."] or votes[","]):
        return None
    return "," if votes[","] > votes["."] else "."


def read_numbers(cells: Sequence[Cell], name: str, unit: str | None, mark: str | None) -> Floats:
    """The values of the column `name`. Without a decimal `mark`, they must not depend on it."""
    values = np.empty(len(cells))
    common_unit = unit
    for position, cell in enumerate(cells):
        if not isinstance(cell, str):
            values[position] = np.nan if cell is None else cell
            continue
        own_unit = unit_of(cell)
        if own_unit and common_unit and own_unit.casefold() != common_unit.casefold():
            raise CellError(
                f"{cell!r} in the column {name!r} is not in that column's unit, {common_unit!r}. "
                "Convert the values.",
                position,
            )
        point, comma = readings(without_unit(cell, unit))
        value = comma if mark == "," else point
        if point is None and comma is None:
            message = f"{cell!r} in the numeric column {name!r} is not a number."
            raise CellError(message, position, "missing")
        if value is None:
            message = f"{cell!r} in the column {name!r} does not fit the decimal mark {mark!r}."
            raise CellError(message, position, "decimal")
        if mark is None and point != comma:
            message = f"{cell!r} in the column {name!r} may be {point:g} or {comma:g}."
            raise CellError(message, position, "decimal")
        values[position] = value
        common_unit = common_unit or own_unit
    return values


def unit_in_words(unit: str) -> str:
    """How a plain number must be given for a column that had this unit in training."""
    return "as a fraction of 1, so 85% is 0.85" if unit == "%" else f"in {unit}"
