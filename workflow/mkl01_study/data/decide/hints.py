"""Things in a table that are read as they stand, but that the user should look at."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.columns import MISSING_MARKS, listed
from mkl01.models.preprocessing import Column
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import SUMMARY_WORD
from mkl01_study.data.table.numbers import cell_text, is_number
from mkl01_study.data.table.table import Table
from mkl01_study.errors import option

# What surveys and instruments write for "no value": 99, -999.9, 998, 777, -1.
_MISSING_CODE = re.compile(r"-?(9+(\.9+)?|9+[678]|77+|88+)|-[178]")
_LAST_ROWS = 1000  # a summary row is looked for among these


def missing_code_hints(columns: Sequence[Column], values: Floats) -> list[str]:
    """A sentence for each number in `values`, (n_rows, n_columns), that may mean "no value"."""
    columns_by_code = defaultdict(list)
    cells_by_code: Counter[str] = Counter()
    lowest = np.fmin.reduce(values, axis=0).tolist()
    highest = np.fmax.reduce(values, axis=0).tolist()
    for k, column in enumerate(columns):
        if column.categories is None and (_is_code(lowest[k]) or _is_code(highest[k])):
            for code in _outlying_codes(values[:, k]):
                written = _code_text(code)
                columns_by_code[written].append(column.name)
                cells_by_code[written] += int(np.sum(values[:, k] == code))
    extremes = Counter(lowest + highest)
    return [
        f"The value {code} in {listed(found, 5)} lies far from the others. If it stands for a "
        f"missing value, set {option('missing', code)}."
        for code, found in columns_by_code.items()
        if cells_by_code[code] > _by_chance(float(code), extremes)
    ]


def _by_chance(code: float, extremes: Counter[float]) -> float:
    """How many columns have a number near `code` as their lowest or highest, typically.

    Among thousands of columns, some have any given number there by chance.
    """
    neighbours = [code + step for step in range(-5, 6) if step and (code + step) * code > 0]
    return float(np.median([extremes[number] for number in neighbours]))


def _code_text(number: float) -> str:
    return f"{number:.7g}" if number % 1 else cell_text(number)  # single precision blurs -999.9


def _is_code(number: float) -> bool:
    return _MISSING_CODE.fullmatch(_code_text(float(number))) is not None


def _outlying_codes(values: Floats) -> list[float]:
    """The codes at either end of a column's range that stand apart from its other values."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    start = 0
    while start < distinct.size and distinct[start] < 0 and _is_code(distinct[start]):
        start += 1
    stop = distinct.size
    while stop > start and _is_code(distinct[stop - 1]):
        stop -= 1
    if stop - start < 2:
        return []
    rest = distinct[start:stop]
    spread = np.ptp(rest)
    codes = []
    for position in (*range(start), *range(stop, distinct.size)):
        code = float(distinct[position])
        recurs = counts[position] > 1
        is_far = max(rest[0] - code, code - rest[-1]) > spread
        # The only negative value of a quantity stands apart however near it is.
        is_only_negative = code < 0 <= rest[0] and (code != -1 or rest.size > 10)
        is_nines = not _code_text(code).strip("-.9")
        if (is_far and (recurs or is_nines)) or (is_only_negative and recurs):
            codes.append(code)
    return codes


def unmatched_mark_notes(table: Table, marks: Iterable[str]) -> list[str]:
    """A sentence for each of the user's marks for missing values that no cell holds."""
    return [
        f"No cell holds the mark {mark!r} for missing values; check its spelling."
        for mark in marks
        if not any(column.has_mark(mark) for column in table.columns)
    ]


def words_read_as_missing(column: TableColumn) -> list[str]:
    """The words, such as NA, that counted as missing in this column without the user saying so."""
    if column.declared or column.cells.are_floats:
        return []
    notation = column.notation
    words = [cell_text(cell) for cell in column.cells.coded[0]]
    marks = MISSING_MARKS - {"", "?"} - notation.user_marks
    return [w for w in words if w.casefold() in marks and w not in notation.file.not_missing]


def possible_classes(target: TableColumn) -> list[str]:
    """Those words read as missing that are common among labels of text, or look like the others."""
    words = words_read_as_missing(target)
    counts = target.texts(words).counts() if words else {}
    others = [label for label in counts if label not in words]
    if all(is_number(label) or label.casefold() in ("true", "false") for label in others):
        return []
    return [
        word
        for word in words
        if counts.get(word, 0) >= len(target.cells) / 10
        or all(label.isupper() and len(label) == len(word) for label in others)
    ]


def summary_row_notes(table: Table) -> list[str]:
    """A sentence about rows that seem to sum up the others, as a spreadsheet's last often does."""
    n_rows = len(table.lines)
    rows = np.arange(max(n_rows - _LAST_ROWS, 0), n_rows)
    is_summary = np.zeros(rows.size, bool)
    for column in table.columns[:3]:
        if column.plain_numbers is None:
            texts = column.cells.take(rows).as_written()
            # A word that many rows have is a category.
            rare = [text for text, count in texts.counts().items() if count <= max(1, n_rows / 5)]
            codes = [texts.distinct.index(text) for text in filter(SUMMARY_WORD.fullmatch, rare)]
            is_summary |= np.isin(texts.codes, codes)
    numeric = [c.plain_numbers for c in table.columns[:30] if c.plain_numbers is not None]
    n_sums = sum(
        bool(np.count_nonzero(np.nan_to_num(v)) > 3 and np.isclose(np.nansum(v[:-1]), v[-1]))
        for v in numeric
        if np.isfinite(v[-1]) and v[-1] > 0
    )
    is_summary[-1] |= n_sums >= max(2, len(numeric) / 2)
    if not is_summary.any():
        return []
    lines = ", ".join(map(str, table.lines[rows[is_summary]][:10]))
    if is_summary.sum() == 1:
        return [f"Line {lines} looks like a total, but counts as a row. If it is one, remove it."]
    return [f"Lines {lines} look like totals, but count as rows. If they are, remove them."]
