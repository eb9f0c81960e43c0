"""Samples keep their identity: a shared key joins files, and position is the last resort."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mkl01_study.errors import StudyError
from tests.study.commands import fit, load, noted, predicted, say, score
from tests.tables import samples, shuffled

TABLE = samples()
FEATURES = ["a", "b", "c"]
NUMBERS = np.random.default_rng(0).permutation(60)
KEYS = {
    "numbers": 1_000_000 + 7919 * NUMBERS,
    "row numbers": np.arange(60),
    "texts": [f"S{k}x" for k in NUMBERS],
    "leading zeros": [f"{k:04}" for k in NUMBERS],
    "19 digits": [str(1_500_000_000_000_000_001 + 7 * int(k)) for k in NUMBERS],
    "equal as numbers": [f"{k // 2}.1{'0' * (k % 2)}" for k in NUMBERS],
    "like exponents": [f"{10 ** (k % 3)}E{k // 3}" for k in NUMBERS],
    "dates": pd.date_range("2024-01-01", periods=60).strftime("%Y-%m-%d")[NUMBERS],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def joined(features, labels, **entry):
    features.to_csv("x.csv", index=False)
    labels.to_csv("y.csv", index=False)
    return load("x.csv", labels="y.csv", **entry)


def assert_is_the_table(data, table=TABLE):
    np.testing.assert_array_equal(data.values, table[FEATURES])
    np.testing.assert_array_equal(data.codes, table["y"])


@pytest.mark.parametrize("position", [0, 3])
@pytest.mark.parametrize("kind", KEYS)
def test_a_shared_column_joins_whatever_its_name_type_and_place(kind, position):
    table = TABLE.copy()
    table.insert(position, "PTID", KEYS[kind])
    data = joined(table.drop(columns="y"), shuffled(table[["y", "PTID"]]))
    assert_is_the_table(data)
    assert "by the identifier 'PTID'" in noted(data)


@pytest.mark.parametrize("kind", ["numbers", "texts"])
def test_the_key_may_have_another_name_in_each_file(kind):
    table = TABLE.assign(PTID=KEYS[kind], who=KEYS[kind])
    assert_is_the_table(joined(table[["PTID", *FEATURES]], shuffled(table[["who", "y"]])))
    assert_is_the_table(joined(table[[*FEATURES, "PTID"]], shuffled(table[["y", "who"]])))


def test_views_that_overlap_in_part_are_joined_on_what_they_share():
    table = TABLE.assign(PTID=KEYS["numbers"])
    table[["PTID", "a"]][:45].to_csv("one.csv", index=False)
    shuffled(table[["PTID", "b", "c", "y"]][15:]).to_csv("two.csv", index=False)
    assert_is_the_table(load(views={"one": "one.csv", "two": "two.csv"}), TABLE[15:45])


def test_the_key_that_the_user_names_holds_however_few_values_the_files_share():
    table = TABLE.assign(code=KEYS["numbers"])
    table[["a", "code"]][:34].to_csv("one.csv", index=False)
    shuffled(table[["b", "c", "y", "code"]][22:]).to_csv("two.csv", index=False)
    data = load(views={"one": "one.csv", "two": "two.csv"}, id="code")
    assert_is_the_table(data, TABLE[22:34])


def test_whole_measurements_of_one_name_in_two_views_are_no_key():
    TABLE[["a"]].assign(reads=7 * NUMBERS).to_csv("one.csv", index=False)
    TABLE[["b", "y"]].assign(reads=7 * (NUMBERS % 21)).to_csv("two.csv", index=False)
    data = load(views={"one": "one.csv", "two": "two.csv"})
    np.testing.assert_array_equal(data.codes, TABLE["y"])
    assert "by position" in noted(data)


@pytest.mark.parametrize("spelling", ["{:,}", "{:.6E}"])
def test_a_key_that_a_spreadsheet_has_formatted_as_a_number_is_matched(spelling):
    table = TABLE.assign(PTID=KEYS["numbers"])
    labels = table[["PTID", "y"]].assign(PTID=table["PTID"].map(spelling.format))
    assert_is_the_table(joined(table.drop(columns="y"), shuffled(labels)))


def test_a_real_key_beats_the_row_numbers_that_each_file_has():
    table = TABLE.assign(PTID=KEYS["numbers"])
    table.drop(columns="y").to_csv("x.csv")
    shuffled(table[["PTID", "y"]]).reset_index(drop=True).to_csv("y.csv")
    assert_is_the_table(load("x.csv", labels="y.csv"))


def test_row_numbers_from_1_and_from_0_do_not_shift_the_labels():
    TABLE[FEATURES].set_axis(range(1, 61)).to_csv("x.csv")
    TABLE["y"].to_csv("y.csv")
    assert_is_the_table(load("x.csv", labels="y.csv"))


def test_two_columns_may_make_the_key_together():
    table = TABLE.assign(patient=np.arange(60) // 3, visit=np.arange(60) % 3)
    data = joined(table.drop(columns="y"), shuffled(table[["patient", "visit", "y"]]))
    assert_is_the_table(data)


@pytest.mark.parametrize("index", [KEYS["texts"], KEYS["numbers"], range(5, 65)])
def test_a_parquet_index_without_a_name_joins_and_marks_the_predictions(index):
    table = TABLE.set_axis(index)
    table[FEATURES].to_parquet("x.parquet")
    shuffled(table["y"]).to_csv("y.csv", index_label="sample")
    assert_is_the_table(load("x.parquet", labels="y.csv"))
    fit("x.parquet --labels y.csv")
    assert predicted("x.parquet")["index"].tolist() == list(index)


@pytest.mark.parametrize("dtype", ["int64", "uint64", "Int64"])
def test_long_integers_are_written_as_stored(dtype):
    TABLE.assign(id=pd.array(list(map(int, KEYS["19 digits"])), dtype)).to_parquet("d.parquet")
    assert [column.name for column in load("d.parquet").columns] == FEATURES
    fit("d.parquet --id id --target y")
    assert predicted("d.parquet", dtype=str)["id"].tolist() == KEYS["19 digits"]


def test_a_large_file_keeps_the_spelling_of_its_identifiers():
    table = pd.DataFrame(np.random.default_rng(0).random((1500, 120)).round(4)).add_prefix("g")
    table.insert(0, "id", [f"{k:04}" for k in range(1500, 0, -1)])
    data = joined(table, shuffled(table[["id"]].assign(y=table["g0"] > 0.5)))
    np.testing.assert_array_equal(data.codes, table["g0"] > 0.5)
    assert "spelt differently" not in noted(data)


@pytest.mark.parametrize("spelling", ["TCGA.{}.01", "tcga_{}_01"])
def test_identifiers_that_a_program_respelt_are_matched_with_a_note(spelling):
    features = TABLE[FEATURES].assign(sample=[spelling.format(k) for k in NUMBERS])
    labels = TABLE[["y"]].assign(sample=[f"TCGA-{k}-01" for k in NUMBERS])
    data = joined(features, shuffled(labels))
    assert_is_the_table(data)
    assert f"spelt differently. For example: {features['sample'][0]!r}" in noted(data)


@pytest.mark.parametrize("group", ["patient", None])
def test_each_sample_gets_its_patient_s_label_and_stays_with_the_patient(group):
    table = TABLE.assign(patient=[f"P{k // 2}" for k in range(60)], y=np.arange(60) // 2 % 2)
    labels = shuffled(table[["patient", "y"]].drop_duplicates())
    data = joined(table[["patient", *FEATURES]], labels, group=group)
    assert_is_the_table(data, table)
    assert len(set(zip(data.subjects, table["patient"], strict=True))) == len(set(data.subjects))
    assert len(set(data.subjects)) == 30


def test_views_by_sample_and_by_patient_are_joined_through_the_group():
    table = TABLE.assign(sample=KEYS["texts"], patient=[f"P{k // 2}" for k in range(60)])
    table["c"] = np.arange(60) // 2 / 7
    table[["sample", "patient", "a", "b"]].to_csv("rna.csv", index=False)
    shuffled(table[["patient", "c"]].drop_duplicates()).to_csv("clinic.csv", index=False)
    shuffled(table[["sample", "y"]]).to_csv("y.csv", index=False)
    data = load(views={"rna": "rna.csv", "clinic": "clinic.csv"}, labels="y.csv", group="patient")
    assert_is_the_table(data, table)


def test_a_patient_with_two_labels_is_refused():
    table = TABLE.assign(patient=[f"P{k // 2}" for k in range(60)])
    with pytest.raises(StudyError, match=r"the labels: Line \d+ repeats the identifier"):
        joined(table[["patient", *FEATURES]], shuffled(table[["patient", "y"]]))


def test_position_is_said_and_is_refused_where_a_shared_column_disagrees():
    table = TABLE.assign(age=20 + NUMBERS % 9)
    assert "by position" in noted(joined(table.drop(columns="y"), table[["age", "y"]]))
    with pytest.raises(StudyError, match="'age' differs between the features and the labels"):
        joined(table.drop(columns="y"), shuffled(table[["age", "y"]]))


def test_position_earns_a_warning_if_only_one_file_has_identifiers():
    data = joined(TABLE[FEATURES], TABLE[["y"]].assign(sample=KEYS["texts"]))
    assert "by position" in data.warnings[0]


@pytest.mark.parametrize("name", ["sample", "PTID"])
def test_keys_that_do_not_match_are_never_replaced_by_position(name):
    features = TABLE[FEATURES].copy()
    features.insert(0, name, KEYS["numbers"])
    with pytest.raises(StudyError, match=r"No identifier is in every file|'PTID' differs"):
        joined(features, pd.DataFrame({name: KEYS["numbers"] + 1, "y": TABLE["y"]}))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("labels", [TABLE["y"], TABLE["y"].map({0: "no", 1: "yes"})])
@pytest.mark.parametrize("name", [None, "kind"])
def test_the_files_that_pandas_writes_for_X_and_y(index, labels, name):
    pd.DataFrame(TABLE[FEATURES].to_numpy()).to_csv("x.csv", index=index)
    labels.rename(name).to_csv("y.csv", index=index)
    assert_is_the_table(load("x.csv", labels="y.csv", target=None))


def test_a_copy_of_the_labels_among_the_features_is_left_out():
    table = TABLE.assign(sample=KEYS["texts"])
    data = joined(table, shuffled(table[["sample", "y"]]))
    assert_is_the_table(data)
    assert "copy of the labels" in noted(data)


def test_a_stray_word_is_reported_on_its_line_in_its_own_file():
    table = TABLE.astype(object).assign(sample=KEYS["texts"])
    table.loc[5, "b"] = "lots"
    with pytest.raises(StudyError, match="Line 7: 'lots'"):
        joined(table[["sample", *FEATURES]], shuffled(table[["sample", "y"]]))
    table.set_index("sample")[FEATURES].T.to_csv("turned.csv")
    with pytest.raises(StudyError, match="Line 3: 'lots'"):
        load("turned.csv", transpose=True, labels="y.csv")


def test_each_file_may_have_reading_options_of_its_own():
    table = TABLE.assign(sample=KEYS["texts"])
    table[["sample", *FEATURES]].to_csv("x.csv", index=False)
    labels = shuffled(table[["sample", "y"]]).to_csv(index=False, sep=":")
    Path("y.txt").write_text(f"who:what\n{labels}")
    options = {"path": "y.txt", "header": 2, "delimiter": ":"}
    assert_is_the_table(load("x.csv", labels=options))
    said = fit("x.csv --labels y.txt --labels-option header=2 --labels-option delimiter=:")
    assert score(said) == 100
    assert "takes id, header" in say("fit x.csv --labels y.txt --labels-option line=2", 1)


def test_a_view_s_own_mark_for_missing_values_stays_with_that_view():
    table = TABLE.assign(sample=KEYS["texts"])
    table.loc[0, ["b", "c"]] = -9
    table[["sample", "a", "b", "y"]].to_csv("one.csv", index=False)
    table[["sample", "c"]].to_csv("two.csv", index=False)
    files = {"one": "one.csv", "two": "two.csv"}
    marked = files | {"two": {"path": "two.csv", "missing": [-9]}}
    data = load(views=marked, test={"views": files}, split="random")
    np.testing.assert_array_equal(data.values[[0, 60], 1:], [[-9, np.nan]] * 2)


def test_drop_removes_every_column_of_that_name():
    table = TABLE.assign(sample=KEYS["texts"], treated=TABLE["y"])
    table[["treated", *FEATURES, "treated", "y"]].to_csv("d.csv", index=False)
    assert_is_the_table(load("d.csv", drop=["treated"]))
    table[["sample", "a", "b", "treated", "y"]].to_csv("one.csv", index=False)
    table[["sample", "treated", "c"]].to_csv("two.csv", index=False)
    assert_is_the_table(load(views={"one": "one.csv", "two": "two.csv"}, drop=["treated"]))
    table.set_index("sample")[["treated", *FEATURES, "treated", "y"]].T.to_csv("t.csv")
    assert_is_the_table(load("t.csv", transpose=True, drop=["treated"]))


RANKS = TABLE["b"].rank(method="first").astype(int)


@pytest.mark.parametrize("rank_name", ["rank", "plate_id"])
@pytest.mark.parametrize("identifiers", [np.arange(1, 61), NUMBERS + 1], ids=["sorted", "shuffled"])
def test_a_shared_name_beats_a_column_of_ranks(identifiers, rank_name):
    table = TABLE.assign(id=identifiers, **{rank_name: RANKS})
    data = joined(table[["id", *FEATURES, rank_name]], table[["id", "y"]].sort_values("id"))
    np.testing.assert_array_equal(data.codes, TABLE["y"])
    assert "by the identifier 'id':" in noted(data)


def test_a_shared_name_beats_ranks_that_match_more_rows():
    table = TABLE.assign(id=np.arange(4, 64), rank=RANKS)
    labels = pd.DataFrame({"id": np.arange(1, 61), "y": [0, 1, 0, *TABLE["y"][:57]]})
    data = joined(table[["id", *FEATURES, "rank"]], labels)
    np.testing.assert_array_equal(data.codes, TABLE["y"][:57])


@pytest.mark.parametrize("row_names", [np.arange(1, 61), NUMBERS + 1], ids=["sorted", "shuffled"])
def test_r_s_row_names_are_not_joined_to_a_column_of_ranks(row_names):
    table = TABLE.assign(rank=RANKS).set_axis(row_names)
    table.drop(columns="y").to_csv("x.csv")
    table["y"].sort_index().to_csv("y.csv")
    np.testing.assert_array_equal(load("x.csv", labels="y.csv").codes, TABLE["y"])


@pytest.mark.parametrize(
    "columns", [[*FEATURES, "rank"], ["rank", *FEATURES], [*FEATURES, "tag_no"]]
)
def test_a_join_that_rests_on_a_numbering_alone_is_refused_unless_it_is_named(columns):
    table = TABLE.assign(rank=NUMBERS + 1, tag_no=NUMBERS + 1, id=NUMBERS + 1)
    (name,) = set(columns) - set(FEATURES)
    with pytest.raises(StudyError, match=f"'{name}' in the features and 'id' in the labels.*--id"):
        joined(table[columns], shuffled(table[["id", "y"]]))
    assert_is_the_table(load("x.csv", labels="y.csv", id=name))
    fit(f"x.csv --labels y.csv --id {name}")
    assert score(say("predict model.npz x.csv --labels y.csv")) == 100


@pytest.mark.parametrize("name", ["PTID", "tag_no", "index"])
def test_a_first_column_that_is_named_like_a_key_joins_a_numbering(name):
    table = TABLE.assign(**{name: NUMBERS + 1}, who=NUMBERS + 1)
    assert_is_the_table(joined(table[[name, *FEATURES]], shuffled(table[["who", "y"]])))


def test_a_spelling_that_would_merge_two_samples_is_not_used():
    names = [f"S-{k}" for k in range(60)]
    names[1] = "S_0"  # another sample than S-0
    labels = TABLE[["y"]].assign(sample=["S.0", "T.1", *(f"S.{k}" for k in range(2, 60))])
    with pytest.raises(StudyError, match="No identifier is in every file"):
        joined(TABLE[FEATURES].assign(sample=names), labels)


def test_r_s_row_names_are_joined_to_the_only_numbering_of_the_labels():
    table = TABLE.set_axis(np.arange(1, 61))
    table[FEATURES].to_csv("x.csv")
    shuffled(table[["y"]].assign(mouse=table.index)).to_csv("y.csv", index=False)
    np.testing.assert_array_equal(load("x.csv", labels="y.csv").codes, TABLE["y"])
    shuffled(table[["y"]].assign(place=table.index)).to_csv("y.csv", index=False)
    with pytest.raises(StudyError, match="any two numberings"):
        load("x.csv", labels="y.csv")
    assert_is_the_table(load("x.csv", labels={"path": "y.csv", "id": "place"}))


def test_a_second_numbering_that_matches_as_well_is_refused():
    table = TABLE.assign(number=NUMBERS + 1, animal=NUMBERS + 1, copy=NUMBERS + 1, rank=RANKS)
    labels = shuffled(table[["animal", "y"]])
    with pytest.raises(StudyError, match="--id"):
        joined(table[["number", *FEATURES, "rank"]], labels)
    assert load("x.csv", labels="y.csv", id="number").codes.tolist() == TABLE["y"].tolist()
    assert not joined(table[["number", *FEATURES, "copy"]], labels).warnings
    assert not joined(table[["animal", *FEATURES, "rank"]], labels).warnings


def test_a_second_column_of_the_same_identifiers_is_refused():
    table = TABLE.assign(sample=KEYS["texts"], who=KEYS["texts"], partner=KEYS["texts"][::-1])
    labels = shuffled(table[["who", "y"]])
    with pytest.raises(StudyError, match="--id"):
        joined(table[["sample", *FEATURES, "partner"]], labels)
    table["barcode"] = KEYS["numbers"]
    assert not joined(table[["sample", *FEATURES, "barcode"]], labels).warnings


def test_row_names_in_both_files_earn_no_warning_for_a_column_of_ranks():
    table = TABLE.assign(rank=RANKS).set_axis(NUMBERS + 1)
    table.drop(columns="y").to_csv("x.csv")
    table["y"].sort_index().to_csv("y.csv")
    assert not load("x.csv", labels="y.csv").warnings


def test_row_numbers_are_not_joined_to_the_ranks_of_another_view():
    table = TABLE.assign(rank=RANKS).set_axis(np.arange(1, 61))
    table[["a", "y"]].to_csv("one.csv")
    table[["b", "c", "rank"]].to_csv("two.csv", index=False)
    data = load(views={"one": "one.csv", "two": "two.csv"})
    np.testing.assert_array_equal(data.values[:, :3], TABLE[FEATURES])


def test_labels_that_were_filtered_and_numbered_again_are_refused():
    TABLE[FEATURES].to_csv("x.csv")
    TABLE["y"][10:].reset_index(drop=True).to_csv("y.csv")
    with pytest.raises(StudyError, match="do not agree in number"):
        load("x.csv", labels="y.csv")


def test_a_shared_name_beats_other_names_that_match_more_rows():
    table = TABLE.assign(PTID=KEYS["numbers"], mother=KEYS["texts"], donor=KEYS["texts"][::-1])
    labels = table[["PTID", "donor", "y"]].copy()
    labels.loc[59, "PTID"] = 5
    data = joined(table[["PTID", *FEATURES, "mother"]], labels, drop=["mother"])
    assert_is_the_table(data, TABLE[:59])


def test_a_sample_s_label_is_not_given_to_its_patient_s_other_samples():
    table = TABLE.assign(sample=KEYS["texts"], patient=[f"P{k // 2}" for k in range(60)])
    labels = table[::2][["patient", "sample", "y"]].rename(columns={"sample": "who"})
    data = joined(table[["sample", "patient", *FEATURES]], labels, drop=["patient"])
    assert_is_the_table(data, TABLE[::2])


def test_a_real_key_beats_an_id_that_counts_the_rows_of_each_file():
    table = TABLE.assign(sample=KEYS["texts"], who=KEYS["texts"], id=range(1, 61))
    labels = shuffled(table[["who", "y"]]).assign(id=range(1, 61))
    assert_is_the_table(joined(table[["sample", "id", *FEATURES]], labels, drop=["id"]))


def test_two_numberings_join_once_the_user_has_named_them():
    features = TABLE[FEATURES].assign(left=NUMBERS)
    labels = shuffled(TABLE[["y"]].assign(right=NUMBERS))
    features.to_csv("x.csv", index=False)
    labels.to_csv("y.csv", index=False)
    assert_is_the_table(load("x.csv", id="left", labels={"path": "y.csv", "id": "right"}))


def test_whole_numbers_of_one_name_may_give_several_rows_one_label():
    units = 1000 + 37 * (np.arange(60) // 3)
    labels = pd.DataFrame({"unit": np.unique(units), "y": np.arange(20) % 2})
    data = joined(TABLE[FEATURES].assign(unit=units), shuffled(labels))
    assert data.codes.tolist() == (np.arange(60) // 3 % 2).tolist()
