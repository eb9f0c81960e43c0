"""Whose a folder is. A study writes only into one that is empty, or a study's."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from mkl01.host.files import write_text
from mkl01_study.data.settings import Files
from mkl01_study.data.sources import source_checksum
from mkl01_study.errors import StudyError
from mkl01_study.planning.config import Config
from mkl01_study.planning.layout import study_folder

_MARK = ".mkl01.yaml"  # beside work/, which a user may delete
_HASH = "[0-9a-f]" * 12
# A folder of an earlier release has no mark, but one of these.
_TRACES = (f"work/data/*/{_HASH}.*", f"work/manifest-{_HASH}.json", "work/lock")
_RUNS_HEADER = b"dataset,bank,method,label_noise,repeat,"


def require_own_folder(folder: Path) -> None:
    """Refuse a folder that has files and is no study's. Hidden files are never written over."""
    if folder.is_file():
        raise StudyError(f"{folder} is a file; --out takes a folder.")
    if _belongs_to_a_study(folder):
        return
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        if visible := [name for name in files if not name.startswith(".")]:
            example = Path(parent, min(visible)).relative_to(folder)
            raise StudyError(
                f"{folder} is no study's folder, and holds {example}. Give a new or an empty one "
                "with --out (config key 'output')."
            )


def _belongs_to_a_study(folder: Path) -> bool:
    if (folder / _MARK).exists() or any(any(folder.glob(trace)) for trace in _TRACES):
        return True
    with suppress(OSError), (folder / "tables" / "runs.csv").open("rb") as runs:
        return runs.readline().startswith(_RUNS_HEADER)
    return False


def mark_folder(config: Config) -> None:
    """Record that the folder is a study's, and of which files."""
    entries = [_features(entry) for entry in config["datasets"]]
    write_text(study_folder(config) / _MARK, yaml.safe_dump({"datasets": entries}))


def require_same_data(config: Config) -> None:
    """Refuse a folder with the study of other files. A file may have changed, or else moved."""
    folder = study_folder(config)
    records = [path for path in (folder / _MARK, folder / "work" / "config.yaml") if path.exists()]
    if not records:
        return
    earlier = _paths(yaml.safe_load(records[0].read_text(encoding="utf-8"))["datasets"])
    if earlier & _paths(config["datasets"]):
        return
    with suppress(OSError):  # the report has each file's checksum
        report = (folder / "report.html").read_text(encoding="utf-8")
        if all((source_checksum(entry) or "no file") in report for entry in config["datasets"]):
            return
    raise StudyError(
        f"{folder} holds the study of {min(earlier, default='other data')}. Give another folder "
        f"with --out, or replace that study with --out {folder}."
    )


def _features(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: entry[key] for key in ("path", "views") if key in entry}


def _paths(entries: Sequence[Mapping[str, Any]]) -> set[str]:
    files = (Files.from_entry(entry) for entry in map(_features, entries) if entry)
    return {os.path.realpath(file.path) for each in files for file in each.features.values()}
