"""Whether every class has enough rows to be split."""

import numpy as np

from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError, option


def require_splittable(dataset: Dataset, n_folds: int, test_fraction: float) -> None:
    """Raise unless every class can appear in the test rows and in each fold."""
    needed = n_folds
    while test_fraction and needed - max(np.ceil(needed * test_fraction), 1) < n_folds:
        needed += 1
    for code, label in enumerate(dataset.classes):
        rows = dataset.codes == code
        count = rows.sum() if dataset.subjects is None else np.unique(dataset.subjects[rows]).size
        if count < needed:
            raise StudyError(
                f"The class {label!r} (first on line {dataset.lines[rows.argmax()]}) has {count} "
                f"{'row' if dataset.subjects is None else 'group'}(s), and {n_folds} folds"
                f"{' with a test set' if test_fraction else ''} need {needed}. Mend, merge or "
                f"remove that label, or lower {option('folds', 'N')}."
            )
