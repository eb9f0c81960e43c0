"""A study touches only its own files, takes nothing from the working folder, and can be sent on."""

import os
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

from mkl01_study.errors import StudyError
from mkl01_study.planning.config import resolve_config
from mkl01_study.planning.ownership import require_own_folder
from mkl01_study.report.private import shareable, without_values
from tests.study.commands import say
from tests.tables import patients
from tests.workflow.driver import Study

DATA = Path(__file__).parents[1] / "data"
QUICK = "--target diagnosis --repeats 1 --folds 2 --methods"
OWN_CLASSIFIER = """
from sklearn.naive_bayes import GaussianNB

class Mine(GaussianNB):
    pass
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def run(folder, arguments, fails=False):
    command = [sys.executable, "-m", "mkl01_study", "study", *arguments.split()]
    return Study(folder).call(command, fails)


def test_a_folder_with_other_files_is_refused_by_the_command_and_by_snakemake(tmp_path):
    study = Study(tmp_path)
    write(study.out / "figures" / "roc.png", "mine")
    for said in (study.mkl01(fails=True), study.snakemake(fails=True)):
        assert "no study's folder, and holds figures/roc.png" in said
    assert [path.name for path in study.out.rglob("*")] == ["figures", "roc.png"]


def test_hidden_files_and_empty_folders_are_no_obstacle_but_a_table_of_the_user_s_is(tmp_path):
    write(tmp_path / ".git" / "HEAD", "main")
    write(tmp_path / "tables" / ".DS_Store", "")
    require_own_folder(tmp_path)
    write(tmp_path / "tables" / "runs.csv", "runner,time\n")
    with pytest.raises(StudyError, match=r"holds tables/runs\.csv"):
        require_own_folder(tmp_path)
    with pytest.raises(StudyError, match="is a file"):
        require_own_folder(tmp_path / "tables" / "runs.csv")


@pytest.mark.parametrize(
    "archive", sorted(DATA.glob("*/results.tar.xz")), ids=lambda p: p.parts[-2]
)
def test_the_folder_of_each_release_is_a_study_s_even_without_its_work(archive, tmp_path):
    with tarfile.open(archive) as results:
        results.extractall(tmp_path, filter="data")
    (folder,) = tmp_path.iterdir()
    shutil.rmtree(folder / "work", ignore_errors=True)
    write(folder / "notes.txt", "mine")
    require_own_folder(folder)
    shutil.rmtree(folder / "tables")
    with pytest.raises(StudyError, match="no study's folder"):
        require_own_folder(folder)


@pytest.fixture(scope="module")
def january(tmp_path_factory):
    """A folder full of things that a study must ignore, after a study of jan/data.csv."""
    folder = tmp_path_factory.mktemp("folder")
    for name in ("json.py", "yaml.py", "snakemake.py"):
        write(folder / name, "raise SystemExit('imported')")
    for name in ("default", "profiles/default"):
        write(folder / name / "config.yaml", "dry-run: true")
    write(folder / "jan" / "data.csv", patients(200).to_csv(index=False))
    run(folder, f"jan/data.csv {QUICK} svc logistic")
    return folder


def test_the_working_folder_has_no_effect_and_the_report_names_files_with_rows(january):
    report = (january / "results/data/report.html").read_text()
    assert "guard them as you guard the data: <code>models/data/svc.npz</code>" in report
    assert str(january) not in report
    assert ".npz new_rows.csv" in report


def test_another_file_of_the_same_name_does_not_take_over_the_folder(january, monkeypatch):
    monkeypatch.chdir(january)
    write(january / "feb" / "data.csv", patients(200, seed=1).to_csv(index=False))
    february = f"study feb/data.csv {QUICK} svc --dry-run"
    assert "jan/data.csv. Give another folder with --out" in say(february, 1)
    say(f"{february} --out results/data")
    shutil.copy("jan/data.csv", "feb/data.csv")  # as if the file had moved
    say(february)


def test_a_rerun_leaves_no_model_of_other_data_and_all_of_the_user_s_files(january):
    out = january / "results" / "data"
    models = out / "models" / "data"
    shutil.copy(models / "svc.npz", models / "best.npz")
    shutil.copy(models / "svc.npz", models / "forest.npz")
    for name in ("figures/robustness.png", "models/data/mlp.npz"):
        write(out / name, "mine")
    before = {path.name for path in (out / "figures").iterdir()}
    write(january / "jan" / "data.csv", patients(200, seed=2).to_csv(index=False))
    assert "The file holds" not in run(january, f"jan/data.csv {QUICK} logistic")
    assert {path.stem for path in models.iterdir()} == {"logistic", "best", "forest", "mlp"}
    assert (out / "figures/robustness.png").read_text() == "mine"
    assert {path.name for path in (out / "figures").iterdir()} < before


def test_a_config_s_own_classifier_is_found_and_the_report_names_no_sample(tmp_path):
    table = patients(90).assign(patient=[f"Secret{k // 6}" for k in range(90)])
    table.insert(0, "sample", [f"Secret-{k}" for k in range(90)])
    table.drop(columns="diagnosis").to_csv(tmp_path / "features.csv", index=False)
    table[["sample", "diagnosis"]][3:].to_csv(tmp_path / "labels.csv", index=False)
    write(tmp_path / "my_models.py", OWN_CLASSIFIER)
    files = {"path": str(tmp_path / "features.csv"), "labels": str(tmp_path / "labels.csv")}
    study = Study(
        tmp_path,
        datasets=[files | {"target": "diagnosis"}],
        estimators=[{"name": "mine", "class": "my_models.Mine"}],
        methods=["mine"],
    )
    assert "'Secret-0'" in study.mkl01()
    assert set(study.table()["method"]) == {"mine"}
    report = (study.out / "report.html").read_text()
    assert "Left out 3 samples" in report
    assert "Secret" not in report
    assert str(tmp_path) not in report


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Cannot read /home/ann/My data/a.csv: gone.", "Cannot read a.csv: gone."),
        (r"Cannot read 'C:\Users\ann\a.csv'.", "Cannot read 'a.csv'."),
        (
            "The 0/1 loss, in mg/dl/h and models/a/svc.npz",
            "The 0/1 loss, in mg/dl/h and models/a/svc.npz",
        ),
    ],
)
def test_only_absolute_paths_lose_their_folders(text, shown):
    assert shareable(text) == shown


def test_an_error_in_a_file_is_shown_without_its_cells():
    assert without_values("The file's line 3 has 'Ann'.") == "The file's line 3 has …."


def test_a_misspelt_workflow_profile_is_an_error_beside_a_directory(tmp_path):
    study = Study(tmp_path)
    write(tmp_path / "site" / "config.yaml", "dry-run: true")
    options = ("--directory", "elsewhere", "--workflow-profile")
    assert "no workflow profile 'stie'" in study.snakemake(*options, "stie", fails=True)
    assert "dry-run" in study.snakemake(*options, "site")


def test_the_report_s_command_asks_for_each_view(tmp_path):
    table = patients(90).assign(sample=[f"S{k}" for k in range(90)])
    table[["sample", "age", "diagnosis"]].to_csv(tmp_path / "u.csv", index=False)
    table[["sample", "income"]].to_csv(tmp_path / "v.csv", index=False)
    said = run(tmp_path, f"--view u=u.csv --view v=v.csv {QUICK} logistic")
    assert "logistic.npz --view u=new_u.csv --view v=new_v.csv" in said


def test_a_partial_report_keeps_a_model_only_while_it_is_newer_than_its_results(tmp_path):
    study = Study(tmp_path, methods=["svc", "average"])
    assert "training rows, so guard it" in study.mkl01()
    models = study.out / "models" / "planar"
    os.utime(models / "average.npz", (0, 0))
    study.mkl01("--partial")
    assert [path.name for path in models.iterdir()] == ["svc.npz"]


def test_a_classifier_s_module_is_found_in_the_working_folder_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "my_other_models.py", OWN_CLASSIFIER)
    given = {"estimators": [{"name": "mine", "class": "my_other_models.Mine"}]}
    (entry,) = resolve_config(given, [tmp_path / "configs"])["estimators"]
    assert entry["folder"] == str(tmp_path)
