"""What the report and the terminal say about studies with known scores."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import mkl01
from mkl01_study.failures import Failure, write_failure
from mkl01_study.figures import comparison, noise
from mkl01_study.figures.catalogue import FIGURES
from mkl01_study.figures.style import draw_section
from mkl01_study.jobs.manifest import without_failures
from mkl01_study.report.cautions import cautions
from mkl01_study.report.protocol import methods_paragraph
from mkl01_study.tables import wording
from mkl01_study.tables.store import Results
from mkl01_study.tables.writing import write_tables
from tests.made_up_study import GAUSSIAN, LINEAR, VIEWS, Made, made_up_tables, page_of, told


def test_a_lead_that_is_not_shown_is_not_the_headline(tmp_path):
    made = {"simplemkl": Made(lambda case: 0.8 + 0.02 * (case.repeat - 1)), "svc": Made(0.8)}
    text = told(made_up_tables(tmp_path, made))
    assert text.startswith("No method is shown to beat SVC. SVC has a test accuracy of 80.0 %.")
    assert "SimpleMKL 82.0 +2.0 −3.8 to +7.8 undecided, at most 3.8 worse" in text


def test_those_shown_to_be_better_equal_and_worse_are_named(tmp_path):
    made = {"forest": Made(0.9, None), "average": Made(0.801), "admm": Made(0.7), "svc": Made(0.8)}
    text = told(made_up_tables(tmp_path, made))
    assert text.startswith("Random forest is shown to beat SVC")
    assert "Average kernel is shown to be within 1 point of SVC." in text
    assert "0/1 ADMM is shown to be worse than SVC." in text
    verdict = {"margin": 1, "reference": "forest"}
    text = told(made_up_tables(tmp_path, made, verdict=verdict))
    assert text.startswith("No method is shown to beat Random forest.")


def test_the_loss_is_judged_under_one_rule_and_claims_no_undetected_effect(tmp_path):
    def wavering(case):
        return 0.8 + 0.02 * (case.repeat - 2)

    made = {"continuation": Made(0.794, 41, smoothed=(0.788, 57)), "simplemkl": Made(wavering)}
    results = made_up_tables(tmp_path, made)
    text = told(results)
    assert "the 0/1 loss made no detectable change in accuracy (−1.2 points, interval" in text
    assert "kept 0.57× the vectors" in text
    assert "0/1 continuation −1.2 points with 0.57× the vectors" in page_of(results)


def test_the_verdict_names_the_bank_and_the_noise_where_the_loss_pays(tmp_path):
    def hinge(case):
        return 0.6 if (case.bank, case.kind) == ("linear", "cluster") else 0.8

    made = {"continuation": Made(0.8), "simplemkl": Made(hinge)}
    results = made_up_tables(tmp_path, made, banks=[GAUSSIAN, LINEAR], outliers={"cluster": [0.1]})
    text = told(results)
    assert "bank 'gaussian' and no added noise, the 0/1 loss made no practical change" in text
    assert "The loss is shown to pay with bank 'linear' and 10 % cluster outliers (0/1 cont" in text
    assert "linear 10 % cluster outliers 0/1 continuation +20.0" in text
    assert "<td>80.0</td><td>60.0</td>" in page_of(results)  # precision and recall

    panels = dict(noise.panel_means(results))
    linear = panels["cluster outliers\nbank linear, 1 data set"].query("method == 'simplemkl'")
    assert linear[["label_noise", "score"]].to_numpy().tolist() == [[0, 0.8], [0.1, 0.6]]


def test_a_large_gain_that_is_not_shown_is_given_with_its_interval(tmp_path):
    def hinge(case):
        return [0.5, 0.8, 0.5][case.repeat] if case.kind == "cluster" else 0.8

    made = {"continuation": Made(0.8), "simplemkl": Made(hinge)}
    text = told(made_up_tables(tmp_path, made, repeats=3, outliers={"cluster": [0.1]}))
    assert "None of the 2 comparisons shows a gain from the loss." in text
    assert "The largest estimate is +20.0 points, with bank 'gaussian' and 10 % cluster" in text


def test_an_estimate_below_the_first_is_not_called_the_largest(tmp_path):
    def hinge(case):
        low = 0.7 if case.kind == "cluster" else 0.5
        return [low, 0.8, low][case.repeat]

    made = {"continuation": Made(0.8), "simplemkl": Made(hinge)}
    text = told(made_up_tables(tmp_path, made, repeats=3, outliers={"cluster": [0.1]}))
    assert "(+20.0 points" in text
    assert "None of the 2 comparisons shows a gain from the loss." in text
    assert "largest estimate" not in text


def test_the_compact_model_s_lead_is_not_credited_to_the_loss(tmp_path):
    text = told(made_up_tables(tmp_path, {"compact": Made(0.9, 4), "svc": Made(0.8)}))
    assert "Compact 0/1 is shown to beat SVC" in text
    assert "loss" not in text


def test_each_data_set_gets_its_own_model(tmp_path):
    made = {"compact": Made(lambda case: [0.795, 0.75][case.dataset], 4), "svc": Made(0.8)}
    text = told(made_up_tables(tmp_path, made, n_datasets=2))
    assert "d0 Compact 0/1 79.5 16 4 models/d0/compact.npz" in text
    assert "d1 SVC 80.0 400 100 models/d1/svc.npz" in text
    assert "mkl01 predict models/d0/compact.npz" in text
    assert "mkl01 export models/d0/compact.npz --out model.h" in text
    assert "mkl01 export" not in told(made_up_tables(tmp_path, made, about={"precomputed": True}))


def test_an_outside_classifier_is_taken_when_it_wins_or_is_smaller(tmp_path):
    boosting = Made(0.85, None, run={"n_numbers": 9000})
    text = told(made_up_tables(tmp_path, {"boosting": boosting, "svc": Made(0.8)}))
    assert (
        "nearest Take Accuracy % Numbers File Gradient boosting 85.0 9,000 models/d0/boosting.npz"
        in text
    )
    text = told(made_up_tables(tmp_path, {"logistic": Made(0.8, None), "svc": Made(0.802)}))
    assert "mkl01 predict models/d0/logistic.npz" in text
    assert "no model file" not in text


def test_the_size_of_the_model_to_take_is_its_file_s(tmp_path):
    X, y = np.arange(40.0).reshape(20, 2), np.arange(20) // 10
    (tmp_path / "models" / "d0").mkdir(parents=True)
    mkl01.save(LogisticRegression().fit(X, y), tmp_path / "models/d0/logistic.npz")
    mkl01.save(mkl01.CompactClassifier(n_vectors=3).fit(X, y), tmp_path / "models/d0/compact.npz")
    page = page_of(made_up_tables(tmp_path, {"logistic": Made(0.8, None)}))
    assert "It stores 3 numbers. Run" in page
    n_vectors = mkl01.load(tmp_path / "models/d0/compact.npz").machine.n_vectors
    assert f"and has {n_vectors} vector" in page_of(
        made_up_tables(tmp_path, {"compact": Made(0.8)})
    )


@pytest.mark.parametrize(("n_datasets", "where"), [(1, ""), (2, " on 2 data sets")])
def test_the_effect_of_several_kernels_counts_its_data_sets(tmp_path, n_datasets, where):
    made = {"simplemkl": Made(0.9), "svc": Made(0.8)}
    results = made_up_tables(tmp_path, made, banks=[VIEWS], n_datasets=n_datasets)
    assert f"With bank 'views'{where}, combining kernels raised" in told(results)


def test_an_unfinished_study_says_which_model_it_would_take(tmp_path):
    results = made_up_tables(tmp_path, {"logistic": Made(0.9, None), "svc": Made(0.8)})
    write_tables(results.study | {"models": {}}, tmp_path)
    (row,) = results.table("recommendations").itertuples()
    assert row.method == "logistic"
    assert pd.isna(row.file)


def test_a_rival_without_a_file_is_named_when_it_wins_or_is_smaller(tmp_path):
    entry = {"name": "bayes", "label": "Bayes", "class": "sklearn.naive_bayes.GaussianNB"}

    def verdict(made, **options):
        return told(made_up_tables(tmp_path, made, estimators=[entry], **options))

    large = Made(0.85, None, run={"n_numbers": 9000})
    text = verdict({"bayes": large, "svc": Made(0.8)}, n_datasets=2)
    assert "d0: Bayes scored 5.0 points higher, but has no model file." in text
    text = verdict({"bayes": Made(0.8, None), "svc": Made(0.802)})
    assert "svc.npz Bayes did about as well with 4 numbers, but has no model file." in text
    text = verdict({"bayes": Made(0.805, None), "svc": Made(0.8)})
    assert "Bayes scored 0.5 points higher with 4 numbers, but has no" in text
    assert "no method here has a model file" in verdict({"bayes": large})


def test_one_data_set_has_its_model_and_leaderboard_before_any_definition(tmp_path):
    made = {"compact": Made(0.9, 4), "svc": Made(0.8)}
    page = page_of(made_up_tables(tmp_path, made))
    take = "What to take: Compact 0/1.</b> Its test accuracy is 90.0 %. It stores 16 numbers and"
    places = [page.index(text) for text in ('id="verdict"', take, "<table", 'class="terms"')]
    assert places == sorted(places)
    assert "1 data set" not in page
    page = page_of(made_up_tables(tmp_path, made, n_datasets=2))
    assert "2 methods on 2 data sets" in page
    assert "on 2 data sets (d0 and d1)" in page
    assert 'class="take"' not in page


def test_leaks_and_models_that_learned_nothing_stand_beside_the_verdict(tmp_path):
    leak = {"warnings": ["12 test rows are also training rows."]}
    results = made_up_tables(tmp_path, {"svc": Made(0.505)}, about=leak)
    alerts = page_of(results).partition('id="alerts"')[2].partition("</div>")[0]
    for text in (told(results), alerts):
        assert "d0: 12 test rows are also training rows." in text
        assert "no method is more than 1 point better than always answering the commonest" in text
    assert "Warning" not in told(made_up_tables(tmp_path, {"svc": Made(0.52)}))


@pytest.mark.parametrize(("score", "warned"), [(0.505, True), (0.6, False)])
def test_a_constant_model_s_score_depends_on_the_metric(tmp_path, score, warned):
    skewed = {"classes": {"no": 900, "yes": 100}}
    selection = {"metric": "balanced_accuracy"}
    results = made_up_tables(tmp_path, {"svc": Made(score)}, about=skewed, selection=selection)
    assert ("commonest class" in told(results)) == warned


def test_an_interval_from_one_split_comes_with_a_warning(tmp_path):
    made = {"admm": Made(0.9), "svc": Made(0.8)}
    assert "Warning: With 1 split" in told(made_up_tables(tmp_path, made, repeats=1))


def test_training_rows_are_shown_only_where_they_differ(tmp_path):
    made = {"admm": Made(0.8), "svc": Made(0.8)}
    assert "Training rows" not in told(made_up_tables(tmp_path, made))
    made["admm"] = Made(0.8, run={"n_train": 500})
    text = told(made_up_tables(tmp_path, made))
    assert "Training rows" in text
    assert "practically equal 500" in text
    assert "The effect of the 0/1 loss was not measured" in text


def test_a_win_or_a_loss_on_unequal_rows_says_so(tmp_path):
    made = {"compact": Made(0.9), "admm": Made(0.7, run={"n_train": 300})}
    made["svc"] = Made(0.8, run={"n_train": 1000})
    text = told(made_up_tables(tmp_path, made))
    assert "Compact 0/1 trained on more rows than SVC." in text
    assert "0/1 ADMM trained on fewer rows than SVC." in text


def test_a_failure_is_shown_with_its_cause_and_wins_no_headline(tmp_path):
    made = {"admm": Made(0.95, fails=[(1, 0), (1, 3)]), "average": Made(0.8), "svc": Made(0.8)}
    results = made_up_tables(tmp_path, made, n_datasets=2)
    text = told(results)
    assert text.startswith("No method is shown to beat SVC.")
    assert "0/1 ADMM ran out of time on d1, so it is not ranked there." in text
    assert "not ranked: only 1 data set" in text
    missing = page_of(results).partition('id="missing"')[2].partition("</section>")[0]
    assert ">0, 3<" in missing
    assert "It took 9 s." in missing


def test_everything_is_written_even_if_no_method_finished(tmp_path):
    results = made_up_tables(tmp_path, {"admm": Made(0.9, fails=[(0, 1)])})
    for name, entry in FIGURES.items():
        draw_section(entry.section, tmp_path, [name])
    assert len(list((tmp_path / "figures").iterdir())) == 2 * len(FIGURES)
    assert told(results).startswith("No method finished every split")


def test_undecided_comparisons_on_single_data_sets_are_only_counted(tmp_path):
    made = {"admm": Made(lambda case: [0.9, 0.8, 0.8][case.dataset]), "svc": Made(0.8)}
    page = page_of(made_up_tables(tmp_path, made, n_datasets=3))
    table = page.partition("(1 of 3 comparisons)")[2].partition("</table>")[0]
    assert ">d0<" in table
    assert ">d1<" not in table


def test_the_methods_paragraph_says_what_each_method_did(tmp_path):
    made = {"compact": Made(0.8, tuning="none"), "svc": Made(0.8, run={"n_train": 500})}
    text = methods_paragraph(made_up_tables(tmp_path, made, folds=4, outliers={"scatter": [0.05]}))
    assert "5 stratified random splits, with 4,000 training rows" in text
    assert "For Compact 0/1, there was no grid to search." in text
    assert "For SVC, we chose one kernel and C from {1, 4, 16} by 4-fold cross-validation" in text
    assert "SVC took a stratified sample of 500." in text
    assert "5 % scatter outliers" in text


def test_methods_with_samples_of_one_size_share_a_sentence(tmp_path):
    sizes = {"svc": 500, "admm": 900, "average": 500}
    made = {method: Made(0.8, run={"n_train": size}) for method, size in sizes.items()}
    text = methods_paragraph(made_up_tables(tmp_path, made))
    assert "SVC and Average kernel took a stratified sample of 500." in text
    assert "many, 0/1 ADMM took a stratified sample of 900." in text


@pytest.mark.parametrize("n_datasets", [1, 2])
def test_each_data_set_is_spoken_of_only_if_there_are_several(tmp_path, n_datasets):
    made = {"admm": Made(0.7), "svc": Made(0.8)}
    page = page_of(made_up_tables(tmp_path, made, n_datasets=n_datasets))
    for words in ("splits of each data set", "intervals on each data set"):
        assert (words in page) == (n_datasets > 1)


def test_the_latex_leaderboard_has_the_terminal_s_figures(tmp_path):
    results = made_up_tables(tmp_path, {"admm": Made(0.7), "svc": Made(0.8)})
    latex = (tmp_path / "tables" / "leaderboard.tex").read_text()
    assert r"0/1 ADMM & 70.0 & $-$10.0 & $-$11.3 to $-$8.7 & worse & 400" in latex
    assert "0/1 ADMM 70.0 −10.0 −11.3 to −8.7 worse 400" in told(results)
    assert latex.isascii()


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        (0.0004, 0.03, "+0.04 to +3.0"),
        (-0.0096, 0.0104, "−0.96 to +1.0"),
        (-0.02, 0, "−2.0 to 0.0"),
    ],
)
def test_rounding_never_moves_a_bound_across_zero_or_the_margin(low, high, shown):
    row = SimpleNamespace(simultaneous_low=low, simultaneous_high=high)
    assert wording.interval(row, 0.01) == shown


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ({"status": "constant"}, "gave every test row the same class on d0 (10 of 10)"),
        ({"status": "max_iter"}, "did not converge on d0 (10 of 10)"),
        ({"majority_rate": 0.9}, "One class dominates d0"),
        ({"n_train": 500}, "SVC trained on a sample of the rows of d0 (500 of 4,000)"),
    ],
)
def test_cautions_are_raised_only_when_due(tmp_path, run, words):
    assert cautions(made_up_tables(tmp_path, {"svc": Made(0.8)}, repeats=10)) == []
    results = made_up_tables(tmp_path, {"svc": Made(0.8, run=run)}, repeats=10)
    assert words in " ".join(cautions(results))


def test_choosing_the_edge_of_a_grid_is_a_caution(tmp_path):
    results = made_up_tables(tmp_path, {"svc": Made(0.8)}, repeats=10)
    results.study["tasks"][0]["axes"]["C"] = [1, 4]
    (caution,) = cautions(results)
    assert caution.endswith("the largest C (4) on d0.")


def test_the_frontier_is_drawn_against_numbers_so_that_rivals_are_on_it(tmp_path):
    made = {"logistic": Made(0.7, None), "svc": Made(0.8), "average": Made(0.75, 200)}
    (ax,) = comparison.tradeoff(made_up_tables(tmp_path, made)).axes
    (frontier,) = (line for line in ax.lines if line.get_linestyle() == ":")
    assert frontier.get_xydata().tolist() == [[4, 70], [400, 80]]


def test_bars_join_only_ranks_within_the_critical_difference():
    ranks = np.array([1.0, 1.5, 2.2, 4.0])
    assert comparison.indistinguishable(ranks, 1.0) == [(1.0, 1.5), (1.5, 2.2)]


def test_a_timeout_in_scoring_each_view_alone_costs_only_those_scores(tmp_path):
    made = {"continuation": Made(0.7), "svc": Made(0.8)}
    planned = made_up_tables(tmp_path, made, banks=(GAUSSIAN, VIEWS | {"alone": True})).study
    for task in planned["tasks"]:
        task["repeats"] = list(range(5))
    write_failure(tmp_path / "work/d0-svc-views-2.json", Failure("timeout", "It took 9 s.", 9))
    write_tables(without_failures(planned, {}, tmp_path), tmp_path)
    results = Results(tmp_path)
    assert results.table("leaderboard")["method"].tolist() == ["svc", "continuation"]
    assert results.table("recommendations")["file"].tolist() == ["models/d0/svc.npz"]
    assert set(results.table("runs").query("method == 'svc'")["bank_entry"]) == {"gaussian"}
    page = page_of(results)
    assert "SVC ran out of time in scoring each view alone on d0" in page
    assert "not ranked" not in page
    assert "was left out for that data set" not in page
