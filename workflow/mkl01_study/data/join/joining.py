"""Reading a data set's files, and putting their columns side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mkl01.models.columns import ColumnNames, listed
from mkl01.models.preprocessing import category_key
from mkl01_study.data.join.aligned import Alignment
from mkl01_study.data.join.alignment import align
from mkl01_study.data.join.parts import Part
from mkl01_study.data.parse.formats import read_table
from mkl01_study.data.settings import ONLY_FILE, Files, FileSettings
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import PLACEHOLDER_NAME, find_column
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.data.table.profile import Role
from mkl01_study.data.table.table import ROW_NAMES, Expected, Layout, Table
from mkl01_study.errors import StudyError, naming, option


def read_files(
    files: Files, expected: Expected, group: str | None = None, named: Sequence[str | None] = ()
) -> Table:
    """One table from the features' file or from each view's, with the labels joined on.

    The labels' file may hold the `group` too, and the columns that other options have `named`.
    """
    if files.only_path is not None and files.labels is None:
        return _read(files.features[ONLY_FILE], _for_view(expected, ONLY_FILE))
    if files.labels is None and expected.target is None and expected.layout is None:
        raise StudyError(f"Give the labels' file with {option('labels', 'FILE')}.")
    parts = []
    for view, file in files.features.items():
        for_view = _for_view(expected, view)
        parts.append(_part(view, file, _read(file, for_view), for_view, group))
    if files.labels is not None:
        parts.append(_labels_part(files.labels, expected, group, len(parts[0].table.lines)))
    _require_asked_identifier(parts, files)
    alignment = align(parts, keep_incomplete=files.absent is not None)
    table = _joined_features(parts, alignment, expected.target)
    if files.labels is not None:
        with naming(files.labels.path, parts[-1].table.notes):
            _add_labels(table, parts[-1], alignment, expected, named)
    return table


def _for_view(expected: Expected, view: str) -> Expected:
    """What is expected of one file of features."""
    layout = expected.layout
    if layout and layout.views:
        layout = layout.views.get(view)
    elif view != ONLY_FILE:  # the training file held all views
        layout = None
    prefix = f"{view}:" if view else ""
    features = [name.removeprefix(prefix) for name in expected.features if name.startswith(prefix)]
    return replace(expected, features=tuple(features), layout=layout)


def _read(file: FileSettings, expected: Expected) -> Table:
    if file.transpose is None and expected.layout:
        file = replace(file, transpose=expected.layout.transposed)
    with naming(file.path):
        return read_table(file, expected)


def _optional_column(table: Table, name: str | None) -> TableColumn | None:
    try:
        return None if name is None else table.columns[find_column(table, name)]
    except StudyError:
        return None


def _named_column(table: Table, name: str | None) -> TableColumn | None:
    """A number stands for a column of the joined table, and not of this file."""
    return None if name is None or name.isdecimal() else _optional_column(table, name)


def _part(
    view: str | None, file: FileSettings, table: Table, expected: Expected, group: str | None
) -> Part:
    if table.grams is not None:
        raise StudyError(f"{file.path}: Gram matrices need their labels in the same file.")
    asked = None if table.layout.transposed else _optional_column(table, file.id)
    not_keys = {*expected.features, expected.target}
    return Part(
        view,
        table,
        asked,
        group=_named_column(table, group),
        known_keys=expected.layout.keys if expected.layout else [],
        no_keys={column for column in table.columns if column.name in not_keys},
    )


def _labels_part(file: FileSettings, expected: Expected, group: str | None, n_rows: int) -> Part:
    expected = Expected(expected.target, categories=expected.categories)
    table = _read(file, expected)
    first = table.columns[0].cells.first(1)
    has_extra_row = len(table.columns) == 1 and len(table.lines) == n_rows + 1
    if has_extra_row and not table.named and file.header is None and cell_text(first[0]) == "0":
        table = table.take(np.arange(1, n_rows + 1))
        table.notes = ["Took the 0 on the first line as the header that pandas writes."]
    part = _part(None, file, table, expected, group)
    target = _optional_column(table, expected.target)
    part.no_keys = {target} if target else set()
    return part


def _require_asked_identifier(parts: Sequence[Part], files: Files) -> None:
    """The identifier may go by other names in some files, but one of them must have it."""
    if not any(part.asked or part.table.row_names for part in parts):
        for part, file in zip(parts, [*files.features.values(), files.labels], strict=False):
            if file is not None and file.id is not None:
                with naming(file.path):
                    find_column(part.table, file.id)


def _keys(part: Part, alignment: Alignment) -> list[TableColumn]:
    """The columns by which a file was joined, or else the one that names its rows."""
    keys = [key for link in alignment.links for key in link.keys]
    columns = [column for key in keys if key.part is part for column in key.columns]
    if part.identifier is not None and (part.asked is not None or not columns):
        columns.insert(0, part.identifier)
    return list(dict.fromkeys(columns))


def _joined_features(parts: Sequence[Part], alignment: Alignment, target: str | None) -> Table:
    """The identifier, then the other columns of each file of features, on the aligned rows."""
    layouts: dict[str, Layout] = {}
    last = parts[-1]
    row_lines = np.zeros_like(alignment.rows[last])  # in the last file that has the sample
    for part in parts:
        rows = alignment.rows[part]
        row_lines = np.where(rows >= 0, part.table.lines[rows], row_lines)
    table = Table([], row_lines, layout=Layout(views=layouts))
    identifier = _add_identifier(table, parts, alignment)
    for part in parts:
        prefix = "" if part.view == ONLY_FILE else f"In {part.title}: "
        table.notes += [prefix + note for note in part.table.notes]
        table.warnings += [prefix + warning for warning in part.table.warnings]
        if part.view is not None:
            keys = [key.name for key in _keys(part, alignment)]
            layouts[part.view] = replace(part.table.layout, keys=keys)
            _add_view(table, part, alignment, identifier, None if last.is_labels else target)
    table.notes += alignment.notes
    table.warnings += alignment.warnings
    return table


def _add_identifier(
    table: Table, parts: Sequence[Part], alignment: Alignment
) -> TableColumn | None:
    """Make the first key of any file the table's first column, and return it as its file has it."""
    for part in parts:
        for key in _keys(part, alignment):
            name = key.name if part.table.named else "identifier"
            column = _whole_key(key, part, alignment)
            table.columns.append(replace(column, name=name, unusable=ROW_NAMES))
            table.identifier = 0
            if key is _repeated_key(part, alignment):
                table.group = 0
            return key
    return None


