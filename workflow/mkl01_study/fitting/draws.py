"""Random splits, for `splits.py`. They are stratified, and keep each subject's rows together."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from mkl01.arrays import Ints, Mask
from mkl01.sampling import stratified_sample
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.sampling import class_counts_by_subject
from mkl01_study.data.subjects import FEW_SUBJECTS
from mkl01_study.fitting.streams import Stream

_MOST_TRIES = 500  # to draw a test set that no earlier repeat has


class RandomTestSets:
    """The random test sets of a data set. Each is a mask of its units: its subjects, or its rows.

    Attributes
    ----------
    unit_of_row : (n_rows,) each row's position in such a mask.
    may_recur : whether the units are so few that two repeats may draw the same set.
    """

    def __init__(self, dataset: Dataset, test_fraction: float, seed: int) -> None:
        self._codes = dataset.codes
        self._test_fraction = test_fraction
        self._seed = seed
        self._counts = None
        self.unit_of_row = np.arange(dataset.codes.size)
        if dataset.subjects is not None:
            self.unit_of_row, self._counts = class_counts_by_subject(self._codes, dataset.subjects)
        self.may_recur = bool(self.unit_of_row.max() < FEW_SUBJECTS)

    def first_draw(self, repeat: int) -> Mask:
        """The set that a repeat draws, whether or not an earlier one has it."""
        return self._draw(Stream.TEST_ROWS.generator(self._seed, repeat))

    def distinct(self) -> Iterator[Mask]:
        """A set for each repeat, until there is no new one. A repeat draws again if it must."""
        seen = set()
        for repeat in count():
            rng = Stream.TEST_ROWS.generator(self._seed, repeat)
            tries = (self._draw(rng) for _ in range(_MOST_TRIES))
            is_test = next((mask for mask in tries if mask.tobytes() not in seen), None)
            if is_test is None:
                return
            seen.add(is_test.tobytes())
            yield is_test

    def _draw(self, rng: np.random.Generator) -> Mask:
        if self._counts is not None:
            return _deal(self._counts, [1 - self._test_fraction, self._test_fraction], rng) == 1
        is_test = np.zeros(self._codes.size, bool)
        n_test = round(self._test_fraction * is_test.size)
        is_test[stratified_sample(self._codes, n_test, 1, rng)] = True
        return is_test


def fold_numbers(dataset: Dataset, n_folds: int, seed: int, repeat: int) -> Ints:
    """The validation fold of each row."""
    rng = Stream.FOLDS.generator(seed, repeat)
    if dataset.subjects is not None:
        subject_of_row, counts = class_counts_by_subject(dataset.codes, dataset.subjects)
        return _deal(counts, [1 / n_folds] * n_folds, rng)[subject_of_row]
    order = rng.permutation(dataset.codes.size)
    order = order[dataset.codes[order].argsort(kind="stable")]
    folds = np.empty_like(order)
    folds[order] = np.arange(order.size) % n_folds
    return folds


def _deal(counts: Ints, shares: list[float], rng: np.random.Generator) -> Ints:
    """The part that each subject goes to, where the parts should hold these `shares` of each class.

    `counts` is (n_subjects, n_classes). Each subject, in random order, goes to the part that is
    shortest of its classes. sklearn's StratifiedGroupKFold does likewise, but cannot make parts of
    unequal size.
    """
    class_shares = counts / np.maximum(counts.sum(axis=0), 1)
    dealt = np.zeros((len(shares), counts.shape[1]))  # (n_parts, n_classes)
    part_of_subject = np.empty(len(counts), np.int64)
    order = rng.permutation(len(counts))
    # Where duplicates are the only groups, most subjects are single rows. A loop over a million
    # would be slow, so they fill up what the others leave.
    is_single = (counts.sum(axis=1) == 1) & (len(counts) > FEW_SUBJECTS)
    for turn, subject in enumerate(order[~is_single[order]]):
        if turn < len(shares):  # no part stays empty
            part = turn
        else:
            fullness = (dealt + class_shares[subject] / 2) @ class_shares[subject] / shares
            part = int(fullness.argmin())
        part_of_subject[subject] = part
        dealt[part] += class_shares[subject]
    for code, of_class in enumerate(counts.T):
        singles = order[(is_single & (of_class == 1))[order]]
        if singles.size:
            room = np.maximum(np.array(shares) - dealt[:, code], 0)
            places = (np.arange(singles.size) + rng.random()) / singles.size
            part_of_subject[singles] = np.searchsorted(room.cumsum()[:-1] / room.sum(), places)
    return part_of_subject
