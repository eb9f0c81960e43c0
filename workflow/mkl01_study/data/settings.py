"""A data set's settings as a typed record, made once from its entry in a config."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mkl01_study.data.limits import MAX_TABLE_ROWS, require_row_count, require_table_size

ONLY_FILE = ""  # the name of the features' file where there are no views

# An entry's reading options apply to each of its files, but these not to the labels' file.
_FEATURES_ONLY = ("format", "header", "sheet", "variable", "transpose", "sample_prefix")
_ANY_FILE = ("id", "encoding", "delimiter", "decimal", "date_format")
_MARKS = ("missing", "not_missing")
_PERIOD_FRACTION = 0.1


@dataclass(frozen=True)
class FileSettings:
    """One file and how to read it. None leaves a choice to the reader.

    Attributes
    ----------
    id : the column that names the rows.
    header : the header's line, or 0 for none.
    missing : further marks for missing values.
    not_missing : words such as NA that are real categories.
    row_limit : a file with more rows is refused.
    """

    path: str = ""
    id: str | None = None
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    variable: str | None = None
    transpose: bool | None = None
    missing: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()
    row_limit: float = math.inf
    sample_prefix: str | None = None
    date_format: str | None = None

    def require_size(self, n_rows: int, n_columns: int) -> None:
        """Refuse a file of this shape, before its table is built, if it is too large."""
        if self.transpose:
            n_rows, n_columns = n_columns, n_rows
        require_row_count(n_rows, self.row_limit)
        require_table_size(n_rows, n_columns)


@dataclass(frozen=True)
class Files:
    """The files that make up one table: one for each view, or `ONLY_FILE`, and maybe the labels.

    `absent` is "missing" or "zero" if samples may lack a view, and new files a view or a column.
    """

    features: dict[str, FileSettings]
    labels: FileSettings | None = None
    absent: str | None = None

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any], row_limit: float = math.inf) -> "Files":
        """The files of an entry that has `path` or `views`."""
        return _files(entry, entry, row_limit)

    @property
    def only_path(self) -> str | None:
        """The path of the features' file, unless there are views."""
        return self.features[ONLY_FILE].path if ONLY_FILE in self.features else None


@dataclass(frozen=True)
class DataSettings:
    """An entry of a config's `datasets`. docs/config.md explains each key.

    Exactly one of `files`, `builtin` and `openml` is set.
    """

    files: Files | None = None
    builtin: str | None = None
    openml: int | None = None
    test: Files | None = None
    n_samples: int | None = None
    max_rows: int | None = None
    target: str | None = None
    group: str | None = None
    id: str | None = None
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    column_groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    column_group_file: str | None = None
    keep_case: bool = False
    drop_rare_classes: bool = False
    group_duplicates: bool = False
    group_replicates: bool = False
    order_by: str | None = None
    weight: str | None = None
    split: str = "auto"

    @property
    def has_own_groups(self) -> bool:
        """Whether the user's groups of columns take the place of any views."""
        return bool(self.column_groups or self.column_group_file)

    @classmethod
    def from_entry(
        cls, entry: Mapping[str, Any], row_limit: int = MAX_TABLE_ROWS
    ) -> "DataSettings":
        """Read an entry that the schema has checked. Keys that are not about data are ignored."""
        values: dict[str, Any] = {"split": entry.get("split", "auto")}
        for key in ("builtin", "openml", "n_samples", "max_rows"):
            values[key] = entry.get(key)
        for key in ("keep_case", "drop_rare_classes", "group_duplicates", "group_replicates"):
            values[key] = entry.get(key, False)
        for key in ("target", "group", "id", "order_by", "weight"):  # a column's name or number
            values[key] = str(entry[key]) if key in entry else None
        for key in ("drop", "keep", "categorical", "missing"):
            values[key] = tuple(map(str, entry.get(key, ())))
        groups = entry.get("column_groups", {})
        if isinstance(groups, str):
            values["column_group_file"] = groups
        else:
            values["column_groups"] = {str(name): tuple(map(str, groups[name])) for name in groups}
        if "path" in entry or "views" in entry:
            # A file that will be sampled may have any number of rows.
            values["files"] = Files.from_entry(
                entry, math.inf if "max_rows" in entry else row_limit
            )
        if "test" in entry:
            test = _as_mapping(entry["test"])
            values["test"] = _files(test, _overlaid(entry, test), math.inf)
        return cls(**values)


def tested_share(entry: Mapping[str, Any], usual: float, is_ordered: bool) -> float:
    """A data set's `test_fraction`. The study's `usual` one would allow only one period in time."""
    return entry.get("test_fraction", _PERIOD_FRACTION if is_ordered else usual)


def _files(names: Mapping[str, Any], options: Mapping[str, Any], row_limit: float) -> Files:
    """The files that `names` gives, each read by `options` unless it has options of its own."""

    def settings(source: Any, keys: tuple[str, ...]) -> FileSettings:
        # `transpose: false` for a whole entry says nothing about a view that was transposed.
        shared = {key: options[key] for key in keys if options.get(key, False) is not False}
        chosen = _overlaid(shared, _as_mapping(source))
        chosen["id"] = str(chosen["id"]) if "id" in chosen else None
        return FileSettings(**chosen, row_limit=row_limit)

    sources = names.get("views") or {ONLY_FILE: names["path"]}
    features = {
        str(name): settings(source, _FEATURES_ONLY + _ANY_FILE + _MARKS)
        for name, source in sources.items()
    }
    labels = settings(names["labels"], _ANY_FILE + _MARKS) if "labels" in names else None
    return Files(features, labels, options.get("absent"))


def _as_mapping(source: Any) -> Mapping[str, Any]:
    return source if isinstance(source, Mapping) else {"path": str(source)}


def _overlaid(shared: Mapping[str, Any], specific: Mapping[str, Any]) -> dict[str, Any]:
    """A file's options replace the shared ones, but its marks add to them."""
    options = {**shared, **specific}
    for key in _MARKS:
        marks = map(str, [*shared.get(key, ()), *specific.get(key, ())])
        options[key] = tuple(dict.fromkeys(marks))
    return options
