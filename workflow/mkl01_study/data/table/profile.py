"""What a column is, by its name and its values. Joining, splitting and the checks all go by this.

The labels play no part here. `checks/columns.py` holds an unsure column against them.
"""

from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

import numpy as np

from mkl01.arrays import Floats
from mkl01_study.data.limits import MAX_CATEGORIES
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.data.table.times import TIME_OF_DAY, WITHOUT_YEAR, readings_as_dates
from mkl01_study.data.table.vocabulary import Hint, hint_of

if TYPE_CHECKING:
    from mkl01_study.data.table.column import TableColumn

DATES = "it holds dates"  # a reason for `TableColumn.unusable`
FEW_VALUES = 10  # so few are categories or grades, and no identifiers
_FEWEST_SUBJECTS = 5
_FEWEST_SERIALS = 15
_MOST_IN_A_CYCLE = 60  # the days of a month and the weeks of a year are features
_DAY_NUMBERS = (29_221, 49_310)  # a spreadsheet's 1980 and 2035
_JUDGED_CELLS = 200


class Role(Enum):
    """What a column is for. Each value completes "it looks like"."""

    FEATURE = "a feature"
    IDENTIFIER = "an identifier"
    SUBJECT = "the identifier of a subject with several rows"
    TEXT = "an identifier or free text"
    DATE = "dates or times"
    WEIGHT = "the rows' weights"


@dataclass(frozen=True)
class Profile:
    """A column's likeliest role, and the facts behind it.

    Attributes
    ----------
    is_sure : if not, it may as well be a feature.
    is_whole : whether it holds whole numbers, none negative.
    is_nearly_unique : whether few of its values recur.
    counts_rows : whether it only numbers the rows in their order, from 0 or from 1.
    """

    role: Role
    hint: Hint
    is_sure: bool = True
    is_text: bool = False
    is_whole: bool = False
    is_nearly_unique: bool = False
    counts_rows: bool = False

    def is_surely(self, *roles: Role) -> bool:
        """Whether it has one of these roles beyond doubt."""
        return self.is_sure and self.role in roles


def profile_of(column: "TableColumn") -> Profile:
    """Judge a column by itself."""
    hint = hint_of(column.name_in_file or column.name)
    numbers = column.plain_numbers
    if hint is Hint.WEIGHT and column.looks_numeric() and not column.unit:
        return Profile(Role.WEIGHT, hint)
    if numbers is not None and column.declared in (None, "number"):
        return _of_numbers(column, numbers[np.isfinite(numbers)], hint)
    # Most values of a long column of text may differ, so its spellings are not looked into.
    distinct, codes = column.cells.coded
    sizes = np.bincount(codes)[[cell is not None for cell in distinct]]
    texts = [cell_text(cell) for cell in distinct[:_JUDGED_CELLS] if cell is not None]
    is_text = not column.looks_numeric()
    have_digits = all(any(map(str.isdecimal, text)) for text in texts)
    role = _role_by_name(hint, sizes.size, sizes.sum(), have_digits and not column.unit)
    is_sure = True
    if column.unusable == DATES or _are_dates(column, texts, is_text):
        role = Role.DATE
    elif role is Role.FEATURE and (is_text or column.declared in ("text", "levels")):
        if sizes.size > max(sizes.sum() / 2, _FEWEST_SERIALS):  # too many to learn from
            role = Role.TEXT
        elif sizes.size > MAX_CATEGORIES:
            role, is_sure = Role.TEXT, False
    is_whole = all(map(str.isdecimal, texts))
    return Profile(role, hint, is_sure, is_text, is_whole, sizes.size > 0.9 * len(codes))


