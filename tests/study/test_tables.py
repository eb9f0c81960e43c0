"""From job results with known scores to the CSV tables."""

import gzip
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mkl01_study.tables import TABLE_FILES, differences, markup
from mkl01_study.tables.csv_files import read_csv, write_csv
from mkl01_study.tables.display import metric_name
from tests.made_up_study import GAUSSIAN, LINEAR, VIEWS, Made, made_up_tables

LEADS = [0.01, 0.02, 0.03, 0.04, 0.05]


def by_method(results, table):
    return results.table(table).set_index("method")


def test_the_files_written_are_those_that_the_workflow_expects(tmp_path):
    made_up_tables(tmp_path, {"svc": Made(0.8)})
    assert {path.name for path in (tmp_path / "tables").iterdir()} == set(TABLE_FILES)


def test_one_data_set_gets_the_overlap_correction(tmp_path):
    made = {"continuation": Made(lambda case: 0.7 + LEADS[case.repeat]), "svc": Made(0.7)}
    alone = made_up_tables(tmp_path, made).table("comparisons").iloc[0]
    assert alone["p_value"] == pytest.approx(0.04742, abs=1e-5)  # see test_statistics
    assert alone["test"] == "corrected_t"


def test_over_many_data_sets_the_intervals_are_student_s_and_bonferroni_s(tmp_path):
    leads = np.random.default_rng(0).normal(0.02, 0.02, 10).round(3)
    made = {"continuation": Made(lambda case: 0.7 + leads[case.dataset])}
    made |= {"svc": Made(0.7), "average": Made(0.6)}
    results = made_up_tables(tmp_path, made, n_datasets=10, repeats=3)
    row = by_method(results, "leaderboard").loc["continuation"]
    student = stats.ttest_1samp(leads, 0)
    assert row["test"] == "wilcoxon"
    assert row[["ci_low", "ci_high"]].tolist() == pytest.approx(student.confidence_interval(0.95))
    simultaneous = row[["simultaneous_low", "simultaneous_high"]].tolist()
    assert simultaneous == pytest.approx(student.confidence_interval(1 - 0.05 / 2))


def test_over_few_data_sets_the_variances_are_pooled(tmp_path):
    made = {"continuation": Made(lambda case: 0.7 + LEADS[case.repeat]), "svc": Made(0.7)}
    row = by_method(made_up_tables(tmp_path, made, n_datasets=3), "leaderboard").iloc[0]
    half_width = stats.t.ppf(0.975, 3 * 4) * np.sqrt(0.00025 * (1 / 5 + 1 / 4) / 3)
    assert row["test"] == "pooled_corrected_t"
    assert row["ci_high"] == pytest.approx(0.03 + half_width)


def test_splits_that_agree_are_no_surer_than_their_test_rows(tmp_path):
    made = {"continuation": Made(0.73), "svc": Made(0.7)}
    row = by_method(made_up_tables(tmp_path, made, repeats=3), "leaderboard").iloc[0]
    row_variance = np.var(np.arange(1000) < 30, ddof=1) / 1000 + 1 / 1000**2
    half_width = stats.t.ppf(0.975, 2 + 4) * np.sqrt(0.8 * row_variance * (1 / 3 + 1 / 4))
    assert row["simultaneous_high"] - 0.03 == pytest.approx(half_width, rel=1e-5)
    assert row["ci_high"] - 0.03 < half_width / 5


