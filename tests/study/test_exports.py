"""Files as other programs export them open, and no value changes without a word."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from mkl01_study.data.parse import delimited, grid
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.sources import dataset_name
from mkl01_study.data.table.table import Expected
from mkl01_study.errors import StudyError
from tests.study.commands import load, noted
from tests.tables import samples

TABLE = samples()
HEADER, ROWS = TABLE.to_csv(index=False).split("\n", 1)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, name="d.csv", **entry):
    Path(name).write_text(content if isinstance(content, str) else content.to_csv(index=False))
    return load(name, **entry)


def assert_is_the_table(data):
    np.testing.assert_array_equal(data.values, TABLE[["a", "b", "c"]])
    np.testing.assert_array_equal(data.codes, TABLE["y"])


@pytest.mark.parametrize(
    ("above", "below", "words"),
    [
        ("#First,Second,Third,Class\n#1,1,1,1\n", "", "Skipped 2 lines above"),
        ("!title\n\n!x;y;z\n", "", "Skipped 2 lines above"),
        ("% made, by, a, tool\n// version 2\n", "", "Skipped 2 lines above"),
        ("## key=value\n" * 400, "", "Skipped 400 lines above"),
        ("", "mg/l,cm,,\n", "line 2 as more of the header"),
        ("", 'Age?,Size?,Apps?,Renew?\n"{""Id"":1}",{b},{c},{d}\n', "lines 2, 3 as more of"),
        ("", "10^9/L,1/min,%,-\n", "line 2 as more of the header"),
        ("Blood,Blood,Body,Outcome\n", "", "Skipped 1 line above"),
        ('# a note, "never closed\n', "", "Skipped 1 line above"),
        ("", "# a remark\n", "1 comment line,"),
    ],
)
def test_comments_and_further_header_rows_are_skipped_with_a_note(above, below, words):
    data = read(f"{above}{HEADER}\n{below}{ROWS}")
    assert_is_the_table(data)
    assert words in noted(data)


def test_a_header_or_data_that_begins_like_a_comment_is_kept():
    assert_is_the_table(read(f"## version 1\n#{HEADER}\n{ROWS}"))
    colours = TABLE.assign(colour=["#f00", "red", "#00f"] * 20)[["colour", "a", "y"]]
    assert len(read(colours.to_csv(index=False, header=False), target="last").codes) == 60


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_the_header_that_numpy_writes_names_the_columns(delimiter):
    np.savetxt("d.txt", TABLE, fmt="%g", delimiter=delimiter, header=delimiter.join(TABLE))
    data = load("d.txt")
    assert_is_the_table(data)
    assert [column.name for column in data.columns] == ["a", "b", "c"]


def test_a_title_above_a_table_without_a_header_is_skipped():
    assert_is_the_table(read(f"Measurements of May\n{ROWS}", target="last"))


@pytest.mark.parametrize("has_header", [True, False])
def test_a_row_with_one_word_above_numbers_and_one_number_is_a_header_unless_a_text_recurs(
    has_header,
):
    rows = TABLE[["a", "b"]].assign(y=TABLE["y"].map({0: "no", 1: "yes"}))
    first_line = "a,2020,y" if has_header else "unknown,0.5,no"
    text = f"{first_line}\n{rows.to_csv(index=False, header=False)}"
    data = read(text, target="last", missing=["unknown"])
    assert len(data.codes) == (60 if has_header else 61)


@pytest.mark.parametrize(("last_cell", "n_rows"), [("class", 60), ("no", 61)])
def test_sorted_numbers_far_from_their_columns_are_names_unless_a_class_stands_beside_them(
    last_cell, n_rows
):
    rows = TABLE.assign(y=TABLE["y"].map({0: "no", 1: "yes"})).to_csv(index=False, header=False)
    data = read(f"400.5,401.5,402.5,{last_cell}\n{rows}", target="last")
    assert len(data.codes) == n_rows


@pytest.mark.parametrize("gene", ["RDX", "PAR1", "MATLAB score", "ARROW1"])
def test_a_first_column_may_be_named_like_a_signature(gene):
    assert_is_the_table(read(TABLE.rename(columns={"a": gene})))


def test_text_with_the_suffix_xls_is_text():
    assert_is_the_table(read(TABLE.to_csv(index=False, sep="\t"), "d.xls"))


def test_a_zip_file_may_hold_what_a_desktop_adds():
    with zipfile.ZipFile("d.zip", "w") as archive:
        for name in ("data/.DS_Store", "__MACOSX/data/._d.csv", "Thumbs.db", "README.txt"):
            archive.writestr(name, "x")
        archive.writestr("data/d.csv", TABLE.to_csv(index=False))
    assert_is_the_table(load("d.zip"))


@pytest.mark.parametrize("name", ["magic.csv.gz", "magic.CSV.ZIP", "magic.tsv", "magic"])
def test_a_data_set_is_named_without_its_suffixes(name):
    assert dataset_name(f"tables/{name}") == "magic"


@pytest.mark.parametrize("code", [-999, 9999, -9, -999.9])
def test_a_likely_missing_code_gets_a_hint(code):
    table = TABLE.assign(b=TABLE["b"].abs() * 20)
    table.loc[:4, "b"] = code
    assert f"set --missing {code} " in noted(read(table))
    data = read(table, missing=[code])
    assert (data.describe()["n_missing"], data.notes) == (5, ())


@pytest.mark.parametrize("values", [np.arange(60) % 10, np.arange(40, 100), np.arange(60) % 3 - 1])
def test_ordinary_values_get_no_hint(values):
    assert "--missing" not in noted(read(TABLE.assign(b=values)))


def test_a_mark_matches_in_single_precision_and_one_that_matches_nothing_is_noted():
    table = TABLE.astype({"a": "float32"})
    table.loc[:17, "a"] = np.float32(-999.9)
    table.to_stata("d.dta", write_index=False)
    data = load("d.dta", missing=[-999.9, -99])
    assert data.describe()["n_missing"] == 18
    assert data.notes == ("No cell holds the mark '-99' for missing values; check its spelling.",)


@pytest.mark.parametrize("ticks", ["1 1,2 2,3 3 1,3", "2,1 1 3,2 1,3", "1,2,4 1,2 2 4 2,4"])
def test_ticked_boxes_are_categories(ticks):
    data = read(TABLE.assign(b=np.resize(ticks.split(), 60)))
    assert set(data.columns[1].categories) == set(ticks.split())
    assert "look like lists" in noted(data)


@pytest.mark.parametrize("numbers", ["1 1,5 2 2,5 5", "0,8 0,9 1,2 1,3 1,4"])
def test_decimal_commas_are_no_ticked_boxes_but_are_noted_beside_points(numbers):
    data = read(TABLE.assign(b=np.resize(numbers.split(), 60)))
    assert data.values[:5, 1].tolist() == [float(n.replace(",", ".")) for n in numbers.split()]
    assert "'b' with decimal commas" in noted(data)


@pytest.mark.parametrize("n_copies", [1, 1000])
def test_an_underscore_makes_no_number_in_a_file_of_any_size(n_copies):
    with pytest.raises(StudyError, match=f"Line {60 * n_copies + 2}: '1_2'"):
        read(f"{HEADER}\n{ROWS * n_copies}1_2,0,0,1\n")


def test_a_class_or_category_named_NA_is_named_and_can_be_kept():
    table = TABLE.assign(y=["NA", "EU", "AS"] * 20, site=["NA", "ZA"] * 30)
    table.loc[1, "a"] = None
    text = table.to_csv(index=False, na_rep="NA")
    with pytest.raises(StudyError, match="The label 'NA' in 'y' may be a class"):
        read(text)
    assert "Read 'NA' in 'site' as missing" in noted(read(text.replace(",NA,", ",AF,")))
    data = read(text, not_missing=["NA"])
    assert (data.classes, data.columns[3].categories) == (("AS", "EU", "NA"), ("NA", "ZA"))
    assert data.describe()["n_missing"] == 1


def test_codes_that_share_a_label_are_one_category():
    labels = {"job": {0: "clerk", 1: "other", 2: "other"}}
    table = TABLE.assign(job=np.arange(60) % 3)
    table.to_stata("d.dta", write_index=False, value_labels=labels)
    data = load("d.dta")
    assert data.values[:3, 3].tolist() == [0, 1, 1]
    assert "share a label" in noted(data)


def test_an_error_value_in_an_old_workbook_is_noted():
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([list(TABLE), *TABLE.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            if (row, column) != (3, 1):
                sheet.write(row, column, cell)
    sheet.row(3).set_cell_error(1, "#DIV/0!")
    book.save("d.xls")
    assert "cells of 'b' are empty or hold an error such as #DIV/0!" in noted(load("d.xls"))


def test_matlab_s_labels_are_chosen_in_a_fixed_order_and_may_be_characters():
    import hdf5storage
    from scipy.io import savemat

    X = TABLE[["a", "b", "c"]].to_numpy()
    y = TABLE["y"].to_numpy(float)
    hdf5storage.savemat("two.mat", {"Y": 1 - y, "X": X, "y": y})
    data = load("two.mat", target=None)
    assert_is_the_table(data)
    assert "from 'y'; for 'Y' set --target" in noted(data)
    np.testing.assert_array_equal(load("two.mat", target="Y").codes, 1 - y)

    letters = np.array(["B", "M"])[TABLE["y"]]
    hdf5storage.savemat("column.mat", {"X": X, "y": letters[:, None]})
    hdf5storage.savemat("words.mat", {"X": X, "y": np.array(["ill", "wel"])[TABLE["y"], None]})
    savemat("row.mat", {"X": X, "y": "".join(letters)})
    for name in ("column.mat", "words.mat", "row.mat"):
        assert_is_the_table(load(name, target=None))


PLAIN_CELLS = ["1", "007", "1.50", "1e5", "1_2", "-0", "NA", "", "é", "9007199254740993", "#"]
ODD_CELLS = [" x ", "\u00a0", '"a,b"', '"a;\tb\t"', '""', '"say ""x"""', '5"', '"a"b']
BREAKING_CELLS = [' "a,b"', '"two\nlines"', '"open', "a,b", "\n"]


