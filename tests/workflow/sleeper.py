"""A classifier that takes its time and says when, for tests of scheduling and stopping."""

import ctypes
import os
import time
from pathlib import Path

from sklearn.dummy import DummyClassifier


class Sleeper(DummyClassifier):
    def __init__(self, folder="", seconds=1):
        super().__init__()
        self.folder, self.seconds = folder, seconds

    def fit(self, X, y):
        note = Path(self.folder, f"{os.getpid()}.nap")
        if not (note.exists() or Path(self.folder, "awake").exists()):
            note.write_text(f"{time.time()} {time.time() + self.seconds}")
            ctypes.PyDLL(None).sleep(self.seconds)  # holds the interpreter, as a compiled loop does
        return super().fit(X, y)


def sleeping(folder, seconds):
    """The config keys of a study whose every job sleeps once."""
    params = {"folder": str(folder), "seconds": seconds}
    entry = {"name": "sleeper", "class": "tests.workflow.sleeper.Sleeper", "params": params}
    return {"estimators": [entry], "methods": ["sleeper"]}


def naps(folder):
    """The start and end of each job's sleep, by process."""
    return {
        int(path.stem): tuple(map(float, path.read_text().split())) for path in folder.glob("*.nap")
    }


def most_at_once(folder):
    spans = naps(folder).values()
    return max(sum(start <= moment < end for start, end in spans) for moment, _ in spans)


def wait_for(condition, process=None, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.05)
