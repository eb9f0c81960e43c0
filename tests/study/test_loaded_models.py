"""The command, a loaded model on any kind of frame, and both exports give the same answers."""

import json
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest

import mkl01
from mkl01.models.written_numbers import split_unit
from tests.exported import run_exported
from tests.study.commands import fit, predicted, say, score
from tests.tables import patients, samples

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

READERS = {"pandas": pd.read_csv, "polars": pl.read_csv, "arrow": pyarrow.csv.read_csv}
METHODS = ["compact", "continuation", "admm", "svc", "average", "simplemkl"]
METHODS += ["lpmkl", "easymkl", "alignment", "nystroem"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_list_has_every_method_with_a_model_file():
    from mkl01_study.methods import METHODS as known

    assert set(METHODS) == {name for name, method in known.items() if method.saves_model}


@pytest.mark.parametrize("method", METHODS)
def test_every_way_to_predict_agrees_on_one_file(method):
    table = patients(60)
    shares = np.arange(60) % 90 + 5
    table.insert(0, "share", [f"{share}%" for share in shares])
    table.insert(0, "dose", [f"{age % 7} mg" for age in table["age"]])
    table.loc[5, "site"] = None
    table.to_csv("train.csv", index=False)
    table[table.columns[::-1]].assign(other=1).to_csv("new.csv", index=False)
    say(f"fit train.csv --target diagnosis --method {method} --folds 2")
    expected = predicted("new.csv")
    assert expected["prediction"].nunique() == 2

    model = mkl01.load("model.npz")
    for read in READERS.values():
        np.testing.assert_allclose(model.decision_function(read("new.csv")), expected["score"])
        assert model.predict(read("new.csv")).tolist() == expected["prediction"].tolist()

    sites = model.columns[-1].categories
    numbers = table.assign(
        dose=table["age"] % 7,
        share=shares / 100,
        site=table["site"].map({site: sites.index(site) for site in sites}),
    )
    for path in (Path("model.h").absolute(), Path("model.onnx")):
        said = say(f"export model.npz --out {path}")
        assert "Give 'share' as a fraction of 1, so 85% is 0.85." in said
        found = run_exported(path, numbers[[column.name for column in model.columns]])
        np.testing.assert_allclose(found.scores[:, 1], expected["score"], atol=1e-3, rtol=1e-3)
    assert '"share", as a fraction of 1' in Path("model.h").read_text()
    metadata = {entry.key: entry.value for entry in onnx.load("model.onnx").metadata_props}
    assert json.loads(metadata["units"])[:3] == [
        "in mg",
        "as a fraction of 1, so 85% is 0.85",
        None,
    ]


@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        (["False", "True"], "b"),
        (["FALSE", "TRUE"], "b"),
        (["0.0", "1.0"], "f"),
        (["1.50", "2"], "f"),
        (["-1", "+1"], "i"),
        (["no", "yes"], "U"),
    ],
)
def test_a_loaded_model_gives_the_frame_s_labels_and_the_command_the_file_s(labels, kind):
    table = samples()
    table["y"] = np.array(labels)[table["y"]]
    table.to_csv("d.csv", index=False)
    fit("d.csv --target y")
    frame = pd.read_csv("d.csv")
    found = mkl01.load("model.npz").predict(frame)
    assert found.dtype.kind == kind
    assert (found == frame["y"]).all()
    assert predicted("d.csv", dtype=str)["prediction"].tolist() == table["y"].tolist()
    assert score(say("predict model.npz d.csv --out out.csv")) == 100
    say("export model.npz --out model.h")
    assert f'return "{labels[1]}";' in Path("model.h").read_text()


@pytest.mark.parametrize("labels", [["0", "1"], ["False", "True"], [False, True], [0.5, 1.0]])
def test_labels_keep_the_type_that_a_file_declares(labels):
    table = samples()
    table["y"] = [labels[code] for code in table["y"]]
    table.to_parquet("d.parquet")
    fit("d.parquet --target y")
    assert mkl01.load("model.npz").predict(table).tolist() == table["y"].tolist()