def random_text(rng):
    delimiter = rng.choice([",", ";", "\t"])
    width = rng.integers(2, 5)
    cells = rng.choice(PLAIN_CELLS, (30, width)).astype(object)
    for choices, most in ((ODD_CELLS, 8), (BREAKING_CELLS, 2)):
        for _ in range(rng.integers(most)):
            cells[rng.integers(30), rng.integers(width)] = rng.choice(choices)
    lines = map(delimiter.join, [list("abcd")[:width], *cells])
    return "\n".join(lines) + "\n" * rng.integers(3), str(delimiter)


def parsed(text, delimiter):
    try:
        table = delimited.parse_delimited(text, FileSettings(delimiter=delimiter), Expected())
    except StudyError as error:
        return str(error)
    cells = [column.cells.first(100) for column in table.columns]
    return table.names, cells, table.lines.tolist(), table.notes


def test_the_shortcut_for_large_files_gives_the_same_table(monkeypatch):
    split_regular = delimited.split_regular
    results = []

    def in_small_pieces(pieces, delimiter, width):
        results.append(split_regular(delimited._pieces("".join(pieces), 40), delimiter, width))
        return results[-1]

    monkeypatch.setattr(delimited, "split_regular", in_small_pieces)
    monkeypatch.setattr(grid, "_HEAD_ROWS", 8)
    rng = np.random.default_rng(0)
    for _ in range(300):
        text, delimiter = random_text(rng)
        monkeypatch.setattr(delimited, "_LARGE_CHARACTERS", 10**6)
        expected = parsed(text, delimiter)
        monkeypatch.setattr(delimited, "_LARGE_CHARACTERS", 1)
        assert parsed(text, delimiter) == expected, text
    assert 80 < sum(result is not None for result in results) < 250


def test_the_shortcut_gives_way_to_a_quoted_cell_that_spans_two_pieces():
    assert delimited.split_regular(['1,"one\n', 'two,three"\n'], ",", 2) is None
