"""A folder of results from release 0.1 opens, and its study gives the same tables today."""

import tarfile
from pathlib import Path

import pandas as pd

import mkl01
from mkl01_study.planning.config import read_config
from mkl01_study.tables.store import Results
from tests.workflow.driver import Study

RELEASE = Path(__file__).parents[1] / "data" / "release_0_1"


def test_released_results_open_and_a_rerun_in_their_folder_reproduces_them(tmp_path):
    with tarfile.open(RELEASE / "results.tar.xz") as archive:
        archive.extractall(tmp_path / "results", filter="data")
    study = Study(tmp_path)
    study.config = read_config(RELEASE / "small.yaml")
    assert len(Results(study.out).selected) == 2 * 5 * 2 * 3
    assert len([mkl01.load(path) for path in study.out.glob("models/*/*.npz")]) == 10
    names = ("cv", "runs", "summary", "comparisons", "kernel_weights")
    then = {name: study.table(name) for name in names}
    headers = {name: list(pd.read_csv(study.out / "tables" / f"{name}.csv")) for name in names}

    study.snakemake()
    for name, table in then.items():
        now = pd.read_csv(study.out / "tables" / f"{name}.csv")
        assert list(now)[: len(headers[name])] == headers[name]
        if "majority_rate" in table:  # that release took the majority from flipped labels
            now.loc[now["label_noise"] > 0, "majority_rate"] = table["majority_rate"]
        pd.testing.assert_frame_equal(now[list(table)], table, rtol=1e-5, check_dtype=False)
