"""Seeded, stratified splits and label noise. They never depend on a method, a bank or a feature."""

import numpy as np

from mkl01.arrays import Ints
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.sampling import stratified_sample

_TEST, _NOISE, _FOLDS = 1, 2, 3


def outer_split(
    dataset: Dataset, test_fraction: float, seed: int, repeat: int
) -> tuple[Ints, Ints]:
    """Training rows and test rows. A subject's rows stay together."""
    rng, rows = np.random.default_rng([seed, _TEST, repeat]), np.arange(len(dataset.codes))
    if dataset.n_test:
        test = rows[-dataset.n_test :]
    elif dataset.subjects is None:
        test = stratified_sample(dataset.codes, round(test_fraction * rows.size), rng)
    else:
        test = np.flatnonzero(
            _deal_subjects(dataset.codes, dataset.subjects, [1 - test_fraction, test_fraction], rng)
        )
    return np.setdiff1d(rows, test), test


def flip_labels(codes: Ints, n_classes: int, share: float, seed: int, repeat: int) -> Ints:
    """Move a share of the labels to another class. A larger share includes a smaller one's rows."""
    rng = np.random.default_rng([seed, _NOISE, repeat])
    rows = rng.permutation(codes.size)[: round(share * codes.size)]
    flipped = codes.copy()
    flipped[rows] = (codes[rows] + rng.integers(1, n_classes, codes.size)[rows]) % n_classes
    return flipped


def fold_numbers(dataset: Dataset, n_folds: int, seed: int, repeat: int) -> Ints:
    """The validation fold of each row."""
    rng = np.random.default_rng([seed, _FOLDS, repeat])
    if dataset.subjects is not None:
        return _deal_subjects(dataset.codes, dataset.subjects, [1 / n_folds] * n_folds, rng)
    order = rng.permutation(dataset.codes.size)
    order = order[dataset.codes[order].argsort(kind="stable")]
    folds = np.empty_like(order)
    folds[order] = np.arange(order.size) % n_folds
    return folds


def _deal_subjects(
    codes: Ints, subjects: Ints, shares: list[float], rng: np.random.Generator
) -> Ints:
    """Give each subject, in random order, to the part that is shortest of its classes.

    sklearn's StratifiedGroupKFold cannot make parts of unequal size.
    """
    _, owners = np.unique(subjects, return_inverse=True)
    counts = np.zeros((owners.max() + 1, codes.max() + 1))
    np.add.at(counts, (owners, codes), 1)
    counts /= np.maximum(counts.sum(axis=0), 1)
    filled, parts = np.zeros((len(shares), counts.shape[1])), np.empty(len(counts), np.int64)
    for turn, subject in enumerate(rng.permutation(len(counts))):
        fullness = (filled + counts[subject] / 2) @ counts[subject] / shares
        parts[subject] = turn if turn < len(shares) else fullness.argmin()  # no part stays empty
        filled[parts[subject]] += counts[subject]
    return parts[owners]
