import subprocess

import pytest

from mkl01_study.bundle import ROOT
from tests.tables import patients
from tests.workflow.driver import Study, assert_same_tables
from tests.workflow.sleeper import naps, sleeping, wait_for
from tests.workflow.slurm import private_slurm

SUBMIT_ALL = {"local_seconds": 0}
QUICKLY = ["--seconds-between-status-checks", "1", "--retries", "0"]


@pytest.mark.cluster
def test_slurm_gives_the_tables_of_a_local_run(tmp_path):
    local = Study(tmp_path / "local")
    remote = Study(tmp_path / "remote", jobs=SUBMIT_ALL)
    local.snakemake()
    with private_slurm() as (remote.environment, completed):
        profile = [
            "--workflow-profile",
            "workflow/profiles/slurm",
            "--slurm-init-seconds-before-status-checks",
            "2",
        ]
        remote.mkl01("--", *profile, *QUICKLY)
        assert completed.read_text().count("JobState=COMPLETED") == 4  # two fits, two exports
        assert_same_tables(local, remote)

        remote.environment |= {"PYTHONPATH": str(ROOT)}
        limited = Study(
            tmp_path / "limited", jobs=SUBMIT_ALL, **sleeping(tmp_path / "limited", 600)
        )
        limited.config |= {"methods": ["logistic", "sleeper"], "time_limit": 15}
        limited.environment = remote.environment
        said = limited.mkl01("--", *profile, *QUICKLY)
        assert "method sleeper: It was stopped at the time limit of 15 s." in said
        assert (limited.out / "report.html").exists()

        remote.config |= {"name": "stopped", **sleeping(tmp_path, 120)}
        quiet = {"cwd": remote.folder, "env": remote.environment, "stdout": subprocess.DEVNULL}
        with subprocess.Popen(remote.mkl01_command("--", *profile), **quiet) as process:
            wait_for(lambda: naps(tmp_path), process)
            process.terminate()
        wait_for(lambda: "CANCELLED" in completed.read_text(), seconds=10)


def test_the_generic_profile_submits_with_resources_and_jobs_need_no_raw_file(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    submit = tmp_path / "submit"
    # The node cannot see the data file.
    submit.write_text(
        '#!/bin/sh\necho "$1 $2 $3" >> requests\nrm p.csv\nsh "$4" > job.log 2>&1\necho $$\n'
    )
    submit.chmod(0o755)
    study = Study(tmp_path, methods=["continuation"], jobs=SUBMIT_ALL)
    patients().to_csv(tmp_path / "p.csv", index=False)
    study.config["datasets"] = [{"path": "*.csv", "target": "diagnosis"}]
    command = f"{submit} {{threads}} {{resources.mem_mb}} {{resources.runtime}}"
    study.snakemake(
        "--workflow-profile",
        str(ROOT / "workflow/profiles/generic"),
        "--cluster-generic-submit-cmd",
        command,
        *QUICKLY,
    )
    assert (tmp_path / "requests").read_text() == "1 700 6\n" * 2  # the fit and the model file
    assert len(study.table()) == 3
