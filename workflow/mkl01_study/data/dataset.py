"""A loaded data set, and its file in a study's work folder."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.host.files import atomic_writer
from mkl01.models.preprocessing import Column
from mkl01.plurals import counted

_SHOWN_CLASSES = 30


@dataclass(frozen=True)
class Dataset:
    """Rows as they were read: nothing is imputed, scaled or encoded yet.

    Attributes
    ----------
    values : (n_rows, n_columns), NaN where missing; or Gram matrices, (n_rows, n_rows, n_kernels).
    columns : the columns, or the names of the Gram matrices.
    codes : (n_rows,) each row's position in `classes`.
    lines : (n_rows,) each row's line in its file.
    subjects : (n_rows,) a number for each row's group, if rows are grouped.
    notes : what was left out or assumed.
    origin : the target's name and the file's layout, for model files.
    n_test : how many rows, at the end, are a fixed test set.
    weights : (n_rows,) each row's weight in training, if its file gave one.
    warnings : reasons to distrust a result on this data set.
    filled : (n_rows, n_columns) which values were absent from the files, if any was.
    times : (n_rows,) each row's time, if the rows are ordered. A fixed test set's is infinite.
    times_are_dates : whether those are seconds since 1970, or else the file's own numbers.
    subject_names : what the file calls each of `subjects`, if there are only a few.
    """

    values: Floats
    columns: tuple[Column, ...]
    codes: Ints
    classes: tuple[str, ...]
    lines: Ints
    subjects: Ints | None = None
    notes: tuple[str, ...] = ()
    origin: dict[str, Any] = field(default_factory=dict)
    n_test: int = 0
    weights: Floats | None = None
    warnings: tuple[str, ...] = ()
    filled: Mask | None = None
    times: Floats | None = None
    times_are_dates: bool = False
    subject_names: dict[int, str] = field(default_factory=dict)

    @property
    def precomputed(self) -> bool:
        """Whether `values` holds Gram matrices."""
        return self.values.ndim == 3

    @property
    def is_planar(self) -> bool:
        """Whether a decision boundary can be drawn."""
        are_numeric = all(column.categories is None for column in self.columns)
        return not self.precomputed and len(self.columns) == 2 and are_numeric

    @property
    def units(self) -> Ints:
        """Each row's subject, or without subjects its own number. A split keeps a unit whole."""
        return np.arange(len(self.codes)) if self.subjects is None else self.subjects

    def take(self, rows: Ints) -> "Dataset":
        """The data set of these rows."""
        return replace(
            self,
            values=self.values[np.ix_(rows, rows)] if self.precomputed else self.values[rows],
            codes=self.codes[rows],
            lines=self.lines[rows],
            subjects=None if self.subjects is None else self.subjects[rows],
            weights=None if self.weights is None else self.weights[rows],
            filled=None if self.filled is None else self.filled[rows],
            times=None if self.times is None else self.times[rows],
            n_test=int(np.count_nonzero(rows >= len(self.codes) - self.n_test)),
        )

    def training_part(self) -> "Dataset":
        """All rows but those of a fixed test set."""
        return self.take(np.arange(len(self.codes) - self.n_test)) if self.n_test else self

    def ranges(self, columns: Sequence[Column]) -> dict[str, list[float]]:
        """The lowest and the highest value of each of these columns that has numbers."""
        ends = np.column_stack([np.fmin.reduce(self.values), np.fmax.reduce(self.values)])
        found = dict(zip(self.columns, ends.tolist(), strict=True))
        numeric = (column for column in columns if column.categories is None)
        return {column.name: found[column] for column in numeric if np.isfinite(found[column][0])}

    def describe(self) -> dict[str, Any]:
        """What planning and the report need to know."""
        codes = self.codes[: len(self.codes) - self.n_test]
        n_subjects = None
        if self.subjects is not None:
            n_subjects = int(np.count_nonzero(np.bincount(self.subjects[: codes.size])))
        return {
            "n_rows": codes.size,
            "target": self.origin.get("target", "class"),
            "n_test": self.n_test,
            "columns": [column.name for column in self.columns],
            "n_categorical": sum(column.categories is not None for column in self.columns),
            "n_features": sum(column.n_features for column in self.columns),
            "n_missing": int(np.isnan(self.values).sum()),
            "classes": dict(zip(self.classes, np.bincount(codes).tolist(), strict=True)),
            "precomputed": self.precomputed,
            "planar": self.is_planar,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "has_views": self.origin.get("has_views", False),
            "column_groups": self.origin.get("column_groups", {}),
            "n_subjects": n_subjects,
            "order_by": self.origin.get("order_by"),
            "kept_together": self.origin.get("kept_together", []),
        }

    def save(self, path: str | Path) -> None:
        """Write the data set, without pickle."""
        columns = [[column.name, column.categories] for column in self.columns]
        fields = [columns, self.classes, self.notes, self.origin, self.n_test, self.warnings]
        header = json.dumps([*fields, self.times_are_dates, list(self.subject_names.items())])
        arrays: dict[str, Any] = {"values": self.values, "codes": self.codes, "lines": self.lines}
        for name in ("subjects", "weights", "filled", "times"):
            if getattr(self, name) is not None:
                arrays[name] = getattr(self, name)
        with atomic_writer(path) as stream:
            np.savez(stream, header=np.array(header), **arrays)

    @classmethod
    def load(cls, path: str | Path) -> "Dataset":
        """Read what `save` wrote."""
        with np.load(path) as archive:
            arrays = dict(archive)
        columns, classes, notes, origin, n_test, warnings, times_are_dates, subject_names = (
            json.loads(str(arrays.pop("header")))
        )
        return cls(
            columns=tuple(Column(name, levels and tuple(levels)) for name, levels in columns),
            classes=tuple(classes),
            notes=tuple(notes),
            origin=origin,
            n_test=n_test,
            warnings=tuple(warnings),
            times_are_dates=times_are_dates,
            subject_names=dict(subject_names),
            **arrays,
        )


def groups_of_columns(groups: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """The views or groups that hold each column, from the columns that each of those holds."""
    found: dict[str, list[str]] = {}
    for group, columns in groups.items():
        for column in columns:
            found.setdefault(column, []).append(group)
    return found


def summary_line(description: Mapping[str, Any]) -> str:
    """Rows, features and classes in a sentence, from what `Dataset.describe` returns."""
    features = counted(len(description["columns"]), "feature")
    if description["precomputed"]:
        features = counted(len(description["columns"]), "Gram matrix", "Gram matrices")
    details = []
    if description["n_categorical"]:
        details.append(f"{description['n_categorical']:,} categorical")
    if description["n_missing"]:
        details.append(counted(description["n_missing"], "missing value"))
    if details:
        features += f" ({', '.join(details)})"
    classes = description["classes"]
    shown = list(classes.items())[:_SHOWN_CLASSES]
    counts = ", ".join(f"{name} ({count:,})" for name, count in shown)
    if len(classes) > len(shown):
        counts += f" and {len(classes) - len(shown)} more"
    return (
        f"{description['n_rows']:,} rows, {features}, {len(classes)} classes of the target "
        f"{description['target']!r}: {counts}"
    )
