import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import delaydash as dd
from delaydash.analysis.fitting.observations import as_series, observations
from delaydash.doubts import collecting
from delaydash.kernels.series_file import MAX_ROWS, read_series

MODEL = dd.loads("x' = -x(t - 1); y' = x; total = x + y; x(0) = 1")
INFLUENZA = Path(__file__).parents[2] / "data" / "influenza.csv"  # British Medical Journal (1978)


def read(table, observe=None, time=None, scale="linear", start=None):
    """With the doubts as one text. A table's lines are parted by " / "."""
    series = read_series(table.replace(" / ", "\n")) if isinstance(table, str) else as_series(table)
    with collecting() as doubts:
        return observations(MODEL, series, observe, time, scale, start), " ".join(doubts)


@pytest.mark.parametrize(
    ("table", "times", "values", "said"),
    [
        (
            "t,x,note / 2,5,a / 0,7, / 1,NA,b / 2,6,c",
            [0, 2, 2],
            [7, 5, 6],
            "1 missing value is left out. 1 row repeats",
        ),
        ("Run 4 / Zeit;X (mg/l) / 0,5;1.250,5 / 1;2", [0.5, 1], [1250.5, 2], "x from 'X (mg/l)'"),
        ("date,total / 28.02.2024,1 / 01.03.2024,2", [0, 2], [1, 2], "in days from 28.02.2024"),
        ("month,x / 2023-01,1 / 2023-03,2", [0, 59], [1, 2], "in days from 2023-01-01"),
        ("time,x / 0:00:00,1 / 25:30:00,2", [0, 25.5], [1, 2], "in hours"),
        ("t,x,C1 / 0,n.d.,1 / 1,3,1 / ,4,1 / 2,5,1", [1, 2], [3, 5], "1 row has no time"),
        ("t,x (mean),x (sd) / 0,1,9 / 1,3,9", [0, 1], [1, 3], "Not used: 'x (sd)'"),
        ("date,time,x / 2024-03-01,18:00,1 / 2024-03-02,06:00,3", [0, 0.5], [1, 3], "from 2024-03-01 18:00"),
        ("t,x / 0,1 / 1,3 / mean,2", [0, 1], [1, 3], "Line 4 only sums up"),
    ],
)
def test_a_table_is_read_as_labs_keep_it(table, times, values, said):
    found, doubts = read(table)
    assert (found.t.tolist(), found.values.tolist(), doubts) == (times, values, "") and said in found.account


@pytest.mark.parametrize(
    ("table", "settings", "doubt"),
    [
        (",day,x / 0,0,1 / 1,2,3", {}, "The time is the column 'day'"),
        ("x,day / 1,0 / 3,2", {}, "The time is the column 'day'"),
        ("depth,day,x / 0,0,1 / 1,2,3", {}, "If it is 'day'"),
        ("t,kind,x / 0,a,1 / 0,b,2 / 1,a,3 / 1,b,4", {}, "other entries under 'kind'"),
        ("t,x / 0,1 / 1,-999 / 2,3", {}, "-999 is taken as a value"),
        ("t,x / -1,1 / 1,2 / 2,3", {}, "before time 0 are left out"),
        ("year,x / 1900,1 / 1920,2", {}, "begins at the first, 1900"),
        ("t,x / 50,1 / 70,2", {}, "long before the first row"),
        ("t,x,y / 0,1,1e7 / 1,2,2e7", {}, "'x' hardly counts beside 'y'"),
        ("t,x / 0,0 / 1,4 / 2,8", {"scale": "log"}, "so 2, half its least positive value, is added"),
    ],
)
def test_what_may_be_misread_raises_a_doubt(table, settings, doubt):
    assert doubt in read(table, **settings)[1]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ("t,count / 0,1 / 1,2", {}, r"observe=\{'count': 'x'\}"),
        ("t,count / 0,1 / 1,2", {"observe": {"x": "count"}}, "the column comes first"),
        ("t,x / 0,1 / 1,<10", {}, "Line 3: '<10' gives only a bound"),
        ("t,x / 0,1 / 1,2 / 2,l2", {}, "Line 4: 'l2' is not a number"),
        ("t,x / 0 h,1 / 2 d,2", {}, "another unit"),
        ("date,x / 01/02/2024,1 / 01/03/2024,2", {}, "day or the month"),
        ("time,x / 23:00,1 / 01:00,2", {}, "clock goes back"),
        ("t,x / 0,1 / 1,-2", {"scale": "log"}, "negative value -2"),
        (pd.DataFrame({"t": [0, 1], "x": [1, np.inf]}), {}, "Row 2 is infinite"),
        (pd.DataFrame({"t": range(MAX_ROWS + 1), "x": 1}), {}, "limit is 20,000"),
        ([1, 2], {}, "must be a DataFrame"),
    ],
)
def test_refusals_name_their_cause(table, settings, message):
    with pytest.raises(dd.DelayDashError, match=message):
        read(table, **settings)


def test_a_file_a_workbook_and_frames_agree(tmp_path):
    frame, book = pd.read_csv(INFLUENZA, parse_dates=["date"]), openpyxl.Workbook()
    for row in [list(frame), *([day.date(), *rest] for day, *rest in frame.itertuples(index=False))]:
        book.active.append(row)
    book.active["D1"], book.active["D2"] = "sum", "=B2+C2"  # has no value, and is not used
    book.save(tmp_path / "flu.xlsx")
    for table in (INFLUENZA, tmp_path / "flu.xlsx", frame, frame.set_index("date"), pd.read_csv(INFLUENZA)):
        found, _ = read(table, {"in bed": "x", "convalescent": "y"}, start=datetime.date(1978, 1, 24))
        assert found.t.tolist() == 2 * list(range(3, 14)) and found.values.sum() == 1540 + 924 - 33
        assert [each.tolist() for each in found.history["x"]] == [[0, 1, 2], [1, 6, 26]]


@given(
    st.lists(st.tuples(st.integers(1, 500), st.none() | st.floats(1e-9, 1e9)), max_size=12),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
)
def test_what_pandas_writes_is_read_back(rows, marks):
    frame = pd.DataFrame([(0, 0.5), (501, 2.25), *rows], columns=["t", "x"])
    text = io.StringIO()
    frame.to_csv(text, sep=marks[0], decimal=marks[1], index=False)
    expected = frame.dropna().sort_values("t", kind="stable")
    found = observations(MODEL, read_series(text.getvalue()), None, None, "linear", None)
    assert found.t.tolist() == expected.t.tolist() and found.values.tolist() == expected.x.tolist()
