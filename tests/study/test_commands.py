import re

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import dump_svmlight_file, load_iris

import mkl01
from mkl01_study.cli import fit
from mkl01_study.cli.main import main
from mkl01_study.methods import METHODS
from mkl01_study.planning.config import read_config, resolve_config
from tests.oracles import gaussian_grams, noisy_problem
from tests.tables import patients


@pytest.fixture(autouse=True)
def in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients().to_csv("patients.csv", index=False)


def run(command):
    assert main(command.split()) == 0


def predictions(file, model="model.npz"):
    run(f"predict {model} {file} --out out.csv")
    return pd.read_csv("out.csv", dtype={"prediction": str})


def test_fit_then_predict_equals_the_model_in_memory(monkeypatch, capsys):
    table, kept = patients(150), []
    wrong = table["age"].idxmin()
    table.loc[wrong, "diagnosis"] = "Sick"
    table.assign(id=range(150)).to_csv("patients.csv", index=False)
    monkeypatch.setattr(
        fit, "save", lambda model, path: (kept.append(model), mkl01.save(model, path))
    )
    run("fit patients.csv --target Diagnosis --suspects suspects.csv")
    said = capsys.readouterr().out
    assert "150 rows, 4 features" in said
    assert "Left out the column 'id'" in said
    assert f"line {wrong + 2}: labelled Sick, looks like Well" in said
    assert wrong + 2 in pd.read_csv("suspects.csv")["line"].tolist()

    new = patients(200, seed=1)
    new.loc[5, "site"] = "Basel"
    new.iloc[:, 3::-1].assign(note="x").to_csv(
        "new.csv", index=False, sep=";", decimal=",", encoding="cp1252"
    )
    found = predictions("new.csv")
    assert "'Basel'" in capsys.readouterr().err
    np.testing.assert_allclose(found["score"], kept[0].decision_function(new), rtol=1e-12)
    assert found["prediction"].tolist() == mkl01.load("model.npz").predict(new).tolist()
    assert (found["prediction"] == new["diagnosis"]).mean() > 0.85

    new[:1].to_csv("one.csv", index=False)
    new.drop(columns="diagnosis").to_csv("bare.csv", index=False, header=False)
    assert predictions("one.csv")["score"].tolist() == pytest.approx(found["score"][:1].tolist())
    pd.testing.assert_frame_equal(predictions("bare.csv"), found)


def test_three_classes_keep_their_spelling_and_sparse_files_their_columns():
    X, y = load_iris(return_X_y=True)
    pd.DataFrame(X).assign(kind=np.array(["01", "2.50", "+3"])[y]).to_csv("iris.csv", index=False)
    run("fit iris.csv --target kind --folds 3")
    assert predictions("iris.csv")["prediction"][[0, 60, 140]].tolist() == ["01", "2.50", "+3"]
    dump_svmlight_file(X, y, "iris.svm", zero_based=False)
    run("fit iris.svm --folds 3")
    X[:, 3] = 0
    dump_svmlight_file(X, y, "short.svm", zero_based=False)
    assert (
        predictions("short.svm")["prediction"].astype(int).tolist()
        == mkl01.load("model.npz").predict(X).tolist()
    )


