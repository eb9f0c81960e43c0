"""Spelling out a config's `datasets`: each entry gets a name, one source, and absolute paths."""

import glob
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mkl01_study.data.builtin import ALIASES, BUILTIN, GENERATORS
from mkl01_study.data.sources import dataset_name, with_paths
from mkl01_study.errors import StudyError
from mkl01_study.planning.schema import hint

Entry = dict[str, Any]

_SOURCES = ("builtin", "path", "views", "openml")
_BUILTIN_KEYS = {
    "name",
    "builtin",
    "max_rows",
    "test_fraction",
    "standardise",
    "column_groups",
    "outliers",
}


def resolve_datasets(entries: Sequence[str | Entry], folders: Sequence[Path]) -> list[Entry]:
    """One complete entry for each data set. A `path` with a wildcard gives one for each file.

    A relative path is looked for in `folders`, and then in the working directory.
    """
    resolved = []
    for entry in entries:
        if isinstance(entry, str):
            entry = {"name": entry}
        sources = [key for key in _SOURCES if key in entry]
        if len(sources) > 1 or not (sources or "name" in entry):
            raise StudyError(
                f"Config key 'datasets': {entry} needs exactly one of {', '.join(_SOURCES)}."
            )
        located = with_paths(entry, lambda path: _locate(path, folders))
        if "path" in entry and _is_pattern(entry["path"], located["path"]):
            resolved += _entry_for_each_file(located, _matching_files(entry["path"], folders))
        else:
            resolved.append(_named(located))
    return _with_clashes_resolved(resolved)


def _with_clashes_resolved(entries: list[Entry]) -> list[Entry]:
    """Tell data.csv.gz from data.tsv or data.tsv.gz: it takes the name data.csv."""
    n_named = Counter(entry["name"] for entry in entries)
    for entry in entries:
        is_named_after_file = "path" in entry and entry["name"] == dataset_name(entry["path"])
        if is_named_after_file and n_named[entry["name"]] > 1:
            entry["name"] = Path(entry["path"]).stem
    return entries


def _locate(name: str, folders: Sequence[Path]) -> str:
    path = Path(name).expanduser()
    for folder in folders:
        if (folder / path).exists():
            return str((folder / path).absolute())
    return str(path.absolute())


def _is_pattern(written: str, located: str) -> bool:
    """A file that is really called data[1].csv is that file, and no pattern."""
    return any(character in written for character in "*?[") and not os.path.exists(located)


def _matching_files(pattern: str, folders: Sequence[Path]) -> list[Path]:
    for folder in (*folders, Path()):
        matches = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)
        paths = [(folder / match).absolute() for match in sorted(matches)]
        if files := [path for path in paths if path.is_file()]:
            return files
    raise StudyError(f"Config key 'datasets': no file matches {pattern!r}.")


def _entry_for_each_file(entry: Entry, files: Sequence[Path]) -> list[Entry]:
    """Name each data set after its file. The entry's own `name`, if it has one, is a prefix."""
    prefix = f"{entry['name']}-" if "name" in entry else ""
    n_files_named = Counter(map(dataset_name, files))
    shared_folder = os.path.commonpath([file.parent for file in files])
    entries = []
    for file in files:
        name = dataset_name(file)
        if n_files_named[name] > 1:  # such as iris/data.csv and wine/data.csv
            name = "-".join(file.relative_to(shared_folder).parts)
        entries.append(entry | {"name": prefix + name, "path": str(file)})
    return entries


def _named(entry: Entry) -> Entry:
    if "views" in entry:
        return {"name": "views", **entry}
    if "path" in entry:
        return {"name": dataset_name(entry["path"]), **entry}
    if "openml" in entry:
        return {"name": f"openml-{entry['openml']}", **entry}
    return _builtin_entry(entry)


def _builtin_entry(entry: Entry) -> Entry:
    name = entry.get("builtin") or entry["name"]
    builtin = ALIASES.get(name, name)
    known = (*GENERATORS, *BUILTIN)
    if builtin not in known:
        raise StudyError(
            f"Config key 'datasets': unknown data set {name!r}. {hint(name, known)} "
            "For a file write {path: FILE, target: COLUMN}."
        )
    is_generated = builtin in GENERATORS
    allowed = _BUILTIN_KEYS | {"n_samples"} if is_generated else _BUILTIN_KEYS
    if misplaced := set(entry) - allowed:
        raise StudyError(
            f"Config key 'datasets': {min(misplaced)!r} does not apply to the built-in set "
            f"{name!r}."
        )
    # The generators' coordinates are meaningful as they are, and the paper does not scale them.
    return {"name": name, "standardise": not is_generated, **entry, "builtin": builtin}
