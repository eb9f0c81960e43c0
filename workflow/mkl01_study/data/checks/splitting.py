"""What the splits must respect: subjects, time, duplicates and near twins.

Each step returns the data set with the groups or the order that it found, and `fitting/splits.py`
goes by those alone.
"""

from dataclasses import replace

import numpy as np

from mkl01.arrays import Ints, Mask
from mkl01.plurals import counted
from mkl01_study.data.checks.columns import has_one_label_each
from mkl01_study.data.checks.replicates import Replicates
from mkl01_study.data.checks.runs import agreement, neighbours
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.order import possible_times, read_times
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.settings import DataSettings
from mkl01_study.data.subjects import subjects_in, with_rows_together
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.profile import Role
from mkl01_study.data.table.vocabulary import Hint
from mkl01_study.errors import StudyError, option

TURN_OFF = f"{option('split', 'random')} turns that off"
_FEW_COPIES = 0.02  # of a class's rows. They cannot lift a score by more than a point or two.
_N_PERIODS = 10  # twins in one tenth of the time are seldom parted


def with_honest_splits(dataset: Dataset, reading: Reading, settings: DataSettings) -> Dataset:
    """The data set with what was asked for and what was found, and a note that says what."""
    is_auto = settings.split == "auto"
    if is_auto and dataset.subjects is None:
        dataset = _with_subjects(dataset, reading, settings.keep_case)
    if is_auto and dataset.times is None:
        dataset = _with_order(dataset, reading)
    if is_auto or settings.group_duplicates or settings.group_replicates:
        unsure = [reading.table.columns[position].name for position in reading.unsure]
        dataset = _with_replicates(dataset, Replicates(dataset, unsure), settings)

    done = []
    if together := dataset.origin.get("kept_together"):
        done.append(f"keep on one side {' and '.join(together)}")
    if dataset.times is not None and settings.order_by is None:
        order = f"test on later rows by {dataset.origin['order_by']!r}, as the labels run in time"
        if n_undated := np.isnan(dataset.times).sum():
            order += f" ({counted(n_undated, 'row')} without a time train only the final model)"
        done.append(order)
    notes = (
        [f"The splits {', and '.join(done)}{f'; {TURN_OFF}' if is_auto else ''}."] if done else []
    )
    if not is_auto:
        notes.append(
            "Did not look for subjects, twins or runs in time, which make scores too high."
        )
    return replace(dataset, notes=(*dataset.notes, *notes))


def _together(
    dataset: Dataset, sets: Ints, what: str, names: dict[int, str] | None = None
) -> Dataset:
    origin = dataset.origin | {"kept_together": [*dataset.origin.get("kept_together", ()), what]}
    origin.setdefault("has_found_groups", dataset.subjects is None)
    return replace(with_rows_together(dataset, sets, names), origin=origin)


def _are_parted(sets: Ints, dataset: Dataset) -> Mask:
    """Which rows share their set with a row that a split may take from them."""
    subjects = np.arange(sets.size) if dataset.subjects is None else dataset.subjects
    one_subject = np.empty(sets.max() + 1, np.int64)
    one_subject[sets] = subjects
    return np.bincount(sets, subjects != one_subject[sets])[sets] > 0


def _with_subjects(dataset: Dataset, reading: Reading, keep_case: bool) -> Dataset:
    columns = reading.set_aside(Role.SUBJECT, Role.TEXT)
    for column in sorted(columns, key=lambda column: column.profile.hint is not Hint.SUBJECT):
        recurs = len(column.cells.coded[0]) < len(column.cells)
        if column.profile.role is Role.TEXT and not (
            recurs and has_one_label_each(column, dataset)
        ):
            continue
        sets, names = subjects_in(column, keep_case)
        if not _are_parted(sets, dataset).any():
            continue
        what = f"the rows of each {column.name!r} ({sets.max() + 1:,} different ones)"
        grouped = _together(dataset, sets, what, names)
        assert grouped.subjects is not None
        # Customers and products, say, join nearly all rows. That is needless if the labels differ.
        joins_most = np.bincount(grouped.subjects).max() > sets.size / 2
        if not joins_most or agreement(dataset.codes, *neighbours(sets, dataset.subjects)):
            dataset = grouped
            dataset.origin.setdefault("subject_column", column.name)
    return dataset


def _with_order(dataset: Dataset, reading: Reading) -> Dataset:
    """Order the rows by the dates in which the labels run most clearly, if they do in any."""
    lines = reading.table.lines
    strengths: dict[TableColumn, float] = {}
    for column in reading.set_aside(Role.DATE):
        for times in possible_times(column, lines).values():
            if column.profile.hint is not Hint.BIRTH and np.isnan(times).mean() < 0.5:
                found = agreement(dataset.codes, *neighbours(times, dataset.subjects))
                strengths[column] = max(found, strengths.get(column, 0))
    if not any(strengths.values()):
        return dataset
    column = max(strengths, key=lambda column: strengths[column])
    where = f"The labels run in time by {column.name!r}, so later rows must be tested ({TURN_OFF})."
    try:
        times, are_dates = read_times(column, lines)
    except StudyError as error:
        raise StudyError(f"{where} {error}") from None
    first, second = neighbours(times, None)
    if np.sum(dataset.codes[first] != dataset.codes[second]) < len(dataset.classes):
        raise StudyError(
            f"{where} But each class has a period of its own, so no split can tell the classes "
            "from a drift."
        )
    origin = dataset.origin | {"order_by": column.name}
    return replace(dataset, times=times, times_are_dates=are_dates, origin=origin)


def _with_replicates(dataset: Dataset, replicates: Replicates, settings: DataSettings) -> Dataset:
    if settings.group_replicates and dataset.precomputed:
        raise StudyError(f"{option('group_replicates')} needs features, and not Gram matrices.")
    is_asked = settings.group_duplicates or settings.group_replicates
    copies = replicates.equal_rows if is_asked else replicates.copies()
    is_copy = _are_parted(copies, dataset)
    shares = np.bincount(dataset.codes, is_copy) / np.bincount(dataset.codes)
    if is_asked or shares.max() > _FEW_COPIES:
        dataset = _together(dataset, copies, f"duplicates ({counted(is_copy.sum(), 'row')})")

    twins = None
    if settings.group_replicates:
        twins = replicates.twins()
    elif settings.split == "auto":
        sides = np.arange(copies.size) if dataset.subjects is None else dataset.subjects
        if dataset.times is not None and dataset.subjects is None:
            sides = np.sort(dataset.times).searchsorted(dataset.times) * _N_PERIODS // sides.size
        twins = replicates.twins(sides)
    if twins is None:
        return dataset
    n_rows = _are_parted(twins, dataset).sum()
    return _together(dataset, twins, f"near twins ({counted(n_rows, 'row')})")
