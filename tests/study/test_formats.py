"""What formats declare, the less common ones, and large files."""

import re
import shutil
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from sklearn.utils import Bunch

from mkl01.solvers.distinct import sorted_rows
from mkl01_study.data.parse import delimited, grid
from mkl01_study.data.sources import load_dataset
from mkl01_study.errors import StudyError
from tests.study.repeats import repeat_of
from tests.study.test_readers import CODES, FORMS, TABLE, X, assert_is_the_table

HEAD = (
    "@relation r % why\n@attribute 'a b' real\n@attribute k {x, 'y z',\n '5%', '?'} % on\n@data\n"
)


ODS_CELL = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(name, text=None, **spec):
        if text is not None:
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return load_dataset({"path": name, **spec}, 0)

    return load


def test_arff_s_grammar(load):
    rows = "1.5 x\n2\t'y z' % note\n?,'5%',{3}\n{0 4, 1 '?'} {0.5}\n{}\n5,?\n"
    data = load("d.arff", HEAD + rows)
    np.testing.assert_array_equal(data.values[:, 0], [1.5, 2, np.nan, 4, 0])
    assert [data.classes[code] for code in data.codes] == ["x", "y z", "5%", "?", "x"]
    assert data.weights.tolist() == [1, 1, 3, 0.5, 1]


@pytest.mark.parametrize(("row", "message"), [("1,X", "Line 7: 'X'.*'x'"), ("NA,x", "a number")])
def test_an_undeclared_value_is_an_error(load, row, message):
    with pytest.raises(StudyError, match=message):
        load("d.arff", f"{HEAD}1,x\n{row}\n")


def test_row_weights_reach_the_fit(load):
    rows = "".join(f"{k % 7},x,{{50}}\n{k % 7},'5%'\n{k % 7},'5%'\n" for k in range(20))
    run = repeat_of(load("d.arff", HEAD + rows), "svc", label_noise=[0]).evaluate()["runs"][0]
    assert run["accuracy"] == pytest.approx(1 / 3, abs=0.1)


def test_libsvm_with_queries_and_comments_under_any_suffix(load):
    data = load("d.csv", "# made up\n1 qid:3 1:0.5 2:1.5 # first\n0 qid:3 2:2.5\n")
    assert data.values.tolist() == [[0.5, 1.5], [0, 2.5]]


def test_parquet_s_text_is_text(load):
    frame = TABLE.assign(site=TABLE["site"].replace({"Bern": "NA", "Genève": "01", "Zürich": "1"}))
    frame.to_parquet("d.parquet")
    assert load("d.parquet", target="diagnosis").columns[3].categories == ("01", "1", "NA")


def test_parquet_s_categories_stay_categories_when_they_look_like_numbers(load):
    sites = TABLE["site"].map({"Bern": "10", "Genève": "20", "Zürich": "30"})
    TABLE.assign(site=sites.astype("category")).to_parquet("d.parquet")
    assert load("d.parquet", target="diagnosis").columns[3].categories == ("10", "20", "30")


def test_stata_spss_and_opendocument(load):
    import pyreadstat

    frame = TABLE.rename(columns={"größe": "size"})
    frame.astype({"site": "category"}).to_stata("d.dta", write_index=False, version=118)
    sites = {0: "Bern", 1: "Genève", 2: "Zürich"}
    labels = {"site": sites, "age": {int(frame["age"][0]): "a round age"}}
    pyreadstat.write_sav(frame.assign(site=X[:, 3]), "d.sav", variable_value_labels=labels)
    frame.to_excel("d.ods", index=False)
    for name in ("d.dta", "d.sav", "d.ods"):
        assert_is_the_table(load(name, target="diagnosis"))


