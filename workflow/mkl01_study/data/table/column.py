"""One column of a table, and reading its cells as numbers or as text."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.models.columns import MISSING_MARKS, is_marked
from mkl01.models.preprocessing import category_key
from mkl01.models.written_numbers import Cell, CellError, read_numbers, shared_unit, without_unit
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells, Texts
from mkl01_study.data.table.notation import Notation
from mkl01_study.data.table.numbers import are_lists, cell_text, is_number, likely_value
from mkl01_study.data.table.profile import Profile, profile_of
from mkl01_study.errors import StudyError, option

JUDGED_VALUES = 50_000  # a column's kind is judged by at most this many distinct values

_CODE = re.compile(r"[^\W\d].*\d.*")  # such as "ZK 68015"


@dataclass(eq=False)
class TableColumn:
    """A named column of cells, with what its file says about it.

    Attributes
    ----------
    declared : its type, where the format states one. Such text has no built-in missing marks.
    unusable : why the file itself shows it to be no feature.
    view : the view that it belongs to.
    name_in_file : its name before a view's prefix or a twin's suffix was added.
    value_labels : the label of each code, as Stata and SPSS keep them.
    has_text_levels : whether the format states that its levels are text, though they may be digits.
    stored_unit : the unit that the reader converted its values to.
    lines : each cell's line in its file, where that is not the table's line for the row.
    absent : which cells are empty because its file lacks their sample, or lacks the column.
    """

    name: str
    cells: Cells
    declared: Literal["number", "text", "levels"] | None = None
    unusable: str | None = None
    view: str | None = None
    name_in_file: str | None = None
    value_labels: dict[str, str] = field(default_factory=dict)
    has_text_levels: bool = False
    stored_unit: str | None = None
    lines: Ints | None = None
    notation: Notation = field(default=Notation(FileSettings()), repr=False)
    absent: Mask | None = None

    @cached_property
    def profile(self) -> Profile:
        """What its name and its values show it to be."""
        return profile_of(self)

    def take(self, rows: Ints) -> "TableColumn":
        """The column on these rows. The row −1 stands for a sample that it lacks."""
        lines = None if self.lines is None else self.lines[rows]
        is_absent = rows < 0
        if self.absent is not None:
            is_absent |= self.absent[rows]
        absent = is_absent if is_absent.any() else None
        return replace(self, cells=self.cells.take(rows), lines=lines, absent=absent)

    def completed_by(self, other: "TableColumn") -> "TableColumn":
        """The column with the cells of `other` where its own are absent."""
        if self.absent is None:
            return self
        own, others = (np.array(c.cells.first(len(c.cells)), object) for c in (self, other))
        absent = None if other.absent is None else self.absent & other.absent
        return replace(self, cells=Cells.of(np.where(self.absent, others, own)), absent=absent)

    def texts(self, categories: Collection[str] = (), labelled: bool = True) -> Texts:
        """The cells as text, "" where missing. The `categories` are never missing.

        With `labelled`, a column of declared levels gives its labels in place of their codes.
        """
        distinct, codes = self.cells.coded
        notation = self.notation
        real = {*categories, *notation.file.not_missing}
        labels = self.value_labels if labelled and self.declared == "levels" else {}

        def text_of(cell: Cell) -> str:
            text = " ".join(labels.get(cell_text(cell), cell_text(cell)).split())
            is_missing = not self.declared and text.casefold() in MISSING_MARKS
            if notation.user_marks:
                is_missing |= category_key(text) in notation.user_marks
            return "" if is_missing and text not in real else text

        if self.cells.are_floats and notation.missing_numbers:
            marked = is_marked(np.array(distinct, float), notation.missing_numbers)
            distinct = [None if gap else cell for cell, gap in zip(distinct, marked, strict=True)]
        return Texts.of(map(text_of, distinct), codes)

    def has_mark(self, mark: str) -> bool:
        """Whether some cell holds this mark for missing values."""
        key = category_key(mark)
        if key in map(category_key, self.value_labels.values()):
            return True
        numbers = self.cells.plain_numbers(self.notation.plain_mark, self.notation.gaps)
        if numbers is not None and is_number(mark):
            return bool(is_marked(numbers, [likely_value(mark)]).any())
        if numbers is not None and not np.isnan(numbers).any():
            return False
        return key in map(category_key, self.cells.as_written().distinct)

    @cached_property
    def plain_numbers(self) -> Floats | None:
        """The values, NaN where missing, if no cell needs interpreting. This is the usual case."""
        numbers = self.cells.plain_numbers(self.notation.plain_mark, self.notation.gaps)
        return None if numbers is None else self._without_marks(numbers)

    def is_empty(self) -> bool:
        """Whether every value is missing."""
        numbers = self.plain_numbers
        if numbers is not None and not (np.isnan(numbers[0]) and np.isnan(numbers).all()):
            return False
        if len(self.cells.coded[0]) > JUDGED_VALUES:
            return False
        return not any(self.texts().distinct)

    def holds_lists(self) -> bool:
        """Whether cells such as "1,2" list ticked boxes, and are no numbers with decimal commas."""
        if self.notation.file.decimal == "," or self.cells.are_floats:
            return False
        if self.plain_numbers is not None and self.notation.plain_mark != ",":
            return False
        if len(self.cells.coded[0]) > JUDGED_VALUES:
            return False
        texts = [cell_text(cell) for cell in self._present_cells if cell is not None]
        if not any("," in text for text in texts):
            return False
        return are_lists(texts, any_order=self.notation.uses_points)

    def looks_numeric(self) -> bool:
        """Whether so much of the column is numbers that any words in it must be mistakes."""
        if self.plain_numbers is not None:
            return True
        counts = np.bincount(self.cells.coded[1])
        present: Counter[Cell] = Counter()
        for cell, count in zip(self._present_cells[:JUDGED_VALUES], counts, strict=False):
            if cell is not None:
                present[self._without_unit(cell)] += int(count)
        numbers = {cell for cell in present if is_number(cell)}
        codes = [cell for cell in present.keys() - numbers if _CODE.fullmatch(cell_text(cell))]
        if len(codes) >= max(5, len(present) / 10):
            return False
        return len(numbers) > 10 or sum(present[cell] for cell in numbers) >= present.total() / 2

    @cached_property
    def unit(self) -> str | None:
        """The unit that most cells share, as in "12 kg" or "5 %"."""
        if self.plain_numbers is not None:
            return self.stored_unit
        texts = [cell for cell in self._present_cells[:JUDGED_VALUES] if isinstance(cell, str)]
        return shared_unit(texts)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the column's numbers are read with; None if that is unclear."""
        cells = map(self._without_unit, self._present_cells)
        return self.notation.mark_of([cell for cell in cells if isinstance(cell, str)])

    def numbers(self, lines: Ints, advice: str = "") -> Floats:
        """The values, NaN where missing. `advice` is added to the message about a stray word."""
        if self.lines is not None:
            lines = self.lines
        numbers = self.plain_numbers
        if numbers is None:
            numbers = self._without_marks(self._interpreted(lines, advice))
        if np.isinf(numbers).any():
            row = np.isinf(numbers).argmax()
            mark = "Inf" if numbers[row] > 0 else "-Inf"
            raise StudyError(
                f"Line {lines[row]}: the column {self.name!r} holds infinity. Correct the cell, or "
                f"read it as missing with {option('missing', mark)}."
            )
        return numbers

    def _interpreted(self, lines: Ints, advice: str) -> Floats:
        """Read numbers as people write them, with separators, signs and units."""
        codes = self.cells.coded[1]
        try:
            return read_numbers(self._present_cells, self.name, self.unit, self.decimal_mark)[codes]
        except CellError as error:
            raise refusal(error, lines[np.argmax(codes == error.position)], advice) from None

    @cached_property
    def _present_cells(self) -> list[Cell]:
        """The distinct cells, with None for those that a numeric column counts as missing."""
        gaps = self.notation.gaps
        key = category_key if self.notation.user_marks else str.casefold
        return [None if key(cell_text(cell)) in gaps else cell for cell in self.cells.coded[0]]

    def _without_unit(self, cell: Cell) -> Cell:
        return without_unit(cell, self.unit) if isinstance(cell, str) else cell

    def _without_marks(self, numbers: Floats) -> Floats:
        marks = self.notation.missing_numbers
        return np.where(is_marked(numbers, marks), np.nan, numbers) if marks else numbers


def refusal(error: CellError, line: int, advice: str = "") -> StudyError:
    """What the library says of a cell, with its line and the option that helps."""
    cures = {
        "missing": f" Correct it, or mark it as missing with {option('missing', 'WORD')}{advice}.",
        "decimal": f" Correct it, or give the decimal mark with {option('decimal', 'MARK')}.",
        None: "",
    }
    return StudyError(f"Line {line}: {error}{cures[error.cure]}")
