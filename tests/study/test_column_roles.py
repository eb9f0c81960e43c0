"""What a column is taken for, and what follows from that when the user gives no option."""

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01_study.data.parse.formats import read_table
from mkl01_study.data.settings import FileSettings
from mkl01_study.data.table.profile import Role
from mkl01_study.data.table.table import Expected
from mkl01_study.data.table.vocabulary import Hint, describes_features, hint_of
from mkl01_study.errors import StudyError
from tests.study.commands import fit, load, noted, say, score
from tests.tables import shuffled

N = 200
RNG = np.random.default_rng(0)
Y = np.arange(N) // 100  # the file is sorted by its labels, which are noise
NOISE = pd.DataFrame(RNG.normal(size=(N, 3)).round(3), columns=list("abc"))
SUBJECT = RNG.permutation(40)[np.arange(N) // 5]
CODES = RNG.choice(np.arange(10_000, 20_000), N, replace=False)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_column(name, values, y=Y, **entry):
    NOISE.assign(**{name: values}, y=y).to_csv("t.csv", index=False)
    return load("t.csv", **entry)


def profile(values):
    pd.DataFrame({"k": values, "y": np.arange(len(values)) % 2}).to_csv("t.csv", index=False)
    return read_table(FileSettings("t.csv"), Expected()).columns[0].profile


def names(data):
    return [column.name for column in data.columns]


def assert_groups_are(data, subjects):
    assert pd.factorize(data.subjects)[0].tolist() == pd.factorize(subjects)[0].tolist()


def test_the_visits_of_a_patient_score_by_chance():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 20))[SUBJECT] + 0.8 * rng.normal(size=(N, 20))
    table = pd.DataFrame(X).add_prefix("m").assign(patient_id=[f"P{k}" for k in SUBJECT], y=Y)
    table.to_csv("t.csv", index=False)
    said = say("fit t.csv --target y --method svc")
    assert "keep rows with the same 'patient_id' (200 rows) on one side; --split random" in said
    assert score(said) < 68
    assert score(say("fit t.csv --target y --method svc --split random")) > 85


@pytest.mark.parametrize("spelling", ["{}", "S-{}"])
@pytest.mark.parametrize(
    "name", ["patient", "SubjectID", "mouse no.", "userid", "store_id", "Participant Code"]
)
def test_a_subject_is_no_feature_and_stays_on_one_side(name, spelling):
    data = with_column(name, [spelling.format(k) for k in SUBJECT])
    assert names(data) == list("abc")
    assert_groups_are(data, SUBJECT)


