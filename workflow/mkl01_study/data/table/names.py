"""Finding a table's columns by what the user calls them."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from mkl01.models.columns import ColumnNames, listed
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, option

SUMMARY_WORD = re.compile(
    r"(?i)(grand |sub-?)?totals?( général)?:?|(sum|summe|gesamt|totaal|totale|mean|average):?"
)
PLACEHOLDER_NAME = re.compile(r"column \d+")  # what a column without a name is called


def _columns_named(table: Table, name: str) -> list[int]:
    """The positions of all columns of this name, in the table or else in their own files."""
    in_file = [k for k, column in enumerate(table.columns) if column.name_in_file == name]
    found = ColumnNames(table.names).find(name)
    if in_file:
        return sorted({*in_file, *(k for k in found if table.columns[k].name == name)})
    return found


def find_column(table: Table, name: str) -> int:
    """A column's position, from its name in any letter case, its number from 1, or "last"."""
    name = name.strip()
    found = ColumnNames(table.names).find(name) or _find_all(table, name)
    if len(found) > 1:
        raise StudyError(f"More than one column is named {name!r}; rename one.")
    return found[0]


def _find_all(table: Table, name: str) -> list[int]:
    n_columns = len(table.columns)
    if found := _columns_named(table, name):
        return found
    if name.lower() == "last":
        return [n_columns - 1]
    if name.isdecimal() and 1 <= int(name) <= n_columns:
        return [int(name) - 1]
    if not table.named:
        raise StudyError(
            f"There is no column {name!r}: the file seems to have no header. Give the column's "
            f"number, 1 to {n_columns}, or the header's line with {option('header', 'LINE')}."
        )
    raise StudyError(f"There is no column {name!r}; the columns are {listed(table.names, 30)}.")


def find_columns(table: Table, words: Iterable[str]) -> dict[int, bool]:
    """The columns for names, ranges such as 1-200 and patterns such as gene_*.

    Each position maps to whether the column was asked for singly, and not by a range or a pattern.
    """
    exact: dict[str | None, list[int]] = {}
    for position, column in enumerate(table.columns if words else ()):
        for name in {column.name, column.name_in_file}:
            exact.setdefault(name, []).append(position)
    found: dict[int, bool] = {}
    for word in map(str.strip, words):
        if word in exact or not re.search(r"^\d+-\d+$|[*?]", word):
            found |= dict.fromkeys(exact.get(word) or _find_all(table, word), True)
        else:
            for position in _range_or_pattern(table, word):
                found.setdefault(position, False)
    return found


def _range_or_pattern(table: Table, word: str) -> list[int]:
    names = table.names
    if span := re.fullmatch(r"(\d+)-(\d+)", word):
        if not 1 <= int(span[1]) <= int(span[2]) <= len(names):
            raise StudyError(f"The range {word} is not within the columns 1-{len(names)}.")
        return list(range(int(span[1]) - 1, int(span[2])))
    found = [k for k, name in enumerate(names) if fnmatchcase(name.casefold(), word.casefold())]
    if not found:
        raise StudyError(f"No column matches {word!r}; there are {listed(names)}.")
    return found
