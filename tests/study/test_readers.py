"""Every format, and every form that people save a table in, gives the clean file's data set."""

import gzip
import io
from urllib.error import URLError

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat
from sklearn.datasets import dump_svmlight_file
from sklearn.utils import Bunch

from mkl01.models.written_numbers import readings
from mkl01_study.data.builtin import GENERATORS, REAL, load_builtin
from mkl01_study.data.sources import load_checked, load_dataset
from mkl01_study.data.unpack.decoding import decode
from mkl01_study.errors import StudyError
from tests.study.commands import load
from tests.tables import patients, samples

TABLE = patients()
CLEAN = TABLE.to_csv(index=False)
VALUES = np.column_stack(
    [TABLE.iloc[:, :3], TABLE["site"].map({"Bern": 0, "Genève": 1, "Zürich": 2})]
)
CODES = (TABLE["diagnosis"] == "Well").to_numpy(int)
GROUPED = TABLE.assign(income=TABLE["income"].map("{:,.1f}".format))


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **spec):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        spec = {"path": tmp_path / name, "target": "diagnosis", **spec}
        return load_checked(
            {key: value for key, value in spec.items() if value is not None}, 0, 5, 0.3
        )

    return read


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def assert_is_the_table(data):
    np.testing.assert_allclose(data.values, VALUES)
    np.testing.assert_array_equal(data.codes, CODES)
    assert data.columns[3].categories == ("Bern", "Genève", "Zürich")
    assert data.classes == ("Sick", "Well")


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": TABLE.to_csv(index=False, sep="\t"),
    "semicolons, decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "declared separator": "sep=;\n" + TABLE.to_csv(index=False, sep=";"),
    "thousands": GROUPED.to_csv(index=False),
    "german thousands": GROUPED.to_csv(index=False, sep=";").translate(str.maketrans(",.", ".,")),
    "french thousands": GROUPED.to_csv(index=False, sep=";").translate(
        str.maketrans(",.", "\u00a0,")
    ),
    "spaces": CLEAN.replace(",", " , "),
    "title": "Patients of 2024\n\n" + CLEAN,
    "title with a comma": "Patients, all sites, 2024\n" + CLEAN,
    "padded title and footer": "Patients,,,,\n,,,,\n" + CLEAN + "Source: ward,,,,\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "empty columns": "".join(f",{line.replace(',', ',,', 1)},\n" for line in CLEAN.splitlines()),
    "target in capitals": CLEAN.replace("diagnosis", "DIAGNOSIS"),
    "labels in capitals": CLEAN.replace("Sick", "SICK", 3).replace("Well", "well", 2),
    "question marks": TABLE.to_csv(index=False, na_rep="?"),
    "NA": TABLE.to_csv(index=False, na_rep="NA"),
    "pandas index": TABLE.to_csv(),
    "row numbers with a point": TABLE.assign(id=np.arange(80.0)).to_csv(index=False),
    "full-width letters": CLEAN.replace("Sick", "Ｓｉｃｋ", 1),
    "units": TABLE.assign(age=TABLE["age"].map("{} years".format)).to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_delimited_text(read, form):
    assert_is_the_table(read(FORMS[form]))


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}])
def test_no_header(read, options):
    text = TABLE.to_csv(index=False, header=False, **options)
    assert_is_the_table(read(text, target="last"))
    with pytest.raises(StudyError, match=r"no header.*column's number, 1 to 5"):
        read(text)


@pytest.mark.parametrize(
    ("page", "target", "labels"),
    [("cp1251", "диагноз", "болен здоров"), ("cp1250", "wynik", "słaby świetny")],
)
def test_other_code_pages(read, page, target, labels):
    table = TABLE[["age"]].assign(**{target: np.array(labels.split())[CODES]})
    content = table.to_csv(index=False).encode(page)
    assert "--encoding" in read(content, target="last").notes[0]
    assert set(read(content, target=target, encoding=page).classes) == set(labels.split())


