"""Reading further rows, to predict or to test on. The training file decides how."""

from dataclasses import dataclass, replace

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.models.columns import (
    ColumnNames,
    codes_by_label,
    encode_column,
    listed,
    match_columns,
    unfamiliar_values,
)
from mkl01.models.preprocessing import Column, category_key
from mkl01.plurals import counted
from mkl01_study.data.decide.hints import missing_code_hints, summary_row_notes
from mkl01_study.data.decide.spellings import label_text
from mkl01_study.data.encode.absent import ADVICE, add_absent_columns, fill_in
from mkl01_study.data.encode.matching import match_names
from mkl01_study.data.encode.trained import TrainedOn
from mkl01_study.data.join.joining import read_files
from mkl01_study.data.settings import ONLY_FILE, Files
from mkl01_study.data.table.cells import Cells, Texts
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import find_column
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, naming


@dataclass(frozen=True)
class NewRows:
    """New rows in a model's terms.

    Attributes
    ----------
    table : what was read, with its lines, notes and warnings.
    values : as in a `Dataset`.
    codes : (n_rows,) positions in the classes, −1 for an absent or unknown label; None if the
        file has no labels.
    identifier : the column that names the rows.
    filled : as in a `Dataset`.
    """

    table: Table
    values: Floats
    codes: Ints | None
    unknown_labels: list[str]
    identifier: TableColumn | None
    filled: Mask | None = None


def read_new_rows(files: Files, trained: TrainedOn) -> NewRows:
    """Read `files` as the training file was read."""
    files = replace(files, absent=files.absent or trained.absent)
    _require_views(files, trained)
    table = read_files(_with_training_marks(files, trained), trained.expected, trained.group)
    with naming(files.only_path):
        if trained.columns and table.grams is not None:
            raise StudyError("The model takes feature columns, but the file holds Gram values.")
        if not trained.columns and table.grams is None:
            raise StudyError("The model takes Gram values, but the file holds feature columns.")
        identifier = _identifier(table, files, trained)
        table.notes += _row_notes(table)
        values, filled = table.grams, None
        if values is None:
            values, filled = _features(table, trained, files.absent)
    codes, unknown_labels = _labels(table, trained)
    return NewRows(table, values, codes, unknown_labels, identifier, filled)


def _require_views(files: Files, trained: TrainedOn) -> None:
    """A view of which the model reads no column need not be given."""
    views = list(trained.layout.views or [ONLY_FILE])
    if views == [ONLY_FILE]:
        return
    needed = [v for v in views if any(name.startswith(f"{v}:") for name in trained.features)]
    refusal = f"The model needs the views {listed(needed)}, each from --view."
    if unknown := [view for view in files.features if view not in views]:
        raise StudyError(refusal if files.only_path else f"{refusal} It has no {listed(unknown)}.")
    lacking = [view for view in needed if view not in files.features]
    if lacking and files.absent is None:
        raise StudyError(f"{refusal} To do without {listed(lacking)}, {ADVICE}.")


def _with_training_marks(files: Files, trained: TrainedOn) -> Files:
    features = {}
    for view, file in files.features.items():
        marks = (*trained.missing, *trained.view_missing.get(view, ()), *file.missing)
        features[view] = replace(file, missing=marks)
    if files.labels is None:
        return replace(files, features=features)
    labels = replace(files.labels, missing=(*trained.missing, *files.labels.missing))
    return replace(files, features=features, labels=labels)


def _identifier(table: Table, files: Files, trained: TrainedOn) -> TableColumn | None:
    if table.layout.views is not None or table.layout.transposed:
        return table.row_names
    asked = files.features[ONLY_FILE].id
    if asked is not None and (table.index is None or asked != table.index.name):
        return table.columns[find_column(table, asked)]
    if trained.identifier in table.names:
        return table.columns[table.names.index(trained.identifier)]
    return table.row_names if asked or trained.identifier else None


def _row_notes(table: Table) -> list[str]:
    """What may put the predictions out of step with the file's samples."""
    notes = summary_row_notes(table)
    n_skipped = table.lines[-1] - table.lines[0] + 1 - len(table.lines)
    if n_skipped and table.layout.header is not None:
        notes.append(f"There is no row, and so no prediction, on {counted(n_skipped, 'line')}.")
    return notes


