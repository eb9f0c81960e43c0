"""Numbers as people write them, for the readers of files and for loaded models alike."""

import re
from functools import lru_cache
from typing import NamedTuple

_SPACES = "[ \u00a0\u202f\u2009'’]"
_CURRENCY = re.compile(r"^([+-]?)\s*[$€£¥₹]\s*|\s*[$€£¥₹]$")
_INFINITY = re.compile(r"(?i)[+-]?inf(?:inity)?")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_][^\d\s]{0,7}|°[CF]?)")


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


def unit_in_words(unit: str) -> str:
    """How a plain number must be given for a column that had this unit in training."""
    return "as a fraction of 1, so 85% is 0.85" if unit == "%" else f"in {unit}"
