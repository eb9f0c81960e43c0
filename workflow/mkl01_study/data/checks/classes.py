"""Whether every class has enough rows to be split."""

import math
from dataclasses import replace

import numpy as np

from mkl01.plurals import counted
from mkl01_study.data.checks.splitting import TURN_OFF
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.sampling import class_counts_by_subject
from mkl01_study.data.subjects import FEW_SUBJECTS
from mkl01_study.errors import StudyError, option


def splittable(dataset: Dataset, n_folds: int, test_fraction: float, drop_rare: bool) -> Dataset:
    """The data set, with every class able to appear in the test rows and in each fold.

    Among a few groups, such as sites, a class may be missing from some.
    """
    needed = fewest_for_splits(n_folds, test_fraction)
    # Groups that the user did not ask for should not cost a class that has enough rows.
    reading = dataset.origin.get("reading", {})
    names_no_group = "group" in reading and reading["group"] is None
    by_rows = dataset.subjects is None or names_no_group
    unit = "row" if by_rows else "group"
    counts = np.bincount(dataset.codes).tolist() if by_rows else _groups_by_class(dataset)
    rare = [code for code, count in enumerate(counts) if count < needed]
    if not rare:
        return _with_two_groups_each(dataset)
    if not drop_rare or len(counts) - len(rare) < 2:
        if not by_rows and np.unique(dataset.units).size <= FEW_SUBJECTS:
            return _with_two_groups_each(dataset)
        code = rare[0]
        line = dataset.lines[np.argmax(dataset.codes == code)]
        splits = f"{n_folds} folds with a test set" if test_fraction else f"{n_folds} folds"
        advice = "" if drop_rare else f"leave it out with {option('drop_rare_classes')}, "
        raise StudyError(
            f"The class {dataset.classes[code]!r} (first on line {line}) has "
            f"{counted(counts[code], unit)}, and {splits} need {needed}. Correct or merge that "
            f"label, {advice}or lower {option('folds', 'N')}."
        )
    is_kept = np.array(counts) >= needed
    rest = dataset.take(np.flatnonzero(is_kept[dataset.codes]))
    dropped = ", ".join(
        f"{dataset.classes[code]!r} ({counted(counts[code], unit)})" for code in rare
    )
    rest = replace(
        rest,
        codes=(is_kept.cumsum() - 1)[rest.codes],
        classes=tuple(dataset.classes[code] for code in np.flatnonzero(is_kept)),
        notes=(*dataset.notes, f"Dropped the classes with fewer than {needed} {unit}s: {dropped}."),
        origin=dataset.origin | {"dropped_classes": [dataset.classes[code] for code in rare]},
    )
    return _with_two_groups_each(rest)


def fewest_for_splits(n_folds: int, test_fraction: float) -> int:
    """How many rows or groups fill a test set and then each fold."""
    needed = n_folds
    while test_fraction and needed - math.ceil(needed * test_fraction) < n_folds:
        needed += 1
    return needed


def _with_two_groups_each(dataset: Dataset) -> Dataset:
    """A few groups get fewer folds, so a class need only be left when one of them is held out."""
    if dataset.subjects is None or 1 not in (counts := _groups_by_class(dataset)):
        return dataset
    code = counts.index(1)
    line = dataset.lines[np.argmax(dataset.codes == code)]
    advice = "Check the group column, or merge that label with another."
    if together := dataset.origin.get("kept_together"):
        advice = f"The groups are {' and '.join(together)}; {TURN_OFF}."
    raise StudyError(
        f"All rows of the class {dataset.classes[code]!r} (first on line {line}) are in one "
        f"group, so no model can be both trained and tested on it. {advice}"
    )


def _groups_by_class(dataset: Dataset) -> list[int]:
    return np.count_nonzero(
        class_counts_by_subject(dataset.codes, dataset.units)[1], axis=0
    ).tolist()
