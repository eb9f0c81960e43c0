import shutil
import sys

import yaml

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

    assert "rule evaluate_quick" in moved.snakemake("--dry-run", "-R", "evaluate")
    assert "no workflow profile 'slrum'" in moved.snakemake("--workflow-profile=slrum", fails=True)


def test_the_workflow_is_a_module_with_a_prefix(tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"study": SMALL | {"methods": ["svc"]}}))
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "study.yaml"
module mkl01:
    snakefile: {str(ROOT / "workflow" / "Snakefile")!r}
    config: config["study"]
    prefix: "inner"
use rule * from mkl01 as mkl01_*
rule mine:
    default_target: True
    input: "inner/results/small/tables/runs.csv", "inner/results/small/models/planar/svc.npz"
onstart:
    mkl01.onstart()
"""
    )
    Study(tmp_path).call([sys.executable, "-m", "snakemake", "--cores", "2"])
    assert mkl01.load(tmp_path / "inner/results/small/models/planar/svc.npz").info["n_rows"] == 80
    assert not (tmp_path / "results").exists()
