"""The rows of a fixed test set that training has seen, by their subject, name or values."""

from collections.abc import Iterator
from dataclasses import replace
from string import ascii_letters

import numpy as np

from mkl01.arrays import Ints, Mask
from mkl01.models.columns import ColumnNames
from mkl01.models.preprocessing import category_key
from mkl01_study.data.checks.replicates import Replicates
from mkl01_study.data.checks.splitting import TURN_OFF
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.profile import Role
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError


def without_shared_rows(dataset: Dataset, reading: Reading, test: Table) -> Dataset:
    """The data set without the test rows that it shares with training. `test` has those rows."""
    found = [*_shared_names(reading, test), *_shared_values(dataset, reading)]
    causes = ", and ".join(f"{rows.sum():,} {why}" for why, rows in found if rows.any())
    if not causes:
        return dataset
    is_shared = np.any([rows for _, rows in found], axis=0)
    overlap = f"The test set overlaps training: of its {dataset.n_test:,} rows, {causes}."
    n_train = len(dataset.codes) - dataset.n_test
    codes = dataset.codes[n_train:]
    if np.unique(codes[~is_shared]).size < min(2, np.unique(codes).size):
        raise StudyError(f"{overlap} Those are not tested on ({TURN_OFF}), which leaves too few.")
    note = f"{overlap} Only the other {np.sum(~is_shared):,} are tested on; {TURN_OFF}."
    rest = dataset.take(np.r_[:n_train, n_train + np.flatnonzero(~is_shared)])
    return replace(rest, notes=(*rest.notes, note))


def _shared_names(reading: Reading, test: Table) -> Iterator[tuple[str, Mask]]:
    table = reading.table
    columns = [table.row_names, *reading.set_aside(Role.IDENTIFIER, Role.SUBJECT)]
    columns += [c for c in reading.set_aside(Role.TEXT) if c.profile.is_nearly_unique]
    columns += [column for column in table.columns if column.name == reading.identifier]
    columns.append(None if reading.group is None else table.columns[reading.group])
    for column in filter(None, dict.fromkeys(columns)):
        found = [test.columns[k] for k in ColumnNames(test.names).find(column.name)]
        other = next(iter(found), test.row_names if column is table.row_names else None)
        if other and not (_numbers_its_file(column) and _numbers_its_file(other)):
            in_training = column.texts().map(category_key).counts()
            texts = other.texts().map(category_key)
            is_shared = np.array([text in in_training for text in texts.distinct])[texts.codes]
            yield f"have a {column.name!r} that training has", is_shared


def _numbers_its_file(column: TableColumn) -> bool:
    """Whether it gives each row its own number from about 0, as any file may do for itself."""
    texts = column.texts().map(lambda text: text.lstrip(ascii_letters + " _-")).distinct
    is_numbered = len(texts) == len(column.cells) and all(map(str.isdecimal, texts))
    return is_numbered and max(map(int, texts)) <= 1.2 * len(texts)


def _shared_values(dataset: Dataset, reading: Reading) -> Iterator[tuple[str, Mask]]:
    n_train = len(dataset.codes) - dataset.n_test

    def in_training(sets: Ints) -> Mask:
        return np.isin(sets[n_train:], sets[:n_train])

    replicates = Replicates(dataset, reading)
    kinds = replicates.equal_rows
    # Where chance makes rows equal, it does so as often within the training file.
    usual_share = np.mean(np.bincount(kinds[:n_train])[kinds[:n_train]] > 1)
    is_too_often = in_training(kinds).mean() > usual_share + 2 / np.sqrt(dataset.n_test)
    yield "equal a training row", in_training(kinds if is_too_often else replicates.copies())
    sides = (np.arange(kinds.size) >= n_train).astype(np.int64)
    yield "have a near twin in training", in_training(replicates.twins(sides, n_train))