ATTRIBUTES = "@attribute age {}\n@attribute 'größe' {}\n@attribute income real\n"
NOMINAL = "@attribute site {Bern, Genève, Zürich}\n@attribute diagnosis{Sick,Well}\n"
ROWS = TABLE.to_csv(index=False, header=False, na_rep="?")
FORMATS = {
    "data.tsv": TABLE.to_csv(index=False, sep="\t"),
    "data.xlsx": saved(lambda stream: TABLE.to_excel(stream, index=False, startrow=2, startcol=1)),
    "data.parquet": saved(TABLE.to_parquet),
    "data.arff": "% note\n@RELATION p\n"
    + ATTRIBUTES.format("numeric", "real")
    + NOMINAL
    + "@DATA\n"
    + ROWS.replace("Bern", "'Bern'"),
    "keel.dat": "@relation p\n"
    + ATTRIBUTES.format("integer [20, 80]", "real [1.0, 2.0]")
    + NOMINAL
    + "@inputs age, größe, income, site\n@outputs diagnosis\n@data\n"
    + ROWS.replace(",", ", ").replace("?", "<null>"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_table_formats(read, name):
    assert_is_the_table(read(FORMATS[name], name))


X = np.nan_to_num(VALUES)
ARRAYS = {
    "data.libsvm": saved(lambda stream: dump_svmlight_file(X, CODES, stream, zero_based=False)),
    "libsvm.txt": saved(lambda stream: dump_svmlight_file(X, 2 * CODES - 1, stream)),
    "data.mat": saved(lambda stream: savemat(stream, {"X": X, "y": CODES})),
    "sparse.mat": saved(
        lambda stream: savemat(
            stream, {"x": sparse.csc_matrix(X), "y": TABLE["diagnosis"].to_numpy(object)}
        )
    ),
    "transposed.mat": saved(lambda stream: savemat(stream, {"X": X.T, "y": CODES[:, None]})),
    "data.npz": saved(lambda stream: np.savez(stream, X=X, y=CODES)),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_matrix_formats(read, name):
    data = read(ARRAYS[name], name, target=None)
    np.testing.assert_allclose(data.values, X)
    np.testing.assert_array_equal(data.codes, CODES)


@pytest.mark.parametrize("name", ["data.xlsx", "data.parquet", "data.mat", "data.npz"])
def test_a_truncated_binary_file_is_named(read, name):
    with pytest.raises(StudyError, match=f"{name}: The file cannot be read"):
        read((FORMATS | ARRAYS)[name][:300], name)


def test_sparse_arff_rows(read):
    rows = "".join(f"{{0 {k % 7}, 2 'b, c'}}\n{{1 {k % 5}}}\n" for k in range(10))
    data = read(
        "@relation r\n@attribute p real\n@attribute q real\n@attribute c {a,'b, c'}\n@data\n"
        + rows,
        "s.arff",
        target=None,
    )
    assert data.values[2:4].tolist() == [[1, 0], [0, 1]]
    assert data.classes == ("a", "b, c")


def test_the_sheet_with_the_target_is_found(read):
    def book(stream):
        with pd.ExcelWriter(stream) as writer:
            pd.DataFrame({"notes": ["see next sheet"]}).to_excel(writer, sheet_name="About")
            TABLE.to_excel(writer, sheet_name="Data", index=False)

    assert_is_the_table(read(saved(book), "book.xlsx"))
    with pytest.raises(StudyError, match="--sheet"):
        read(saved(book), "book.xlsx", target="last")


def changed(column, row, value):
    table = TABLE.astype(object)
    table.loc[row, column] = value
    return table.to_csv(index=False)


THOUSANDS = pd.DataFrame(
    {"count": [f"{k},{100 + k}" for k in range(1, 81)], "diagnosis": TABLE["diagnosis"]}
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            changed("age", 5, "unknown"),
            "Line 7: 'unknown' in the numeric column 'age'.*--missing.*--categorical",
        ),
        (changed("age", 0, "old"), "Line 2: 'old'"),
        (changed("größe", 5, "1,75"), "Line 7: '1,75'.*--decimal"),
        (changed("age", 5, "inf"), "Line 7: .*infinity"),
        (
            THOUSANDS.to_csv(index=False, sep=";"),
            "Line 2: '1,101' .* may be 1101 or 1.101.*--decimal",
        ),
        (CLEAN + "1,2\n3,4,5,Bern,Well\n", "Line 82 has 2 cells where 5"),
        (CLEAN + "1,2,3,4,Bern,Well\n", "Line 82 has 6 cells where 5"),
        (CLEAN.replace("Bern", '"Bern', 1), "quote"),
        (CLEAN.replace("income", "age"), "More than one column is named 'age'"),
        (
            CLEAN.replace("diagnosis", "income", 1).replace("income", "diagnosis", 1),
            "looks continuous",
        ),
        (CLEAN.replace("Sick", "Well"), "only the class 'Well'"),
        (changed("diagnosis", 5, "Sikc"), r"'Sikc' \(first on line 7\) has 1 row.*5 folds"),
        (CLEAN.replace("diagnosis", "result"), "no column 'diagnosis'; the columns are 'age'"),
        ("", "empty"),
        (CLEAN.splitlines()[0], "no rows"),
    ],
    ids=range(15),
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(StudyError, match=message):
        read(content)


def test_options_settle_it(read):
    assert np.isnan(read(changed("age", 5, "unknown"), missing=["Unknown"]).values[5, 0])
    assert (
        "unknown" in read(changed("age", 5, "unknown"), categorical=["age"]).columns[0].categories
    )
    for mark, value in ((".", 1101), (",", 1.101)):
        assert read(THOUSANDS.to_csv(index=False, sep=";"), decimal=mark).values[0, 0] == value


def test_identifiers_dates_and_unlabelled_rows_are_left_out_with_a_note(read):
    extra = {
        "patient_id": np.random.default_rng(0).permutation(80) * 7 + 1000,
        "name": [f"P-{k}x" for k in range(80)],
        "seen": pd.date_range("2024-01-01", periods=80).strftime("%d.%m.%Y"),
    }
    text = TABLE.assign(**extra).to_csv(index=False) + "50,1.7,1000,Bern,,1,Q,01.01.2020\n"
    data = read(text)
    assert_is_the_table(data)
    assert all(any(word in note for note in data.notes) for word in [*extra, "line 82"])
    assert read(text, keep=["patient_id"]).values.shape[1] == 5


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-3", (0.001, 0.001)),
        ("0,125", (None, 0.125)),
        ("1.234.567", (None, 1234567)),
        ("−5 %", (-0.05, -0.05)),
        ("($1,200.50)", (-1200.5, None)),
        ("1'000", (1000, 1000)),
        ("1-2", (None, None)),
        ("1.2.3", (None, None)),
    ],
)
def test_numbers(text, expected):
    assert readings(text) == expected


