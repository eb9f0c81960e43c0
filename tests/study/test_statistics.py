"""The formulas against worked examples and SciPy, and the intervals against simulated truth."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from benchmarks.coverage import SCENARIOS, coverage
from mkl01.tuning.metrics import Prediction, metric_named, validation_scores
from mkl01_study.tables import statistics
from mkl01_study.tables.curves import true_positive_rates
from mkl01_study.tables.differences import Difference
from mkl01_study.tables.verdicts import conclusion, judge


def difference_of(estimate):
    return Difference("corrected_t", 1, 10, estimate.p_value, estimate, estimate)


def test_corrected_t_against_a_worked_example():
    # Mean 0.03 and variance 0.00025, so t = 0.03 / √(0.00025 · (1/5 + 100/400)) = √8.
    estimate = statistics.corrected_t([0.01, 0.02, 0.03, 0.04, 0.05], 400, 100)
    half_width = 2.7764 * 0.0106066
    assert estimate.p_value == pytest.approx(0.04742, abs=1e-5)
    assert estimate.interval() == pytest.approx((0.03 - half_width, 0.03 + half_width), abs=1e-6)


def test_without_overlap_the_tests_are_student_s_and_welch_s():
    a, b = np.random.default_rng(0).normal(0.5, [[1], [3]], (2, 8))
    first = statistics.corrected_t(a, np.inf, 1000)
    second = statistics.corrected_t(b, np.inf, 1000)
    welch = stats.ttest_ind(a, -b, equal_var=False)
    assert first.p_value == pytest.approx(stats.ttest_1samp(a, 0).pvalue)
    assert statistics.pooled([first, second]).p_value == pytest.approx(welch.pvalue)


def test_one_row_more_in_every_repeat_is_no_proof():
    assert statistics.corrected_t([0.01] * 3, 233, 100).p_value > 0.05


def test_the_rows_set_a_floor_where_splits_agree_and_yield_where_training_varies():
    agreeing = statistics.corrected_t_with_rows([0.01] * 3, 1e-4, 700, 300)
    assert agreeing.variance == pytest.approx(0.7e-4 * (1 / 3 + 3 / 7))
    assert agreeing.df == 6
    single = statistics.corrected_t_with_rows([0.01], 1e-4, 700, 300)
    assert single.variance == pytest.approx(1e-4)
    scattered = [-0.2, 0.0, 0.3]
    with_rows = statistics.corrected_t_with_rows(scattered, 1e-6, 700, 300)
    plain = statistics.corrected_t(scattered, 700, 300)
    assert with_rows.interval() == pytest.approx(plain.interval(), rel=1e-3)


@pytest.mark.parametrize("values", [[1, 2, -2, 3, 3, 5, -1], [1, -2, 3, 4, 5, -6, 7, 8], [2, -2]])
def test_wilcoxon_is_scipy_s_with_and_without_ties(values):
    assert statistics.wilcoxon_p([0, *values]) == pytest.approx(stats.wilcoxon(values).pvalue)
    assert statistics.wilcoxon_p([0, 0]) == 1


def test_friedman_and_nemenyi_against_known_values():
    ranks, p_value, critical = statistics.friedman(np.tile([0.9, 0.8, 0.7, 0.6], (14, 1)))
    assert ranks.tolist() == [1, 2, 3, 4]
    assert p_value == pytest.approx(stats.chi2.sf(14 * 3, 3))
    # Nemenyi's q for 4 methods is 2.569.
    assert critical == pytest.approx(2.569 * np.sqrt(20 / 84), abs=1e-3)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (-2.9, -0.3, "worse"),
        (0.3, 2.9, "better"),
        (-0.4, 0.9, "equal"),
        (0.2, 0.9, "equal"),  # real, but too small to matter
        (-0.7, 1.2, "undecided"),
        (np.nan, np.nan, "undecided"),
    ],
)
def test_the_conclusion_is_read_off_the_interval(low, high, expected):
    assert conclusion(low, high, 1) == expected


@pytest.mark.parametrize(("truth", "wrong"), [(0, {"better", "worse"}), (0.01, {"equal"})])
def test_under_the_null_few_studies_claim_anything_on_any_data_set(truth, wrong):
    rng = np.random.default_rng(0)
    margin = truth or 1e-6  # so that "equal" hides no false win
    corrected = []
    uncorrected = []
    for _ in range(200):
        # Ten data sets, whose repeats overlap as much as the corrected t-test supposes.
        differences = truth + 0.004 * (rng.normal(size=(10, 10)) + 0.5 * rng.normal(size=(10, 1)))
        family = [difference_of(statistics.corrected_t(row, 4000, 1000)) for row in differences]
        corrected.append(any(row["conclusion"] in wrong for row in judge(family, margin)))
        uncorrected.append(any(judge([one], margin)[0]["conclusion"] in wrong for one in family))
    assert np.mean(corrected) < 0.085  # 5 %, and two standard errors
    assert np.mean(uncorrected) > 0.15


@pytest.mark.parametrize("metric", ["accuracy", "balanced_accuracy", "roc_auc"])
@pytest.mark.parametrize("shares", [[0.7, 0.3], [0.6, 0.2, 0.2]])
def test_the_variance_from_paired_rows_is_that_over_fresh_test_sets(metric, shares):
    rng = np.random.default_rng(0)
    n_classes = len(shares)
    differences = []
    variances = []
    for _ in range(400):
        codes = rng.choice(n_classes, 200, p=shares)
        values = []
        terms = []
        for scores in np.eye(n_classes)[codes] + rng.normal(size=(2, 200, n_classes)):
            ranked_by = scores[:, 1] - scores[:, 0] if n_classes == 2 else scores
            prediction = Prediction(ranked_by, scores.argmax(axis=1))
            values.append(validation_scores(prediction, codes, metric)[metric])
            model_terms, strata = metric_named(metric).row_terms(prediction, codes)
            terms.append(model_terms)
        differences.append(values[0] - values[1])
        variances.append(statistics.paired_rows(0, terms[0] - terms[1], strata).variance)
    assert np.mean(variances) == pytest.approx(np.var(differences), rel=0.2)


def test_copies_of_a_row_within_a_group_count_once():
    terms = np.random.default_rng(0).normal(size=40)
    copied = np.repeat(terms, 5) / 5
    grouped = statistics.paired_rows(0, copied, np.zeros(200, int), np.arange(200) // 5)
    assert grouped.variance == pytest.approx(40 * terms.var(ddof=1), rel=1e-5)
    assert grouped.df == 39


@pytest.mark.parametrize("name", ["two stable models", "training dominates", "grouped rows"])
def test_the_interval_covers_the_truth_with_real_refits(name):
    found = coverage(SCENARIOS[name], n_repeats=3, n_studies=150)
    assert found["with rows"].covered >= 0.92  # 95 %, less about two standard errors


def test_the_rows_narrow_the_interval_of_stable_models_and_steady_its_width():
    found = coverage(SCENARIOS["two stable models"], n_repeats=3, n_studies=100)
    assert found["with rows"].family_width < 0.7 * found["splits alone"].family_width
    assert found["with rows"].width_ratio < 0.7 * found["splits alone"].width_ratio


def test_the_drawn_roc_curve_has_sklearn_s_area():
    rng = np.random.default_rng(0)
    positive = rng.random(400) < 0.4
    scores = (positive + rng.normal(size=400)).round()  # with ties
    area = np.trapezoid(true_positive_rates(scores, positive), dx=0.01)
    assert area == pytest.approx(roc_auc_score(positive, scores), abs=0.005)
