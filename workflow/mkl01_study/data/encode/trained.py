"""What a model or a training set knows about its file, as a typed record."""

from collections.abc import Sequence
from dataclasses import dataclass

from mkl01.models.preprocessing import Column
from mkl01.models.reader import Reader
from mkl01_study.data.table.table import Expected, Layout


@dataclass(frozen=True)
class TrainedOn:
    """The training file, by which new rows are read.

    Attributes
    ----------
    reader : has the features, of which a model of Gram matrices has none.
    file_columns : the names of all the file's columns, in their order.
    had_names : whether the file named its columns.
    group : the name of the group column.
    missing : the user's marks for missing values.
    class_labels : the label of each of the target's codes, as Stata and SPSS keep them.
    offered : the names of the training file's features, before `max_columns` left any out.
    absent : what absent values counted as in training, if the user allowed any.
    """

    reader: Reader
    classes: Sequence[str]
    target: str
    layout: Layout
    file_columns: list[str]
    had_names: bool
    identifier: str | None
    group: str | None
    missing: list[str]
    class_labels: dict[str, str]
    offered: list[str]
    absent: str | None = None

    @classmethod
    def of(cls, reader: Reader, classes: Sequence[str]) -> "TrainedOn":
        """From a data set's or a model's reader. A saved estimator's `info` has few keys."""
        columns, info = reader.columns, reader.info
        reading = info.get("reading", {})
        file_columns = info.get("file_columns", [column.name for column in columns])
        offered = [column.name for column in columns]
        if info.get("max_columns") and reading:
            others = {reading["target"], reading["group"], *map(int, reading["left_out"])}
            offered = [name for k, name in enumerate(file_columns) if k not in others]
        return cls(
            reader,
            classes,
            target=info.get("target", ""),
            layout=Layout.from_stored(reading.get("layout", {"shape": info.get("gram_shape")})),
            file_columns=file_columns,
            had_names=info.get("named_columns", True) and info.get("named_header", True),
            identifier=reading.get("identifier"),
            group=None if reading.get("group") is None else file_columns[reading["group"]],
            missing=list(info.get("missing", ())),
            class_labels=info.get("value_labels", {}).get(info.get("target"), {}),
            offered=offered,
            absent=info.get("absent"),
        )

    @property
    def columns(self) -> Sequence[Column]:
        """The features."""
        return self.reader.columns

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
