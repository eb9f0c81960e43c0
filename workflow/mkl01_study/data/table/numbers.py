"""Single cells: numbers as people write them."""

import math
import re
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real

from mkl01.models.columns import PLAIN_NUMBER
from mkl01.models.written_numbers import Cell, readings

LARGEST_EXACT = 2**53  # a float cannot hold every whole number beyond this


def as_cell(value: object) -> Cell:
    """A number as a float, a duration in days, and anything else as trimmed text."""
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(value)
        if isinstance(value, Integral | Decimal) and abs(number) >= LARGEST_EXACT:
            return str(value)  # it may be an identifier, whose last digits count
        return None if math.isnan(number) else number
    if isinstance(value, bytes):
        value = value.decode()
    return None if value is None else str(value).strip() or None


def cell_text(cell: Cell) -> str:
    """A cell as the user sees it: 1.0 from a spreadsheet is "1"."""
    if not isinstance(cell, float):
        return cell or ""
    if math.isnan(cell):
        return ""
    return str(int(cell)) if cell.is_integer() else repr(float(cell))


def is_number(cell: Cell) -> bool:
    """Whether a cell can be read as a number."""
    if isinstance(cell, str):
        return bool(PLAIN_NUMBER.fullmatch(cell)) or readings(cell) != (None, None)
    return cell is not None


def likely_value(cell: Cell) -> float:
    """A cell's number with whichever decimal mark fits, the point first; 0 if it has none."""
    if isinstance(cell, str):
        if PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        return readings(cell).point or readings(cell).comma or 0.0
    return cell or 0.0


def are_lists(texts: Iterable[str], any_order: bool = False) -> bool:
    """Whether texts such as "1,2" list a survey's ticked boxes, and are no decimal numbers."""
    lists = [text.split(",") for text in set(texts)]
    if not all(re.fullmatch(r"0|[1-9]\d?", part) for parts in lists for part in parts):
        return False
    ticks = [[int(part) for part in parts] for parts in lists]
    if not any_order and any(boxes != sorted(set(boxes)) for boxes in ticks):
        return False
    firsts = {boxes[0] for boxes in ticks}
    laters = {box for boxes in ticks for box in boxes[1:]}
    # Any box but the last also comes first somewhere. A lone ",5" is a scale in half steps.
    is_boxes = len(laters - firsts) <= 1 and laters not in (set(), {5})
    return is_boxes and all(len(set(boxes)) == len(boxes) for boxes in ticks)
