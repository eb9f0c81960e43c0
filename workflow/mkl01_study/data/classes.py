"""Whether every class has enough rows to be split."""

from dataclasses import replace

import numpy as np

from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError, option


def splittable(dataset: Dataset, n_folds: int, test_fraction: float, drop_rare: bool) -> Dataset:
    """The data set, with every class able to appear in the test rows and in each fold."""
    needed = n_folds
    while test_fraction and needed - max(np.ceil(needed * test_fraction), 1) < n_folds:
        needed += 1
    unit, rare = "row" if dataset.subjects is None else "group", {}
    for code, label in enumerate(dataset.classes):
        rows = dataset.codes == code
        count = rows.sum() if dataset.subjects is None else np.unique(dataset.subjects[rows]).size
        if count < needed:
            rare[label] = f"{label!r} ({count} {unit}(s))"
            if not drop_rare or len(dataset.classes) - len(rare) < 2:
                advice = "" if drop_rare else f"leave it out with {option('drop_rare_classes')}, "
                raise StudyError(
                    f"The class {label!r} (first on line {dataset.lines[rows.argmax()]}) has "
                    f"{count} {unit}(s), and {n_folds} folds"
                    f"{' with a test set' if test_fraction else ''} need {needed}. Mend or merge "
                    f"that label, {advice}or lower {option('folds', 'N')}."
                )
    if not rare:
        return dataset
    kept = np.array([label not in rare for label in dataset.classes])
    rest = dataset.take(np.flatnonzero(kept[dataset.codes]))
    note = f"Dropped the classes with fewer than {needed} {unit}s: {', '.join(rare.values())}."
    return replace(
        rest,
        codes=(kept.cumsum() - 1)[rest.codes],
        classes=tuple(label for label in dataset.classes if label not in rare),
        notes=(*dataset.notes, note),
        origin=dataset.origin | {"dropped_classes": list(rare)},
    )
