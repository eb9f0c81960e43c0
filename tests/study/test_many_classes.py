"""Many classes in the loader, the commands and a study."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_blobs

import mkl01
from mkl01_study.data.builtin import load_builtin
from mkl01_study.errors import StudyError
from mkl01_study.methods import METHODS
from mkl01_study.methods.cost import Shape
from mkl01_study.report.protocol import methods_paragraph
from tests.made_up_study import Made, made_up_tables
from tests.study.commands import load, noted, predicted, say
from tests.study.repeats import ONE_KERNEL, repeat_of, tasks_of


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table_with(labels):
    X = np.random.default_rng(0).normal(size=(len(labels), 3))
    pd.DataFrame(X).add_prefix("x").assign(y=labels).to_csv("t.csv", index=False)
    return "t.csv"


@pytest.mark.parametrize(
    "labels", [np.arange(1000).repeat(5), np.arange(20).repeat(5) / 2], ids=["codes", "grades"]
)
def test_numbers_with_several_rows_each_are_classes(labels):
    dataset = load(table_with(labels), split="random")
    assert len(dataset.classes) == len(set(labels))
    assert "continuous" not in noted(dataset)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (np.arange(200).repeat(4), "looks continuous"),
        (np.random.default_rng(0).normal(size=3000).round(1), "looks continuous"),
        (np.arange(1001).repeat(5), "the limit is 1,000 classes"),
    ],
)
def test_a_measurement_and_too_many_classes_are_refused(labels, message):
    with pytest.raises(StudyError, match=message):
        load(table_with(labels))


def test_fit_takes_sixty_classes_by_pairs_and_lists_only_some():
    X, y = make_blobs(1080, 6, centers=60, random_state=0)
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv("t.csv", index=False)
    said = say("fit t.csv --target y --method average --folds 2")
    assert "29 (18) and 30 more" in said
    assert mkl01.load("model.npz").machine.intercepts.size == 60 * 59 // 2
    assert np.mean(predicted("t.csv")["prediction"] == y) > 0.98


@pytest.mark.parametrize("method", ["svc", "simplemkl", "admm", "continuation"])
def test_every_svm_method_follows_the_config_s_scheme(method):
    settings = {"banks": [ONE_KERNEL], "label_noise": [0], "max_columns": None}
    dataset = load_builtin("iris").take(np.arange(0, 150, 2))
    found = [
        repeat_of(dataset, method, multi_class=name, **settings).cross_validate([0], [1])[0]
        for name in ("ovo", "ovr", "auto")
    ]
    assert found[0]["objective"] < 0.95 * found[1]["objective"]
    assert found[1]["objective"] == found[2]["objective"]
    assert found[0]["accuracy"] > 0.8


def test_auto_goes_by_the_rows_of_the_final_fit():
    digits = load_builtin("digits")
    assert tasks_of(digits, "svc")[0].multi_class == "ovo"
    assert tasks_of(digits, "svc", svc={"max_rows": 1000})[0].multi_class == "ovr"
    assert tasks_of(digits, "svc", tuning_rows=300)[0].multi_class == "ovo"


def test_pairs_cost_what_their_binary_problems_do():
    shape = Shape(3000, 10, 6, 1, 1, {}, class_shares=[1 / 6] * 6, by_pairs=True)
    assert shape._replace(by_pairs=False).split()[0] == 1
    pair = Shape(1000, 10, 1, 1, 1, {})
    assert METHODS["svc"].seconds(shape) == pytest.approx(15 * METHODS["svc"].seconds(pair), 0.01)


def test_the_methods_paragraph_tells_of_pairs(tmp_path):
    results = made_up_tables(tmp_path, {"svc": Made(0.8), "admm": Made(0.8)})
    assert "each pair of classes" not in methods_paragraph(results)
    results.study["tasks"][0]["multi_class"] = "ovo"
    assert "The SVMs fitted each pair of classes, and" in methods_paragraph(results)


def test_the_admm_s_memory_counts_each_row_in_each_of_its_pairs_and_cells():
    def held(n_cells):
        shape = Shape(10**5, 10, 50, 1, 1, {"rank": 20}, (), [0.02] * 50, n_cells, by_pairs=True)
        return METHODS["admm"].working_bytes(shape)

    w_and_margins = 16 * 10**5 * 49
    assert w_and_margins < held(2) - held(1) < 1.2 * w_and_margins
