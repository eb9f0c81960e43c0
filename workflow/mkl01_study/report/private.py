"""Keeping samples' names and this computer's folders out of the report, which users send on."""

import os
import re
from collections.abc import Mapping
from typing import Any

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


def config_without_folders(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config with only the names of its files."""
    return {
        **config,
        "datasets": [with_paths(entry, os.path.basename) for entry in config["datasets"]],
        "estimators": [
            {key: value for key, value in entry.items() if key != "folder"}
            for entry in config.get("estimators", ())
        ],
    }
