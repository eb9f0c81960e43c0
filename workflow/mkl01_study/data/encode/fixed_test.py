"""A fixed test set, read in the terms of the training file."""

from dataclasses import replace

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.columns import ColumnNames, listed
from mkl01.models.reader import Reader
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.encode.new_rows import NewRows, read_new_rows
from mkl01_study.data.encode.trained import TrainedOn
from mkl01_study.data.settings import Files
from mkl01_study.data.subjects import subjects_in
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, naming


def read_test_rows(files: Files, train: Dataset) -> NewRows:
    """Read the test set, whose labels must be among the training set's."""
    columns = () if train.precomputed else train.columns
    with naming("The test set"):
        reader = Reader(columns, train.origin, train.ranges(columns) if columns else {})
        test = read_new_rows(files, TrainedOn.of(reader, train.classes))
        if test.codes is None or (test.codes < 0).all():
            raise StudyError(f"A test set needs labels in a column {train.origin['target']!r}.")
        if unknown := set(test.unknown_labels) - set(train.origin.get("dropped_classes", ())):
            raise StudyError(f"It has labels that no training row has: {listed(sorted(unknown))}.")
    return test


def with_test_rows(train: Dataset, test: NewRows) -> tuple[Dataset, Table]:
    """The training rows and then the labelled test rows, and the table of the latter."""
    assert test.codes is not None
    kept = np.flatnonzero((test.codes >= 0) & (test.codes < len(train.classes)))
    table = test.table.take(kept)
    n_train = len(train.codes)
    if train.precomputed:
        # Kernel values between test rows are never needed, and stay zero.
        n_rows = n_train + kept.size
        values = np.zeros((n_rows, n_rows, len(train.columns)))
        values[:n_train, :n_train] = train.values
        used = np.ix_(kept, train.lines - 1, train.origin["gram_kernels"])
        values[n_train:, :n_train] = test.values[used]
    else:
        values = np.vstack([train.values, test.values[kept]])
    note = f"The test set has {kept.size:,} labelled rows."
    subjects = train.subjects
    if subjects is not None:
        subjects = np.r_[subjects, _subjects(table, train)]
    filled = None
    if train.filled is not None or test.filled is not None:
        filled = np.zeros(values.shape, bool)
        if train.filled is not None:
            filled[:n_train] = train.filled
        if test.filled is not None:
            filled[n_train:] = test.filled[kept]
    dataset = replace(
        train,
        filled=filled,
        values=values,
        codes=np.r_[train.codes, test.codes[kept]],
        lines=np.r_[train.lines, table.lines],
        subjects=subjects,
        weights=None if train.weights is None else np.r_[train.weights, np.ones(kept.size)],
        times=None if train.times is None else np.r_[train.times, np.full(kept.size, np.inf)],
        n_test=kept.size,
        notes=(*train.notes, note, *test.table.notes),
        warnings=(*train.warnings, *(f"In the test set: {text}" for text in test.table.warnings)),
    )
    return dataset, table


def _subjects(test: Table, train: Dataset) -> Ints:
    """A number for each test row's subject, so that the intervals can count each subject once.

    All are −1 if the file names no subjects. A single row without a name is a subject of its own.
    """
    group = train.origin.get("subject_column")
    found = ColumnNames(test.names).find(group) if group else []
    position = found[0] if found else test.group
    if position is not None:
        return subjects_in(test.columns[position])[0]
    if group:
        test.warnings.append(
            f"It has no column {group!r}, so it could not be checked for subjects that are in "
            "training too, and the intervals take its rows to be independent."
        )
    return np.full(len(test.lines), -1)
