"""What a fixed test set shares with the training file: subjects, identifiers or whole rows."""

from dataclasses import dataclass

import numpy as np

from mkl01.models.columns import ColumnNames
from mkl01.models.preprocessing import category_key
from mkl01.solvers.distinct import row_hashes
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.join.parts import counts_rows, is_nearly_unique
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import ID_NAME, SUBJECT_NAME
from mkl01_study.data.table.table import Table

_CONSEQUENCE = "so the scores are higher than on new data"


@dataclass(frozen=True)
class NamingColumn:
    """A column of the training file that names its subjects or its rows."""

    column: TableColumn
    is_group: bool
    is_row_names: bool


def naming_columns(reading: Reading) -> list[NamingColumn]:
    """The group, the identifier, and the columns that look like either."""
    table = reading.table
    found = [] if table.index is None else [NamingColumn(table.index, False, True)]
    for position, column in enumerate(table.columns):
        is_group = position == reading.group
        is_row_names = position == table.identifier
        is_known = is_group or is_row_names or column.name == reading.identifier
        if is_known or _seems_to_name(column, reading.left_out.get(position, "")):
            found.append(NamingColumn(column, is_group, is_row_names))
    return found


def _seems_to_name(column: TableColumn, why_left_out: str) -> bool:
    if ID_NAME.search(column.name) or SUBJECT_NAME.fullmatch(column.name):
        return len(column.cells.coded[0]) > 10
    return "identifier" in why_left_out and is_nearly_unique(column)


def shared_names(training: list[NamingColumn], test: Table) -> list[str]:
    """A warning for each naming column that has some of its values in both files."""
    warnings = []
    for naming in training:
        name = naming.column.name
        found = [test.columns[k] for k in ColumnNames(test.names).find(name)]
        counterpart = (
            test.row_names if naming.is_row_names and not found else next(iter(found), None)
        )
        if counterpart is None:
            if naming.is_group:
                warnings.append(
                    f"The test set has no column {name!r}, so it could not be checked for subjects "
                    "that are in training too, and the intervals take its rows to be independent."
                )
            continue
        if not naming.is_group and (counts_rows(counterpart) and counts_rows(naming.column)):
            continue  # each file numbers its own rows
        in_training = set(naming.column.texts().map(category_key).counts())
        counts = counterpart.texts().map(category_key).counts()
        if shared := in_training.intersection(counts):
            noun = "subjects" if naming.is_group else "identifiers"
            warnings.append(
                f"The test set overlaps training: {len(shared):,} of its {len(counts):,} {noun} in "
                f"{name!r}, with {sum(counts[text] for text in shared):,} of its rows, are in both "
                f"files, {_CONSEQUENCE}."
            )
    return warnings


def shared_rows(dataset: Dataset) -> list[str]:
    """A warning if some test rows have the same features as a training row."""
    n_train = len(dataset.codes) - dataset.n_test
    values = dataset.values[:, :n_train] if dataset.precomputed else dataset.values
    hashes = row_hashes(values.reshape(len(values), -1))
    in_training, counts = np.unique(hashes[:n_train], return_counts=True)
    n_shared = np.count_nonzero(np.isin(hashes[n_train:], in_training))
    if not n_shared:
        return []
    sentence = (
        f"The test set overlaps training: {n_shared:,} of its {dataset.n_test:,} rows are "
        "duplicates of a training row"
    )
    duplicated_share = counts[counts > 1].sum() / n_train
    if n_shared / dataset.n_test > 1.5 * duplicated_share:
        return [f"{sentence}, {_CONSEQUENCE}."]
    return [f"{sentence}. Training rows equal each other about as often, so that may be natural."]
