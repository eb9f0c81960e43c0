"""The one step that decides what a table's columns are. Its record is printed, and stored."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from mkl01.models.columns import listed
from mkl01.models.preprocessing import category_key
from mkl01.plurals import counted
from mkl01_study.data.decide.group_file import read_groups
from mkl01_study.data.decide.hints import (
    possible_classes,
    summary_row_notes,
    unmatched_mark_notes,
    words_read_as_missing,
)
from mkl01_study.data.decide.order import Times, order_columns, times_of_rows
from mkl01_study.data.decide.spellings import find_variants, label_text
from mkl01_study.data.settings import DataSettings
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import find_column, find_columns
from mkl01_study.data.table.numbers import is_number
from mkl01_study.data.table.profile import Role
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, option

_LABEL_NAME = re.compile(r"(?i)class|label|target|outcome|diagnosis")
_AS_ASKED = "as asked"
_TO_KEEP = f"To use it as a feature, set {option('keep', 'NAME')}"
_MOST_COUNTS = 3  # where more columns have large whole numbers, those are counts


@dataclass
class Reading:
    """Every choice that was made about a table. Columns go by their position from 0.

    Attributes
    ----------
    table : the rows that have a label.
    identifier : the name of the column that marks predictions.
    left_out : why each column is no feature. All others but the target and the group are.
    variants : for the target and each categorical column, the spellings that became another.
    column_groups : the features of each view or group of columns.
    times : those of the rows, if the user asked for an order.
    weight : the column of the rows' weights.
    kept, dropped : the columns that the user named as features, and as none.
    unsure : those that may or may not be features, and about which the user said nothing.
    notes : all of this that is not plain from the file, in sentences.
    """

    table: Table
    target: int
    group: int | None = None
    identifier: str | None = None
    left_out: dict[int, str] = field(default_factory=dict)
    variants: dict[int, dict[str, str]] = field(default_factory=dict)
    column_groups: dict[str, list[int]] = field(default_factory=dict)
    times: Times | None = None
    weight: int | None = None
    kept: set[int] = field(default_factory=set)
    dropped: set[int] = field(default_factory=set)
    unsure: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def features(self) -> list[int]:
        """The columns to learn from."""
        others = {self.target, self.group, *self.left_out}
        return [k for k in range(len(self.table.columns)) if k not in others]

    def set_aside(self, *roles: Role) -> list[TableColumn]:
        """The columns, or the index, that are no features and surely have one of these roles."""
        columns = [self.table.columns[k] for k in self.left_out] + [self.table.index]
        return [column for column in columns if column and column.profile.is_surely(*roles)]


def decide(table: Table, settings: DataSettings) -> Reading:
    """Find the target, the group and the features, and the kind of each."""
    notes = list(table.notes)
    target = _target(table, settings, notes)
    marks = dict.fromkeys(mark for c in table.columns for mark in c.notation.file.missing)
    notes += unmatched_mark_notes(table, marks)
    table = _labelled_rows(table, table.columns[target], notes)
    reading = Reading(table, target, notes=notes + summary_row_notes(table))
    _decide_spellings(reading, target, settings.keep_case)
    _decide_group(reading, settings)
    reading.dropped = set(find_columns(table, settings.drop)) | _identifier(reading, settings)
    if settings.order_by is not None:
        order = order_columns(table, settings.order_by)
        if table.columns[target] in order:
            raise StudyError("The column that orders the rows cannot be the target.")
        reading.times = times_of_rows(order, table.lines, reading.notes)
        positions = (k for k, column in enumerate(table.columns) if column in order)
        reading.left_out = dict.fromkeys(positions, "it orders the rows")
    _decide_features(reading, settings)
    if settings.column_group_file:
        features = reading.features
        columns = [table.columns[position] for position in features]
        groups = read_groups(settings.column_group_file, columns, reading.notes)
        reading.column_groups = {name: [features[k] for k in groups[name]] for name in groups}
    return reading


def _target(table: Table, settings: DataSettings, notes: list[str]) -> int:
    has_labels_file = settings.files is not None and settings.files.labels is not None
    if settings.target is not None and not has_labels_file:
        return find_column(table, settings.target)
    if table.target is None:
        raise StudyError(
            f"Name the label column with {option('target', 'NAME')}; there are "
            f"{listed(table.names, 30)}."
        )
    name = table.columns[table.target].name
    likelier = list(filter(_LABEL_NAME.fullmatch, table.names))
    if likelier and name not in likelier and not has_labels_file:
        notes.append(
            f"The format makes {name!r} the target, but there is a column {likelier[0]!r}; to "
            f"learn that, set {option('target', likelier[0])}."
        )
    return table.target


def _labelled_rows(table: Table, target: TableColumn, notes: list[str]) -> Table:
    labels = target.texts()
    if "" not in labels.distinct:
        return table
    is_labelled = labels.codes != labels.distinct.index("")
    if not is_labelled.any():
        raise StudyError(f"The target {target.name!r} has no labels.")
    if doubtful := possible_classes(target):
        word = doubtful[0]
        raise StudyError(
            f"The label {word!r} in {target.name!r} may be a class, or stand for no label. Set "
            f"{option('not_missing', word)} for the first, or {option('missing', word)}."
        )
    note = (
        f"Left out {counted(np.count_nonzero(~is_labelled), 'row')} with no label, the first on "
        f"line {table.lines[is_labelled.argmin()]}."
    )
    if words := words_read_as_missing(target):
        note += (
            f" The label {listed(words)} was read as missing; if it is a class, set "
            f"{option('not_missing', words[0])}."
        )
    notes.append(note)
    return table.take(np.flatnonzero(is_labelled))


def _decide_group(reading: Reading, settings: DataSettings) -> None:
    table = reading.table
    if settings.group is not None:
        reading.group = find_column(table, settings.group)
    elif table.group is not None:
        reading.group = table.group
        reading.notes.append(
            f"Rows with the same {table.columns[table.group].name!r} share a label, so they stay "
            "on one side of every split."
        )
    if reading.group == reading.target:
        raise StudyError("The group column cannot be the target.")


def _decide_features(reading: Reading, settings: DataSettings) -> None:
    table = reading.table
    categorical = set(find_columns(table, settings.categorical))
    groups = _column_groups(table, settings)
    singly_named = {k for members in groups.values() for k in members if members[k]}
    reading.kept = {*find_columns(table, settings.keep), *categorical, *singly_named}
    reading.left_out = {k: why for k, why in reading.left_out.items() if k not in reading.kept}
    _decide_weight(reading, settings)
    profiles = [column.profile for column in table.columns]
    has_counts = sum(each.is_whole and each.is_nearly_unique for each in profiles) > _MOST_COUNTS
    for position in reading.features:
        if position in reading.dropped:
            reading.left_out[position] = _AS_ASKED
        elif reason := _reason_to_leave_out(reading, position, has_counts):
            reading.left_out[position] = reason
        elif table.grams is None:
            _decide_column(reading, position, settings, position in categorical)
    reading.notes += _left_out_notes(reading) + _notes_on_words(reading)

    features = set(reading.features)
    for name, members in groups.items():
        reading.column_groups[name] = [k for k in members if k in features]
        is_empty = not reading.column_groups[name]
        if lost := [k for k in members if k not in features and (is_empty or members[k])]:
            names = listed([table.columns[k].name for k in lost])
            raise StudyError(f"The column group {name!r} holds {names}, which is not a feature.")


def _reason_to_leave_out(reading: Reading, position: int, has_counts: bool) -> str | None:
    """Why a column is no feature. One that may be none is added to the unsure ones."""
    table = reading.table
    column = table.columns[position]
    profile = column.profile
    if column.is_empty():
        return "it is empty"
    if position in reading.kept or table.grams is not None:
        return None
    if column.unusable:
        return f"{column.unusable}. {_TO_KEEP}"
    # Among counts, some look like identifiers by chance. Real ones are at an edge.
    is_a_count = has_counts and profile.is_whole and 1 < position < len(table.columns) - 2
    if profile.role is Role.FEATURE or (is_a_count and not profile.is_sure):
        return None
    looks = f"it looks like {profile.role.value}"
    if not profile.is_sure and (table.named or position or has_counts):
        reading.unsure.append(position)
        if profile.role is not Role.TEXT:  # which has too many categories
            reading.notes.append(f"Used {column.name!r} as a feature, though {looks}.")
            return None
    return f"{looks}. {_TO_KEEP}"


def _decide_weight(reading: Reading, settings: DataSettings) -> None:
    table = reading.table
    if settings.weight is not None:
        found = [find_column(table, settings.weight)]
    else:
        free = sorted(set(reading.features) - reading.kept - reading.dropped)
        found = [k for k in free if table.columns[k].profile.role is Role.WEIGHT]
    if not found:
        return
    if len(found) > 1 or found[0] in (reading.target, reading.group):
        raise StudyError(
            f"{listed([table.columns[k].name for k in found])} cannot be the rows' weights. Name "
            f"one column that has no other job with {option('weight', 'COLUMN')}."
        )
    reading.weight = found[0]
    if found[0] not in reading.kept:
        why = "it gives the rows' weights, which count in training and not in the scores"
        reading.left_out[found[0]] = why if settings.weight else f"{why}. {_TO_KEEP}"


def _identifier(reading: Reading, settings: DataSettings) -> set[int]:
    """Record the column that names the rows, and return it if the user asked for it."""
    table = reading.table
    row_names = table.row_names
    if settings.id is None:
        if row_names is not None and (table.layout.views is not None or table.index is not None):
            reading.identifier = row_names.name
        return set()
    if row_names is not None and settings.id not in table.names:
        reading.identifier = row_names.name
        return set() if table.identifier is None else {table.identifier}
    position = find_column(table, settings.id)
    reading.identifier = table.columns[position].name
    return {position}


def _column_groups(table: Table, settings: DataSettings) -> dict[str, dict[int, bool]]:
    """The user's groups or else the views, each as `find_columns` gives it."""
    if settings.column_groups:
        return {name: find_columns(table, words) for name, words in settings.column_groups.items()}
    views: dict[str, dict[int, bool]] = defaultdict(dict)
    for position, column in enumerate(table.columns):
        if column.view is not None:
            views[column.view][position] = False
    return views


