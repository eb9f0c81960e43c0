"""The table of file formats, and choosing among them."""

import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from mkl01_study.data.readers.arff import parse_arff
from mkl01_study.data.readers.arrays import read_mat, read_npz
from mkl01_study.data.readers.containers import Content, read_within_limits, unpacked
from mkl01_study.data.readers.decoding import decode
from mkl01_study.data.readers.delimited import parse_delimited
from mkl01_study.data.readers.frames import read_parquet, read_spss, read_stata
from mkl01_study.data.readers.libsvm import looks_like_libsvm, parse_libsvm
from mkl01_study.data.readers.sheets import read_workbook, read_xlsx
from mkl01_study.data.readers.table import ReadOptions, Table
from mkl01_study.data.readers.transposing import transposed
from mkl01_study.errors import StudyError, one_line

# A format's name is also its file suffix.
BINARY_FORMATS: dict[str, Callable[[Path, ReadOptions], Table]] = {
    "xlsx": read_xlsx,
    "xlsm": read_xlsx,
    "xls": read_workbook,
    "xlsb": read_workbook,
    "ods": read_workbook,
    "parquet": read_parquet,
    "pq": read_parquet,
    "dta": read_stata,
    "sav": read_spss,
    "zsav": read_spss,
    "mat": read_mat,
    "npz": read_npz,
}
TEXT_FORMATS: dict[str, Callable[[str, ReadOptions], Table]] = {
    "csv": parse_delimited,
    "tsv": parse_delimited,
    "arff": parse_arff,
    "keel": parse_arff,
    "libsvm": parse_libsvm,
    "svm": parse_libsvm,
}
_NOT_READ = {
    "an R data file": ("rds", "rda", "rdata"),
    "a SAS file": ("sas7bdat", "xpt"),
    "an HDF5 file": ("h5", "hdf5", "hdf", "h5ad"),
    "an Arrow (Feather) file": ("feather", "arrow"),
    "a Python pickle": ("pkl", "pickle", "joblib", "pt"),
    "a single NumPy array (.npy)": ("npy",),
    "a JSON file": ("json", "jsonl", "ndjson"),
    "an SQLite database": ("sqlite", "db"),
    "an Apple Numbers file": ("numbers",),
    "a PDF document": ("pdf",),
    "a Word document": ("docx", "doc"),
    "a tar archive": ("tar",),
    "a 7z archive": ("7z",),
    "a RAR archive": ("rar",),
    "a Zstandard archive": ("zst",),
}


def read_table(path: Path, options: ReadOptions) -> Table:
    """Read a file of any supported format, judged by its content and then by its suffix."""
    if options.format and options.format not in BINARY_FORMATS | TEXT_FORMATS:
        known = ", ".join(BINARY_FORMATS | TEXT_FORMATS)
        raise StudyError(f"Unknown format {options.format!r}; use one of {known}.")
    if not path.is_file():
        raise StudyError(
            "This is a folder, not a file." if path.is_dir() else "There is no such file."
        )
    name = options.format or path.suffix.lower().lstrip(".")
    try:
        with unpacked(path) as content:
            name = options.format or content.format
            table = _read(path, content, name, options)
    except (StudyError, MemoryError):
        raise
    except ImportError as error:
        raise StudyError(
            f"Reading this {name} file needs mkl01's extra 'formats': pip install \".[formats]\"."
        ) from error
    except Exception as error:  # each parsing library has exceptions of its own for a damaged file
        raise StudyError(
            f"The file cannot be read as {name or 'text'}: {one_line(error)}"
        ) from error
    return transposed(table) if options.transpose and table.layout.axes is None else table


def _read(path: Path, content: Content, name: str, options: ReadOptions) -> Table:
    for what, suffixes in _NOT_READ.items():
        if name in suffixes:
            raise StudyError(f"This is {what}, which mkl01 does not read. Save the table as CSV.")
    if name not in BINARY_FORMATS:
        text, notes = decode(read_within_limits(content, options), options)
        name = options.format or _text_format(text[:1_000_000], name)
        table = TEXT_FORMATS[name](text, options)
        table.notes[:0] = notes
    elif content.packed or path.suffix.lower() != f".{name}":  # some libraries go by the suffix
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, f"data.{name}").open("wb") as copy:
                shutil.copyfileobj(content.stream, copy)
            table = BINARY_FORMATS[name](Path(copy.name), options)
    else:
        table = BINARY_FORMATS[name](path, options)
    table.layout.format = name
    return table


def _text_format(start: str, suffix: str) -> str:
    if re.search(r"(?im)^[ \t]*@(relation|attribute)\s", start):
        return "arff"
    return "libsvm" if looks_like_libsvm(start) else suffix if suffix in TEXT_FORMATS else "csv"
