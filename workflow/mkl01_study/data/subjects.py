"""Joining rows into subjects, which no split takes apart."""

from dataclasses import replace

import numpy as np

from mkl01.arrays import Array, Ints, Mask
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.spellings import find_variants, number_categories
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.vocabulary import Hint

FEW_SUBJECTS = 30  # among more, two random splits are next to never the same


def subjects_in(column: TableColumn, keep_case: bool = False) -> tuple[Ints, dict[int, str]]:
    """Each row's subject, and their names if they are few. A row without a name is its own."""
    texts = column.texts()
    variants = find_variants(texts, keep_case, keep_common_cases=False)
    codes, names = number_categories(texts, variants)
    # The report shows the names of a few sites, but never those of patients.
    are_shown = len(names) <= FEW_SUBJECTS and column.profile.hint is not Hint.SUBJECT
    shown = dict(enumerate(names)) if are_shown else {}
    return only_where(~np.isnan(codes), codes), shown


def only_where(is_in_set: Mask, sets: Array) -> Ints:
    """The sets of these rows, numbered from 0, and after them a set for each other row."""
    own = sets.size + np.arange(sets.size)
    return np.unique(np.where(is_in_set, sets, own), return_inverse=True)[1]


def with_rows_together(
    dataset: Dataset, sets: Ints, names: dict[int, str] | None = None
) -> Dataset:
    """The data set in which rows with one number in `sets` have one subject.

    Subjects that it has already become one if they share a set.
    """
    if dataset.subjects is None:
        return replace(dataset, subjects=sets, subject_names=names or {})
    # A graph whose nodes are the sets and then the subjects, with an edge for each row.
    n_rows = sets.size
    n_nodes = n_rows + dataset.subjects.max() + 1
    components = connected(sets, n_rows + dataset.subjects, n_nodes)
    names = {}
    for old, name in dataset.subject_names.items():
        new = int(components[n_rows + old])
        names[new] = f"{names[new]} + {name}" if new in names else name
    return replace(dataset, subjects=components[sets], subject_names=names)


def connected(starts: Ints, ends: Ints, n_nodes: int) -> Ints:
    """A number for each node of a graph with these edges, which the nodes that it reaches share."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(starts.size), (starts, ends)), shape=(n_nodes, n_nodes))
    return connected_components(edges, directed=False)[1].astype(np.int64)
