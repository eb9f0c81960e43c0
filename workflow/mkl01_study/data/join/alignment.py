"""Which rows of each file belong together: by keys, or as a last resort by position."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations, permutations

import numpy as np

from mkl01.models.columns import listed
from mkl01.plurals import counted
from mkl01_study.data.join.aligned import Alignment
from mkl01_study.data.join.incomplete import (
    drop_unusable,
    join_keeping_all,
    link_without_shared_samples,
)
from mkl01_study.data.join.keys import Key
from mkl01_study.data.join.links import Link, disagreeing_column
from mkl01_study.data.join.parts import Part, has_real_name
from mkl01_study.data.join.rules import best_link, place
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.numbers import cell_text
from mkl01_study.errors import EXAMPLES, StudyError, option

_ADVICE = (
    f"Name the identifier with {option('id', 'COLUMN')}, or set {option('transpose')} if the "
    "features are in rows."
)
_KEEPING_ADVICE = f"To keep samples that lack a view, set {option('absent', 'missing')}."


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
        if best is None and keep_incomplete and not parts[-1].is_labels:
            best = link_without_shared_samples(parts[0], waiting[0])
        if best is None or (best.ambiguous_key and _is_in_one_order(best)):
            return _by_position(parts, [link for link in links.values() if link])
        _check_and_note(best, alignment)
        if keep_incomplete:
            join_keeping_all(best, alignment)
        else:
            _join_shared(best, alignment)
    if keep_incomplete:
        drop_unusable(alignment)
    return alignment


def _is_in_one_order(link: Link) -> bool:
    source, new = link.compared
    return source.values == new.values


def _check_and_note(link: Link, alignment: Alignment) -> None:
    """Check a link, and say that it is followed."""
    for key in link.keys:
        _require_values(key, unique=key is link.ambiguous_key)
    alignment.links.append(link)
    alignment.notes += _link_notes(link)
    if not link.n_shared:
        alignment.warnings.append(
            f"No sample is in both {link.source.part.title} and {link.new.part.title}. If some "
            f"should be, check how {link.new.name} is spelt."
        )
    if link.is_doubtful:
        raise StudyError(
            f"{link.source.name} in {link.source.part.title} and {link.new.name} in "
            f"{link.new.part.title} hold the same values, but any two numberings would, or another "
            "column does too. If they are one identifier, name them with "
            f"{option('id', 'COLUMN')} and --labels-option id=COLUMN. To join the files by "
            "position, remove one."
        )


def _join_shared(link: Link, alignment: Alignment) -> None:
    """Add the link's new file, and drop the samples that are not on both sides."""
    matches = alignment.matches(link)
    if not any(matches):
        raise StudyError(f"No identifier is in every file. {_ADVICE}")
    alignment.add(link.new.part, matches)
    source, new = link.compared
    for written, compared, other in ((link.source, source, new), (link.new, new, source)):
        spellings = zip(written.values, compared.values, strict=True)
        if lacking := [text for text, value in spellings if value not in other.distinct]:
            alignment.note_left_out(lacking, other.part.title)
            if other.part.view and _KEEPING_ADVICE not in alignment.notes:
                alignment.notes.append(_KEEPING_ADVICE)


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
        f"they share {counted(link.n_shared, 'value')}."
    ]
    source, new = link.compared
    if link.is_respelt:
        spelt = dict(zip(new.values, link.new.values, strict=True))
        pairs = zip(link.source.values, map(spelt.get, source.values), strict=True)
        first, second = next(pair for pair in pairs if pair[1] not in (None, pair[0]))
        notes.append(
            f"Matched identifiers that are spelt differently.{EXAMPLES}{first!r} to {second!r}."
        )
    return notes


def _by_position(parts: Sequence[Part], links: list[Link]) -> Alignment:
    """Row k of each file, unless anything suggests that their orders differ."""
    named = {
        part: part.identifier
        for part in parts
        if part.identifier
        and (has_real_name(part.identifier) or not part.identifier.profile.counts_rows)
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
