"""Reading the column that orders the rows, and finding it when the user names none."""

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError
from mkl01_study.fitting.splits import outer_split
from tests.study.commands import fit, load, noted, predicted, say, score

RNG = np.random.default_rng(0)
N_ROWS = 60
MOMENTS = pd.Series(pd.to_datetime(RNG.integers(1.5e9, 1.75e9, N_ROWS), unit="s"))
TABLE = pd.DataFrame({"a": RNG.normal(size=N_ROWS), "y": np.arange(N_ROWS) % 2})


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def seconds(moments):
    return ((moments - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()


def ordered(cells, **entry):
    """The data set whose column `when` goes round these cells."""
    TABLE.assign(when=np.resize(np.array(cells, object), N_ROWS)).to_csv("t.csv", index=False)
    return load("t.csv", order_by="when", **entry)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%-d.%-m.%Y", "%-m/%-d/%y"),
        *("%d %B %Y", "%B %d, %Y", "%d%b%Y", "%A, %d %B %Y", "%Y-%b-%d", "%b %d %y"),
        *("%Y-%m", "%m/%Y", "%B %Y", "%Y %b", "%Y-%m-%dT%H:%M:%SZ", "%Y%m%d %H:%M"),
        *("%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d %H:%M:%S UTC"),
        *("%Y%m%d_%H%M%S", "%Y%m%dT%H%M%S", "%d%b%Y:%H:%M:%S"),
    ],
)
def test_dates_are_read_as_pandas_reads_them_when_told_the_format(spelling):
    texts = MOMENTS.dt.strftime(spelling)
    expected = pd.to_datetime(texts, format=spelling.replace("%-", "%"))
    data = ordered(texts)
    np.testing.assert_array_equal(data.times, seconds(expected))
    assert [column.name for column in data.columns] == ["a"]


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%y", "%y-%m-%d", "%d-%b-%y", "%b-%y", "%d%m%y", "%m%d%Y", "%m.%Y", "%d %b"]
)
def test_dates_that_fit_two_orders_or_have_no_year_need_their_format(spelling):
    texts = MOMENTS.dt.strftime(spelling)
    expected = seconds(pd.to_datetime(texts, format=spelling))
    for cells in (
        texts,
        texts.str.replace(r"^0(?=\d+$)", "", regex=True),
    ):  # as a spreadsheet leaves them
        with pytest.raises(StudyError, match=f"'{spelling}'.*--date-format"):
            ordered(cells)
        np.testing.assert_array_equal(ordered(cells, date_format=spelling).times, expected)


def test_formats_that_agree_on_the_order_are_no_obstacle():
    for cells in (["01/01/2024", "01/02/2024"], ["24-03-15", "24-03-16"], [10101, 10102]):
        assert np.diff(ordered(cells).times)[0] > 0


def test_the_format_may_be_any_that_pandas_takes_or_plain_numbers():
    times = ordered(["day 061 of 2024", "day 060 of 2024"], date_format="day %j of %Y").times
    assert times[0] - times[1] == 86_400
    assert ordered([231223, 10124], date_format="number").times[:2].tolist() == [231223, 10124]
    with pytest.raises(StudyError, match=r"Line 2: '2024-01-01' .* not fit the format '%d/%m/%Y'"):
        ordered(["2024-01-01", "2024-01-02"], date_format="%d/%m/%Y")
    assert "bad directive" in say("fit t.csv --target y --order-by when --date-format %Q", 1)


@pytest.mark.parametrize(
    "pair",
    [
        ("2024-03-01T01:30:00+05:30", "2024-02-29 20:00:01"),
        ("2024-03-01 11:59:59", "2024-03-01 07:00-0500"),
        ("2024-03-01 11:59:59", "2024-03-01 14:00:00+02"),
        ("2024-03-01 12:00:00.5", "2024-03-01 12:00:01,5"),
        ("Fri, 1st Mar 2024 12:59:59 AM", "1. März 2024 1:00"),
        ("1 Oct 2024 12:00:00 pm", "1 Okt 2024 12:00:01"),
        ("2024-07", "2024Q3 0:00:01"),
        ("9:59:59", "10:00"),
        ("99-12-31 23:59:59", "00-01-01"),
    ],
)
def test_these_times_are_one_second_apart(pair):
    times = ordered(pair).times
    assert times[1] - times[0] == 1


