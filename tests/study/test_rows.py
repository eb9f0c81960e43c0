"""Which rows a method is trained, tuned and tested on."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mkl01_study.data.builtin import load_builtin
from mkl01_study.data.sampling import nested_sample
from mkl01_study.errors import StudyError
from mkl01_study.fitting import results
from mkl01_study.fitting.draws import fold_numbers
from mkl01_study.fitting.evaluation import Repeat
from mkl01_study.fitting.final_model import final_model, tune_and_fit
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.splits import outer_split, validation_split
from mkl01_study.fitting.task import Task
from mkl01_study.fitting.workload import workload
from tests.study.repeats import ONE_KERNEL, repeat_of, tasks_of

ONE_CELL = {"banks": [ONE_KERNEL], "grid": {"C": [4]}, "label_noise": [0]}


@pytest.fixture
def fitted_rows(monkeypatch):
    """The number of training rows of every fit that is made."""
    sizes = []
    start = Fitter.__init__
    fit = Fitter.fit

    def starting(self, train, *arguments, **options):
        self.n_rows = len(train.codes)
        start(self, train, *arguments, **options)

    def fitting(self, cell):
        sizes.append(self.n_rows)
        return fit(self, cell)

    monkeypatch.setattr(Fitter, "__init__", starting)
    monkeypatch.setattr(Fitter, "fit", fitting)
    return sizes


@pytest.mark.parametrize("seed", range(5))
def test_splits_are_stratified_and_keep_subjects_together(seed):
    data = load_builtin("haberman")
    train, test = outer_split(data, 0.3, seed, 0)
    assert sorted([*train, *test]) == list(range(306))
    assert np.abs(np.bincount(data.codes[test]) - 0.3 * np.bincount(data.codes)).max() < 1
    assert not np.array_equal(test, outer_split(data, 0.3, seed, 1)[1])
    assert np.ptp(np.bincount(fold_numbers(data, 5, seed, 0)[data.codes == 1])) <= 1

    grouped = replace(data, subjects=np.random.default_rng(seed).integers(60, size=306))
    train, test = outer_split(grouped, 0.3, seed, 0)
    assert not set(grouped.subjects[train]) & set(grouped.subjects[test])
    assert test.size == pytest.approx(92, abs=12)
    folds = fold_numbers(grouped, 5, seed, 0)
    assert len(set(zip(grouped.subjects, folds, strict=True))) == len(set(grouped.subjects))
    assert all(set(data.codes[folds == fold]) == {0, 1} for fold in range(5))


@pytest.mark.parametrize("seed", range(3))
def test_single_rows_fill_up_what_a_few_groups_leave_of_each_fold(seed):
    data = load_builtin("pima")
    subjects = np.r_[np.arange(200) // 50, 4:572]
    folds = fold_numbers(replace(data, subjects=subjects), 5, seed, 0)
    assert len(set(zip(subjects, folds, strict=True))) == 572
    for code in (0, 1):
        assert np.ptp(np.bincount(folds[data.codes == code])) <= 1
    assert not np.array_equal(folds, fold_numbers(replace(data, subjects=subjects), 5, seed, 1))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("n_subjects", [None, 600, 8])
def test_samples_are_nested_and_stratified_and_keep_a_rare_class(n_subjects, seed):
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.repeat([0, 1, 2], [1400, 590, 10]))
    subjects = None if n_subjects is None else 3 * rng.integers(n_subjects, size=2000)
    units = np.arange(2000) if subjects is None else subjects
    smaller = set()
    for size in (9, 20, 100, 500, 1200, 1999):
        rows = nested_sample(codes, subjects, size, 3, np.random.default_rng(seed))
        assert size - np.bincount(units).max() < rows.size <= size
        assert smaller <= set(rows)
        smaller = set(rows)
        assert all(np.unique(units[rows][codes[rows] == code]).size >= 3 for code in range(3))
        if size >= 500:
            tolerance = 0.005 if subjects is None else 0.04
            assert np.mean(codes[rows] == 0) == pytest.approx(0.7, abs=tolerance)
        if size >= 100 and n_subjects == 600:
            assert np.isin(units, units[rows]).sum() == rows.size  # whole subjects


def test_max_rows_limits_every_fit_of_one_method_and_leaves_the_test_rows(fitted_rows):
    data = load_builtin("pima")
    settings = {"logistic": {"max_rows": 90}, **ONE_CELL}
    limited = repeat_of(data, "logistic", **settings).evaluate()
    assert set(fitted_rows) == {60, 90}
    whole = repeat_of(data, "svc", **settings).evaluate()
    assert limited["test"] == whole["test"]
    for result, n_train in [(limited, 90), (whole, 538)]:
        (run,) = result["runs"]
        assert (run["n_train"], run["n_available"], run["n_test"]) == (n_train, 538, 230)


def test_max_rows_limits_the_final_model_and_an_outside_classifier(fitted_rows):
    data = load_builtin("pima")
    (task,) = tasks_of(data, "svc", svc={"max_rows": 600}, **ONE_CELL)
    assert final_model(data, [(task, [])]).info["n_rows"] == 600
    entry = {"name": "mine", "class": "sklearn.naive_bayes.GaussianNB", "max_rows": 40}
    repeat_of(data, "mine", estimators=[entry], label_noise=[0]).evaluate()
    assert fitted_rows == [600, 40]


def test_limits_that_change_nothing_give_the_same_task():
    data = load_builtin("heart")
    limited = tasks_of(data, "svc", svc={"max_rows": 270}, tuning_rows=189)
    assert limited == tasks_of(data, "svc")


def test_too_few_rows_for_the_classes_are_refused():
    with pytest.raises(StudyError, match=r"'max_rows: 20', but 10 classes in 3 folds need .* 30"):
        tasks_of(load_builtin("digits"), "svc", svc={"max_rows": 20})


def test_a_large_training_set_is_tuned_on_one_split_and_refitted_whole(fitted_rows):
    data = load_builtin("pima")
    repeat = repeat_of(data, "logistic", tuning_rows=150, label_noise=[0])
    result = repeat.evaluate()
    n_cells = len(result["cells"])
    assert fitted_rows[:n_cells] == [150] * n_cells
    assert set(fitted_rows[n_cells:]) == {538}

    train = data.take(repeat.train_rows)
    fitted, held_out = validation_split(train, 150, 3, 0, 0)
    assert (held_out.size, np.intersect1d(fitted, held_out).size) == (150, 0)
    for record, cell in zip(result["cv"], result["cells"], strict=True):
        model = make_pipeline(StandardScaler(), LogisticRegression(**cell["parameters"]))
        model.fit(train.values[fitted], train.codes[fitted])
        expected = model.score(train.values[held_out], train.codes[held_out])
        assert record["accuracy"] == pytest.approx(expected)


@pytest.mark.parametrize("n_subjects", [6, 200])
@pytest.mark.parametrize("tuning_rows", [50, 700])
def test_no_subject_is_on_both_sides_of_the_validation_split(n_subjects, tuning_rows):
    data = replace(load_builtin("pima"), subjects=np.arange(768) % n_subjects)
    fitted, held_out = validation_split(data, tuning_rows, 3, 0, 0)
    assert not set(data.subjects[fitted]) & set(data.subjects[held_out])
    for rows in (fitted, held_out):
        assert rows.size <= tuning_rows
        assert set(data.codes[rows]) == {0, 1}


def test_a_single_cell_is_fitted_once_and_tests_as_if_it_had_been_validated(fitted_rows):
    data = load_builtin("heart")
    (task,) = tasks_of(data, "svc", **ONE_CELL)
    result = Repeat(data, task, 0).evaluate()
    (run,) = result["runs"]
    assert (fitted_rows, result["cv"]) == ([189], [])
    assert np.isnan(run["cv_score"])
    (validated,) = Repeat(data, replace(task, tuning="folds"), 0).evaluate()["runs"]
    assert run["predictions"] == validated["predictions"]


def test_single_cells_are_validated_when_their_banks_compete():
    data = load_builtin("heart")
    narrow = {"name": "narrow", "kernels": [{"family": "gaussian", "widths": [0.01]}]}
    tasks = tasks_of(data, "svc", **ONE_CELL | {"banks": [narrow, ONE_KERNEL]})
    tuned = [(task, Repeat(data, task, 0).evaluate()["cv"]) for task in tasks]
    assert final_model(data, tuned).info["bank"] == "one"


@pytest.mark.parametrize(
    ("name", "tuning", "sizes"),
    [("heart", "folds", [180, 180, 180, 270]), ("contraceptive", "split", [982, 1473])],
)
def test_a_model_without_a_study_gets_a_score_for_its_single_cell(name, tuning, sizes, fitted_rows):
    data = load_builtin(name)
    info = tune_and_fit(data, tasks_of(data, "svc", scored=True, **ONE_CELL)).info
    assert (info["tuning"], info["n_cells"], fitted_rows) == (tuning, 1, sizes)
    assert 0.5 < info["cv_score"] < 0.9


@pytest.mark.parametrize(
    "changes",
    [{}, {"tuning_rows": 100}, {"tuning_rows": 170}, {"svc": {"max_rows": 90}}, ONE_CELL],
)
def test_the_workload_is_what_a_task_does_after_its_trip_to_a_job(changes, fitted_rows):
    data = load_builtin("heart")
    settings = {"banks": [ONE_KERNEL], "outliers": {"scatter": [0.1]}} | changes
    (task,) = tasks_of(data, "svc", **settings)
    Repeat(data, Task(**json.loads(json.dumps(asdict(task)))), 0).evaluate()
    work = workload(task, data.describe())
    n_tuning_fits = work.n_conditions * work.n_splits * work.n_cells
    expected = [work.tuning_rows] * n_tuning_fits + [work.train_rows] * work.n_conditions
    assert fitted_rows == expected
    assert work.n_fits == len(expected)


def test_a_long_result_is_stored_small_and_read_back(tmp_path, monkeypatch):
    repeat = repeat_of(load_builtin("magic"), "logistic", logistic={"max_rows": 60}, **ONE_CELL)
    plain = repeat.evaluate()
    monkeypatch.setattr(results, "_LONGEST_LIST", 1000)
    path = tmp_path / "result.json"
    path.write_text(json.dumps(repeat.evaluate()))
    assert path.stat().st_size < len(json.dumps(plain)) / 3

    read = results.read_result(path)
    assert {key: rows.tolist() for key, rows in read["test"].items()} == plain["test"]
    parts = zip(read["runs"][0]["predictions"], plain["runs"][0]["predictions"], strict=True)
    for part, expected in parts:
        np.testing.assert_allclose(part, expected, rtol=1e-6, atol=1e-30)
