"""Loading a data set from its settings, and telling when its source has changed."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mkl01_study.data.builtin import bundled_path, load_builtin
from mkl01_study.data.classes import require_splittable
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.fixed_test import with_test_rows
from mkl01_study.data.interpret import dataset_from_table
from mkl01_study.data.limits import require_row_count
from mkl01_study.data.readers.formats import read_table
from mkl01_study.data.readers.sheets import table_from_frame
from mkl01_study.data.readers.table import ReadOptions, Table
from mkl01_study.data.sampling import stratified_sample
from mkl01_study.errors import StudyError, one_line


def load_dataset(spec: Mapping[str, Any], seed: int) -> Dataset:
    """Read or generate the data set of one `datasets` entry, and subsample it if asked."""
    if "builtin" in spec:
        dataset = load_builtin(spec["builtin"], seed, spec.get("n_samples"))
        if "column_groups" in spec:
            names = [column.name for column in dataset.columns]
            cells = [*dataset.values.T, np.array(dataset.classes, object)[dataset.codes]]
            table = Table([*names, "class"], cells, dataset.lines.tolist(), target="class")
            dataset = dataset_from_table(table, {**spec, "keep": names}, ReadOptions())
    else:
        options = ReadOptions.of(spec, expected=(str(spec["target"]),) if "target" in spec else ())
        try:
            table = (
                read_table(Path(spec["path"]), options)
                if "path" in spec
                else _fetch_openml(spec["openml"])
            )
            dataset = dataset_from_table(table, spec, options)
        except StudyError as error:
            raise StudyError(
                f"{spec['path']}: {error}" if "path" in spec else str(error)
            ) from error
    n_rows, wanted = len(dataset.codes), spec.get("max_rows")
    if wanted is not None and n_rows > wanted:
        rows = stratified_sample(dataset.codes, wanted, np.random.default_rng([seed, 0]))
        note = f"Used a stratified sample of {wanted:,} of the {n_rows:,} rows."
        dataset = replace(dataset.take(rows), notes=(*dataset.notes, note))
    require_row_count(len(dataset.codes))
    return dataset


def load_checked(spec: Mapping[str, Any], seed: int, folds: int, test_fraction: float) -> Dataset:
    """Load a data set, make sure that it can be split, and add its fixed test set if it has one."""
    dataset = load_dataset(spec, seed)
    require_splittable(dataset, folds, 0 if "test" in spec else test_fraction)
    return with_test_rows(dataset, spec) if "test" in spec else dataset


def source_checksum(spec: Mapping[str, Any]) -> str | None:
    """The SHA-256 of each of the data set's files, if they can be read."""
    sums = []
    for path in source_files(spec) or [bundled_path(spec.get("builtin", ""))]:
        try:
            with path.open("rb") as stream:
                sums.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError:
            return None
    return " ".join(sums)


def source_files(spec: Mapping[str, Any]) -> list[Path]:
    """The user's files that a data set is read from."""
    return [Path(spec[key]) for key in ("path", "test") if key in spec]


def _fetch_openml(data_id: int) -> Table:
    from urllib.error import HTTPError

    from sklearn.datasets import fetch_openml

    try:
        bunch = fetch_openml(data_id=data_id, as_frame=True, n_retries=1)
    except (HTTPError, ValueError) as error:
        raise StudyError(f"OpenML did not deliver data set {data_id}: {one_line(error)}") from error
    except OSError as error:
        raise StudyError(
            f"Cannot reach OpenML for data set {data_id} ({one_line(error)}). Check the network, "
            "or download its ARFF file elsewhere and give that path."
        ) from error
    table = table_from_frame(bunch.frame)
    table.target = bunch.target_names[0] if len(bunch.target_names) == 1 else None
    return table
