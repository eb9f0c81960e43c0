"""A fixed test set, read in the terms of the training file."""

from dataclasses import replace

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.columns import ColumnNames, listed
from mkl01.models.preprocessing import category_key
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.spellings import number_categories
from mkl01_study.data.encode.new_rows import NewRows, read_new_rows
from mkl01_study.data.encode.trained import TrainedOn
from mkl01_study.data.settings import Files
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, naming


def read_test_rows(files: Files, train: Dataset) -> NewRows:
    """Read the test set, whose labels must be among the training set's."""
    columns = () if train.precomputed else train.columns
    with naming("The test set"):
        test = read_new_rows(files, TrainedOn.from_info(columns, train.classes, train.origin))
        if test.codes is None or (test.codes < 0).all():
            raise StudyError(f"A test set needs labels in a column {train.origin['target']!r}.")
        if unknown := set(test.unknown_labels) - set(train.origin.get("dropped_classes", ())):
            raise StudyError(f"It has labels that no training row has: {listed(sorted(unknown))}.")
    return test


def with_test_rows(train: Dataset, test: NewRows) -> Dataset:
    """The training rows, then the labelled test rows."""
    assert test.codes is not None
    kept = np.flatnonzero(test.codes >= 0)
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
    note = f"Testing on the {kept.size:,} labelled rows of the test set."
    subjects = train.subjects
    if subjects is not None:
        subjects = np.r_[subjects, _subjects(test.table, train)[kept]]
    filled = None
    if train.filled is not None or test.filled is not None:
        filled = np.zeros(values.shape, bool)
        if train.filled is not None:
            filled[:n_train] = train.filled
        if test.filled is not None:
            filled[n_train:] = test.filled[kept]
    return replace(
        train,
        filled=filled,
        values=values,
        codes=np.r_[train.codes, test.codes[kept]],
        lines=np.r_[train.lines, test.table.lines[kept]],
        subjects=subjects,
        weights=None if train.weights is None else np.r_[train.weights, np.ones(kept.size)],
        times=None if train.times is None else np.r_[train.times, np.full(kept.size, np.inf)],
        n_test=kept.size,
        notes=(*train.notes, note, *test.table.notes),
        warnings=(*train.warnings, *(f"In the test set: {text}" for text in test.table.warnings)),
    )


def _subjects(test: Table, train: Dataset) -> Ints:
    """A number for each test row's subject, so that the intervals can count each subject once.

    All are −1 if the file names no subjects. A single row without a name is a subject of its own.
    """
    n_rows = len(test.lines)
    group = TrainedOn.from_info(train.columns, train.classes, train.origin).group
    found = ColumnNames(test.names).find(group) if group else []
    position = found[0] if found else test.group
    if position is None:
        return np.full(n_rows, -1)
    codes, _ = number_categories(test.columns[position].texts().map(category_key), {})
    return np.where(np.isnan(codes), np.arange(n_rows), n_rows + codes).astype(np.int64)