def _features(table: Table, trained: TrainedOn, absent: str | None) -> tuple[Floats, Mask | None]:
    match_names(table, trained)
    add_absent_columns(table, trained.features, absent)
    values = np.empty((len(table.lines), len(trained.columns)))
    positions = match_columns(trained.features, table.names)
    for k, (column, position) in enumerate(zip(trained.columns, positions, strict=True)):
        value_labels = trained.value_labels.get(column.name, {})
        source = table.columns[position]
        if column.categories is None:
            values[:, k] = _decoded(source, value_labels).numbers(table.lines)
            if source.absent is None or not source.absent.all():
                unit = trained.units.get(column.name)
                table.warnings += _numeric_warnings(source, unit, value_labels)
        else:
            texts = _category_texts(source, column.categories)
            codes = encode_column(column, np.array(texts.distinct, object), (), value_labels)
            table.notes += _category_notes(column, texts, codes)
            values[:, k] = codes[texts.codes]
    table.notes += missing_code_hints(trained.columns, values)
    sources = [table.columns[position] for position in positions]
    filled = fill_in(values, trained.columns, sources, absent, table.notes)
    # Absent values have a note of their own.
    as_read = values if filled is None else np.where(filled, 0, values)
    table.warnings += unfamiliar_values(trained.columns, as_read, trained.incomplete_columns)
    return values, filled


def _decoded(source: TableColumn, value_labels: dict[str, str]) -> TableColumn:
    """A numeric column with the training file's labels, such as "never", as their codes."""
    if not value_labels or source.plain_numbers is not None:
        return source
    codes = codes_by_label(value_labels)
    distinct, rows = source.cells.coded
    cells = [codes.get(category_key(cell_text(cell)), cell) for cell in distinct]
    return replace(source, cells=Cells.of(cells).take(rows))


def _numeric_warnings(
    source: TableColumn, unit: str | None, value_labels: dict[str, str]
) -> list[str]:
    """Signs that a column's numbers mean something else than in training."""
    warnings = []
    # A number without its unit is the same number, unless it was a percentage.
    if source.unit != unit and ("%" in (unit, source.unit) or None not in (unit, source.unit)):
        warnings.append(
            f"The unit of {source.name!r} is {source.unit or 'not given'}, but in training it was "
            f"{unit or 'not given'}. Check that the numbers are on the same scale."
        )
    training_codes = codes_by_label(value_labels)
    for label, code in codes_by_label(source.value_labels).items():
        if training_codes.get(label, code) != code:
            warnings.append(
                f"In {source.name!r}, the label {label!r} has the code {code:g}, but in training "
                f"it had {training_codes[label]:g}. Recode the column."
            )
            break
    return warnings


def _category_texts(source: TableColumn, categories: tuple[str, ...]) -> Texts:
    """Each cell's label where it has one, unless the model knows it by its code."""
    known = set(categories)

    def text_of(code: str) -> str:
        label = " ".join(source.value_labels.get(code, code).split())
        if code in known and label not in known:
            return code
        is_marked = category_key(label) in source.notation.user_marks
        return "" if is_marked and label not in known else label

    return source.texts(categories, labelled=False).map(text_of)


def _category_notes(column: Column, texts: Texts, codes: Floats) -> list[str]:
    """`codes` has one entry for each distinct text."""
    assert column.categories is not None
    counts = texts.counts()
    unseen, respelt = [], []
    for text, code in zip(texts.distinct, codes, strict=True):
        if code == len(column.categories):
            unseen.append(text)
        elif not np.isnan(code):
            category = column.categories[int(code)]
            if category_key(category) != category_key(text):
                respelt.append(f"{text!r} as {category!r}")
    notes = [f"In {column.name!r}, read {', '.join(respelt[:5])}."] if respelt else []
    if unseen:
        values = counted(sum(counts[text] for text in unseen), "value")
        notes.append(
            f"The column {column.name!r} has {values} not seen in training, such as "
            f"{unseen[0]!r}. Such values match no category."
        )
    return notes


def _labels(table: Table, trained: TrainedOn) -> tuple[Ints | None, list[str]]:
    """Each row's class, if the file has labels, and the labels that the model lacks."""
    found = ColumnNames(table.names).find(trained.target) if trained.target else []
    if table.target is not None and (not found or table.layout.views is not None):
        found = [table.target]
    if len(found) != 1 or table.columns[found[0]].name in trained.features:
        return None, []
    classes = tuple(map(label_text, trained.classes))
    texts = _category_texts(table.columns[found[0]], classes).map(label_text)
    value_labels = trained.value_labels.get(trained.target)
    codes = encode_column(Column("", classes), np.array(texts.distinct, object), (), value_labels)
    unknown = sorted(texts.distinct[k] for k in np.flatnonzero(codes == len(classes)))
    return np.where(codes < len(classes), codes, -1).astype(np.int64)[texts.codes], unknown
