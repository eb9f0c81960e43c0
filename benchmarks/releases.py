"""Running a function of `both_releases.py` on an earlier release, from this checkout's history."""

import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path
from typing import Any

from mkl01_study.bundle import ROOT

RELEASE_0_1 = "8cc1e5e"
RELEASE_0_2 = "22092fa"


def unpack(release: str, folder: Path) -> None:
    """Write the release's files into the folder."""
    archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
    tarfile.TarFile(fileobj=BytesIO(archive)).extractall(folder, filter="data")


def run_by(release: str | None, function: str, *arguments: Any) -> Any:
    """The function's result with that release's library, or with this one for None."""
    with tempfile.TemporaryDirectory() as folder:
        if release:
            unpack(release, Path(folder))
        library = Path(folder if release else ROOT, "solver")
        answer = subprocess.check_output(
            # -P keeps the benchmarks' file names from hiding packages, such as `coverage`.
            [sys.executable, "-P", Path(__file__).with_name("both_releases.py")],
            input=pickle.dumps((function, arguments)),
            env=os.environ | {"PYTHONPATH": str(library)},
        )
    return pickle.loads(answer)
