"""Measured histories, from points, arrays and files."""

import numpy as np
import pandas as pd
import pytest

import hsfde
from hsfde._formats.files import source_of
from hsfde._limits import page_limits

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
        pd.Series([*VALUES, np.nan], [*TIMES, -1]),
        pd.Series(VALUES, TIMES).to_xarray(),
        pd.DataFrame({"t": TIMES, "x": VALUES}),
        pd.DataFrame({"x": VALUES}, TIMES),
    ],
)
def test_from_python(data):
    assert hsfde.loads(EQUATION).replace(**{"state.x.history": data}) == MODEL


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        f"```csv\n{CSV}```",
        "0 3\n-0.5  1200\n-2 1.5",
        "\ufeffZeit;Wert\r\n−2;1,5\r\n-0,5;1200\r\n0;3\r\n;\r\n",
        "2024; a survey\n\ntime (d),y,X [kg]\nd,m,kg\n-3,1,\n-2,1,1.5\n-1,1,NA\n-0.5,1,1200\n0,1,3",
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
        ("t;x\n-2;1.200\n0;0,5", "has a comma, and 1.200 a point"),
        ("t,x\n-2,1,5\n0,3", "line 2 is not a time and a value"),
        ("t,x\n2024-01-01,1\n2024-01-02,3", "not dates"),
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
