"""A column's cells as its file has them, before anything is decided about them.

Text stays text, so that an identifier keeps its spelling. Work in Python is done once for each
distinct value, and the rest in Arrow, which keeps files of millions of rows quick and small.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.models.written_numbers import Cell
from mkl01_study.data.table.numbers import LARGEST_EXACT, as_cell, cell_text

_TRIAL_CELLS = 200  # Arrow is slow to fail, so a long column's start is tried first


@dataclass(frozen=True)
class Texts:
    """A column of texts, as the distinct ones and each row's position among them. "" is missing."""

    distinct: list[str]
    codes: Array

    @classmethod
    def of(cls, texts: Iterable[str], codes: Ints | None = None) -> "Texts":
        """The column `texts`, or `texts[codes]`. The texts need not differ."""
        positions: dict[str, int] = {}
        found = np.array([positions.setdefault(text, len(positions)) for text in texts], np.int32)
        return cls(list(positions), found if codes is None else found[codes])

    def map(self, change: Callable[[str], str]) -> "Texts":
        """The column with each text changed."""
        return Texts.of(map(change, self.distinct), self.codes)

    def counts(self) -> dict[str, int]:
        """How often each text occurs, without the missing ones."""
        counts = np.bincount(self.codes, minlength=len(self.distinct)).tolist()
        return {text: count for text, count in zip(self.distinct, counts, strict=True) if text}

    def tolist(self) -> list[str]:
        """Each row's text."""
        return np.array(self.distinct, object)[self.codes].tolist()


class Cells:
    """The cells of one column.

    `stored` is a float array with NaN for empty cells, an object array of `Cell`s, or a chunked
    Arrow array of trimmed strings with nulls.
    """

    def __init__(self, stored: Any) -> None:
        self.stored = stored
        self._numbers: dict[str, Floats | None] = {}

    @classmethod
    def of(cls, values: Any) -> "Cells":
        """The cells of a NumPy array or a list of any values."""
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            numbers = values.astype(float, copy=False)
            if values.dtype.kind == "f" or (np.abs(numbers) < LARGEST_EXACT).all():
                return cls(numbers)
        cells = [as_cell(value) for value in values]
        has_text = any(isinstance(cell, str) for cell in cells)
        return cls(np.array(cells, object if has_text else float))

    def __len__(self) -> int:
        return len(self.stored)

    @property
    def are_floats(self) -> bool:
        """Whether the file holds the cells as numbers, and not as text."""
        return isinstance(self.stored, np.ndarray) and self.stored.dtype.kind == "f"

    def take(self, rows: Ints) -> "Cells":
        """The cells of these rows. The row −1 gives an empty cell."""
        is_absent = rows < 0
        if not is_absent.any():
            return Cells(self.stored.take(rows))
        if isinstance(self.stored, np.ndarray):
            taken = self.stored.take(rows)
            taken[is_absent] = np.nan if self.are_floats else None
            return Cells(taken)
        import pyarrow as pa

        return Cells(self.stored.take(pa.array(rows, mask=is_absent)))

    def first(self, count: int) -> list[Cell]:
        """The first cells."""
        start = self.stored[:count]
        if isinstance(start, np.ndarray):
            return [as_cell(cell) for cell in start.tolist()]
        return start.to_pylist()

    @cached_property
    def coded(self) -> tuple[list[Cell], Ints]:
        """The distinct cells, and each row's position among them."""
        if self.are_floats:
            numbers, codes = np.unique(self.stored, return_inverse=True)
            return [None if np.isnan(number) else number for number in numbers.tolist()], codes
        if isinstance(self.stored, np.ndarray):
            positions: dict[Cell, int] = {}
            found = [positions.setdefault(cell, len(positions)) for cell in self.stored]
            return list(positions), np.array(found, np.int32)
        encoded = self.stored.combine_chunks().dictionary_encode(null_encoding="encode")
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def as_written(self) -> Texts:
        """The cells as text. Only an empty cell is missing."""
        distinct, codes = self.coded
        return Texts.of(map(cell_text, distinct), codes)

    def plain_numbers(self, decimal: str, gaps: Collection[str]) -> Floats | None:
        """The values, if each cell is a number as a program writes it, is empty, or is a gap.

        `decimal` is the decimal mark, or "" to accept whole numbers alone. `gaps` are in lower
        case, and must be the same in every call.
        """
        if self.are_floats:
            return self.stored
        if decimal not in self._numbers:
            if isinstance(self.stored, np.ndarray):
                texts = self.as_written()
                values = _parse_floats(_arrow_texts(texts.distinct), decimal, gaps)
                self._numbers[decimal] = None if values is None else values[texts.codes]
            else:
                self._numbers[decimal] = _parse_floats(self.stored, decimal, gaps)
        return self._numbers[decimal]


def _parse_floats(texts: Any, decimal: str, gaps: Collection[str]) -> Floats | None:
    import pyarrow as pa
    import pyarrow.compute as pc

    if (
        len(texts) > 50 * _TRIAL_CELLS
        and _parse_floats(texts[:_TRIAL_CELLS], decimal, gaps) is None
    ):
        return None
    if decimal != "." and pc.any(pc.match_substring(texts, ".")).as_py():
        return None
    if decimal == ",":
        texts = pc.replace_substring(texts, ",", ".")
    try:
        numbers = texts.cast(pa.float64())
    except pa.ArrowInvalid:
        is_gap = pc.is_in(pc.utf8_lower(texts), pa.array(list(gaps), pa.string()))
        try:
            numbers = pc.if_else(is_gap, None, texts).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
    return numbers.to_numpy(zero_copy_only=False)


def trimmed(texts: Any) -> Any:
    """Arrow texts without white space at their ends, and null where that leaves nothing."""
    import pyarrow.compute as pc

    texts = pc.utf8_trim_whitespace(texts)
    is_empty = pc.equal(texts, "")
    return pc.if_else(is_empty, None, texts) if pc.any(is_empty).as_py() else texts


def _arrow_texts(texts: Sequence[Any]) -> Any:
    import pyarrow as pa

    return trimmed(pa.array(texts, pa.string()))


def text_columns(blocks: Iterable[Sequence[Any]], width: int) -> list[Cells]:
    """The columns of a table whose text cells come in blocks, row after row."""
    return _arrow_columns(map(_arrow_texts, blocks), width)


def _arrow_columns(blocks: Iterable[Any], width: int) -> list[Cells]:
    import pyarrow as pa

    chunks: list[list[Any]] = [[] for _ in range(width)]
    for block in blocks:
        n_rows = len(block) // width
        by_column = block.take(np.arange(len(block), dtype=np.int32).reshape(-1, width).T.ravel())
        for position, column in enumerate(chunks):
            column.append(by_column.slice(position * n_rows, n_rows))
    return [Cells(pa.chunked_array(column, pa.string())) for column in chunks]


def transposed_cells(columns: Sequence[Cells]) -> list[Cells]:
    """The rows of these columns, as columns."""
    if all(cells.are_floats for cells in columns):
        return [Cells(row) for row in np.column_stack([cells.stored for cells in columns])]
    if any(isinstance(cells.stored, np.ndarray) for cells in columns):
        rows = zip(*(cells.first(len(cells)) for cells in columns), strict=True)
        return [Cells.of(row) for row in rows]
    import pyarrow as pa

    block = pa.concat_arrays([chunk for cells in columns for chunk in cells.stored.chunks])
    return _arrow_columns([block], len(columns[0]))