def _add_view(
    table: Table,
    part: Part,
    alignment: Alignment,
    identifier: TableColumn | None,
    target: str | None,
) -> None:
    """Add a file's columns, named VIEW:COLUMN. The `target` and the group keep their own names."""
    rows = alignment.rows[part]
    lines = part.table.lines[rows]
    is_whole_file = np.array_equal(rows, np.arange(len(part.table.lines)))
    keys = _keys(part, alignment)
    subjects = _repeated_key(part, alignment)
    # The identifier stands for each file's first key, unless that key groups the rows.
    skipped = {identifier} | (set(keys[:1]) - {subjects, part.group})
    for source in part.table.columns:
        if source in skipped:
            continue
        if source in keys:
            column = _whole_key(source, part, alignment)
        else:
            column = replace(source) if is_whole_file else source.take(rows)
        if column.lines is None:
            column.lines = lines
        if source in keys:
            column.unusable = "it joins the files"
        is_target = target is not None and category_key(column.name) == category_key(target)
        if is_target or source is part.group:
            if _completes_an_earlier_column(table, column):
                continue
        elif part.view:
            column.name_in_file = column.name_in_file or column.name
            column.name = f"{part.view}:{column.name}"
            column.view = part.view
        if source is subjects:
            table.group = len(table.columns)
        table.columns.append(column)
    if table.weights is None and part.table.weights is not None:
        table.weights = np.where(rows >= 0, part.table.weights[rows], 1.0)


