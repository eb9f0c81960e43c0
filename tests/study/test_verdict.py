import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from mkl01_study.figures.predictions import true_rates
from mkl01_study.methods import methods_of
from mkl01_study.report.board import boards, terminal_text
from mkl01_study.report.verdict import headline
from mkl01_study.tables import statistics
from mkl01_study.tables.comparisons import compare
from mkl01_study.tables.differences import judge
from mkl01_study.tables.leaderboard import leaderboard
from tests.tables import runs_with

METHODS = methods_of({})


def test_the_equivalence_test_is_two_one_sided_t_tests():
    values = np.random.default_rng(0).normal(0.3, 1, 12)
    sides = [stats.ttest_1samp(values, m, alternative=a) for m, a in ((1, "less"), (-1, "greater"))]
    assert statistics.corrected_t(values, np.inf, 1000).p_within(1) == pytest.approx(
        max(side.pvalue for side in sides)
    )


@pytest.mark.parametrize(
    ("lead", "spread", "repeats", "verdict", "needs"),
    [
        (0.05, 0.01, 10, "better", None),
        (-0.05, 0.01, 10, "worse", None),
        (0.005, 0.001, 10, "equal", None),  # real, but too small to matter
        (0.02, 0.02, 2, "undecided", "repeats"),
        (0, 0.05, 50, "undecided", "data"),
    ],
)
def test_the_four_verdicts(lead, spread, repeats, verdict, needs):
    row = compare(runs_with(lead, repeats, spread=spread), "accuracy").iloc[0]
    assert (row["verdict"], None if pd.isna(row["needs"]) else row["needs"]) == (verdict, needs)


def test_more_repeats_are_advised_only_if_they_could_settle_it():
    def needs(n_test):
        estimate = statistics.corrected_t([0.01, 0.03, 0.05], 1000, n_test)
        row = {"estimate": estimate, "p_value": estimate.p_value, "test": "corrected_t"}
        return judge([row], 0.01)[0]["needs"]

    # With endless repeats, z = 0.03 / (0.02 √(n_test / 1000)): 2.12 at 500, and 1.79 at 700.
    assert (needs(500), needs(700)) == ("repeats", "data")


def simulated_study(rng, truth):
    """Ten data sets, whose repeats overlap as much as the corrected t-test supposes."""
    differences = truth + 0.004 * (rng.normal(size=(10, 10)) + rng.normal(size=(10, 1)) * 0.5)
    estimates = [statistics.corrected_t(own, 4000, 1000) for own in differences]
    return [
        {"estimate": e, "p_value": e.p_value, "difference": e.mean, "test": "corrected_t"}
        for e in estimates
    ]


@pytest.mark.parametrize(("truth", "wrong"), [(0, {"better", "worse"}), (0.01, {"equal"})])
def test_under_the_null_few_studies_claim_anything_on_any_data_set(truth, wrong):
    rng, corrected, uncorrected = np.random.default_rng(0), [], []
    margin = truth or 1e-6  # so that "equal" hides no false win
    for _ in range(200):
        rows = simulated_study(rng, truth)
        corrected.append(any(row["verdict"] in wrong for row in judge(rows, margin)))
        uncorrected.append(any(judge([row], margin)[0]["verdict"] in wrong for row in rows))
    assert np.mean(corrected) < 0.085 < 0.3 < np.mean(uncorrected)  # 5 %, and two standard errors


def test_verdicts_are_corrected_across_data_sets_and_outcomes_are_as_released():
    runs = runs_with(0, repeats=5, datasets=10).assign(accuracy=0.7, n_train=400, n_test=100)
    ahead = (runs["method"] == "continuation") & (runs["dataset"] == "d3")
    runs.loc[ahead, "accuracy"] += [0.01, 0.02, 0.03, 0.04, 0.05]
    row = compare(runs, "accuracy").set_index("dataset").loc["d3"]
    assert (row["outcome"], row["verdict"]) == ("win", "undecided")
    assert row["p_different"] == pytest.approx(10 * row["p_value"])


def told(leads, margin=1, reference=None):
    """The terminal's text, for methods with these leads over SVC and these numbers of vectors."""
    frames = [runs_with(0).query("method == 'svc'")] + [
        runs_with(lead, spread=0.001, method=name, n_support=size).query("method != 'svc'")
        for name, (lead, size) in leads.items()
    ]
    runs = pd.concat(frames).assign(rule=lambda t: [METHODS[name].rule for name in t["method"]])
    config = {"selection": {"metric": "accuracy"}}
    config["verdict"] = {"margin": margin, "reference": reference}
    study = {"config": config, "models": {"d0": {m: f"models/d0/{m}.npz" for m in METHODS}}}
    study["tasks"] = [{"method": name, "axes": {"C": [1, 2]}} for name in ("svc", *leads)]
    board, effects = leaderboard(runs, config, METHODS, {})
    sentences = headline(board, effects, study, METHODS)
    assert len(sentences) <= 3
    return " ".join(terminal_text(sentences, list(boards(board, study, METHODS))).split())


def test_the_headline_names_the_best_the_smallest_as_good_and_what_each_idea_bought():
    leads = {"simplemkl": (0.03, 80), "continuation": (0.025, 20), "compact": (0, 5)}
    text = told(leads)
    assert text.startswith("SimpleMKL has the highest accuracy")
    assert "+3.0 points against SVC" in text
    assert "is 0/1 continuation, with 20 vectors against 80 (−0.5 points" in text
    assert "practically equal): models/d0/continuation.npz." in text
    assert "The 0/1 loss cost 0.5 points with 0.25× the vectors, or 1.00× under one" in text
    assert "several kernels bought 3.0 points" in text
    assert "'soft' for 0/1 continuation" in text
    assert "0/1 continuation has +2.5 points and 0.40× the vectors" in text
    assert "models/d0/compact.npz" in told(leads, margin=4)
    assert "Against SimpleMKL" in told(leads, reference="simplemkl")


def test_a_pair_has_one_verdict_wherever_it_appears():
    config = {"selection": {"metric": "accuracy"}, "verdict": {"margin": 1, "reference": None}}
    for lead in np.linspace(0.01, 0.035, 6):  # from undecided to better
        frames = [runs_with(lead, method="simplemkl")] + [
            runs_with(0, method=name).query("method != 'svc'")
            for name in ("admm", "lpmkl", "average")
        ]
        board, effects = leaderboard(pd.concat(frames), config, METHODS, {})
        several = effects.set_index("effect").loc["several_kernels"]
        assert several["p_different"] == board.set_index("method").loc["simplemkl", "p_different"]


def test_a_rival_that_wins_is_named_first():
    text = told({"forest": (0.05, np.nan), "continuation": (-0.04, 20)})
    assert text.startswith("Random forest has the highest accuracy")
    assert "No model with a file comes within 1 point of it; the nearest is SVC" in text
    text = told({"continuation": (-0.04, 20)})
    assert "next comes 0/1 continuation, with −4.0 points" in text
    assert "worse). No smaller model comes within 1 point of it, so take its 100 vectors" in text


def test_the_drawn_roc_curve_has_sklearn_s_area():
    rng = np.random.default_rng(0)
    positive = rng.random(400) < 0.4
    scores = (positive + rng.normal(size=400)).round()  # with ties
    assert np.trapezoid(true_rates(scores, positive), dx=0.01) == pytest.approx(
        roc_auc_score(positive, scores), abs=0.005
    )
