"""What planning knows of a data set: its digest and its description, or why it cannot be read."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mkl01_study.data.sources import source_checksum, source_files, with_paths
from mkl01_study.errors import StudyError, one_line
from mkl01_study.fitting.design import Design, design_of
from mkl01_study.job import read_json, write_json
from mkl01_study.jobs import load
from mkl01_study.jobs.load import Description
from mkl01_study.planning.config import Config
from mkl01_study.planning.fingerprints import digest, slug, source_digest
from mkl01_study.planning.layout import Layout

_CELLS_WORTH_CACHING = 20_000  # a smaller file is read again in no time


@dataclass(frozen=True)
class PlannedData:
    """A data set of the study.

    Attributes
    ----------
    id : its name, made safe for paths, and a digest of all that its loaded rows depend on.
    entry : its entry in the config's `datasets`.
    checksum : of its files, if it has any.
    description : empty if the data set cannot be read.
    problem : why it cannot be read.
    """

    id: str
    entry: Config
    checksum: str | None
    description: Description
    problem: str | None = None

    @property
    def name(self) -> str:
        """Its name in tables and messages."""
        return self.entry["name"]

    def design(self, config: Config) -> Design:
        """How it is split under this config."""
        return design_of(config, self.entry, self.description)


def plan_data(config: Config, entry: Config, files: Layout, store: bool = False) -> PlannedData:
    """Describe a data set, reading its files only if no earlier run has.

    With `store`, rows that had to be read are put into the study's folder, so that no job has to
    read them again.
    """
    checksum = source_checksum(entry)
    data = PlannedData(_data_id(config, entry, checksum), entry, checksum, {})
    try:
        return replace(data, description=_describe(config, data, files, store))
    except (StudyError, MemoryError) as error:
        return replace(data, problem=one_line(error))


def load_settings(config: Config, data: PlannedData) -> dict[str, Any]:
    """What `jobs.load` needs in order to read the data set."""
    return {"entry": data.entry, "checksum": data.checksum, **_split_settings(config, data.entry)}


def _split_settings(config: Config, entry: Config) -> dict[str, Any]:
    """Loading draws samples, and checks that each class has enough rows for the splits."""
    return {
        "seed": config["seed"],
        "folds": config["folds"],
        "test_fraction": entry.get("test_fraction", config["test_fraction"]),
    }


def _data_id(config: Config, entry: Config, checksum: str | None) -> str:
    # A file may move. Its content and its suffixes are what count.
    settings = with_paths(entry, lambda path: Path(path).suffixes[-2:])
    settings.pop("outliers", None)  # they are added to the loaded rows
    for key in ("column_groups", "views"):  # a digest sorts keys, and the order of these matters
        if isinstance(settings.get(key), dict):
            settings[key] = list(settings[key].items())
    key = digest(settings, checksum, _split_settings(config, entry), source_digest("fitting"))
    return f"{slug(entry['name'])}/{key}"


def _describe(config: Config, data: PlannedData, files: Layout, store: bool) -> Description:
    with suppress(FileNotFoundError):
        return read_json(files.description(data.id))
    if store:
        dataset, description = load.read(load_settings(config, data))
        load.store(dataset, description, files.data(data.id), files.description(data.id))
        return description
    # A dry run leaves the study's folder alone, so it remembers in the user's cache.
    cached = _cache_file(data)
    with suppress(OSError, ValueError):
        return read_json(cached)
    dataset, description = load.read(load_settings(config, data))
    if source_files(data.entry) and math.prod(dataset.values.shape) >= _CELLS_WORTH_CACHING:
        with suppress(OSError):
            write_json(cached, description)
    return description


def _cache_file(data: PlannedData) -> str:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    # The entry has the files' paths, which a description's notes may mention.
    return os.path.join(user_cache, "mkl01", "descriptions", f"{digest(data.id, data.entry)}.json")
