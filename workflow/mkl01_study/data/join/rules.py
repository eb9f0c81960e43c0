"""Which link joins two files."""

from enum import IntEnum, auto

from mkl01_study.data.join.links import Link, possible_links
from mkl01_study.data.join.parts import Part, has_real_name

# Two columns of measurements share some values by chance, but rarely so many.
_SHARE_OF_NAMED_WHOLE_NUMBERS = 0.3
_SHARE_OF_OTHER_NUMBERS = 0.9
_FEWEST_UNNAMED_VALUES = 10


class Rule(IntEnum):
    """What a link rests on, from the most convincing to the least."""

    SAME_NAME = auto()  # it has one name in both files, and no value recurs
    OTHER_NAMES = auto()  # the names differ, and no value recurs
    SUBJECT = auto()  # a subject has several rows in one file
    ROW_NUMBERS = auto()  # it counts the rows of both files, which is no better than position
    AMBIGUOUS = auto()  # its values recur in another way, so the files are refused
    NUMBERING = auto()  # any other numbering would match too, so the files are refused


def best_link(source: Part, new: Part) -> Link | None:
    """The most convincing link between two files, if any is credible."""
    return min(filter(_is_credible, possible_links(source, new)), key=place, default=None)


def place(link: Link) -> tuple[Rule, bool, int]:
    """Sorts links by their rule. Within a rule, more matched values come first."""
    return _rule(link), link.ambiguous_key is not None, -link.n_shared


def _rule(link: Link) -> Rule:
    if link.may_be_chance:
        return Rule.NUMBERING
    if link.ambiguous_key is not None:
        return Rule.AMBIGUOUS
    if all(key.is_row_number for key in link.keys):
        return Rule.ROW_NUMBERS
    if not all(key.is_unique for key in link.keys):
        return Rule.SUBJECT
    return Rule.SAME_NAME if link.has_one_name else Rule.OTHER_NAMES


def _is_credible(link: Link) -> bool:
    """Whether the shared values are more than chance."""
    if not link.n_shared:
        return False
    if all(key.columns[0] is key.part.asked for key in link.keys):
        return True
    if any(key.is_row_number and not has_real_name(key.columns[0]) for key in link.keys):
        return _matches_unnamed_row_numbers(link)
    return all(key.is_evident for key in link.keys) or _has_values_of_a_key(link)


def _n_fewer(link: Link) -> int:
    return min(len(key.distinct) for key in link.keys)


def _matches_unnamed_row_numbers(link: Link) -> bool:
    """R counts rows from 1 and pandas from 0, so two such columns say nothing of each other."""
    if all(key.is_row_number for key in link.keys):
        return False
    # A file of labels has no features, so a numbering there is likely to be its key.
    is_key_of_labels = link.new.part.is_labels and link.new.part.identifier is None
    if link.may_be_chance and not is_key_of_labels:
        return False
    return link.n_shared == _n_fewer(link)


def _has_values_of_a_key(link: Link) -> bool:
    """Text must name the rows of one file. Numbers, which may be measurements, must show more."""
    column = link.source.columns[0]
    is_single = len(link.source.columns) == 1
    is_named_whole = is_single and link.has_one_name and column.profile.is_whole
    if (is_single and column.profile.is_text) or (is_named_whole and link.new.part.is_labels):
        return any(key.is_unique for key in link.keys)
    if not all(key.is_unique for key in link.keys):
        return False
    if not link.has_one_name and _n_fewer(link) < _FEWEST_UNNAMED_VALUES:
        return False
    share = _SHARE_OF_NAMED_WHOLE_NUMBERS if is_named_whole else _SHARE_OF_OTHER_NUMBERS
    return link.n_shared >= share * _n_fewer(link)
