"""What users send on: a report without samples' names or folders, and models that hold rows."""

import os
import re
from collections.abc import Mapping
from typing import Any

from mkl01.plurals import counted
from mkl01_study.data.sources import with_paths
from mkl01_study.errors import EXAMPLES

# From a root to the last separator before a file's name. A folder's name may have single spaces.
_FOLDERS = re.compile(
    r"(?<![^\s'\"(=\[])(?:[A-Za-z]:)?[/\\](?:[^\s/\\:'\"]+(?: [^\s/\\:'\"]+)*[/\\])+"
)


def shareable(text: str) -> str:
    """A message without its examples from the rows, and with only the file's name of any path."""
    return _FOLDERS.sub("", text.partition(EXAMPLES)[0])


def without_values(error: str) -> str:
    """Any error in reading a file may quote a cell."""
    return re.sub(r"(?<!\w)'.*?'(?!\w)|\".*?\"", "…", shareable(error))


def rows_held_sentence(n_rows: int) -> str:
    """What `fit` and the report say of a model file that gives back training rows."""
    return f"The file holds {counted(n_rows, 'training row')}, so guard it as you guard the data."


def config_without_folders(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config with only the names of its files."""
    return {
        **config,
        "datasets": [with_paths(entry, os.path.basename) for entry in config["datasets"]],
        "estimators": [
            {key: value for key, value in entry.items() if key != "folder"}
            for entry in config["estimators"]
        ],
    }
