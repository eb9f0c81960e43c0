"""Matching the columns and categories of new rows to those that a model was trained on.

The library and the `predict` command share these functions, so that they read a value alike.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.models.preprocessing import Column, category_key, spelling_key
from mkl01.models.written_numbers import readings, split_unit

# The words that stand for a missing value in any file, in lower case.
MISSING_MARKS = frozenset({"", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"})
PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)

_MANY = 0.1  # the share of a column's values from which unseen or missing ones earn a warning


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


def encode_column(
    column: Column,
    cells: Array,
    missing: Sequence[str] = (),
    value_labels: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
) -> Floats:
    """Numbers, or positions in the categories with one past the last for an unseen category.

    Parameters
    ----------
    cells : (n_samples,) values of any type.
    missing : the user's own marks for missing values.
    value_labels : the label of each code in the training file, as Stata and SPSS keep them.
    unit, decimal : the column's unit and the decimal mark in the training file, if it showed any.
    """
    if column.categories is not None:
        texts = ["" if cell is None else str(cell) for cell in cells]
        codes = _category_codes(column.categories, set(texts), missing, value_labels or {})
        return np.array([codes[text] for text in texts], float)
    try:
        numbers = _numbers(cells, missing, value_labels or {}, unit, decimal)
    except ValueError as error:
        raise ValueError(f"The column {column.name!r} must be numeric: {error}.") from None
    if marks := [value for mark in missing if (value := readings(mark).point) is not None]:
        numbers[is_marked(numbers, marks)] = np.nan
    if np.isinf(numbers).any():
        raise ValueError(f"The column {column.name!r} contains infinity.")
    return numbers


def _category_codes(
    categories: Sequence[str],
    texts: set[str],
    missing: Sequence[str],
    value_labels: Mapping[str, str],
) -> dict[str, float]:
    """Each text's category: by its own spelling, or else the only one that it is a variant of."""
    # From the strictest to the loosest. The last finds "01" where a program has made it 1.
    keys: list[Callable[[str], Hashable]] = [str, spelling_key, category_key, exact_number]
    positions = [_positions_by(categories, key) for key in keys]
    marks = MISSING_MARKS | set(map(category_key, missing))

    def code_of(text: str) -> float:
        for key, by_key in zip(keys, positions, strict=True):
            found = by_key.get(key(text), [])
            if len(found) == 1 and key(text) is not None:
                return found[0]
        return np.nan if category_key(text) in marks else len(categories)

    codes = {}
    for text in texts:
        codes[text] = code_of(text)
        if codes[text] == len(categories) and spelling_key(text) in value_labels:
            codes[text] = code_of(value_labels[spelling_key(text)])
    return codes


def _numbers(
    cells: Array,
    missing: Sequence[str],
    value_labels: Mapping[str, str],
    unit: str | None,
    decimal: str | None,
) -> Floats:
    if cells.dtype.kind in "biuf":
        return cells.astype(float)
    if cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "D")
    marks = MISSING_MARKS | set(map(category_key, missing))
    codes = codes_by_label(value_labels)
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        key = "" if cell is None else category_key(str(cell))
        if key in marks:
            numbers[row] = np.nan
        elif key in codes:
            numbers[row] = codes[key]
        elif isinstance(cell, Real | Decimal | np.bool_):
            numbers[row] = float(cell)
        else:
            numbers[row] = _written_number(str(cell).strip(), unit, decimal)
    return numbers


def _written_number(text: str, unit: str | None, decimal: str | None) -> float:
    """The value of a text such as "85%", "12 kg" or "1.234,5"."""
    number, own_unit = split_unit(text)
    point, comma = readings(number if own_unit == unit else text)
    if point is None or comma is None:
        value = comma if point is None else point
    elif decimal is None and "," in text:
        raise ValueError(f"{text!r} may be {point:g} or {comma:g}")
    else:
        value = comma if decimal == "," else point
    if value is None:
        raise ValueError(f"{text!r} is not a number")
    return value


def codes_by_label(value_labels: Mapping[str, str]) -> dict[str, float]:
    """The numeric code of each label that has just one, by the label's `category_key`."""
    codes = [code for code in value_labels if PLAIN_NUMBER.fullmatch(code)]
    found = _positions_by([value_labels[code] for code in codes], category_key)
    return {str(label): float(codes[at[0]]) for label, at in found.items() if len(at) == 1}


def unfamiliar_values(
    columns: Sequence[Column], values: Floats, incomplete: Collection[str] | None
) -> list[str]:
    """Warnings about columns with many unseen categories, or with many unexpected gaps.

    Parameters
    ----------
    values : (n_samples, n_columns) as `encode_column` gives them.
    incomplete : the columns that had missing values in training; None if that is not known.
    """
    many = max(_MANY * len(values), 1)
    warnings = []
    unseen = [
        column.name
        for column, cells in zip(columns, values.T, strict=True)
        if column.categories and np.count_nonzero(cells == len(column.categories)) >= many
    ]
    if unseen:
        warnings.append(
            f"At least a tenth of the values in {listed(unseen)} are categories that training did "
            "not have, so the predictions may be poor. Check how they are spelt or coded."
        )
    if incomplete is not None:
        n_missing = np.isnan(values).sum(axis=0)
        gapped = [columns[k].name for k in range(len(columns)) if n_missing[k] >= many]
        had_gaps = set(incomplete)
        if unexpected := [name for name in gapped if name not in had_gaps]:
            warnings.append(
                f"At least a tenth of the values in {listed(unexpected)} are missing, and none was "
                "in training. They are imputed, so the predictions may be poor."
            )
    return warnings
