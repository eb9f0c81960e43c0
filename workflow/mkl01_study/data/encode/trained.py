"""What a model or a training set knows about its file, as a typed record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mkl01.models.preprocessing import Column
from mkl01_study.data.table.table import Expected, Layout


@dataclass(frozen=True)
class TrainedOn:
    """The training file, by which new rows are read.

    Attributes
    ----------
    columns : the features; none for a model of Gram matrices.
    file_columns : the names of all the file's columns, in their order.
    had_names : whether the file named its columns.
    group : the name of the group column.
    missing, view_missing : the user's marks for missing values, for all files and by view.
    value_labels, units : by column name.
    incomplete_columns : those with missing values; None if the model does not say.
    offered : the names of the training file's features, before `max_columns` left any out.
    absent : what absent values counted as in training, if the user allowed any.
    """

    columns: Sequence[Column]
    classes: Sequence[str]
    target: str
    layout: Layout
    file_columns: list[str]
    had_names: bool
    identifier: str | None
    group: str | None
    missing: list[str]
    view_missing: dict[str, list[str]]
    value_labels: dict[str, dict[str, str]]
    units: dict[str, str]
    incomplete_columns: list[str] | None
    offered: list[str]
    absent: str | None = None

    @classmethod
    def from_info(
        cls, columns: Sequence[Column], classes: Sequence[str], info: Mapping[str, Any]
    ) -> "TrainedOn":
        """From a data set's `origin` or a model's `info`. Older models lack many of the keys."""
        reading = info.get("reading", {})
        file_columns = info.get("file_columns", [column.name for column in columns])
        offered = [column.name for column in columns]
        if info.get("max_columns") and reading:
            others = {reading["target"], reading["group"], *map(int, reading["left_out"])}
            offered = [name for k, name in enumerate(file_columns) if k not in others]
        return cls(
            columns,
            classes,
            target=info.get("target", ""),
            layout=Layout.from_stored(reading.get("layout", {"shape": info.get("gram_shape")})),
            file_columns=file_columns,
            had_names=info.get("named_columns", True) and info.get("named_header", True),
            identifier=reading.get("identifier"),
            group=None if reading.get("group") is None else file_columns[reading["group"]],
            missing=list(info.get("missing", ())),
            view_missing=info.get("view_missing", {}),
            value_labels=info.get("value_labels", {}),
            units=info.get("units", {}),
            incomplete_columns=info.get("incomplete_columns"),
            offered=offered,
            absent=info.get("absent"),
        )

    @property
    def features(self) -> list[str]:
        """The features' names."""
        return [column.name for column in self.columns]

    @property
    def expected(self) -> Expected:
        """What a reader may expect of a new file."""
        categories = [text for column in self.columns for text in column.categories or ()]
        return Expected(
            self.target or None, tuple(self.features), (*self.classes, *categories), self.layout
        )
