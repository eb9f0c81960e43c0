"""Reading further rows, to predict or to test on. The training file decides how."""

from dataclasses import dataclass, replace

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.models.columns import ColumnNames, category_codes, listed, match_columns
from mkl01.models.new_column import NewColumn
from mkl01.models.reader import RowError
from mkl01.models.written_numbers import decimal_mark_of
from mkl01.plurals import counted
from mkl01_study.data.decide.hints import missing_code_hints, possible_classes, summary_row_notes
from mkl01_study.data.decide.spellings import label_text
from mkl01_study.data.encode.absent import ADVICE, add_absent_columns, fill_in
from mkl01_study.data.encode.matching import match_names
from mkl01_study.data.encode.trained import TrainedOn
from mkl01_study.data.join.joining import read_files
from mkl01_study.data.settings import ONLY_FILE, Files
from mkl01_study.data.table.column import TableColumn, refusal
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
    codes : (n_rows,) positions in the classes, and after them in `unknown_labels`; −1 for a row
        without a label. None if the file has no labels.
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
    with naming(files.only_path, table.notes):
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
    need = f"The model needs the views {listed(needed)}, each from --view."
    if unknown := [view for view in files.features if view not in views]:
        raise StudyError(need if files.only_path else f"{need} It has no {listed(unknown)}.")
    lacking = [view for view in needed if view not in files.features]
    if lacking and files.absent is None:
        raise StudyError(f"{need} To do without {listed(lacking)}, {ADVICE}.")


def _with_training_marks(files: Files, trained: TrainedOn) -> Files:
    features = {}
    for view, file in files.features.items():
        of_view = trained.reader.info.get("view_missing", {}).get(view, ())
        features[view] = replace(file, missing=(*trained.missing, *of_view, *file.missing))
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
    sources = [table.columns[k] for k in match_columns(trained.features, table.names)]
    are_numeric = [column.categories is None for column in trained.columns]
    try:
        rows = trained.reader.read(list(map(_for_reader, sources, are_numeric)))
    except RowError as error:
        lines = sources[error.column].lines
        raise refusal(error, (table.lines if lines is None else lines)[error.position]) from None
    table.notes += rows.notes + missing_code_hints(trained.columns, rows.values)
    table.warnings += rows.warnings
    return rows.values, fill_in(rows.values, trained.columns, sources, absent, table.notes)


def _for_reader(source: TableColumn, is_numeric: bool) -> NewColumn:
    """The cells as they are written. Arrow parses those numbers that leave nothing to decide."""
    cells, file, gaps = source.cells, source.notation.file, source.notation.gaps
    mark = file.decimal
    numbers = cells.plain_numbers(mark or "", gaps) if is_numeric else None
    if is_numeric and numbers is None:
        texts = (cell for cell in cells.first(200) if isinstance(cell, str))
        shown = mark or next(filter(None, map(decimal_mark_of, texts)), "")
        numbers = cells.plain_numbers(shown, gaps)
        mark = mark if numbers is None else shown
    about = (mark, source.stored_unit, file.missing, source.value_labels, source.absent)
    if numbers is not None:
        return NewColumn(numbers, None, *about)
    distinct = cells.coded[0] if is_numeric else list(map(cell_text, cells.coded[0]))
    return NewColumn(np.array(distinct, object), cells.coded[1], *about)


def _labels(table: Table, trained: TrainedOn) -> tuple[Ints | None, list[str]]:
    """Each row's class, if the file has labels, and the labels that the model lacks."""
    found = ColumnNames(table.names).find(trained.target) if trained.target else []
    if table.target is not None and (not found or table.layout.views is not None):
        found = [table.target]
    if len(found) != 1 or table.columns[found[0]].name in trained.features:
        return None, []
    classes = tuple(map(label_text, trained.classes))
    source = table.columns[found[0]]
    words = possible_classes(source)
    texts = source.texts((*classes, *words), labelled=False)
    written = _for_reader(source, is_numeric=False)
    texts = texts.map(lambda text: label_text(written.labelled(text, classes)))
    marks = {"", *source.notation.user_marks}
    codes = category_codes(classes, texts.distinct, marks, trained.class_labels)
    unknown = np.flatnonzero(codes == len(classes))
    codes[unknown] += np.arange(unknown.size)
    of_rows = np.nan_to_num(codes, nan=-1).astype(np.int64)[texts.codes]
    return of_rows, [texts.distinct[k] for k in unknown]