@pytest.mark.parametrize("labels", [["007", "8"], ["1.1", "1.10"]])
def test_labels_that_numbers_would_spoil_stay_text(labels):
    table = samples()
    table.assign(y=np.array(labels)[table["y"]]).to_csv("d.csv", index=False)
    fit("d.csv --target y")
    assert mkl01.load("model.npz").classes_.tolist() == labels


def test_predict_says_why_other_labels_give_no_accuracy():
    table = samples()
    table.assign(y=table["y"] == 1).to_csv("truth.csv", index=False)
    table.to_csv("numbers.csv", index=False)
    fit("truth.csv --target y")
    said = say("predict model.npz numbers.csv --out out.csv")
    assert "the file's labels ('0', '1') differ from the model's ('False', 'True')" in said


@pytest.mark.parametrize(
    ("spelling", "delimiter"),
    [
        (lambda a: f"${1000 * a:,.0f}", ","),
        (lambda a: f"{a:.3f}".replace(".", ","), ";"),
        (lambda a: f"{1000 * a:,.0f} kg".replace(",", "."), ";"),
    ],
    ids=["currency", "decimal comma", "thousands point"],
)
def test_a_loaded_model_reads_numbers_as_the_command_does(spelling, delimiter):
    table = samples()
    table["a"] = table["a"].map(spelling)
    table.to_csv("d.csv", index=False, sep=delimiter, decimal="," if delimiter == ";" else ".")
    fit("d.csv --target y")
    found = mkl01.load("model.npz").decision_function(table)
    np.testing.assert_allclose(found, predicted("d.csv")["score"])


SPELLINGS = [
    *("{:.3f}", "{:,.3f}", "{:,.0f}", "{:.2e}", "{:.1f} kg", "{:,.0f} g", "${:,.2f}", "{:.0f}%"),
    *(" {:.1f} ", "({:.1f})"),
]


@pytest.mark.parametrize("seed", range(6))
def test_the_command_and_a_loaded_model_agree_on_messy_numbers_or_both_refuse(seed):
    rng = np.random.default_rng(seed)
    sizes = 10.0 ** rng.integers(0, 4, 3)
    usual = rng.choice(SPELLINGS, 3)

    def write(name, n_rows, spellings):
        marks = str.maketrans(",.", rng.choice([",.", ".,"]))
        table = pd.DataFrame(rng.uniform(1, 9, (n_rows, 3)) * sizes, columns=list("abc"))
        for column, spelling in zip("abc", spellings, strict=True):
            table[column] = table[column].map(spelling.format).str.translate(marks)
        table = table.mask(rng.random(table.shape) < 0.05, rng.choice(["?", "NA", "n/a"]))
        table.assign(y=np.arange(n_rows) % 2).to_csv(name, index=False, sep=";")
        return ".".translate(marks)

    mark = write("train.csv", 40, usual)
    say(f"fit train.csv --target y --method logistic --decimal {mark} --folds 2")
    model = mkl01.load("model.npz")
    n_read = 0
    for _ in range(25):
        spellings = np.where(rng.random(3) < 0.2, rng.choice(SPELLINGS, 3), usual)
        write("new.csv", rng.choice([1, 2, 10]), spellings)
        frame = pd.read_csv("new.csv", sep=";", dtype=str)
        try:
            with warnings.catch_warnings(action="ignore"):
                scores = model.decision_function(frame)
        except ValueError as error:
            assert str(error) in say("predict model.npz new.csv", 1)
        else:
            np.testing.assert_allclose(predicted("new.csv")["score"], scores)
            n_read += 1
    assert n_read > 5


