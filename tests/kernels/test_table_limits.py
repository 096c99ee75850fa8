"""Workbooks with formulas and clock formats, and files past a limit."""

import datetime
import io
import tracemalloc
import zipfile

import openpyxl
import pytest

import delaydash as dd
from delaydash.kernels import Empirical
from delaydash.kernels.lag_file import read_table
from tests.kernels.test_lag_tables import workbook


def edited(data, old, new):
    """The workbook as another program would have written it."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>").replace(old, new)
            )
    return file.getvalue()


FORMULAS = workbook([["id", "lag"], [1, "=1+1"], [2, "=2+3"]])


@pytest.mark.parametrize(
    "data",
    [FORMULAS, edited(FORMULAS, b"<v/>", b"<v>0</v>"), workbook([["lag", "count"], [4, 1], [5, "=2+3"], [6, 1]])],
    ids=["no values", "zeros to be calculated", "one weight"],
)
def test_formulas_without_stored_values_are_refused_by_name(data):
    with pytest.raises(dd.DelayDashError, match=r"formulas without stored values: .*'=2\+3' in B3"):
        Empirical.from_bytes(data)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([["id", "lag"], ["=ROW()-1", 3], ["=ROW()-1", 5]], {}),
        ([["lag", "twice"], [3, "=2*A2"], [5, "=2*A3"]], {"column": "lag"}),
        ([["site", "lag"], ["a", 3], ["b", 5], ["Mean", "=AVERAGE(B2:B3)"]], {}),
    ],
    ids=["an id", "not the named column", "a mean"],
)
@pytest.mark.filterwarnings("ignore:1 row was left out")
def test_formulas_that_cannot_matter_are_passed_over(rows, options):
    assert Empirical.from_bytes(workbook(rows), **options).mean == 4


@pytest.mark.parametrize(("name", "options"), [("twice", {}), ("count", {"column": "lag"}), ("id", {"weights": "id"})])
def test_formulas_that_may_be_weights_are_refused(name, options):
    with pytest.raises(dd.DelayDashError, match="'=2' in B2"):
        Empirical.from_bytes(workbook([["lag", name], [3, "=2"], [5, "=1"]]), **options)


def test_ids_do_not_stand_in_for_an_empty_column_of_lags():
    with pytest.raises(dd.DelayDashError, match="No row has a value in 'lag'"):
        Empirical.from_bytes(b"id,lag\n1,\n2,\n3,\n")


def test_formulas_with_stored_values_are_read():
    assert Empirical.from_bytes(edited(FORMULAS, b"<v/>", b"<v>4</v>")).mean == 4
    data = workbook([["lag", "note"], [3, '=IF(A2>5,"long","")'], [5, None]])
    assert Empirical.from_bytes(edited(data, b'<c r="B2">', b'<c r="B2" t="str">')).mean == 4


@pytest.mark.parametrize("style", ["h:mm", "hh:mm:ss", "[h]:mm"])
@pytest.mark.parametrize(("header", "mean", "unit"), [("lag", 0.65625, "days"), ("lag (h)", 15.75, "hours")])
def test_cells_formatted_as_a_clock_are_durations(style, header, mean, unit):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for value in (header, 1.5 / 24, 30 / 24):
        book.active.append([value])
        book.active.cell(book.active.max_row, 1).number_format = style
    book.save(file)
    kernel = Empirical.from_bytes(file.getvalue())
    assert (kernel.mean, kernel.reading.unit) == (pytest.approx(mean), unit)


def test_a_lag_between_two_times_of_day():
    data = workbook([["start", "end"], [datetime.time(8), datetime.time(14)]])
    assert Empirical.from_bytes(data, start="start", end="end").mean == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [
        (b"1\n", 9_900_000, "more than 1,000,000 rows"),
        (b"1.5,2\r\n", 1_000_001, "more than 1,000,000 rows"),
        (b"1,", 9_900_000, "more than 100,000 characters"),
        (b"1," * 999 + b"1\n", 9000, "1,000 columns"),
    ],
    ids=["short rows", "one too many", "one line", "wide"],
)
def test_a_file_past_a_limit_is_refused_before_it_is_taken_apart(row, count, message):
    data = b"lag\n" + row * count
    tracemalloc.start()
    try:
        with pytest.raises(dd.DelayDashError, match=message):
            Empirical.from_bytes(data)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "write", [lambda rows: "\n".join(map(str, rows)).encode(), lambda rows: workbook([[r] for r in rows])]
)
def test_the_limit_counts_only_the_rows_of_data(write):
    assert len(read_table(write(["A title", "lag", *range(100)]), 100).rows) == 100
    for count in (101, 500):
        with pytest.raises(dd.DelayDashError, match="more than 100 rows"):
            read_table(write(["lag", *range(count)]), 100)
