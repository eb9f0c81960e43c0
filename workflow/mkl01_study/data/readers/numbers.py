"""Cells, numbers and dates as people write them."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

_SPACES = "[ \u00a0\u202f\u2009'’]"
_CURRENCY = re.compile(r"^([+-]?)\s*[$€£¥₹]\s*|\s*[$€£¥₹]$")
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|[+-]\d\d:?\d\d)?"
DATE = re.compile(
    rf"(?:[a-z]+day,? )?(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
    rf"|\d\d?\.?[ -]?{_MONTH}[ ,-]*\d{{2,4}}|{_MONTH}[ -]\d\d?,? \d{{4}}|{_MONTH}[ -]\d{{2,4}}"
    rf"|(?:19|20)\d\d-(?:0\d|1[0-2]))(?:[t ,]+{_TIME})?|{_TIME}",
    re.IGNORECASE,
)


Cell = str | float | None


def as_cell(value: object) -> Cell:
    """A number as a float, anything else as trimmed text."""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return None if value != value else float(value)
    if isinstance(value, bytes):
        value = value.decode()
    return None if value is None else str(value).strip() or None


def cell_text(cell: Cell) -> str:
    """A cell as the user sees it: 1.0 from a spreadsheet is "1"."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return cell or ""


class Readings(NamedTuple):
    """A text's value if "." is the decimal mark, and if "," is; None where it has none."""

    point: float | None
    comma: float | None


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:(?:\{thousands}\d\d)*(?:\{thousands}\d{{3}})+|(?:{_SPACES}\d{{3}})+)"
    )
    digits = rf"(?:(?:\d+|{grouped})(?:\{decimal}\d*)?|\{decimal}\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?\d+)?", re.ASCII)


_STYLES = ((".", _pattern(".", ",")), (",", _pattern(",", ".")))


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
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return Readings(math.inf, math.inf)
    values = [
        float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")) / divisor
        if pattern.fullmatch(text)
        else None
        for mark, pattern in _STYLES
    ]
    return Readings(*values)


def is_number(cell: object) -> bool:
    """Whether a cell can be read as a number."""
    if isinstance(cell, str):
        return readings(cell) != (None, None)
    return cell is not None
