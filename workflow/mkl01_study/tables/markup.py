"""Tables of text, and how they are written in Markdown, in LaTeX and on a terminal."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from tabulate import tabulate

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "ℓ": r"$\ell$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
} | {character: "\\" + character for character in "&%$#_{}"}
_GREEK = re.compile("[Α-ΡΣ-Ωα-ω]")
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # no command has these
# ASCII, and what else pdfLaTeX can print in its default font encoding.
_KNOWN_TO_PDFLATEX = re.compile(r"(?![«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų])[ -~¡-ž–—‘’“”…€]")


class TextTable(NamedTuple):
    """A table as people read it.

    Attributes
    ----------
    n_keys : how many leading columns name a block of rows. They are shown once for each block.
    text_columns : the titles of the columns that hold words, and so are aligned left.
    """

    header: list[str]
    rows: list[list[str]]
    text_columns: Collection[str]
    n_keys: int = 0

    def opens_block(self, place: int) -> bool:
        """Whether the row at `place` is the first of its block."""
        keys = slice(self.n_keys)
        return place == 0 or self.rows[place][keys] != self.rows[place - 1][keys]

    def shown_cells(self, place: int) -> list[str]:
        """The row at `place`, without the keys if the row above has shown them."""
        row = self.rows[place]
        return row if self.opens_block(place) else [""] * self.n_keys + row[self.n_keys :]

    def without(self, titles: Collection[str]) -> "TextTable":
        """The table without these columns."""
        kept = [place for place, title in enumerate(self.header) if title not in titles]
        return self._replace(
            header=[self.header[place] for place in kept],
            rows=[[row[place] for place in kept] for row in self.rows],
            n_keys=sum(place < self.n_keys for place in kept),
        )

    def without_empty_columns(self) -> "TextTable":
        """The table without the columns that no row fills."""
        columns = zip(self.header, *self.rows, strict=True)
        return self.without([title for title, *cells in columns if not any(cells)])


def markdown(table: TextTable) -> str:
    """A pipe table."""

    def escaped(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~!])", r"\\\1", " ".join(cell.split()))

    return _tabulated(table, table.rows, "pipe", escaped) + "\n"


def latex(table: TextTable) -> str:
    """A booktabs table, with a rule between blocks."""

    def escaped(cell: str) -> str:
        return "".join(map(_latex_character, unicodedata.normalize("NFC", cell)))

    def line(cells: list[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    # tabulate has no rule between blocks that works with escaping of one's own.
    alignment = "".join("l" if title in table.text_columns else "r" for title in table.header)
    lines = [
        r"% Needs \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(table.header),
    ]
    for place in range(len(table.rows)):
        if table.opens_block(place):
            lines.append(r"\midrule")
        lines.append(line(table.shown_cells(place)))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    character = _LIKE_LATIN.get(character, character)
    if _KNOWN_TO_PDFLATEX.fullmatch(character):
        return character
    if _GREEK.fullmatch(character):
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name if character.islower() else name.capitalize()}$"
    code = f"(U+{ord(character):04X})"
    if not character.isprintable():
        return code
    # XeLaTeX and LuaLaTeX print the character, and pdfLaTeX prints its code.
    return rf"\ifdefined\Umathcode{{}}{character}\else{{}}{code}\fi{{}}"


def plain_text(table: TextTable) -> str:
    """Columns lined up with spaces."""
    return _tabulated(table, map(table.shown_cells, range(len(table.rows))), "plain", str)


def _tabulated(
    table: TextTable, rows: Iterable[list[str]], style: str, escaped: Callable[[str], str]
) -> str:
    return tabulate(
        [map(escaped, row) for row in rows],
        list(map(escaped, table.header)),
        style,
        disable_numparse=True,
        colalign=["left" if title in table.text_columns else "right" for title in table.header],
    )
