"""Read and check a data set, and store it for the other jobs."""

from collections.abc import Mapping
from typing import Any

from mkl01_study.data.dataset import Dataset
from mkl01_study.data.settings import tested_share
from mkl01_study.data.sources import load_checked, source_checksum
from mkl01_study.errors import StudyError
from mkl01_study.fitting.splits import survey
from mkl01_study.job import Step, write_json

Description = dict[str, Any]  # what `Dataset.describe` returns, and the "survey" of its splits


def work(step: Step) -> None:
    """Write the data set and its description."""
    store(*read(step.settings), *step.outputs)


def read(settings: Mapping[str, Any]) -> tuple[Dataset, Description]:
    """The data set of a config's entry and its description, if its files have not changed."""
    entry = settings["entry"]
    dataset = load_checked(entry, settings["seed"], settings["folds"], settings["test_fraction"])
    if source_checksum(entry) != settings["checksum"]:
        raise StudyError("Its file changed after the study started. Run the study again.")
    test_fraction = tested_share(entry, settings["test_fraction"], dataset.times is not None)
    splits = survey(dataset, test_fraction, settings["seed"])
    return dataset, dataset.describe() | {"survey": splits}


def store(
    dataset: Dataset, description: Description, data_path: str, description_path: str
) -> None:
    """Write the rows for the fitting jobs, and the description for planning."""
    dataset.save(data_path)
    write_json(description_path, description)
