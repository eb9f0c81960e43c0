"""An outside classifier's model file, or the Python that stands in for it."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import (
    BaggingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import mkl01
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.final_model import NoModelFileError, tune_and_fit
from mkl01_study.fitting.fitter import Fitter
from mkl01_study.fitting.grid import Grid
from mkl01_study.methods.outside import Outside
from mkl01_study.planning.config import resolve_config
from tests.exported import run_exported
from tests.study.commands import load, predicted, say
from tests.tables import patients, samples

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

READY = {
    "logistic": LogisticRegression(max_iter=1000),
    "ridge": RidgeClassifierCV(np.logspace(-3, 6, 19)),
    "mlp": MLPClassifier(solver="lbfgs", max_iter=200, random_state=0),
    "forest": RandomForestClassifier(random_state=0),
    "boosting": HistGradientBoostingClassifier(l2_regularization=0.1, random_state=0),
}
NEIGHBOURS = "sklearn.neighbors.KNeighborsClassifier"
TREE = "sklearn.tree.DecisionTreeClassifier"


class Contrary(LogisticRegression):
    """It looks like a logistic regression, but its first answer is the other class."""

    def predict(self, X):
        codes = super().predict(X)
        codes[0] = 1 - codes[0]
        return codes


class Wrapped(BaggingClassifier):
    """It has an inner estimator, whose parameters are set with a double underscore."""

    def __init__(self, estimator=None, random_state=None):
        super().__init__(estimator or KNeighborsClassifier(), 3, random_state=random_state)


@pytest.fixture(autouse=True)
def in_a_folder_with_patients(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients(120).to_csv("train.csv", index=False)
    patients(50, seed=1).to_csv("new.csv", index=False)


def tasks_for(data, entry, **settings):
    given = {"estimators": [{"name": "mine", **entry}], "methods": ["mine"], "folds": 2}
    config = resolve_config(given | settings)
    return make_tasks(config, {}, data.describe(), "mine", [NO_BANK], scored=True)


def refusal(data, entry, **settings):
    with pytest.raises(NoModelFileError) as raised:
        tune_and_fit(data, tasks_for(data, entry, **settings))
    return raised.value


def pasted(code, table, **names):
    """The model that the code fits to a table of patients."""
    names |= {"X": table.drop(columns="diagnosis"), "y": table["diagnosis"]}
    exec(code, names)
    return names["model"]


@pytest.mark.parametrize("method", READY)
def test_fit_gives_the_answers_of_sklearn_s_own_pipeline_everywhere(method):
    said = say(f"fit train.csv --target diagnosis --method {method} --folds 2 --scaling standard")
    model = mkl01.load("model.npz")
    assert f"stores {model.machine.n_numbers:,} numbers" in said
    assert "  weight " not in said  # those of kernels
    for name, value in model.info["parameters"].items():
        assert f"{name} = {value}" in said

    numeric = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    columns = ColumnTransformer([("n", numeric, [0, 1, 2]), ("c", OneHotEncoder(), ["site"])])
    expected = make_pipeline(columns, READY[method].set_params(**model.info["parameters"]))
    train, new = patients(120), patients(50, seed=1)
    expected.fit(train.drop(columns="diagnosis"), train["diagnosis"])
    found = predicted("new.csv")
    assert found["prediction"].tolist() == expected.predict(new).tolist()
    if method == "ridge":
        assert "probability_Well" not in found
        np.testing.assert_allclose(found["score"], expected.decision_function(new), atol=1e-8)
    else:
        # The network's training magnifies the last bit of the scaling.
        tolerance = 0.05 if method == "mlp" else 1e-8
        probabilities = expected.predict_proba(new)[:, 1]
        np.testing.assert_allclose(found["probability_Well"], probabilities, atol=tolerance)

    rows = new.drop(columns="diagnosis")
    rows["site"] = rows["site"].map(model.columns[-1].categories.index)
    for path in (Path("model.h").absolute(), Path("model.onnx")):
        said = say(f"export model.npz --out {path}")
        assert ("comparisons at most" in said) == (method in ("forest", "boosting"))
        assert "Warning" not in said
        scores = run_exported(path, rows).scores[:, 1]
        np.testing.assert_allclose(scores, found["score"], atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("scaling", ["standard", "rank"])
def test_a_number_halfway_between_training_values_goes_the_same_way_in_c(scaling):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.integers(0, 40, 300) / 5 + 0.1, "y": rng.integers(0, 2, 300)})
    table.round(1).to_csv("odd.csv", index=False)
    say(f"fit odd.csv --target y --method boosting --folds 2 --scaling {scaling}")
    between = (np.arange(40) / 5).round(1)[:, None]
    say("export model.npz --out model.h")
    found = run_exported(Path("model.h").absolute(), between).scores[:, 1]
    np.testing.assert_allclose(found, mkl01.load("model.npz").decision_function(between), atol=1e-4)


def test_a_config_s_own_entry_of_a_known_class_gets_a_model():
    data = load("train.csv", target="diagnosis")
    entry = {"class": "sklearn.ensemble.RandomForestClassifier", "grid": {"n_estimators": [7]}}
    model = tune_and_fit(data, tasks_for(data, entry))
    assert model.machine.roots.size == 7
    assert model.info["parameters"] == {"n_estimators": 7}


def test_a_conversion_that_disagrees_on_one_training_row_gives_no_model():
    error = refusal(load("train.csv", target="diagnosis"), {"class": f"{__name__}.Contrary"})
    assert "differently from the fitted Contrary on 1 of 120 training rows" in str(error)
    assert isinstance(pasted(error.recipe, patients(120))[-1], Contrary)


def test_training_rows_that_lack_a_class_give_no_model():
    table = samples(90).assign(y=np.arange(90) % 3)
    table.to_csv("three.csv", index=False)
    data = load("three.csv")
    data = data.take(np.flatnonzero(data.codes != 1))
    (task,) = tasks_for(data, {"class": "sklearn.linear_model.LogisticRegression"})
    grid = Grid(task, data.describe())
    with pytest.raises(ValueError, match="lack one of the classes"):
        Fitter(data, task, grid).fit(grid.cells[0]).convert()


@pytest.mark.parametrize(
    ("entry", "settings"),
    [
        ({"class": NEIGHBOURS, "params": {"weights": "distance"}, "grid": {"p": [1]}}, {}),
        ({"class": NEIGHBOURS, "params": {"p": float("inf")}}, {"class_weight": "balanced"}),
        ({"class": NEIGHBOURS}, {"max_columns": 2}),
        ({"class": f"{__name__}.Wrapped", "grid": {"estimator__n_neighbors": [9]}}, {}),
        ({"class": "sklearn.naive_bayes.GaussianNB"}, {"class_weight": "balanced"}),
        ({"class": "sklearn.linear_model.SGDClassifier", "params": {"loss": "log_loss"}}, {}),
    ],
)
def test_the_pasted_python_fits_the_model_that_the_study_chose(entry, settings):
    data = load("train.csv", target="diagnosis")
    error = refusal(data, entry, seed=3, **settings)
    assert str(error) == "A model file cannot hold this kind of classifier."
    model = pasted(error.recipe, patients(120))

    (task,) = tasks_for(data, entry, seed=3, **settings)
    grid = Grid(task, data.describe())
    fitter = Fitter(data, task, grid)
    expected = fitter.fit(grid.cells[0]).predict(fitter.prepared.X).probabilities
    found = model.predict_proba(patients(120).drop(columns="diagnosis"))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_pasted_python_takes_truth_values_and_says_how_to_read_the_file():
    table = patients(120).assign(site=np.arange(120) % 3 == 0, share=np.arange(120) % 50 / 100)
    written = table.assign(share=[f"{share:.0%}" for share in table["share"]]).fillna(-999)
    written.to_csv("marked.csv", index=False)
    data = load("marked.csv", target="diagnosis", missing=["-999"])
    code = refusal(data, {"class": TREE}).recipe
    assert "# Where the file has '-999', X must have NaN." in code
    assert "pandas reads a category" in code
    assert "a percentage a fraction of 1" in code
    assert "'age', 'größe', 'income', 'site', 'share'" in code
    assert pasted(code, table)[-1].n_features_in_ == 6


def test_a_warning_of_many_fits_is_printed_once_and_on_one_line():
    samples(200).assign(y=np.arange(200) % 2).to_csv("noise.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        said = say("fit noise.csv --target y --method mlp --folds 2")
    assert said.count("warned: lbfgs failed to converge after 200") == 1
    assert "scale the data" not in said


def test_the_pasted_python_has_the_scaling_and_the_weights_of_the_study():
    table = patients(120).drop(columns="site")
    table.to_csv("numbers.csv", index=False)
    data = load("numbers.csv", target="diagnosis")
    code = refusal(data, {"class": TREE}, scaling="rank").recipe
    assert "only the 3 feature columns" in code
    assert "OneHotEncoder" not in code
    with pytest.warns(UserWarning, match="n_quantiles"):
        assert "QuantileTransformer" in repr(pasted(code, table))
    assert "sample_weight" not in code
    assert "must" not in code

    weights = np.where(table["diagnosis"] == "Sick", 3.0, 1.0)
    weighted = replace(data, weights=weights)
    tree = pasted(refusal(weighted, {"class": TREE}).recipe, table, w=weights)[-1].tree_
    assert tree.weighted_n_node_samples[0] == pytest.approx(120)
    assert tree.value[0, 0, 0] == pytest.approx(np.average(weights == 3, weights=weights))


def test_only_a_classifier_without_weights_is_said_to_be_unbalanced():
    def cautions(path, class_weight, **entry):
        method = Outside({"name": "mine", "class": path}, 0)
        return list(method.cautions({"class_weight": class_weight, "datasets": [entry]}, {}))

    assert "not balanced" in cautions(NEIGHBOURS, "balanced")[0]
    assert not cautions(NEIGHBOURS, None)
    assert not cautions(TREE, "balanced", weight="w")
    assert "without the rows' weights" in cautions(NEIGHBOURS, None, weight="w")[0]
