"""Features keep their names when they are in rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.study.commands import fit, load, noted, predicted, say, score
from tests.tables import samples, shuffled

TABLE = samples().assign(d=lambda table: table["b"][::-1].to_numpy())
TABLE.index = pd.Index([f"S{k}" for k in range(60)], name="sample")
MATRIX = TABLE[["a", "b", "c", "d"]].T.reset_index(drop=True)


@pytest.fixture(autouse=True)
def beside_the_labels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shuffled(TABLE["y"]).to_csv("y.csv")


def described(**columns):
    return pd.concat([pd.DataFrame(columns), MATRIX], axis=1)


def write(table, name):
    table.to_csv(name, sep="\t", index=False)


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"Entrez_Gene_Id": [61, 52, 20, 88]}, ["61", "52", "20", "88"]),
        ({"locus": [61, 52, 20, 88]}, ["61", "52", "20", "88"]),
        ({"wavelength": [400.5, 401.0, 401.5, 402.0]}, ["400.5", "401.0", "401.5", "402.0"]),
        (
            {"Hugo_Symbol": ["GA", "GA", "GB", None], "Entrez_Gene_Id": [100, 117, 134, 151]},
            ["GA|100", "GA|117", "GB", "|151"],
        ),
        ({"Name": list("PQRS"), "Description": ["na"] * 4}, list("PQRS")),
    ],
)
def test_features_are_matched_by_name_in_any_order(columns, names):
    table = described(**columns)
    write(table, "train.tsv")
    data = load("train.tsv", transpose=True, labels="y.csv")
    assert [column.name for column in data.columns] == names
    np.testing.assert_array_equal(data.values, MATRIX.T)
    fit("train.tsv --transpose --labels y.csv")
    write(table[::-1], "new.tsv")
    assert "Warning" not in say("predict model.npz new.tsv")
    found = predicted("new.tsv")
    assert found["sample"].tolist() == TABLE.index.tolist()
    pd.testing.assert_frame_equal(found, predicted("train.tsv"))


def test_features_that_only_their_order_tells_apart_are_refused_in_new_rows():
    write(described(gene=[61, 52, 20, 20]), "train.tsv")
    assert "Numbered 2 features" in fit("train.tsv --transpose --labels y.csv")
    assert "More than one feature is named '20'" in say("predict model.npz train.tsv", 1)
    write(described(gene=[61, 52, 20, "20 (2)"]), "new.tsv")
    assert score(say("predict model.npz new.tsv --labels y.csv")) == 100
    fit("train.tsv --transpose --labels y.csv --drop 20")
    assert score(say("predict model.npz train.tsv --labels y.csv")) == 100


def test_samples_may_be_named_by_numbers():
    numbers = np.random.default_rng(0).permutation(60) + 1001
    write(described(gene=list("PQRS")).set_axis(["gene", *numbers], axis=1), "train.tsv")
    shuffled(TABLE["y"].set_axis(numbers)).to_csv("y.csv", index_label="sample")
    data = load("train.tsv", transpose=True, labels="y.csv")
    np.testing.assert_array_equal(data.codes, TABLE["y"])


def test_a_parquet_index_names_the_features():
    MATRIX.set_axis(list("PQRS")).to_parquet("train.parquet")
    data = load("train.parquet", transpose=True, labels="y.csv")
    assert [column.name for column in data.columns] == list("PQRS")


def test_a_row_of_labels_below_the_header_is_no_further_header():
    TABLE.assign(y=TABLE["y"].map({0: "no", 1: "yes"}))[["y", "a", "b", "c"]].T.to_csv("t.csv")
    np.testing.assert_array_equal(load("t.csv", transpose=True).codes, TABLE["y"])


def test_portals_files_with_comment_lines_open():
    matrix = described(ID_REF=["1000_at", "1001_at", "1002_at", "1003_at"])
    titles = "\t".join(["!Sample_title", *(f'"biopsy {k}"' for k in range(60))])
    Path("series.txt").write_text(
        f'!Series_title\t"Made up"\n\n{titles}\n!series_matrix_table_begin\n'
        + matrix.to_csv(sep="\t", index=False)
        + "!series_matrix_table_end\n"
    )
    clinic = pd.DataFrame({"PATIENT_ID": "P" + TABLE.index, "SAMPLE_ID": TABLE.index})
    Path("clinic.txt").write_text(
        "#Patient\tSample\tSubtype\n#STRING\tSTRING\tSTRING\n#1\t1\t1\n"
        + shuffled(clinic.assign(SUBTYPE=TABLE["y"].to_numpy())).to_csv(sep="\t", index=False)
    )
    for key in ("SAMPLE_ID", None):
        data = load("series.txt", transpose=True, labels="clinic.txt", target="SUBTYPE", id=key)
        np.testing.assert_array_equal(data.values, MATRIX.T)
        np.testing.assert_array_equal(data.codes, TABLE["y"])
        assert "Skipped 3 lines above" in noted(data)
