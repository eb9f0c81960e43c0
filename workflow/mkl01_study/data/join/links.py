"""Finding the key by which two files' rows belong together."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from mkl01.models.preprocessing import category_key
from mkl01_study.data.join.parts import Part, counts_rows, has_real_name, is_text, is_whole
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import LARGEST_EXACT, cell_text, is_number, likely_value

_MOST_SHARED_NAMES = 20  # files that share more are views of the same features


@dataclass(frozen=True)
class Key:
    """One column of a file, or several together, and each row's value in them."""

    part: Part
    columns: tuple[TableColumn, ...]
    values: list[str]

    @classmethod
    def of(cls, part: Part, *columns: TableColumn) -> "Key":
        """The key of these columns, exactly as they are written."""
        texts = [column.cells.as_written().tolist() for column in columns]
        values = texts[0] if len(texts) == 1 else list(map(" / ".join, zip(*texts, strict=True)))
        return cls(part, columns, values)

    @property
    def name(self) -> str:
        """What messages call it."""
        return " and ".join(repr(column.name) for column in self.columns)

    @cached_property
    def distinct(self) -> set[str]:
        """Its values, without the empty one."""
        return set(self.values) - {""}

    @cached_property
    def is_unique(self) -> bool:
        """Whether no value recurs."""
        return len(self.distinct) == len(self.values) - self.values.count("")

    @property
    def is_evident(self) -> bool:
        """Whether more than its values shows it to be a key."""
        return self.columns[0] in self.part.evident_keys

    @property
    def is_row_number(self) -> bool:
        """Whether it only numbers the rows in their order."""
        return len(self.columns) == 1 and counts_rows(self.columns[0])

    @cached_property
    def is_numbering(self) -> bool:
        """Whether its values are whole numbers that fill most of their range, as 1 to n do."""
        if not self.distinct or not all(value.isdecimal() for value in self.distinct):
            return False
        numbers = list(map(int, self.distinct))
        return max(numbers) - min(numbers) < 2 * len(numbers)

    @property
    def is_identifier(self) -> bool:
        """Whether it is its file's identifier, or the first column of a file that has none."""
        return self.columns[0] is (self.part.identifier or self.part.table.columns[0])

    @property
    def has_twin(self) -> bool:
        """Whether another column of its file holds the same values in another order."""
        others = (Key.of(self.part, column) for column in self.part.possible_keys)
        return any(key.distinct == self.distinct and key.values != self.values for key in others)

    @cached_property
    def respelt(self) -> "Key":
        """The key without what programs change: case, punctuation, leading zeros and R's X."""
        loose = {value: _loose(value) for value in self.distinct} | {"": ""}
        return replace(self, values=[loose[value] for value in self.values])


def _loose(value: str) -> str:
    if not value.isdecimal() and is_number(value):  # such as 1,728,515 or 1.728515E+06
        number = likely_value(value)
        if number.is_integer() and abs(number) < LARGEST_EXACT:
            value = cell_text(number)
    value = category_key(value).removesuffix(" 00:00:00")  # a date that was stored as a time
    return re.sub(r"^x?0*(?=\d)", "", re.sub(r"[\W_]", ".", value))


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
        keys = (self.source, self.new)
        if self.has_one_name or all(key.is_identifier for key in keys):
            return False
        return any(key.is_numbering for key in self.compared)

    @property
    def is_doubtful(self) -> bool:
        """Whether it may be chance, or another column would match just as well."""
        keys = (self.source, self.new)
        if self.has_one_name or not any(has_real_name(key.columns[0]) for key in keys):
            return self.may_be_chance
        return self.may_be_chance or any(key.has_twin for key in keys)

    @property
    def is_credible(self) -> bool:
        """Whether the shared values are more than chance, as measurements may share some."""
        keys = (self.source, self.new)
        n_fewer = min(len(key.distinct) for key in keys)
        if not self.n_shared:
            return False
        if all(key.columns[0] is key.part.asked for key in keys):
            return True
        is_unnamed_number = [k.is_row_number and not has_real_name(k.columns[0]) for k in keys]
        if any(is_unnamed_number):  # R counts from 1 and pandas from 0
            if all(key.is_row_number for key in keys):
                return False
            # A file of labels has no features, so a numbering there is likely to be its key.
            is_key_of_labels = self.new.part.is_labels and self.new.part.identifier is None
            if self.may_be_chance and not is_key_of_labels:
                return False
            return self.n_shared == n_fewer
        if all(key.is_evident for key in keys):
            return True
        if not (self.source.is_unique or self.new.is_unique):
            return False
        column = self.source.columns[0]
        is_single = len(self.source.columns) == 1
        if is_single and is_text(column):
            return True
        is_named_number = is_single and self.has_one_name and is_whole(column)
        if is_named_number and self.new.part.is_labels:
            return True
        if not (self.source.is_unique and self.new.is_unique):
            return False
        if is_named_number:
            return self.n_shared >= 0.3 * n_fewer
        return (self.has_one_name or n_fewer >= 10) and self.n_shared >= 0.9 * n_fewer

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

    @property
    def rank(self) -> tuple[bool, bool, bool, bool, float, bool]:
        """Of several links, the one with the highest rank is taken."""
        keys = (self.source, self.new)
        return (
            not self.may_be_chance,
            self.ambiguous_key is None,
            not all(key.is_row_number for key in keys),
            all(key.is_unique for key in keys),
            self.n_shared,
            self.has_one_name,
        )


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


def best_link(source: Part, new: Part) -> Link | None:
    """The most convincing link between two files, if any is credible."""
    links = [link for link in _possible_links(source, new) if link.is_credible]
    return max(links, key=lambda link: link.rank, default=None)


def _possible_links(source: Part, new: Part) -> Iterator[Link]:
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
    discrete = [(a, b) for a, b in shared if is_text(a) or is_whole(a)]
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
        are_keys = left.is_unique and right.is_unique and (is_text(a) or is_whole(a))
        if are_keys and (second.is_labels or len(shared) == 1):
            return a
    return None
