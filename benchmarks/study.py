"""The workflow's own cost. Each measurement needs two idle cores.

python -m benchmarks.study                     planning, and the default study
python -m benchmarks.study --tables FILE ...   each file's dry run beside its real run
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from benchmarks.common import print_host
from mkl01_study.bundle import DEFAULT_CONFIG
from mkl01_study.errors import FINISHED
from mkl01_study.planning.minutes import N_CORES


class Run(NamedTuple):
    """What a command took, with all its processes, and what it printed."""

    wall_seconds: float
    cpu_seconds: float
    output: str


def run_study(*arguments: str | Path, cwd: Path, cold: bool = False) -> Run:
    """Run `mkl01 study`. A `cold` run finds nothing compiled."""
    environment = dict(os.environ)
    if cold:
        environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=cwd)
    command = [sys.executable, "-m", "mkl01_study", "study", "--cores", str(N_CORES), *arguments]
    cpu_before = _children_cpu_seconds()
    start = time.perf_counter()
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return Run(time.perf_counter() - start, _children_cpu_seconds() - cpu_before, done.stdout)


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def work_in_logs(study: Path) -> tuple[Counter[str], int]:
    """A study's CPU seconds of work by method or stage, and the peak megabytes of any job."""
    seconds: Counter[str] = Counter()
    peak = 0
    for log in (study / "logs").rglob("*.log"):
        ending = re.search(rf"{FINISHED}([\d.]+) CPU seconds of work(, (\d+) MB)?", log.read_text())
        if ending:
            stage, *rest = log.relative_to(study / "logs").with_suffix("").parts
            seconds[rest[1] if stage == "fits" else stage] += float(ending[1])
            peak = max(peak, int(ending[3] or 0))
    return seconds, peak


def print_run(label: str, run: Run, study: Path) -> None:
    """A line of totals, and a line that says where the CPU time went."""
    seconds, _ = work_in_logs(study)
    rest = run.cpu_seconds - seconds.total()
    parts = ", ".join(f"{name} {amount:.0f}" for name, amount in seconds.most_common())
    print(f"{label}: {run.wall_seconds:.0f} s, {run.cpu_seconds:.0f} CPU s")
    print(f"  CPU s: {parts}; outside the jobs' work {rest:.0f}", flush=True)


def default_study(folder: Path) -> None:
    """Run the default config with nothing compiled."""
    study = folder / "default"
    run = run_study("--config", DEFAULT_CONFIG, "--out", study, cwd=folder, cold=True)
    print_run("The default study", run, study)


def planning(folder: Path, n_files: int = 100) -> None:
    """Plan a study of many files, first with nothing known of them and then again."""
    rng = np.random.default_rng(0)
    (folder / "many").mkdir()
    for number in range(n_files):
        table = pd.DataFrame(rng.normal(size=(2000, 20)).round(4)).add_prefix("x")
        table["target"] = table["x0"] > 0
        table.to_csv(folder / "many" / f"set{number}.csv", index=False)
    config = {"datasets": [{"path": "many/*.csv", "target": "target"}]}
    (folder / "many.yaml").write_text(yaml.safe_dump(config))
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    for label, options in (
        ("the first time", ["--dry-run"]),
        ("again", ["--dry-run"]),
        ("again, with Snakemake's graph of jobs", ["--", "--dry-run", "--quiet"]),
    ):
        run = run_study("--config", "many.yaml", *options, cwd=folder)
        print(
            f"Planning {n_files} files {label}: {run.wall_seconds:.1f} s, "
            f"{run.cpu_seconds:.1f} CPU s",
            flush=True,
        )
    del os.environ["XDG_CACHE_HOME"]


def dry_run_beside_real_run(table: Path, target: str, minutes: float, folder: Path) -> None:
    """The targets are 1.5 times the minutes, an estimate within a factor of two, and 4 GB a job."""
    study = Path(tempfile.mkdtemp(dir=folder))
    arguments = [table.absolute(), "--target", target, "--minutes", str(minutes), "--out", study]
    said = run_study(*arguments, "--dry-run", cwd=folder).output
    plan = re.search(r"([\d.,]+) minutes on .* at most ([\d.,]+) (MB|GB) a job", said)
    assert plan, said
    planned_seconds = 60 * float(plan[1].replace(",", ""))
    planned_mb = float(plan[2].replace(",", "")) * (1024 if plan[3] == "GB" else 1)
    run = run_study(*arguments, cwd=folder)
    _, peak_mb = work_in_logs(study)
    print_run(table.name, run, study)
    print(
        f"  That is {run.wall_seconds / (60 * minutes):.2f} of the minutes, and "
        f"{run.wall_seconds / planned_seconds:.2f} of the dry run's {planned_seconds:.0f} s. The "
        f"largest job took {peak_mb} MB; the dry run said at most {planned_mb:.0f} MB.",
        flush=True,
    )


def main() -> None:
    """Run the measurements that the arguments ask for."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tables", nargs="+", type=Path, metavar="FILE", help="data files")
    parser.add_argument("--target", default="target", help="the column of their labels")
    parser.add_argument("--minutes", type=float, default=10, help="for each of their studies")
    arguments = parser.parse_args()
    print_host()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.tables:
            for table in arguments.tables:
                dry_run_beside_real_run(table, arguments.target, arguments.minutes, Path(folder))
        else:
            planning(Path(folder))
            default_study(Path(folder))


if __name__ == "__main__":
    main()
