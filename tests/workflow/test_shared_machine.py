import os
import re
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from mkl01.host.allowance import available_cores, visible_cores
from mkl01_study.bundle import ROOT
from tests.workflow.driver import Study
from tests.workflow.sleeper import naps, sleeping, wait_for

GENERIC = ["--workflow-profile", str(ROOT / "workflow/profiles/generic")]


FOUR_SETS = [{"name": f"set{k}", "builtin": "planar", "n_samples": 40} for k in range(4)]


def sleepy_study(folder, seconds):
    return Study(folder, **sleeping(folder, seconds))


def jobs_started_at_once(log):
    """Snakemake starts in its first round all the jobs that its budgets allow."""
    return int(re.search(r"Execute (\d+) jobs", log)[1])


def test_a_plain_run_on_a_tested_snakemake_warns_of_no_missing_part(tmp_path):
    study = Study(tmp_path, datasets=FOUR_SETS[:1], methods=["nystroem"])
    assert "This version of Snakemake has no" not in study.snakemake("--dry-run")


def test_local_jobs_share_the_memory_that_there_is(tmp_path):
    study = Study(tmp_path, datasets=FOUR_SETS, methods=["nystroem"])
    study.environment["MKL01_MEMORY_MB"] = "1500"  # each job asks for 700
    assert jobs_started_at_once(study.snakemake("--until", "load", cores=8)) == 2


@pytest.mark.skipif(available_cores() < visible_cores(), reason="a CPU quota limits the jobs too")
def test_the_user_s_own_budget_replaces_the_host_s(tmp_path):
    study = Study(tmp_path, datasets=FOUR_SETS, methods=["nystroem"])
    study.environment["MKL01_MEMORY_MB"] = "1500"
    options = ["--resources", "mem_mb=2200", "--until", "load"]
    assert jobs_started_at_once(study.snakemake(*options, cores=8)) == 3


@pytest.mark.skipif(visible_cores() < 2, reason="a quota of one core would be no limit")
def test_a_cpu_quota_caps_the_cores(tmp_path):
    study = Study(tmp_path, datasets=FOUR_SETS, methods=["nystroem"])
    study.environment |= {"SLURM_CPUS_ON_NODE": "1"}
    assert jobs_started_at_once(study.snakemake("--until", "load", cores=8)) == 1


def test_a_login_node_runs_two_quick_jobs_at_a_time(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    study = Study(tmp_path, datasets=FOUR_SETS, methods=["nystroem"])
    assert jobs_started_at_once(study.snakemake(*GENERIC, "--until", "load", cores=8)) == 2


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def is_a_job_s_script(process):
    """A process that has ended has no command line, or is gone altogether."""
    with suppress(psutil.NoSuchProcess):
        words = process.cmdline()
        return len(words) == 2 and words[1].endswith("run_job.py")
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
        descendants = psutil.Process(process.pid).children(recursive=True)
        assert set(naps(tmp_path)) <= {member.pid for member in descendants}
        process.terminate()
        wait_for(
            lambda: process.poll() is not None and not any(map(alive, descendants)), seconds=30
        )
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
        (script,) = filter(is_a_job_s_script, psutil.Process(process.pid).children(recursive=True))
        script.send_signal(signal.SIGKILL)
        wait_for(lambda: not alive(fork), seconds=30)


@pytest.mark.parametrize("environment", [{}, {"MKL01_NO_WORKER": "1"}], ids=["forked", "afresh"])
def test_ctrl_c_in_plain_snakemake_ends_a_classifier_s_own_processes(environment, tmp_path):
    entry = {"name": "parent", "class": "tests.workflow.sleeper.Parent"}
    entry["params"] = {"folder": str(tmp_path)}
    study = Study(tmp_path, estimators=[entry], methods=["parent"], time_limit=600)
    with subprocess.Popen(
        study.command(),
        cwd=tmp_path,
        env=study.environment | environment,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
    ) as process:
        wait_for(lambda: naps(tmp_path), process)
        child = psutil.Process(*naps(tmp_path))
        os.killpg(process.pid, signal.SIGINT)
        wait_for(lambda: not alive(child), seconds=30)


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
    snakemake_log = study.out / "logs" / "snakemake.log"
    options += ["--seconds-between-status-checks", "1"]
    with start_in_background(study, "--", "--workflow-profile", "generic", *options) as process:
        wait_for((tmp_path / "asked").exists, process)
        wait_for(lambda: snakemake_log.read_text().count("Submitted job") == 2, process)
        process.terminate()
    submitted, cancelled = ((tmp_path / n).read_text().split() for n in ("submitted", "cancelled"))
    assert sorted(cancelled) == sorted(submitted) != []


def test_the_command_loads_and_scripts_work_without_unix_s_modules():
    code = (
        "import socket, sys; import subprocess, psutil; del socket.AF_UNIX;"
        "sys.modules['fcntl'] = None; import mkl01_study.cli.study;"
        "from mkl01_study import worker; assert worker.connect_to_shared() is None"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
