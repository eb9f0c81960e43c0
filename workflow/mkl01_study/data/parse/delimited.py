"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from mkl01.models.columns import MISSING_MARKS
from mkl01_study.data.parse.grid import Grid
from mkl01_study.data.parse.regular import split_regular
from mkl01_study.data.parse.rows import COMMENT_MARKS
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import text_columns
from mkl01_study.data.table.numbers import is_number
from mkl01_study.data.table.table import Expected, Table
from mkl01_study.errors import StudyError

# The comma comes last: decimal commas can split every line of a semicolon file evenly too.
_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LEADING_COMMENTS = re.compile(rf"(?:(?:(?:{'|'.join(COMMENT_MARKS)}).*)?\n){{0,5000}}")
_PIECE_CHARACTERS = 250_000
_LARGE_CHARACTERS = 500_000
_LONGEST_CELL = 2**31 - 1  # the most that the csv module takes on every system
_END = "\uffff"  # no character of any text, so it can mark the end
_STRAY_QUOTE = "a quote that opens here swallows the rows below"


def parse_delimited(text: str, file: FileSettings, expected: Expected) -> Table:
    """Read delimited text, finding the separator unless it is given or declared."""
    delimiter = _DELIMITER_NAMES.get(file.delimiter or "", file.delimiter)
    if declared := re.match(r'(?i)"?sep=(.)"?[,;]*(?=\n)', text):  # Excel's convention
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    text = _with_harmless_comments(text)
    if delimiter is None:
        delimiter = _find_delimiter(text)
    if len(delimiter) != 1:
        raise StudyError(
            f"The delimiter must be one character, 'tab' or 'space', not {delimiter!r}."
        )
    warnings: list[str] = []
    grid = Grid(_rows(text, delimiter, warnings), file, expected)
    table = _read_regular(text, delimiter, grid) or grid.read(text_columns)
    table.layout.delimiter = delimiter
    table.warnings += warnings[:1]
    return table


def _read_regular(text: str, delimiter: str, grid: Grid) -> Table | None:
    """The table by a quicker way, if the text is large and has nothing but full rows."""
    if len(text) < _LARGE_CHARACTERS:
        return None
    start = 0
    for _ in range(grid.first_line - 1):
        start = _line_end(text, start)
    width = len(grid.names)
    # A wide table gets long pieces, as each piece of each column has a cost.
    size = max(4 * _LARGE_CHARACTERS, 2000 * width)
    if text.endswith("\n\n"):
        text = text.rstrip("\n")
    columns = split_regular(_pieces(text, size, start), delimiter, width)
    if columns is None:
        return None
    return grid.table(columns, grid.first_line + np.arange(len(columns[0])))


def _with_harmless_comments(text: str) -> str:
    """A lone quote in a leading comment would swallow the lines below it."""
    comments = _LEADING_COMMENTS.match(text)
    lines = comments[0].split("\n") if comments else []
    mended = [line.replace('"', "'") if line.count('"') % 2 else line for line in lines]
    if comments is None or mended == lines:
        return text
    return "\n".join(mended) + text[comments.end() :]


def _find_delimiter(text: str) -> str:
    """The separator that splits the first lines below any comments most evenly."""
    comments = _LEADING_COMMENTS.match(text)
    start = comments.end() if comments and comments.end() < len(text) else 0
    end = start
    for _ in range(12):  # at least this many lines, however long they are
        end = _line_end(text, end)
    sample = text[start : max(end, _line_end(text, start + _PIECE_CHARACTERS))]
    evenness = {candidate: _evenness(sample, candidate) for candidate in _DELIMITERS}
    best = max(evenness, key=evenness.__getitem__)
    if evenness[best] < 0.5 < _evenness(sample, " "):
        return " "
    return best if evenness[best] > 0 else ","


def _evenness(text: str, delimiter: str) -> float:
    """The share of lines that split into the commonest number of cells, if that is above one."""
    rows = []
    with suppress(StudyError):  # judge by the lines before a bad one, which is reported later
        for _, cells in islice(_rows(text, delimiter, []), 300):
            if any(map(str.strip, cells)):
                rows.append(cells)
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths or (delimiter == " " and not any(map(is_number, rows[-1]))):
        return 0.0
    # Capped, so that a title or a stray line does not outweigh the order of preference.
    return min(widths.most_common(1)[0][1] / len(rows), 0.8)


def _line_end(text: str, position: int) -> int:
    """Where the line at this position ends, after its line break."""
    return text.find("\n", position) + 1 or len(text)


def _pieces(text: str, size: int, start: int = 0) -> Iterator[str]:
    """The text from `start` on, in pieces of whole lines."""
    while start < len(text):
        end = _line_end(text, start + size)
        yield text[start:end]
        start = end


def _rows(text: str, delimiter: str, warnings: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line number, and its cells. Doubtful rows add to `warnings`."""
    pieces = _pieces(text, _PIECE_CHARACTERS)  # one StringIO would take four bytes a character
    lines: Iterator[str] = chain.from_iterable(io.StringIO(piece, newline="\n") for piece in pieces)
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    csv.field_size_limit(_LONGEST_CELL)
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    width_above = 0
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error(_STRAY_QUOTE)
            last_line = reader.line_num
            if last_line == line:
                width_above = len(cells) or width_above
            elif _looks_like_rows(cells, delimiter, width_above):
                # Two lines, or lines without numbers, may well be an address or a list.
                if last_line > line + 1 and any(map(is_number, cells)):
                    raise csv.Error(_STRAY_QUOTE)
                warnings.append(
                    f"Lines {line} to {last_line} were read as one row, as a quoted cell spans "
                    "them. If they are rows of their own, remove the quote."
                )
            yield line, cells
            line = last_line + 1
    except csv.Error as error:
        raise StudyError(f"Line {line} cannot be split into cells: {error}.") from None


def _looks_like_rows(cells: list[str], delimiter: str, width_above: int) -> bool:
    """Whether most lines of a row with line breaks could be rows of their own.

    Such a line has the table's width, and no word in a place where this row has a number.
    """
    lines = [line.split(delimiter) for line in delimiter.join(cells).strip("\n").split("\n")]
    width = max(width_above, len(cells))
    numeric = [place for place, cell in enumerate(cells) if is_number(cell.strip())]

    def is_whole_row(line: list[str]) -> bool:
        if len(line) < width:
            return False
        texts = [line[place].strip() for place in numeric]
        return all(is_number(text) or text.casefold() in MISSING_MARKS for text in texts)

    return width > 1 and len(lines) > 1 and sum(map(is_whole_row, lines)) > len(lines) / 2
