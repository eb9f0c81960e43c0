"""Filling in the views that a sample lacks, and the columns that a new file lacks."""

from collections.abc import Sequence

import numpy as np

from mkl01.arrays import Floats, Mask
from mkl01.models.columns import ColumnNames, listed
from mkl01.models.preprocessing import Column
from mkl01.plurals import counted
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.table import Table
from mkl01_study.errors import StudyError, option

ADVICE = f"set {option('absent', 'missing')}, or for counts --absent zero"


def add_absent_columns(table: Table, wanted: Sequence[str], absent: str | None) -> None:
    """Give `table` an empty column for each wanted name that it lacks, if `absent` allows that."""
    names = ColumnNames(table.names)
    lacking = [name for name in wanted if not names.find(name)]
    if not lacking:
        return
    refusal = f"Missing columns: {listed(lacking, 5)}. The data has {listed(table.names, 5)}."
    if len(lacking) == len(wanted):
        raise StudyError(refusal)
    if absent is None:
        raise StudyError(f"{refusal} To do without them, {ADVICE}.")
    n_rows = len(table.lines)
    nothing = Cells(np.full(n_rows, np.nan))
    table.columns += [TableColumn(name, nothing, absent=np.ones(n_rows, bool)) for name in lacking]
    table.notes.append(f"{len(lacking):,} of the columns are absent: {listed(lacking, 5)}.")


def fill_in(
    values: Floats,
    columns: Sequence[Column],
    sources: Sequence[TableColumn],
    absent: str | None,
    notes: list[str],
) -> Mask | None:
    """Make the absent numbers of `values` zero if that is asked for; so far they are missing.

    Returns which values are absent, or None if none is. `notes` gets a sentence on how many.
    """
    if all(source.absent is None for source in sources):
        return None
    is_absent = np.zeros(values.shape, bool)
    for position, source in enumerate(sources):
        if source.absent is not None:
            is_absent[:, position] = source.absent
    treatment = "count as missing, and get the training rows' median or commonest category"
    if absent == "zero":
        is_numeric = np.array([column.categories is None for column in columns])
        values[is_absent & is_numeric] = 0
        treatment = (
            "count as zero" if is_numeric.all() else "count as zero, or a category as missing"
        )
    notes.append(
        f"Filled in {counted(is_absent.sum(), 'absent value')}, {100 * is_absent.mean():.1f} % of "
        f"all, in {is_absent.any(axis=1).sum():,} of {len(values):,} rows. They {treatment}."
    )
    return is_absent
