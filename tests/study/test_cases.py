"""Small made-up files, each of a kind that is easy to misread, through the commands."""

import bz2
import gzip
import lzma
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mkl01
from tests.oracles import gaussian_grams, noisy_problem
from tests.study.commands import predicted, say, score
from tests.tables import patients

CASES = Path(__file__).parents[1] / "data" / "cases"


@pytest.fixture(autouse=True)
def among_the_cases(tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "pattern"),
    [
        ("case_labels4.arff", "4 classes"),
        ("case_feature.csv --target trait", "kept 'AA', 'Aa', 'aa' apart.*accuracy: 100.0"),
        ("declared_na.arff", r"2 features \(1 categorical\),"),
        ("trailing_comment.arff", "2 classes"),
        ("class_first.arff", "the target 'smoker'.*--target class"),
        ("merged_cells.xlsx --target kept", r"\(1 categorical\),.*Filled 3 merged"),
        ("uncached_formulas.xlsx --target kept", "'twice' have no saved values"),
        ("integer_categories.parquet --target kept", r"\(1 categorical\)"),
        (
            "id_no_header.data --target 2",
            "'column 1': it looks like an identifier.*accuracy: [456]",
        ),
        ("listed_twice.csv --target kept", r"keep duplicates \(240 rows\).*accuracy: [456]"),
        ("one_gram.mat", "60 rows, 1 Gram"),
        ("precomputed.libsvm", "60 rows, 1 Gram"),
        ("kh.mat", "60 rows, 3 Gram"),
        ("fea_gnd.mat", "80 rows, 3 features.*'fea'.*'gnd'"),
        ("x_and_k.npz", "3 features.*for 'K' set --variable"),
        ("x_and_k.npz --variable K", "3 Gram"),
        ("r_table.txt --target status", "60 rows, 3 features.*rows' names"),
        ("savetxt_header.txt --target last", "60 rows, 3 features.*the target 'label'"),
        ("spectra.csv --target last", "60 rows, 6 features.*the target 'grade'"),
        ("mixed_codes.csv --target kept", "2 features.*Left out the column 'voucher'"),
        ("rare_class.csv --target kind --drop-rare-classes", r"59 rows.*Dropped .*'rare' \(1 row"),
        ("sv_train.bz2", "4 features"),
        ("table.dta --target y", "3 features"),
        ("views.mat", "80 rows, 5 features.*2 views"),
        (
            "genes_in_rows.tsv --transpose --labels genes_labels.csv",
            "30 rows, 200 feat.*identifier",
        ),
    ],
)
def test_fit_says_what_it_read(arguments, pattern):
    assert re.search(pattern, say(f"fit {arguments}"), re.DOTALL)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("rare_class.csv --target kind", "--drop-rare-classes"),
        ("genes_in_rows.tsv --labels genes_labels.csv", "--transpose"),
        ("x_and_k.npz --variable Z", "found 'X', 'K', 'y'"),
    ],
)
def test_a_refusal_offers_the_cure(arguments, words):
    assert words in say(f"fit {arguments}", 1)


@pytest.mark.parametrize("file", ["plain_new_pandas.csv", "plain_new_pandas_noindex.csv"])
def test_pandas_header_and_index_are_no_data(file):
    say("fit plain.csv --target last")
    assert predicted(file)["prediction"].tolist() == np.loadtxt("plain_new_truth.txt").tolist()


def test_sparse_files_must_agree_on_their_first_index():
    say("fit base1_train.libsvm")
    assert score(say("predict model.npz base1_test.libsvm")) > 90
    assert "index 0" in say("predict model.npz base0_test.libsvm", 1)
    say("fit base0_test.libsvm")
    assert "start at 0" in say("predict model.npz base1_test.libsvm", 1)


@pytest.mark.parametrize(
    ("training", "new", "count"),
    [
        ("cats.data --target 1", "cats_new3.data", 3),
        ("stack_first.npz", "stack_first_new.npz", 20),
        ("feat_by_sample.mat", "feat_by_sample_new.mat", 20),
        ("precomputed.libsvm", "precomputed.libsvm", 60),
        ("one_gram.mat", "one_gram.mat", 60),
        ("views.mat", "views.mat", 80),
        ("declared_na.arff", "declared_na.arff", 60),
        ("genes_in_rows.tsv --transpose --labels genes_labels.csv", "genes_in_rows.tsv", 30),
    ],
)
def test_predict_takes_the_layout_that_fit_took(training, new, count):
    say(f"fit {training}")
    found = predicted(new)
    assert (len(found), found["prediction"].nunique()) == (count, 2)


def test_predict_carries_the_identifier_and_scores_each_class():
    table = patients().assign(code=[f"{k:04}" for k in range(80)])
    table.to_csv("p.csv", index=False)
    say("fit p.csv --target diagnosis --id code")
    said = say("predict model.npz --out out.csv p.csv")
    found = pd.read_csv("out.csv", dtype={"code": str})
    assert list(found)[:5] == ["prediction", "score", "code", "score_Sick", "score_Well"]
    assert found["code"].tolist() == table["code"].tolist()
    right = found["prediction"] == table["diagnosis"]
    assert score(said) == pytest.approx(100 * right.mean(), abs=0.06)


def test_a_stack_s_scale_changes_nothing_unless_C_is_set():
    X, y = noisy_problem(0, 90, noise=0.2)
    found = []
    for scale in (1, 1 / 300, 1e5):
        np.savez("k.npz", K=scale * gaussian_grams(X, X, [1, 3]), y=y)
        found.append((score(say("fit k.npz")), predicted("k.npz")["score"].round(4).tolist()))
    assert found[0] == found[1] == found[2]
    assert found[0][0] > 85


def test_labels_merge_with_a_note_unless_their_case_is_kept():
    table = patients()
    table.loc[table["age"] > 65, "diagnosis"] = "SICK"
    table.to_csv("p.csv", index=False)
    assert re.search("2 classes.*read 'SICK' as 'Sick'", say("fit p.csv --target 5"), re.DOTALL)
    assert "3 classes" in say("fit p.csv --target 5 --keep-case")
    assert set(mkl01.load("model.npz").predict(table)) == {"SICK", "Sick", "Well"}


def zipped(content):
    with zipfile.ZipFile("packed", "w") as archive:
        archive.writestr("inner.csv", content)
    return Path("packed").read_bytes()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
@pytest.mark.parametrize("file", ["rare_class.csv", "table.dta"])
def test_packed_files_are_opened_whatever_their_name(pack, file):
    Path("packed").write_bytes(pack(Path(file).read_bytes()))
    assert "3 features" in say("fit packed --target last --drop-rare-classes")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("t.rds", gzip.compress(b"X\n\0\0\0\3", mtime=0), "an R data file"),
        ("t", b"\x89HDF\r\n", "HDF5"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(name, content, words):
    Path(name).write_bytes(content)
    assert words in say(f"fit {name}", 1)
