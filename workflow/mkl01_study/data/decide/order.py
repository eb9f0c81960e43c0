"""The column that orders the rows in time, and a warning if one should."""

from contextlib import suppress

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.columns import listed
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import find_columns
from mkl01_study.data.table.table import Table
from mkl01_study.data.table.times import Times, read_times, time_text
from mkl01_study.errors import StudyError, option

# Labels come in runs if neighbours in time differ at most this often, relative to any two rows.
_SHARE_OF_CHANGES = 0.7
_STANDARD_ERRORS = 4
_JUDGED_ROWS = 20_000


def order_columns(table: Table, name: str) -> list[int]:
    """The positions of the columns of this name. Each view may have one; the index has none."""
    if table.index is not None and name == table.index.name and name not in table.names:
        return []
    return list(find_columns(table, [name]))


def times_of_rows(table: Table, positions: list[int], notes: list[str]) -> Times:
    """The time of every row, from its `order_columns`. How they were read is added to `notes`."""
    columns = [table.columns[position] for position in positions]
    if not columns and table.index is not None:
        columns = [table.index]
    first, *others = columns
    times = read_times(first, table.lines)
    values = times.values
    for other in others:
        further = read_times(other, table.lines).values
        values = np.where(np.isnan(values), further, values)
        if (np.abs(values - further) > 0).any():
            raise StudyError(
                f"The columns {listed([first.name, other.name])} give different times. Name one "
                f"of them with {option('order_by', first.name)}."
            )
    if np.isnan(values).any():
        line = (table.lines if first.lines is None else first.lines)[np.isnan(values).argmax()]
        raise StudyError(f"Line {line} has no value in {first.name!r}, which orders the rows.")
    if values.min() == values.max():
        raise StudyError(f"The column {first.name!r} has only one value, so it orders nothing.")
    kind = "dates" if times.are_dates else "numbers"
    if times.order:
        kind += f" ({times.order})"
    start, end = (time_text(value, times.are_dates) for value in (values.min(), values.max()))
    notes.append(f"The rows are ordered by the {kind} in {first.name!r}, from {start} to {end}.")
    return times._replace(values=values)


def warnings_on_time(dates: list[TableColumn], codes: Ints, subjects: Ints | None) -> list[str]:
    """A warning if, in the order of one of these columns, the labels come in runs."""
    # Both ends, since a file that is sorted by its labels may begin with only one class.
    rows = np.arange(codes.size)
    rows = np.union1d(rows[: _JUDGED_ROWS // 2], rows[-_JUDGED_ROWS // 2 :])
    units = rows if subjects is None else subjects[rows]
    for column in dates:
        with suppress(StudyError):  # the column was left out, so it need not be readable
            times = read_times(column.take(rows), rows).values
            found, by_chance, n_pairs = _label_changes(times, codes[rows], units)
            error = np.sqrt(by_chance * (1 - by_chance) / max(n_pairs, 1))
            if found < min(_SHARE_OF_CHANGES * by_chance, by_chance - _STANDARD_ERRORS * error):
                return [
                    f"Rows that follow each other in {column.name!r} share their label in "
                    f"{100 * (1 - found):.0f} % of cases, against {100 * (1 - by_chance):.0f} % by "
                    "chance. Random splits then score higher than a model will on later rows; "
                    f"{option('order_by', column.name)} tests on later rows."
                ]
    return []


def _label_changes(times: Floats, codes: Ints, units: Ints) -> tuple[float, float, int]:
    """How often neighbours in time differ in label, how often any rows do, and the pairs judged."""
    # Rows of one time are shuffled, so that their order in the file counts for nothing.
    order = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(times)))
    order = order[times[order].argsort(kind="stable")]
    can_be_split = np.diff(units[order]) != 0
    changes = (np.diff(codes[order]) != 0)[can_be_split]
    if not changes.size:
        return 0.0, 0.0, 0
    shares = np.bincount(codes[order]) / order.size
    return float(changes.mean()), float(1 - shares @ shares), changes.size
