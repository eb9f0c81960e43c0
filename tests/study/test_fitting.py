"""Tuning, refitting and testing one repeat, and the model that a user takes home."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mkl01 import gaussian_bank
from mkl01.models.preprocessing import Column
from mkl01_study.data.builtin import load_builtin
from mkl01_study.data.sources import load_dataset
from mkl01_study.errors import StudyError
from mkl01_study.fitting.draws import fold_numbers
from mkl01_study.fitting.evaluation import Repeat
from mkl01_study.fitting.final_model import final_model
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.methods import METHODS
from mkl01_study.methods.contract import Problem
from tests.study.repeats import GAMMA, ONE_KERNEL, repeat_of, tasks_of
from tests.tables import patients

CLEAN_ONE_KERNEL = {"banks": [ONE_KERNEL], "label_noise": [0]}


def sklearn_svc(train, C):
    """What the method svc should be on `ONE_KERNEL`."""
    return make_pipeline(StandardScaler(), SVC(C=C, gamma=GAMMA)).fit(train.values, train.codes)


def accuracy(model, dataset):
    return model.score(dataset.values, dataset.codes)


def invented_records(accuracies, kind="flip", share=0.0):
    """One fold's validation records, which give the cells these scores."""
    shared = {"noise_kind": kind, "label_noise": share, "fold": 0, "seconds": 0}
    shared["recalls"] = [1, 1]
    return [
        shared | {"cell": cell, "accuracy": score, "soft_score": score}
        for cell, score in enumerate(accuracies)
    ]


@pytest.mark.parametrize("method", [*METHODS, "logistic"])
def test_changing_the_test_rows_changes_no_choice_and_no_model(method, tmp_path, monkeypatch):
    patients().to_csv(tmp_path / "p.csv", index=False)
    dataset = load_dataset({"path": tmp_path / "p.csv", "target": "diagnosis"}, 0)
    kernels = [
        {"family": "gaussian", "widths": [0.5, 2], "relative": True},
        {"family": "linear", "features": "each"},
    ]
    bank = {"name": "mixed", "unit_trace": True, "kernels": kernels, "narrowest": [0.5, 2]}
    repeat = repeat_of(dataset, method, banks=[bank], grid={"C": [50, 800]})
    fit = Fitter.fit

    def evaluate(data):
        """The runs, and what identifies each model that was fitted."""
        models = []

        def recording(self, cell):
            fitted = fit(self, cell)
            probe = self.features(dataset, repeat.train_rows, repeat.train_rows)
            models.append([fitted.predict(probe).scores.tolist(), self.preprocessor.fills.tolist()])
            return fitted

        monkeypatch.setattr(Fitter, "fit", recording)
        repeat.dataset = data
        return repeat.evaluate()["runs"], models

    changed = replace(dataset, values=dataset.values.copy(), codes=dataset.codes.copy())
    changed.values[repeat.test_rows] = [1e6, np.nan, -5, 0]
    changed.codes[repeat.test_rows] = 0
    runs, models = evaluate(dataset)
    changed_runs, changed_models = evaluate(changed)
    assert models == changed_models
    assert [run["cell"] for run in runs] == [run["cell"] for run in changed_runs]
    assert [run["accuracy"] for run in runs] != [run["accuracy"] for run in changed_runs]


@pytest.mark.parametrize("method", ["continuation", "admm"])
def test_the_boundary_marks_every_support_vector_and_every_row_given_up(method):
    runs = repeat_of(load_builtin("moons"), method).evaluate()["runs"]
    (run,) = (run for run in runs if "boundary" in run)
    assert len(run["boundary"]["vectors"]) == run["n_support"] > 0
    assert len(run["boundary"]["given_up"]) == run["n_outliers"] > 0


