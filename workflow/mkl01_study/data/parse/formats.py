"""The table of file formats, and reading a file by it."""

import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from mkl01_study.data.parse.arff import parse_arff
from mkl01_study.data.parse.arrays import read_mat, read_npz
from mkl01_study.data.parse.delimited import parse_delimited
from mkl01_study.data.parse.frames import read_parquet, read_spss, read_stata
from mkl01_study.data.parse.libsvm import looks_like_libsvm, parse_libsvm
from mkl01_study.data.parse.sheets import read_workbook, read_xlsx
from mkl01_study.data.parse.sparse import read_h5ad, read_mtx
from mkl01_study.data.parse.transposing import transposed
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.notation import Notation
from mkl01_study.data.table.table import Expected, Table
from mkl01_study.data.unpack.containers import Content, read_within_limits, unpacked
from mkl01_study.data.unpack.decoding import decode
from mkl01_study.errors import StudyError, one_line, option

# A format's name is also its file suffix.
BINARY_FORMATS: dict[str, Callable[[Path, FileSettings, Expected], Table]] = {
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
    "mtx": read_mtx,
    "h5ad": read_h5ad,
}
TEXT_FORMATS: dict[str, Callable[[str, FileSettings, Expected], Table]] = {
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
    "an HDF5 file": ("h5", "hdf5", "hdf"),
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


def read_table(file: FileSettings, expected: Expected) -> Table:
    """Read a file of any supported format, judged by its content and then by its suffix."""
    path = Path(file.path)
    if file.format and file.format not in BINARY_FORMATS | TEXT_FORMATS:
        known = ", ".join(BINARY_FORMATS | TEXT_FORMATS)
        raise StudyError(f"Unknown format {file.format!r}; use one of {known}.")
    if path.is_dir():
        raise StudyError("This is a folder, not a file.")
    if not path.is_file():
        raise StudyError("There is no such file.")
    if file.sample_prefix and not file.transpose:
        raise StudyError(f"{option('sample_prefix')} is for a file with {option('transpose')}.")
    name = file.format or path.suffix.lower().lstrip(".")
    try:
        with unpacked(path) as content:
            name = file.format or _format_of(content)
            if name in BINARY_FORMATS:
                table = _read_binary(content, name, file, expected)
            else:
                table = _read_text(content, name, file, expected)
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
    # An archive's arrays are turned by their reader. A model's features may head the columns.
    n_in_header = len(set(expected.features) & set(table.names)) if table.named else 0
    has_features = n_in_header > len(expected.features) / 2
    if file.transpose and table.layout.axes is None and not has_features:
        table = transposed(table, expected, file.sample_prefix)
    apply_notation(table, file)
    return table


def apply_notation(table: Table, file: FileSettings) -> None:
    """Tell each column how its file writes numbers and missing values."""
    cells = [column.cells for column in table.columns]
    notation = Notation(file, cells, comma_likely=table.layout.delimiter == ";")
    for column in table.columns:
        column.notation = notation
    table.layout.decimal = notation.evident_mark


def _format_of(content: Content) -> str:
    for description, suffixes in _NOT_READ.items():
        if content.format in suffixes:
            raise StudyError(
                f"This is {description}, which mkl01 does not read. Save the table as CSV."
            )
    # Instruments and web portals often give a text file the suffix .xls.
    if content.format == "xls" and content.is_text:
        return "csv"
    return content.format


def _read_binary(content: Content, name: str, file: FileSettings, expected: Expected) -> Table:
    path = Path(file.path)
    with tempfile.TemporaryDirectory() as folder:
        if content.packed or path.suffix != f".{name}":  # some libraries go by the exact suffix
            path = Path(folder, f"data.{name}")
            with path.open("wb") as copy:
                shutil.copyfileobj(content.stream, copy)
        table = BINARY_FORMATS[name](path, file, expected)
    table.layout.format = name
    return table


def _read_text(content: Content, suffix: str, file: FileSettings, expected: Expected) -> Table:
    text, notes = decode(read_within_limits(content, file), file.encoding)
    name = file.format or _text_format(text[:1_000_000], suffix)
    table = TEXT_FORMATS[name](text, file, expected)
    table.notes = notes + table.notes
    table.layout.format = name
    return table


def _text_format(start: str, suffix: str) -> str:
    if re.search(r"(?im)^[ \t]*@(relation|attribute)\s", start):
        return "arff"
    if start.startswith("%%MatrixMarket"):
        raise StudyError(f"This is a Matrix Market file; set {option('format', 'mtx')}.")
    if looks_like_libsvm(start):
        return "libsvm"
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", start):
        raise StudyError("This is HTML or XML, which mkl01 does not read. Save the table as CSV.")
    return suffix if suffix in TEXT_FORMATS else "csv"
