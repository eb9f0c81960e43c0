"""Weka's ARFF and its KEEL dialect.

SciPy's reader takes no string attributes, sparse rows, weights, non-ASCII labels or KEEL ranges.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mkl01.models.columns import PLAIN_NUMBER, listed
from mkl01.models.written_numbers import Cell
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import LARGEST_EXACT
from mkl01_study.data.table.profile import DATES
from mkl01_study.data.table.table import Expected, Table
from mkl01_study.errors import StudyError, option

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_BEFORE_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%])*")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.IGNORECASE | re.DOTALL)
_ROLE = re.compile(r"@(input|output)s?\s+(.+)", re.IGNORECASE)
_BETWEEN_COMMAS = re.compile(rf"\s*({_QUOTED}|[^,]*?)\s*,")
_WORD = re.compile(rf"{_QUOTED}|[^\s,]+")
_WEIGHT = re.compile(r"(?<=[\s,}])\{\s*([\d.eE+-]+)\s*\}$")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_NUMERIC_TYPES = ("numeric", "real", "integer")


class _Attribute(NamedTuple):
    name: str
    type: str  # as in the file, or "nominal"
    levels: list[str]


def parse_arff(text: str, file: FileSettings, expected: Expected) -> Table:
    """Read the attributes and rows. The target is KEEL's output, or else the last attribute."""
    lines = _lines(text)
    attributes, roles = _declarations(lines)
    numbers, rows, weights = [], [], []
    for number, line in lines:
        values, weight = _split_weight(line, number)
        numbers.append(number)
        rows.append(_row(values, number, attributes))
        weights.append(weight)
    if not attributes or not rows:
        raise StudyError("The ARFF file has no @attribute lines, or no rows after @data.")
    file.require_size(len(rows), len(attributes))
    columns = [
        _column(attribute, cells, numbers, file)
        for attribute, cells in zip(attributes, zip(*rows, strict=True), strict=True)
    ]
    table = Table(columns, np.array(numbers))
    names = [name.casefold() for name in table.names]
    output = roles.get("output", table.names)[-1].casefold()
    if output in names:
        table.target = len(names) - 1 - names[::-1].index(output)
    inputs = set(roles.get("input", table.names))
    if inputs <= set(table.names):
        for column in columns:
            if column.name not in inputs:
                column.unusable = "it is not among the file's @inputs"
    if any(weight != 1 for weight in weights):
        table.weights = np.array(weights)
        table.notes.append("The file's row weights count in training, and not in the scores.")
    return table


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that holds more than a comment, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if "%" in line and (before_comment := _BEFORE_COMMENT.match(line)):
            line = before_comment[0]
        if line := line.strip():
            yield number, line


def _declarations(
    lines: Iterator[tuple[int, str]],
) -> tuple[list[_Attribute], dict[str, list[str]]]:
    """Read up to @data: the attributes, and the names that KEEL gives as input and output."""
    attributes, roles = [], {}
    for number, line in lines:
        if line.lower().startswith("@data"):
            break
        while "{" in line and "}" not in line:  # levels on several lines
            line += " " + next(lines, (0, "}"))[1]
        if attribute := _ATTRIBUTE.match(line):
            attributes.append(_attribute(_unquote(attribute[1]), attribute[2], number))
        elif role := _ROLE.match(line):
            roles[role[1].lower()] = [_unquote(word) for word in _WORD.findall(role[2])]
    return attributes, roles


def _attribute(name: str, declaration: str, number: int) -> _Attribute:
    if declaration.startswith("{"):
        inside = declaration[1 : declaration.rfind("}")]
        words = _BETWEEN_COMMAS.findall(inside + ",")
        if len(words) == 1:
            words = _WORD.findall(inside)
        return _Attribute(name, "nominal", [_unquote(word) for word in words])
    word = re.split(r"[\s\[]", declaration.lower())[0]
    if word not in (*_NUMERIC_TYPES, "string", "date"):
        raise StudyError(
            f"Line {number}: the attribute {name!r} has the unsupported type {word!r}."
        )
    return _Attribute(name, word, [])


def _unquote(word: str) -> str:
    if word[:1] not in "'\"" or not re.fullmatch(_QUOTED, word):
        return word
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), word[1:-1])


def _split_weight(line: str, number: int) -> tuple[str, float]:
    found = _WEIGHT.search(line) if line.endswith("}") else None
    if found is None:
        return line, 1.0
    weight = float(found[1])
    if not 0 <= weight < np.inf:
        raise StudyError(f"Line {number} has the weight {weight:g}; it must be 0 or more.")
    return line[: found.start()].rstrip(", \t"), weight


def _row(line: str, number: int, attributes: list[_Attribute]) -> list[str | None]:
    if line.startswith("{"):
        return _sparse_row(line, number, attributes)
    words = _BETWEEN_COMMAS.findall(line + ",")  # KEEL's values may hold unquoted spaces
    if len(words) != len(attributes):
        words = _WORD.findall(line)
    if len(words) != len(attributes):
        raise StudyError(f"Line {number} has {len(words)} values for {len(attributes)} attributes.")
    return [_value(word) for word in words]


def _sparse_row(line: str, number: int, attributes: list[_Attribute]) -> list[str | None]:
    values: list[str | None] = [a.levels[0] if a.levels else "0" for a in attributes]
    words = _WORD.findall(line[1:].removesuffix("}"))
    for index, word in zip(words[::2], [*words[1::2], ""], strict=False):
        if not (word and index.isdecimal() and int(index) < len(values)):
            raise StudyError(f"Line {number} has the bad sparse entry '{index} {word}'.")
        values[int(index)] = _value(word)
    return values


def _value(word: str) -> str | None:
    return None if word in ("", "?", "<null>") else _unquote(word)


def _column(
    attribute: _Attribute, words: Sequence[str | None], lines: list[int], file: FileSettings
) -> TableColumn:
    """A column whose cells are held to their declaration."""
    name = attribute.name
    if attribute.type in ("string", "date"):
        unusable = DATES if attribute.type == "date" else None
        return TableColumn(name, Cells(np.array(words, object)), "text", unusable)
    is_nominal = attribute.type == "nominal"
    cells: dict[str | None, Cell] = {word: word for word in (*attribute.levels, *file.missing)}
    for word in dict.fromkeys(words):
        if word is None or word in cells:
            continue
        if is_nominal or not (PLAIN_NUMBER.fullmatch(word) or word.lower() == "nan"):
            declared = f"one of {listed(attribute.levels)}" if is_nominal else "a number"
            raise StudyError(
                f"Line {lines[words.index(word)]}: {word!r} in the attribute {name!r} is not "
                f"{declared}, as declared. Correct it, or set {option('missing', 'WORD')}."
            )
        is_long_code = word.isdecimal() and int(word) >= LARGEST_EXACT
        cells[word] = word if is_long_code else float(word)
    has_text = any(isinstance(cells.get(word), str) for word in set(words))
    stored = np.array([cells.get(word) for word in words], object if has_text else float)
    return TableColumn(name, Cells(stored), "levels" if is_nominal else "number")
