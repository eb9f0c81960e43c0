"""A released folder of results opens, and its study runs again in it."""

import shutil
import tarfile
from pathlib import Path

import pytest

import mkl01
from mkl01_study.planning.config import read_config
from mkl01_study.tables.store import Results
from tests.workflow.driver import Study

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize(
    ("release", "n_selected", "n_models"),
    [
        ("release_0_1", 2 * 5 * 2 * 3, 10),
        ("release_0_2", 2 * 11 * 2 * 2, 20),
        ("release_0_3", 2 * 11 * 2 * 2, 20),
        ("release_6516104", 3 * 6 * 2, 3 * 6),
    ],
)
def test_released_results_open_and_their_study_runs_again_in_their_folder(
    release, n_selected, n_models, tmp_path
):
    with tarfile.open(DATA / release / "results.tar.xz") as archive:
        archive.extractall(tmp_path / "results", filter="data")
    shutil.copy(DATA / "release_6516104" / "visits.csv", tmp_path)
    study = Study(tmp_path)
    study.config = read_config(DATA / release / "small.yaml")
    then = Results(study.out).selected
    assert len(then) == n_selected
    assert len([mkl01.load(path) for path in study.out.glob("models/*/*.npz")]) == n_models

    # The folder looks finished, and has none of Snakemake's own records of how it was made.
    (study.out / "report.html").touch()
    if release == "release_0_3":
        # Only by dates: Snakemake's other triggers would rerun it whatever the rules say.
        study.snakemake("--rerun-triggers", "mtime", whole=True)
    else:
        study.snakemake(whole=release == "release_6516104")  # which has every table of today
    now = Results(study.out).selected
    assert list(now) != list(then)  # so the tables were written again
    assert set(then) <= set(now)
    keys = ["dataset", "method", "label_noise", "repeat"]
    assert now[keys].to_numpy().tolist() == then[keys].to_numpy().tolist()
    assert now["accuracy"].mean() == pytest.approx(then["accuracy"].mean(), abs=0.06)
