import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from mkl01_study.bundle import ROOT
from tests.workflow.driver import Study
from tests.workflow.sleeper import most_at_once, naps, sleeping, wait_for

GENERIC = ["--workflow-profile", str(ROOT / "workflow/profiles/generic")]


def sleepy_study(folder, seconds, **changes):
    study = Study(folder, **sleeping(folder, seconds), **changes)
    study.environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return study


def test_local_jobs_share_the_memory_that_there_is(tmp_path):
    study = sleepy_study(tmp_path, 2, repeats=4)
    study.environment["MKL01_MEMORY_MB"] = "1500"  # each job asks for 700
    study.snakemake(cores=8)
    assert most_at_once(tmp_path) == 2


def test_a_login_node_runs_two_quick_jobs_at_a_time(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    sleepy_study(tmp_path, 2, repeats=4).snakemake(*GENERIC, cores=8)
    assert most_at_once(tmp_path) == 2


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def start_in_background(study, *options):
    """As a script's `&` starts it: ignoring SIGINT."""
    command = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *study.mkl01_command(*options)]
    return subprocess.Popen(command, cwd=study.folder, env=study.environment)


def test_sigterm_ends_every_process_and_a_rerun_resumes(tmp_path):
    study = sleepy_study(tmp_path, 300)
    study.config["methods"] = ["svc", "sleeper"]
    with start_in_background(study, "--cores", "2") as process:
        wait_for(lambda: naps(tmp_path) and study.fits(), process)
        family = psutil.Process(process.pid).children(recursive=True)
        assert set(naps(tmp_path)) <= {member.pid for member in family}
        process.terminate()
        wait_for(lambda: process.poll() is not None and not any(map(alive, family)), seconds=30)
    assert process.returncode == 130
    (tmp_path / "awake").touch()
    study.mkl01("--", "tables/runs.csv")
    assert set(study.table()["method"]) == {"svc", "sleeper"}


def test_a_fork_ends_with_its_script_even_while_it_holds_the_interpreter(tmp_path):
    study = sleepy_study(tmp_path, 300)
    with subprocess.Popen(study.command(), cwd=tmp_path, env=study.environment) as process:
        wait_for(lambda: naps(tmp_path), process)
        fork = psutil.Process(*naps(tmp_path))
        assert "mkl01_study.worker" in fork.cmdline()
        assert fork.parent().num_threads() == 1
        for member in psutil.Process(process.pid).children(recursive=True):
            if member.cmdline()[-1].endswith("run_evaluate.py"):
                member.send_signal(signal.SIGKILL)
        wait_for(lambda: not alive(fork), seconds=30)


def test_stopping_cancels_submitted_jobs(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    commands = {"submit": "echo job$$ | tee -a submitted", "cancel": 'echo "$@" >> cancelled'}
    # While this answers, the executor has taken its jobs off its own list.
    commands["status"] = "touch asked; sleep 1; echo running"
    options = []
    for name, line in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\ncd '{tmp_path}'\n{line}\n")
        (tmp_path / name).chmod(0o755)
        options += [f"--cluster-generic-{name}-cmd", str(tmp_path / name)]
    study = Study(tmp_path, methods=["svc"], repeats=2, jobs={"local_seconds": 0})
    options += ["--seconds-between-status-checks", "1"]
    with start_in_background(study, "--", "--workflow-profile", "generic", *options) as process:
        wait_for((tmp_path / "asked").exists, process)
        process.terminate()
    submitted, cancelled = ((tmp_path / n).read_text().split() for n in ("submitted", "cancelled"))
    assert sorted(cancelled) == sorted(submitted) != []


def test_the_command_loads_and_scripts_work_without_unix_s_modules():
    code = (
        "import socket, sys; import subprocess, psutil; del socket.AF_UNIX;"
        "sys.modules['fcntl'] = None; import mkl01_study.cli.study;"
        "from mkl01_study import worker; worker.hand_over('script', None)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
