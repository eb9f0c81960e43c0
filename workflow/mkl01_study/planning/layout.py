"""Where a study keeps its files. The rules in workflow/rules spell out the same paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mkl01_study.planning.fingerprints import slug


def study_folder(config: Mapping[str, Any]) -> Path:
    """Where a study is written."""
    if "output" in config:
        return Path(str(config["output"]))
    return Path("results", str(config["name"]))


@dataclass(frozen=True)
class Layout:
    """The paths below a study's folder.

    A data set's id is <name>/<digest>, and a task's is <data set>/<method>/<bank>/<digest>.
    """

    folder: Path

    def path(self, *parts: str) -> str:
        """Any path inside the folder."""
        return str(self.folder.joinpath(*parts))

    def data(self, data_id: str) -> str:
        """A loaded data set."""
        return self.path("work", "data", f"{data_id}.npz")

    def description(self, data_id: str) -> str:
        """What planning needs to know of a loaded data set."""
        return self.path("work", "data", f"{data_id}.json")

    def compiled(self, method: str, source_digest: str) -> str:
        """The empty file that says that a method's loops have been compiled."""
        return self.path("work", "compiled", f"{method}.{source_digest}")

    def result(self, task_id: str, repeat: int) -> str:
        """The result of one repeat of a task."""
        return self.path("work", "fits", task_id, f"repeat{repeat}.json")

    def chunk(self, task_id: str, repeat: int, chunk: str) -> str:
        """The records of a part of one repeat's cross-validation."""
        return self.path("work", "fits", task_id, f"cv{repeat}", f"{chunk}.json")

    def model(self, dataset: str, method: str) -> str:
        """An exported model."""
        return self.path("models", slug(dataset), f"{method}.npz")

    def receipt(self, dataset: str, method: str) -> str:
        """What became of an exported model."""
        return self.path("work", "exports", slug(dataset), f"{method}.json")

    def log(self, *parts: str) -> str:
        """A step's log."""
        return self.path("logs", *parts) + ".log"


RELATIVE = Layout(Path())  # the paths as seen from a study's folder, which may move