def _whole_key(key: TableColumn, part: Part, alignment: Alignment) -> TableColumn:
    """A key on the aligned rows. For the samples that its file lacks, other files give it."""
    column = key.take(alignment.rows[part])
    groups_rows = key in (part.group, _repeated_key(part, alignment))
    for same in alignment.keys_like((key,)):
        other = same.columns[0].take(alignment.rows[same.part])
        column = _agreed(column, other) if groups_rows else column.completed_by(other)
    return column


def _completes_an_earlier_column(table: Table, column: TableColumn) -> bool:
    """If an earlier file has this target or group too, fill its gaps and return True."""
    earlier = ColumnNames(table.names).find(column.name)
    if earlier:
        table.columns[earlier[0]] = _agreed(table.columns[earlier[0]], column)
    return bool(earlier)


def _agreed(column: TableColumn, other: TableColumn) -> TableColumn:
    """Complete the labels or the subjects from another file, which must spell them alike."""
    if column.absent is None:
        return column
    texts = (each.cells.as_written().tolist() for each in (column, other))
    for own, others in zip(*texts, strict=True):
        if own and others and category_key(own) != category_key(others):
            raise StudyError(
                f"One file has {own!r} in {column.name!r} where another has {others!r}. Some "
                "samples are in only one of them, so both must say the same."
            )
    return column.completed_by(other)


def _repeated_key(part: Part, alignment: Alignment) -> TableColumn | None:
    """The column by which several of a file's rows got one label."""
    for link in alignment.links:
        key = link.source
        if key.part is part and link.new.part.is_labels and not key.is_unique:
            return key.columns[0]
    return None


def _add_labels(
    table: Table, part: Part, alignment: Alignment, expected: Expected, named: Sequence[str | None]
) -> None:
    """Add the target, and any subjects, times and weights of that file. None is a feature."""
    keys = _keys(part, alignment)
    others = [column for column in part.table.columns if column not in keys]
    source = _target(part, others, expected)
    target = source.take(alignment.rows[part])
    target.unusable = None
    if not part.table.named or target.name == "0" or PLACEHOLDER_NAME.fullmatch(target.name):
        is_name = expected.target and not expected.target.isdecimal()
        target.name = str(expected.target) if is_name else "label"
    _leave_out_copies(table, target)
    for column in table.columns:
        if column.name == target.name and column.unusable:
            column.name = f"{column.name} (copy)"
        elif column.name == target.name:
            target.name = f"{target.name} (label)"
    table.target = len(table.columns)
    table.columns.append(target)
    if part.group:
        group = part.group.take(alignment.rows[part])
        if not _completes_an_earlier_column(table, group):
            table.columns.append(group)
    asked = [_named_column(part.table, name) for name in named]
    ignored = []
    for column in [column for column in others if column not in (source, part.group)]:
        if column in asked or column.profile.is_surely(Role.SUBJECT, Role.DATE, Role.WEIGHT):
            taken = column.take(alignment.rows[part])
            taken.lines = part.table.lines[alignment.rows[part]]
            taken.unusable = column.unusable or "it stands beside the labels"
            table.columns.append(taken)
        else:
            ignored.append(column.name)
    if ignored:
        table.notes.append(f"Ignored the other columns beside the labels: {listed(ignored)}.")


def _target(part: Part, others: list[TableColumn], expected: Expected) -> TableColumn:
    if len(others) == 1:
        is_named = part.table.named and others[0].name != "0"
        if expected.target is None or expected.layout is not None or not is_named:
            return others[0]
    if expected.target is None:
        names = listed([column.name for column in others])
        raise StudyError(
            f"Name the label column with {option('target', 'NAME')}; there are {names}."
        )
    name = expected.target.removesuffix(" (label)")
    return part.table.columns[find_column(part.table, name)]


def _leave_out_copies(table: Table, target: TableColumn) -> None:
    """A features' file may hold the labels too, which would give the answer away."""
    key = category_key(target.name)
    for column in table.columns:
        has_its_name = category_key(column.name_in_file or column.name) == key
        if has_its_name and len(column.cells.coded[0]) <= len(target.cells.coded[0]) + 1:
            column.unusable = "it seems to be a copy of the labels"
