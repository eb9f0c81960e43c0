"""Running Snakemake for the `study` command."""

import fcntl
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml

from mkl01.files import write_text
from mkl01_study.bundle import ROOT
from mkl01_study.cli.messages import progress_bar
from mkl01_study.errors import StudyError
from mkl01_study.planning.plan import Plan

_PROFILE_FLAGS = ("--workflow-profile", "--profile")
_PATH_FLAGS = (*_PROFILE_FLAGS, "--report")
_INSPECTIONS = (
    "-n",
    "--dry",
    "--dag",
    "--rulegraph",
    "--filegraph",
    "--summary",
    "--detailed-summary",
    "--list",
    "--lint",
    "--report",
    "--unlock",
    "--delete",
    "--help",
    "-h",
    "--version",
)


def is_inspection(extra: Sequence[str]) -> bool:
    """Whether these Snakemake options ask about the workflow instead of running it."""
    return any(word.startswith(_INSPECTIONS) for word in extra)


def on_cluster(extra: Sequence[str]) -> bool:
    """Whether these Snakemake options may send jobs to other machines."""
    return any(word.partition("=")[0] in (*_PROFILE_FLAGS, "--executor", "-e") for word in extra)


def run_workflow(plan: Plan, cores: int, extra: Sequence[str]) -> str | None:
    """Run the study inside its own folder. Return None, or Snakemake's error."""
    folder = plan.folder.absolute()
    with _sole_run(folder) as lock:
        config, log = folder / "work" / "config.yaml", folder / "logs" / "snakemake.log"
        write_text(config, yaml.safe_dump(plan.config | {"output": "."}, sort_keys=False))
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
        command += ["--configfile", str(config), "--directory", str(folder), "--cores", str(cores)]
        # Our lock ends with the process, so unlike Snakemake's it needs no clearing after a crash.
        command += ["--nolock", "--rerun-incomplete", "--scheduler", "greedy", *_with_paths(extra)]
        if is_inspection(extra):
            return "Snakemake failed." if subprocess.run(command).returncode else None
        log.parent.mkdir(exist_ok=True)
        progress, complaint = progress_bar("job"), ""
        with (
            log.open("w", buffering=1, encoding="utf-8") as stream,
            subprocess.Popen(
                command,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                pass_fds=[lock],
            ) as process,
        ):
            assert process.stdout is not None
            previous = signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
            try:
                for line in process.stdout:
                    stream.write(line)
                    if step := re.match(r"(\d+) of (\d+) steps", line):
                        progress.total = int(step[2])
                        progress.update(int(step[1]) - progress.n)
                    elif complaint.endswith(":") or (
                        not complaint and re.search(r"^mkl01: |[Ee]rror|Exception", line)
                    ):
                        complaint = f"{complaint} {line.strip().removeprefix('mkl01: ')}".strip()
            except KeyboardInterrupt:
                stream.write(process.communicate()[0])  # let Snakemake stop its jobs
                raise
            finally:
                signal.signal(signal.SIGTERM, previous)
        return f"{complaint or 'Snakemake stopped.'} (See {log}.)" if process.returncode else None


@contextmanager
def _sole_run(folder: Path) -> Iterator[int]:
    (folder / "work").mkdir(parents=True, exist_ok=True)
    with (folder / "work" / "lock").open("a") as lock:
        with suppress(OSError):  # a file system without locks; results are still written atomically
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StudyError(
                    f"Another study is running in {folder}; wait for it, or choose another --out."
                ) from None
        yield lock.fileno()


def _with_paths(extra: Sequence[str]) -> list[str]:
    """Anchor paths here, as Snakemake changes folder, and find the shipped profiles anywhere."""
    words = [
        part
        for word in extra
        for part in (word.split("=", 1) if word.startswith(_PATH_FLAGS) else [word])
    ]
    for place, flag in enumerate(words[:-1]):
        value = words[place + 1]
        shipped = ROOT / "workflow" / "profiles" / Path(value).name
        if flag in _PROFILE_FLAGS and not os.path.exists(value):
            words[place + 1] = str(shipped) if shipped.is_dir() else value
        elif flag in _PATH_FLAGS and not value.startswith("-"):
            words[place + 1] = os.path.abspath(value)
    return words