def test_limits_say_what_would_be_needed(read):
    rows = np.arange(50_001)
    content = saved(lambda stream: np.savez(stream, X=np.sin(rows)[:, None], y=rows % 2))
    assert len(read(content, "long.npz", target=None).codes) == 50_001
    assert np.bincount(read(content, "long.npz", target=None, max_rows=100).codes).tolist() == [
        50,
        50,
    ]
    with pytest.raises(StudyError, match="2,000,001 columns are over"):
        read("1 1:1 2000000:1\n0 1:2\n", "wide.libsvm", target=None)


def test_openml_goes_through_sklearn_s_loader(monkeypatch):
    frame = TABLE.astype({"site": "category"})
    monkeypatch.setattr(
        "sklearn.datasets.fetch_openml",
        lambda data_id, **_: {31: Bunch(frame=frame, target_names=["diagnosis"])}[data_id],
    )
    assert_is_the_table(load_dataset({"openml": 31}, 0))

    def offline(**_):
        raise URLError("Name or service not known")

    monkeypatch.setattr("sklearn.datasets.fetch_openml", offline)
    with pytest.raises(StudyError, match=r"Cannot reach OpenML.*Check the network"):
        load_dataset({"openml": 31}, 0)


def test_built_in_sets_have_their_published_shapes():
    shapes = [
        (208, 60),
        (351, 33),
        (345, 6),
        (768, 8),
        (306, 3),
        (270, 13),
        (690, 14),
        (5300, 2),
        (5404, 5),
        (569, 30),
    ]
    assert [load_builtin(name).values.shape for name in REAL] == shapes
    assert all(load_builtin(name, 1, 50).describe()["planar"] for name in GENERATORS)
    planar = load_builtin("planar")
    assert (np.linalg.norm(planar.values, axis=1) <= 1).all()
    np.testing.assert_array_equal(planar.codes, planar.values.prod(axis=1) > 0)


def test_a_name_that_the_code_page_garbles_gets_the_cause(read):
    table = TABLE[["age"]].assign(диагноз=np.array(["болен", "здоров"])[CODES])
    with pytest.raises(
        StudyError, match=r"no column.*not Unicode.*--encoding.*1 has 'age,äèàãíîç'"
    ):
        read(table.to_csv(index=False).encode("cp1251"), target="диагноз")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("labels", ["€ £", "“good” bad", "Ä Ö", "è a", "Þór Guðrún"])