def test_svc_s_folds_and_test_score_are_those_of_an_sklearn_pipeline():
    data = load_builtin("heart")
    repeat = repeat_of(data, "svc", grid={"C": [0.5, 4]}, **CLEAN_ONE_KERNEL)
    result = repeat.evaluate()
    train = data.take(repeat.train_rows)
    folds = fold_numbers(train, 3, 0, 0)
    expected = []
    for fold in range(3):
        fitted = train.take(np.flatnonzero(folds != fold))
        held_out = train.take(np.flatnonzero(folds == fold))
        expected += [accuracy(sklearn_svc(fitted, C), held_out) for C in (0.5, 4)]
    assert [record["accuracy"] for record in result["cv"]] == pytest.approx(expected)

    (run,) = result["runs"]
    refitted = sklearn_svc(train, (0.5, 4)[run["cell"]])
    assert run["accuracy"] == pytest.approx(accuracy(refitted, data.take(repeat.test_rows)))
    assert run["n_numbers"] > 13 * run["n_support"] > 0


def test_balanced_selection_keeps_a_skewed_set_off_the_majority_class():
    data = load_builtin("haberman")
    plain = repeat_of(data, "continuation", label_noise=[0], grid={"C": [0.5, 1]})
    balanced = repeat_of(
        data,
        "continuation",
        label_noise=[0],
        class_weight="balanced",
        selection={"metric": "balanced_accuracy"},
    )
    assert plain.evaluate()["runs"][-1]["predicts_one_class"]
    assert not any(run["predicts_one_class"] for run in balanced.evaluate()["runs"])


@pytest.mark.parametrize("method", ["compact", "nystroem", "svc"])
@pytest.mark.filterwarnings("ignore:.*constant")
def test_class_weights_move_the_boundary_to_where_the_weighted_classes_meet(method):
    # Classes N(0, 1) and N(1, 1) in shares 9:1 meet at 0.5 if balanced, and otherwise at 2.7.
    codes = (np.arange(600) % 10 == 0).astype(int)
    values = np.random.default_rng(0).normal(codes)[:, None]
    data = replace(
        load_builtin("planar", n_samples=600), values=values, codes=codes, columns=(Column("x"),)
    )
    settings = {"grid": {"C": [4]}, "nystroem": {"n_vectors": [4], "C": [10]}, **CLEAN_ONE_KERNEL}
    predicted = {}
    for class_weight in (None, "balanced"):
        (task,) = tasks_of(data, method, class_weight=class_weight, **settings)
        predicted[class_weight] = final_model(data, [(task, [])]).predict([[-0.3], [1.3]]).tolist()
    assert predicted == {None: [-1, -1], "balanced": [-1, 1]}


def test_noise_reaches_every_fit_and_never_the_test_rows(monkeypatch):
    data = load_builtin("planar")
    n_wrong = []
    start = Fitter.__init__

    def recording(self, train, *arguments, **options):
        n_wrong.append(int((train.codes != data.codes[train.lines - 1]).sum()))
        start(self, train, *arguments, **options)

    monkeypatch.setattr(Fitter, "__init__", recording)
    repeat = repeat_of(data, "logistic", label_noise=[0.2])
    result = repeat.evaluate()
    assert sum(n_wrong[:3]) == 2 * 28  # each row trains in two of three folds
    assert n_wrong[3:] == [28]
    assert result["test"]["codes"] == data.codes[repeat.test_rows].tolist()


