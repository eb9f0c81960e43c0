"""The intervals and the report, where groups or periods were held out in turn."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.coverage_held_out import SCENARIOS, coverage
from mkl01_study.fitting.design import Design
from mkl01_study.fitting.results import storable
from mkl01_study.report.boards import boards
from mkl01_study.report.protocol import methods_paragraph
from mkl01_study.report.splits import held_out_scores
from mkl01_study.tables.statistics import over_held_out, paired_rows
from tests.made_up_study import N_AVAILABLE, Made, made_up_tables, page_of, told

SURVEY = {"groups": ["Oslo", "Bern", "Pisa"], "n_classes": [2, 2, 2]}
SITES = {"n_subjects": 3, "survey": SURVEY}
LEADS = np.array([0.02, 0.1, 0.06])
MADE = {"svc": Made(0.8), "simplemkl": Made(lambda case: 0.8 + LEADS[case.repeat])}


def in_time(*periods):
    survey = {"periods": list(periods), "n_classes": [2] * len(periods)}
    return {"order_by": "when", "n_subjects": None, "survey": survey}


def lead(results):
    return results.table("leaderboard").set_index("method").loc["simplemkl"]


@pytest.mark.parametrize("about", [SITES, in_time("2023", "2022", "2021")])
def test_the_interval_is_student_s_over_the_held_out_with_their_overlap(tmp_path, about):
    row = lead(made_up_tables(tmp_path, MADE, about=about, repeats=3))
    error = LEADS.std(ddof=1) * np.sqrt(1 / 3 + 1000 / N_AVAILABLE)
    expected = stats.t.interval(0.95, 2, LEADS.mean(), error)
    assert (row["simultaneous_low"], row["simultaneous_high"]) == pytest.approx(expected)
    assert row["test"] == "held_out_t"


def test_random_splits_that_test_on_one_group_each_count_as_held_out(tmp_path):
    test = {"group": storable(np.zeros(1000, int))}
    assert lead(made_up_tables(tmp_path, MADE, test=test, repeats=2))["test"] == "held_out_t"
    test = {"group": storable(np.arange(1000) // 10)}
    assert lead(made_up_tables(tmp_path, MADE, test=test, repeats=2))["test"] != "held_out_t"


def test_the_rows_set_a_floor_and_add_no_degree_of_freedom():
    estimate = over_held_out([0.1, 0.1], 0.04, 100, 50)
    assert (estimate.variance, estimate.df) == (pytest.approx(0.04), 1)
    terms, one = np.array([0.25, 0, 0, -0.25]), np.zeros(4, int)
    assert paired_rows(0, terms, one, groups=one) == paired_rows(0, terms, one)


@pytest.mark.parametrize("name", ["3 large sites", "slow drift, unstable training"])
def test_the_interval_covers_the_truth_where_one_on_the_rows_does_not(name):
    found = coverage(SCENARIOS[name], 100)
    assert found["report"][0] >= 0.92
    assert found["rows"][0] < 0.8


def test_each_site_has_its_scores_and_the_words_say_how_it_was_split(tmp_path):
    made = {name: Made(each.accuracy, run={"n_folds": 2}) for name, each in MADE.items()}
    results = made_up_tables(tmp_path, made, about=SITES, repeats=3)
    (scores,) = held_out_scores(results)
    assert scores.table.header == ["Group", "Test rows", "Majority", "SimpleMKL", "SVC"]
    assert scores.table.rows[:2] == [
        ["Bern", "1,000", "50.0", "90.0", "80.0"],
        ["Oslo", "1,000", "50.0", "82.0", "80.0"],
    ]
    assert list(results.selected.query("method == 'svc'")["held_out"]) == SURVEY["groups"]
    assert "each held-out group Group Test rows SimpleMKL SVC Bern 1,000 90.0" in told(results)
    page = page_of(results)
    assert "with 3 groups held out in turn." in page
    assert "the intervals rest on the few held-out groups" in page
    assert "More splits" not in page
    assert "there is no interval" not in page
    assert '<td class="text">Pisa</td>' in page
    paragraph = methods_paragraph(results)
    for words in (
        "Each of 3 groups was held out once",
        "2-fold cross-validation, ",
        "held out in turn",
    ):
        assert words in paragraph
    assert "random split" not in paragraph
    assert "paired splits" not in paragraph


def test_periods_are_listed_in_their_order_with_the_methods_that_fit_the_screen(tmp_path):
    others = ["continuation", "admm", "average", "logistic", "boosting", "forest"]
    made = MADE | {name: Made(0.7) for name in others}
    results = made_up_tables(tmp_path, made, about=in_time("11", "10", "9"), repeats=3)
    (scores,) = held_out_scores(results)
    assert [row[0] for row in scores.table.rows] == ["9", "10", "11"]
    assert "(the report has all methods) Period Test rows SimpleMKL SVC" in told(results)
    lines = (tmp_path / "verdict.txt").read_text().splitlines()
    assert 80 < len(next(line for line in lines if line.startswith("Period"))) <= 100
    paragraph = methods_paragraph(results)
    assert "tested on 3 late periods of time" in paragraph
    assert "by 5-fold validation forward in time" in paragraph


def test_one_period_gives_no_interval_and_the_report_says_why(tmp_path):
    made = MADE | {"continuation": Made(0.9), "admm": Made(0.95)}
    results = made_up_tables(tmp_path, made, about=in_time("2023"), repeats=1)
    assert lead(results)["conclusion"] == "undecided"
    said = told(results)
    assert "there is no interval, as one period cannot show how periods differ" in said
    assert "(+8.0 points) and kept" in said
    assert "largest estimate" not in said
    assert "Student" not in methods_paragraph(results)
    assert "rest on the test rows" not in said


def test_an_interval_is_shown_as_no_wider_than_a_difference_can_be(tmp_path):
    made = {"svc": Made(0.5), "simplemkl": Made(lambda case: 0.2 + 0.6 * case.repeat)}
    results = made_up_tables(tmp_path, made, about=in_time("2", "1"), repeats=2)
    assert "−100.0 to +100.0" in told(results)


def test_intervals_that_read_alike_are_drawn_alike(tmp_path):
    made = {
        "svc": Made(0.5),
        "simplemkl": Made(lambda case: 0.2 + 0.6 * case.repeat),
        "average": Made(lambda case: 0.3 + 0.4 * case.repeat),
    }
    (board,) = boards(made_up_tables(tmp_path, made, about=in_time("2", "1"), repeats=2))
    wide, narrower = (bar for bar in board.bars if bar is not None)
    assert (wide.low, wide.high) == (narrower.low, narrower.high)


def test_the_methods_paragraph_names_the_column_of_times_and_the_grouping_of_twins(tmp_path):
    about = in_time("3", "2", "1") | {"n_subjects": 50, "kept_together": ["duplicates (9 rows)"]}
    paragraph = methods_paragraph(made_up_tables(tmp_path, MADE, about=about, repeats=3))
    assert "given by 'when'. The splits kept duplicates (9 rows) on one side." in paragraph
    assert "either trained on or tested on" in paragraph


@pytest.mark.parametrize(
    ("about", "words"),
    [(SITES, "on one validation split"), (in_time("3", "2", "1"), "on the latest part")],
)
def test_the_methods_paragraph_says_which_rows_validated(tmp_path, about, words):
    made = {"svc": Made(0.8, tuning="split")}
    assert words in methods_paragraph(made_up_tables(tmp_path, made, about=about, repeats=3))


def test_many_data_sets_leave_their_tables_to_the_page(tmp_path):
    results = made_up_tables(tmp_path, MADE, about=in_time("1"), repeats=1, n_datasets=3)
    assert "The report has such a table for more data sets." in told(results)
    assert "tested on 1 late period of time" in methods_paragraph(results)


def test_the_majority_s_accuracy_stands_only_beside_accuracies(tmp_path):
    selection = {"metric": "balanced_accuracy"}
    results = made_up_tables(tmp_path, MADE, about=SITES, repeats=3, selection=selection)
    assert "Majority" not in next(held_out_scores(results)).table.header


def test_the_methods_paragraph_says_which_data_sets_were_split_in_which_way(tmp_path):
    results = made_up_tables(tmp_path, MADE, repeats=3, n_datasets=2)
    results.designs["d1"] = Design("groups", 3, SURVEY["groups"])
    paragraph = methods_paragraph(results)
    assert " on d0" in paragraph
    assert "of each data set" not in paragraph


@pytest.mark.filterwarnings("error")
def test_one_held_out_group_has_no_variance():
    assert np.isnan(over_held_out([0.1], 0.04, 100, 50).variance)


def test_groups_are_not_said_to_be_kept_out_of_a_fixed_test_set(tmp_path):
    results = made_up_tables(tmp_path, MADE, about=SITES, repeats=3)
    assert "Where rows were grouped, no group had both" in methods_paragraph(results)
    results.designs["d0"] = Design("fixed", 3)
    assert "grouped and the test set was not fixed, no group" in methods_paragraph(results)


def test_the_methods_paragraph_speaks_only_of_groups_and_data_sets_that_were_there(tmp_path):
    results = made_up_tables(tmp_path, MADE, about=in_time("3", "2", "1"), repeats=3)
    unreadable = {"name": "lost", "order_by": "day"}
    results.config["datasets"] = [{"name": "d0", "order_by": "when"}, unreadable]
    paragraph = methods_paragraph(results)
    assert "'when'" in paragraph
    assert "'day'" not in paragraph
    assert "A group" not in paragraph


def test_a_single_method_gets_no_warning_about_intervals(tmp_path):
    warning = "the intervals rest on the test rows"
    assert warning in told(made_up_tables(tmp_path / "two", MADE, repeats=1))
    assert warning not in told(made_up_tables(tmp_path / "one", {"svc": Made(0.8)}, repeats=1))
