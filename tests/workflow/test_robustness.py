import os
import signal
import subprocess
import time

from mkl01_study.cli.launch import _sole_run
from mkl01_study.methods import METHODS
from tests.workflow.driver import Study, assert_same_tables


def test_cores_job_size_and_the_worker_change_no_table(tmp_path):
    settings = {"methods": list(METHODS), "label_noise": [0, 0.1], "budgets": [2, 4]}
    settings |= {"nystroem": {"n_vectors": [4], "C": [1, 100]}, "lpmkl": {"p": [2]}}
    settings |= {"easymkl": {"lam": [0.1]}}
    whole = Study(tmp_path / "whole", **settings)
    whole.environment = os.environ | {"MKL01_NO_WORKER": "1"}
    whole.snakemake(cores=1)
    split = Study(tmp_path / "split", **settings, jobs={"folds_per_job": 1, "cells_per_job": 3})
    split.snakemake(cores=2)
    assert (len(whole.fits()), len(split.fits())) == (10, 48)
    assert_same_tables(whole, split)
    assert {"constant", "max_iter"} <= set(whole.table("cv").query("method == 'admm'")["status"])
    assert whole.table()["split"].nunique() == 1


def test_a_killed_study_resumes_beside_another(tmp_path):
    killed, calm = (Study(tmp_path, name=name, repeats=4) for name in ("killed", "calm"))
    quiet = {"cwd": tmp_path, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(killed.command(), start_new_session=True, **quiet) as victim:
        while len(killed.fits()) < 3:
            assert victim.poll() is None
            time.sleep(0.02)
        os.killpg(victim.pid, signal.SIGKILL)
    finished = killed.fits()
    assert len(finished) < 8
    assert "--unlock" in killed.snakemake("--rerun-incomplete", fails=True)
    killed.snakemake("--unlock")
    with subprocess.Popen(calm.command(cores=1), **quiet) as neighbour:
        killed.snakemake("--rerun-incomplete")
    assert neighbour.returncode == 0
    assert finished.items() & killed.fits().items()
    assert_same_tables(killed, calm)


def test_the_command_refuses_a_folder_that_is_in_use(tmp_path):
    study = Study(tmp_path)
    with _sole_run(study.out):
        assert "Another study is running" in study.mkl01(fails=True)


def test_a_typo_stops_snakemake_with_one_line(tmp_path):
    said = Study(tmp_path, repeets=2).snakemake(fails=True)
    assert "Unknown config key 'repeets'" in said
    assert "Traceback" not in said


def test_failed_jobs_leave_the_rest_and_a_report_of_what_is_missing(tmp_path):
    (tmp_path / "broken.xlsx").write_bytes(b"PK not a workbook")
    study = Study(tmp_path, methods=["continuation", "admm"])
    study.config["datasets"] = [
        {"name": "heart", "max_rows": 50},
        "pima",
        {"path": "broken.xlsx", "target": "y"},
    ]
    study.environment = os.environ | {"MKL01_MEMORY_MB": "8"}  # too little for the ADMM on pima
    assert "'broken'" in study.mkl01(fails=True)
    assert "No job was started" in study.snakemake(fails=True)
    assert not study.fits()

    said = study.mkl01("--keep-going", fails=True)
    assert "Data set 'broken'" in said
    assert "Data set 'pima', method admm: The ADMM on" in said
    assert "Traceback" not in said
    finished = study.fits()
    assert len(finished) == 3

    assert "incomplete" in study.mkl01("--partial")
    missing = (
        (study.out / "report.html")
        .read_text()
        .partition('id="missing"')[2]
        .partition("</section>")[0]
    )
    assert all(
        words in missing for words in ("broken", "cannot be read as xlsx", "pima", "of memory")
    )
    assert set(study.table()["dataset"]) == {"heart", "pima"}
    assert study.fits() == finished