def test_unicode_and_western_text_is_read_exactly_however_odd(read, encoding, labels):
    table = pd.DataFrame({"y": np.array(labels.split())[CODES], "age": TABLE["age"]})
    dataset = read(table.to_csv(index=False).encode(encoding), target="y")
    assert set(dataset.classes) == set(labels.split())
    assert any("--encoding" in note for note in dataset.notes) == (encoding == "cp1252")


def with_note(note, position=2, row=30):
    table = samples()
    table.insert(position, "note", "fine")
    table.loc[row, "note"] = note
    return table


@pytest.mark.parametrize("position", [0, 2, 4])
@pytest.mark.parametrize("row", [0, 30])
@pytest.mark.parametrize(
    "note",
    [
        "Dear team,\nthe pump, valve, hose, seal, and lid leak.\nThanks, Ann",
        "one\ntwo",
        "a, b, c\nd, e, f",
        "a, b, c, d, e\nf, g, h, i, j\nk, l, m, n, o\np, q, r, s, t\nu\nv\nw\nx\ny",
        "word 1 " * 30_000,
    ],
    ids=["letter", "two lines", "two lines with commas", "lists", "long"],
)
def test_any_valid_quoted_cell_is_read(note, position, row, tmp_path):
    with_note(note, position, row).to_csv(tmp_path / "d.csv", index=False)
    data = load(str(tmp_path / "d.csv"), drop=["note"])
    np.testing.assert_array_equal(data.values, samples()[["a", "b", "c"]])


@pytest.mark.parametrize("position", [0, 2, 4])
@pytest.mark.parametrize("closing_row", [32, 35, None])
def test_a_stray_quote_that_swallows_rows_is_refused(position, closing_row, tmp_path):
    table = with_note("OPEN", position)
    if closing_row:
        table.loc[closing_row, "note"] = "CLOSE"
    text = table.to_csv(index=False).replace("OPEN", '"big').replace("CLOSE", '12"')
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(StudyError, match=r"Line 32 .* swallows the rows below"):
        load(str(tmp_path / "d.csv"), drop=["note"])


def test_a_quote_that_is_never_closed_is_refused_whatever_follows(tmp_path):
    text = with_note("OPEN", position=4, row=58).to_csv(index=False).replace("OPEN", '"big')
    (tmp_path / "d.csv").write_text(text + "a footer\nof\nseveral lines\n")
    with pytest.raises(StudyError, match=r"Line 60 .* swallows the rows below"):
        load(str(tmp_path / "d.csv"), drop=["note"])


def test_rows_that_quotes_make_one_cell_are_not_read_in_silence(tmp_path):
    lines = samples().to_csv(index=False).splitlines()
    lines[-4] = '"' + lines[-4]  # a last row of one cell would pass for a footer
    lines[-1] = lines[-1] + '"'
    (tmp_path / "d.csv").write_text("\n".join(lines))
    data = load(str(tmp_path / "d.csv"))
    assert data.warnings[0].startswith("Lines 58 to 61 were read as one row")


def test_a_cell_that_ends_with_a_line_break_earns_no_warning(tmp_path):
    with_note("fine\n", position=4).to_csv(tmp_path / "d.csv", index=False)
    assert not load(str(tmp_path / "d.csv"), drop=["note"]).warnings


def test_a_valid_cell_that_looks_like_rows_is_read_with_a_warning(tmp_path):
    with_note("Lots, 12, 4, 7, 9\nUK", position=0).to_csv(tmp_path / "d.csv", index=False)
    data = load(str(tmp_path / "d.csv"), drop=["note"])
    np.testing.assert_array_equal(data.values, samples()[["a", "b", "c"]])
    assert data.warnings[0].startswith("Lines 32 to 33 were read as one row")

    words = with_note("one, two\nthree, four\nfive, six")[["y", "note"]]
    words["y"] = words["y"].map({0: "no", 1: "yes"})
    words.to_csv(tmp_path / "d.csv", index=False)
    assert len(load(str(tmp_path / "d.csv")).codes) == len(words)


def test_the_note_on_an_encoding_shows_the_letter_among_its_neighbours():
    _, (note,) = decode("site,n\nThe town of Zürich,12\nBern,3\n".encode("cp1252"), None)
    assert note.endswith("line 2 has 'he town of Zürich,12'.")
