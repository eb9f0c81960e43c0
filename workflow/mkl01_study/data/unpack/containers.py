"""Opening a packed file, and telling from its first bytes and its name what it holds."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mkl01.models.columns import listed
from mkl01_study.data.limits import MAX_CELLS, require_row_count
from mkl01_study.data.settings import FileSettings
from mkl01_study.errors import StudyError

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")

_COMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_SIGNATURES = {
    b"PAR1": "parquet",
    b"MATLAB ": "mat",
    b"<stata_dta>": "dta",
    **{bytes([version, 2, 1, 0]): "dta" for version in (113, 114, 115)},
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x89HDF": "h5",
    b"\x93NUMPY": "npy",
    b"ARROW1": "feather",
    b"RDX": "rdata",
    b"X\n\0\0\0": "rds",
    b"SQLite format": "sqlite",
    b"%PDF": "pdf",
    b"7z\xbc\xaf": "7z",
    b"Rar!\x1a": "rar",
    b"\x28\xb5\x2f\xfd": "zst",
    b"\x80\x04\x95": "pickle",
    b"\x80\x05\x95": "pickle",
}
# Formats that are zip files themselves, by a member that each has.
_ZIP_FORMATS = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "xlsb",
    "content.xml": "ods",
    "word/document.xml": "docx",
    "Index/Document.iwa": "numbers",
}
# Members of a zip file that are no data: folders, what a system adds, and documentation.
_NO_DATA = re.compile(
    r"(?i)/$|__MACOSX|(^|/)(\.[^/]*|thumbs\.db|desktop\.ini|(readme|licen[cs]e)(\.(txt|md))?)$"
)
_TEXT_START = re.compile(rb"(\xef\xbb\xbf)?(?!%PDF-)[ -~\t\r\n]{4}[^\x00-\x08]*")
_CHUNK_BYTES = 2**22
_COUNTED_BYTES = 2**17  # of each chunk, to estimate its rows and cells


@dataclass(frozen=True)
class Content:
    """A file's unpacked bytes.

    Attributes
    ----------
    format : from the signature, or else the suffix.
    is_text : whether it begins like plain text.
    share_read : tells how much of the file on disk has been read, from 0 to 1.
    """

    stream: IO[bytes]
    format: str
    is_text: bool
    packed: bool
    share_read: Callable[[], float]


@contextmanager
def unpacked(path: Path) -> Iterator[Content]:
    """Open a file through gzip, bz2, xz or a zip file that holds one data file."""
    with ExitStack() as stack:
        raw = stack.enter_context(path.open("rb"))
        stream: IO[bytes] = raw
        name = PurePosixPath(path.name)
        zip_format = None
        if decompress := _by_signature(_COMPRESSORS, _peek(raw)):
            stream = stack.enter_context(decompress(raw))
            if name.suffix.lower() in PACKED_SUFFIXES:
                name = name.with_suffix("")
        elif _peek(raw).startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(raw))
            members = [member for member in archive.namelist() if not _NO_DATA.search(member)]
            zip_format = _zip_format(members)
            if zip_format is None:
                stream = stack.enter_context(archive.open(members[0]))
                name = PurePosixPath(members[0])
        start = _peek(stream)
        # A table's first column may be named like a signature, as the genes RDX and PAR1 are.
        is_text = _TEXT_START.fullmatch(start) is not None
        found = zip_format or (None if is_text else _binary_format(start))
        if found == "h5" and name.suffix.lower() == ".h5ad":
            found = "h5ad"
        yield Content(
            stream,
            found or name.suffix.lower().lstrip("."),
            is_text,
            packed=stream is not raw,
            share_read=lambda: raw.tell() / path.stat().st_size,
        )


def _by_signature(choices: dict[bytes, Any], start: bytes) -> Any:
    return next((choices[mark] for mark in choices if start.startswith(mark)), None)


def _binary_format(start: bytes) -> str | None:
    return "tar" if start[257:262] == b"ustar" else _by_signature(_SIGNATURES, start)


def _zip_format(members: list[str]) -> str | None:
    """The format that this zip file is, or None if it only wraps one file."""
    for member, name in _ZIP_FORMATS.items():
        if member in members:
            return name
    if not members:
        raise StudyError("The zip file holds no data file.")
    if all(member.endswith(".npy") for member in members):
        return "npz"
    if len(members) > 1:
        raise StudyError(f"The zip file holds {listed(members)}; unpack the one you want.")
    return None


def _peek(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(512)
    stream.seek(0)
    return start


def read_within_limits(content: Content, file: FileSettings) -> bytes:
    """A text file's bytes. One that is far over a limit is refused as soon as that shows."""
    chunks = []
    n_rows = n_cells = 0.0
    while chunk := content.stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        sample = chunk[:_COUNTED_BYTES]
        scale = len(chunk) / len(sample)
        no_rows = sum(map(sample.count, (b"\n\n", b"\n\r\n", b"\n@", b"\n%")))
        n_rows += scale * (sample.count(b"\n") - no_rows)
        n_cells += scale * max(map(sample.count, (b",", b";", b"\t")))
        # Only what is plainly too large: a quoted cell may hold line ends and separators.
        if n_rows > 1.2 * file.row_limit and not file.transpose:
            rounded = int(float(f"{n_rows / content.share_read():.2g}"))
            require_row_count(rounded, file.row_limit, estimated=True)
        if n_cells > 1.2 * MAX_CELLS:
            raise StudyError(
                f"About {n_cells / content.share_read() / 1e6:,.0f} million cells are over the "
                f"limit of {MAX_CELLS:,}. Select columns or rows first."
            )
    return b"".join(chunks)
