"""CSV, TSV and their relatives."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mkl01_study.data.readers.bulk import RawRow, load_gapless, plain_columns, read_columns
from mkl01_study.data.readers.header import Row
from mkl01_study.data.readers.layout import table_from_rows
from mkl01_study.data.readers.numbers import is_number
from mkl01_study.data.readers.table import ReadOptions, Table
from mkl01_study.errors import StudyError

# The comma comes last: decimal commas can split every line of a semicolon file evenly too.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE = 1_000_000  # characters; a longer file is read in bulk
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def parse_delimited(text: str, options: ReadOptions) -> Table:
    """Read delimited text, finding the separator unless it is given or declared."""
    delimiter = _NAMES.get(options.delimiter or "", options.delimiter)
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=\n)', text, re.IGNORECASE):  # Excel's convention
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    comments = re.match(r"(?:(?:# .*|#)\n)+", text)
    if delimiter is None:
        start = _first_lines(text, comments.end() if comments else 0)
        evenness = {candidate: _evenness(start, candidate) for candidate in _DELIMITERS}
        delimiter = max(evenness, key=evenness.__getitem__)
        if evenness[delimiter] < 0.5 < _evenness(start, " "):
            delimiter = " "
        elif evenness[delimiter] == 0:
            delimiter = ","
    if len(delimiter) != 1:
        raise StudyError(
            f"The delimiter must be one character, 'tab' or 'space', not {delimiter!r}."
        )
    if comments and not any(name.startswith("# ") for name in options.expected):
        text = _uncommented(text, comments[0].splitlines(), delimiter)
    large = len(text) > _SAMPLE and delimiter != ";" and options.decimal != ","
    table = _read_in_bulk(text, delimiter, options) if large else None
    table = table or table_from_rows(list(_rows(text, delimiter)), options)
    table.decimal_comma_likely = delimiter == ";"
    return table


def _first_lines(text: str, start: int = 0) -> str:
    """A sample of whole lines, at least twelve."""
    end = start
    for _ in range(12):
        end = text.find("\n", end) + 1 or len(text)
    return text[start : max(end, text.find("\n", start + _SAMPLE // 4) + 1 or len(text))]


def _uncommented(text: str, comments: list[str], delimiter: str) -> str:
    """NumPy writes its header as a comment. Other comments become titles of one cell."""
    rest = text[sum(len(line) + 1 for line in comments) :]
    rows = [
        cells for _, cells in islice(_rows(f"{comments[-1][2:]}\n{rest[:_SAMPLE]}", delimiter), 2)
    ]
    is_header = len(rows) == 2 and len(rows[0]) == len(rows[1]) and any(map(is_number, rows[1]))
    return "#\n" * (len(comments) - 1) + (comments[-1][2:] if is_header else "#") + "\n" + rest


def _read_in_bulk(text: str, delimiter: str, options: ReadOptions) -> Table | None:
    """Take the layout from the first lines. None if the file is not plain enough for that."""
    start = _first_lines(text)
    if re.search(r'"-?\d[\d.]*,\d' if delimiter == "," else r"\d,\d", start):
        return None
    try:
        rows = list(_rows(start, delimiter))
        table = table_from_rows(rows, options)
    except StudyError:
        return None
    sample = [cells for line, cells in rows if line >= table.lines[0] and any(cells)][:50]
    if any(len(cells) != len(table.names) for cells in sample):
        return None
    options.require_size(text.count("\n", len(start)) // 2, len(table.names))
    first, numeric = table.lines[0], plain_columns(sample)
    numeric &= np.array([name not in options.categorical for name in table.names])
    lines = {k: line for k, line in enumerate(text.split("\n"), 1) if k >= first and line}
    found = load_gapless(lines, delimiter, numeric)
    del lines
    found = found or read_columns(
        lambda: (r for r in _raw_rows(text, delimiter) if r[0] >= first), numeric
    )
    if found is None:
        return None
    table.lines, table.cells = found
    options.require_size(len(table.lines), len(table.names))
    return table


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    for line, cells in _raw_rows(text, delimiter):
        yield line, [cell.strip() or None for cell in cells]


def _lines(text: str) -> Iterator[str]:
    """Unlike a StringIO, this makes no copy at four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _raw_rows(text: str, delimiter: str) -> Iterator[RawRow]:
    lines = (
        (line.strip(" \n") + "\n" for line in _lines(text)) if delimiter == " " else _lines(text)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line + 1 and any(
                cell.count(delimiter) > len(cells) and "\n" in cell for cell in cells
            ):
                raise csv.Error("a quote that opens here swallows the rows below")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise StudyError(f"Line {line} cannot be split into cells: {error}.") from None


def _evenness(text: str, delimiter: str) -> float:
    """The share of lines that split into the commonest number of cells, if that is above one."""
    rows = []
    try:
        for _, cells in islice(_rows(text, delimiter), 300):
            if any(cells):
                rows.append(cells)
    except StudyError:
        pass  # judge by the lines before the bad one, which is reported when the file is read
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths or (delimiter == " " and not any(map(is_number, rows[-1]))):
        return 0.0
    # Rounded, so that a title or a stray line does not outweigh the order of preference.
    return min(widths.most_common(1)[0][1] / len(rows), 0.8)
