"""Giving a new table's columns the names that they had in training."""

import numpy as np

from mkl01.models.columns import ColumnNames, listed
from mkl01_study.data.decide.spellings import label_text
from mkl01_study.data.encode.trained import TrainedOn
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import PLACEHOLDER_NAME
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, option


def match_names(table: Table, trained: TrainedOn) -> None:
    """Rename or add columns of `table` so that the features are found by name, or say why not."""
    if table.layout.views is not None:
        _require_no_extra_columns(table, trained)
        _require_known_views(table, trained)
    elif table.layout.index_base is not None:
        _match_indices(table, trained.file_columns)
    elif not (table.named and (trained.had_names or _has_features(table, trained))):
        _name_by_position(table, trained)
        table.notes.append("Matched the columns by position.")


def _has_features(table: Table, trained: TrainedOn) -> bool:
    names = {column.name for column in table.columns if column is not table.row_names}
    return names.issuperset(trained.features)


def _require_no_extra_columns(table: Table, trained: TrainedOn) -> None:
    """In a file without names, one more column may have shifted all the others."""
    known = set(trained.file_columns)
    files = set()
    for column in table.columns:
        is_unnamed = PLACEHOLDER_NAME.fullmatch(column.name.rpartition(":")[2])
        if is_unnamed and column.name not in known and column is not table.row_names:
            files.add(column.view or "the features")
    if files:
        raise StudyError(f"There are more columns in {listed(sorted(files))} than in training.")


def _require_known_views(table: Table, trained: TrainedOn) -> None:
    """Refuse a view that is another one, or that has no names and may have shifted."""
    names = ColumnNames(table.names)
    for view in table.layout.views or ():
        prefix = f"{view}:" if view else ""
        own = [name for name in trained.offered if name.startswith(prefix)]
        lacking = [name for name in own if not names.find(name)]
        refusal = f"Missing columns: {listed(lacking, 5)}."
        if any(PLACEHOLDER_NAME.fullmatch(name.removeprefix(prefix)) for name in lacking):
            raise StudyError(f"{refusal} Without a header, it is not clear which ones are absent.")
        if view and own and lacking == own:
            raise StudyError(f"{refusal} The file for {view} has none of that view's columns.")


def _match_indices(table: Table, training_names: list[str]) -> None:
    """Sparse files name their columns by index, and leave out those that are all zero."""
    known = set(training_names)
    extra = [name for name in table.names[:-1] if name not in known]
    if "x0" in extra:
        raise StudyError(
            "The file uses index 0, but the training file's indices start at 1. Write it with "
            "the same indices."
        )
    if "x0" in known and table.layout.index_base == 1:
        if extra:
            raise StudyError(
                f"The training file's indices start at 0, but this file has no index 0 and "
                f"reaches {extra[-1][1:]}. Write it with the same indices."
            )
        table.notes.append("Index 0 does not occur; it was taken to be zero, as training had it.")
    if extra:
        table.notes.append(f"Ignored {len(extra)} index(es) that the training file did not reach.")
    zeros = Cells(np.zeros(len(table.lines)))
    absent = sorted(name for name in known.difference(table.names) if name[1:].isdecimal())
    table.columns += [TableColumn(name, zeros) for name in absent]


def _name_by_position(table: Table, trained: TrainedOn) -> None:
    """Take the training file's columns, with or without its target and those left out."""
    if table.layout.row_names and not trained.layout.row_names:
        table.index = table.columns.pop(0)
        table.identifier = None
        table.notes.append("Left out the first column, which holds the rows' names.")
    target = trained.target
    orders = [order for order in _orders(table, trained) if len(order) == len(table.columns)]
    if not orders:
        n_columns = len(table.columns) if table.target is None else len(table.columns) - 1
        raise StudyError(
            f"The file's {n_columns} columns cannot be matched by name, and the model needs "
            f"{len(trained.columns)}. Add a header, or point to it with {option('header', 'LINE')}."
        )

    def strange_labels(order: list[str]) -> set[str]:
        texts = table.columns[order.index(target)].cells.as_written().distinct
        return set(map(label_text, texts)) - set(trained.classes)

    labelled = (order for order in orders if target in order and not strange_labels(order))
    order = next(labelled, orders[-1])
    is_guess = target in order and table.target is None and len(orders) == 1
    if is_guess and len(strange_labels(order)) > max(len(trained.classes), 3):
        raise StudyError(
            f"The file has {len(order)} columns, as in training, but column "
            f"{order.index(target) + 1} does not hold the labels. Add a header, or remove "
            "the extra column."
        )
    for column, name in zip(table.columns, order, strict=True):
        column.name = name


def _orders(table: Table, trained: TrainedOn) -> list[list[str]]:
    """The lists of columns that a file without names may have, the fullest first."""
    target = trained.target
    unlabelled = [name for name in trained.file_columns if name != target]
    if table.target is not None:  # the format itself sets the labels apart, as the last column
        return [[*names, target] for names in (unlabelled, trained.offered, trained.features)]
    used = {*trained.offered, target}
    with_target = [name for name in trained.file_columns if name in used]
    orders = [trained.file_columns, with_target, unlabelled, trained.offered]
    if trained.features != trained.offered:  # the file may have only those that `max_columns` kept
        orders.append(trained.features)
    return orders
