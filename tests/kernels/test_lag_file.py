import pytest
from hypothesis import given
from hypothesis import strategies as st

import delaydash as dd
from delaydash.kernels import Empirical

WEIGHTED = "lag,weight\n1.5,2\n2.25,5\n4,1\n"


def read(data):
    kernel = Empirical.from_bytes(data)
    return kernel.lags.tolist(), (8 * kernel.weights).tolist()


@pytest.mark.parametrize(
    "data",
    [
        WEIGHTED.encode(),
        *(WEIGHTED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        "Verzögerung (µs);Häufigkeit\r\n1,5;2\r\n2,25;5\r\n4;1\r\n".encode("cp1252"),
        "задержка;вес\r1,5;2\r2,25;5\r4;1".encode("cp1251"),
        b"1.5\t2\n2.25\t5\n4\t1\n",
        b"1,5\t2\n2,25\t5\n4\t1\n",
        b"  1.5   2\n 2.25   5\n    4   1\n",
        b"2024 field season, site 3,\n,\nlag,weight\n\n1.5,2\n,\n2.25,5\n4,1\n\n\n",
        b'sep=,\n"lag","weight"\n"1,5","2"\n"2,25","5"\n"4","1"\n',
        b"# days\n1.5, 2,\n2.25, 5,\n4, 1,\n",
        b",lag,weight\n0,1.5,2\n1,2.25,5\n2,4,1\n",
        b"lag,weight,note\n1.5,2,checked\n2.25,5,\n4,1,site B\n",
        b"count,lag\n2,1.5\n5,2.25\n1,4\n",
        b"1.5\n1.5\n2.25\n2.25\n2.25\n2.25\n2.25\n4\n",
        b"1,5\n1,5\n2,25\n2,25\n2,25\n2,25\n2,25\n4,0\n",
        b"lag;weight\n1,5;2.000,0\n2,25;5.000,0\n4;1.000,0\n",
    ],
)
def test_files_as_people_save_them(data):
    assert read(data) == ([1.5, 2.25, 4], [2, 5, 1])


def test_the_header_settles_what_a_comma_means(tmp_path):
    (tmp_path / "lags.csv").write_text("lag\n1,5\n2,3\n")
    assert Empirical.from_file(tmp_path / "lags.csv").lags.tolist() == [1.5, 2.3]
    assert read("lag,count\n1,5\n2,3\n") == ([1, 2], [5, 3])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no row of numbers"),
        (b"1,5\n2,3\n", "decimal comma, or a lag and its weight"),
        (b"1.5\n2.x\n", "Line 2: '2.x' is not a number"),
        (b"1.O\n2\n", "Line 1: '1.O' is not a number"),
        ("1\n−2\n".encode(), "Line 2: '-2' is negative"),
        (b"lag\nabout 1.5\n2\n", "Line 2: 'about 1.5'"),
        (b"1.5,2\n2.5\n", "Line 2 lacks a value"),
        (b"1.5,2,3\n", "more than two columns"),
        (b"1.5;1\n2,5;1\n", "decimal point and line 2 a decimal comma"),
        (b"PK\x03\x04...", "workbook"),
    ],
)
def test_messages_name_the_cause(data, message):
    with pytest.raises(dd.DelayDashError, match=message):
        Empirical.from_bytes(data)


def test_a_missing_file(tmp_path):
    with pytest.raises(dd.DelayDashError, match="Cannot read"):
        Empirical.from_file(tmp_path / "absent.csv")


@given(st.text('0123456789.,;\t \n"-ea', max_size=40) | st.binary(max_size=40))
def test_any_file_gives_a_kernel_or_a_message(data):
    try:
        assert Empirical.from_bytes(data).weights.sum() == pytest.approx(1)
    except dd.DelayDashError as error:
        assert "\n" not in str(error)
