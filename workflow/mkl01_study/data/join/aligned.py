"""The rows of the files that are joined so far, and the steps that every way of joining takes."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.columns import listed
from mkl01.plurals import counted
from mkl01_study.data.join.keys import Key
from mkl01_study.data.join.links import Link
from mkl01_study.data.join.parts import Part
from mkl01_study.data.table.column import TableColumn
from mkl01_study.errors import EXAMPLES

Matches = list[list[int]]  # for each row so far, the rows of a new file that belong to it


@dataclass
class Alignment:
    """For each file, its rows in the order of the joined table, and how they were found.

    Attributes
    ----------
    rows : the row −1 stands for a sample that a view lacks.
    key_groups : where samples may lack a view, the keys of different files that name the same
        things. There is one group for the samples, say, and one for their patients.
    """

    rows: dict[Part, Ints]
    links: list[Link] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    key_groups: list[list[Key]] = field(default_factory=list)

    def matches(self, link: Link) -> Matches:
        """What the link finds in its new file."""
        source, new = link.compared
        new_rows = defaultdict(list)
        for row, value in enumerate(new.values):
            if not (new.part.is_labels and value in new_rows):  # a subject's labels all agree
                new_rows[value].append(row)
        source_rows = self.rows[source.part].tolist()
        return [new_rows.get(source.values[row], []) if row >= 0 else [] for row in source_rows]

    def add(self, part: Part, matches: Matches) -> None:
        """Add a file. Each row so far is repeated for each of its matches, or dropped for none."""
        counts = list(map(len, matches))
        self.rows = {joined: rows.repeat(counts) for joined, rows in self.rows.items()}
        self.rows[part] = np.array(list(chain.from_iterable(matches)))

    def keys_like(self, columns: tuple[TableColumn, ...]) -> list[Key]:
        """The one of `key_groups` that has the key of these columns; empty if none has."""
        for keys in self.key_groups:
            if any(key.columns == columns for key in keys):
                return keys
        return []

    def note_left_out(self, names: list[str], title: str) -> None:
        """Say that these samples are dropped, because the file of this title lacks them."""
        self.notes.append(
            f"Left out {counted(len(names), 'sample')} not found in {title}.{EXAMPLES}"
            f"{listed(names, 5)}."
        )