def test_a_subject_groups_the_rows_unless_it_is_kept_or_the_user_chose_the_groups():
    for entry in ({"drop": ["patient"]}, {"id": "patient"}):
        assert_groups_are(with_column("patient", SUBJECT, **entry), SUBJECT)
    assert with_column("patient", SUBJECT, keep=["patient"]).subjects is None
    NOISE.assign(ward_id=SUBJECT // 2, bed=SUBJECT, y=Y).to_csv("t.csv", index=False)
    assert_groups_are(load("t.csv", group="bed"), SUBJECT)


def test_a_few_numbered_subjects_are_groups_and_a_row_without_one_is_its_own():
    few = with_column("subject", np.arange(N) % 6)
    assert_groups_are(few, np.arange(N) % 6)
    assert not few.subject_names  # the report must not show them
    gapped = np.where(np.arange(N) < 10, np.nan, SUBJECT)
    assert with_column("patient", gapped).describe()["n_subjects"] == 38 + 10


def test_a_second_identifier_joins_the_groups_only_where_some_are_left():
    products = np.arange(N) % 23
    NOISE.assign(item_id=products, user=SUBJECT, y=Y).to_csv("t.csv", index=False)
    assert_groups_are(load("t.csv"), SUBJECT)
    NOISE.assign(item_id=products, user=SUBJECT, y=products % 2).to_csv("t.csv", index=False)
    with pytest.raises(StudyError, match=r"in one group.*'user'.*'item_id'"):
        load("t.csv")
    NOISE.assign(sample=np.arange(N) // 2, donor=np.arange(N) // 4, y=Y).to_csv(
        "t.csv", index=False
    )
    assert_groups_are(load("t.csv"), np.arange(N) // 4)


def test_texts_that_seldom_recur_group_the_rows_if_those_share_their_labels():
    tubes = np.array([f"T{k}" for k in np.r_[np.arange(100) // 2, 50:150]])
    labels = RNG.integers(0, 2, 150)[pd.factorize(tubes)[0]]
    assert_groups_are(with_column("tube", tubes, labels), tubes)
    assert with_column("tube", tubes, np.arange(N) % 2).subjects is None


@pytest.mark.parametrize("name", ["file", "sample_id"])
def test_names_that_begin_alike_group_the_rows_if_those_share_their_labels(name):
    files = [f"P{subject}_visit{row % 5}.wav" for row, subject in enumerate(SUBJECT)]
    assert_groups_are(with_column(name, files), SUBJECT)
    NOISE.assign(y=Y)[::3].add(0.5 * np.r_[1, 1, 1, 0]).astype({"y": int}).to_csv(
        "new.csv", index=False
    )
    assert not load("t.csv", test="new.csv").warnings
    assert with_column(name, files, np.arange(N) % 2).subjects is None


def test_subjects_times_and_weights_beside_the_labels_count_too():
    table = NOISE.assign(sample=[f"S{k}" for k in range(N)], y=Y, donor=SUBJECT, age=CODES % 70)
    table["survey_weight"] = table["w"] = 1 + np.arange(N) % 3
    table[["sample", *"abc"]].to_csv("x.csv", index=False)
    shuffled(table.drop(columns=[*"abc"])).to_csv("y.csv", index=False)
    for entry in ({}, {"weight": "w"}):
        data = load("x.csv", labels="y.csv", **entry)
        assert names(data) == list("abc")
        assert_groups_are(data, SUBJECT)
        assert data.weights.tolist() == table["w"].tolist()
        assert "Ignored the other columns beside the labels: 'age'" in noted(data)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("accession", CODES + 50_000 * Y),
        ("index", RNG.permutation(N)),
        ("Unnamed: 0", 7 * np.arange(N)),
        ("ref", 500 + np.arange(N)),
        ("remark", [f"seen by {k}" for k in range(N)]),
        ("seen", np.datetime64("2024-01-01") + RNG.permutation(N)),
        ("visit_date", 20_240_101 + RNG.integers(0, 28, N)),
        ("time", 1.7e9 + RNG.random(N)),
        ("day", RNG.integers(45_000, 45_100, N)),
        ("date_of_birth", np.datetime64("1950-01-01") + np.arange(N) * 30),
    ],
)
def test_what_is_surely_no_feature_is_left_out(name, values):
    data = with_column(name, values)
    assert (names(data), data.subjects, data.times) == (list("abc"), None, None)
    assert f"Left out the column {name!r}: it looks like" in noted(data)


UNSURE = {
    "rising": ("ref", np.cumsum(RNG.integers(2, 9, N))),
    "of one length": ("tube", CODES + 50_000 * Y),
    "weak trend": ("tube", np.sort(CODES)[(Y + RNG.normal(size=N) * 0.7).argsort().argsort()]),
    "without ties": ("place", np.r_[RNG.permutation(150)[:100], 150 + RNG.permutation(150)[:100]]),
    "named like a serial": ("order_no", RNG.choice(9000, N, replace=False) + 9000 * Y),
    "like day numbers": ("pressure", RNG.integers(30_001, 35_000, N) + 9000 * Y),
    "days in any order": ("day", RNG.integers(0, 50, N) + 50 * Y),
    "born": ("dob", RNG.integers(20_000, 22_000, N) + 2000 * Y),
    "rising years": ("year", 1980 + np.arange(N) // 5),
}


@pytest.mark.parametrize("kind", UNSURE)
def test_an_unsure_column_is_asked_about_only_if_it_predicts_the_label(kind):
    name, values = UNSURE[kind]
    with pytest.raises(StudyError, match=f"predicts the label.*--drop {name}.*--keep {name}"):
        with_column(name, values)
    assert names(with_column(name, values, drop=[name])) == list("abc")
    assert not with_column(name, values, keep=[name]).notes
    data = with_column(name, values, np.random.default_rng(1).permutation(Y))
    assert names(data) == [*"abc", name]
    assert f"Used {name!r} as a feature, though it looks like" in noted(data)


def test_too_many_categories_are_asked_about_if_they_predict_the_label():
    rng = np.random.default_rng(0)
    shops = rng.integers(0, 250, 2000)
    table = pd.DataFrame({"shop": [f"s{k}" for k in shops], "a": rng.normal(size=2000)})
    table.assign(y=rng.random(2000) < 0.2 + 0.6 * (shops % 2)).to_csv("t.csv", index=False)
    with pytest.raises(StudyError, match="--keep shop"):
        load("t.csv")
    assert names(load("t.csv", keep=["shop"])) == ["shop", "a"]
    table.assign(y=rng.random(2000) < 0.5).to_csv("t.csv", index=False)
    assert names(load("t.csv")) == ["a"]


@pytest.mark.parametrize(
    "values", [SUBJECT, 0.37 * SUBJECT, np.arange(N) // 5, [f"K{k}" for k in SUBJECT]]
)
def test_subjects_under_an_unknown_name_are_asked_about(values):
    with pytest.raises(StudyError, match=r"'cow' has one label for each.*--drop.*--keep.*--group"):
        with_column("cow", values)
    assert "cow" in names(with_column("cow", values, keep=["cow"]))
    assert "cow" in names(with_column("cow", values, Y ^ (np.arange(N) % 5 == 0)))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("age", RNG.integers(20, 50, N) + 30 * Y),
        ("patient_age", RNG.integers(20, 50, N) + 20 * Y),
        ("uric_acid", RNG.integers(200, 300, N) + 50 * Y),
        ("income", CODES + 5000 * Y),
        ("amount collected", CODES + 5000 * Y),
        ("rent", 10 * CODES + 50_000 * Y),
        ("key", RNG.integers(0, 8, N) + 4 * Y),
        ("case", RNG.integers(0, 3, N) + Y),
        ("subject", np.array(["art", "law", "music", "maths", "latin", "greek"])[CODES % 5 + Y]),
        ("T", RNG.random(N) + Y),
        ("day", RNG.integers(1, 20, N) + 10 * Y),
        ("weight", RNG.integers(50, 80, N) + 10 * Y),
        ("sample_weight", [f"{k} mg" for k in RNG.integers(1, 9, N) + Y]),
        ("size", np.array(["1-2", "3-4", "5-9", "10-12"])[CODES % 3 + Y]),
        ("genotype", np.array(["AA", "Aa", "aa"])[np.where(Y, 2, CODES % 2)]),
        ("test", Y ^ (np.arange(N) % 25 == 0)),
        ("sex", np.array(["f", "m"])[Y]),
    ],
)
def test_a_useful_column_stays_a_feature_without_a_word(name, values):
    data = with_column(name, values)
    assert (names(data), data.subjects, data.weights) == ([*"abc", name], None, None)
    assert "looks like" not in noted(data)


def test_among_counts_only_a_column_at_an_edge_may_be_a_serial():
    counts = pd.DataFrame({f"g{k}": np.roll(CODES, k) + 20_000 * Y for k in range(6)})
    table = pd.concat([NOISE[["a", "b"]], counts, NOISE["c"]], axis=1).assign(y=Y)
    table.to_csv("t.csv", index=False)
    assert len(load("t.csv").columns) == 9
    for columns, name in ((["a"], "g0"), (["c"], "g5")):
        table.drop(columns=columns).to_csv("t.csv", index=False)
        with pytest.raises(StudyError, match=f"--drop {name}"):
            load("t.csv")


def test_large_numbers_that_begin_a_file_without_a_header_are_its_identifier():
    table = pd.concat([pd.Series(CODES * 7), NOISE], axis=1).assign(y=Y)
    table.to_csv("t.csv", index=False, header=False)
    assert len(load("t.csv", target="last").columns) == 3
    counts = pd.DataFrame({k: np.roll(CODES, k) * 7 for k in range(6)})
    counts.assign(y=Y).to_csv("t.csv", index=False, header=False)
    assert len(load("t.csv", target="last").columns) == 6


@pytest.mark.parametrize(
    "values",
    [
        1 - Y,
        np.array(["well", "ill"])[Y],
        np.where(np.arange(N) % 7, 2.5 * Y, np.nan),
        Y ^ (np.arange(N) == 3),
    ],
    ids=["numbers", "words", "with gaps", "with a slip"],
)
def test_a_column_that_recodes_the_target_is_asked_about(values):
    with pytest.raises(StudyError, match=r"'my code' only recodes.*--drop 'my code'.*--keep"):
        with_column("my code", values)
    assert "my code" in names(with_column("my code", values, keep=["my code"]))


def test_indicators_recode_the_target_if_they_tell_all_classes_apart():
    y = np.arange(N) % 3
    table = NOISE.assign(
        is_0=1 * (y == 0), constant=1, seldom=np.where(np.arange(N) < 9, y, np.nan), y=y
    )
    table.to_csv("t.csv", index=False)
    assert "is_0" in names(load("t.csv"))
    table.assign(is_1=1 * (y == 1)).to_csv("t.csv", index=False)
    with pytest.raises(StudyError, match="'is_0', with 'is_1', only recodes"):
        load("t.csv")


def test_a_trait_recodes_a_target_that_is_one_too():
    NOISE.assign(sex=Y, is_male=Y).to_csv("t.csv", index=False)
    with pytest.raises(StudyError, match="'sex' only recodes"):
        load("t.csv", target="is_male")


WEIGHTS = np.where(Y, 1, 12) + RNG.random(N).round(2)


def test_survey_weights_weigh_the_training_rows_and_are_no_feature():
    data = with_column("sample_weight", WEIGHTS)
    assert names(data) == list("abc")
    np.testing.assert_allclose(data.weights, WEIGHTS)
    said = fit("t.csv --target y")
    assert "it gives the rows' weights" in said
    assert score(said) < 60
    assert (mkl01.load("model.npz").predict(NOISE) == 0).mean() > 0.9
    for entry in ({"keep": ["sample_weight"]}, {"drop": ["sample_weight"]}):
        assert load("t.csv", **entry).weights is None


def test_any_column_may_be_named_as_the_weight_and_be_kept_too():
    assert with_column("w", WEIGHTS).weights is None
    assert "Left out the column 'w': it gives the rows' weights" in fit(
        "t.csv --target y --weight w"
    )
    data = load("t.csv", weight="w", keep=["w"])
    np.testing.assert_array_equal(data.weights, data.values[:, 3])


@pytest.mark.parametrize(
    ("weights", "entry", "message"),
    [
        (np.where(np.arange(N) == 4, -1, WEIGHTS), {}, "Line 6: the weight .* negative"),
        (np.where(np.arange(N) == 4, np.nan, WEIGHTS), {}, "Line 6: the weight .* missing"),
        (WEIGHTS * Y, {}, "one class have the weight 0"),
        (WEIGHTS, {"weight": "y"}, "cannot be the rows' weights"),
    ],
)
def test_weights_that_cannot_serve_are_refused(weights, entry, message):
    with pytest.raises(StudyError, match=message):
        with_column("case_weight", weights, **entry)


def test_two_columns_of_weights_are_asked_about():
    NOISE.assign(case_weight=WEIGHTS, survey_wt=WEIGHTS, y=Y).to_csv("t.csv", index=False)
    with pytest.raises(StudyError, match=r"'case_weight', 'survey_wt' .*--weight"):
        load("t.csv")
    assert names(load("t.csv", weight="survey_wt")) == list("abc")


@pytest.mark.parametrize(
    ("labels", "n_marked", "is_asked"),
    [
        (["EU", "AS"], 5, True),
        (["north", "south"], 40, True),
        (["north", "south"], 5, False),
        (["eu", "as"], 5, False),
        (["0", "1"], 40, False),
        (["TRUE", "FALSE"], 40, False),
    ],
)
def test_the_label_NA_is_asked_about_where_it_may_be_a_class(labels, n_marked, is_asked):
    y = np.where(np.arange(N) < n_marked, "NA", np.array(labels)[Y])
    if is_asked:
        with pytest.raises(StudyError, match=r"--not-missing NA.*--missing NA"):
            with_column("a", NOISE["a"], y)
    data = with_column("a", NOISE["a"], y, missing=["NA"] * is_asked)
    assert len(data.codes) == N - n_marked


def test_a_date_format_of_the_user_s_makes_dates_of_what_has_no_year():
    days = pd.date_range("2023-01-01", periods=N).strftime("%d x %m")[RNG.permutation(N)]
    assert "dates" not in noted(with_column("k", days))
    assert "dates" in noted(with_column("k", days, date_format="%d x %m"))


@pytest.mark.parametrize(
    ("values", "counts_rows"), [(np.arange(N), True), (np.arange(N) * 2, False)]
)
def test_only_steps_of_one_count_the_rows(values, counts_rows):
    assert profile(values).counts_rows == counts_rows


def test_numbers_of_one_length_may_be_codes_only_from_four_digits():
    values = 10 * RNG.choice(np.arange(10, 100), 60, replace=False) + 3
    assert profile(values).role is Role.FEATURE
    assert profile(values + 1000).role is Role.IDENTIFIER


def test_names_of_serial_numbers_and_of_annotations():
    assert [hint_of(name) for name in ("txid", "height2")] == [Hint.SERIAL, Hint.NONE]
    assert [describes_features(name) for name in ("gene", "liver")] == [True, False]


def test_an_empty_column_is_left_out_as_empty():
    assert "'k': it is empty" in noted(with_column("k", np.nan))


def test_a_label_in_capitals_of_another_length_does_not_make_na_a_class():
    labels = np.where(np.arange(N) == 7, "NA", np.array(["YES", "NON"])[Y])
    assert with_column("k", RNG.normal(size=N), y=labels).classes == ("NON", "YES")
