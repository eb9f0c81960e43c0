"""Where a class is rare, the commands do not let accuracy mislead."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import recall_score

from mkl01_study.cli.main import main
from tests.study.commands import fit, say
from tests.tables import samples


def frauds(n_rows, share, seed):
    rng = np.random.default_rng(seed)
    is_fraud = np.arange(n_rows) < share * n_rows
    table = pd.DataFrame(rng.normal(size=(n_rows, 5)), columns=list("abcde"))
    table["a"] += 1.5 * is_fraud
    return table.assign(y=np.where(is_fraud, "fraud", "fine"))


@pytest.fixture(autouse=True)
def among_files_with_few_frauds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frauds(600, 0.03, seed=0).to_csv("train.csv", index=False)
    frauds(2000, 0.03, seed=1).to_csv("new.csv", index=False)


def recalls_in(said):
    return {label: float(value) for value, label in re.findall(r"recall (\S+) %: (\w+)", said)}


def test_balanced_finds_the_rare_class_and_both_commands_give_the_recalls():
    said = say("fit train.csv --target y --method compact --balanced --folds 3")
    cross_validated = re.search(r"Cross-validated balanced accuracy: (\S+) %", said)[1]
    assert f"Balanced accuracy in validation: {cross_validated} %" in said
    assert min(recalls_in(said).values()) > 55
    assert "accepts some false alarms" in said
    assert "labelled fine" not in said

    new = pd.read_csv("new.csv")
    new.loc[::7, "y"] = None
    new.to_csv("new.csv", index=False)
    said = say("predict model.npz new.csv --out out.csv")
    is_labelled = new["y"].notna()
    predictions = pd.read_csv("out.csv")["prediction"]
    expected = 100 * recall_score(new["y"][is_labelled], predictions[is_labelled], average=None)
    assert list(recalls_in(said).values()) == pytest.approx(expected, abs=0.05)
    assert f"Balanced accuracy: {expected.mean():.1f} %" in said
    assert expected.mean() > 70


def test_without_balanced_the_rare_rows_are_not_called_mislabelled():
    said = fit("train.csv --target y --suspects suspects.csv")
    assert re.search("The class 'fraud' is rare.*--balanced", said)
    assert recalls_in(said)["fraud"] < 50 < recalls_in(said)["fine"]
    assert "labelled fraud" not in said
    assert (pd.read_csv("suspects.csv")["label"] == "fraud").sum() > 9

    frauds(100, 0.5, seed=2).to_csv("even.csv", index=False)
    assert "Balanced accuracy" in say("predict model.npz even.csv --out out.csv")


def test_classes_of_like_size_get_no_such_lines_unless_the_new_file_s_differ():
    table = samples()
    table.to_csv("even.csv", index=False)
    assert "alanced" not in fit("even.csv --target y") + say("predict model.npz even.csv")
    table.sort_values("y")[:33].to_csv("uneven.csv", index=False)
    assert "Balanced accuracy: 100.0 %" in say("predict model.npz uneven.csv")


def test_a_class_that_the_new_file_lacks_is_named():
    fit("train.csv --target y")
    frauds(50, 0, seed=2).to_csv("fine.csv", index=False)
    assert "no rows, so not counted: fraud" in say("predict model.npz fine.csv")


def test_several_rare_classes_are_named():
    table = pd.read_csv("train.csv")
    table.loc[:8, "y"] = "theft"
    table.to_csv("train.csv", index=False)
    assert re.search("The classes 'fraud'.*'theft' are rare", fit("train.csv --target y"))


def test_labels_that_the_model_does_not_know_give_a_note_and_no_scores():
    fit("train.csv --target y")
    frauds(50, 0.1, seed=2).assign(y="other").to_csv("other.csv", index=False)
    said = say("predict model.npz other.csv")
    assert "There is no accuracy" in said
    assert "recall" not in said


def test_the_count_of_suspects_leaves_out_those_that_rarity_explains():
    table = frauds(600, 0.5, seed=0)
    table.to_csv("even.csv", index=False)
    said = fit("even.csv --target y")
    n_suspects = int(re.search(r"contradicts the label of (\d+) rows", said)[1])
    n_unlisted = int(re.search(r"and (\d+) more", said)[1])
    assert said.count("looks like") + n_unlisted == n_suspects
    assert re.search(r"the label of \d+ other row", fit("train.csv --target y"))


def test_scores_stay_out_of_the_predictions_on_standard_output(capsys):
    fit("train.csv --target y")
    assert main(["predict", "model.npz", "new.csv"]) == 0
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 1 + 2000
    assert "Balanced accuracy" in printed.err
