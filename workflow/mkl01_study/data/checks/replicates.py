"""Repeated measurements of one sample. On both sides of a split, they flatter every method."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.models.preprocessing import Preprocessor
from mkl01.plurals import counted
from mkl01.solvers.distinct import row_hashes
from mkl01_study.data.checks.twins import Sample, all_twins, sample_of_twins
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.subjects import connected, with_rows_together
from mkl01_study.data.table.column import TableColumn
from mkl01_study.errors import StudyError, option

_MANY = 0.35  # of the rows. Of the bundled sets, spambase has the most twins, with about 0.27.
_NEARLY_ALL = 0.8  # of the twins
_MOST_REPLICATES = 30  # a name that more rows have is that of a batch or a category
_BLOCK_CELLS = 2_000_000
_SUFFIX = re.compile(r"[\W_]+[^\W_]+$|[^\W_]$")  # the end of "S07_2" or "S07b"


def group_replicates(dataset: Dataset) -> Dataset:
    """The data set in which equal rows and near twins have one subject."""
    if dataset.precomputed:
        raise StudyError(f"{option('group_replicates')} needs features, and not Gram matrices.")
    distinct, row_kinds = _distinct_rows(dataset)
    pairs = all_twins(_features(dataset, distinct), dataset.codes[distinct])
    sets = connected(*pairs, distinct.size)[row_kinds]
    sizes = np.bincount(sets)
    note = (
        f"Within the training file, {sizes[sizes > 1].sum():,} rows equal another or are its "
        f"near twin. They form {counted(np.count_nonzero(sizes > 1), 'set')}, and each stays on "
        "one side of every split."
    )
    return replace(with_rows_together(dataset, sets), notes=(*dataset.notes, note))


def check_replicates(dataset: Dataset, reading: Reading) -> Dataset:
    """The data set, with a warning if many rows have a near twin that a split may take away."""
    if dataset.precomputed:
        return dataset
    distinct, _ = _distinct_rows(dataset)
    sample = sample_of_twins(_features(dataset, distinct), dataset.codes[distinct])
    rows = distinct[sample.rows]
    twins = distinct[sample.twins]
    can_be_split = np.ones(rows.size, bool)
    for kept_together in (dataset.subjects, dataset.times):
        if kept_together is not None:
            can_be_split &= kept_together[rows] != kept_together[twins]
    sample = Sample(rows[can_be_split], twins[can_be_split], sample.n_sampled)
    share = sample.rows.size / sample.n_sampled
    if share < _MANY:
        return dataset
    warning = (
        f"About {100 * share:.0f} % of the rows have a near twin with the same label, such as "
        f"lines {dataset.lines[sample.rows[0]]} and {dataset.lines[sample.twins[0]]}. They may be "
        "replicates, and on both sides of a split they make scores too high; "
        f"{option('group_replicates')} keeps them together."
    )
    warning += next(_hints_on_names(dataset, reading, sample), "")
    return replace(dataset, warnings=(*dataset.warnings, warning))


def _distinct_rows(dataset: Dataset) -> tuple[Ints, Ints]:
    """One of each set of equal rows, in random order, and each row's position among those."""
    hashes = row_hashes(dataset.values)
    _, distinct, row_kinds = np.unique(hashes, return_index=True, return_inverse=True)
    return distinct, row_kinds


def _features(dataset: Dataset, rows: Ints) -> Floats:
    """These rows, imputed and standardised, in blocks so as to need no further copy.

    No model learns from this: it decides only which rows stay together.
    """
    step = max(_BLOCK_CELLS // len(dataset.columns), 1000)
    preprocessor = Preprocessor.fit(dataset.columns, dataset.values[rows[:step]])  # a random sample
    X = np.empty((rows.size, preprocessor.sources.size))
    for start in range(0, rows.size, step):
        X[start : start + step] = preprocessor.transform(dataset.values[rows[start : start + step]])
    return X


def _hints_on_names(dataset: Dataset, reading: Reading, sample: Sample) -> Iterator[str]:
    """A sentence for each column that seems to name what the twins have in common."""
    table = reading.table
    are_equal = dataset.values[sample.rows] == dataset.values[sample.twins]
    shared_features = np.array(reading.features)[are_equal.mean(axis=0) >= _NEARLY_ALL]
    left_out = [table.columns[position] for position in reading.left_out]
    for column in (*left_out, *(table.columns[position] for position in shared_features)):
        if _names_twins(column.cells.coded[1], sample):
            yield f" So does {option('group', column.name)}, as twins share that column's value."
    for column in filter(None, [table.index, *left_out]):
        if column.plain_numbers is None and _names_twins(_stems(column), sample):
            pair = column.take(np.array([sample.rows[0], sample.twins[0]])).texts().tolist()
            yield f" Their names in {column.name!r} begin alike, as {pair[0]!r} and {pair[1]!r} do."


def _stems(column: TableColumn) -> Array:
    """A number for each row's text without its suffix."""
    return column.texts().map(lambda text: _SUFFIX.sub("", text)).codes


def _names_twins(names: Array, sample: Sample) -> bool:
    """Whether nearly all twins share a name, which few other rows have."""
    is_shared = names[sample.rows] == names[sample.twins]
    is_rare = np.bincount(names)[names[sample.rows]] <= min(_MOST_REPLICATES, names.size / 10)
    return bool(np.mean(is_shared & is_rare) >= _NEARLY_ALL)
