"""How large a data set may be."""

from mkl01_study.errors import StudyError, option

MAX_TABLE_ROWS = 2_000_000
MAX_ROWS = 50_000  # for the methods that work with Gram matrices
MAX_CELLS = 100_000_000
MAX_CLASSES = 1000
MAX_CATEGORIES = 200
_CELLS_PER_COLUMN = 100  # a column costs as much as this many cells, however few its rows


def require_table_size(n_rows: int, n_columns: int) -> None:
    """Refuse a table that is too large to hold densely."""
    if max(n_rows, _CELLS_PER_COLUMN) * n_columns > MAX_CELLS:
        raise StudyError(
            f"{n_rows:,} rows × {n_columns:,} columns are over the limit of {MAX_CELLS:,} cells, "
            f"where a column counts as at least {_CELLS_PER_COLUMN}. Select columns or rows first."
        )


def require_row_count(n_rows: int, limit: float, estimated: bool = False) -> None:
    """Refuse more rows than `limit`."""
    if n_rows > limit:
        count = f"About {n_rows:,}" if estimated else f"{n_rows:,}"
        raise StudyError(
            f"{count} rows are over the limit of {limit:,}. Take a sample with "
            f"{option('max_rows', 'N')}."
        )
