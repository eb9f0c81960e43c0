"""Tables with a feature in each row and a sample in each column."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from mkl01.models.columns import listed
from mkl01.plurals import counted
from mkl01_study.data.table.cells import Cells, transposed_cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import SUMMARY_WORD
from mkl01_study.data.table.numbers import is_number, likely_value
from mkl01_study.data.table.table import ROW_NAMES, Expected, Table
from mkl01_study.data.table.vocabulary import describes_features
from mkl01_study.errors import StudyError, option

SAMPLES = "sample"  # the column that the header becomes

_EDGE_COLUMNS = 12  # columns that describe the features are looked for at either edge
_JUDGED_ROWS = 200


def transposed(table: Table, expected: Expected, sample_prefix: str | None = None) -> Table:
    """Turn a table round. Its header names the samples, and its first columns the features.

    With a `sample_prefix`, the samples are the columns whose names begin with it.
    """
    prefix = sample_prefix or (expected.layout and expected.layout.sample_prefix) or ""
    if prefix:
        pattern = re.compile(f"{re.escape(prefix)}.")  # the prefix alone may head a total
        descriptions = [column for column in table.columns if not pattern.match(column.name)]
        if len(descriptions) == len(table.columns):
            raise StudyError(f"No column begins with {prefix!r}; there are {listed(table.names)}.")
    else:
        descriptions = _descriptive_columns(table, expected)
    samples = [column for column in table.columns if column not in descriptions]
    if not samples:
        raise StudyError("No column is left for the samples once the features' names are taken.")
    turned = Table([], np.arange(1, len(samples) + 1), named=bool(descriptions))
    turned.notes = [*table.notes, "Read the rows as features, as asked."]
    titles = [column.name for column in descriptions]
    turned.layout = replace(
        table.layout, transposed=True, row_names=table.named, name_columns=titles
    )
    turned.layout.sample_prefix = prefix or None
    if titles:
        turned.notes.append(f"Took the features' names from the column {titles[0]!r}.")
    if titles[1:]:
        turned.notes.append(f"Took {listed(titles[1:])} to describe the features, not as samples.")
    if table.named:
        names = [column.name.removeprefix(prefix).strip() for column in samples]
        sample_names = Cells(np.array(names, object))
        turned.columns.append(TableColumn(SAMPLES, sample_names, unusable=ROW_NAMES))
        turned.identifier = 0
    texts = [column.cells.as_written().tolist() for column in descriptions]
    written = texts[0] if texts else [""] * len(table.lines)
    names = feature_names(written, texts[1:], expected, turned)
    if totals := list(filter(SUMMARY_WORD.fullmatch, written)):
        turned.notes.append(f"{listed(totals)} may sum up the other rows, but counts as a feature.")
    rows = transposed_cells([column.cells for column in samples])
    for k, cells in enumerate(rows):
        lines = np.broadcast_to(table.lines[k], len(samples))
        turned.columns.append(
            TableColumn(names[k], cells, name_in_file=written[k] or None, lines=lines)
        )
    return turned


def _descriptive_columns(table: Table, expected: Expected) -> list[TableColumn]:
    """The columns that name or describe the features, with the names first."""
    columns = table.columns
    start = columns[:_EDGE_COLUMNS]
    found = [] if table.row_names is None else [table.row_names]
    values_are_text = columns[len(columns) // 2].profile.is_text and columns[-1].profile.is_text
    if values_are_text:  # such as genotypes
        count = int(columns[0].profile.is_text)
        trailing = []
    else:
        count = max((k + 1 for k, c in enumerate(start[:-1]) if c.profile.is_text), default=0)
        trailing = [column for column in columns[count:][-_EDGE_COLUMNS:] if column.profile.is_text]
    known = expected.layout.name_columns if expected.layout else []
    while table.named and count < len(start) - 1:
        column = columns[count]
        is_described = column.name in known or describes_features(column.name)
        if not (is_described or column in found or _numbers_the_features(columns, count)):
            break
        count += 1
    return list(dict.fromkeys([*found, *columns[:count], *trailing]))


def _numbers_the_features(columns: list[TableColumn], position: int) -> bool:
    """Whether a column of numbers is unlike the samples, as gene numbers or wavelengths are."""

    def values(column: TableColumn) -> np.ndarray:
        cells = column.cells.first(_JUDGED_ROWS)
        return np.nan_to_num([likely_value(cell) for cell in cells if is_number(cell)])

    def is_sorted(numbers: np.ndarray) -> bool:
        return bool((np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all())

    numbers = values(columns[position])
    sample = values(columns[-1])
    n_distinct = np.unique(numbers).size
    if n_distinct < max(3, 0.8 * numbers.size) or not sample.size:
        return False
    if numbers.size >= 8 and is_sorted(numbers) and not is_sorted(sample):
        return True
    if (numbers % 1).any():
        return False
    if np.mean(sample % 1 != 0) > 0.5:
        return True
    # Among counts, only a first column without a tie stands out.
    return position == 0 and len(columns[0].cells.coded[0]) == len(columns[0].cells) > 20


def feature_names(
    written: list[str], descriptions: list[list[str]], expected: Expected, table: Table
) -> list[str]:
    """A different name for each feature. What had to go by order is said in `table`.

    A repeated or empty name is told apart by a second description, as in "GA1|117", or else by its
    order. For a model, a feature takes whichever of these names the model knows, but the order
    cannot show which of two namesakes is which.
    """
    counts = Counter(written)
    is_unclear = [not name or counts[name] > 1 for name in written]
    qualified_by = [[f"{a}|{b}" for a, b in zip(written, d, strict=True)] for d in descriptions]
    qualified = max(qualified_by, key=lambda names: len(set(names)), default=None)
    qualified_counts = Counter(qualified or ())
    known = set(expected.features)
    seen: Counter[str] = Counter()
    names, by_order = [], []
    for row, name in enumerate(written):
        seen[name] += 1
        positional = f"column {row + 1}"
        ordinal = name if seen[name] == 1 else f"{name} ({seen[name]})"
        choices = [ordinal if name else positional, positional]
        exact = None if is_unclear[row] else name
        if qualified and qualified_counts[qualified[row]] == 1:
            choices.insert(0 if exact is None else 1, qualified[row])
            exact = exact or qualified[row]
        names.append(next((choice for choice in choices if choice in known), choices[0]))
        if names[-1] != exact and "|" not in names[-1] and (not known or names[-1] in known):
            by_order.append(name or positional)
            if known and name and is_unclear[row] and names[-1] == ordinal:
                raise StudyError(
                    f"More than one feature is named {name!r}, and nothing shows which is which. "
                    f"Name them {name!r} and '{name} (2)' as they came in training, or train with "
                    f"{option('drop', name)}."
                )
    if by_order and table.named:
        examples = listed(list(dict.fromkeys(by_order)), 3)
        features = counted(len(by_order), "feature")
        if known:
            table.warnings.append(
                f"Found {features} whose name is empty or repeated. Such features are matched to "
                f"the model's by their order: {examples}. Check that it is the training file's."
            )
        else:
            table.notes.append(
                f"Numbered {features} whose name is empty or repeated: {examples}. New rows must "
                f"tell repeated ones apart, unless you set {option('drop', 'NAME')}."
            )
    return names
