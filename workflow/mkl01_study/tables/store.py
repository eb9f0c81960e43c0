"""Reading a finished study back, for the figures and the report."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd

from mkl01_study.fitting.banks import SELECTED
from mkl01_study.fitting.design import Design, designs_in
from mkl01_study.fitting.noise import FLIP
from mkl01_study.methods import methods_of
from mkl01_study.methods.contract import Method
from mkl01_study.tables.csv_files import read_csv


class Results:
    """A finished study's tables and description.

    Attributes
    ----------
    study : the manifest of its tasks, with what the figures draw beside the tables.
    lowest_noise : the smallest share of flipped labels, which is usually 0.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.study = json.loads((folder / "work" / "study.json").read_text())
        self.config = self.study["config"]
        self.datasets: list[str] = list(self.study["datasets"])
        known = methods_of(self.config)
        self.methods = {name: known[name] for name in self.study["methods"]}
        self.metric: str = self.config["selection"]["metric"]
        self.lowest_noise: float = self.config["label_noise"][0]

    @cached_property
    def designs(self) -> dict[str, Design]:
        """How each data set was split."""
        return designs_in(self.study)

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """One of the CSV files in `tables/`, or some of its columns."""
        path = self.folder / "tables" / f"{name}.csv"
        return read_csv(path if path.exists() else f"{path}.gz", columns)

    def approximated(self) -> pd.DataFrame:
        """The selected runs whose kernels were replaced by low-rank factors."""
        return self.selected.dropna(subset="factor_rank")

    def cleanest(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows without outliers, at the lowest share of flipped labels."""
        return table[(table["label_noise"] == self.lowest_noise) & (table["noise_kind"] == FLIP)]

    @cached_property
    def selected(self) -> pd.DataFrame:
        """The runs in which tuning chose the bank too."""
        runs = self.table("runs")
        return runs[runs["bank"] == SELECTED]

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The `cleanest` selected runs, of the methods that finished all of a data set's splits."""
        return self.cleanest(self.selected).query("complete")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The `cleanest` test answers of the selected models."""
        return self.cleanest(self.table("predictions"))

    def having(self, column: str) -> dict[str, Method]:
        """The methods whose models have this measure."""
        present = set(self.selected.dropna(subset=column)["method"])
        return {name: method for name, method in self.methods.items() if name in present}

    def split_by(self, kind: str) -> list[str]:
        """The data sets that have this kind of `Design`."""
        return [name for name, design in self.designs.items() if design.kind == kind]

    @property
    def n_random_splits(self) -> int:
        """The most splits that have finished of any data set that is split at random."""
        runs = self.selected
        return runs.loc[runs["dataset"].isin(self.split_by("random")), "repeat"].nunique()

    @cached_property
    def methods_with_grid(self) -> set[str]:
        """The methods that choose among several values of a parameter."""
        return {
            task["method"]
            for task in self.study["tasks"]
            if any(len(values) > 1 for values in task["axes"].values())
        }

    def label(self, method: str) -> str:
        """What a method of the config is called, even one that never finished a fit."""
        return (self.methods.get(method) or methods_of(self.config)[method]).label
