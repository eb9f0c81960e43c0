import os
import re
import shutil
import sys
from pathlib import Path

import snakemake
import yaml
from snakemake.cli import parse_args

import mkl01
from mkl01_study.bundle import ROOT
from tests.tables import patients
from tests.workflow.driver import SMALL, Study


def test_moving_the_file_or_the_folder_refits_nothing(tmp_path):
    study = Study(tmp_path / "here", datasets=[{"path": "p.csv", "target": "diagnosis"}])
    patients().to_csv(study.folder / "p.csv", index=False)
    study.snakemake(
        "--", "results/small/models/p/svc.npz", "results/small/tables/cv.csv", whole=True
    )
    (study.folder / "data").mkdir()
    shutil.move(study.folder / "p.csv", study.folder / "data")
    moved = Study(shutil.move(study.folder, tmp_path / "there"))
    moved.config["datasets"] = [{"path": "data/p.csv", "target": "diagnosis"}]
    planned = moved.snakemake("--dry-run", whole=True)
    assert "rule tables" in planned
    assert not any(f"rule {name}" in planned for name in ("evaluate", "export", "load"))
    assert moved.refitted() == set()

    assert "rule evaluate_quick_0_to_0" in moved.snakemake("--dry-run", "-R", "evaluate")
    assert "no workflow profile 'slrum'" in moved.snakemake("--workflow-profile=slrum", fails=True)


def test_a_module_with_a_prefix_leaves_the_parent_its_target_and_its_memory(tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"study": SMALL | {"methods": ["svc"]}}))
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "study.yaml"
rule mine:
    input: "inner/results/small/tables/runs.csv", "inner/results/small/models/planar/svc.npz"
    output: "mine.txt"
    resources: mem_mb=5000
    shell: "echo {{resources.mem_mb}} > {{output}}"
module mkl01:
    snakefile: {str(ROOT / "workflow" / "Snakefile")!r}
    config: config["study"]
    prefix: "inner"
use rule * from mkl01 as mkl01_*
onstart:
    mkl01.onstart()
"""
    )
    study = Study(tmp_path)
    study.environment["MKL01_MEMORY_MB"] = "1500"
    study.call([sys.executable, "-m", "snakemake", "--cores", "2"])
    assert (tmp_path / "mine.txt").read_text() == "5000\n"
    assert mkl01.load(tmp_path / "inner/results/small/models/planar/svc.npz").info["n_rows"] == 80
    assert not (tmp_path / "inner/results/small/report.html").exists()
    assert not (tmp_path / "results").exists()


def test_as_snakedeploy_writes_it_the_budget_holds_and_a_configfile_stands_alone(tmp_path):
    for folder in ("config", "workflow"):
        (tmp_path / folder).mkdir()
    (tmp_path / "config" / "config.yaml").write_text("name: deployed\nrepeats: 7\n")
    (tmp_path / "workflow" / "Snakefile").write_text(
        f"""
configfile: "config/config.yaml"
module mkl01:
    snakefile: {str(ROOT / "workflow" / "Snakefile")!r}
    config: config
use rule * from mkl01
"""
    )
    (tmp_path / "mine.yaml").write_text("datasets: [iris, wine, heart]\nmethods: [nystroem]\n")
    study = Study(tmp_path)
    study.environment["MKL01_MEMORY_MB"] = "1500"  # each job asks for 700
    snakemake = [sys.executable, "-m", "snakemake", "--cores", "8", "--until", "load"]
    said = study.call([*snakemake, "--configfile", "mine.yaml"])
    assert "Execute 2 jobs" in said
    assert "Execute 3 jobs" not in said
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["default"]


def test_options_that_name_the_parent_s_rules_touch_no_other_rule(tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"study": SMALL | {"methods": ["svc"]}}))
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "study.yaml"
rule mine:
    input: "a.txt", "b.txt", "results/small/models/planar/svc.npz"
rule export:
    output: touch("a.txt")
rule export_to_database:
    output: touch("b.txt")
module mkl01:
    snakefile: {str(ROOT / "workflow" / "Snakefile")!r}
    config: config["study"]
use rule * from mkl01 as mkl01_*
"""
    )
    study = Study(tmp_path)
    dry_run = [sys.executable, "-m", "snakemake", "--cores", "1", "--dry-run"]
    planned = study.call([*dry_run, "--omit-from", "export", "mkl01_export"])
    assert "rule export_to_database:" in planned
    assert "rule export:" not in planned
    assert "rule mkl01_export" not in planned


def test_jobs_are_scheduled_greedily_unless_a_flag_says_otherwise():
    snakefile = ["--snakefile", str(ROOT / "Snakefile")]
    assert parse_args(snakefile)[1].scheduler == "greedy"
    assert parse_args([*snakefile, "--scheduler", "ilp"])[1].scheduler == "ilp"


def test_a_snakemake_without_the_private_names_runs_the_study_and_says_what_is_lost(tmp_path):
    copy = tmp_path / "packages" / "snakemake"
    shutil.copytree(Path(snakemake.__file__).parent, copy, ignore=shutil.ignore_patterns("*.pyc"))
    names = ["_prepare_dag", "_schedule_reevalutation", "global_resources", "is_main_snakefile"]
    for path in copy.rglob("*.py"):
        path.write_text(re.sub(rf"\b({'|'.join(names)})\b", r"\1_renamed", path.read_text()))
    study = Study(tmp_path, methods=["logistic"])
    paths = [str(copy.parent), study.environment.get("PYTHONPATH", "")]
    study.environment["PYTHONPATH"] = os.pathsep.join(paths)
    said = study.mkl01("--", "tables/runs.csv")
    assert set(study.table()["method"]) == {"logistic"}
    for name in names:
        assert f"has no {name!r}, so " in said


def test_the_command_runs_a_study_without_a_home_folder_to_write_to(tmp_path):
    study = Study(tmp_path, methods=["logistic"])
    study.environment["HOME"] = os.devnull  # which not even root can make a folder in
    study.environment.pop("XDG_CACHE_HOME", None)
    study.mkl01("--", "tables/runs.csv")
    assert set(study.table()["method"]) == {"logistic"}
