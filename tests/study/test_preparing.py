"""Scaling and choosing columns, within each fold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics.pairwise import rbf_kernel

import mkl01
from mkl01.models.preprocessing import Column
from mkl01.tuning.ridge import fit_ridge
from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError
from mkl01_study.fitting import preparing
from mkl01_study.fitting.final_model import tune_and_fit
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.grid import Grid
from mkl01_study.fitting.preparing import prepare
from tests.exported import assert_same_answers, run_exported
from tests.study.commands import predicted, say, score
from tests.study.repeats import ONE_KERNEL, gram_stack, repeat_of, tasks_of

ON_GROUPS = [
    {
        "name": "on groups",
        "kernels": [{"family": "gaussian", "widths": [1], "relative": True, "features": "groups"}],
    }
]


def dataset_of(X, y, groups=None):
    columns = tuple(Column(f"x{k}") for k in range(X.shape[1]))
    classes = tuple("abc"[: y.max() + 1])
    return Dataset(
        X, columns, y, classes, np.arange(len(y)), origin={"column_groups": groups or {}}
    )


def three_useful_columns(n_rows=90, n_columns=200, n_classes=2):
    y = np.arange(n_rows) % n_classes
    X = np.random.default_rng(0).normal(size=(n_rows, n_columns))
    X[:, [5, 6, 7]] += 2 * y[:, None]
    return X, y


def skewed(n_rows=120):
    y = np.arange(n_rows) % 2
    rng = np.random.default_rng(0)
    return np.exp(3 * (rng.normal(size=(n_rows, 40)) + 0.4 * y[:, None])), y


def prepared(dataset, spec=None, **changes):
    task = tasks_of(dataset, "svc", spec, **changes)[0]
    return prepare(dataset, task, Grid(task, dataset.describe()))


def test_auto_takes_ranks_for_skewed_columns_but_not_for_a_fine_linear_rule():
    assert prepared(dataset_of(*skewed()), scaling="auto").scaling == "rank"
    X, _ = skewed()
    X = np.log(X[:, :1]) + 0.01 * np.log(X[:, 1:5])
    y = (X[:, 0] > X[:, 1]).astype(int)
    assert prepared(dataset_of(X, y), scaling="auto").scaling == "standard"


def test_auto_sees_a_curved_rule_in_skewed_columns():
    normal = np.random.default_rng(0).normal(size=(200, 2))
    y = (normal.prod(axis=1) > 0).astype(int)
    assert prepared(dataset_of(np.exp(4 * normal), y), scaling="auto").scaling == "rank"


def test_auto_keeps_standardising_where_ranks_change_nothing():
    X, y = three_useful_columns()
    X = (np.median(X, axis=0) < X).astype(float)
    assert prepared(dataset_of(X, y), scaling="auto").scaling == "standard"


def test_a_config_standardises_unless_it_says_otherwise():
    X, y = skewed()
    dataset = dataset_of(X, y)
    assert np.allclose(prepared(dataset).X, (X - X.mean(axis=0)) / X.std(axis=0))
    assert np.abs(prepared(dataset, scaling="rank").X).max() < 3**0.5
    assert np.array_equal(prepared(dataset, {"standardise": False}, scaling="rank").X, X)


def test_ranks_lift_a_kernel_method_on_skewed_columns():
    dataset = dataset_of(*skewed(300))
    runs = {
        scaling: repeat_of(dataset, "average", scaling=scaling).evaluate()["runs"][0]
        for scaling in ("standard", "auto")
    }
    assert runs["auto"]["scaling"] == "rank"
    assert runs["auto"]["accuracy"] > runs["standard"]["accuracy"] + 0.1


@pytest.mark.parametrize("n_classes", [2, 3])
def test_elimination_keeps_the_columns_that_sklearn_s_ridge_weighs_most(n_classes):
    X, y = three_useful_columns(n_classes=n_classes)
    standardised = (X - X.mean(axis=0)) / X.std(axis=0)
    kept = np.arange(200)
    for count in (160, 128, 102, 81, 64, 51, 40, 32, 25, 22):
        penalty = fit_ridge(standardised[:, kept], y, n_classes, np.ones(90))[0].penalty
        weights = np.atleast_2d(RidgeClassifier(penalty).fit(standardised[:, kept], y).coef_)
        kept = np.sort(kept[np.argsort(-np.square(weights).sum(axis=0))[:count]])
    assert {5, 6, 7} <= set(kept)
    assert prepared(dataset_of(X, y), max_columns=22).kept.tolist() == kept.tolist()


def test_a_categorical_column_counts_once_and_keeps_all_its_categories():
    X, y = three_useful_columns(n_classes=3)
    X[:, 0] = y
    dataset = dataset_of(X, y)
    dataset = replace(dataset, columns=(Column("kind", ("p", "q", "r")), *dataset.columns[1:]))
    found = prepared(dataset, max_columns=4)
    assert found.kept.tolist() == [0, 5, 6, 7]
    assert found.X.shape == (90, 6)


def test_a_sample_keeps_every_rare_row_and_each_class_s_total_weight():
    y = (np.arange(1000) < 10).astype(int)
    weights = np.where(np.arange(1000) == 999, 0.0, 1.0)
    dataset = replace(dataset_of(np.arange(1000.0)[:, None], y), weights=weights)
    for class_weight, ratio in ((None, 98.9), ("balanced", 1)):
        task = tasks_of(dataset, "svc", class_weight=class_weight)[0]
        sample, drawn_weights = preparing._sample(dataset, task, 100)
        assert np.bincount(sample.codes).tolist() == [90, 10]
        totals = np.bincount(sample.codes, drawn_weights)
        assert totals[0] / totals[1] == pytest.approx(ratio)
    assert len(preparing._sample(dataset, task, 999)[1]) == 999


@pytest.mark.parametrize("method", ["compact", "svc", "ridge"])
def test_three_thousand_columns_of_noise_score_at_chance_in_validation_too(method):
    X = np.random.default_rng(0).normal(size=(200, 3000))
    dataset = dataset_of(X, np.arange(200) % 2)
    changes = {"max_columns": 32, "scaling": "auto", "label_noise": [0], "scored": True}
    result = repeat_of(dataset, method, budgets=[], **changes).evaluate()
    # Columns that were chosen on all rows would score about 85 % in both.
    assert np.mean([record["accuracy"] for record in result["cv"]]) < 0.6
    assert result["runs"][0]["accuracy"] < 0.7  # three standard errors of 60 rows
    assert result["runs"][0]["n_columns"] == 32
    folds = [tuple(record["kept_columns"]) for record in result["cv"] if record["cell"] == 0]
    assert len(set(folds)) == 3


@pytest.fixture
def grouped():
    """The first group has only noise, and the useful column x7 is in no group."""
    groups = {"noise": ["x0", "x1"], "useful": ["x5", "x2"], "also": ["x5", "x6"]}
    return dataset_of(*three_useful_columns(n_classes=3), groups)


@pytest.mark.parametrize("method", ["simplemkl", "compact", "admm", "nystroem"])
def test_a_view_that_loses_all_its_columns_gets_no_weight(grouped, method):
    repeat = repeat_of(grouped, method, banks=ON_GROUPS, max_columns=2, budgets=[])
    run = repeat.evaluate()["runs"][0]
    assert run["kept_columns"] == ["x5", "x6"]
    assert run["view_weights"]["noise"] == 0
    assert sum(run["view_weights"].values()) == pytest.approx(1)
    assert run["accuracy"] > 0.6
    model = tune_and_fit(grouped, [repeat.task])
    names = np.array(repeat.grid.kernel_names)[model.machine.active]
    assert tuple(names) == model.machine.kernels.names


def test_each_class_has_its_own_weights_of_the_views():
    X = np.random.default_rng(0).normal(size=(150, 8))
    y = np.arange(150) % 3
    X[:, 2:5] += 4 * np.eye(3)[y]
    groups = {"noise": ["x0"], "a": ["x2"], "b": ["x3"], "c": ["x4"]}
    repeat = repeat_of(dataset_of(X, y, groups), "alignment", banks=ON_GROUPS, max_columns=3)
    by_class = repeat.evaluate()["runs"][0]["class_view_weights"]
    assert [max(weights, key=weights.get) for weights in by_class.values()] == ["a", "b", "c"]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_cell_without_any_column_predicts_the_largest_class(grouped, n_classes, tmp_path):
    codes = np.where(np.arange(90) < 20, 1, grouped.codes % n_classes)
    codes = np.where((codes == 0) & (np.arange(90) < 50), 1, codes)
    dataset = replace(grouped, codes=codes, classes=grouped.classes[:n_classes])
    dataset.values[:, [5, 6]] += 5 * codes[:, None]
    task = tasks_of(dataset, "svc", banks=ON_GROUPS, max_columns=2)[0]
    grid = Grid(task, dataset.describe())
    fitter = Fitter(dataset, task, grid, only=(0,))
    fit = fitter.fit(grid.cells[0])
    assert set(fit.predict(fitter.prepared.X).codes) == {1}
    model = mkl01.Model(np.array(dataset.classes), fitter.preprocessor, fit.machine)
    mkl01.save(model, tmp_path / "model.npz")
    assert set(mkl01.load(tmp_path / "model.npz").predict(np.zeros((2, 2)))) == {"b"}


def test_gram_matrices_refuse_a_limit_on_columns():
    with pytest.raises(StudyError, match="--max-columns"):
        tasks_of(gram_stack(dataset_of(*three_useful_columns())), "svc", max_columns=5)


def test_fit_lists_the_columns_and_a_new_file_needs_only_those(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = three_useful_columns(n_rows=150)
    table = pd.DataFrame(np.exp(2 * X).astype(np.float32).astype(float)).add_prefix("x")
    table.assign(y=y).to_csv("train.csv", index=False)
    said = say(
        "fit train.csv --target y --method compact --max-columns 3 --folds 3 "
        "--column-group early=1-6 --column-group all=1-200"
    )
    assert "100 %: x5 (in 'early', 'all')\n" in said
    assert "by its rank, which takes 54 more numbers" in said
    assert score(said) > 90
    model = mkl01.load("model.npz")
    assert [column.name for column in model.columns] == ["x5", "x6", "x7"]
    table[["x7", "x5", "x6"]].to_csv("new.csv", index=False)
    assert predicted("new.csv")["prediction"].tolist() == model.predict(table).tolist()
    rows = table[["x5", "x6", "x7"]].to_numpy()
    for name in ("model.h", "model.onnx"):
        say(f"export model.npz --out {name}")
        assert_same_answers(run_exported(tmp_path / name, rows), model, rows)
    assert "rank" not in say("fit train.csv --target y --vectors 2 --folds 2 --scaling standard")


def test_a_file_without_names_may_have_all_columns_or_only_the_kept_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = three_useful_columns(n_columns=9)
    table = pd.DataFrame(X > 1).astype(int)  # so the last column looks like labels
    table.assign(name=[f"S{k}" for k in range(90)], y=y).to_csv(
        "train.csv", header=False, index=False
    )
    say("fit train.csv --target last --max-columns 8 --vectors 2 --folds 2")
    expected = predicted("train.csv")["score"]
    kept = [int(column.name.split()[1]) - 1 for column in mkl01.load("model.npz").columns]
    for new in (table, table.assign(y=y), table[kept]):
        new.to_csv("new.csv", header=False, index=False)
        assert predicted("new.csv")["score"].equals(expected)


def test_the_picture_of_a_boundary_has_its_vectors_in_the_columns_units():
    X, y = skewed()
    dataset = dataset_of(X[:, :2], y)
    drawn = repeat_of(dataset, "svc", banks=[ONE_KERNEL], scaling="rank").evaluate()["runs"][0]
    assert np.isin(np.round(drawn["boundary"]["vectors"], 5), X.round(5)).all()
    assert drawn["boundary"]["vectors"]
    linear = [{"name": "linear", "kernels": [{"family": "linear"}]}]
    has_vectors = {}
    for method in ("svc", "compact", "ridge"):
        run = repeat_of(dataset, method, banks=linear, budgets=[]).evaluate()["runs"][0]
        has_vectors[method] = bool(run["boundary"]["vectors"])
    assert has_vectors == {"svc": True, "compact": False, "ridge": False}
    assert "boundary" not in repeat_of(dataset, "ridge", max_columns=1).evaluate()["runs"][0]


def test_a_model_of_a_built_in_set_predicts_from_its_kept_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dataset = dataset_of(*three_useful_columns())
    mkl01.save(tune_and_fit(dataset, tasks_of(dataset, "svc", max_columns=3)), "model.npz")
    pd.DataFrame(dataset.values[:, 5:8], columns=["x5", "x6", "x7"]).to_csv("new.csv", index=False)
    assert predicted("new.csv")["prediction"][:4].tolist() == ["a", "b", "a", "b"]


def test_each_gram_matrix_alone_is_scored_on_its_own_values():
    X, y = three_useful_columns()
    grams = np.stack([rbf_kernel(X[:, :3]), rbf_kernel(X[:, 5:8])], axis=2)
    dataset = replace(dataset_of(X[:, :2], y), values=grams)
    alone = repeat_of(dataset, "svc").evaluate()["runs"][0]["alone"]
    assert alone["x0"] < 0.7 < 0.85 < alone["x1"]
