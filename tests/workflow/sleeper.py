"""Classifiers that hang, fail or crash, for tests of stopping and of failures."""

import ctypes
import os
import signal
import subprocess
import time
from pathlib import Path

from sklearn.dummy import DummyClassifier


class Sleeper(DummyClassifier):
    """Leaves a note with its process id and sleeps, unless the folder has a file named `awake`."""

    def __init__(self, folder="", seconds=1):
        super().__init__()
        self.folder = folder
        self.seconds = seconds

    def fit(self, X, y):
        if not Path(self.folder, "awake").exists():
            Path(self.folder, f"{os.getpid()}.nap").touch()
            ctypes.PyDLL(None).sleep(self.seconds)  # holds the interpreter, as a compiled loop does
        return super().fit(X, y)


class Parent(DummyClassifier):
    """Waits for a child process that ignores Ctrl-C, and leaves a note with that one's id."""

    def __init__(self, folder=""):
        super().__init__()
        self.folder = folder

    def fit(self, X, y):
        command = ["sh", "-c", 'trap "" INT; touch $$.nap; exec sleep 300']
        subprocess.run(command, cwd=self.folder)
        return super().fit(X, y)


class Faulty(DummyClassifier):
    """Raises, or is killed, on data with this many features."""

    def __init__(self, n_features=0, killed=False):
        super().__init__()
        self.n_features = n_features
        self.killed = killed

    def fit(self, X, y):
        if X.shape[1] == self.n_features:
            if self.killed:
                os.kill(os.getpid(), signal.SIGKILL)
            raise ValueError("These rows are not to my taste.")
        return super().fit(X, y)


def sleeping(folder, seconds):
    """The config keys of a study whose every fit sleeps."""
    params = {"folder": str(folder), "seconds": seconds}
    entry = {"name": "sleeper", "class": "tests.workflow.sleeper.Sleeper", "params": params}
    return {"estimators": [entry], "methods": ["sleeper"]}


def faulty(name, **params):
    """An entry of `estimators` for `Faulty`."""
    return {"name": name, "class": "tests.workflow.sleeper.Faulty", "params": params}


def naps(folder):
    """The ids of the processes that have begun to sleep."""
    return [int(path.stem) for path in folder.glob("*.nap")]


def wait_for(condition, process=None, seconds=300):
    """Wait until the condition holds. `process` must not end before that."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.05)
