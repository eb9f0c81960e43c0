"""Which rows of each file belong together: by keys, or as a last resort by position."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations, permutations

import numpy as np

from mkl01.arrays import Ints
from mkl01.models.columns import listed
from mkl01_study.data.join.keys import Key
from mkl01_study.data.join.links import Link, disagreeing_column
from mkl01_study.data.join.parts import Part, counts_rows, has_real_name
from mkl01_study.data.join.rules import best_link, place
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.errors import StudyError, option

_ADVICE = (
    f"Name the identifier with {option('id', 'COLUMN')}, or set {option('transpose')} if the "
    "features are in rows."
)
_KEEPING_ADVICE = f"To keep samples that lack a view, set {option('absent', 'missing')}."


@dataclass
class Alignment:
    """For each file, its rows in the order of the joined table, and how they were found.

    The row −1 stands for a sample that a view lacks.
    """

    rows: dict[Part, Ints]
    links: list[Link] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def align(parts: Sequence[Part], keep_incomplete: bool = False) -> Alignment:
    """Link each file to one that is joined already. If one cannot be, all go by position.

    With `keep_incomplete`, a sample needs only one view, and its label if there is a labels' file.
    """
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
        _record(best, alignment)
        if keep_incomplete:
            # A sample that the best link's file lacks is found through another file.
            same_key = [link for link in options if link.new.columns == best.new.columns]
            _join_all(sorted(same_key, key=place), alignment)
        else:
            _join_shared(best, alignment)
    if keep_incomplete:
        _drop_unusable(alignment)
    return alignment


def _is_in_one_order(link: Link) -> bool:
    source, new = link.compared
    return source.values == new.values


def _record(link: Link, alignment: Alignment) -> None:
    """Check a link, and say that it is followed."""
    for key in link.keys:
        _require_values(key, unique=key is link.ambiguous_key)
    alignment.links.append(link)
    alignment.notes += _link_notes(link)
    if link.is_doubtful:
        alignment.warnings.append(
            f"{link.source.name} and {link.new.name} were taken for the same identifier only "
            "because their values match. If they are not, the rows are mismatched: give both "
            "files the identifier under one name."
        )


def _matches(link: Link, alignment: Alignment) -> list[list[int]]:
    """For each row of the alignment so far, the rows of the link's new file that belong to it."""
    source, new = link.compared
    new_rows = defaultdict(list)
    for row, value in enumerate(new.values):
        if not (new.part.is_labels and value in new_rows):  # a subject's labels all agree
            new_rows[value].append(row)
    source_rows = alignment.rows[source.part].tolist()
    return [new_rows.get(source.values[row], []) if row >= 0 else [] for row in source_rows]


def _add(part: Part, matches: list[list[int]], alignment: Alignment) -> None:
    """Add a file. Each row so far is repeated for each of its matches, or dropped for none."""
    counts = list(map(len, matches))
    alignment.rows = {joined: rows.repeat(counts) for joined, rows in alignment.rows.items()}
    alignment.rows[part] = np.array(list(chain.from_iterable(matches)))


def _join_shared(link: Link, alignment: Alignment) -> None:
    """Add the link's new file, and drop the samples that are not on both sides."""
    matches = _matches(link, alignment)
    if not any(matches):
        raise StudyError(f"No identifier is in every file. {_ADVICE}")
    _add(link.new.part, matches, alignment)
    source, new = link.compared
    for written, compared, other in ((link.source, source, new), (link.new, new, source)):
        spellings = zip(written.values, compared.values, strict=True)
        if lacking := [text for text, value in spellings if value not in other.distinct]:
            alignment.notes.append(_left_out_note(lacking, other.part.title))
            if other.part.view and _KEEPING_ADVICE not in alignment.notes:
                alignment.notes.append(_KEEPING_ADVICE)


def _join_all(links: Sequence[Link], alignment: Alignment) -> None:
    """Add the new file of these links, and keep the samples that are only on one side."""
    for link in links:
        _require_values(link.new, unique=link.new is link.ambiguous_key)
    by_link = zip(*(_matches(link, alignment) for link in links), strict=True)
    matches = [next(filter(None, offers), [-1]) for offers in by_link]
    new = links[0].new
    matched = {new.values[row] for row in chain.from_iterable(matches) if row >= 0}
    unmatched = [[row] for row, value in enumerate(new.values) if value not in matched]
    for part, rows in alignment.rows.items():
        alignment.rows[part] = np.append(rows, np.full(len(unmatched), -1))
    _add(new.part, matches + unmatched, alignment)


def _drop_unusable(alignment: Alignment) -> None:
    """Drop the samples without a label or without any view, and say which views the others lack."""
    names = np.full(len(next(iter(alignment.rows.values()))), "", object)
    for key in (key for link in alignment.links for key in link.keys):
        rows = alignment.rows[key.part]
        names[rows >= 0] = np.array(key.values, object)[rows[rows >= 0]]
    has_view = {part: rows >= 0 for part, rows in alignment.rows.items() if not part.is_labels}
    needs = {"any file of features": np.any(list(has_view.values()), axis=0)}
    needs |= {part.title: rows >= 0 for part, rows in alignment.rows.items() if part.is_labels}
    for title, is_there in needs.items():
        if not is_there.all():
            alignment.notes.append(_left_out_note(names[~is_there].tolist(), title))
    is_kept = np.all(list(needs.values()), axis=0)
    alignment.rows = {part: rows[is_kept] for part, rows in alignment.rows.items()}
    for part, is_there in has_view.items():
        if lacking := names[is_kept & ~is_there].tolist():
            alignment.notes.append(
                f"Kept {len(lacking):,} sample(s) that are not in {part.title}: "
                f"{listed(lacking, 5)}."
            )


def _left_out_note(names: list[str], title: str) -> str:
    return f"Left out {len(names):,} sample(s) that are not in {title}: {listed(names, 5)}."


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
        raise StudyError(
            f"No identifier is in every file ({examples}). {_prefix_advice(named) or _ADVICE}"
        )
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


def _prefix_advice(identifiers: Mapping[Part, TableColumn]) -> str | None:
    """What to do if a file's identifiers are those of another with some text in front."""
    names = {part: Key.of(part, column).distinct for part, column in identifiers.items()}
    for part, other in permutations(names, 2):
        counts = Counter(
            name[:cut]
            for name in names[part]
            for cut in range(1, len(name))
            if name[cut:] in names[other]
        )
        enough = min(len(names[part]), len(names[other])) / 2
        prefixes = sorted(prefix for prefix, count in counts.items() if count > enough)
        if not prefixes:
            continue
        cause = f"In {part.title}, the names of {other.title} have {listed(prefixes)} in front."
        if part.table.layout.transposed:
            return f"{cause} Set {option('sample_prefix', repr(prefixes[0]))}."
        return f"{cause} Spell them alike."
    return None
