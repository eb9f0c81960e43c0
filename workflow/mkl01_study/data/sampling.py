"""Samples of a data set's rows that keep its subjects whole, as sorted positions."""

import numpy as np

from mkl01.arrays import Ints
from mkl01.sampling import stratified_order, stratified_sample


def nested_sample(
    codes: Ints, subjects: Ints | None, size: int, per_class: int, rng: np.random.Generator
) -> Ints:
    """At most `size` rows, in about the classes' proportions.

    With the same state of `rng`, a larger sample holds all rows of a smaller one. Each class first
    gets `per_class` rows, or that many subjects, so that a rare class can still be cross-validated.

    A subject's rows are taken together. Only where those first subjects alone have more than
    `size` rows does each of them give a part of its rows.
    """
    if size >= codes.size:
        return np.arange(codes.size)
    if subjects is None:
        return stratified_sample(codes, size, per_class, rng)
    return _sample_of_subjects(codes, subjects, size, per_class, rng)


def _sample_of_subjects(
    codes: Ints, subjects: Ints, size: int, per_class: int, rng: np.random.Generator
) -> Ints:
    subject_of_row, counts = class_counts_by_subject(codes, subjects)
    # A subject stands for the class of which it holds the largest share.
    strata = (counts / np.maximum(counts.sum(axis=0), 1)).argmax(axis=1)
    order = stratified_order(strata, 0, rng)

    has_class = counts[order] > 0
    is_needed = (has_class & (has_class.cumsum(axis=0) <= per_class)).any(axis=1)
    needed = order[is_needed]
    if counts[needed].sum() > size:
        rows = np.flatnonzero(np.isin(subject_of_row, needed))
        return rows[_part_of_each_subject(codes[rows], subject_of_row[rows], size, per_class, rng)]

    order = np.concatenate([needed, order[~is_needed]])
    taken = order[counts[order].sum(axis=1).cumsum() <= size]
    return np.flatnonzero(np.isin(subject_of_row, taken))


def _part_of_each_subject(
    codes: Ints, subjects: Ints, size: int, per_class: int, rng: np.random.Generator
) -> Ints:
    """`size` rows, which start with a row of each class from `per_class` different subjects."""
    pairs, pair_of_row = np.unique(subjects * (codes.max() + 1) + codes, return_inverse=True)
    order = stratified_order(pair_of_row, 1, rng)
    one_of_each_pair = order[: pairs.size]
    by_class = stratified_order(codes[one_of_each_pair], per_class, rng)
    order[: pairs.size] = one_of_each_pair[by_class]
    return np.sort(order[:size])


def class_counts_by_subject(codes: Ints, subjects: Ints) -> tuple[Ints, Ints]:
    """Each row's subject, numbered from 0, and a table (n_subjects, n_classes) of their rows."""
    _, subject_of_row = np.unique(subjects, return_inverse=True)
    counts = np.zeros((subject_of_row.max() + 1, codes.max() + 1), np.int64)
    np.add.at(counts, (subject_of_row, codes), 1)
    return subject_of_row, counts
