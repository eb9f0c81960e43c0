"""From bytes to text."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from mkl01_study.errors import EXAMPLES, StudyError, option

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]
# Accents come singly in western text. Other scripts turn into long runs, or into stray symbols.
_NOT_WESTERN = re.compile(r"\ufffd|[^\x00-\x7f]{4}|[a-z][£¥¨¬¯³¹¼½¾][a-z]")


def decode(raw: bytes, encoding: str | None, words: Sequence[str]) -> tuple[str, list[str]]:
    """A file's text with Unix line ends, and a note if its encoding had to be inferred.

    `words` are expected in the file, and help to tell its code page.
    """
    notes = []
    encoding = encoding or _unicode_encoding(raw)
    if encoding is None:
        encoding, note = _code_page(raw, words)
        notes.append(note)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise StudyError(f"Unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise StudyError(
            f"Line {line} is not valid {encoding}; set {option('encoding', 'NAME')}."
        ) from None
    # Byte-order marks, zero-width spaces and end-of-file marks are invisible to the user.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if any(chr(code) in text for code in range(9)):
        raise StudyError(
            "The file is damaged or is not text; if it has another format, set "
            f"{option('format', 'NAME')}."
        )
    return unicodedata.normalize("NFC", text), notes


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    even = raw[0:4000:2]
    odd = raw[1:4000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 and others.count(0) < len(others) / 10:
            return encoding
    return "utf-8" if raw.isascii() or _is_utf8(raw) else None


def _code_page(raw: bytes, words: Sequence[str]) -> tuple[str, str]:
    """The likeliest code page, and a note. No file says which it has, so the user must check."""
    lines = {number: line for number, line in enumerate(raw.splitlines(), 1) if not line.isascii()}
    not_utf8 = [number for number, line in lines.items() if not _is_utf8(line)]
    if len(not_utf8) <= len(lines) / 2:
        raise StudyError(
            f"Line {not_utf8[0]} is not UTF-8, though other lines are. Correct it, or set "
            f"{option('encoding', 'NAME')}."
        )
    # Each cell once: digits and copies would drown what little text there is to judge by.
    cells = (cell for line in list(lines.values())[:2000] for cell in re.split(rb"[,;\t]", line))
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    page = _likeliest_page(sample, [word.casefold() for word in words if not word.isascii()])
    first = min(lines)
    if page is None:
        raise StudyError(
            f"Line {first} is not UTF-8, and no code page fits: the file may be damaged. "
            f"If it is text, set {option('encoding', 'NAME')}."
        )
    shown = re.search(r"\w{0,12}[^\x00-\x7f].{0,12}", lines[first].decode(page, "replace"))
    return page, (
        f"Read as {page}; if that is wrong, set {option('encoding', 'NAME')}.{EXAMPLES}"
        f"line {first} has {shown and shown.group()!r}."
    )


def _likeliest_page(sample: bytes, words: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    def words_found(page: str) -> int:
        text = sample.decode(page, "replace").casefold()
        return sum(word in text for word in words)

    if words_found(page := max(_CODE_PAGES, key=words_found)):
        return page
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
