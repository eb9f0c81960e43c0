"""The pairs of keys by which two files' rows might belong together."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from mkl01.models.preprocessing import category_key
from mkl01_study.data.join.keys import Key
from mkl01_study.data.join.parts import Part, has_real_name
from mkl01_study.data.table.column import TableColumn

_MOST_SHARED_NAMES = 20  # files that share more are views of the same features


@dataclass(frozen=True)
class Link:
    """A key of a file that is joined already, and its match in the next file."""

    source: Key
    new: Key
    is_respelt: bool

    @classmethod
    def between(cls, source: Key, new: Key) -> "Link":
        """Match the values as written, unless another spelling matches more and merges none."""
        exact = cls(source, new, False)
        if exact.n_shared == min(len(source.distinct), len(new.distinct)):
            return exact
        loose = cls(source, new, True)
        merges = any(len(key.respelt.distinct) < len(key.distinct) for key in (source, new))
        return loose if loose.n_shared > exact.n_shared and not merges else exact

    @property
    def keys(self) -> tuple[Key, Key]:
        """The two keys, as they are written."""
        return self.source, self.new

    @property
    def compared(self) -> tuple[Key, Key]:
        """The two keys in the spelling by which they are matched."""
        if self.is_respelt:
            return self.source.respelt, self.new.respelt
        return self.source, self.new

    @cached_property
    def n_shared(self) -> int:
        """How many values are in both files."""
        source, new = self.compared
        return len(source.distinct & new.distinct)

    @property
    def has_one_name(self) -> bool:
        """Whether both files call the key the same."""
        source, new = self.source.columns[0], self.new.columns[0]
        return has_real_name(source) and category_key(source.name) == category_key(new.name)

    @property
    def may_be_chance(self) -> bool:
        """Whether nothing but a numbering ties the keys. A column of ranks would match as well."""
        if self.has_one_name or all(key.is_identifier or key.is_chosen for key in self.keys):
            return False
        return any(key.is_numbering for key in self.compared)

    @property
    def is_doubtful(self) -> bool:
        """Whether it may be chance, or another column would match just as well."""
        if self.has_one_name or not any(has_real_name(key.columns[0]) for key in self.keys):
            return self.may_be_chance
        return self.may_be_chance or any(key.has_twin and not key.is_chosen for key in self.keys)

    @cached_property
    def ambiguous_key(self) -> Key | None:
        """The key whose repeated values leave it open which rows belong together, if any."""
        source, new = self.source, self.new
        if new.part.is_labels:  # several samples may share a label, if that is the only one
            return None if new.is_unique or _has_one_label_each(new) else new
        if source.is_unique and new.is_unique:
            return None
        repeated = new if source.is_unique else source
        is_group = any(key.columns == (key.part.group,) for key in (source, new))
        return None if is_group and (source.is_unique or new.is_unique) else repeated


def _has_one_label_each(key: Key) -> bool:
    """Whether the rows of the labels' file that share a value of `key` share their label too."""
    labels = key.part.no_keys or [c for c in key.part.table.columns if c not in key.columns]
    for column in labels:
        pairs = set(zip(key.values, column.cells.coded[1].tolist(), strict=True))
        if len(pairs) > len(set(key.values)):
            return False
    return True


def shared_columns(first: Part, second: Part) -> list[tuple[TableColumn, TableColumn]]:
    """The pairs of columns with the same name, unless the files are views of the same features."""
    by_name = {category_key(c.name): c for c in second.free_columns if has_real_name(c)}
    pairs = [(c, by_name.get(category_key(c.name))) for c in first.free_columns]
    shared = [(a, b) for a, b in pairs if b is not None]
    return shared if len(shared) <= _MOST_SHARED_NAMES or second.is_labels else []


def possible_links(source: Part, new: Part) -> Iterator[Link]:
    """Each pair of columns that might be a key, or only the pair that the user gave."""
    shared = shared_columns(source, new)
    if source.asked and new.asked:
        pairs = [(source.asked, new.asked)]
    else:
        pairs = [(a, b) for a in source.possible_keys for b in new.possible_keys] + shared
    source_keys = {column: Key.of(source, column) for column in {a for a, _ in pairs}}
    new_keys = {column: Key.of(new, column) for column in {b for _, b in pairs}}
    for a, b in dict.fromkeys(pairs):
        yield Link.between(source_keys[a], new_keys[b])
    # A row may be named by several columns together, such as a patient and a visit.
    discrete = [(a, b) for a, b in shared if a.profile.is_text or a.profile.is_whole]
    for count in range(2, min(len(discrete), 4) + 1):
        source_columns, new_columns = zip(*discrete[:count], strict=True)
        source_key = Key.of(source, *source_columns)
        if source_key.is_unique:
            yield Link.between(source_key, Key.of(new, *new_columns))
            break


def disagreeing_column(first: Part, second: Part) -> TableColumn | None:
    """A column of both files that shows their rows not to be the same samples in one order."""
    shared = shared_columns(first, second)
    for a, b in shared:
        left = Key.of(first, a).respelt
        right = Key.of(second, b).respelt
        if left.values == right.values:
            continue
        # Two views' columns of zeros and ones may have the same counts by chance.
        is_telling = second.is_labels or len(left.distinct) > 2
        if is_telling and Counter(left.values) == Counter(right.values):
            return a
        are_keys = left.is_unique and right.is_unique and (a.profile.is_text or a.profile.is_whole)
        if are_keys and (second.is_labels or len(shared) == 1):
            return a
    return None
