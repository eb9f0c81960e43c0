"""Removing the figures and models that a study wrote for data or settings that it no longer has."""

from contextlib import suppress
from pathlib import Path

import mkl01
from mkl01_study.figures.catalogue import FIGURES, FORMATS, SIGNATURE
from mkl01_study.tables.store import Results


def remove_leftovers(results: Results) -> None:
    """Whatever a user has put beside them stays."""
    folder = results.folder
    # After a failure, the workflow still counts on the figures that it had planned.
    for name, entry in FIGURES.items():
        if not (entry.applies(results.study) or results.study["failures"]):
            for path in (folder / "figures" / f"{name}.{suffix}" for suffix in FORMATS):
                if path.is_file() and SIGNATURE.encode() in path.read_bytes():
                    path.unlink()
    for path in sorted(folder.glob("models/*/*.npz")):
        if not _is_current(path, results) and _was_exported(path, folder):
            path.unlink()
            with suppress(OSError):  # unless it has other files
                path.parent.rmdir()


def _is_current(path: Path, results: Results) -> bool:
    """A partial study lists no models, but one that is newer than all its results still holds."""
    name = path.relative_to(results.folder).as_posix()
    if any(name in paths.values() for paths in results.study["models"].values()):
        return True
    fits = [result for task in results.study["tasks"] for result in task["results"]]
    own = [
        results.folder / fit
        for fit in fits
        if Path(fit).parts[2:4] == (path.parent.name, path.stem)
    ]
    return bool(own) and all(fit.stat().st_mtime <= path.stat().st_mtime for fit in own)


def _was_exported(path: Path, folder: Path) -> bool:
    """Whether the study fitted the method of the file's name, and the file is of that method."""
    place = Path(path.parent.name, path.stem)
    traces = (folder / "work/fits" / place, folder / f"logs/export/{place}.log")
    if not any(trace.exists() for trace in traces):
        return False
    with suppress(ValueError):
        return mkl01.load(path).info.get("method") == path.stem
    return False