def _decide_column(
    reading: Reading, position: int, settings: DataSettings, is_categorical: bool
) -> None:
    """Make a column categorical, or let it be numeric."""
    column = reading.table.columns[position]
    why_categorical = None
    if is_categorical or column.declared == "levels":
        is_numeric = False
    elif column.declared:
        is_numeric = column.declared == "number"
        why_categorical = "the file declares it as text"
    elif column.holds_lists():
        is_numeric = False
        why_categorical = f"cells such as 1,2 look like lists; if not, set {option('decimal', ',')}"
    else:
        is_numeric = not column.profile.is_text
        why_categorical = "it has words too"

    if is_numeric:
        reading.notes += _notes_on_numbers(column)
    else:
        _decide_spellings(reading, position, settings.keep_case)
        if why_categorical and any(map(is_number, column.texts().distinct)):
            reading.notes.append(
                f"The numbers in {column.name!r} were read as categories, as {why_categorical}."
            )


def _notes_on_numbers(column: TableColumn) -> list[str]:
    if column.plain_numbers is not None:
        return []
    notes = []
    if column.unit == "%":
        notes.append(f"Read the percentages in {column.name!r} as fractions of 1.")
    elif column.unit:
        notes.append(f"Read {column.name!r} as numbers in the unit {column.unit!r}.")
    notation = column.notation
    if notation.uses_points and notation.uses_commas and column.decimal_mark == ",":
        notes.append(
            f"Read {column.name!r} with decimal commas, though other columns have points. If it "
            f"holds lists or codes, set {option('categorical', 'NAME')}."
        )
    return notes


