"""Matching the names and the categories of new rows to those that a model was trained on."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.models.preprocessing import category_key, spelling_key

# The words that stand for a missing value in any file, in lower case.
MISSING_MARKS = frozenset({"", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"})
PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + rest


class ColumnNames:
    """Finds columns by their exact name, or else by a name in another letter case or spacing."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = _positions_by(names, str)
        self._loose = _positions_by(names, category_key)

    def find(self, name: str) -> list[int]:
        """The positions of all columns of this name."""
        return self._exact.get(name) or self._loose.get(category_key(name), [])


def _positions_by(
    texts: Sequence[str], key: Callable[[str], Hashable]
) -> dict[Hashable, list[int]]:
    positions = defaultdict(list)
    for position, text in enumerate(texts):
        positions[key(text)].append(position)
    return dict(positions)


def match_columns(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """The position of each wanted name among those present."""
    if list(wanted) == list(present) and len(set(wanted)) == len(wanted):
        return list(range(len(wanted)))
    names = ColumnNames(present)
    positions, absent = [], []
    for name in wanted:
        found = names.find(name)
        if len(found) > 1:
            raise ValueError(f"More than one column is named {name!r}; rename one.")
        if not found:
            absent.append(name)
        positions += found
    if absent:
        raise ValueError(f"Missing columns: {listed(absent)}. The data has {listed(present)}.")
    return positions


def exact_number(text: str) -> Decimal | None:
    """The number that a text spells, without rounding, so that long codes stay apart."""
    return Decimal(text) if PLAIN_NUMBER.fullmatch(text) else None


def is_marked(numbers: Floats, marks: Collection[float]) -> Array:
    """Which of a column's numbers equal one of the marks for missing values."""
    with np.errstate(over="ignore"):
        # A column that was once stored in single precision holds -999.9 as -999.900024.
        if np.array_equal(numbers.astype(np.float32), numbers, equal_nan=True):
            marks = [*marks, *(float(np.float32(mark)) for mark in marks)]
    return np.isin(numbers, list(marks))


def category_codes(
    categories: Sequence[str],
    texts: Iterable[str],
    marks: Collection[str],
    value_labels: Mapping[str, str],
) -> Floats:
    """Each text's category: by its own spelling, or else the only one that it is a variant of.

    An unseen category gets the position after the last, and one of the `marks` for missing values
    gets NaN. `value_labels` has the label of each code in the training file.
    """
    # From the strictest to the loosest. The last finds "01" where a program has made it 1.
    keys: list[Callable[[str], Hashable]] = [str, spelling_key, category_key, exact_number]
    positions = [_positions_by(categories, key) for key in keys]

    def code_of(text: str) -> float:
        for key, by_key in zip(keys, positions, strict=True):
            found = by_key.get(key(text), [])
            if len(found) == 1 and key(text) is not None:
                return found[0]
        return np.nan if category_key(text) in marks else len(categories)

    codes = []
    for text in texts:
        code = code_of(text)
        if code == len(categories) and spelling_key(text) in value_labels:
            code = code_of(value_labels[spelling_key(text)])
        codes.append(code)
    return np.array(codes, float)


def codes_by_label(value_labels: Mapping[str, str]) -> dict[str, float]:
    """The numeric code of each label that has just one, by the label's `category_key`."""
    codes = [code for code in value_labels if PLAIN_NUMBER.fullmatch(code)]
    found = _positions_by([value_labels[code] for code in codes], category_key)
    return {str(label): float(codes[at[0]]) for label, at in found.items() if len(at) == 1}