def test_numbers_order_the_rows_and_the_note_gives_their_range():
    data = ordered([20240301, 20231231, 20240102])
    assert data.times[:3].tolist() == [20240301, 20231231, 20240102]
    assert "ordered by the numbers in 'when', from 20231231 to 20240301." in noted(data)
    assert not data.times_are_dates
    assert ordered([20101920, 20111219]).times[0] == 20101920  # not all end in a year
    assert ordered([45_352, 45_001]).times[0] == 45_352
    assert ordered(["0001", "0102"]).times[0] == 1


def test_the_note_shows_how_day_and_month_were_read():
    said = noted(ordered(["01/02/2024", "13/02/2024 08:30"]))
    assert "the dates in 'when', from 2024-02-01 to 2024-02-13 08:30." in said
    assert "from 2024-01-02 to 2024-02-13." in noted(ordered(["01/02/2024", "02/13/2024"]))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["02/01/2024", "01/02/2024"], "'02/01/2024' .* '%d/%m/%Y', '%m/%d/%Y', which"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "Line 4: .* does not fit the format"),
        (["2024-01-01", "2024-02-30"], "Line 3: '2024-02-30' .* does not fit"),
        (["2024-01-01", "10:30"], "Line 3: '10:30' .* does not fit"),
        (["2024-01-01", "2024-01-01 25:00"], "Line 3: .* does not fit"),
        (["spring", "summer"], "Line 2: 'spring' .* is no date"),
        (["Jan 7", "Mar 2"], "has no year, as in '%b %d'"),
        (["13/01/2024", "14/01/2024", "2024-02-01"], "Line 4: .* does not fit"),
        (["231223", "10124"], "'number', '%y%m%d', '%d%m%y'"),
        (["30.11", "08.12"], "'number', '%d.%m'"),
        (["2024-01-01", "2024-01-02", ""], "Line 4 has no value in 'when'"),
        ([1, 2, 3, "NA"], "Line 5 has no value in 'when'"),
        (["2024-01-01"], "only one value"),
    ],
)
def test_times_that_are_unclear_are_refused_with_the_cause(cells, message):
    with pytest.raises(StudyError, match=message):
        ordered(cells)


def test_the_target_cannot_order_the_rows_and_a_kept_column_is_a_feature_too():
    data = ordered(range(7), keep=["when"])
    np.testing.assert_array_equal(data.values[:, 1], data.times)
    with pytest.raises(StudyError, match="cannot be the target"):
        load("t.csv", order_by="y")


def test_typed_dates_and_an_index_of_dates_order_the_rows():
    table = TABLE.assign(when=MOMENTS)
    table.to_excel("t.xlsx", index=False)
    table.set_index("when").to_parquet("named.parquet")
    table.set_index("when").rename_axis(None).to_parquet("unnamed.parquet")
    for path, name in (("t.xlsx", "when"), ("named.parquet", "when"), ("unnamed.parquet", "index")):
        np.testing.assert_allclose(load(path, order_by=name).times, seconds(MOMENTS), 0, 0.01)


def test_the_times_may_be_in_any_of_the_joined_files():
    table = TABLE.assign(when=MOMENTS, b=-TABLE["a"], id=[f"s{k}" for k in range(N_ROWS)])
    table[["id", "a"]].to_csv("a.csv", index=False)
    table[["id", "a", "when"]].to_csv("a_when.csv", index=False)
    table[["id", "b", "when"]][::-1].to_csv("b_when.csv", index=False)
    table[["id", "y"]].to_csv("y.csv", index=False)
    table[["id", "y", "when"]][::-1].to_csv("y_when.csv", index=False)
    for views, labels in (
        ({"a": "a.csv"}, "y_when.csv"),
        ({"a": "a_when.csv", "b": "b_when.csv"}, "y.csv"),
        ({"a": "a_when.csv"}, "y_when.csv"),
    ):
        data = load(views=views, labels=labels, order_by="when")
        np.testing.assert_array_equal(data.times, seconds(MOMENTS))
        assert len(data.columns) == len(views)
        assert "Ignored" not in noted(data)

    views = {"a": "a_when.csv", "b": "b_when.csv"}
    table[["id", "a", "when"]][5:].to_csv("a_when.csv", index=False)
    data = load(views=views, labels="y.csv", order_by="when", absent="missing")
    assert sorted(data.times) == sorted(seconds(MOMENTS))
    table[["id", "a"]].assign(when=MOMENTS + pd.Timedelta(days=1)).to_csv("a_when.csv", index=False)
    with pytest.raises(StudyError, match="'a:when', 'b:when' give different times"):
        load(views=views, labels="y.csv", order_by="when")


