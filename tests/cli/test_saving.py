"""A run is not started for a file that cannot be written, and not lost if the save fails after all."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hsfde
from hsfde_cli import _run, main

RUN = ["run", "edge", "--paths", "5", "-o"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refuse(monkeypatch, method, applies, words="Permission denied"):
    """Windows refuses to open or replace a file that Excel holds. The tests may run as root, too."""
    original = getattr(Path, method)

    def guarded(*arguments, **options):
        if applies(*arguments):
            raise PermissionError(errno.EACCES, words)
        return original(*arguments, **options)

    monkeypatch.setattr(Path, method, guarded)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("held.csv", "Excel has it open"),
        ("locked/a.csv", "where you may write"),
        ("folder.csv", "this is a folder"),
        ("a" * 300 + ".csv", "cannot write it"),
    ],
)
def test_the_destination_is_checked_before_the_run(name, message, monkeypatch, capsys):
    Path("held.csv").write_text("earlier")
    Path("locked").mkdir()
    Path("folder.csv").mkdir()
    refuse(monkeypatch, "open", lambda path, mode="r", *_: path.name == "held.csv" and "+" in mode)
    refuse(monkeypatch, "touch", lambda path: path.parent.name == "locked")
    monkeypatch.setattr(_run, "as_model", lambda _: pytest.fail("the run started"))
    assert main([*RUN, name]) == 1
    assert message in capsys.readouterr().err
    assert Path("held.csv").read_text() == "earlier"
    assert len(list(Path().rglob("*"))) == 3


def test_a_file_that_excel_opens_during_the_run_loses_nothing(monkeypatch, capsys):
    Path("a.csv").write_text("earlier")
    refuse(monkeypatch, "replace", lambda _, target: target.name == "a.csv", "Access is denied")
    assert main([*RUN, "a.csv"]) == 1
    summary, error = capsys.readouterr()
    kept = Path(error.split("The result is kept in ")[1].strip())
    expected = hsfde.simulate("edge", paths=5).x.values.ravel().tolist()
    assert pd.read_csv(kept, dtype=str)["x.x"].map(float).tolist() == expected
    assert ("mean" in summary, "Excel" in error, Path("a.csv").read_text()) == (True, True, "earlier")
    assert {path.name for path in Path().iterdir()} == {"a.csv", kept.name}


def test_a_folder_that_goes_during_the_run_loses_nothing(monkeypatch, capsys):
    Path("stick").mkdir()
    monkeypatch.setattr(_run, "as_model", lambda name: Path("stick").rmdir() or hsfde.load(name))
    assert main([*RUN, "stick/a.nc"]) == 1
    kept = capsys.readouterr().err.split("The result is kept in ")[1].strip()
    assert hsfde.load_result(kept).equals(hsfde.simulate("edge", paths=5))


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a file's size")
@pytest.mark.parametrize(("blocks", "message"), [(300, "only its last time is kept"), (2, "No other folder")])
def test_a_full_disk_crashes_nothing(blocks, message, tmp_path):
    Path("a.nc").write_text("earlier")
    command = f'ulimit -f {blocks}; exec "$0" -m hsfde_cli run volatility --T 4 --paths 200 -o a.nc'
    places = dict.fromkeys(["HOME", "TMPDIR"], str(tmp_path))
    done = subprocess.run(
        ["sh", "-c", command, sys.executable], capture_output=True, text=True, env=os.environ | places
    )
    assert (done.returncode, Path("a.nc").read_text(), list(Path().glob(".*.tmp"))) == (1, "earlier", [])
    assert "200 paths" in done.stdout
    assert "Traceback" not in done.stderr
    assert "File too large" in done.stderr
    assert message in done.stderr
    if blocks == 300:
        (kept,) = Path().glob("a-rescued-*.nc")
        assert hsfde.load_result(kept).equals(hsfde.simulate("volatility", T=4, paths=200).isel(time=[-1]))
