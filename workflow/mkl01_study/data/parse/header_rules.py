"""Whether a row holds names or values."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mkl01.models.columns import MISSING_MARKS
from mkl01.models.preprocessing import category_key
from mkl01.models.written_numbers import Cell
from mkl01_study.data.parse.rows import (
    JUDGED_COLUMNS,
    Row,
    are_mostly_numbers,
    cell_key,
    filled_cells,
)
from mkl01_study.data.table.numbers import is_number, likely_value
from mkl01_study.data.table.table import Expected


@dataclass
class _Evidence:
    """How the cells of a row compare with the columns below them.

    Attributes
    ----------
    has_expected_name : a cell is a name that the user or a model gave, and no value of its column.
    n_words : words above a column of numbers.
    n_recurring : texts that are values of their column too.
    numbers : each number, with the cells below it.
    """

    has_expected_name: bool = False
    n_words: int = 0
    n_recurring: int = 0
    numbers: list[tuple[float, list[Cell]]] = field(default_factory=list)


def is_header(row: Row, below: Sequence[Row], expected: Expected) -> bool:
    """Whether a row differs from those below it as names differ from values."""
    if len(set(expected.names)) > 1 and row.holds(expected.names):
        return True  # all of a model's columns, even if they are named by numbers
    evidence = _evidence(row, below, expected)
    if evidence.has_expected_name and len(below) > 10:
        return True
    n_numbers = len(evidence.numbers)
    if not evidence.n_recurring and _are_names(
        evidence.numbers[:JUDGED_COLUMNS], row.cells[0] is None
    ):
        return True
    if evidence.n_words != n_numbers:
        return evidence.n_words > n_numbers
    if n_numbers:
        return not evidence.n_recurring
    return evidence.n_recurring <= len(row.cells) / 4


def _evidence(row: Row, below: Sequence[Row], expected: Expected) -> _Evidence:
    names = set(map(category_key, expected.names))
    categories = set(map(category_key, expected.categories))
    evidence = _Evidence()
    for position in row.judged_positions:
        cell = row.cells[position]
        key = cell_key(cell)
        if key in MISSING_MARKS:
            continue
        column = filled_cells(below, position)
        if is_number(cell):
            evidence.numbers.append((likely_value(cell), column))
            continue
        is_above_numbers = are_mostly_numbers(column)
        if is_above_numbers:
            evidence.n_words += 1
            if key not in names:
                continue  # to look for it in each column of a wide table would take long
        recurs = key in categories or key in map(cell_key, set(column))
        if key in names and not recurs:
            evidence.has_expected_name = True
        if recurs and not is_above_numbers:
            evidence.n_recurring += 1
    return evidence


def _are_names(numbers: list[tuple[float, list[Cell]]], empty_corner: bool) -> bool:
    """Whether numbers name their columns, as wavelengths, sample numbers and 0, 1, 2 do."""
    values = np.array([value for value, _ in numbers])
    stand_out = []
    for value, cells in numbers:
        if column := [likely_value(cell) for cell in cells if is_number(cell)]:
            stand_out.append(_stands_out(value, np.array(column)))
    if len(stand_out) < 2 or not np.isfinite(values).all():
        return False
    is_position = values == np.arange(values.size)
    if is_position[:-1].all():  # pandas' default names; the last column may be the labels
        is_certain = empty_corner or is_position.sum() > 3
        if is_certain or (is_position.all() and all(stand_out)):
            return bool(is_position.sum() > 1)
    steps = np.diff(values)
    is_sorted = values.size > 2 and bool((steps > 0).all() or (steps < 0).all())
    are_many = np.unique(values).size == values.size > 5
    return (is_sorted or are_many) and bool(np.mean(stand_out) > 0.8)


def _stands_out(value: float, column: np.ndarray) -> bool:
    """Whether a number is whole above fractions, or far from all values below it."""
    with np.errstate(invalid="ignore"):  # infinity is reported later
        if value % 1 == 0 and np.mean(column % 1 != 0) > 0.8:
            return True
        return bool(column.size > 9 and abs(value - np.median(column)) > 3 * np.ptp(column))
