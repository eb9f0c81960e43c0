"""Every way to split rows: at random, a group at a time, forward in time, or as the files fix it.

Splits are seeded, and depend only on the labels, the subjects and the times. Every function keeps
a subject's rows on one side of a split. A method gets rows, and never learns how they were chosen.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from mkl01.arrays import Ints
from mkl01_study.data.checks.splitting import TURN_OFF
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.sampling import nested_sample
from mkl01_study.data.table.times import time_text
from mkl01_study.errors import StudyError, option
from mkl01_study.fitting.draws import RandomTestSets, fold_numbers
from mkl01_study.fitting.periods import last_periods, split_at
from mkl01_study.fitting.streams import Stream

Split = tuple[Ints, Ints]  # the rows to fit on, and the rows to score on

_SURVEYED_REPEATS = 100
_TESTED_SHARE = 0.5  # the test periods take at most this share of the rows, unless there is one


def outer_split(
    dataset: Dataset, test_fraction: float, seed: int, repeat: int, each_group: bool = False
) -> Split:
    """The training rows and the test rows of one repeat.

    With `each_group`, the repeats hold out one group after the other. In time, the first repeat
    tests on the last period, and each further one on the period before.
    """
    if dataset.n_test:
        is_test = np.arange(len(dataset.codes)) >= len(dataset.codes) - dataset.n_test
        return np.flatnonzero(~is_test), np.flatnonzero(is_test)
    if dataset.times is not None:
        return _of_repeat(_splits_in_time(dataset, test_fraction, seed), repeat)
    sets = RandomTestSets(dataset, test_fraction, seed)
    if each_group:
        is_test = sets.unit_of_row == repeat
    elif sets.may_recur:
        is_test = _of_repeat(sets.distinct(), repeat)[sets.unit_of_row]
    else:
        is_test = sets.first_draw(repeat)[sets.unit_of_row]
    return np.flatnonzero(~is_test), np.flatnonzero(is_test)


def training_sample(
    train: Dataset, max_rows: int | None, n_folds: int, seed: int, repeat: int
) -> Ints:
    """The rows of `train` that a method with this limit is given. A higher limit only adds rows."""
    rng = Stream.TRAINING_SAMPLE.generator(seed, repeat)
    return nested_sample(train.codes, train.subjects, max_rows or len(train.codes), n_folds, rng)


def tuning_folds(train: Dataset, n_folds: int, seed: int, repeat: int) -> dict[int, Split]:
    """The folds on which cells are validated, by their numbers.

    A fold is left out if it has no rows to score on, or only one class to fit on.
    """
    train = _without_useless_subjects(train, n_folds, seed, repeat)
    folds = _usable_folds(train, n_folds, seed, repeat)
    if not folds:
        raise StudyError(
            f"None of the {n_folds} folds of the {len(train.codes):,} training rows has two "
            "classes to fit on and other rows to score on. The classes must share more groups, or "
            "more of the time."
        )
    return folds


def validation_split(
    train: Dataset, tuning_rows: int, n_folds: int, seed: int, repeat: int
) -> Split:
    """Rows to fit the cells on, and rows to score them on: at most `tuning_rows` of each.

    The first fold is held out, or in time the last. Rows that the fits have no room for are held
    out too where their time allows, since scoring on more rows makes the choice surer.
    """
    train = _without_useless_subjects(train, n_folds, seed, repeat)
    rng = Stream.TUNING_SAMPLE.generator(seed, repeat)

    def sample(rows: Ints) -> Ints:
        subjects = None if train.subjects is None else train.subjects[rows]
        return rows[nested_sample(train.codes[rows], subjects, tuning_rows, n_folds, rng)]

    folds = tuning_folds(train, n_folds, seed, repeat)
    if train.times is not None:
        earlier, later = folds[max(folds)]
        return sample(earlier), sample(later)
    fitted = sample(folds[min(folds)][0])
    return fitted, sample(np.flatnonzero(~np.isin(train.units, train.units[fitted])))


def survey(dataset: Dataset, test_fraction: float, seed: int) -> dict[str, Any]:
    """Which outer splits the data set allows. It is empty if they are fixed, or plenty.

    "periods", "groups" : the names of those that can be held out, in the order of their turns.
    "n_classes" : how many classes each of those has.
    "n_distinct" : how many different random splits there are, if they are few.
    """
    if dataset.n_test:
        return {}
    if dataset.times is not None:
        tests = [test for _, test in _splits_in_time(dataset, test_fraction, seed)]
        if not tests:
            raise StudyError(
                f"No period of {dataset.origin['order_by']!r} can be tested. That takes three "
                "times at least: rows of two classes to fit on, later ones to validate on, and "
                f"still later ones to test on. Or give the later rows as {option('test', 'FILE')}. "
                f"If you named no order, {TURN_OFF}."
            )
        return _described("periods", _period_name, dataset, tests)
    sets = RandomTestSets(dataset, test_fraction, seed)
    if not sets.may_recur:
        return {}
    found: dict[str, Any] = {}
    n_distinct = len(list(islice(sets.distinct(), _SURVEYED_REPEATS)))
    if n_distinct < _SURVEYED_REPEATS:
        found["n_distinct"] = n_distinct
    if dataset.subjects is not None:
        groups = sets.unit_of_row
        tests = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        found |= _described("groups", _group_name, dataset, tests)
    return found


def _described(
    kind: str, name: Callable[[Dataset, Ints], str], dataset: Dataset, tests: list[Ints]
) -> dict[str, Any]:
    return {
        kind: [name(dataset, rows) for rows in tests],
        "n_classes": [np.unique(dataset.codes[rows]).size for rows in tests],
    }


def _of_repeat(splits: Iterator[Any], repeat: int) -> Any:
    split = next(islice(splits, repeat, None), None)
    if split is None:
        raise StudyError(f"There are too few different splits; lower {option('repeats', 'N')}.")
    return split


def _group_name(dataset: Dataset, rows: Ints) -> str:
    assert dataset.subjects is not None
    row = rows[0]
    return dataset.subject_names.get(dataset.subjects[row], f"that of line {dataset.lines[row]}")


def _splits_in_time(dataset: Dataset, test_fraction: float, seed: int) -> Iterator[Split]:
    """A split for each period whose earlier rows can be tuned on, the last period first."""
    assert dataset.times is not None
    n_periods = max(1, int(_TESTED_SHARE / test_fraction + 1e-9))
    n_rows_each = max(1, int(test_fraction * np.isfinite(dataset.times).sum()))
    periods = last_periods(dataset.times, n_periods, n_rows_each)
    without_values = replace(dataset, values=np.empty((dataset.times.size, 0)), filled=None)
    for number, period in enumerate(reversed(periods)):
        train, test = split_at(dataset, period, Stream.TEST_ROWS.generator(seed, number))
        # More folds reach later than two do, so they have two classes to fit on as well.
        if test.size and train.size and _usable_folds(without_values.take(train), 2, seed, number):
            yield train, test


def _period_name(dataset: Dataset, rows: Ints) -> str:
    assert dataset.times is not None
    ends = (dataset.times[rows].min(), dataset.times[rows].max())
    return " to ".join(dict.fromkeys(time_text(time, dataset.times_are_dates) for time in ends))


def _usable_folds(train: Dataset, n_folds: int, seed: int, repeat: int) -> dict[int, Split]:
    if train.times is not None:
        rng = Stream.FOLDS.generator(seed, repeat)
        splits = [split_at(train, period, rng) for period in last_periods(train.times, n_folds)]
    else:
        folds = fold_numbers(train, n_folds, seed, repeat)
        splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(n_folds)]
    return {
        fold: (fitted, held_out)
        for fold, (fitted, held_out) in enumerate(splits)
        if held_out.size and np.count_nonzero(np.bincount(train.codes[fitted])) > 1
    }


def _without_useless_subjects(train: Dataset, n_folds: int, seed: int, repeat: int) -> Dataset:
    """Where no group can be held out for tuning, such as the only one, some rows still can."""
    if train.subjects is None or train.times is not None:
        return train
    if np.unique(train.subjects).size > n_folds:  # spares the search among many
        return train
    if _usable_folds(train, n_folds, seed, repeat):
        return train
    return replace(train, subjects=None)
