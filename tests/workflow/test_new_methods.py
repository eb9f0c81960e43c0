"""A method of one module, and classifiers from outside, go through the real DAG."""

import pandas as pd
import pytest

import mkl01
from tests.tables import patients
from tests.workflow.driver import Study, editable_copy

TOY = """
import numpy as np

from mkl01.parameters import COUNT
from mkl01.tuning.metrics import Prediction
from mkl01_study.methods.contract import Axis, Fit, Method


class Toy(Method):
    label = "Toy vote"
    bank_use = "none"
    saves_model = False
    axes = (Axis("n_voters", [1, 3], COUNT.schema), Axis("power", [1, 2], COUNT.schema))

    def start(self, problem):
        def fit(kernels, parameters):
            def predict(X):
                distances = (np.abs(X[:, None] - problem.X) ** parameters["power"]).sum(axis=2)
                nearest = distances.argsort(axis=1)[:, : parameters["n_voters"]]
                scores = 2 * problem.codes[nearest].mean(axis=1) - 1
                return Prediction(scores, (scores > 0).astype(int))

            return Fit(predict)

        return fit
"""
MODELLED = """
from dataclasses import dataclass

from mkl01.parameters import POSITIVE, parameter
from mkl01.solvers.libsvm import MeanKernelSVC
from mkl01_study.methods.svms import AverageMethod
from mkl01_study.methods.contract import Axis


@dataclass(frozen=True)
class WithGain(MeanKernelSVC):
    gain: float = parameter(1, POSITIVE)


class Modelled(AverageMethod):
    options = WithGain
    axes = (Axis("gain", [3]), Axis("C"))
"""


def test_one_module_and_one_line_take_a_method_to_the_report(tmp_path):
    study = Study(tmp_path, methods=["continuation", "toy", "modelled"], toy={"n_voters": [1, 5]})
    study.environment = editable_copy(tmp_path / "source")
    methods = tmp_path / "source" / "workflow" / "mkl01_study" / "methods"
    (methods / "toy.py").write_text(TOY)
    (methods / "modelled.py").write_text(MODELLED)
    register = methods / "__init__.py"
    entries = 'METHODS |= {"toy": toy.Toy(), "modelled": modelled.Modelled()}'
    register.write_text(f"{register.read_text()}\nfrom . import modelled, toy\n{entries}\n")
    study.snakemake(whole=True)
    cells = study.table("cv").query("method == 'toy'")[["n_voters", "power"]]
    assert set(cells.itertuples(index=False)) == {(1, 1), (1, 2), (5, 1), (5, 2)}
    chosen = study.table().query("method == 'toy'").iloc[0]
    assert chosen["accuracy"] > 0.7
    page = (study.out / "report.html").read_text()
    assert "Toy vote mostly chose the edge of its grid" in page
    assert f"est n_voters ({chosen['n_voters']:g})" in page
    assert mkl01.load(study.out / "models" / "planar" / "modelled.npz").info["gain"] == 3


def test_outside_classifiers_alone_on_a_fixed_test_set(tmp_path):
    patients().to_csv(tmp_path / "train.csv", index=False)
    patients(50, seed=1).to_csv(tmp_path / "test.csv", index=False)
    near = {
        "name": "near",
        "class": "sklearn.neighbors.KNeighborsClassifier",
        "grid": {"metric": ["manhattan", "euclidean"], "n_neighbors": [3]},
    }
    study = Study(
        tmp_path,
        datasets=[{"path": "train.csv", "test": "test.csv", "target": "diagnosis"}],
        methods=["near", "logistic"],
        estimators=[near],
        repeats=2,
    )
    study.snakemake(whole=True)
    runs = study.table().query("bank == 'selected'").set_index(["method", "repeat"])
    assert set(runs["n_train"]) == {80}
    assert runs["n_support"].isna().all()
    predictions = pd.read_csv(study.out / "tables" / "predictions.csv.gz")
    assert len(predictions) == 4 * 50
    for key, rows in predictions.groupby(["method", "repeat"]):
        assert rows["label"].tolist() == patients(50, seed=1)["diagnosis"][rows["row"]].tolist()
        right = rows["label"] == rows["prediction"]
        assert right.mean() == pytest.approx(runs.loc[key, "accuracy"])
