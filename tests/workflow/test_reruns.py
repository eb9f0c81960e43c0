import os

from tests.tables import patients
from tests.workflow.driver import BANK, Study, editable_copy


def test_additions_run_only_the_new_work_and_removals_remove_rows(tmp_path):
    study = Study(tmp_path, methods=["continuation"])
    study.snakemake()
    first = study.table()
    assert "Nothing to be done" in study.snakemake()
    for key, value, expected in (
        ("repeats", 2, {("planar", "continuation", "g", "repeat1")}),
        (
            "methods",
            ["continuation", "simplemkl"],
            {("planar", "simplemkl", "g", f"repeat{r}") for r in (0, 1)},
        ),
    ):
        study.config[key] = value
        assert study.refitted() == expected
    study.config["banks"] = [BANK, {"name": "line", "kernels": [{"family": "linear"}]}]
    assert {job[2] for job in study.refitted()} == {"line"}
    study.config["datasets"] = [{"name": "heart", "max_rows": 50}, *study.config["datasets"]]
    assert {job[0] for job in study.refitted()} == {"heart"}
    own_banks = first[first["bank"] != "selected"]
    assert len(own_banks.merge(study.table())) == len(own_banks)
    assert len(study.table()) == 2 * 2 * 2 * 4

    study.config = Study(tmp_path, methods=["continuation"]).config
    assert study.refitted() == set()
    assert study.table().equals(first)


def test_changes_rerun_what_depends_on_them(tmp_path):
    patients().to_csv(tmp_path / "p.csv", index=False)
    study = Study(tmp_path, methods=["continuation", "simplemkl"])
    study.config["datasets"] = [*study.config["datasets"], {"path": "p.csv", "target": "diagnosis"}]
    study.snakemake()
    stamp = (tmp_path / "p.csv").stat()
    patients(seed=1).to_csv(tmp_path / "p.csv", index=False)
    os.utime(
        tmp_path / "p.csv", ns=(stamp.st_atime_ns, stamp.st_mtime_ns)
    )  # the content counts, not the date
    assert {job[:2] for job in study.refitted()} == {("p", "continuation"), ("p", "simplemkl")}
    study.config["simplemkl"] = {"C": [3]}
    assert {job[:2] for job in study.refitted()} == {("p", "simplemkl"), ("planar", "simplemkl")}
    study.config["seed"] = 1
    assert len(study.refitted()) == 4


def test_a_solver_s_source_refits_and_a_figure_s_refits_nothing(tmp_path):
    copy = tmp_path / "source"
    study = Study(tmp_path)
    study.environment = editable_copy(copy)
    study.snakemake(whole=True)
    assert "Nothing to be done" in study.snakemake(whole=True)

    def edit(file):
        with (copy / file).open("a") as stream:
            stream.write("# edited\n")

    edit("workflow/mkl01_study/figures/models.py")
    planned = study.snakemake("--dry-run", whole=True)
    assert "rule figures_models" in planned
    assert not any(f"rule {name}" in planned for name in ("evaluate", "tables", "export", "load"))
    edit("solver/mkl01/solvers/continuation.py")
    assert study.refitted() == {
        ("planar", name, "g", "repeat0") for name in study.config["methods"]
    }

    # Installing again makes the script newer than the results. That must not hide a change.
    for path in study.out.rglob("*"):
        os.utime(path, (1e9, 1e9))
    study.config["repeats"] = 2
    study.snakemake()
    assert set(study.table()["repeat"]) == {0, 1}
