"""Tables with a feature in each row and a sample in each column."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mkl01_study.data.readers.layout import ROW_NAMES
from mkl01_study.data.readers.numbers import cell_text, is_number
from mkl01_study.data.readers.table import Table

SAMPLES = "sample"


def transposed(table: Table) -> Table:
    """Turn a table round. Its header names the samples, and its first column the features."""
    first, notes = table.cells[0], [*table.notes, "Read the rows as features, as asked."]
    whole = table.named and all(cell_text(cell).isdecimal() for cell in first[:200])
    labelled = int(
        table.layout.row_names
        or np.mean([is_number(cell) for cell in first[:200]]) < 0.5
        or (whole and len(set(first)) == len(first) > 20)  # such as gene numbers
    )
    if labelled:
        notes.append(f"Took the features' names from the column {table.names[0]!r}.")
    names = [cell_text(cell) for cell in first] if labelled else [""] * len(first)
    seen: Counter[str] = Counter()
    for place, name in enumerate(names):
        seen[name] += 1
        if not name or seen[name] > 1:
            names[place] = f"{name} ({seen[name]})" if name else f"column {place + 1}"
    if twice := [name for name, count in seen.items() if name and count > 1]:
        notes.append(f"Numbered the repeats of {len(twice)} feature name(s), such as {twice[0]!r}.")
    samples = table.cells[labelled:]
    plain = all(cells.dtype != object for cells in samples)
    cells = list(np.stack(samples, axis=1, dtype=float if plain else object))
    turned = Table(names, cells, list(range(1, len(samples) + 1)), bool(labelled), notes=notes)
    turned.decimal_comma_likely = table.decimal_comma_likely
    turned.layout = replace(table.layout, transposed=True, row_names=table.named)
    if table.named:
        turned.names.insert(0, SAMPLES)
        turned.cells.insert(0, np.array(table.names[labelled:], object))
        turned.identifier, turned.unusable = SAMPLES, {SAMPLES: ROW_NAMES}
    return turned
