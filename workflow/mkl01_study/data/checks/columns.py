"""Columns that would give the labels away. Only the user knows if new rows will have them."""

import warnings

import numpy as np

from mkl01.models.columns import listed
from mkl01_study.data.checks.runs import agreement, neighbours
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.profile import FEW_VALUES, Role
from mkl01_study.data.table.vocabulary import Hint
from mkl01_study.errors import StudyError, option

_NEARLY_ALL = 0.98
_JUDGED_ROWS = 2000  # of each class
_REACH = 10  # more neighbours show a weaker trend


def require_fair_columns(dataset: Dataset, reading: Reading) -> None:
    """Stop at a column that recodes the target, or that predicts it and may be no feature."""
    if dataset.precomputed:
        return
    columns = reading.table.columns
    if recoding := _recoding_columns(dataset, reading):
        raise _question(recoding, "only recodes the target")
    for column in (columns[k] for k in reading.unsure):
        values = column.cells.coded[1] if column.profile.role is Role.TEXT else column.plain_numbers
        assert values is not None
        pairs = (neighbours(values, dataset.subjects, reach) for reach in (1, _REACH))
        if any(agreement(dataset.codes, *pair) for pair in pairs):
            raise _question(
                [column.name], f"predicts the label, but looks like {column.profile.role.value}"
            )
    for column in (columns[k] for k in reading.features if k not in reading.kept):
        if has_one_label_each(column, dataset):
            raise _question([column.name], "has one label for each of its values, as subjects have")


def has_one_label_each(column: TableColumn, dataset: Dataset) -> bool:
    """Whether the rows with one of the column's many codes share their label, for no other reason."""
    profile = column.profile
    values = column.plain_numbers if profile.is_numbering else None
    if profile.is_text:
        texts = column.texts()
        values = np.where(np.array(texts.distinct, bool)[texts.codes], texts.codes, np.nan)
    if values is None or np.unique(values).size <= FEW_VALUES:
        return False
    first, second = neighbours(values, dataset.subjects)
    is_tie = values[first] == values[second]
    changes = dataset.codes[first] != dataset.codes[second]
    # A measurement may decide the label too, but then the label seldom changes along it.
    is_arbitrary = profile.is_text or changes.sum() > FEW_VALUES or (np.diff(values) >= 0).all()
    return bool(is_arbitrary) and agreement(dataset.codes, first[is_tie], second[is_tie]) > 0.95


def _recoding_columns(dataset: Dataset, reading: Reading) -> list[str]:
    """The features that have one value in each class, if together they tell all classes apart."""
    # A trait such as sex may well decide the label, unless the target is a trait itself.
    are_traits = np.array([column.profile.hint is Hint.TRAIT for column in reading.table.columns])
    is_recoding = (are_traits[reading.target] | ~are_traits)[reading.features]
    is_recoding &= ~np.isin(reading.features, list(reading.kept))
    usual = []
    for code in range(len(dataset.classes)):
        block = dataset.values[np.flatnonzero(dataset.codes == code)[:_JUDGED_ROWS]]
        with warnings.catch_warnings(action="ignore"):  # about a column that is empty here
            usual.append(np.nanmedian(block, axis=0))
        n_present = (~np.isnan(block)).sum(axis=0)
        is_recoding &= (block == usual[-1]).sum(axis=0) >= _NEARLY_ALL * n_present
        is_recoding &= n_present > len(block) / 2
    by_class = np.array(usual)
    is_recoding &= np.ptp(by_class, axis=0) > 0
    if len({tuple(row) for row in by_class[:, is_recoding]}) < len(by_class):
        return []
    return [dataset.columns[k].name for k in np.flatnonzero(is_recoding)]


def _question(names: list[str], finding: str) -> StudyError:
    return StudyError(
        f"The column {listed(names)} {finding}, so the scores may not hold on new rows. Leave it "
        f"out with {option('drop', names[0])}, or use it with {option('keep', names[0])}. If it "
        "names subjects, set --group, and if it gives the time, --order-by."
    )
