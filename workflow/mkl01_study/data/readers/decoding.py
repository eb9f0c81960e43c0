"""From bytes to text."""

import codecs
import re
import unicodedata

from mkl01_study.data.readers.table import ReadOptions
from mkl01_study.errors import StudyError, option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]


def decode(raw: bytes, options: ReadOptions) -> tuple[str, list[str]]:
    """A file's text with Unix line ends, and a note if its encoding had to be inferred."""
    encoding, notes = options.encoding or _marked_encoding(raw), []
    if encoding is None:
        encoding, note = _code_page(raw, options.expected + options.known)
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
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if any(chr(code) in text for code in range(9)):
        raise StudyError(
            "The file is damaged or is not text; if it has another format, set "
            f"{option('format', 'NAME')}."
        )
    return unicodedata.normalize("NFC", text), notes


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:4000:2], raw[1:4000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 and others.count(0) < len(others) / 10:
            return encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(raw: bytes, expected: tuple[str, ...]) -> tuple[str, str]:
    """A file does not say which code page it has, so the choice is always shown to the user."""
    from charset_normalizer import from_bytes

    lines = [
        (number, line) for number, line in enumerate(raw.splitlines(), 1) if not line.isascii()
    ]
    if (
        any(_is_utf8(line) for _, line in lines)
        and sum(_is_utf8(line) for _, line in lines) >= len(lines) / 2
    ):
        number = next(number for number, line in lines if not _is_utf8(line))
        raise StudyError(
            f"Line {number} is not UTF-8, though other lines are. Mend it, or set "
            f"{option('encoding', 'NAME')}."
        )
    # Each cell once: digits and repeats would drown what little text there is to judge by.
    cells = (cell for _, line in lines[:2000] for cell in re.split(rb"[,;\t]", line))
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    words = [word.casefold() for word in expected if not word.isascii()]
    found = {
        page: sum(word in sample.decode(page, "replace").casefold() for word in words)
        for page in _CODE_PAGES
    }
    western = sample.decode("cp1252", "replace")
    if max(found.values()) > 0:
        page = max(_CODE_PAGES, key=found.__getitem__)
    elif not re.search(r"\ufffd|[^\x00-\x7f]{4}|[a-z][£¥¨¬¯³¹¼½¾][a-z]", western):
        page = "cp1252"  # accents come singly in western text; other scripts turn into long runs
    elif best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
        page = best.encoding
    else:
        raise StudyError(
            f"Line {lines[0][0]} is not UTF-8, and no code page fits: the file may be damaged. "
            f"If it is text, set {option('encoding', 'NAME')}."
        )
    shown = re.search(r"\w{0,12}[^\x00-\x7f].{0,12}", lines[0][1].decode(page, "replace"))
    return page, (
        f"Read as {page}, which gives {shown and shown.group()!r} on line {lines[0][0]}; "
        f"if that is wrong, set {option('encoding', 'NAME')}."
    )


def _is_utf8(line: bytes) -> bool:
    return "\ufffd" not in line.decode("utf-8", "replace")
