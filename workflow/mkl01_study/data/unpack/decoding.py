"""From bytes to text."""

import json
import re
import unicodedata

from charset_normalizer import from_bytes

from mkl01_study.errors import EXAMPLES, StudyError, option

_WESTERN = "cp1252"


def decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """A file's text with Unix line ends, and a note if it is not Unicode and no one said so."""
    advice = f"set {option('encoding', 'NAME')}"
    name = encoding or _encoding_of(raw)
    try:
        text = raw.decode(name)
    except LookupError:
        raise StudyError(f"Unknown encoding {name!r}; try utf-8, utf-16 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise StudyError(f"Line {line} is not valid {name}; {advice}.") from None
    # Byte-order marks, zero-width spaces and end-of-file marks are invisible to the user.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if any(chr(code) in text for code in range(9)):
        raise StudyError(
            f"The file is damaged or is not text; {advice}, or {option('format', 'NAME')}."
        )
    notes = []
    if name == _WESTERN != encoding and (found := re.search(r"[^\0-\x7f]", text)):
        line = text.count("\n", 0, found.start()) + 1
        start = max(found.start() - 12, text.rfind("\n", 0, found.start()) + 1)
        sample = text[start : found.end() + 12].partition("\n")[0]
        notes.append(
            f"Read as {name}, since the file is not Unicode; if that is wrong, {advice}.{EXAMPLES}"
            f"line {line} has {sample!r}."
        )
    return unicodedata.normalize("NFC", text), notes


def _encoding_of(raw: bytes) -> str:
    """The form of Unicode that the first bytes show, by JSON's rule, or else western Windows."""
    choices = [json.detect_encoding(raw).removesuffix("-sig"), _WESTERN]
    # No sample is judged: a table has so few words that even valid UTF-8 would often lose.
    match = from_bytes(raw, cp_isolation=choices, steps=1, chunk_size=0).best()
    return match.encoding if match else "utf-8"
