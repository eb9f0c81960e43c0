"""Columns that would give the labels away. Only the user knows if new rows will have them."""

import shlex
import warnings

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.columns import listed
from mkl01_study.data.checks.runs import agreement, neighbours
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.profile import FEW_VALUES
from mkl01_study.data.table.vocabulary import Hint
from mkl01_study.errors import StudyError, option

_NEARLY_ALL = 0.98
_JUDGED_ROWS = 2000  # of each class
_SAMPLED_ROWS = 50_000
_REACH = 10  # more neighbours show a weaker trend
_OTHER_ROLES = " If it names subjects, set --group, and if it gives the time, --order-by."


def require_fair_columns(dataset: Dataset, reading: Reading, finds_subjects: bool) -> None:
    """Stop at a column that recodes the target, or that predicts it and may be no feature."""
    if dataset.precomputed or len(dataset.codes) <= FEW_VALUES:
        return
    columns = reading.table.columns
    if recoding := _recoding_columns(dataset, reading):
        raise _question(recoding, "only recodes the target")
    for column in (columns[k] for k in reading.unsure):
        pairs = (neighbours(_values(column), dataset.units, reach) for reach in (1, _REACH))
        if any(agreement(dataset.codes, *pair) for pair in pairs):
            finding = f"predicts the label, but looks like {column.profile.role.value}"
            raise _question([column.name], finding, _OTHER_ROLES)
    features = (columns[k] for k in reading.features if finds_subjects and k not in reading.kept)
    if names := [column.name for column in features if has_one_label_each(column, dataset)]:
        raise _question(names, "has one label for each of its values", _OTHER_ROLES)


def has_one_label_each(column: TableColumn, dataset: Dataset) -> bool:
    """Whether the column has many recurring values, and the rows of each share their label."""
    rows = np.arange(0, len(dataset.codes), len(dataset.codes) // _SAMPLED_ROWS + 1)
    values = _values(column if rows.size == len(dataset.codes) else column.take(rows))
    if not FEW_VALUES < np.unique(values).size < 0.9 * np.isfinite(values).sum():
        return False
    codes = dataset.codes[rows]
    first, second = neighbours(values, dataset.units[rows])
    is_tie = values[first] == values[second]
    # A measurement may decide the label too, but then the label seldom changes along it.
    n_changes = np.sum(codes[first] != codes[second])
    is_arbitrary = column.profile.is_text or n_changes > FEW_VALUES or (np.diff(values) >= 0).all()
    return bool(is_arbitrary) and agreement(codes, first[is_tie], second[is_tie]) > 0.95


def _values(column: TableColumn) -> Floats:
    """The column's numbers, or else a code for each text. NaN is missing."""
    if column.plain_numbers is not None:
        return column.plain_numbers
    texts = column.texts()
    return np.where(np.array(texts.distinct, bool)[texts.codes], texts.codes, np.nan)


def _recoding_columns(dataset: Dataset, reading: Reading) -> list[str]:
    """The features that have one value in each class, if together they tell all classes apart."""
    # A trait such as sex may well decide the label, unless the target is a trait itself.
    are_traits = np.array([column.profile.hint is Hint.TRAIT for column in reading.table.columns])
    is_recoding = (are_traits[reading.target] | ~are_traits)[reading.features]
    is_recoding &= ~np.isin(reading.features, list(reading.kept))
    usual = np.empty((len(dataset.classes), is_recoding.size))
    for code in range(len(usual)):
        block = dataset.values[np.flatnonzero(dataset.codes == code)[:_JUDGED_ROWS]]
        with warnings.catch_warnings(action="ignore"):  # about a column that is empty here
            usual[code] = np.nanmedian(block, axis=0)
        n_present = np.maximum((~np.isnan(block)).sum(axis=0), len(block) / 2)
        is_recoding &= (block == usual[code]).sum(axis=0) >= _NEARLY_ALL * n_present
    is_recoding &= np.ptp(usual, axis=0) > 0
    tells_all = len(set(map(tuple, usual[:, is_recoding]))) == len(usual)
    return [dataset.columns[k].name for k in np.flatnonzero(is_recoding & tells_all)]


def _question(names: list[str], finding: str, advice: str = "") -> StudyError:
    name = shlex.quote(names[0])
    others = f", with {listed(names[1:])}," if names[1:] else ""
    return StudyError(
        f"The column {names[0]!r}{others} {finding}, so the scores may not hold on new rows. Leave "
        f"it out with {option('drop', name)}, or use it with {option('keep', name)}.{advice}"
    )