def test_merged_cells_in_xls_and_ods(load):
    import xlwt

    header = "".join(map(ODS_CELL.format, ("site", "a", "diagnosis")))
    merged = ODS_CELL.replace("cell ", 'cell table:number-rows-spanned="4" ', 1)
    sites = {0: merged.format("north"), 4: merged.format("south")}
    rows = [header] + [
        sites.get(k, "<table:covered-table-cell/>")
        + ODS_CELL.format(k / 3)
        + ODS_CELL.format(k % 2)
        for k in range(8)
    ]
    TABLE[:1].to_excel("blank.ods")
    with zipfile.ZipFile("blank.ods") as blank, zipfile.ZipFile("d.ods", "w") as book:
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows).encode()
        for name in blank.namelist():
            book.writestr(name, re.sub(rb"<table:table-row.*table-row>", body, blank.read(name)))
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for row, cells in enumerate(
        [("site", "a", "diagnosis"), *((0, k / 3, k % 2) for k in range(8))]
    ):
        for column in range(row > 0, 3):
            sheet.write(row, column, cells[column])
    sheet.write_merge(1, 4, 0, 0, "north")
    sheet.write_merge(5, 8, 0, 0, "south")
    book.save("d.xls")
    shutil.copy("d.ods", "UPPER.ODS")
    for name in ("d.xls", "d.ods", "UPPER.ODS"):
        assert load(name, target="diagnosis").values[:, 0].tolist() == [0] * 4 + [1] * 4


def test_matlab_7_3_cell_arrays_and_any_names(load):
    import hdf5storage

    cells = np.empty((1, 2), object)
    cells[0, 0], cells[0, 1] = X[:, :3].T, X[:, 2:]
    hdf5storage.savemat("new.mat", {"X": cells, "gt": CODES.astype(float)})
    cells[0, 1] = sparse.csc_matrix(X[:, 2:])
    savemat("old.mat", {"data": cells, "truelabel": CODES})
    savemat("lone.mat", {"measured": X[:, [0, 1, 2, 2, 3]], "kind": CODES})
    for name in ("new.mat", "old.mat", "lone.mat"):
        data = load(name)
        np.testing.assert_array_equal(data.values, X[:, [0, 1, 2, 2, 3]])
        np.testing.assert_array_equal(data.codes, CODES)
        sizes = list(map(len, data.origin["column_groups"].values()))
        assert sizes == ([] if name == "lone.mat" else [3, 2])


def test_a_sparse_openml_set(monkeypatch):
    bunch = Bunch(frame=None, data=sparse.csr_matrix(X), target=TABLE["diagnosis"].to_numpy())
    bunch.update(feature_names=list("abcd"), target_names=["y"], categories={"d": list("PQR")})
    monkeypatch.setattr("sklearn.datasets.fetch_openml", lambda **_: bunch)
    data = load_dataset({"openml": 1}, 0)
    np.testing.assert_array_equal(data.values, X)
    assert data.columns[3].categories == ("P", "Q", "R")


def test_serial_dates_and_a_shuffled_index_are_left_out_but_amounts_stay(load):
    days = np.random.default_rng(0).integers(43_000, 46_000, 80)
    frame = TABLE.assign(admitted=days, salary=days).set_axis(days * 100 + np.arange(80))
    data = load("d.csv", frame.to_csv(), target="diagnosis")
    assert [column.name for column in data.columns][3:] == ["site", "salary"]


@pytest.mark.parametrize("form", FORMS)
def test_reading_in_small_pieces_gives_the_same_table(load, form, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE_CHARACTERS", 400)
    monkeypatch.setattr(grid, "_HEAD_ROWS", 30)
    monkeypatch.setattr(grid, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(grid, "_BLOCK_ROWS", 7)
    assert_is_the_table(load("d.csv", FORMS[form], target="diagnosis"))


def test_a_word_far_down_a_large_file_is_found(load):
    rows = [f"{k / 7},{k % 2}" for k in range(60_000)]
    with pytest.raises(StudyError, match="Line 60002: 'lots'"):
        load("d.csv", "\n".join(["a,y", *rows, "lots,1"]), target="y", max_rows=100)


def test_too_many_rows_are_refused_from_the_first_of_them(load):
    with pytest.raises(StudyError, match=r"About 4,000,000 rows .*--max-rows"):
        load("d.csv", b"0.125,1\n" * 4_000_000 + b"\0\1 never read", target="last")


@pytest.mark.parametrize("n_columns", [1, 31, 32, 33, 200])
def test_rows_sort_as_by_a_full_lexical_sort(n_columns):
    rng = np.random.default_rng(n_columns)
    rows = (rng.random((40, n_columns)) < 2 / n_columns)[rng.integers(40, size=150)] * 1.0
    codes = rng.integers(2, size=150)
    whole = np.column_stack([rows, codes])
    order, is_first = sorted_rows(rows, codes)
    np.testing.assert_array_equal(order, np.lexsort(whole.T[::-1]))
    assert is_first.sum() == len(np.unique(whole, axis=0))
