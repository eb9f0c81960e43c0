"""Joining files so that a sample may lack some views."""

from itertools import chain

import numpy as np

from mkl01.arrays import Array
from mkl01.models.columns import ColumnNames, listed
from mkl01.plurals import counted
from mkl01_study.data.join.aligned import Alignment, Matches
from mkl01_study.data.join.keys import Key
from mkl01_study.data.join.links import Link
from mkl01_study.data.join.parts import Part, has_real_name
from mkl01_study.errors import EXAMPLES


def link_without_shared_samples(source: Part, new: Part) -> Link | None:
    """Two views may have no sample in common. Then only their identifiers' one name ties them."""
    if source.identifier is None or new.identifier is None:
        return None
    link = Link.between(Key.of(source, source.identifier), Key.of(new, new.identifier))
    return link if link.has_one_name and link.ambiguous_key is None else None


def join_keeping_all(link: Link, alignment: Alignment) -> None:
    """Add the link's new file, and keep the samples that are on only one side."""
    keys = alignment.keys_like(link.source.columns)
    if not keys:
        keys.append(link.source)
        alignment.key_groups.append(keys)
    matches = alignment.matches(link)
    has_key = alignment.rows[link.source.part] >= 0
    # A sample that the link's own file lacks may have the key in another.
    for key in [*keys, *_namesakes(link.source, keys, alignment)]:
        found = alignment.matches(Link.between(key, link.new))
        is_there = alignment.rows[key.part] >= 0
        if any(found[row] != matches[row] for row in np.flatnonzero(is_there & has_key)):
            continue  # the column means something else
        matches = [own or other for own, other in zip(matches, found, strict=True)]
        has_key |= is_there
        if key not in keys:
            keys.append(key)
    keys.append(link.new)
    if not has_key.all():
        alignment.warnings.append(
            f"{counted((~has_key).sum(), 'sample')} with no {link.source.name} cannot be found "
            f"in {link.new.part.title}. Give all files one identifier.{EXAMPLES}"
            f"{listed(_names(alignment)[~has_key].tolist(), 5)}."
        )
    _add_with_its_own_samples(link.new, [rows or [-1] for rows in matches], alignment)


def _namesakes(key: Key, known: list[Key], alignment: Alignment) -> list[Key]:
    """The columns of the key's name, in the joined files that have none of the `known` keys."""
    column, *others = key.columns
    if others or not has_real_name(column):
        return []
    return [
        Key.of(part, part.table.columns[position])
        for part in alignment.rows
        if all(each.part is not part for each in known)
        for position in ColumnNames(part.table.names).find(column.name)
    ]


def _add_with_its_own_samples(new: Key, matches: Matches, alignment: Alignment) -> None:
    matched = {new.values[row] for row in chain.from_iterable(matches) if row >= 0}
    unmatched = [row for row, value in enumerate(new.values) if value not in matched]
    if unmatched and len(alignment.key_groups) > 1:
        # They may be among the rows so far under another key, and would then count twice.
        titles = " or ".join(key.part.title for key in alignment.keys_like(new.columns)[:-1])
        alignment.note_left_out([new.values[row] for row in unmatched], titles)
        unmatched = []
    for part, rows in alignment.rows.items():
        alignment.rows[part] = np.append(rows, np.full(len(unmatched), -1))
    alignment.add(new.part, matches + [[row] for row in unmatched])


def drop_unusable(alignment: Alignment) -> None:
    """Drop the samples without a label or without any view, and say which views the others lack."""
    names = _names(alignment)
    has_view = {part: rows >= 0 for part, rows in alignment.rows.items() if not part.is_labels}
    needs = {"any file of features": np.any(list(has_view.values()), axis=0)}
    needs |= {part.title: rows >= 0 for part, rows in alignment.rows.items() if part.is_labels}
    for title, is_there in needs.items():
        if not is_there.all():
            alignment.note_left_out(names[~is_there].tolist(), title)
    is_kept = np.all(list(needs.values()), axis=0)
    alignment.rows = {part: rows[is_kept] for part, rows in alignment.rows.items()}
    for part, is_there in has_view.items():
        if lacking := names[is_kept & ~is_there].tolist():
            alignment.notes.append(
                f"Kept {counted(len(lacking), 'sample')} not found in {part.title}.{EXAMPLES}"
                f"{listed(list(dict.fromkeys(lacking)), 5)}."
            )


def _names(alignment: Alignment) -> Array:
    """A name for each row so far, from the first key that it has."""
    names = np.full(len(next(iter(alignment.rows.values()))), "", object)
    for key in chain.from_iterable(alignment.key_groups):
        if (rows := alignment.rows.get(key.part)) is not None:
            is_new = (rows >= 0) & (names == "")
            names[is_new] = np.array(key.values, object)[rows[is_new]]
    return names
