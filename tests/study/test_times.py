"""Reading the column that orders the rows, and the warning if there should be one."""

import json

import numpy as np
import pandas as pd
import pytest

from mkl01_study.data.dataset import Dataset
from mkl01_study.errors import StudyError
from tests.study.commands import fit, load, noted, predicted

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
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%-d.%-m.%Y", "%-m/%-d/%y", "%d.%m.%y"),
        *("%d %B %Y", "%B %d, %Y", "%d-%b-%y", "%d%b%Y", "%A, %d %B %Y", "%Y-%b-%d", "%b %d %y"),
        *("%Y-%m", "%m/%Y", "%B %Y", "%b-%y", "%Y %b", "%Y-%m-%dT%H:%M:%SZ", "%Y%m%d %H:%M"),
        *("%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d %H:%M:%S UTC"),
        *("%Y%m%d_%H%M%S", "%Y%m%dT%H%M%S", "%d%b%Y:%H:%M:%S", "%d-%m-%y"),
    ],
)
def test_dates_are_read_as_pandas_reads_them_when_told_the_format(spelling):
    texts = MOMENTS.dt.strftime(spelling)
    expected = pd.to_datetime(texts, format=spelling.replace("%-", "%"))
    data = ordered(texts)
    np.testing.assert_array_equal(data.times, seconds(expected))
    assert [column.name for column in data.columns] == ["a"]


@pytest.mark.parametrize(
    "pair",
    [
        ("2024-03-01T01:30:00+05:30", "2024-02-29 20:00:01"),
        ("2024-03-01 11:59:59", "2024-03-01 07:00-0500"),
        ("2024-03-01 11:59:59", "2024-03-01 14:00:00+02"),
        ("2024-03-01 12:00:00.5", "2024-03-01 12:00:01,5"),
        ("Mar 1st 2024 12:59:59 AM", "1. März 2024 1:00"),
        ("1 Oct 2024 12:00:00 pm", "1 Okt 2024 12:00:01"),
        ("2024-06-30 23:59:59", "2024Q3"),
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
    assert ordered([231223, 240101]).times[0] == 231223
    assert ordered(["0001", "0102"]).times[0] == 1


def test_the_order_of_day_and_month_is_said_when_the_rows_had_to_show_it():
    said = noted(ordered(["01/02/2024", "13/02/2024 08:30"]))
    assert "the dates (day, month, year) in 'when', from 2024-02-01 to 2024-02-13 08:30." in said
    assert "the dates (month, day, year) in" in noted(ordered(["01/02/2024", "02/13/2024"]))
    assert "the dates in" in noted(ordered(["2024-01-02", "2024-01-03"]))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "Line 3: '01/02/2024' .* may be 'day, month, year' or 'mon"),
        (["24-03-15", "24-03-16"], "may be 'day, month, year' or 'year, month, day'"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "Line 4: .* in another order than other rows"),
        (["2024-01-01", "2024-02-30"], "Line 3: '2024-02-30' .* neither a number nor a date"),
        (["2024-01-01", "10:30"], "Line 3: '10:30' .* neither a number"),
        (["spring", "summer"], "Line 2: 'spring' .* neither a number"),
        (["Jan 17", "Mar 20"], "neither a number"),
        (["23/11/05", "23/12/27"], "or 'year, month, day'"),
        (["23-Jun-11", "23-Jul-30"], "or 'year, month, day'"),
        (["13/01/2024", "2024-02-01"], "Line 3: .* begins with the year, and other rows do not"),
        (["231223", "010124"], "do not begin with the year"),
        (["30.11", "08.12"], "do not begin with the year"),
        (["2024-01-01", "2024-01-02", ""], "Line 4 has no value in 'when'"),
        ([1, 2, 3, "NA"], "Line 5 has no value in 'when'"),
        (["01032024", "28022024"], "do not begin with the year"),
        (["03.2024", "12.2023"], "do not begin with the year"),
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


def test_a_stored_data_set_of_an_earlier_release_has_no_times():
    TABLE.to_csv("t.csv", index=False)
    load("t.csv").save("data.npz")
    arrays = dict(np.load("data.npz"))
    arrays["header"] = json.dumps(json.loads(str(arrays["header"]))[:6])
    np.savez("data.npz", **arrays)
    assert not Dataset.load("data.npz").times_are_dates


def test_the_times_go_with_their_rows_into_a_sample_a_test_set_and_a_stored_file():
    TABLE.to_csv("test.csv", index=False)
    data = ordered(MOMENTS.astype(str), max_rows=30, test="test.csv")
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


def test_labels_that_come_in_runs_get_a_warning_that_names_the_option():
    drifting(20)
    for entry in ({}, {"drop": ["when"]}):
        (warning,) = load("t.csv", **entry).warnings
        assert "share their label in 95 % of cases, against 50 % by chance" in warning
        assert "--order-by when" in warning
    assert "order-by NAME" not in noted(load("t.csv", order_by="when"))
    assert not load("t.csv", order_by="when").warnings


@pytest.mark.parametrize(
    ("run_length", "columns", "entry"),
    [
        (2, {}, {}),  # as many changes as by chance
        (5, {"who": np.arange(300) // 5}, {"group": "who"}),  # no split parts a run
        (150, {"when": ["2024-01-01", "2024-01-02"] * 150}, {}),  # the times say nothing
        (20, {"when": ["01/02/2024"] * 150 + ["01/03/2024"] * 150}, {}),  # they cannot be read
    ],
)
def test_other_dates_get_only_a_note(run_length, columns, entry):
    drifting(run_length, **columns)
    data = load("t.csv", **entry)
    assert not data.warnings
    assert "To test on the later rows, set --order-by NAME" in noted(data)


def test_a_spreadsheet_s_day_numbers_get_the_warning_too():
    drifting(20, when=45_001 + np.arange(300))
    assert "--order-by when" in load("t.csv").warnings[0]


def test_runs_in_a_few_rows_may_be_chance():
    drifting(4)
    pd.read_csv("t.csv").sort_values("when")[:16].to_csv("t.csv", index=False)
    assert not load("t.csv").warnings


def test_labels_that_only_lean_to_runs_get_no_warning():
    """Neighbours differ in 40 % of 3,000 cases: far from chance, but over 0.7 times its 50 %."""
    rng = np.random.default_rng(0)
    labels = np.cumsum(rng.random(3000) < 0.4) % 2
    when = pd.to_datetime(np.arange(3000), unit="h")
    pd.DataFrame({"when": when, "a": rng.normal(size=3000), "y": labels}).to_csv(
        "t.csv", index=False
    )
    assert not load("t.csv").warnings


def test_clear_runs_in_a_hundred_rows_get_the_warning():
    drifting(5)
    pd.read_csv("t.csv").sort_values("when")[:100].to_csv("t.csv", index=False)
    assert "--order-by when" in load("t.csv").warnings[0]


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
