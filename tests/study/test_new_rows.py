"""The model decides how new rows are read, in the command and in the library alike."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mkl01
from mkl01.models.new_column import NewColumn
from mkl01_study.errors import StudyError
from tests.study.commands import fit, load, noted, predicted, say, score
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
    fit(f"train.{suffix} --target y --keep smoker")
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
    assert "In 'likert', the label" in say(f"predict model.npz turned.{suffix}", 1)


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
def test_the_library_refuses_categories_that_pandas_lost(levels, cure):
    TABLE.assign(site=np.array(levels)[TABLE["y"]]).to_csv("d.csv", index=False)
    fit("d.csv --target y --categorical site")
    with pytest.raises(ValueError, match=cure):
        mkl01.load("model.npz").predict(pd.read_csv("d.csv"))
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


def train_on(table):
    table.to_csv("train.csv", index=False)
    fit("train.csv --target y")
    return mkl01.load("model.npz")


def assert_both_refuse(model, table, words):
    table.to_csv("new.csv", index=False)
    assert words in say("predict model.npz new.csv", 1)
    assert words in say("study train.csv --target y --test new.csv --dry-run", 1)
    with pytest.raises(ValueError, match=words):
        model.predict(pd.read_csv("new.csv"))


def with_height(spelling, factor=1):
    return TABLE.assign(b=((170 + 10 * TABLE["b"]) * factor).round(3).map(spelling.format))


@pytest.mark.parametrize(
    ("trained", "new", "factor"),
    [
        ("{} kg", "{} lb", 1),
        ("${}", "€{}", 1),
        ("{}%", "{}", 1),
        ("{}", "{}%", 1),
        ("{} cm", "{}", 0.01),
        ("{}", "{} mm", 10),
    ],
)
def test_another_unit_is_refused(trained, new, factor):
    assert_both_refuse(train_on(with_height(trained)), with_height(new, factor), "unit")


@pytest.mark.parametrize(("trained", "new"), [("{} cm", "{}"), ("{}", "{} cm"), ("{} kg", "{}KG")])
def test_the_same_numbers_may_gain_or_lose_their_unit(trained, new):
    train_on(with_height(trained))
    with_height(new).to_csv("new.csv", index=False)
    assert_library_agrees(pd.read_csv("new.csv"), "train.csv")
    assert_library_agrees(pd.read_csv("new.csv"), "new.csv")


def test_one_cell_in_another_unit_is_refused_at_its_line_in_training_too():
    table = with_height("${}")
    model = train_on(table)
    table.loc[7, "b"] = "€170"
    assert_both_refuse(model, table, "'€170' in the column 'b' is not in")
    assert "Line 9: " in say("predict model.npz new.csv", 1)
    table.loc[7:30, "b"] = "€170"
    table.to_csv("new.csv", index=False)
    assert "Line 9: '€170'" in say("fit new.csv --target y", 1)


def test_a_column_with_no_known_category_is_refused_unless_few_rows_explain_it():
    table = TABLE.assign(sex=["male", "female"] * 30)
    model = train_on(table)
    for new in (table.assign(sex="X")[:5], table.assign(sex=["M", "F"] * 30)[:2]):
        assert_both_refuse(model, new, "'sex' has no category that the model knows")
    with pytest.warns(UserWarning, match="categories that training did not have"):
        model.predict(table.assign(sex="X")[:4])
    with pytest.warns(UserWarning, match="are missing"):
        model.predict(table.assign(sex=None))


@pytest.mark.parametrize(
    ("change", "is_far"),
    [
        (lambda b: b * 10, True),
        (lambda b: b - 9000, True),
        (lambda b: b / 1000, True),
        (lambda b: b + 2000, False),
        (lambda b: b.where(b.index > 20, 10**6), False),
    ],
)
def test_a_column_far_outside_its_training_range_is_a_warning_in_both(change, is_far):
    table = TABLE.assign(b=3000 + 1000 * TABLE["b"], c=1.0)
    model = train_on(table)
    new = table.assign(b=change(table["b"]), c=2.0)
    new.to_csv("new.csv", index=False)
    assert ("Most values in 'b' lie far" in say("predict model.npz new.csv")) == is_far
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.predict(new)
    assert len(caught) == is_far


def test_a_saved_pipeline_takes_the_range_from_its_scaler():
    X = 170 + 10 * TABLE[["b"]]
    for steps, n_warnings in (([StandardScaler()], 1), ([], 0)):
        mkl01.save(make_pipeline(*steps, LogisticRegression()).fit(X, TABLE["y"]), "model.npz")
        with warnings.catch_warnings(record=True, action="always") as caught:
            mkl01.load("model.npz").predict(X + 30)
            mkl01.load("model.npz").predict(X * 3)
        assert len(caught) == n_warnings


def test_an_unclear_number_goes_by_its_column_then_by_the_others_then_by_training():
    model = train_on(TABLE.assign(b=TABLE["b"].abs() ** 4 * 100))

    def read(b, c):
        Path("new.csv").write_text(f"a;b;c\n0;{b[0]};{c}\n0;{b[1]};0\n")
        assert_library_agrees(pd.read_csv("new.csv", sep=";"), "new.csv")
        return model.reader.read([NewColumn.of(cells) for cells in ([0, 0], b, [c, 0])]).values[
            0, 1
        ]

    assert read(["1,250", "0,5"], "0.5") == 1.25
    assert read(["1,250", "2"], "0,5") == 1.25
    assert read(["1,250", "2"], "0") == 1250


def test_an_unclear_number_is_refused_if_the_other_reading_fits_training_better():
    model = train_on(TABLE)
    assert_both_refuse(model, TABLE[:2].assign(b="1,250"), "may be 1250 or 1.25")
    assert "--decimal" in say("predict model.npz new.csv", 1)
    TABLE[:2].assign(b="1,250").to_csv("new.csv", index=False, sep=";", decimal=",")
    assert_library_agrees(TABLE[:2].assign(b=1.25), "new.csv --decimal ,")


def test_a_join_keeps_the_decimal_mark_of_each_view():
    table = TABLE.assign(
        key=[f"K{k}" for k in range(60)], price=1000.5 + 4000 * TABLE["y"] + TABLE["b"]
    )
    table[["key", "price"]].to_csv("x.csv", index=False, sep=";", decimal=",")
    table[["key", "c"]].to_csv("c.csv", index=False)
    table[["key", "y"]].to_csv("y.csv", index=False)
    fit("x.csv --labels y.csv")
    assert mkl01.load("model.npz").predict({"price": ["5.000", "1.000"]}).tolist() == [1, 0]
    fit("--view x=x.csv --view c=c.csv --labels y.csv")
    assert mkl01.load("model.npz").predict({"x:price": ["5.000"], "c:c": ["0.5"]}).tolist() == [1]


def test_the_accuracy_counts_a_class_that_the_model_lacks_as_errors():
    table = TABLE.assign(y=np.array(["EU", "AS"])[TABLE["y"]])
    train_on(table)
    table.loc[:14, "y"] = ["NA"] * 10 + ["OC"] * 2 + [""] * 3
    table.to_csv("new.csv", index=False)
    said = say("predict model.npz new.csv")
    assert (
        "(45 of 57 labelled rows). The model has no class 'NA', 'OC', which makes 12 errors" in said
    )
    assert "It leaves out 3 rows with no label." in said
    assert "Balanced accuracy: 50.0 %" in said
    assert "(45 of 47 labelled" in say("predict model.npz new.csv --missing NA")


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
    genes.set_axis(["61", "20", "20 (2)"]).to_csv("apart.csv", index_label="gene")
    expected = predicted("apart.csv")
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


def split(train, test, **entry):
    train.to_csv("train.csv", index=False)
    test.to_csv("test.csv", index=False)
    return load("train.csv", test="test.csv", **entry)


@pytest.mark.parametrize(
    ("name", "entry"), [("who", {"group": "who"}), ("who", {"id": "who"}), ("patient", {})]
)
def test_the_subjects_of_training_are_not_tested_on(name, entry):
    train = TABLE.assign(**{name: [f"P{k // 3}" for k in range(60)]})
    test = samples(30, seed=1).assign(**{name: [f"p{k}" for k in range(15, 45)]})
    data = split(train, test, **entry)
    assert f"of its 30 rows, 5 have a {name!r} that training has. Only the other 25" in noted(data)
    assert data.lines[60:].tolist() == list(range(7, 32))
    assert "overlaps" not in noted(split(train, test[5:], **entry))
    assert split(train, test, split="random", **entry).n_test == 30


def test_a_test_set_without_the_subjects_gets_a_warning():
    data = split(TABLE.assign(patient=np.arange(60) // 3), samples(30, seed=1))
    assert "has no column 'patient', so it could not be checked" in data.warnings[0]


@pytest.mark.parametrize(("name", "spelling"), [("id", "{}"), ("tube", "row_{}")])
def test_files_that_number_their_own_rows_share_no_identifiers(name, spelling):
    def numbered(table, numbers):
        return shuffled(table.assign(**{name: list(map(spelling.format, numbers))}))

    train = numbered(TABLE, range(1, 61))
    assert split(train, numbered(samples(30, seed=1), range(1, 31))).n_test == 30
    assert split(train, numbered(samples(30, seed=1), range(50, 80))).n_test == 19


@pytest.mark.parametrize("n_copied", [0, 30])
def test_training_rows_in_the_test_file_are_not_tested_on(n_copied):
    test = pd.concat([TABLE[:3], samples(37, seed=1)])
    data = split(pd.concat([TABLE, TABLE[:n_copied]]), test)
    assert "of its 40 rows, 3 equal a training row" in noted(data)
    np.testing.assert_array_equal(data.values[-data.n_test :], test[3:][["a", "b", "c"]])


def test_the_near_twins_of_training_rows_are_not_tested_on():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(400, 20))).add_prefix("m").assign(y=np.arange(400) % 2)
    table.iloc[300:340, :20] = table.iloc[:40, :20].to_numpy() + 0.05 * rng.normal(size=(40, 20))
    data = split(table[:300], table[300:])
    assert "40 have a near twin in training" in noted(data)
    assert data.n_test == 60


def test_rows_that_are_equal_by_chance_are_tested_on_unless_they_are_too_many():
    X = np.random.default_rng(0).integers(0, 3, (500, 5))
    table = pd.DataFrame(X).add_prefix("q").assign(y=X[:, 0] + X[:, 1] > 2)
    assert split(table[:200], table[200:]).n_test == 300
    with pytest.raises(StudyError, match="100 equal a training row"):
        split(table[:200], table[:100])


def test_a_test_set_of_training_rows_is_refused():
    TABLE.to_csv("d.csv", index=False)
    said = say("study d.csv --target y --test d.csv --dry-run", 1)
    assert "overlaps training: of its 60 rows, 60 equal a training row" in said
    assert "--split random" in said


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
    samples(seed=1).assign(patient=[None] * 10 + ["Q"] * 50).to_csv("test.csv", index=False)
    assert len(set(load("train.csv", group="patient", test="test.csv").subjects[60:])) == 11


def test_a_plain_number_is_asked_for_where_training_had_no_unit():
    TABLE.to_csv("d.csv", index=False)
    fit("d.csv --target y")
    new = TABLE.assign(a=[f"{1000 * abs(a):.0f} g" for a in TABLE["a"]])
    with pytest.raises(ValueError, match="in the unit of the training file"):
        mkl01.load("model.npz").predict(new)


def test_a_gap_beside_a_category_that_pandas_kept_is_only_a_gap():
    table = TABLE.assign(site=np.array(["None", "Brick"])[TABLE["y"]])
    table.loc[:3, "site"] = ""
    table.to_csv("d.csv", index=False)
    fit("d.csv --target y --categorical site")
    assert_library_agrees(pd.read_csv("d.csv", keep_default_na=False, na_values=[""]), "d.csv")


def test_a_bad_cell_of_a_view_is_given_with_the_line_of_its_own_file():
    table = TABLE.assign(sample=[f"S{k}" for k in range(len(TABLE))])
    table[["sample", "a", "y"]].to_csv("u.csv", index=False)
    second = table[["sample", "b"]][::-1].astype(object)
    second.to_csv("v.csv", index=False)
    views = "--view u=u.csv --view v=v.csv"
    fit(f"{views} --target y")
    assert "It has no" not in say("predict model.npz u.csv", 1)
    second.iloc[3, 1] = "high"
    second.to_csv("v.csv", index=False)
    assert "ine 5" in say(f"predict model.npz {views}", 1)
