"""One real study with gene sets, a limit on columns, and a test set that lacks some."""

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01_study.report.kept_columns import kept_columns
from mkl01_study.report.page import write_report
from mkl01_study.report.terminal import terminal_text
from mkl01_study.report.views import view_weights
from mkl01_study.tables.store import Results
from tests.workflow.driver import Study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Forty sets of five genes. Each class raises the genes of the set with its number."""
    folder = tmp_path_factory.mktemp("wide")
    y = np.arange(150) % 3
    X = np.random.default_rng(0).normal(size=(150, 200))
    X[:, :15] += 1.5 * np.eye(3)[y].repeat(5, axis=1)
    table = pd.DataFrame(np.exp(X)).add_prefix("g").assign(y=y)
    table.to_csv(folder / "genes.csv", index=False)
    table[:100].to_csv(folder / "train.csv", index=False)
    table[100:].iloc[:, 5:].to_csv(folder / "test.csv", index=False)
    pairs = pd.DataFrame({"set": [f"set{k // 5}" for k in range(200)], "gene": table.columns[:-1]})
    pairs.to_csv(folder / "sets.csv", index=False)
    kernel = {"family": "gaussian", "widths": [1], "relative": True, "features": "groups"}
    common = {"target": "y", "column_groups": "sets.csv"}
    study = Study(
        folder,
        datasets=[
            {"path": "genes.csv", **common},
            {"path": "train.csv", "test": "test.csv", "absent": "missing", **common},
        ],
        banks=[{"name": "sets", "kernels": [kernel]}],
        methods=["simplemkl", "ridge"],
        repeats=3,
        scaling="rank",
        max_columns=20,
    )
    study.snakemake(whole=True)
    write_report(study.out)  # in this process too, so that a fault shows its traceback
    return study


def test_the_planted_sets_come_first_overall_and_for_their_class(study):
    ranked, _ = view_weights(Results(study.out))
    assert {row[0] for row in ranked.table.rows[:3]} == {"set0", "set1", "set2"}
    assert all(row[1].endswith("(3/3)") for row in ranked.table.rows[:3])
    assert 3 <= ranked.sentence.count("set") <= 4
    firsts = [row for k, row in enumerate(ranked.by_class.rows) if ranked.by_class.opens_block(k)]
    assert [row[:2] for row in firsts] == [["0", "set0"], ["1", "set1"], ["2", "set2"]]
    weights = study.table("class_views").query("dataset == 'genes' and view == 'set0'")
    assert firsts[0][2].startswith(f"{weights[weights['class'] == 0]['weight'].mean():.2f} ±")


def test_the_report_lists_the_columns_with_their_sets_and_how_often_each_was_kept(study):
    ranked, _ = kept_columns(Results(study.out))
    kept = study.table("kept_columns").query("dataset == 'genes' and method == 'simplemkl'")
    assert len(kept) == 3 * 20
    for name, view, share, _ in ranked.table.rows:
        assert view == f"set{int(name[1:]) // 5}"
        assert int(share) == round(100 * (kept["column"] == name).sum() / 3)
    assert ranked.table.rows[0][2] == "100"
    model = mkl01.load(study.out / "models" / "genes" / "simplemkl.npz")
    in_model = {row[0] for row in ranked.table.rows if row[3] == "yes"}
    assert in_model == {column.name for column in model.columns}
    assert ranked.sentence in (study.out / "report.html").read_text()


def test_with_a_fixed_test_set_the_shares_are_those_of_the_folds(study):
    _, ranked = kept_columns(Results(study.out))
    shares = mkl01.load(study.out / "models" / "train" / "simplemkl.npz").info["kept_shares"]
    assert ranked.table.header[2] == "Kept in % of the folds"
    assert {row[0]: row[2] for row in ranked.table.rows} == {
        name: f"{100 * share:.0f}" for name, share in shares.items()
    }
    assert min(shares.values()) < 1


def test_the_report_says_what_was_done_to_the_columns_and_warns_of_the_absent_ones(study):
    page = (study.out / "report.html").read_text()
    assert "Ranks took the place of standardised values in 100 % of the models." in page
    assert "Each model read at most 20 columns" in page
    assert "lacked on train counted as missing" in page
    assert page.count("counted as") == 1
    verdict = " ".join((study.out / "verdict.txt").read_text().split())
    assert "Warning: On train, some models rely on values that test rows lack" in verdict
    assert "On genes, some" not in verdict


def test_without_model_files_or_sets_the_columns_are_still_listed(study):
    results = Results(study.out)
    results.study["models"] = {}
    results.study["datasets"]["genes"]["column_groups"] = {}
    (ranked,) = kept_columns(results)
    assert ranked.table.header == ["Column", "Kept in % of the splits"]
    assert len(ranked.table.rows) == 20


def test_the_terminal_names_the_sets_and_the_columns_of_a_single_data_set(study):
    results = Results(study.out)
    rankings = [list(view_weights(results))[:1], list(kept_columns(results))[:1]]
    assert "most often kept" not in terminal_text(results, [], [], [], [], [], *rankings)
    results.datasets = ["genes"]
    text = " ".join(terminal_text(results, [], [], [], [], [], *rankings).split())
    assert all(ranked.sentence in text for (ranked,) in rankings)
