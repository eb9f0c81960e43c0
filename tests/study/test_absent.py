"""Samples that lack a view, and new files that lack views or columns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01.tuning.metrics import Prediction
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.reliance import reliance
from tests.study.commands import fit, load, noted, predicted, say
from tests.study.repeats import repeat_of

RNG = np.random.default_rng(0)
IDS = pd.Index([f"S{k}" for k in range(60)], name="sample")
Y = pd.Series(np.arange(60) % 2, IDS, name="y")
RNA = pd.DataFrame(RNG.normal(size=(60, 8)), IDS).add_prefix("g").add(3 * Y, axis=0).round(3)
PROTEIN = pd.DataFrame(RNG.normal(5, 1, size=(60, 2)), IDS).add_prefix("p").round(3)
BOTH = RNA.join(PROTEIN)
VIEWS = {"rna": "rna.csv", "protein": "protein.csv"}
FLAGS = "--view rna=rna.csv --view protein=protein.csv --labels y.csv --target y"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RNA.to_csv("rna.csv")
    PROTEIN.to_csv("protein.csv")
    Y.to_csv("y.csv")


@pytest.mark.parametrize("absent", ["missing", "zero"])
@pytest.mark.parametrize("seed", range(8))
def test_files_with_any_samples_are_joined_as_pandas_joins_them(absent, seed):
    rng = np.random.default_rng(seed)
    frames = {"rna": RNA, "protein": PROTEIN, "third": -PROTEIN, "y": Y}
    frames = {name: frame.sample(40, random_state=rng) for name, frame in frames.items()}
    if seed == 0:  # no sample has both of these views
        frames |= {"rna": RNA[:30], "protein": PROTEIN[30:]}
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv")
    frames["third"].to_parquet("third.parquet")
    data = load(views=VIEWS | {"third": "third.parquet"}, labels="y.csv", absent=absent)

    labels = frames.pop("y")
    expected = pd.concat(frames, axis=1).join(
        pd.concat({"y": labels.to_frame()}, axis=1), how="inner"
    )
    expected = expected.loc[labels.index[data.lines - 2]]  # a row's line is that of its label
    assert len(set(data.lines)) == len(labels.index.intersection(pd.concat(frames, axis=1).index))
    assert data.codes.tolist() == expected.pop(("y", "y")).tolist()
    assert np.array_equal(data.filled, expected.isna())
    np.testing.assert_array_equal(data.values, expected.fillna(0) if absent == "zero" else expected)


def test_it_says_what_was_kept_left_out_and_filled_in():
    RNA[1:].to_csv("rna.csv")
    PROTEIN[10:].to_csv("protein.csv")
    Y[:-1].to_csv("y.csv")
    data = load(views=VIEWS, labels="y.csv", absent="missing")
    notes = noted(data)
    assert "Left out 1 sample not found in any file of features. For example: 'S0'." in notes
    assert "Left out 1 sample not found in the labels. For example: 'S59'." in notes
    assert (
        "Kept 9 samples not found in protein. For example: 'S1', 'S2', 'S3', 'S4', 'S5' and 4"
        in notes
    )
    assert "Filled in 18 absent values, 3.1 % of all, in 9 of 58 rows. They count as mis" in notes
    data.save("data.npz")
    assert np.array_equal(Dataset.load("data.npz").take(np.arange(5, 20)).filled, data.filled[5:20])
    assert noted(load(views=VIEWS, labels="y.csv")).count("--absent missing") == 1


def test_zero_leaves_empty_cells_and_categories_missing():
    protein = PROTEIN.assign(kind=["u", "v", "w"] * 20)
    protein.iloc[-1, 0] = np.nan
    protein[1:].to_csv("protein.csv")
    values = load(views=VIEWS, labels="y.csv", absent="zero").values
    np.testing.assert_array_equal(values[0, -3:], [0, 0, np.nan])
    assert np.isnan(values[-1, -3])


def test_labels_inside_the_views_come_from_whichever_has_the_sample():
    RNA.join(Y)[10:].to_csv("rna.csv")
    PROTEIN.join(Y)[:50].to_csv("protein.csv")
    data = load(views=VIEWS, absent="missing")
    assert data.codes.tolist() == [*Y[10:], *Y[:10]]


def test_a_test_set_may_lack_a_view_and_each_run_says_how_much_it_relies_on_it():
    reliances = {}
    for view in VIEWS:
        test = {"views": {view: VIEWS[view]}, "labels": "y.csv"}
        with pytest.raises(ValueError, match=r"To do without '.*', set --absent missing"):
            load(views=VIEWS, labels="y.csv", test=test)
        data = load(views=VIEWS, labels="y.csv", test=test, absent="missing")
        assert not data.filled[:60].any()
        reliances[view] = repeat_of(data, "ridge").evaluate()["runs"][0]["reliance_on_absent"]
    assert reliances["rna"] < 0.1
    assert reliances["protein"] > 0.9


def test_predict_keeps_each_sample_s_name_and_warns_only_if_the_model_relies_on_what_it_lacks():
    say(f"fit {FLAGS} --method compact --folds 2")
    RNA[5:].to_csv("some_rna.csv")
    PROTEIN[:50].to_csv("some_protein.csv")
    table = predicted("--view rna=some_rna.csv --view protein=some_protein.csv --absent missing")
    assert table["sample"].tolist() == [*IDS[5:], *IDS[:5]]
    assert "Warning" not in say("predict model.npz --view rna=rna.csv --absent missing")
    said = say("predict model.npz --view protein=protein.csv --absent missing")
    assert said.count("Warning") == 1
    assert "The model relies on the values that were filled in" in said
    assert "It has no 'other'" in say("predict model.npz --view other=rna.csv --absent zero", 1)
    said = say("predict model.npz --view rna=rna.csv --view protein=rna.csv --absent zero", 1)
    assert "The file for protein has none of that view's columns" in said


def test_predict_takes_views_that_share_no_sample_and_warns():
    fit(f"{FLAGS} --absent missing")
    RNA[:3].to_csv("rna.csv")
    PROTEIN[3:5].to_csv("protein.csv")
    views = "--view rna=rna.csv --view protein=protein.csv"
    assert "No sample is in both rna and protein" in say(f"predict model.npz {views}")
    assert predicted(views)["sample"].tolist() == IDS[:5].tolist()


PATIENTS = pd.Series([f"P-{k // 4 * 2 + k % 2}" for k in range(60)], IDS, name="patient")


@pytest.mark.parametrize("group", [{}, {"group": "patient"}])
def test_labels_by_patient_reach_a_sample_through_whichever_view_it_has(group):
    RNA.join(PATIENTS)[10:].to_csv("rna.csv")
    PROTEIN.join(PATIENTS)[:50].to_csv("protein.csv")
    pd.concat([PATIENTS, Y], axis=1).drop_duplicates().to_csv("y.csv", index=False)
    data = load(views=VIEWS, labels="y.csv", absent="missing", **group)
    order = np.r_[10:60, 0:10]
    assert data.codes.tolist() == Y.iloc[order].tolist()
    assert len(set(zip(data.subjects, PATIENTS.iloc[order], strict=True))) == 30
    assert len(set(data.subjects)) == 30
    assert not data.warnings

    PROTEIN.join(PATIENTS.str.replace("-", "."))[:50].to_csv("protein.csv")
    with pytest.raises(ValueError, match="both must say the same"):
        load(views=VIEWS, labels="y.csv", absent="missing", **group)


@pytest.mark.parametrize("other_column", ["order", "number"])
def test_a_sample_is_never_found_through_a_column_that_means_something_else(other_column):
    numbers = pd.Series(np.arange(1, 61), IDS, name="number")
    RNA.join(numbers)[15:].to_csv("rna.csv")
    PROTEIN.assign(**{other_column: np.roll(numbers, 1) * 100}).to_csv("protein.csv")
    pd.concat([numbers, Y], axis=1).to_csv("y.csv", index=False)
    data = load(views=VIEWS, labels="y.csv", absent="missing")
    assert data.codes.tolist() == Y[15:].tolist()
    assert "15 samples with no 'number' cannot be found in the labels. Give all" in noted(data)


def test_a_sample_that_lacks_the_file_between_two_keys_does_not_become_two_rows():
    barcodes = pd.Series([f"B{k}x" for k in range(60)], IDS, name="barcode")
    RNA.join(Y).to_csv("rna.csv")
    PROTEIN.join(barcodes)[15:].to_csv("protein.csv")
    (-PROTEIN).join(Y).set_axis(barcodes).to_csv("third.csv")
    data = load(views=VIEWS | {"third": "third.csv"}, absent="missing")
    assert len(data.codes) == 60
    assert "Left out 15 samples not found in protein. For example: 'B0x'" in noted(data)


def test_a_view_of_which_no_column_was_kept_is_not_needed():
    fit(f"{FLAGS} --max-columns 2")
    assert predicted("--view rna=rna.csv")["prediction"].tolist() == Y.tolist()


@pytest.mark.parametrize(("absent", "value"), [("missing", np.nan), ("zero", 0)])
def test_a_new_file_may_lack_columns(absent, value):
    BOTH.join(Y).to_csv("train.csv", index=False)
    BOTH[["p1", "g0"]].to_csv("new.csv", index=False)
    fit("train.csv --target y")
    refusal = say("predict model.npz new.csv", 1)
    assert "'g5' and 3 more" in refusal
    assert "--absent missing" in refusal
    filled = BOTH.assign(**dict.fromkeys(BOTH.columns.difference(["p1", "g0"]), value))
    expected = mkl01.load("model.npz").answer(filled.to_numpy(float)).scores
    assert predicted(f"new.csv --absent {absent}")["score"].tolist() == pytest.approx(expected)

    fit(f"train.csv --target y --absent {absent}")  # the model remembers it
    assert "8 of the columns are absent" in say("predict model.npz new.csv")
    assert predicted("new.csv")["score"].tolist() == pytest.approx(expected)
    BOTH.add_prefix("other_").to_csv("new.csv", index=False)
    assert "Missing columns" in say("predict model.npz new.csv", 1)


@pytest.mark.parametrize("option", ["", "--max-columns 1"])
def test_a_view_without_a_header_must_have_all_its_columns(option):
    RNA.to_csv("rna.csv", header=False, index=False)
    PROTEIN.to_csv("protein.csv", header=False, index=False)
    Y.to_csv("y.csv", index=False)
    fit(f"{FLAGS} --absent missing {option}")
    say("predict model.npz --view rna=rna.csv")
    RNA.iloc[:, 1:].to_csv("rna.csv", header=False, index=False)
    assert "Without a header" in say("predict model.npz --view rna=rna.csv", 1)


def test_a_linear_model_s_reliance_is_the_share_of_its_squared_weights():
    def predict(X):
        return Prediction(X @ [3.0, 1.0, 0.0], None)

    is_filled = np.zeros((10, 3), bool)
    assert reliance(predict, np.ones((10, 3)), is_filled) == 0
    is_filled[4, 1:] = True
    assert reliance(predict, np.ones((10, 3)), is_filled) == pytest.approx(0.1, abs=0.02)


def test_a_constant_model_relies_on_nothing():
    def predict(X):
        return Prediction(np.ones(len(X)), None)

    assert reliance(predict, np.ones((2, 2)), np.eye(2, dtype=bool)) == 0


def test_absent_values_are_still_zero_after_rows_without_a_label_are_dropped():
    PROTEIN[:-1].to_csv("protein.csv")
    Y.astype("Int64").mask(IDS == "S0").to_csv("y.csv")
    assert load(views=VIEWS, labels="y.csv", absent="zero").values[-1, -2:].tolist() == [0, 0]


def test_a_sample_that_lacks_the_view_with_the_weights_has_the_weight_one():
    header = "@relation r\n@attribute sample string\n@attribute p numeric\n@data\n"
    Path("p.arff").write_text(header + "".join(f"{name},0.5,{{3}}\n" for name in IDS[1:]))
    data = load(views={"rna": "rna.csv", "p": "p.arff"}, labels="y.csv", absent="missing")
    assert data.weights[:2].tolist() == [1, 3]
