"""Running the real workflow on small studies."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from mkl01_study.bundle import ROOT

BANK = {
    "name": "g",
    "kernels": [{"family": "gaussian", "widths": [0.5, 2], "relative": True}],
    "narrowest": [0.5, 2],
}
SMALL = {
    "name": "small",
    "datasets": [{"name": "planar", "n_samples": 80}],
    "banks": [BANK],
    "methods": ["continuation", "svc"],
    "repeats": 1,
    "folds": 2,
    "label_noise": [0],
    "grid": {"C": [2, 16]},
    "admm": {"C": [2, 16], "rho": [4], "max_iter": 100},
}


class Study:
    """A study in a folder of its own."""

    def __init__(self, folder, **changes):
        self.folder = Path(folder)
        self.config = SMALL | changes
        # Jobs must import this checkout's code, and the classifiers in tests/.
        folders = (ROOT, ROOT / "solver", ROOT / "workflow")
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
        self.folder.mkdir(exist_ok=True)
        self.out = self.folder / "results" / self.config["name"]

    def write_config(self):
        file = f"{self.config['name']}.yaml"
        (self.folder / file).write_text(yaml.safe_dump(self.config))
        return file

    def command(self, *options, cores=2, whole=False):
        """Without `whole` it stops at the tables, as figures take longer than these fits."""
        target = [] if whole else [f"results/{self.config['name']}/tables/runs.csv"]
        start = [sys.executable, "-m", "snakemake", *target, "--snakefile", str(ROOT / "Snakefile")]
        return [*start, "--configfile", self.write_config(), "--cores", str(cores), *options]

    def call(self, command, fails=False):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=500,
        )
        assert bool(done.returncode) == fails, done.stdout[-4000:]
        return done.stdout

    def snakemake(self, *options, fails=False, **settings):
        return self.call(self.command(*options, **settings), fails)

    def mkl01_command(self, *options):
        start = [sys.executable, "-m", "mkl01_study", "study"]
        return [*start, "--config", self.write_config(), *options]

    def mkl01(self, *options, fails=False):
        return self.call(self.mkl01_command(*options), fails)

    def table(self, name="runs"):
        """A table without its times."""
        table = pd.read_csv(self.out / "tables" / f"{name}.csv")
        return table[
            [column for column in table if "seconds" not in column and "time" not in column]
        ]

    def fits(self):
        """When each result was written."""
        return {path: path.stat().st_mtime_ns for path in self.out.glob("work/fits/**/*.json")}

    def has_finished(self, rule):
        """Whether a run of Snakemake has logged the end of a job whose rule begins so."""
        logs = self.folder.glob(".snakemake/log/*.log")
        return any(re.search(rf"Finished.*Rule: {rule}", log.read_text()) for log in logs)

    def refitted(self, *options):
        """Run, and return (data set, method, bank, repeat) for each result that was written."""
        before = self.fits()
        self.snakemake(*options)
        return {
            (*path.parts[-5:-2], path.stem)
            for path, time in self.fits().items()
            if before.get(path) != time
        }


def assert_same_tables(first, second):
    for name in ("cv", "runs", "summary", "comparisons", "kernel_weights", "leaderboard"):
        pd.testing.assert_frame_equal(first.table(name), second.table(name), check_exact=True)


def editable_copy(folder):
    """Copy the source, and return an environment in which the copy is what runs."""
    for place in ("solver", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / place, folder / place)
    shutil.copy(ROOT / "Snakefile", folder)
    return os.environ | {"PYTHONPATH": f"{folder / 'solver'}:{folder / 'workflow'}"}
