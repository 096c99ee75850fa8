"""Tables with more than lags in them: the right column, or a question."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash.doubts import collecting
from delaydash.kernels import Empirical
from delaydash.model_choice import choose, lags_read
from delaydash.sweep.file import read as read_sweep

pytestmark = pytest.mark.filterwarnings("error::delaydash.DelayDashWarning")


def read(text, **columns):
    return Empirical.from_bytes(text.replace(" / ", "\n").encode(), **columns)


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Part {index + 1}")
        for row in rows:
            sheet.append(row)
    del book["Sheet"]
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("subject,days / 1,14 / 2,15 / 3,17 / 4,14 / 5,16", 15.2),
        ("year,lag / 2019,14 / 2020,15 / 2021,17", 46 / 3),
        ('"","id","lag" / "1",1,14 / "2",2,15 / "3",3,17', 46 / 3),
        ('"x" / "1" 14 / "2" 15 / "3" 17', 46 / 3),
        ('"","x" / "1",14 / "2",15 / "3",17', 46 / 3),
        ('"id" "lag" / "1" 7 14 / "2" 8 16', 15),
        ('"site" "lag" / "1" "a b" 14 / "2" "c" 16', 15),
        ("animals,days / 3,14 / 11,15 / 6,17", 15.45),
        ("lag,sd / 10,0.5 / 20,4 / 30,9", 20),
        ('lag,note / 40,"late, cold" / 15,ok / 17,ok', 24),
        ('lag,note / 40,"late / and cold" / 15,a; b / 17,seen 3 times', 24),
        ("lag,stage / 14,egg / 30,egg / 16,larva", 20),
        ("id,lag / A1,14 / A2,16", 15),
        ("date,lag / 2024-01-05,14 / 01/02/2024,16", 15),
        ("id,site,sex,foo,temp,lag_days,bar / 1,A,f,3,20.5,14,9 / 2,B,m,4,21,16,2", 15),
        ("lag / 3 d / 4 d / 5 d", 4),
        ("lag / 3,5 days / 4,5d", 4),
        ("lag,unit / 3,d / 5,days", 4),
        ("id,delay / 1,3 days 12:00:00 / 2,4 days 12:00:00", 4),
        ("days,count / 1-2,5 / 3-4,11 / 5-6,6", 79 / 22),
        ("1-2,5 / 3-4,11 / 5-6,6", 79 / 22),
        ('days,Freq / "(0,2]",1 / "(2,4]",3', 2.5),
        ("Patient ID;Age;Incubation period (days) / 7;61;4,5 / 9;35;5,5", 5),
        ("run\tdeadTime_ms\tstd_ms / 1\t14\t2 / 2\t16\t3", 15),
        ("No.,Delay / 1,14 / 2,16", 15),
        ("day,number of cases / 1,1 / 2,3", 1.75),
        ("lag,n,percent / 1,1,25% / 2,3,75%", 1.75),
        ("x,y / 1,0.25 / 2,0.75", 1.75),
        ("time,delay / 0,14 / 10,16", 15),
        ("# subject days / 1 14 / 2 16", 15),
        ("# lag,weight / 2,1 / 2,2 / 4,1", 2.5),
        ("# incubation times / 2 1 / 4 3", 3.5),
        ("subject id   lag (d) / 1 14 / 2 16", 15),
        ("id lag / A 1,5 / B 2,5", 2),
        ("Year,2024 / id,lag / 1,14 / 2,16", 15),
        ("id,lag / ,days / 1,14 / 2,16", 15),
        ("Experiment 3 / lag / 14 / 16", 15),
    ],
)
def test_the_header_settles_the_columns(text, mean):
    kernel = read(text)
    assert kernel.mean == pytest.approx(mean) == kernel.reading.mean


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("lag / 3 / NA / 5", (3,)),
        ("lag / NA / 3 / 5", (2,)),
        ("NaN / 3 / 5", (1,)),
        ("id,lag / A, / B,3 / C,#N/A / D,5", (2, 4)),
        ("subject,days / 1,3 / 2,5 / Total,8", (4,)),
        ("lag;count / 3,5;1 / 9;NA / 4,5;1", (3,)),
    ],
)
def test_rows_left_out_are_named(text, lines):
    with pytest.warns(dd.DelayDashWarning, match=f"{len(lines)} rows? w.* left out"):
        kernel = read(text)
    assert (kernel.mean, kernel.reading.count, kernel.copy().reading.left_out) == (4, 2, lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lag,unit / 3,d / 48,h / 5,d", "mixed units: days .*'3 d'.* hours .*'48 h' on line 3"),
        ("lag / 3 d / 48 h", "mixed units"),
        ("lag / 3 / 48 h", "mixed units"),
        ("lag_days / 3 h / 4 h", "mixed units"),
        ("onset,report / 45292,45295 / 45294,45298", "'onset', 'report'.*start=.*end="),
        ("id,age,onset,report / 1,40,2024-01-01,2024-01-04", "between two"),
        ("days / >30 / >30 / 2 / 3 / 4", "Censored.*'>30' on line 2, '>30' on line 3"),
        ("days,n / <1,4 / 1-2,5 / 3+,1", "'<1' on line 2, '3\\+' on line 4"),
        ("days,censored / 3,0 / 30,1", "'censored' marks censored"),
        ("days,status / 3,0 / 30,1", "'status'"),
        ("a,b / 1,14 / 2,15", "'a', 'b'.*column="),
        ("lag1,lag2 / 1,14 / 2,15", "'lag1', 'lag2'"),
        ("lag,foo / 1,14 / 2,15", "whether 'foo'"),
        ("n,days / 1,14 / 2,15 / 3,17", "whether 'n'"),
        ("animal,weight,lag / 1,300,14 / 2,250,15", "whether 'weight'"),
        ("id,weight,lag / 1,300,14 / 2,250,15", "whether 'weight'"),
        ("t,h / 0,0.1 / 1,0.7", "which column"),
        ("days,cumulative / 1,3 / 2,15", "whether 'cumulative'"),
        ("lag_min,lag_max / 1,3 / 2,15", "'lag_max'"),
        ("day,temperature / 1,20 / 2,21", "which column"),
        ("x / 1 14 / 2 15 / 3 17", "No header"),
        ("2019 14 / 2020 15", "No header"),
        (",0 / 0,14.5 / 1,15.5", "Line 1 lacks"),
        ("id,lag / 1,14 / 2,15,5", "Line 3 has more values"),
        ("id,lag / A,pending / B,3", "Line 2: 'pending'"),
        ('lag,note / 3,"late / 4,ok / 5,ok', "Line 2 opens a quote"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(dd.DelayDashError, match=message):
        read(text)


def test_named_columns():
    text = "a,B,count / 1,14,1 / 2,18,3"
    assert read(text, column="b").mean == read(text, column="2").mean == 17
    assert read(text, column="B", weights="").mean == 16
    assert read(text, column="count", weights="a").mean == pytest.approx(7 / 3)
    assert str(read(text, column="B").reading) == (
        "Read 2 lags from column 'B', weighted by column 'count': mean 17. No row was left out. Not used: 'a'."
    )
    for columns, message in [
        ({"column": "cuont"}, "Did you mean 'count'"),
        ({"start": "a"}, "both start and end"),
        ({"column": "a", "start": "a", "end": "B"}, "either"),
        ({"column": "a", "weights": "a"}, "twice"),
        ({"start": "B", "end": "a"}, "lies before the start"),
    ]:
        with pytest.raises(dd.DelayDashError, match=message):
            read(text, **columns)


@pytest.mark.parametrize(
    "rows",
    [
        "45292,45295 / 45294,45298",
        "2024-02-27,2024-03-01 / 2023-12-30,2024-01-03",
        "20240227,20240301 / 20231230,20240103",
        "27/02/2024,01/03/2024 / 01/02/2024,05/02/2024",
        "2/27/2024,3/1/2024 / 2/1/2024,2/5/2024",
        "01.02.2024,04.02.2024 / 01.03.2024,05.03.2024",
        '27-Feb-24,1 March 2024 / "Dec 30, 2023",03JAN2024',
        "2024-01-01T00:00Z,2024-01-04T14:00+02:00",
        "1/13/2024 12:00 AM,1/16/2024 12:00 PM",
    ],
)
def test_two_columns_of_dates(rows):
    assert read(f"onset,report / {rows}", start="onset", end="report").mean == 3.5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024,03/02/2024", "'01/02/2024'.* 2 or 60 days"),
        ("13/02/2024,14/02/2024 / 02/13/2024,02/14/2024", "not a date like the others"),
        ("2024-02-30,2024-03-01", "'2024-02-30' is not a date"),
    ],
)
def test_dates_are_not_guessed(rows, message):
    with pytest.raises(dd.DelayDashError, match=message):
        read(f"onset,report / {rows}", start="onset", end="report")


def test_workbooks():
    day = datetime.datetime(2024, 2, 27)
    kernel = Empirical.from_bytes(workbook([["Notes"]], [["Survey"], [], ["animals", "days"], [3, 1.125], [1, 3]]))
    assert kernel.to_dict() == read("animals,days / 3,1.125 / 1,3").to_dict() and "'Part 2'" in str(kernel.reading)
    dates = workbook([["onset", "report"], [day.date(), day + datetime.timedelta(3.5)]])
    assert Empirical.from_bytes(dates, start="onset", end="report").mean == 3.5
    with pytest.raises(dd.DelayDashError, match="damaged workbook"):
        Empirical.from_bytes(dates[:-50])


def test_a_workbook_may_not_unpack_to_any_size():
    file = io.BytesIO(workbook([["lag"], [1]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 11_000_000)
    with pytest.raises(dd.DelayDashError, match="unpacks to more than 10 MB"):
        Empirical.from_bytes(file.getvalue())


def test_time_differences_are_days():
    onset = pd.Series(pd.to_datetime(["2024-01-01 00:00", "2024-01-03 12:00"]))
    lags = pd.Timestamp("2024-01-05") - onset
    plain = [datetime.timedelta(4), datetime.timedelta(hours=36)]
    for given_lags in (lags, list(lags), pd.Index(lags), lags.astype(object), np.array([96, 36], "m8[h]"), plain):
        assert Empirical(given_lags).lags.tolist() == [1.5, 4]
    for wrong in (onset, onset.to_numpy(), lags.shift(), [plain[0], 3]):
        with pytest.raises(dd.DelayDashError):
            Empirical(wrong)


def test_the_command_and_sweep_files_name_columns(tmp_path):
    (tmp_path / "cases.csv").write_text("onset,report\n45292,45295\n45294,45298\n")
    with pytest.raises(dd.DelayDashError, match=r"'onset', 'report'.*--set lag\.start=NAME"):
        choose("hutchinson", {"lag": "cases.csv"}, tmp_path)
    with pytest.raises(dd.DelayDashError, match="set lag to that file"):
        choose("hutchinson", {"lag.column": "onset"})
    model = choose("hutchinson", {"lag.end": "report", "lag": "cases.csv", "lag.start": "onset"}, tmp_path)
    assert "2 lags from column 'onset' to column 'report': mean 3.5" in lags_read(model)["lag"]
    (tmp_path / "job.toml").write_text(
        'model = "hutchinson"\n[set]\nlag = { file = "cases.csv", start = "onset", end = "report", shift = 1 }\n'
        '[map]\nx = { name = "r", values = [1, 2] }\ny = { name = "K", values = [1, 2] }\n'
    )
    assert read_sweep(tmp_path / "job.toml").model.lag.mean == 4.5


BYSTANDERS = {
    "id": lambda k: k + 1,
    "Subject": lambda k: f"S{k}",
    "year": lambda k: 2001 + k,
    "date": lambda k: f"2024-03-{k + 1:02}",
    "lag_sd": lambda k: k % 3,
    "note": lambda k: ["late, cold", 'a "b"; c', "", "seen 2 times"][k % 4],
    "foo": lambda k: 7 * k + 2,
    "site": lambda k: "AB"[k % 2],
}


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    rows=st.lists(st.tuples(st.none() | st.integers(1, 9999), st.integers(1, 50)), min_size=2, max_size=12),
    name=st.sampled_from(["lag", "Delay (ms)", "incubation_days", "days"]),
    others=st.lists(st.sampled_from([*BYSTANDERS, "count"]), unique=True, max_size=5),
    form=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.randoms(use_true_random=False),
)
def test_a_generated_table_is_read_rightly_or_asked_about(rows, name, others, form, quoting, order):
    rows = [*rows, (125, 1)]
    columns = {name: ["NA" if lag is None else str(lag / 100).replace(".", form[1]) for lag, _ in rows]}
    for other in others:
        columns[other] = [row[1] if other == "count" else BYSTANDERS[other](k) for k, row in enumerate(rows)]
    names = order.sample(list(columns), len(columns))
    file = io.StringIO()
    csv.writer(file, delimiter=form[0], quoting=quoting).writerows([names, *zip(*map(columns.get, names), strict=True)])
    lags, counts = np.array([row for row in rows if row[0]]).T
    with collecting() as doubts:
        try:
            kernel = Empirical.from_bytes(file.getvalue())
        except dd.DelayDashError as error:
            assert "column=" in str(error) and {"foo", "count"} & set(others)
            kernel = Empirical.from_bytes(file.getvalue(), name, "count" if "count" in others else None)
    assert kernel.mean == pytest.approx(np.average(lags / 100, weights=counts if "count" in others else None))
    assert len(kernel.reading.left_out) == len(rows) - len(lags) and bool(doubts) == (len(lags) < len(rows))


PIECES = ["lag", "id", "n", "unit", "NA", "3", "1.5", "1e999", "d", ">", "-", "1/2/24", '"', "#", *",,;\t \n\n\n"]


@settings(derandomize=True, max_examples=500, deadline=None)
@given(
    st.lists(st.sampled_from(PIECES), max_size=25), st.sampled_from([{}, {"column": "1"}, {"start": "1", "end": "2"}])
)
def test_any_jumble_gives_a_kernel_or_a_message(pieces, columns):
    try:
        with collecting():
            kernel = Empirical.from_bytes("".join(pieces), **columns)
        assert kernel.mean == pytest.approx(kernel.reading.mean)
    except dd.DelayDashError as error:
        assert "\n" not in str(error)
