"""Whether every class has enough rows to be split."""

import math
from dataclasses import replace

import numpy as np

from mkl01.plurals import counted
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.subjects import FEW_SUBJECTS
from mkl01_study.errors import StudyError, option


def splittable(dataset: Dataset, n_folds: int, test_fraction: float, drop_rare: bool) -> Dataset:
    """The data set, with every class able to appear in the test rows and in each fold.

    Among a few groups, such as sites, a class may be missing from some.
    """
    needed = fewest_for_splits(n_folds, test_fraction)
    unit = "row" if dataset.subjects is None else "group"
    counts = _class_sizes(dataset)
    rare = [code for code, count in enumerate(counts) if count < needed]
    if not rare:
        return dataset
    if not drop_rare or len(counts) - len(rare) < 2:
        if dataset.subjects is not None and np.unique(dataset.subjects).size <= FEW_SUBJECTS:
            _require_two_groups(dataset, counts)
            return dataset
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
    return replace(
        rest,
        codes=(is_kept.cumsum() - 1)[rest.codes],
        classes=tuple(dataset.classes[code] for code in np.flatnonzero(is_kept)),
        notes=(*dataset.notes, f"Dropped the classes with fewer than {needed} {unit}s: {dropped}."),
        origin=dataset.origin | {"dropped_classes": [dataset.classes[code] for code in rare]},
    )


def fewest_for_splits(n_folds: int, test_fraction: float) -> int:
    """How many rows or groups fill a test set and then each fold."""
    needed = n_folds
    while test_fraction and needed - math.ceil(needed * test_fraction) < n_folds:
        needed += 1
    return needed


def _require_two_groups(dataset: Dataset, counts: list[int]) -> None:
    """A few groups get fewer folds, so a class need only be left when one of them is held out."""
    if min(counts) < 2:
        code = counts.index(1)
        line = dataset.lines[np.argmax(dataset.codes == code)]
        raise StudyError(
            f"All rows of the class {dataset.classes[code]!r} (first on line {line}) are in one "
            "group, so no model can be both trained and tested on it. Check the group column, or "
            "merge that label with another."
        )


def _class_sizes(dataset: Dataset) -> list[int]:
    """Each class's rows, or its groups if rows are grouped."""
    n_classes = len(dataset.classes)
    if dataset.subjects is None:
        return np.bincount(dataset.codes, minlength=n_classes).tolist()
    return [np.unique(dataset.subjects[dataset.codes == code]).size for code in range(n_classes)]
