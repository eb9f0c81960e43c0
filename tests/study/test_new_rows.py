"""The model decides how new rows are read, in the command and in the library alike."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import mkl01
from tests.study.commands import fit, load, predicted, say, score
from tests.study.repeats import repeat_of
from tests.tables import samples, shuffled

TABLE = samples()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_labelled(table, name, labels):
    if name.endswith(".dta"):
        table.to_stata(name, write_index=False, value_labels=labels)
    else:
        pyreadstat.write_sav(table, name, variable_value_labels=labels)


def assert_library_agrees(frame, file):
    with warnings.catch_warnings(action="error"):
        scores = mkl01.load("model.npz").decision_function(frame)
    np.testing.assert_allclose(scores, predicted(file)["score"])


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_labelled_categories_stay_categories_whatever_the_new_file_holds(suffix):
    table = TABLE[["b", "y"]].assign(smoker=TABLE["y"] + 1)
    labels = {"smoker": {1: "yes", 2: "no"}, "y": {0: "well", 1: "ill"}}
    write_labelled(table, f"train.{suffix}", labels)
    fit(f"train.{suffix} --target y")
    table.to_csv("codes.csv", index=False)
    assert score(say("predict model.npz codes.csv")) == 100
    assert_library_agrees(table, f"train.{suffix}")

    recoded = {**labels, "smoker": {2: "yes", 1: "no"}}
    write_labelled(table.assign(smoker=3 - table["smoker"]), f"recoded.{suffix}", recoded)
    assert score(say(f"predict model.npz recoded.{suffix}")) == 100

    table.loc[0, "smoker"] = 9
    write_labelled(table, f"stray.{suffix}", labels)
    said = say(f"predict model.npz stray.{suffix}")
    assert "1 value not seen in training, such as '9'" in said
    assert score(said) > 98


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_a_scale_with_labelled_ends_stays_numeric(suffix):
    table = TABLE.assign(likert=np.arange(60) % 5 + 1)
    labels = {"likert": {1: "never", 5: "always"}}
    write_labelled(table, f"train.{suffix}", labels)
    fit(f"train.{suffix} --target y")
    expected = predicted(f"train.{suffix}")["score"][[0, 4]].tolist()
    ends = table.loc[[0, 4]]
    write_labelled(ends, f"ends.{suffix}", labels)
    words = ends.assign(likert=["never", "always"])
    words.to_csv("words.csv", index=False)
    for file in (f"ends.{suffix}", "words.csv"):
        assert predicted(file)["score"].tolist() == pytest.approx(expected)
    assert_library_agrees(words, "words.csv")
    write_labelled(ends, f"turned.{suffix}", {"likert": {5: "never", 1: "always"}})
    assert "Warning: In 'likert', the label" in say(f"predict model.npz turned.{suffix}")


@pytest.mark.parametrize("levels", [("01", "02"), ("1.50", "2.50"), ("TRUE", "FALSE")])
def test_the_library_finds_categories_that_pandas_respelt(levels):
    TABLE[["b", "y"]].assign(site=np.array(levels)[TABLE["y"]]).to_csv("d.csv", index=False)
    fit("d.csv --target y --categorical site")
    assert_library_agrees(pd.read_csv("d.csv"), "d.csv")
    pd.read_csv("d.csv").to_csv("resaved.csv", index=False)
    assert score(say("predict model.npz resaved.csv")) == 100


@pytest.mark.parametrize(
    ("levels", "cure"), [(("None", "Brick"), "keep_default_na"), (("01", "1"), "dtype=str")]
)
def test_the_library_warns_of_categories_that_pandas_lost(levels, cure):
    TABLE.assign(site=np.array(levels)[TABLE["y"]]).to_csv("d.csv", index=False)
    fit("d.csv --target y --categorical site")
    with pytest.warns(UserWarning) as caught:
        mkl01.load("model.npz").predict(pd.read_csv("d.csv"))
    assert cure in str(caught[0].message)
    assert_library_agrees(pd.read_csv("d.csv", dtype=str, keep_default_na=False), "d.csv")


@pytest.mark.parametrize("mark", ["-999", "unknown"])
def test_the_library_applies_the_marks_of_training(mark):
    table = TABLE.astype(object)
    table.loc[:5, "a"] = mark
    table.to_csv("d.csv", index=False)
    fit(f"d.csv --target y --missing {mark}")
    assert_library_agrees(pd.read_csv("d.csv"), "d.csv")


def test_durations_are_days_in_both():
    table = TABLE.assign(stay=pd.to_timedelta(np.arange(60) * 12, unit="h"))
    table.to_parquet("d.parquet")
    np.testing.assert_array_equal(load("d.parquet").values[:, 3], np.arange(60) / 2)
    fit("d.parquet --target y")
    assert_library_agrees(table, "d.parquet")


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("site", "east", "categories that training did not have"), ("b", np.nan, "are missing")],
)
def test_many_strange_values_are_a_warning_in_both_and_one_is_not(column, value, words):
    table = TABLE.assign(site=["north", "south"] * 30)
    table.loc[:20, "c"] = np.nan  # gaps that training has too are no surprise
    table.to_csv("train.csv", index=False)
    fit("train.csv --target y")
    table.loc[0, column] = value
    table.to_csv("one.csv", index=False)
    assert "Warning" not in say("predict model.npz one.csv")
    assert_library_agrees(table, "one.csv")
    table.loc[:20, column] = value
    table.to_csv("many.csv", index=False)
    assert f"in {column!r} are" in say("predict model.npz many.csv").partition("Warning")[2]
    with pytest.warns(UserWarning, match=words):
        mkl01.load("model.npz").predict(table)


@pytest.mark.parametrize(("trained", "new"), [("{} kg", "{} lb"), ("{}%", "{}")])
def test_another_unit_is_a_warning(trained, new):
    TABLE.assign(b=TABLE["b"].map(trained.format)).to_csv("train.csv", index=False)
    TABLE.assign(b=TABLE["b"].map(new.format)).to_csv("new.csv", index=False)
    fit("train.csv --target y")
    assert "Warning" not in say("predict model.npz train.csv")
    assert "Warning: The unit of 'b'" in say("predict model.npz new.csv")


def test_the_training_file_s_decimal_mark_settles_an_unclear_new_row():
    table = TABLE.assign(b=1000 + np.arange(60))
    table.to_csv("train.tsv", index=False, sep="\t", decimal=",")
    fit("train.tsv --target y")
    Path("new.tsv").write_text("a\tb\tc\n8\t1.030\t0\n")
    assert_library_agrees({"a": [8], "b": [1030], "c": [0]}, "new.tsv")


@pytest.mark.parametrize("name", ["Total", None])
def test_a_totals_row_is_noted(name):
    table = TABLE.abs()
    table.insert(0, "name", [f"case {k}" for k in range(60)])
    table.to_csv("train.csv", index=False)
    assert "total" not in fit("train.csv --target y")
    table.loc[60] = [name, *table[["a", "b", "c"]].sum(), None]
    table.to_csv("new.csv", index=False)
    assert "Line 62 looks like a total" in say("predict model.npz new.csv")


def test_a_model_of_format_2_still_knows_its_features_by_number():
    """That release took a first column of gene numbers with a tie for a sample."""
    table = TABLE.set_axis([f"S{k}" for k in range(60)])
    table["y"].to_csv("y.csv", index_label="sample")
    genes = table[["a", "b", "c"]].T.set_axis([61, 20, 20])
    genes.to_csv("genes.csv", index_label="gene")
    fit("genes.csv --transpose --labels y.csv")
    expected = predicted("genes.csv")
    arrays = dict(np.load("model.npz"))
    header = json.loads(str(arrays["header"]))
    names = ["column 1", "column 2", "column 3"]
    header["columns"] = [[name, None] for name in names]
    header["info"]["file_columns"] = ["sample", *names, "y"]
    for key in ("name_columns", "keys", "delimiter", "decimal"):
        del header["info"]["reading"]["layout"]["views"][""][key]
    np.savez("model.npz", **arrays | {"header": json.dumps(header)})
    pd.testing.assert_frame_equal(predicted("genes.csv"), expected)
    assert "by their order" in say("predict model.npz genes.csv")


def leaks(train, test, **entry):
    train.to_csv("train.csv", index=False)
    test.to_csv("test.csv", index=False)
    return "\n".join(load("train.csv", test="test.csv", **entry).describe()["warnings"])


@pytest.mark.parametrize("entry", [{"group": "patient"}, {"id": "patient"}, {}])
def test_subjects_in_both_files_are_counted(entry):
    train = TABLE.assign(patient=[f"P{k // 3}" for k in range(60)])
    test = samples(30, seed=1).assign(patient=[f"p{k}" for k in range(15, 45)])
    assert "5 of its 30 " in leaks(train, test, **entry)
    assert "overlaps" not in leaks(train, test[5:], **entry)


def test_subjects_among_the_features_get_a_hint():
    TABLE.assign(patient=np.arange(60) // 3).to_csv("d.csv", index=False)
    assert "If it names subjects, set --group" in load("d.csv").notes[0]
    assert not load("d.csv", group="patient").notes


def test_files_that_number_their_own_rows_share_no_identifiers():
    train = TABLE.assign(id=range(1, 61))
    assert not leaks(train, samples(30, seed=1).assign(id=range(1, 31)))
    assert "11 of its 30 identifiers" in leaks(train, samples(30, seed=1).assign(id=range(50, 80)))


@pytest.mark.parametrize("entry", [{"group_duplicates": True}, {}])
def test_training_rows_in_the_test_file_are_counted(entry):
    test = pd.concat([shuffled(TABLE)[:7], samples(13, seed=1)])
    assert "7 of its 20 rows are duplicates of a training row" in leaks(TABLE, test, **entry)


def test_the_terminal_shows_a_leak():
    TABLE.to_csv("d.csv", index=False)
    said = say("study d.csv --target y --test d.csv --dry-run")
    assert "Warning: The test set overlaps training: 60 of its 60 rows" in said


@pytest.mark.parametrize("joined", [False, True])
def test_the_subjects_of_a_test_set_reach_the_result(joined):
    for name, first in (("train", 0), ("test", 100)):
        table = samples(seed=first).sort_values("y")
        table.insert(0, "patient", [f"P{first + k // 3}" for k in range(60)])
        table.to_csv(f"{name}.csv", index=False)
        table.drop(columns="y").to_csv(f"{name}_x.csv", index=False)
        table[["patient", "y"]][::3].to_csv(f"{name}_y.csv", index=False)
    if joined:
        test = {"path": "test_x.csv", "labels": "test_y.csv"}
        data = load("train_x.csv", labels="train_y.csv", test=test)
    else:
        data = load("train.csv", group="patient", test="test.csv")
    groups = repeat_of(data, "logistic").evaluate()["test"]["group"]
    assert pd.factorize(np.array(groups))[0].tolist() == (np.arange(60) // 3).tolist()


def test_a_test_row_without_a_subject_is_one_of_its_own():
    table = samples().assign(patient=[f"P{k // 3}" for k in range(60)])
    table.to_csv("train.csv", index=False)
    table.assign(patient=[None] * 10 + ["Q"] * 50).to_csv("test.csv", index=False)
    assert len(set(load("train.csv", group="patient", test="test.csv").subjects[60:])) == 11
