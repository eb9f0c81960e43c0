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
from mkl01_study.data.checks.runs import agreement, is_a_series, neighbours
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.order import possible_times, read_times
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.settings import DataSettings
from mkl01_study.data.subjects import subjects_in, with_rows_together
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.data.table.profile import Role
from mkl01_study.data.table.vocabulary import Hint
from mkl01_study.errors import StudyError, option

TURN_OFF = f"{option('split', 'random')} turns that off"
_FEW_COPIES = 0.02  # of a class's rows. They cannot lift a score by more than a point or two.
_N_PERIODS = 10  # twins in one tenth of the time are seldom parted


def with_honest_splits(dataset: Dataset, reading: Reading, settings: DataSettings) -> Dataset:
    """The data set with what was asked for and what was found, and a note that says what."""
    if settings.group_replicates and dataset.precomputed:
        raise StudyError(f"{option('group_replicates')} needs features, and not Gram matrices.")
    if settings.group_duplicates or settings.group_replicates:
        replicates = Replicates(dataset, reading)
        dataset = _together(dataset, replicates.equal_rows, "duplicates")
        if settings.group_replicates:
            dataset = _together(dataset, replicates.twins(), "near twins")
    ending = "nothing else was looked for, so subjects, twins or a drift may make scores too high"
    if settings.split == "auto":
        ending = TURN_OFF
        if reading.group is None:
            dataset = _with_subjects(dataset, reading, settings.keep_case)
        if reading.times is None:
            dataset = _with_order(dataset, reading)
        dataset = _with_replicates(dataset, Replicates(dataset, reading))
        if dataset.times is None and is_a_series(dataset):
            origin = dataset.origin | {"order_by": "line number"}
            dataset = replace(dataset, times=dataset.lines.astype(float), origin=origin)

    together = " and ".join(dataset.origin["kept_together"])
    done = [f"keep {together} on one side"] if together else []
    if dataset.times is not None and reading.times is None:
        done.append(f"test on later rows by {dataset.origin['order_by']!r}, as labels run in time")
        if n_undated := np.isnan(dataset.times).sum():
            done.append(f"leave {counted(n_undated, 'row')} without a time to the final model")
    if not done and settings.split == "auto":
        return dataset
    note = f"The splits {', and '.join(done) or 'follow the options alone'}; {ending}."
    return replace(dataset, notes=(*dataset.notes, note))


def _together(
    dataset: Dataset, sets: Ints, what: str, names: dict[int, str] | None = None
) -> Dataset:
    """The data set with each set in one group. It stays as it is if no split could part any."""
    if not (n_rows := _are_parted(sets, dataset).sum()):
        return dataset
    together = [*dataset.origin["kept_together"], f"{what} ({counted(n_rows, 'row')})"]
    origin = dataset.origin | {"kept_together": together}
    return replace(with_rows_together(dataset, sets, names), origin=origin)


def _are_parted(sets: Ints, dataset: Dataset) -> Mask:
    """Which rows share their set with a row that a split may take from them."""
    one_unit = np.empty(sets.max() + 1, np.int64)
    one_unit[sets] = dataset.units
    return np.bincount(sets, dataset.units != one_unit[sets])[sets] > 0


def _with_subjects(dataset: Dataset, reading: Reading, keep_case: bool) -> Dataset:
    columns = reading.set_aside(Role.SUBJECT)
    columns.sort(key=lambda column: column.profile.hint is not Hint.SUBJECT)
    others = reading.set_aside(Role.TEXT)
    others += [
        _stems(c) for c in reading.set_aside(Role.TEXT, Role.IDENTIFIER) if c.profile.is_text
    ]
    columns += [column for column in others if has_one_label_each(column, dataset)]
    for column in columns:
        sets, names = subjects_in(column, keep_case)
        grouped = _together(dataset, sets, f"rows with the same {column.name!r}", names)
        # Customers and products, say, join nearly all rows. That is needless if the labels differ.
        joins_most = np.bincount(grouped.units).max() > sets.size / 2
        if not joins_most or agreement(dataset.codes, *neighbours(sets, dataset.units)):
            dataset = grouped
            if column not in others:  # a test set is expected to have it
                dataset.origin.setdefault("subject_column", column.name)
    return dataset


def _stems(column: TableColumn) -> TableColumn:
    """The names up to the end of their first number, such as P07 of P07_visit2."""
    import pyarrow as pa
    import pyarrow.compute as pc

    distinct, codes = column.cells.coded
    texts = pa.array(map(cell_text, distinct), pa.string())
    stems = pc.replace_substring_regex(texts, r"^(\D*\d+).*", r"\1").take(codes)
    return TableColumn(f"{column.name} (up to its first number)", Cells(pa.chunked_array([stems])))


def _with_order(dataset: Dataset, reading: Reading) -> Dataset:
    """Order the rows by the dates in which the labels run most clearly, if they do in any."""
    lines = reading.table.lines
    strengths: dict[TableColumn, float] = {}
    for column in reading.set_aside(Role.DATE):
        for times in possible_times(column, lines).values():
            if column.profile.hint is not Hint.BIRTH and np.isnan(times).mean() < 0.5:
                found = agreement(dataset.codes, *neighbours(times, dataset.units))
                strengths[column] = max(found, strengths.get(column, 0))
    if not any(strengths.values()):
        return dataset
    column = max(strengths, key=lambda column: strengths[column])
    where = f"The labels run in time by {column.name!r}, so later rows must be tested ({TURN_OFF})."
    try:
        times, are_dates = read_times(column, lines)
    except StudyError as error:
        raise StudyError(f"{where} {error}") from None
    first, second = neighbours(times, np.arange(times.size))
    if np.sum(dataset.codes[first] != dataset.codes[second]) < len(dataset.classes):
        raise StudyError(
            f"{where} But each class has a period of its own, so no split can tell the classes "
            "from a drift."
        )
    origin = dataset.origin | {"order_by": column.name}
    return replace(dataset, times=times, times_are_dates=are_dates, origin=origin)


def _with_replicates(dataset: Dataset, replicates: Replicates) -> Dataset:
    copies = replicates.copies()
    shares = np.bincount(dataset.codes, _are_parted(copies, dataset)) / np.bincount(dataset.codes)
    if shares.max() > _FEW_COPIES:
        dataset = _together(dataset, copies, "duplicates")
    sides = dataset.units
    if dataset.times is not None and dataset.subjects is None:
        sides = np.sort(dataset.times).searchsorted(dataset.times) * _N_PERIODS // sides.size
    return _together(dataset, replicates.twins(sides), "near twins")