def test_a_loaded_model_guesses_no_unit_and_no_decimal_mark():
    table = samples().round().astype(int).abs()
    table.assign(a=table["a"].astype(str) + "%", b=table["b"].astype(str) + " kg").to_csv(
        "d.csv", index=False
    )
    fit("d.csv --target y")
    model = mkl01.load("model.npz")
    for per_cents in (table, table.astype(str)):
        with pytest.raises(ValueError, match="Give each number as a fraction of 1"):
            model.predict(per_cents)
    fractions = table.assign(a=table["a"] / 100)
    with warnings.catch_warnings(action="error"):
        model.predict(fractions.assign(a=[1.5, *fractions["a"][1:]]))
        model.predict(fractions.assign(a="15%"))
    with pytest.raises(ValueError, match="'5 g' in the column 'b' is not in that column's unit"):
        model.predict(fractions.assign(b="5 g"))
    with pytest.raises(ValueError, match=r"'1,234' in the column 'c' may be 1234 or 1\.234"):
        model.predict(fractions.assign(c="1,234"))


def test_a_model_of_a_file_without_a_header_takes_any_frame_by_position():
    samples().to_csv("d.csv", index=False, header=False)
    fit("d.csv --target last")
    frame = pl.read_csv("d.csv", has_header=False)[:, :3]
    assert mkl01.load("model.npz").predict(frame).tolist() == samples()["y"].tolist()


def test_such_a_model_goes_by_name_if_the_frame_has_its_names():
    samples().to_csv("d.csv", index=False, header=False)
    fit("d.csv --target last")
    model = mkl01.load("model.npz")
    frame = samples()[["a", "b", "c"]].set_axis([column.name for column in model.columns], axis=1)
    assert model.predict(frame.iloc[:, ::-1]).tolist() == samples()["y"].tolist()


def test_a_text_that_can_only_have_a_decimal_point_is_read_with_one():
    table = samples().round(2)
    table.to_csv("d.csv", index=False, sep=";", decimal=",")
    fit("d.csv --target y")
    model = mkl01.load("model.npz")
    found = model.decision_function(table.astype(str))
    np.testing.assert_allclose(found, model.decision_function(table))


def test_only_a_number_has_a_unit():
    assert split_unit("1,200.5 kg") == ("1,200.5", "kg")
    assert split_unit("1.2.3 kg") == ("1.2.3 kg", None)


@pytest.mark.parametrize(("value", "mark"), [(-np.inf, "-Inf"), (np.inf, "Inf")])
def test_infinity_may_be_marked_as_missing_and_the_refusal_says_how(value, mark):
    table = samples()
    table.loc[::9, "b"] = value
    table.to_csv("d.csv", index=False)
    flag = "--missing=-Inf" if value < 0 else "--missing Inf"
    assert flag in say("fit d.csv --target y", 1)
    other_sign = "Inf" if value < 0 else "-Inf"
    assert "holds infinity" in say(f"fit d.csv --target y --missing={other_sign}", 1)
    assert "7 missing values" in fit(f"d.csv --target y --missing={mark}")
    found = mkl01.load("model.npz").decision_function(table)
    np.testing.assert_allclose(found, predicted("d.csv")["score"])


def test_decimals_are_numbers_whatever_the_decimal_mark_of_training():
    table = samples().round(3)
    table.to_csv("d.csv", index=False, sep=";", decimal=",")
    fit("d.csv --target y")
    model = mkl01.load("model.npz")
    decimals = table.assign(a=[Decimal(f"{value:.3f}") for value in table["a"]])
    np.testing.assert_allclose(model.decision_function(decimals), model.decision_function(table))


def test_a_null_in_an_arrow_dictionary_is_missing():
    table = samples()
    table["kind"] = np.where(table["y"] == table["y"][0], "red", "blue")
    table.loc[::7, "kind"] = None
    table.to_csv("d.csv", index=False)
    fit("d.csv --target y --keep kind")
    model = mkl01.load("model.npz")
    arrow = pyarrow.Table.from_pandas(table.astype({"kind": "category"}))
    np.testing.assert_allclose(model.decision_function(arrow), model.decision_function(table))


@pytest.mark.parametrize("names", [["1", "2"], [1, 2]])
def test_the_categories_of_a_parquet_file_s_labels_keep_their_type(names):
    table = samples()
    table["y"] = pd.Categorical.from_codes(pd.factorize(table["y"])[0], names)
    table.to_parquet("d.parquet")
    fit("d.parquet --target y")
    assert mkl01.load("model.npz").classes_.tolist() == names