def test_a_number_names_a_column_of_the_joined_table_and_not_of_the_labels():
    table = TABLE.assign(id=[f"s{k}" for k in range(N_ROWS)], b=-TABLE["a"], c=TABLE["a"] ** 2)
    table[["id", "a", "b"]].to_csv("a.csv", index=False)
    table[["id", "c", "y"]].to_csv("y.csv", index=False)
    data = load(views={"a": "a.csv"}, labels="y.csv", order_by="2")
    assert not np.allclose(data.times, table["c"])
    assert "Ignored" in noted(data)


def test_a_bad_date_among_the_labels_is_given_with_its_line_in_that_file():
    table = TABLE.assign(id=[f"s{k}" for k in range(N_ROWS)], when=MOMENTS.astype(str))
    table[["id", "a"]].to_csv("a.csv", index=False)
    table.loc[N_ROWS - 1, "when"] = "soon"
    table[["id", "y", "when"]][::-1].to_csv("y.csv", index=False)
    with pytest.raises(StudyError, match="Line 2: 'soon'"):
        load(views={"a": "a.csv"}, labels="y.csv", order_by="when")


def test_the_times_go_with_their_rows_into_a_sample_a_test_set_and_a_stored_file():
    TABLE.to_csv("test.csv", index=False)
    data = ordered(MOMENTS.astype(str), max_rows=30, test="test.csv", split="random")
    data.save("data.npz")
    stored = Dataset.load("data.npz")
    np.testing.assert_array_equal(stored.times[:30], seconds(MOMENTS)[data.lines[:30] - 2])
    assert stored.times.size == 90
    assert stored.times_are_dates


def test_a_model_needs_no_times_in_order_to_predict():
    ordered(MOMENTS.astype(str))
    assert "on later rows than it was fitted on (2 periods)" in fit(
        "t.csv --target y --order-by when"
    )
    TABLE.to_csv("new.csv", index=False)
    assert len(predicted("new.csv")) == N_ROWS