def test_a_model_on_a_sample_of_a_gram_stack_predicts_from_the_whole_stack():
    X, y = noisy_problem(0, 120, noise=0.1)
    np.savez("grams.npz", K=gaussian_grams(X, X, [50, 1]), y=y)
    run("fit grams.npz --max-rows 80")
    assert (predictions("grams.npz")["prediction"].astype(int) == y).mean() > 0.9


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit absent.csv --target y", "no such file"),
        ("fit patients.csv", "--target"),
        ("fit patients.csv --target diagnosis --out ./patients.csv", "would overwrite"),
        (
            "fit patients.csv --target diagnosis --column-group body=age,weight",
            "no column 'weight'",
        ),
        ("predict patients.csv patients.csv", "not an mkl01 model"),
        ("predict absent.npz patients.csv", "absent.npz: No such file"),
        ("study patients.csv --target income", "continuous"),
        ("study patients.csv --target diagnosis --folds 40", "40 folds"),
        ("study patients.csv --target diagnosis --partial", "No fit has finished"),
        ("study --target diagnosis", "needs a data file"),
        ("study --config patients.csv", "key: value"),
        ("study --methods svm", "unknown method"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(command, words, capsys, tmp_path):
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert [path.name for path in tmp_path.iterdir()] == ["patients.csv"]


def test_predict_names_missing_columns_and_stray_words(capsys):
    run("fit patients.csv --target diagnosis --folds 2")
    patients().drop(columns=["age", "site"]).to_csv("fewer.csv", index=False)
    patients().astype(object).replace({patients()["income"][2]: "lots"}).to_csv(
        "stray.csv", index=False
    )
    for file, words in (
        ("fewer.csv", "Missing columns: 'age', 'site'"),
        ("stray.csv", "Line 4: 'lots'"),
    ):
        assert main(["predict", "model.npz", file]) == 1
        assert words in capsys.readouterr().err


def test_a_study_too_large_for_the_memory_is_refused_at_once(monkeypatch, capsys):
    monkeypatch.setenv("MKL01_MEMORY_MB", "1")
    assert main(["study"]) == 1
    assert "needs about" in capsys.readouterr().err


def test_init_writes_a_valid_config_once_and_a_dry_run_writes_nothing(tmp_path, capsys):
    run("init mine")
    assert resolve_config(read_config(tmp_path / "mine" / "config.yaml"))["name"] == "my-study"
    assert main(["init", "mine"]) == 1
    run("study --config mine/config.yaml --dry-run")
    assert "Plan:" in capsys.readouterr().out
    assert not (tmp_path / "results").exists()


def test_a_long_file_is_tuned_on_a_sample_and_fitted_whole(monkeypatch, capsys):
    monkeypatch.setattr(fit, "TUNING_ROWS", 40)
    run("fit patients.csv --target diagnosis --folds 2 --method continuation")
    info = mkl01.load("model.npz").info
    assert (info["tuning"], info["n_rows"]) == ("split", 80)
    assert re.search(
        r"Validation accuracy: \S+ % on one split \(a little opt", capsys.readouterr().out
    )


def test_columns_named_by_numbers_and_empty_rows_do_not_shift_the_predictions(capsys):
    X, y = noisy_problem(0, n_features=3)
    table = pd.DataFrame(X, columns=["400", "450.5", "500"])
    table.assign(kind=y).to_csv("spectra.csv", index=False)
    run("fit spectra.csv --target kind --folds 2")
    table.reindex([0, 1, -1, 2]).to_csv("new.csv", index=False)
    assert predictions("new.csv")["score"].tolist() == pytest.approx(
        mkl01.load("model.npz").decision_function(X[:3])
    )
    assert "no prediction, on 1 line." in capsys.readouterr().err


def test_a_compact_model_keeps_its_budget_and_predicts_probabilities(capsys):
    run("fit patients.csv --target diagnosis --method compact --vectors 3")
    said = capsys.readouterr().out
    assert re.search(r"3 support vectors.*most:\n  share \S+ age", said, re.DOTALL)
    assert f"stores {mkl01.load('model.npz').machine.n_numbers} numbers" in said
    assert "optimistic" not in said
    found = predictions("patients.csv")
    np.testing.assert_allclose(found["probability_Sick"] + found["probability_Well"], 1)
    assert ((found["probability_Well"] > 0.5) == (found["prediction"] == "Well")).all()


def test_past_the_row_limit_fit_turns_to_the_compact_model(monkeypatch, capsys):
    monkeypatch.setattr(METHODS["continuation"], "row_limit", 79)
    run("fit patients.csv --target diagnosis --folds 2")
    assert mkl01.load("model.npz").info["method"] == "compact"
    assert main(["fit", "patients.csv", "--target", "5", "--method", "continuation"]) == 1
    assert "over the limit of 79" in capsys.readouterr().err


def test_the_scale_of_gram_matrices_changes_no_score_of_their_model(capsys):
    X, y = noisy_problem(0)
    grams = gaussian_grams(X, X, [1, 2])
    scores = []
    for factor in (1, 64):
        np.savez("grams.npz", K=factor * grams, y=y)
        assert main(["fit", "grams.npz", "--method", "svc"]) == 0
        assert "on the bank precomputed. The model has" in capsys.readouterr().out
        scores.append(mkl01.load("model.npz").decision_function(list(factor * grams)))
    np.testing.assert_allclose(*scores, atol=1e-6)


def test_fit_says_when_the_compact_model_has_become_a_linear_one(capsys):
    X = np.random.default_rng(0).normal(size=(40, 300))
    X[:20] += 0.5
    pd.DataFrame(X).add_prefix("g").assign(y=np.arange(40) // 20).to_csv("wide.csv", index=False)
    assert main(["fit", "wide.csv", "--target", "y", "--method", "compact"]) == 0
    assert "Chose a linear model with C" in capsys.readouterr().out