def test_a_subject_s_rows_never_straddle_an_inner_fold(monkeypatch):
    data = replace(load_builtin("planar"), subjects=np.arange(200) // 10)
    on_both_sides = []
    features = Fitter.features

    def recording(self, dataset, rows, train_rows):
        on_both_sides.append(set(dataset.subjects[rows]) & set(dataset.subjects[train_rows]))
        return features(self, dataset, rows, train_rows)

    monkeypatch.setattr(Fitter, "features", recording)
    test = repeat_of(data, "logistic", label_noise=[0]).evaluate()["test"]
    assert test["group"] == [row // 10 for row in test["row"]]
    assert len(on_both_sides) >= 4  # three folds and the test
    assert not any(on_both_sides)


def test_test_rows_of_unknown_subjects_are_not_recorded_as_one_group():
    subjects = np.where(np.arange(200) < 150, np.arange(200) // 10, -1)
    data = replace(load_builtin("planar"), subjects=subjects, n_test=50)
    assert "group" not in repeat_of(data, "logistic", label_noise=[0]).evaluate()["test"]


@pytest.mark.parametrize(
    ("method", "column"), [("continuation", "soft_score"), ("svc", "accuracy")]
)
def test_each_method_is_selected_by_its_own_rule(method, column):
    repeat = repeat_of(load_builtin("heart"), method, grid={"C": [1, 4, 16]}, **CLEAN_ONE_KERNEL)
    result = repeat.evaluate()
    by_fold_and_cell = np.reshape([record[column] for record in result["cv"]], (3, 3))
    low, middle, high = by_fold_and_cell.mean(axis=0)
    expected = [(2 * low + middle) / 3, (low + 2 * middle + high) / 4, (middle + 2 * high) / 3]
    (run,) = result["runs"]
    assert run["selection_score"] == pytest.approx(max(expected))
    assert run["cell"] == np.argmax(expected)


def test_the_result_under_the_shared_rule_is_that_of_the_smoothed_choice():
    data = load_builtin("heart")
    Cs = [0.01, 0.02, 0.1, 0.5, 4, 64]
    repeat = repeat_of(data, "svc", grid={"C": Cs}, selection={"rule": "best"}, **CLEAN_ONE_KERNEL)
    # The second cell is a lone peak, and the fifth is the top of a plateau.
    (run,) = repeat.evaluate(invented_records([0.5, 0.9, 0.5, 0.8, 0.85, 0.8]))["runs"]
    train = data.take(repeat.train_rows)
    test = data.take(repeat.test_rows)
    smoothed = sklearn_svc(train, Cs[4])
    assert run["accuracy"] == pytest.approx(accuracy(sklearn_svc(train, Cs[1]), test))
    assert run["shared_rule"]["cv_score"] == 0.85
    assert run["shared_rule"]["score"] == pytest.approx(accuracy(smoothed, test))
    assert run["shared_rule"]["n_support"] == smoothed[-1].support_.size != run["n_support"]
    assert run["shared_rule"]["predictions"][1] == smoothed.predict(test.values).tolist()


def test_each_budget_records_the_best_model_of_that_size():
    data = load_builtin("moons")
    bank = {"name": "one", "kernels": [{"family": "gaussian", "widths": [0.7]}]}
    settings = {"banks": [bank], "label_noise": [0]}
    grid = {"n_vectors": [2, 8], "C": [0.01, 100]}
    repeat = repeat_of(data, "nystroem", nystroem=grid, budgets=[8, 2, 5], **settings)
    (run,) = repeat.evaluate(invented_records([0.7, 0.6, 0.8, 0.9]))["runs"]
    # No cell has 5 vectors, so the selected one, with C = 100, is held to that budget.
    for point, (budget, C) in zip(run["budgets"], [(2, 0.01), (5, 100), (8, 100)], strict=True):
        cell = {"n_vectors": [budget], "C": [C]}
        alone = repeat_of(data, "nystroem", nystroem=cell, budgets=[], **settings)
        (expected,) = alone.evaluate()["runs"]
        assert point["budget"] == point["n_support"] == budget
        assert point["n_numbers"] == expected["n_numbers"]
        assert point["soft_score"] == pytest.approx(expected["soft_score"])


def test_each_view_is_scored_alone_and_weighed_under_its_own_name():
    data = load_builtin("pima")
    groups = {"blood: sugar": ["glucose", "insulin"], "body": ["bmi", "skin"]}
    data.origin["column_groups"] = groups
    bank = {"name": "v", "kernels": [{"family": "gaussian", "widths": [3], "features": "groups"}]}
    settings = {"banks": [bank], "grid": {"C": [4]}, "label_noise": [0]}
    repeat = repeat_of(data, "svc", **settings)
    (run,) = repeat.evaluate()["runs"]
    for view, columns in [("blood: sugar", [1, 4]), ("body", [5, 3])]:
        part = replace(data, values=data.values[:, columns])
        model = sklearn_svc(part.take(repeat.train_rows), 4)
        assert run["alone"][view] == pytest.approx(accuracy(model, part.take(repeat.test_rows)))
    assert run["view_weights"] == {"blood: sugar": 1}


def test_a_bank_s_grids_come_before_the_study_s():
    data = load_builtin("heart")
    special = {"name": "special", "grid": {"C": [3]}, "method_grids": {"admm": {"rho": [7, 5]}}}
    banks = [ONE_KERNEL, ONE_KERNEL | special]
    axes = [task.axes for name in ("svc", "admm") for task in tasks_of(data, name, banks=banks)]
    assert axes == [
        {"C": [1, 16]},
        {"C": [3]},
        {"rho": [1, 4], "C": [8]},
        {"rho": [5, 7], "C": [8]},
    ]


@pytest.mark.parametrize(
    ("grid", "message"), [({"tol": [1]}, "not 'tol'"), ({"rho": [-1]}, "'rho': -1 is less")]
)
def test_a_bank_s_grid_is_checked(grid, message):
    with pytest.raises(StudyError, match=message):
        tasks_of(
            load_builtin("heart"), "admm", banks=[ONE_KERNEL | {"method_grids": {"admm": grid}}]
        )


def test_the_final_model_is_tuned_for_and_fitted_on_unspoiled_rows_without_the_fixed_test_set():
    data = replace(load_builtin("heart"), n_test=70)
    settings = {"banks": [ONE_KERNEL], "label_noise": [0, 0.2], "outliers": {"cluster": [0.1]}}
    (task,) = tasks_of(data, "svc", **settings)
    records = invented_records([0.8, 0.7])
    records += invented_records([0, 1], "flip", 0.2) + invented_records([0, 1], "cluster", 0.1)
    model = final_model(data, [(task, records)])
    assert (model.info["C"], model.info["cv_score"], model.info["n_rows"]) == (1, 0.8, 200)
    expected = sklearn_svc(data.take(np.arange(200)), C=1).decision_function(data.values)
    np.testing.assert_allclose(model.decision_function(data.values), expected, atol=5e-3)


def test_validating_in_parts_gives_the_same_result():
    data = load_builtin("iris")
    (task,) = tasks_of(data, "svc", banks=[ONE_KERNEL], outliers={"scatter": [0.1]})
    repeat = Repeat(data, task, 1)
    parts = repeat.cross_validate([2], [1]) + repeat.cross_validate([0, 1], [0, 1])
    parts += repeat.cross_validate([2], [0])

    def without_times(result):
        records = result["cv"] + result["runs"]
        return [{key: each[key] for key in each if "seconds" not in key} for each in records]

    assert without_times(repeat.evaluate(parts)) == without_times(repeat.evaluate())


def test_a_wide_fold_scores_as_its_models_would():
    rng = np.random.default_rng(0)
    codes = np.arange(40) % 3
    X = rng.normal(size=(40, 90)) + codes[:, None] / 2
    held_out = rng.normal(size=(9, 90))
    bank = gaussian_bank([0.5, 1, 2], relative=True)
    answers = []
    for validating in (False, True):
        problem = Problem(X, codes, np.ones(3), bank, {}, 0, validating=validating)
        fit_cell = METHODS["average"].start(problem)
        fits = [fit_cell(np.array(kernels), {"C": 4}) for kernels in ([0, 1, 2], [2])]
        assert (fits[0].machine is None) == validating
        answers.append([fit.predict(held_out).scores for fit in fits])
    np.testing.assert_allclose(*answers, atol=1e-10)
