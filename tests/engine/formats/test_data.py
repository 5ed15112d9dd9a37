"""Measured histories, from points, arrays and files."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hsfde
from hsfde._files.models import source_of
from hsfde._limits import page_limits

pytestmark = pytest.mark.filterwarnings("error::hsfde.ResultWarning")

EQUATION = "x' = -x(t - 2)\n"
TOML = '[state.x]\ndrift = "-x(t - 2)"\nhistory = '
TIMES, VALUES = [-2, -0.5, 0], [1.5, 1200, 3]
MODEL = hsfde.loads(EQUATION + "x(u) = [[-2, 1.5], [-0.5, 1200], [0, 3]]")
CSV = "t,x\n-2,1.5\n-0.5,1200\n0,3\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_file(folder, text, arguments='"past.csv"'):
    (folder / "past.csv").write_text(text, encoding="utf-8")
    return hsfde.loads(f"{EQUATION}x(u) = data({arguments})")


def with_history(data):
    return MODEL.replace(**{"state.x.history": data})


def with_options(folder, text, **options):
    (folder / "past.csv").write_text(text, encoding="utf-8")
    return with_history({"file": "past.csv", **options})


def test_the_history_is_the_line_through_the_points():
    assert MODEL.history(MODEL.states[0], np.array([-2, -1.25, 0])).tolist() == [1.5, 600.75, 3]
    for notation in (True, False):
        assert hsfde.loads(hsfde.dumps(MODEL, notation=notation)) == MODEL
    assert hsfde.loads(TOML + f"{{ times = {TIMES}, values = {VALUES} }}") == MODEL


@pytest.mark.parametrize(
    "data",
    [
        np.c_[TIMES, VALUES],
        (TIMES, VALUES),
        pd.Series(VALUES, TIMES, name="T"),
        pd.DataFrame({"day": TIMES, "x": VALUES}, pd.Index([4, 5, 6], name="id")),
        pd.DataFrame({"x": VALUES, "t": TIMES}),
        pd.DataFrame({"y": 0, "x": VALUES}, TIMES),
        pd.DataFrame({"site": "a", "y": 0, "x": VALUES, "Time": TIMES}),
        pd.Series(VALUES, TIMES).to_xarray(),
        pd.DataFrame({"t": TIMES, "x": VALUES}),
        pd.DataFrame({"x": VALUES}, TIMES),
    ],
)
def test_from_python(data):
    assert hsfde.loads(EQUATION + "x(u) = 1").replace(**{"state.x.history": data}) == MODEL


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        f"```csv\n{CSV}```",
        "0 3\n-0.5  1200\n-2 1.5",
        "\ufeffZeit;Wert\r\n−2;1,5\r\n-0,5;1200\r\n0;3\r\n;\r\n",
        "2024; a survey\n\ntime (d),y,X [kg]\nd,m,kg\n-2,1,1.5\n-0.5,1,1200\n0,1,3",
        "date,t,x\n2020-02-28,-2,1.5\n2020-02-29,-0.5,1200\n2020-03-01,0,3",
        'site,day,cases,note\nA,-2,1.5,"a; b"\nB,-0.5,1200,"c; d"\nC,0,3,',
        't,x\n-0.5,"1,200.0"\n-2,1.5\n0,3',
        "t;x\n-0,5;1.200,0\n-2;1,5\n0;3",
        "t;x\n-0,5;1\u202f200\n-2;1,5\n0;3",
        "t;x\n-0.5;1'200\n-2;1.500\n0;3",
        "t x\n-2.000 1.500\n-0.500 1200.000\n0.000 3.000",
        "t,x,note\n-2,1.5,a\0b\n-0.5,1200\n0,3",
        ",t,x\n0,-2,1.5\n1,-0.5,1200\n2,0,3",
        "x\tt\n1.5\t-2\n1200\t-0.5\n3\t0",
    ],
)
def test_files_as_they_are_saved(text, tmp_path):
    assert from_file(tmp_path, text) == MODEL


def test_a_column_by_name(tmp_path):
    text = "t,x,new cases\n-2,0,1.5\n-0.5,0,1200\n0,0,3"
    assert from_file(tmp_path, text, "'past.csv', 'new cases'") == MODEL
    assert hsfde.loads(TOML + '{ file = "past.csv", column = "new cases" }') == MODEL


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t;x\n-2;1,200\n0;3", "thousands separator"),
        (
            "t;x\n-2;1.250\n-1;990\n0;2.100",
            'thousands separator or decimals. Add decimal = "," if it is 1250',
        ),
        ("t;x\n-2;1.200\n0;0,5", "1.200 can have a thousands separator"),
        ("t;x\n-2;1.2\n0;0,5", "0,5 has a decimal comma, and 1.2 a point"),
        *[
            (f"{header}{row}\n-2,1\n0,3", f"line {1 + len(header) // 4} is not a time and a value")
            for header in ("", "t,x\n")
            for row in ("-3,<0.1", "-3,5%", "-3,low", "-3,5 kg", "~3,1", "-3,#DIV/0!")
        ],
        ('t,x,note\n-2,1,"a\n-1,2,b"\n0,3,c', "line 2 opens a quote"),
        ("id,day,x\n0,-2,1\n1,0,3", "'id', may not hold the times"),
        ("t,x,x\n-2,1,2\n0,3,4", "two columns are called 'x'"),
        ("-2 100,5\n-1 200,5", "line 1 is not a time and a value"),
        ("day,T\n-2,1\n0,3", "T can head the times or the values"),
        ("", "empty"),
        ("t,x\n", "no row has a time and a value"),
        ("t,x\n-2,1,5\n0,3", "line 2 is not a time and a value"),
        ("t,x\n2024-01-01,1\n2024-01-02,3", 'unit = "day", zero = "2024-01-02"'),
        ("t,a,b\n-2,1,2\n0,3,4", "unknown column 'x'"),
        ("t,x\n-2,1\n-2,2\n0,3", "two values"),
        ("t,x\n1,1\n5,3", "add the line t0: 5"),
        ("t,x\n-1,1\n0,3", "defined for u from -2 to 0.*first point.* -1"),
        ("t,x\n(3),1\n-2,1\n0,3", "line 2 is not a time and a value"),
    ],
)
def test_doubtful_files_are_refused(text, message, tmp_path):
    with pytest.raises(hsfde.ModelError, match=message):
        from_file(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV + "-1,NA", "line 5 is left out, for a missing time or value: '-1, NA'"),
        ("t,x\n-3,\n" + CSV[4:] + "#N/A,4\n-1,", "3 lines are left out.*: 2, 6, 7"),
        (CSV + "Total,1204.5", "line 5 is left out, for want of a readable time"),
        ("start,7\n" + CSV[4:], "line 1 is left out, for want of a readable time"),
        ("t,x\n,7\n" + CSV[4:], "line 2 is left out, for want of a readable time"),
        ("t\tx\n-2\t1.500\n-0.5\t1200\n0\t3\n\tNA", "line 5 is left out, for want of a readable time"),
    ],
)
def test_no_row_is_dropped_in_silence(text, message, tmp_path):
    with pytest.warns(hsfde.ResultWarning, match=message):
        assert from_file(tmp_path, text) == MODEL


def test_unnamed_columns_that_seem_swapped_are_reported(tmp_path):
    with pytest.warns(hsfde.ResultWarning, match="only column 2 is in order"):
        from_file(tmp_path, "level,day\n1,-2\n-3,-1\n2,0")


def test_a_gap_in_a_series_is_reported():
    with pytest.warns(hsfde.ResultWarning, match="row 4 is left out"):
        assert with_history(pd.Series([*VALUES, np.nan], [*TIMES, -1])) == MODEL


def test_the_user_says_which_sign_is_decimal(tmp_path):
    text = "t;x\n-2;1.250\n0;990"
    assert with_options(tmp_path, text, decimal=",") == with_history([[-2, 1250], [0, 990]])
    assert with_options(tmp_path, text, decimal=".") == with_history([[-2, 1.25], [0, 990]])
    with pytest.warns(hsfde.ResultWarning, match="points are read as decimal"):
        assert with_options(tmp_path, text.replace(";", "\t")) == with_history([[-2, 1.25], [0, 990]])


def test_two_points_are_never_swapped():
    expected = with_history({"times": [-2, 0], "values": [5, 7]})
    assert hsfde.loads(TOML + "[[-2, 5], [0, 7]]") == expected
    for data in [([-2, 0], [5, 7]), ((-2, 5), (0, 7)), [np.array([-2, 0]), np.array([5, 7])]]:
        assert with_history(data) == expected
    with pytest.warns(hsfde.ResultWarning, match="read as rows"):
        assert with_history([[-2, 0], [5, 7]]) == with_history({"times": [-2, 5], "values": [0, 7]})
    with pytest.raises(hsfde.ModelError, match="times and then values, or two points"):
        with_history(([-2, 1], [5, 7]))


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S+01:00", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"],
        *["%d %b %Y %H:%M", '"%B %d, %Y %H:%M"'],
    ],
)
def test_dates_are_counted_from_the_zero(spelling, tmp_path):
    days = pd.Timestamp("2020-03-01") + pd.to_timedelta(TIMES, "D")
    text = "when,x\n" + "\n".join(f"{day:{spelling}},{value}" for day, value in zip(days, VALUES))
    assert with_options(tmp_path, text, unit="days", zero="2020-03-01") == MODEL


def test_dates_by_every_route(tmp_path):
    days = pd.Timestamp("2020-03-01") + pd.to_timedelta(TIMES, "D")
    series, counted = pd.Series(VALUES, days), {"unit": "day", "zero": datetime.date(2020, 3, 1)}
    for data in [
        {"values": series},
        {"values": series.to_xarray()},
        {"times": days.values, "values": VALUES},
    ]:
        assert with_history(data | counted) == MODEL
    for data in [series, (days.values, VALUES)]:
        with pytest.raises(hsfde.ModelError, match='unit = "day", zero = "2020-03-01"'):
            with_history(data)
    text = "Date,Time,x\n2020-02-28,0:00,1.5\n2020-02-29,12:00,1200\n2020-03-01,0:00,3"
    assert with_options(tmp_path, text, **counted) == MODEL


def test_months_follow_the_calendar_and_the_order_is_not_guessed(tmp_path):
    text, counted = (
        "date,x\n01/01/2021,5\n01/02/2021,6\n01/03/2021,7",
        {"unit": "month", "zero": "2021-03-01"},
    )
    assert with_options(tmp_path, text, dates="dmy", **counted) == with_history([[-2, 5], [-1, 6], [0, 7]])
    with pytest.raises(hsfde.ModelError, match=r'01 February 2021 or 02 January 2021.*dates = "dmy" or'):
        with_options(tmp_path, text, **counted)
    with pytest.raises(hsfde.ModelError, match="line 5 has '31/02/2021', not a date"):
        with_options(tmp_path, text + "\n31/02/2021,1", **counted)


def test_a_workbook(tmp_path):
    book, file = openpyxl.Workbook(), {"file": "past.xlsx"}
    book.active.append(["Notes on the survey"])
    page = book.create_sheet("2020")
    page.append(["date", "t", "x"])
    for time, value in zip(TIMES, VALUES):
        page.append([datetime.datetime(2020, 3, 1) + datetime.timedelta(time), time, value])
    book.save("past.xlsx")
    assert with_history(file) == with_history(file | {"unit": "day", "zero": "2020-03-01"}) == MODEL
    book.copy_worksheet(page)["C4"] = 1.125
    book.save("past.xlsx")
    assert with_history(file | {"sheet": "2020 Copy"}) == with_history((TIMES, [1.5, 1200, 1.125]))
    for options, message in [({}, 'Choose one: sheet = "2020"'), ({"sheet": "Data"}, "unknown sheet")]:
        with pytest.raises(hsfde.ModelError, match=message):
            with_history(file | options)
    (tmp_path / "past.xlsx").write_bytes((tmp_path / "past.xlsx").read_bytes()[:900])
    with pytest.raises(hsfde.ModelError, match="workbook is damaged"):
        with_history(file)


def test_a_file_is_found_beside_its_model_whatever_its_name(tmp_path):
    (folder := tmp_path / "models").mkdir()
    name = "run #2, 5%  – $x²_{t}.csv"
    (folder / name).write_text(CSV)
    (folder / "m.txt").write_text(f'{EQUATION}x(u) = data("{name}")  # measured', encoding="utf-8")
    assert hsfde.load(folder / "m.txt") == MODEL == hsfde.loads(source_of(folder / "m.txt"))


@pytest.mark.parametrize(
    "read",
    [
        lambda: hsfde.loads(EQUATION + 'x(u) = data("past.csv")'),
        lambda: hsfde.loads(TOML + '{ file = "past.csv" }'),
        lambda: MODEL.replace(**{"state.x.history": {"file": "past.csv"}}),
    ],
)
def test_the_page_reads_no_file(read, tmp_path):
    (tmp_path / "past.csv").write_text(CSV)
    assert read() == MODEL
    with page_limits(), pytest.raises(hsfde.ModelError, match="cannot read files"):
        read()