@pytest.mark.parametrize("about", [{"n_test": 0}, {"n_test": 1000}])
def test_a_lead_on_one_subject_s_rows_shows_nothing(tmp_path, about):
    made = {"continuation": Made(0.75), "svc": Made(0.7)}
    subjects = {"group": (np.arange(1000) // 50).tolist()}
    for test, expected in ((None, "better"), (subjects, "undecided")):
        board = made_up_tables(tmp_path, made, about=about, test=test).table("leaderboard")
        assert board["conclusion"].iloc[0] == expected


def test_a_fixed_test_set_is_tested_on_its_rows_however_many_the_repeats(tmp_path):
    made = {"continuation": Made(0.71), "svc": Made(0.7)}
    advantage = np.arange(1000) < 10
    variance = advantage.var(ddof=1) / 1000 + 1 / 1000**2
    for repeats in (1, 10):
        results = made_up_tables(tmp_path, made, about={"n_test": 1000}, repeats=repeats)
        row = results.table("comparisons").iloc[0]
        assert row["test"] == "paired_rows"
        assert row["p_value"] == pytest.approx(2 * stats.t.sf(0.01 / variance**0.5, 999), rel=1e-4)


def test_a_single_repeat_has_no_p_value_and_a_constant_model_wins_nothing(tmp_path):
    made = {"continuation": Made(0.9, n_support=0), "svc": Made(0.7)}
    results = made_up_tables(tmp_path, made, repeats=1)
    row = results.table("comparisons").iloc[0]
    assert np.isnan(row["p_value"])
    assert row[["support_ratio", "numbers_ratio"]].tolist() == [1, 1]
    assert results.table("leaderboard")["n_numbers"].tolist() == [400, 400]


def test_conclusions_are_corrected_across_data_sets_and_p_values_are_not(tmp_path):
    def accuracy(case):
        return 0.7 + LEADS[case.repeat] if case.dataset == 3 else 0.7

    made = {"continuation": Made(accuracy), "svc": Made(0.7)}
    table = made_up_tables(tmp_path, made, n_datasets=10).table("comparisons")
    row = table.set_index("dataset").loc["d3"]
    assert row["p_value"] < 0.05
    assert row["conclusion"] == "undecided"


@pytest.mark.parametrize(("accuracy", "expected"), [(0.8, "better"), (0.6, "worse")])
def test_the_conclusion_follows_the_sign_of_a_clear_difference(tmp_path, accuracy, expected):
    results = made_up_tables(tmp_path, {"continuation": Made(accuracy), "svc": Made(0.7)})
    assert by_method(results, "leaderboard").loc["continuation", "conclusion"] == expected


def test_a_pair_seen_from_its_baseline_has_the_opposite_sign_and_the_same_evidence(tmp_path):
    made = {"continuation": Made(0.76, 25), "svc": Made(0.7), "average": Made(0.6)}
    results = made_up_tables(tmp_path, made)
    forward = by_method(results, "leaderboard").loc["continuation"]
    backward = by_method(results, "effects").query("effect == 'from_best'").loc["svc"]
    assert (forward["difference"], backward["difference"]) == (0.06, -0.06)
    assert (forward["conclusion"], backward["conclusion"]) == ("better", "worse")
    assert (forward["support_ratio"], backward["support_ratio"]) == (0.25, 4)
    assert backward["simultaneous_low"] == -forward["simultaneous_high"]
    assert backward["ci_low"] == -forward["ci_high"]
    assert backward["p_value"] == forward["p_value"]


def test_each_pair_of_selected_models_is_tested_once(tmp_path, monkeypatch):
    calls = []
    test_on_splits = differences._test_on_splits

    def counting(method, baseline):
        calls.append(frozenset([method["score"][0], baseline["score"][0]]))
        return test_on_splits(method, baseline)

    monkeypatch.setattr(differences, "_test_on_splits", counting)
    made_up_tables(tmp_path, {"compact": Made(0.8), "svc": Made(0.7), "nystroem": Made(0.6)})
    assert len(calls) == len(set(calls)) == 3


def test_budgets_keep_their_budget_apart_from_the_vectors_used(tmp_path):
    points = [
        {"budget": 2, "n_support": 2, "n_numbers": 9, "accuracy": 0.6},
        {"budget": 64, "n_support": 11, "n_numbers": 45, "accuracy": 0.75},
    ]
    made = {"nystroem": Made(0.8, run={"budgets": points})}
    table = made_up_tables(tmp_path, made, repeats=1).table("budgets")
    assert table[list(points[0])].to_dict("records") == points


def test_figures_under_one_rule_come_from_the_shared_rule(tmp_path):
    made = {"continuation": Made(0.79, 40, smoothed=(0.76, 60)), "simplemkl": Made(0.8)}
    results = made_up_tables(tmp_path, made)
    board = by_method(results, "leaderboard").loc["continuation"]
    assert board[["difference", "support_ratio"]].tolist() == [-0.01, 0.4]
    assert board[["smoothed_difference", "smoothed_support_ratio"]].tolist() == [-0.04, 0.6]
    (effect,) = results.table("bank_effects").itertuples()
    assert (effect.rule, effect.difference, effect.support_ratio) == ("smoothed", -0.04, 0.6)
    assert (effect.own_rule_difference, effect.own_rule_support_ratio) == (-0.01, 0.4)
    # The interval is that of the shared rule's predictions, which differ on 40 rows.
    made["continuation"] = Made(0.76)
    (plain,) = made_up_tables(tmp_path, made).table("bank_effects").itertuples()
    assert effect.simultaneous_low == plain.simultaneous_low


def test_kinds_of_noise_at_one_share_stay_apart_in_every_table(tmp_path):
    scores = {"flip": 0.8, "cluster": 0.6, "scatter": 0.7}
    made = {"continuation": Made(0.9), "svc": Made(lambda case: scores[case.kind])}
    outliers = {"cluster": [0.1], "scatter": [0.1]}
    results = made_up_tables(tmp_path, made, label_noise=[0.1], outliers=outliers)
    for name, column in [
        ("leaderboard", "score"),
        ("summary", "accuracy_mean"),
        ("bank_summary", "score"),
        ("runs", "accuracy"),
        ("cv", "accuracy"),
    ]:
        rows = results.table(name).query("method == 'svc'")
        assert dict(zip(rows["noise_kind"], rows[column], strict=True)) == scores
    for name in ("comparisons", "bank_effects"):
        leads = results.table(name).groupby("noise_kind")["difference"].mean()
        assert (0.9 - leads).to_dict() == pytest.approx(scores)
    answers = results.table("predictions").query("method == 'svc'")
    right = (answers["label"] == answers["prediction"]).groupby(answers["noise_kind"]).mean()
    assert right.to_dict() == scores
    assert set(results.compared["noise_kind"]) == {"flip"}


def test_effects_use_only_equal_rows_and_never_the_compact_model(tmp_path):
    capped = Made(0.7, run={"n_train": 500})
    made = {"compact": Made(0.9), "admm": capped, "continuation": Made(0.8), "svc": Made(0.8)}
    results = made_up_tables(tmp_path, made)
    assert results.table("bank_effects")["method"].tolist() == ["continuation"]
    assert by_method(results, "leaderboard").loc["admm", "n_train"] == 500
    del made["continuation"]
    results = made_up_tables(tmp_path, made)
    assert results.table("bank_effects").empty
    assert set(results.table("effects")["effect"]) == {"from_best"}


def test_several_kernels_are_measured_only_on_views_and_against_the_best_single_kernel(tmp_path):
    made = {
        "simplemkl": Made(lambda case: 0.9 if case.bank == "views" else 0.8),
        "svc": Made(lambda case: 0.6 if case.bank == "views" else 0.85),
    }
    (row,) = (
        made_up_tables(tmp_path, made, banks=[GAUSSIAN, VIEWS]).table("bank_effects").itertuples()
    )
    assert (row.effect, row.bank_entry, row.difference) == ("several_kernels", "views", 0.05)


def test_a_method_is_not_judged_on_the_splits_that_it_happened_to_finish(tmp_path):
    def accuracy(case):
        return 0.99 if case.dataset == 1 else 0.75

    made = {"continuation": Made(accuracy, fails=[(1, 2)]), "svc": Made(0.7)}
    results = made_up_tables(tmp_path, made, n_datasets=2, banks=[GAUSSIAN, LINEAR])
    board = by_method(results, "leaderboard")
    assert board["ranked"].to_dict() == {"svc": True, "continuation": False}
    assert board.index[0] == "svc"
    assert board.loc["continuation", ["n_datasets", "difference"]].tolist() == [1, 0.05]
    assert results.table("recommendations")["method"].tolist() == ["continuation", "svc"]
    assert set(results.table("bank_effects")["n_datasets"]) == {1}
    assert results.table("failures")["repeat"].tolist() == [2, 2]
    assert "incomplete: 4 splits" in (tmp_path / "tables" / "summary.md").read_text()


def test_a_study_without_cross_validation_has_an_empty_table_of_folds(tmp_path):
    results = made_up_tables(tmp_path, {"compact": Made(0.8, tuning="none")})
    assert results.table("cv").empty
    assert results.table("leaderboard")["score"].tolist() == [0.8]


def test_an_unknown_metric_is_refused():
    with pytest.raises(ValueError, match="f1"):
        metric_name("f1")


def test_names_stay_text_in_csv_markdown_and_latex(tmp_path):
    names = ["=1+1", "@cmd", "-a", "'=x", "'plain", "NA", "007", "-1"]
    write_csv(pd.DataFrame({"dataset": names, "difference": -0.5}), tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines[:4] == ["dataset,difference", "'=1+1,-0.5", "'@cmd,-0.5", "'-a,-0.5"]
    assert read_csv(tmp_path / "t.csv")["dataset"].tolist() == names
    table = markup.TextTable(["Name", "Points"], [["<b>|$x_1 & 5%\\", "−1"]], ["Name"])
    assert r"\<b\>\|\$x\_1 \& 5%\\" in markup.markdown(table)
    escaped = r"\textless{}b\textgreater{}\textbar{}\$x\_1 \& 5\%\textbackslash{} & $-$1 \\"
    assert escaped in markup.latex(table)


def test_a_csv_file_keeps_awkward_text_gaps_and_ten_digits(tmp_path):
    table = pd.DataFrame(
        {
            "label": ['a, "b"', "two\nlines", None],
            "value": [0.1 + 0.2, np.nan, -1.23456789012e-30],
            "flag": [True, None, False],
        }
    )
    write_csv(table, tmp_path / "t.csv.gz")
    assert b",0.3," in gzip.decompress((tmp_path / "t.csv.gz").read_bytes())
    read = read_csv(tmp_path / "t.csv.gz")
    assert read["label"].tolist()[:2] == table["label"].tolist()[:2]
    assert read.isna().equals(table.isna())
    assert read["value"].iloc[2] == pytest.approx(-1.234567890e-30, rel=1e-12, abs=0)
    assert read["flag"].dropna().tolist() == [True, False]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs texlive-latex-recommended")
def test_a_latex_table_compiles_whatever_the_names(tmp_path):
    codes = [*range(1, 0x500), *range(0x2000, 0x2130), 0x4E2D, 0x1F600]
    rows = [["".join(map(chr, codes[start : start + 8]))] for start in range(0, len(codes), 8)]
    table = markup.latex(markup.TextTable(["ν-test Ω Α größe 中"], rows, []))
    assert r"$\nu$-test $\Omega$ A größe" in table
    assert "(U+4E2D)" in table
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{start}\n{table}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-600:]


def test_a_method_that_takes_few_rows_gets_the_same_interval(tmp_path):
    """The splits overlap in the rows that they offer, and not in those that a method takes."""
    intervals = []
    for run in ({}, {"n_train": 100}):
        made = {"continuation": Made(lambda case: 0.7 + LEADS[case.repeat], run=run)}
        row = made_up_tables(tmp_path, made | {"svc": Made(0.7, run=run)}).table("leaderboard")
        intervals.append(row.loc[0, ["ci_high", "simultaneous_high"]].tolist())
    assert intervals[0] == intervals[1]


@pytest.mark.parametrize(("n_test", "expected"), [(200, "continuation"), (5000, "svc")])
def test_a_small_model_that_is_shown_to_be_worse_is_not_recommended(tmp_path, n_test, expected):
    made = {"continuation": Made(0.79, n_support=5), "svc": Made(0.8)}  # just within the margin
    results = made_up_tables(tmp_path, made, n_test=n_test, about={"n_test": n_test})
    assert results.table("recommendations")["method"].tolist() == [expected]


def test_on_a_fixed_test_set_every_interval_counts_a_subject_once(tmp_path):
    made = {"continuation": Made(0.6), "svc": Made(0.85)}
    columns = ["ci_low", "ci_high", "simultaneous_low", "simultaneous_high"]
    subjects = {"group": (np.arange(2000) // 100).tolist()}
    results = made_up_tables(tmp_path, made, n_test=2000, about={"n_test": 2000}, test=subjects)
    found = by_method(results, "leaderboard").loc["continuation", columns].tolist()
    one_row_each = stats.ttest_1samp(-1.0 * (np.arange(20) < 5), 0).confidence_interval()
    assert found == pytest.approx([*one_row_each] * 2, abs=1e-3)
