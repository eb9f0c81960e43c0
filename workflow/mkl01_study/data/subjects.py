"""Joining rows into subjects, which no split takes apart."""

from dataclasses import replace

import numpy as np

from mkl01.arrays import Ints
from mkl01_study.data.dataset import Dataset

FEW_SUBJECTS = 30  # among more, two random splits are next to never the same


def with_rows_together(dataset: Dataset, sets: Ints) -> Dataset:
    """The data set in which rows with one number in `sets` have one subject.

    Subjects that it has already become one if they share a set.
    """
    if dataset.subjects is None:
        return replace(dataset, subjects=sets)
    # A graph whose nodes are the sets and then the subjects, with an edge for each row.
    n_rows = sets.size
    n_nodes = n_rows + dataset.subjects.max() + 1
    components = connected(sets, n_rows + dataset.subjects, n_nodes)
    names: dict[int, str] = {}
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
