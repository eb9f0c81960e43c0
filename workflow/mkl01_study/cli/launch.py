"""Running Snakemake for the `study` command, and stopping it."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TextIO

import psutil
import yaml
from filelock import lock_descriptor

from mkl01.host.files import write_text
from mkl01_study.bundle import ROOT
from mkl01_study.cli.messages import progress_bar
from mkl01_study.cli.passing import is_inspection
from mkl01_study.errors import StudyError
from mkl01_study.planning.config import Config
from mkl01_study.planning.layout import study_folder

_GRACE_SECONDS = 3  # between asking Snakemake to stop and killing what is left


def run_workflow(config: Config, n_cores: int, options: Sequence[str]) -> str | None:
    """Run the study inside its own folder. Return None, or what Snakemake complained of."""
    folder = study_folder(config).absolute()
    with folder_lock(folder) as lock:
        config_file = folder / "work" / "config.yaml"
        write_text(config_file, yaml.safe_dump(config | {"output": "."}, sort_keys=False))
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
        command += ["--configfile", str(config_file), "--directory", str(folder)]
        # Digests cover the code. Its dates, which change with every install, must rerun nothing.
        command += ["--rerun-triggers", "mtime", "params", "input", "software-env"]
        command += ["--cores", str(n_cores), "--rerun-incomplete"]
        command.append("--nolock")  # ours ends with the process, and its own would outlast a crash
        # Snakemake would prefer a default/ or profiles/default/ of the working folder.
        command += ["--workflow-profile", str(ROOT / "profiles" / "default"), *options]
        os.environ["PYTHONSAFEPATH"] = "1"  # or `python -m` imports that folder's json.py
        _find_a_cache_folder(folder)
        if is_inspection(options):
            return "Snakemake failed." if subprocess.run(command).returncode else None
        return _run_with_log(command, folder / "logs" / "snakemake.log", lock)


def _find_a_cache_folder(folder: Path) -> None:
    """Snakemake needs to write to the user's cache. If it cannot, give it the study's folder."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "snakemake")
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError:
        os.environ["XDG_CACHE_HOME"] = str(folder / "work" / "cache")


def _run_with_log(command: list[str], log_file: Path, lock: int) -> str | None:
    log_file.parent.mkdir(exist_ok=True)
    with (
        log_file.open("w", buffering=1, encoding="utf-8") as log,
        _sigterm_as_interrupt(),
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            pass_fds=[lock] if os.name == "posix" else [],  # held for as long as Snakemake lives
        ) as process,
    ):
        try:
            complaint = _follow(process.stdout or (), log)
            process.wait()
        except BaseException:
            _stop(process, log)
            raise
    if process.returncode == 0:
        return None
    return f"{complaint or 'Snakemake stopped.'} (See {log_file}.)"


def _follow(lines: Iterable[str], log: TextIO) -> str:
    """Turn Snakemake's text into a log and a progress bar. Return its most telling complaint."""
    specific = ""  # the first from the workflow itself
    general = ""  # the first from Snakemake
    with progress_bar("job") as progress:
        for line in lines:
            log.write(line)
            if step := re.match(r"(\d+) of (\d+) steps", line):
                progress.total = int(step[2])
                progress.update(int(step[1]) - progress.n)
            elif line.startswith("mkl01 warning: "):
                progress.write(line.strip(), file=sys.stderr)
            elif line.startswith("mkl01: "):
                specific = specific or line.removeprefix("mkl01: ").strip()
            elif general.endswith(":"):  # the cause follows on the next line
                general += f" {line.strip()}"
            elif not general and re.search(r"[Ee]rror|Exception", line):
                general = line.strip()
    return specific or general


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Take SIGTERM as Ctrl-C, and take Ctrl-C even in the background.

    A shell script's background jobs start with SIGINT ignored, and would pass that on to Snakemake.
    A handler is not passed on.
    """
    numbers = (signal.SIGINT, signal.SIGTERM)

    def interrupt(*_: Any) -> NoReturn:
        for number in numbers:  # a second signal must not cut the stopping short
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    previous_handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _stop(process: "subprocess.Popen[str]", log: TextIO) -> None:
    """Interrupt Snakemake, which cancels submitted jobs, and all below it. Then kill the rest."""
    processes = _with_descendants(process.pid)
    for member in processes:
        with suppress(psutil.Error, ValueError):  # Windows cannot send this signal
            member.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        last_words, _ = process.communicate(timeout=_GRACE_SECONDS)
        log.write(last_words)
    if process.poll() is None:
        processes += _with_descendants(process.pid)
    for member in processes:
        with suppress(psutil.Error):
            member.kill()
    _cancel_slurm_jobs(Path(log.name).read_text(encoding="utf-8"))


def _cancel_slurm_jobs(log_text: str) -> None:
    """Snakemake cannot cancel a job that Slurm was just accepting. A run's jobs share a name."""
    if run_id := re.search(r"SLURM run ID: (\S+)", log_text):
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(["scancel", "--name", run_id[1]], capture_output=True, timeout=10)


def _with_descendants(process_id: int) -> list[Any]:
    try:
        parent = psutil.Process(process_id)
        return [parent, *parent.children(recursive=True)]
    except psutil.Error:
        return []


@contextmanager
def folder_lock(folder: Path) -> Iterator[int]:
    """Hold a study's lock, and give its file descriptor."""
    (folder / "work").mkdir(parents=True, exist_ok=True)
    with (folder / "work" / "lock").open("a") as lock:
        # Some network file systems have no locks. Results are written atomically in any case.
        with suppress(OSError):
            if not lock_descriptor(lock.fileno(), blocking=False):
                raise StudyError(
                    f"Another study is running in {folder}; wait for it, or choose another --out."
                )
        yield lock.fileno()
