"""The door to this package: loading the data set of a config's entry, and naming its files.

An entry is a plain mapping up to here, and a `DataSettings` from here on. A file then takes one
way, through the packages of these names: unpack → parse → join → decide → encode → checks.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.sampling import stratified_sample
from mkl01_study.data.builtin import bundled_path, load_builtin
from mkl01_study.data.checks.classes import splittable
from mkl01_study.data.checks.columns import require_fair_columns
from mkl01_study.data.checks.leaks import without_shared_rows
from mkl01_study.data.checks.splitting import with_honest_splits
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.group_file import read_groups
from mkl01_study.data.decide.reading import Reading, decide
from mkl01_study.data.encode.fixed_test import read_test_rows, with_test_rows
from mkl01_study.data.encode.training import encode
from mkl01_study.data.join.joining import read_files
from mkl01_study.data.limits import MAX_TABLE_ROWS, require_row_count
from mkl01_study.data.parse.formats import apply_notation
from mkl01_study.data.parse.frames import fetch_openml
from mkl01_study.data.settings import DataSettings, FileSettings, tested_share
from mkl01_study.data.table.cells import Cells
from mkl01_study.data.table.column import TableColumn
from mkl01_study.data.table.names import find_columns
from mkl01_study.data.table.table import Expected, Table
from mkl01_study.data.unpack.containers import PACKED_SUFFIXES
from mkl01_study.errors import naming

Entry = Mapping[str, Any]  # one of a config's `datasets`


def load_dataset(entry: Entry, seed: int, most_rows: int = MAX_TABLE_ROWS) -> Dataset:
    """Read or generate an entry's training rows, and take a sample of them if it asks for one."""
    return _training_rows(DataSettings.from_entry(entry, most_rows), seed, most_rows)[0]


def load_checked(
    entry: Entry, seed: int, folds: int, test_fraction: float, most_rows: int = MAX_TABLE_ROWS
) -> Dataset:
    """Load a data set, make sure that it can be split, and add its fixed test set if it has one."""
    settings = DataSettings.from_entry(entry, most_rows)
    train, reading = _training_rows(settings, seed, most_rows)
    held_out = 0.0
    if test_fraction and settings.test is None:
        held_out = tested_share(entry, test_fraction, train.times is not None)
    train = splittable(train, folds, held_out, settings.drop_rare_classes)
    if settings.test is None or reading is None:
        return train
    dataset, test = with_test_rows(train, read_test_rows(settings.test, train))
    return without_shared_rows(dataset, reading, test) if settings.split == "auto" else dataset


def _training_rows(
    settings: DataSettings, seed: int, most_rows: int
) -> tuple[Dataset, Reading | None]:
    """The data set, and how its table was read unless it is built in."""
    reading = None
    if settings.builtin is not None:
        dataset = load_builtin(settings.builtin, seed, settings.n_samples)
        if settings.has_own_groups:
            dataset = _with_column_groups(dataset, settings)
    else:
        dataset, reading = _from_table(settings)
    n_rows = len(dataset.codes)
    if settings.max_rows is not None and n_rows > settings.max_rows:
        rows = stratified_sample(dataset.codes, settings.max_rows, 1, np.random.default_rng(seed))
        note = f"Used a stratified sample of {settings.max_rows:,} of the {n_rows:,} rows."
        dataset = replace(dataset.take(rows), notes=(*dataset.notes, note))
    require_row_count(len(dataset.codes), most_rows)
    if not dataset.precomputed:
        gapped = np.flatnonzero(np.isnan(dataset.values).any(axis=0))
        dataset.origin["incomplete_columns"] = [dataset.columns[k].name for k in gapped]
    return dataset, reading


def _from_table(settings: DataSettings) -> tuple[Dataset, Reading]:
    if settings.files is not None:
        named = [settings.order_by, settings.weight]
        table = read_files(settings.files, Expected(settings.target), settings.group, named)
    else:
        assert settings.openml is not None
        table = fetch_openml(settings.openml)
        apply_notation(table, FileSettings(missing=settings.missing))
    with naming(settings.files.only_path if settings.files else None, table.notes):
        reading = decide(table, settings)
        dataset = with_honest_splits(encode(reading, settings), reading, settings)
        require_fair_columns(dataset, reading, finds_subjects=settings.split == "auto")
    return dataset, reading


def _with_column_groups(dataset: Dataset, settings: DataSettings) -> Dataset:
    """A built-in set with the user's groups of columns in place of any views of its own."""
    no_cells = Cells(np.empty(0))
    names = [column.name for column in dataset.columns]
    table = Table([TableColumn(name, no_cells) for name in names], dataset.lines[:0])
    notes = list(dataset.notes)
    groups = {name: list(find_columns(table, w)) for name, w in settings.column_groups.items()}
    if settings.column_group_file:
        groups = read_groups(settings.column_group_file, table.columns, notes)
    members = {group: [names[k] for k in positions] for group, positions in groups.items()}
    origin = dataset.origin | {"column_groups": members, "has_views": False}
    return replace(dataset, origin=origin, notes=tuple(notes))


def dataset_name(path: str | Path) -> str:
    """A file's name without its suffixes for the format and the compression."""
    file = Path(path)
    if file.suffix.lower() in PACKED_SUFFIXES:
        file = Path(file.stem)
    return file.stem


def source_checksum(entry: Entry) -> str | None:
    """The SHA-256 of each of the data set's files, if they can be read."""
    sums = []
    for path in source_files(entry) or [bundled_path(entry.get("builtin", ""))]:
        try:
            with path.open("rb") as stream:
                sums.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError:
            return None
    return " ".join(sums)


def source_files(entry: Entry) -> list[Path]:
    """The user's files that a data set is read from."""
    found: list[Path] = []
    with_paths(entry, lambda path: found.append(Path(path)))
    return found


def with_paths(entry: Entry, change: Callable[[str], Any]) -> dict[str, Any]:
    """A copy of an entry, with `change` applied to the name of each file."""

    def visit(value: Any) -> Any:
        return with_paths(value, change) if isinstance(value, Mapping) else change(value)

    changed = {key: visit(entry[key]) for key in ("path", "labels", "test") if key in entry}
    if "views" in entry:
        changed["views"] = {name: visit(view) for name, view in entry["views"].items()}
    if isinstance(entry.get("column_groups"), str):
        changed["column_groups"] = change(entry["column_groups"])
    return {**entry, **changed}