def _decide_spellings(reading: Reading, position: int, keep_case: bool) -> None:
    """Merge the spellings of a categorical column, or of the target, that mean the same."""
    column = reading.table.columns[position]
    if column.declared == "levels":
        reading.variants[position] = {}
        return
    is_target = position == reading.target
    texts = column.texts().map(label_text) if is_target else column.texts()
    variants = find_variants(texts, keep_case, keep_common_cases=not is_target)
    reading.variants[position] = variants
    if variants:
        pairs = ", ".join(f"{text!r} as {kept!r}" for text, kept in variants.items())
        reading.notes.append(
            f"In {column.name!r}, read {pairs}; {option('keep_case')} keeps cases apart."
        )
    kept = sorted(set(texts.distinct) - set(variants))
    counts = Counter(map(category_key, kept))
    if apart := [text for text in kept if counts[category_key(text)] > 1]:
        reading.notes.append(
            f"In {column.name!r}, kept {listed(apart)} apart, though only their case differs."
        )


def _left_out_notes(reading: Reading) -> list[str]:
    names_by_reason = defaultdict(list)
    for position, reason in reading.left_out.items():
        names_by_reason[reason].append(reading.table.columns[position].name)
    notes = []
    for reason, names in names_by_reason.items():
        noun = "column" if len(names) == 1 else "columns"
        separator = "," if reason == _AS_ASKED else ":"
        notes.append(f"Left out the {noun} {listed(names)}{separator} {reason}.")
    return notes


def _notes_on_words(reading: Reading) -> list[str]:
    """Among categories, a word such as NA may be one of them."""
    names_by_word = defaultdict(list)
    for position in reading.variants.keys() - {reading.target}:
        column = reading.table.columns[position]
        for word in words_read_as_missing(column):
            names_by_word[word].append(column.name)
    return [
        f"Read {word!r} in {listed(sorted(names), 5)} as missing; if it is a category, set "
        f"{option('not_missing', word)}."
        for word, names in sorted(names_by_word.items())
    ]
