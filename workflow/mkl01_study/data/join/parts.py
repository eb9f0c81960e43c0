"""The files to be joined, and which of their columns may name the rows."""

from dataclasses import dataclass
from functools import cached_property

from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.table import Table
from mkl01_study.data.table.vocabulary import Hint, hint_of, is_made_up

# A key that nothing else points to is looked for among the first and the last columns.
_FIRST_COLUMNS = 5
_LAST_COLUMNS = 2


def has_real_name(column: TableColumn) -> bool:
    """Whether the user named the column, and not a program."""
    return not is_made_up(column.name)


@dataclass(eq=False)
class Part:
    """One of the files to be joined.

    Attributes
    ----------
    view : its view's name; None for the labels' file.
    asked : the column that the user gave as its identifier.
    group : the column that the user gave as the group.
    known_keys : the names of the columns by which the training files were joined.
    no_keys : columns that cannot be a key: the labels, and a model's features.
    """

    view: str | None
    table: Table
    asked: TableColumn | None
    group: TableColumn | None
    known_keys: list[str]
    no_keys: set[TableColumn]

    @property
    def is_labels(self) -> bool:
        """Whether this is the labels' file."""
        return self.view is None

    @property
    def title(self) -> str:
        """What messages call it."""
        return "the labels" if self.is_labels else self.view or "the features"

    @cached_property
    def free_columns(self) -> list[TableColumn]:
        """The columns that are not ruled out as keys."""
        if len(self.table.columns) == 1:
            return []
        return [column for column in self.table.columns if column not in self.no_keys]

    @cached_property
    def evident_keys(self) -> list[TableColumn]:
        """The columns that the user, the layout or their name shows to name rows or subjects."""
        keys = [self.asked, self.table.row_names]
        keys += [column for column in self.free_columns if column.name in self.known_keys]
        for position, column in enumerate(self.free_columns):
            is_early = position < _FIRST_COLUMNS or self.is_labels
            hint = hint_of(column.name)
            if hint is Hint.SUBJECT or (is_early and hint is Hint.IDENTIFIER):
                keys.append(column)
        return [key for key in dict.fromkeys([*keys, self.group]) if key is not None]

    @cached_property
    def possible_keys(self) -> list[TableColumn]:
        """The evident keys, and the columns whose values look like a key's."""
        keys = list(self.evident_keys)
        free = self.free_columns
        at_edges = [*free[: 50 if self.is_labels else _FIRST_COLUMNS], *free[-_LAST_COLUMNS:]]
        for column in at_edges:
            if column.profile.is_text:
                if column is self.table.columns[0] or column.profile.is_nearly_unique:
                    keys.append(column)
            elif column.profile.is_whole and column.profile.is_nearly_unique:
                keys.append(column)
        return list(dict.fromkeys(keys))

    @cached_property
    def identifier(self) -> TableColumn | None:
        """The column that seems to name the rows, judged by this file alone."""
        for column in self.possible_keys:
            if column in (self.asked, self.table.row_names):
                return column
            is_first = column is self.table.columns[0]
            if column in self.evident_keys:
                if is_first or len(column.cells.coded[0]) == len(column.cells):
                    return column
            elif is_first and column.profile.is_text and column.profile.is_nearly_unique:
                return column
        return None
