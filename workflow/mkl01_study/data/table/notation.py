"""How one file writes its numbers and its missing values."""

from collections.abc import Collection, Sequence
from functools import cached_property

from mkl01.models.columns import MISSING_MARKS
from mkl01.models.preprocessing import category_key
from mkl01.models.written_numbers import decimal_mark_of, readings, shown_mark
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.numbers import are_lists, is_number, likely_value

_SAMPLE_ROWS = 2000


class Notation:
    """A file's decimal mark and its marks for missing values. All its columns share one.

    Parameters
    ----------
    columns : the file's cells, as evidence for the decimal mark.
    comma_likely : whether the separator suggests a country that writes 1.234 for 1234.
    """

    def __init__(
        self, file: FileSettings, columns: Sequence[Cells] = (), comma_likely: bool = False
    ) -> None:
        self.file = file
        self.user_marks = frozenset(map(category_key, file.missing))
        self.gaps = self.user_marks | MISSING_MARKS
        self.missing_numbers = [likely_value(mark) for mark in file.missing if is_number(mark)]
        self._columns = columns
        self._comma_likely = comma_likely

    @cached_property
    def uses_points(self) -> bool:
        """Whether some cell is a number only with a decimal point."""
        return any(decimal_mark_of(text) == "." for c in self._columns for text in _sample(c))

    @cached_property
    def uses_commas(self) -> bool:
        """Whether some cell is a number only with a decimal comma."""
        for cells in self._columns:
            if cells.plain_numbers(".", self.gaps) is None:
                texts = [text for text in _sample(cells) if text.lower() not in self.gaps]
                commas = (text for text in texts if "," in text or "." in text)
                if "," in map(decimal_mark_of, commas) and not are_lists(texts):
                    return True
        return False

    @cached_property
    def evident_mark(self) -> str | None:
        """The file's decimal mark, if the user or the cells settle it."""
        if self.file.decimal:
            return self.file.decimal
        if self.uses_commas:
            return None if self.uses_points else ","
        return "." if self.uses_points else None

    @cached_property
    def plain_mark(self) -> str:
        """The mark by which a column may be read without a look at each cell; "" if none."""
        if self.file.decimal or self.uses_commas or self._comma_likely:
            return self.evident_mark or ""
        return "."

    def mark_of(self, texts: Collection[str]) -> str | None:
        """A column's decimal mark, by the option, its own texts or the file; None if unclear."""
        if mark := self.file.decimal or shown_mark(texts):
            return mark
        unclear = [text for text in texts if readings(text).point != readings(text).comma]
        if not unclear:
            return "."
        if self.evident_mark:
            return self.evident_mark
        if self.plain_mark == "." and not any("," in text for text in unclear):
            return "."
        return None


def _sample(cells: Cells) -> list[str]:
    if cells.are_floats:
        return []
    return [cell for cell in dict.fromkeys(cells.first(_SAMPLE_ROWS)) if isinstance(cell, str)]