def drifting(run_length, **columns):
    """A file in random order, whose labels change after every `run_length` hours."""
    hours = np.arange(300)
    table = pd.DataFrame({"when": pd.to_datetime(hours, unit="h"), "y": hours // run_length % 2})
    table = table.assign(a=np.random.default_rng(0).normal(size=300), **columns)
    table.sample(frac=1, random_state=0).to_csv("t.csv", index=False)


def test_a_drift_scores_by_chance_unless_the_user_asks_for_random_splits():
    wandering = np.random.default_rng(0).normal(size=(6, 300)).cumsum(axis=1)
    drifting(15, **{f"x{k}": values for k, values in enumerate(wandering)})
    said = say("fit t.csv --target y --method svc")
    assert "test on later rows by 'when', as labels run in time; --split random" in said
    assert score(said) < 65
    assert score(say("fit t.csv --target y --method svc --split random")) > 80


@pytest.mark.parametrize(
    ("columns", "entry"),
    [
        ({}, {"drop": ["when"]}),
        ({"when": 45_001 + np.arange(300)}, {}),
        ({"when": 1.7e9 + np.arange(300) / 7}, {}),
        ({"when": [f"day {k:03} of 2024" for k in range(1, 301)]}, {"date_format": "day %j of %Y"}),
        ({"other": np.datetime64("2020-01-01") + np.arange(300) // 2 % 75}, {}),  # shorter runs
    ],
)
def test_labels_that_come_in_runs_are_tested_on_later_rows(columns, entry):
    drifting(20, **columns)
    data = load("t.csv", **entry)
    np.testing.assert_array_equal(data.times, load("t.csv", order_by="when", **entry).times)
    assert data.describe()["order_by"] == "when"


def test_the_user_s_order_holds():
    drifting(20, step=RNG.permutation(300))
    data = load("t.csv", order_by="step")
    assert (data.describe()["order_by"], data.times.max()) == ("step", 299)
    assert "later rows by" not in noted(data)


def test_a_series_without_any_time_is_ordered_by_its_lines():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(600, 6)).cumsum(axis=0)).add_prefix("x")
    table["y"] = rng.integers(0, 2, 30).repeat(20)
    table.to_csv("t.csv", index=False)
    said = say("fit t.csv --target y --method svc")
    assert "test on later rows by 'line number'" in said
    assert score(said) < 65
    others = {
        "labels that do not run": table.assign(y=rng.integers(0, 2, 600)),
        "sorted by the labels": table.sort_values("y", kind="stable"),
        "sorted by a column": table[["y"]].assign(x0=np.sort(table["x0"])),
        "sorted downwards": table[["y"]].assign(x0=-np.sort(table["x0"])),
        "rows that do not drift": table + np.c_[20 * rng.normal(size=(600, 6)), np.zeros(600)],
        "settings that are gone through": (table / 20).round().assign(y=table["y"]),
        "subjects": table.assign(patient=np.arange(600) // 20),
    }
    for name, other in others.items():
        other.to_csv("t.csv", index=False)
        assert load("t.csv").times is None, name


def test_a_rising_clock_orders_the_rows():
    seconds = np.arange(300) / 7
    table = pd.DataFrame({"time": seconds, "a": RNG.normal(size=300), "y": seconds // 3 % 2})
    table.to_csv("t.csv", index=False)
    np.testing.assert_allclose(load("t.csv").times, seconds)


@pytest.mark.parametrize(
    ("run_length", "columns", "entry"),
    [
        (2, {}, {}),  # as many changes as by chance
        (5, {"who": np.arange(300) // 5}, {"group": "who"}),  # no split parts a run
        (5, {"patient": np.arange(300) // 5}, {}),
        (150, {"when": ["2024-01-01", "2024-01-02"] * 150}, {}),  # the times say nothing
        (2, {"when": ["01/02/2024", "02/01/2024"] * 150}, {}),  # so their order need not be clear
        (
            20,
            {"when": [f"2024-01-01 0:{k // 60:02}:{k % 60:02}" for k in range(120)] + [""] * 180},
            {},
        ),
    ],
)
def test_other_dates_leave_the_splits_alone(run_length, columns, entry):
    drifting(run_length, **columns)
    assert load("t.csv", **entry).times is None


def test_rows_without_a_time_are_in_no_split_but_in_the_model():
    drifting(
        20, when=pd.Series(pd.to_datetime(np.arange(300), unit="h")).mask(np.arange(300) % 6 == 0)
    )
    data = load("t.csv")
    assert "leave 50 rows without a time to the final model" in noted(data)
    train, test = outer_split(data, 0.1, 0, 0)
    assert (train.size, test.size) == (225, 25)
    assert data.times[train].max() < data.times[test].min()
    fit("t.csv --target y")
    assert mkl01.load("model.npz").info["n_rows"] == 300


def test_runs_that_cannot_be_tested_on_later_rows_are_refused():
    drifting(25, when=[f"{k // 25 % 4 + 1}/{k // 100 + 1}/2024" for k in range(300)])
    with pytest.raises(StudyError, match=r"run in time.*--split random.*--date-format"):
        load("t.csv")
    assert load("t.csv", date_format="%d/%m/%Y").times is not None
    drifting(150)
    with pytest.raises(StudyError, match="each class has a period of its own"):
        load("t.csv")


@pytest.mark.parametrize(
    ("n_rows", "share_of_changes", "is_ordered"),
    [(16, 0.2, False), (100, 0.2, True), (3000, 0.4, True), (60_000, 0.485, False)],
)
def test_runs_count_if_they_are_neither_chance_nor_slight(n_rows, share_of_changes, is_ordered):
    rng = np.random.default_rng(0)
    labels = np.cumsum(rng.random(n_rows) < share_of_changes) % 2
    when = pd.to_datetime(np.arange(n_rows), unit="h")
    table = pd.DataFrame({"when": when, "a": rng.normal(size=n_rows), "y": labels})
    table.to_csv("t.csv", index=False)
    assert (load("t.csv").times is not None) == is_ordered


def test_the_named_column_orders_the_rows_although_they_have_an_index():
    TABLE.assign(when=MOMENTS).set_index(MOMENTS[::-1].to_numpy()).to_parquet("t.parquet")
    np.testing.assert_allclose(load("t.parquet", order_by="when").times, seconds(MOMENTS), 0, 0.01)


def test_an_empty_column_of_times_is_refused_as_empty():
    with pytest.raises(StudyError, match="Line 2 has no value in 'when'"):
        ordered([""])


def test_numbers_with_a_unit_order_the_rows():
    data = ordered([f"{hour} h" for hour in range(N_ROWS)])
    assert data.times.tolist() == list(range(N_ROWS))


def test_a_bad_time_in_a_second_view_is_reported_at_its_own_line():
    table = TABLE.assign(id=[f"S{k}" for k in range(N_ROWS)], b=1.5, when=MOMENTS.astype(str))
    table.loc[0, "when"] = "soon"
    table[["id", "a"]].to_csv("a.csv", index=False)
    table[["id", "b", "when"]][::-1].to_csv("b.csv", index=False)
    table[["id", "y"]].to_csv("y.csv", index=False)
    with pytest.raises(StudyError, match=f"Line {N_ROWS + 1}: 'soon'"):
        load(views={"a": "a.csv", "b": "b.csv"}, labels="y.csv", order_by="when")
