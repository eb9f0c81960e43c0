"""Signs that new rows are unlike the training rows."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mkl01.arrays import Floats, Mask
from mkl01.models.columns import exact_number, listed
from mkl01.models.new_column import NewColumn
from mkl01.models.preprocessing import Column, Preprocessor

Range = Sequence[float]  # a column's lowest and highest value in training

_MANY = 0.1  # the share of a column's values from which unseen or missing ones earn a warning
_DEVIATIONS = 4  # on either side of the mean, they hold about all of a standardised column
# Words that `pandas.read_csv` turns into NaN unless it is told not to.
_LOST_BY_PANDAS = {"None", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan"}


def scaled_ranges(scaler: Preprocessor) -> dict[str, Range]:
    """An estimator keeps no training rows, but its scaler shows roughly where they were."""
    ends = scaler.unscale(np.outer([-_DEVIATIONS, _DEVIATIONS], np.ones(scaler.sources.size)))
    scaled = np.flatnonzero((scaler.centres != 0) & (scaler.scales != 1))
    return {scaler.columns[scaler.sources[k]].name: ends[:, k].tolist() for k in scaled}


def outside(numbers: Floats, limits: Range) -> Floats:
    """How far each number lies outside the range."""
    return np.abs(numbers - numbers.clip(limits[0], limits[1]))


def lies_far(numbers: Floats, limits: Range | Floats) -> Mask:
    """Whether most numbers are a whole range away from it, or under a tenth of its lowest.

    For a table of numbers, each of the two `limits` has a value for each column.
    """
    low, high = limits
    width = np.where(high > low, high - low, np.inf)  # a constant shows nothing of the scale
    is_far = (numbers < low - width) | (numbers > high + width)
    is_far |= (numbers > 0) & (numbers < low / 10)
    return is_far.sum(axis=0) > (~np.isnan(numbers)).sum(axis=0) / 2


def unfamiliar_values(
    columns: Sequence[Column],
    sources: Sequence[NewColumn],
    values: Floats,
    incomplete: Collection[str] | None,
    ranges: Mapping[str, Range],
) -> list[str]:
    """Warnings about columns with many unseen categories, unexpected gaps or far values.

    `incomplete` has the columns with missing values in training, or is None if that is not known.
    """
    many = max(_MANY * len(values), 1)
    warnings = []
    unseen = [
        column.name
        for column, cells in zip(columns, values.T, strict=True)
        if column.categories and np.count_nonzero(cells == len(column.categories)) >= many
    ]
    if unseen:
        warnings.append(
            f"At least a tenth of the values in {listed(unseen)} are categories that training did "
            "not have, so the predictions may be poor. Check how they are spelt or coded."
        )
    if incomplete is not None:
        n_absent = [0 if source.absent is None else source.absent.sum() for source in sources]
        n_missing = np.isnan(values).sum(axis=0) - n_absent
        gapped = [columns[k].name for k in np.flatnonzero(n_missing >= many).tolist()]
        had_gaps = set(incomplete)
        if unexpected := [name for name in gapped if name not in had_gaps]:
            warnings.append(
                f"At least a tenth of the values in {listed(unexpected)} are missing, and none was "
                "in training. They are imputed, so the predictions may be poor."
            )
    limits = np.array([ranges.get(column.name, (np.nan, np.nan)) for column in columns])
    if (far := np.flatnonzero(lies_far(values, limits.T))).size:
        names = [columns[k].name for k in far.tolist()]
        low, high = limits[far[0]]
        warnings.append(
            f"Most values in {listed(names, 5)} lie far outside the range of training, so the "
            f"predictions may be poor. Check their units: {names[0]!r} has a median of "
            f"{np.nanmedian(values[:, far[0]]):.4g}, and ran from {low:.4g} to {high:.4g}."
        )
    return warnings


def require_no_lost_categories(column: Column, source: NewColumn) -> None:
    """Refuse cells in which the program that read them may have merged some of the categories."""
    if column.categories is None or source.rows is not None:  # the command keeps every spelling
        return
    words = sorted(_LOST_BY_PANDAS.intersection(column.categories))
    texts = set(map(str, source.cells)) if words else set()
    if texts & {"nan", "<NA>"} and not texts.issuperset(words):
        raise ValueError(
            f"The column {column.name!r} has missing values, and pandas reads its category "
            f"{listed(words)} as missing. Read the file with keep_default_na=False, or give a "
            "missing value as an empty text."
        )
    if source.cells.dtype.kind in "iuf":
        numbers = [n for n in map(exact_number, column.categories) if n is not None]
        if len(set(numbers)) < len(numbers):
            raise ValueError(
                f"The column {column.name!r} holds numbers, but some of its categories differ only "
                "in how a number is spelt, as '01' and '1' do. Read it as text, with dtype=str."
            )