def _role_by_name(hint: Hint, n_distinct: int, n_values: int, are_codes: bool) -> Role:
    fewest = _FEWEST_SUBJECTS if hint is Hint.SUBJECT and are_codes else FEW_VALUES + 1
    if n_distinct < fewest or hint not in (Hint.SUBJECT, Hint.IDENTIFIER, Hint.COUNTER):
        return Role.FEATURE
    if n_distinct == n_values:
        return Role.IDENTIFIER
    return Role.FEATURE if hint is Hint.COUNTER else Role.SUBJECT


def _are_dates(column: "TableColumn", texts: list[str], is_text: bool) -> bool:
    may_be = any(len(text) > 5 and any(map(str.isdecimal, text)) for text in texts)  # for speed
    if column.declared == "levels" or not may_be:
        return False
    given = column.notation.file.date_format
    found = readings_as_dates(texts, given)
    has_year = bool(found.keys() - {TIME_OF_DAY, *WITHOUT_YEAR}) and is_text
    return (given in found or has_year) and np.isfinite(next(iter(found.values()))).mean() > 0.5


def _of_numbers(column: "TableColumn", values: Floats, hint: Hint) -> Profile:
    # The first value settles it for most measurements.
    is_whole = bool(values.size) and not (values[0] % 1 or values.min() < 0 or (values % 1).any())
    if not (is_whole or (values.size and hint in (Hint.DATE, Hint.TIME))):
        return Profile(Role.FEATURE, hint)
    distinct = np.unique(values)
    # A float cannot tell long numbers apart, but their texts can.
    n_distinct = len(column.texts().counts()) if distinct[-1] >= 1e15 else distinct.size
    role, is_sure = _role_of_numbers(values, distinct, n_distinct, hint)
    is_nearly_unique = n_distinct > 0.9 * len(column.cells)
    if column.name == "column 1" and is_nearly_unique and np.median(values) >= 10_000:
        role, is_sure = Role.IDENTIFIER, False  # where a file without a header has its identifier
    counts_rows = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return Profile(role, hint, is_sure, False, is_whole, is_nearly_unique, counts_rows)


def _role_of_numbers(
    values: Floats, distinct: Floats, n_distinct: int, hint: Hint
) -> tuple[Role, bool]:
    """The role of whole numbers, or of those whose name speaks of time, and whether it is sure."""
    steps = np.diff(values)
    is_unique = n_distinct == values.size > _FEWEST_SERIALS
    are_days = _DAY_NUMBERS[0] <= distinct[0] and distinct[-1] <= _DAY_NUMBERS[1]
    if hint in (Hint.DATE, Hint.BIRTH, Hint.TIME):
        if are_days or distinct[0] >= (1e9 if hint is Hint.TIME else 10_000):
            return Role.DATE, hint is not Hint.BIRTH  # which may be an age in days
        if hint is not Hint.BIRTH and n_distinct > FEW_VALUES and (steps >= 0).all():
            return Role.DATE, n_distinct > values.size / 2
    if (role := _role_by_name(hint, n_distinct, values.size, are_codes=True)) is not Role.FEATURE:
        return role, True
    if is_unique and np.mean(steps == 1) > 0.8:
        return Role.IDENTIFIER, True
    if hint is Hint.TRAIT or n_distinct <= FEW_VALUES:
        return Role.FEATURE, True
    are_round = np.mean(values % 10 == 0) > 0.5  # as sums of money are
    if (are_days and not are_round) or (hint is Hint.TIME and n_distinct > _MOST_IN_A_CYCLE):
        return Role.DATE, False
    have_one_length = distinct[0] >= 1000 and np.ptp(np.floor(np.log10(distinct))) == 0
    # Measurements that lie so close together would have ties.
    avoids_ties = np.count_nonzero(np.diff(distinct) == 1) > FEW_VALUES
    is_coded = hint is Hint.SERIAL or (have_one_length and not are_round) or avoids_ties
    is_rising = steps.size > _FEWEST_SERIALS and np.mean(steps > 0) > 0.9
    if is_rising or (is_unique and is_coded):
        return Role.IDENTIFIER, False
    return Role.FEATURE, True
