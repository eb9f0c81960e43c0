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
    is_numbering : whether its numbers fill most of their range, or are long and of one length.
    counts_rows : whether it only numbers the rows in their order, from 0 or from 1.
    """

    role: Role
    hint: Hint
    is_sure: bool = True
    is_text: bool = False
    is_whole: bool = False
    is_nearly_unique: bool = False
    is_numbering: bool = False
    counts_rows: bool = False

    def is_surely(self, *roles: Role) -> bool:
        """Whether it has one of these roles beyond doubt."""
        return self.is_sure and self.role in roles


def profile_of(column: "TableColumn") -> Profile:
    """Judge a column by itself."""
    hint = hint_of(column.name_in_file or column.name)
    numbers = column.plain_numbers
    if numbers is not None and (column.declared or "number") == "number":
        return _of_numbers(column, numbers[np.isfinite(numbers)], hint)
    # Most values of a long column of text may differ, so its spellings are not looked into.
    distinct, codes = column.cells.coded
    sizes = np.bincount(codes)[[cell is not None for cell in distinct]]
    texts = [cell_text(cell) for cell in distinct[:_JUDGED_CELLS] if cell is not None]
    is_text = not column.looks_numeric()
    are_codes = all(any(map(str.isdecimal, text)) for text in texts)
    is_sure = True
    if column.unusable == DATES or (column.declared != "levels" and _are_dates(column, texts)):
        role = Role.DATE
    elif _names_something(hint, sizes.size, are_codes) and not column.unit:
        role = Role.SUBJECT if sizes.max() > 1 else Role.IDENTIFIER
    elif hint is Hint.WEIGHT and not (is_text or column.unit):
        role = Role.WEIGHT
    elif (is_text or column.declared in ("text", "levels")) and sizes.size > 15:
        is_sure = sizes.size > sizes.sum() / 2  # no model can learn from such categories
        role = Role.TEXT if is_sure or sizes.size > MAX_CATEGORIES else Role.FEATURE
    else:
        role = Role.FEATURE
    is_whole = all(map(str.isdecimal, texts))
    is_nearly_unique = sizes.size > 0.9 * len(codes)
    return Profile(role, hint, is_sure or role is Role.FEATURE, is_text, is_whole, is_nearly_unique)


def _names_something(hint: Hint, n_distinct: int, are_codes: bool) -> bool:
    if hint is Hint.SUBJECT and are_codes:
        return n_distinct >= _FEWEST_SUBJECTS
    return hint.names_rows and n_distinct > FEW_VALUES


def _are_dates(column: "TableColumn", texts: list[str]) -> bool:
    if not any(len(text) > 5 and any(map(str.isdecimal, text)) for text in texts):
        return False
    given = column.notation.file.date_format
    found = readings_as_dates(texts, given)
    if given not in found and (
        column.looks_numeric() or set(found) <= {TIME_OF_DAY, *WITHOUT_YEAR}
    ):
        return False
    return bool(np.isfinite(next(iter(found.values()))).mean() > 0.5)


def _of_numbers(column: "TableColumn", values: Floats, hint: Hint) -> Profile:
    if not values.size:
        return Profile(Role.FEATURE, hint)
    if hint is Hint.WEIGHT:
        return Profile(Role.WEIGHT, hint)
    # The first value settles it for most measurements.
    is_whole = not (values[0] % 1 or values.min() < 0 or (values % 1).any())
    if not is_whole and hint not in (Hint.DATE, Hint.TIME):
        return Profile(Role.FEATURE, hint)
    distinct = np.unique(values)
    # A float cannot tell long numbers apart, but their texts can.
    n_distinct = len(column.texts().counts()) if distinct[-1] >= 1e15 else distinct.size
    is_nearly_unique = n_distinct > 0.9 * len(column.cells)
    counts_rows = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    n_digits = {len(f"{end:.0f}") for end in distinct[[0, -1]]}
    have_one_length = len(n_digits) == 1 and distinct[0] >= 1000
    is_numbering = have_one_length or bool(np.ptp(distinct) < 2 * n_distinct)
    role, is_sure = _role_of_numbers(values, distinct, n_distinct, hint, have_one_length)
    return Profile(
        role, hint, is_sure, False, is_whole, is_nearly_unique, is_numbering, counts_rows
    )


def _role_of_numbers(
    values: Floats, distinct: Floats, n_distinct: int, hint: Hint, have_one_length: bool
) -> tuple[Role, bool]:
    """The role of whole numbers, or of those whose name speaks of time, and whether it is sure."""
    steps = np.diff(values)
    is_unique = n_distinct == values.size > 15
    are_days = _DAY_NUMBERS[0] <= distinct[0] and distinct[-1] <= _DAY_NUMBERS[1]
    if hint in (Hint.DATE, Hint.BIRTH) and distinct[0] >= 10_000:
        return Role.DATE, True
    if hint in (Hint.DATE, Hint.TIME):
        if are_days or (n_distinct > FEW_VALUES and (steps >= 0).all()):
            return Role.DATE, are_days or n_distinct > values.size / 2
        if (values % 1).any():
            return Role.FEATURE, True
    if _names_something(hint, n_distinct, are_codes=True):
        return (Role.SUBJECT if n_distinct < values.size else Role.IDENTIFIER), True
    if is_unique and np.mean(steps == 1) > 0.8:
        return Role.IDENTIFIER, True
    if hint is Hint.TRAIT or n_distinct <= FEW_VALUES or np.mean(values % 10 == 0) > 0.5:
        return Role.FEATURE, True
    if are_days:
        return Role.DATE, False
    # Measurements that lie so close together would have ties.
    avoids_ties = np.count_nonzero(np.diff(distinct) == 1) > FEW_VALUES
    is_rising = steps.size > 15 and np.mean(steps > 0) > 0.9
    if is_rising or (is_unique and (hint is Hint.SERIAL or have_one_length or avoids_ties)):
        return Role.IDENTIFIER, False
    return Role.FEATURE, True
