"""`--threshold` in `predict` and `export`."""

from pathlib import Path

import numpy as np
import pytest

import mkl01
from tests.exported import run_exported
from tests.study.commands import predicted, say
from tests.tables import samples


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    """Classes that overlap, so that a threshold matters."""
    monkeypatch.chdir(tmp_path)
    table = samples(120)
    table["y"] = np.where(table["b"] + table["c"] + np.sin(np.arange(120)) > 0, "yes", "no")
    table.to_csv("rows.csv", index=False)
    say("fit rows.csv --target y --method logistic --folds 2")
    return table


@pytest.mark.parametrize(("option", "positive"), [("", "yes"), ("--positive-class no", "no")])
def test_predict_and_every_export_decide_at_the_threshold(table, option, positive):
    before = Path("model.npz").read_bytes()
    found = predicted(f"rows.csv --threshold 0.2 {option}")
    expected = found[f"probability_{positive}"] >= 0.2
    assert (expected != (found[f"probability_{positive}"] >= 0.5)).any()
    assert ((found["prediction"] == positive) == expected).all()
    assert Path("model.npz").read_bytes() == before

    sentence = f"A row is {positive!r} if that class's probability is at least 0.2.\n"
    for name in ("model.h", "model.onnx"):
        assert sentence in say(f"export model.npz --out {name} --threshold 0.2 {option}")
        labels = run_exported(Path(name).absolute(), table[["a", "b", "c"]]).labels
        assert np.array(["no", "yes"])[labels].tolist() == found["prediction"].tolist()
    say(f"export model.npz --out kept.npz --threshold 0.2 {option}")
    assert mkl01.load("kept.npz").predict(table).tolist() == found["prediction"].tolist()
    assert sentence in say("predict kept.npz rows.csv")
    # A new threshold is about the same class as the stored one.
    assert sentence.replace("0.2", "0.9") in say("predict kept.npz rows.csv --threshold 0.9")
    assert "A row is 'yes'" in say("predict kept.npz rows.csv --threshold 0.9 --positive-class yes")
    assert "score is higher for 'yes'" in say("predict kept.npz rows.csv --out out.csv")
    assert "score is positive for 'yes'" in say("predict model.npz rows.csv --out out.csv")


def test_without_probabilities_the_threshold_is_a_score_and_that_is_said():
    say("fit rows.csv --target y --method ridge --folds 2")
    said = say("predict model.npz rows.csv --threshold -0.3")
    assert "score is at least -0.3. This model has no probabilities" in said
    found = predicted("rows.csv --threshold -0.3")
    assert ((found["prediction"] == "yes") == (found["score"] >= -0.3)).all()
    assert "at least" not in say("predict model.npz rows.csv")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--threshold 30", "lies in 0 to 1"),
        ("--threshold 0.3 --positive-class maybe", "none of the classes 'no', 'yes'"),
        ("--positive-class yes", "so give that too"),
    ],
)
def test_a_wrong_threshold_is_refused(options, cause):
    assert cause in say(f"predict model.npz rows.csv {options}", code=1)
    assert cause in say(f"export model.npz {options}", code=1)
    assert not Path("model.h").exists()
