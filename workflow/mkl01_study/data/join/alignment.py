"""Which rows of each file belong together: by keys, or as a last resort by position."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.columns import listed
from mkl01_study.data.join.keys import Key
from mkl01_study.data.join.links import Link, disagreeing_column
from mkl01_study.data.join.parts import Part, counts_rows, has_real_name
from mkl01_study.data.join.rules import best_link, place
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.errors import StudyError, option

_ADVICE = (
    f"Name the identifier with {option('id', 'COLUMN')}, or set {option('transpose')} if the "
    "features are in rows."
)


@dataclass
class Alignment:
    """For each file, its rows in the order of the joined table, and how they were found."""

    rows: dict[Part, Ints]
    links: list[Link] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def align(parts: Sequence[Part]) -> Alignment:
    """Link each file to one that is joined already. If one cannot be, all go by position."""
    alignment = Alignment({parts[0]: np.arange(len(parts[0].table.lines))})
    links = {(a, b): best_link(a, b) for a, b in combinations(parts, 2)}
    while waiting := [part for part in parts if part not in alignment.rows]:
        options = []
        for new in waiting:
            for source in alignment.rows:
                if (source, new) not in links:
                    links[source, new] = best_link(source, new)
                if link := links[source, new]:
                    options.append(link)
        # Among views, a repeated identifier is an error even if the labels could bridge it.
        views = [link for link in options if not link.new.part.is_labels]
        best = min(views or options, key=place, default=None)
        if best is None or (best.ambiguous_key and _is_in_one_order(best)):
            return _by_position(parts, [link for link in links.values() if link])
        _follow(best, alignment)
    return alignment


def _is_in_one_order(link: Link) -> bool:
    source, new = link.compared
    return source.values == new.values


def _follow(link: Link, alignment: Alignment) -> None:
    """Add the link's new file to the alignment, and drop the rows that it lacks."""
    for key in link.keys:
        _require_values(key, unique=key is link.ambiguous_key)
    source, new = link.compared
    new_rows = defaultdict(list)
    for row, value in enumerate(new.values):
        if not (new.part.is_labels and value in new_rows):  # a subject's labels all agree
            new_rows[value].append(row)
    kept, matched = [], []
    for position, source_row in enumerate(alignment.rows[source.part].tolist()):
        for row in new_rows.get(source.values[source_row], ()):
            kept.append(position)
            matched.append(row)
    if not kept:
        raise StudyError(f"No identifier is in every file. {_ADVICE}")
    alignment.rows = {part: rows[kept] for part, rows in alignment.rows.items()}
    alignment.rows[new.part] = np.array(matched)
    alignment.links.append(link)
    alignment.notes += _link_notes(link)
    if link.is_doubtful:
        alignment.warnings.append(
            f"{link.source.name} and {link.new.name} were taken for the same identifier only "
            "because their values match. If they are not, the rows are mismatched: give both "
            "files the identifier under one name."
        )


def _require_values(key: Key, unique: bool) -> None:
    """Refuse a row without an identifier, and if `unique` is set, a repeated one."""
    if not unique and "" not in key.values:
        return
    seen = set()
    for line, value in zip(key.part.table.lines, key.values, strict=True):
        where = f"In {key.part.title}: Line {line}"
        if not value:
            raise StudyError(f"{where} has no identifier in {key.name}.")
        if unique and value in seen:
            raise StudyError(
                f"{where} repeats the identifier {value!r} in {key.name}, so it is not clear "
                "which rows belong together. Remove one, or give each row its own identifier."
            )
        seen.add(value)


def _link_notes(link: Link) -> list[str]:
    names = " and ".join(dict.fromkeys([link.source.name, link.new.name]))
    notes = [
        f"Joined {link.new.part.title} to {link.source.part.title} by the identifier {names}: "
        f"{link.n_shared:,} value(s) are in both."
    ]
    source, new = link.compared
    if link.is_respelt:
        spelt = dict(zip(new.values, link.new.values, strict=True))
        pairs = zip(link.source.values, map(spelt.get, source.values), strict=True)
        first, second = next(pair for pair in pairs if pair[1] not in (None, pair[0]))
        notes.append(f"Matched identifiers that are spelt differently, as {first!r} to {second!r}.")
    for written, compared, other in ((link.source, source, new), (link.new, new, source)):
        spellings = zip(written.values, compared.values, strict=True)
        if lacking := [text for text, value in spellings if value not in other.distinct]:
            notes.append(
                f"Left out {len(lacking):,} sample(s) that are not in {other.part.title}: "
                f"{listed(lacking, 30)}."
            )
    return notes


def _by_position(parts: Sequence[Part], links: list[Link]) -> Alignment:
    """Row k of each file, unless anything suggests that their orders differ."""
    named = {
        part: part.identifier
        for part in parts
        if part.identifier and (has_real_name(part.identifier) or not counts_rows(part.identifier))
    }
    linked = {key.part for link in links for key in link.keys}
    if len(named) > 1 and not linked.issuperset(named):
        examples = "; ".join(
            f"{part.title}: {listed(list(map(cell_text, column.cells.first(2))))}"
            for part, column in named.items()
        )
        raise StudyError(f"No identifier is in every file ({examples}). {_ADVICE}")
    bare = [part.title for part in parts if part not in named and part not in linked]
    reason = f"there are no identifiers in {listed(bare)}" if bare else "no key names each row"
    counts = {part.title: len(part.table.lines) for part in parts}
    if len(set(counts.values())) > 1 or not all(map(_is_in_one_order, links)):
        raise StudyError(
            f"The files cannot be joined: {reason}, and their rows do not agree in number or "
            f"order: {counts}. {_ADVICE}"
        )
    for first, second in combinations(parts, 2):
        if column := disagreeing_column(first, second):
            raise StudyError(
                f"The files cannot be joined: {reason}, and the column {column.name!r} differs "
                f"between {first.title} and {second.title}, so their orders may too. {_ADVICE}"
            )
    alignment = Alignment(dict.fromkeys(parts, np.arange(len(parts[0].table.lines))))
    sentence = f"Joined the files by position, as {reason}."
    if named and bare:
        alignment.warnings.append(f"{sentence} Check that their rows are in the same order.")
    else:
        alignment.notes.append(sentence)
    return alignment
