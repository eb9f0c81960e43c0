"""A released folder of results opens, and its study gives the same tables today.

Two methods may differ. The compact model is trained in another way, and the continuation may find
a model of lower objective. With more than two classes, two scores were wrong: the soft score, and
the ROC AUC of a model with probabilities. A model with only linear kernels was charged for each of
its support vectors.
"""

import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import mkl01
from mkl01_study.planning.config import read_config
from mkl01_study.tables.store import Results
from tests.workflow.driver import Study

DATA = Path(__file__).parents[1] / "data"
TABLES_0_1 = ("cv", "runs", "summary", "comparisons", "kernel_weights")
CORRECTED = ("soft_score", "roc_auc")
LINEAR_SIZES = {"heart": 13 + 1, "iris": 3 * (4 + 1)}
TABLES_OF_PAIRS = ("comparisons", "leaderboard", "effects")
TABLES_0_2 = (*TABLES_0_1, "budgets", "leaderboard", "effects", "views")


@pytest.mark.parametrize(
    ("release", "tables", "n_selected", "n_models"),
    [
        ("release_0_1", TABLES_0_1, 2 * 5 * 2 * 3, 10),
        ("release_0_2", TABLES_0_2, 2 * 11 * 2 * 2, 20),
        ("release_0_3", (*TABLES_0_2, "recommendations"), 2 * 11 * 2 * 2, 20),
    ],
)
def test_released_results_open_and_a_rerun_in_their_folder_reproduces_them(
    release, tables, n_selected, n_models, tmp_path
):
    with tarfile.open(DATA / release / "results.tar.xz") as archive:
        archive.extractall(tmp_path / "results", filter="data")
    study = Study(tmp_path)
    study.config = read_config(DATA / release / "small.yaml")
    assert len(Results(study.out).selected) == n_selected
    assert len([mkl01.load(path) for path in study.out.glob("models/*/*.npz")]) == n_models
    then = {name: study.table(name) for name in tables}
    headers = {name: list(pd.read_csv(study.out / "tables" / f"{name}.csv")) for name in tables}

    # The folder looks finished, and has none of Snakemake's own records of how it was made.
    (study.out / "report.html").touch()
    if release == "release_0_3":
        # Only by dates: Snakemake's other triggers would rerun it whatever the rules say.
        study.snakemake("--rerun-triggers", "mtime", whole=True)
    else:
        study.snakemake()
    assert "views_only" in study.table("failures")  # so the tables were written again
    for name, table in then.items():
        now = pd.read_csv(study.out / "tables" / f"{name}.csv")
        assert list(now)[: len(headers[name])] == headers[name]
        if release == "release_0_1" and "majority_rate" in table:
            # That release took the majority from flipped labels.
            now.loc[now["label_noise"] > 0, "majority_rate"] = table["majority_rate"]
        now = now[list(table)]
        if name == "cv":
            assert_the_continuation_is_no_worse(now, table)
        # Tables of pairs use only the selected models, which are the same in these studies.
        changed = ["compact"] if name in TABLES_OF_PAIRS else ["compact", "continuation"]
        now, table = without(now, changed), without(table, changed)
        corrected = [column for column in table if column.startswith(CORRECTED)]
        if corrected:
            is_iris = now["dataset"] == "iris"
            now.loc[is_iris, corrected] = table[corrected]
        sizes = [column for column in table if "numbers" in column]
        if name in ("cv", "runs", "budgets"):
            for column in sizes:
                is_recounted = now[column].fillna(0) != table[column].fillna(0)
                expected = now["dataset"].map(LINEAR_SIZES)
                assert (now[column] == expected)[is_recounted].all()
        for column in sizes:
            if not column.endswith(("_std", "_ratio")):  # those may move either way
                assert not (now[column] > table[column] * (1 + 1e-5)).any(), (name, column)
        now[sizes] = table[sizes]
        pd.testing.assert_frame_equal(now, table, rtol=1e-5, check_dtype=False)


def test_results_with_groups_and_times_open_and_their_config_gives_the_same_splits(tmp_path):
    release = DATA / "release_6516104"
    with tarfile.open(release / "results.tar.xz") as archive:
        archive.extractall(tmp_path / "results", filter="data")
    shutil.copy(release / "visits.csv", tmp_path)
    study = Study(tmp_path)
    study.config = read_config(release / "small.yaml")
    results = Results(study.out)
    assert len(results.selected) == 3 * 6 * 2
    assert [design.kind for design in results.designs.values()] == ["random", "random", "periods"]
    assert len([mkl01.load(path) for path in study.out.glob("models/*/*.npz")]) == 3 * 6
    columns = ["dataset", "method", "repeat", "n_train", "n_test", "accuracy"]
    then = study.table().query("method in ['svc', 'logistic'] and dataset != 'grouped'")[columns]
    study.snakemake()
    pd.testing.assert_frame_equal(study.table().loc[then.index, columns], then)


def without(table, methods):
    """The rows that name none of these methods."""
    table = table[~table.isin(methods).any(axis=1)].reset_index(drop=True)
    if "n_vectors" in table:  # only the compact model had the text "auto" there
        table["n_vectors"] = pd.to_numeric(table["n_vectors"])
    return table


def assert_the_continuation_is_no_worse(now, then):
    ratios = now.query("method == 'continuation'")["objective"].to_numpy(copy=True)
    ratios /= then.query("method == 'continuation'")["objective"].to_numpy()
    assert ratios.max() < 1 + 1e-6
    assert (ratios > 1 - 1e-6).mean() > 0.9
