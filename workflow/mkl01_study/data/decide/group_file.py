"""Groups of columns from a file: gene sets in the GMT format, or a table of group and column."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from mkl01.models.columns import ColumnNames, listed
from mkl01.plurals import counted
from mkl01_study.data.parse.formats import read_table
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.table import Expected
from mkl01_study.data.unpack.containers import read_within_limits, unpacked
from mkl01_study.data.unpack.decoding import decode
from mkl01_study.errors import StudyError, naming

Groups = dict[str, list[str]]


class _Features:
    """Finds features by their name, also without a view's prefix. A number is never a position."""

    def __init__(self, columns: Sequence[TableColumn]) -> None:
        self.names = [column.name for column in columns]
        self.names_in_file = [column.name_in_file or column.name for column in columns]
        self._lookup = ColumnNames(self.names + self.names_in_file)

    def find(self, name: str) -> list[int]:
        return [position % len(self.names) for position in self._lookup.find(name)]

    def count(self, names: Sequence[str]) -> int:
        return sum(bool(self.find(name)) for name in names)


def read_groups(
    path: str, columns: Sequence[TableColumn], notes: list[str]
) -> dict[str, list[int]]:
    """Each group's positions among `columns`. What the file names in vain is added to `notes`."""
    features = _Features(columns)
    with naming(path):
        if ".gmt" in map(str.lower, Path(path).suffixes):
            named = _read_gmt(path, notes)
        else:
            named = _read_pairs(path, features, notes)
        members = list(dict.fromkeys(name for names in named.values() for name in names))
        if not features.count(members):
            raise StudyError(
                f"No group names a feature. The groups hold {listed(members, 5) or 'nothing'}, and "
                f"the features are {listed(features.names, 5)}."
            )
    found = {
        group: sorted({position for name in names for position in features.find(name)})
        for group, names in named.items()
    }
    notes += _notes(Path(path).name, found, members, features)
    return {group: positions for group, positions in found.items() if positions}


def _read_gmt(path: str, notes: list[str]) -> Groups:
    """A line has a group's name, a description, and its members, with tabs between them."""
    if not Path(path).is_file():
        raise StudyError("There is no such file.")
    try:
        with unpacked(Path(path)) as content:
            text, guesses = decode(read_within_limits(content, FileSettings(path)), None)
    except (OSError, EOFError) as error:
        raise StudyError(f"The file cannot be read: {error}") from error
    notes += [f"In {Path(path).name}: {guess}" for guess in guesses]
    groups: Groups = {}
    for number, line in enumerate(text.splitlines(), 1):
        cells = [cell.strip() for cell in line.split("\t")]
        if not any(cells):
            continue
        if len(cells) < 2 or not cells[0]:
            raise StudyError(
                f"Line {number} must hold a name, a description and the members, with tabs between."
            )
        if cells[0] in groups:
            raise StudyError(f"Line {number} repeats the group {cells[0]!r}; rename one.")
        groups[cells[0]] = [cell for cell in cells[2:] if cell]
    return groups


def _read_pairs(path: str, features: _Features, notes: list[str]) -> Groups:
    """A row has a group and one of its members, in either order."""
    table = read_table(FileSettings(path, header=0), Expected())
    if len(table.columns) != 2:
        raise StudyError(
            f"It has {counted(len(table.columns), 'column')}, and a table of groups needs two: the "
            "group and the column. A GMT file needs the suffix .gmt."
        )
    texts = (column.cells.as_written().map(_with_plain_spaces) for column in table.columns)
    owners, members = (column.tolist() for column in texts)
    name = Path(path).name
    if features.count(owners) > features.count(members):
        owners, members = members, owners
        notes.append(f"In {name}, took the second column for the groups.")
    has_header = not features.find(members[0]) and owners[0] not in owners[1:]
    if has_header:
        notes.append(f"In {name}, took {listed([owners[0], members[0]])} for a header.")
    groups = defaultdict(list)
    for row in range(int(has_header), len(owners)):
        if members[row] and not owners[row]:
            raise StudyError(f"Line {table.lines[row]} gives {members[row]!r} no group.")
        if members[row]:
            groups[owners[row]].append(members[row])
    return groups


def _with_plain_spaces(text: str) -> str:
    return " ".join(text.split())


def _notes(
    file: str, found: dict[str, list[int]], members: list[str], features: _Features
) -> list[str]:
    empty = [group for group, positions in found.items() if not positions]
    n_covered = len({position for positions in found.values() for position in positions})
    notes = [
        f"Read {counted(len(found) - len(empty), 'group')} from {file}, with {n_covered:,} of the "
        f"{len(features.names):,} features."
    ]
    if unknown := [name for name in members if not features.find(name)]:
        notes.append(
            f"{len(unknown):,} of the {len(members):,} names in {file} are not among the features: "
            f"{listed(unknown, 5)}."
        )
    exact = {*features.names, *features.names_in_file}
    if respelt := [name for name in members if name not in exact and features.find(name)]:
        notes.append(
            f"Matched {counted(len(respelt), 'name')} of {file} to features that differ in letter "
            f"case or spacing: {listed(respelt, 5)}."
        )
    if empty:
        groups = counted(len(empty), "group")
        notes.append(f"Left out {groups} without any feature: {listed(empty, 5)}.")
    return notes
