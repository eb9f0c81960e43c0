"""Whichever classifier wins a study, its report hands over a model file or Python."""

import html
import re

import numpy as np
import pandas as pd

import mkl01
from tests.workflow.driver import Study

NEAR = {"name": "near", "class": "sklearn.neighbors.KNeighborsClassifier", "grid": {"p": [1, 2]}}
CONTRARY = {"name": "contrary", "class": "tests.study.test_outside_files.Contrary"}


def test_each_outside_classifier_gets_a_file_or_python_and_the_reason(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(-1, 1, (300, 2)), columns=["a", "b"])
    table["y"] = np.where(table["a"] * table["b"] > 0, "same", "other")  # no line separates them
    table.to_csv(tmp_path / "signs.csv", index=False)
    study = Study(
        tmp_path,
        datasets=[{"path": "signs.csv", "target": "y"}],
        methods=["near", "contrary", "logistic"],
        estimators=[NEAR, CONTRARY],
    )
    said = " ".join(study.mkl01().split())
    models = study.out / "models" / "signs"
    assert [path.name for path in models.iterdir()] == ["logistic.npz"]
    assert study.table("recommendations")["file"].tolist() == ["models/signs/logistic.npz"]
    assert "has no model file. A model file cannot hold this kind of classifier." in said
    assert study.table("failures").empty

    page = html.unescape((study.out / "report.html").read_text())
    assert "differently from the fitted Contrary on 1 of 300 training rows" in page
    code = re.search(r"near, as Python.*?<pre>(.*?)</pre>", page, re.DOTALL)[1]
    names = {"X": table[["a", "b"]], "y": table["y"]}
    exec(code, names)
    assert names["model"].score(names["X"], names["y"]) > 0.9

    assert "Nothing to be done" in study.snakemake("--dry-run", whole=True)
    (models / "logistic.npz").unlink()
    assert study.refitted() == set()
    assert mkl01.load(models / "logistic.npz").info["method"] == "logistic"
