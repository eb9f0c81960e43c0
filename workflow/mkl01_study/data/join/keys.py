"""The values by which a file's rows may be matched to another's."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from mkl01.models.preprocessing import category_key
from mkl01_study.data.join.parts import Part
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import LARGEST_EXACT, cell_text, is_number, likely_value
from mkl01_study.data.table.vocabulary import Hint


@dataclass(frozen=True)
class Key:
    """One column of a file, or several together, and each row's value in them."""

    part: Part
    columns: tuple[TableColumn, ...]
    values: list[str]

    @classmethod
    def of(cls, part: Part, *columns: TableColumn) -> "Key":
        """The key of these columns, exactly as they are written."""
        texts = [column.cells.as_written().tolist() for column in columns]
        values = texts[0] if len(texts) == 1 else list(map(" / ".join, zip(*texts, strict=True)))
        return cls(part, columns, values)

    @property
    def name(self) -> str:
        """What messages call it."""
        return " and ".join(repr(column.name) for column in self.columns)

    @cached_property
    def distinct(self) -> set[str]:
        """Its values, without the empty one."""
        return set(self.values) - {""}

    @cached_property
    def is_unique(self) -> bool:
        """Whether no value recurs."""
        return len(self.distinct) == len(self.values) - self.values.count("")

    @property
    def is_evident(self) -> bool:
        """Whether more than its values shows it to be a key."""
        return self.columns[0] in self.part.evident_keys

    @property
    def is_row_number(self) -> bool:
        """Whether it only numbers the rows in their order."""
        return len(self.columns) == 1 and self.columns[0].profile.counts_rows

    @cached_property
    def is_numbering(self) -> bool:
        """Whether its values are whole numbers that fill most of their range, as 1 to n do."""
        if not self.distinct or not all(value.isdecimal() for value in self.distinct):
            return False
        numbers = list(map(int, self.distinct))
        return max(numbers) - min(numbers) < 2 * len(numbers)

    @property
    def is_identifier(self) -> bool:
        """Whether it is its file's identifier, or else the first column and named like one."""
        part, column = self.part, self.columns[0]
        if part.identifier:
            return column is part.identifier
        is_likely = part.is_labels or column.profile.hint in (Hint.SERIAL, Hint.COUNTER)
        return is_likely and column is part.table.columns[0]

    @property
    def is_chosen(self) -> bool:
        """Whether the user named it, now or in training."""
        return self.columns[0] is self.part.asked or self.columns[0].name in self.part.known_keys

    @property
    def has_twin(self) -> bool:
        """Whether another column of its file holds the same values in another order."""
        others = (Key.of(self.part, column) for column in self.part.possible_keys)
        return any(key.distinct == self.distinct and key.values != self.values for key in others)

    @cached_property
    def respelt(self) -> "Key":
        """The key without what programs change: case, punctuation, leading zeros and R's X."""
        loose = {value: _loose(value) for value in self.distinct} | {"": ""}
        return replace(self, values=[loose[value] for value in self.values])


def _loose(value: str) -> str:
    if not value.isdecimal() and is_number(value):  # such as 1,728,515 or 1.728515E+06
        number = likely_value(value)
        if number.is_integer() and abs(number) < LARGEST_EXACT:
            value = cell_text(number)
    value = category_key(value).removesuffix(" 00:00:00")  # a date that was stored as a time
    return re.sub(r"^x?0*(?=\d)", "", re.sub(r"[\W_]", ".", value))
