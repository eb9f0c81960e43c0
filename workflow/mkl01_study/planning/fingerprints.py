"""Digests of settings and source code. They name result files, so a stale one is never read.

A folder imports only the folders before it in `_STAGES`. So the code that a stage can run is its
own folder, those before it, and what all jobs share. No job exports to C or ONNX.
"""

import hashlib
import inspect
import json
import re
from functools import cache
from pathlib import Path

import mkl01
from mkl01_study.bundle import PACKAGE, ROOT
from mkl01_study.methods.contract import Method

_LIBRARY = Path(mkl01.__file__).parent
_STAGES = ["data", "methods", "fitting", "tables", "figures", "report"]
_SOURCE_SUFFIXES = (".py", ".j2", ".css", ".rst")


def digest(*parts: object) -> str:
    """A short digest of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def slug(name: str) -> str:
    """A name that is safe in paths and wildcards. Different names get different slugs."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:40]
    return name if safe == name else f"{safe}_{digest(name)[:6]}"


def source_files(stage: str) -> list[Path]:
    """The code, templates and captions that one of `_STAGES` can use."""
    folders = [_LIBRARY, PACKAGE / "jobs"]
    folders += [PACKAGE / name for name in _STAGES[: _STAGES.index(stage) + 1]]
    if stage == "report":
        folders.append(ROOT / "workflow" / "captions")
    files = sorted(PACKAGE.glob("*.py"))
    for folder in folders:
        files += sorted(folder.rglob("[!.]*"))  # an editor's hidden files do not count
    sources = [file for file in files if file.suffix in _SOURCE_SUFFIXES]
    return [file for file in sources if not file.is_relative_to(_LIBRARY / "exporting")]


@cache
def source_digest(stage: str) -> str:
    """A digest of the stage's `source_files`."""
    return digest([_file_digest(file) for file in source_files(stage)])


def method_source(method: Method) -> str:
    """A digest of the code that a method's fits can run. Its class may be another package's."""
    classes = [cls for cls in type(method).__mro__ if issubclass(cls, Method)]
    own_files = [_file_digest(Path(inspect.getfile(cls))) for cls in classes]
    return digest(source_digest("fitting"), own_files, method.version())


@cache
def _file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
