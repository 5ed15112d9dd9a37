"""No file of the lecturer's takes the page down."""

import asyncio
import os
import subprocess
import sys

import pytest

from hsfde._files.models import source_of
from hsfde_dashboard._page import served
from hsfde_dashboard._page.lessons import LESSONS
from tools.browser import ROOT, hsfde_serve, panel_serve, server_errors, serving
from tools.visitor import Visitor

APP = ROOT / "dashboard" / "app.py"
MODEL = "dx = -{}x dt + dB\nx(0) = 1\n"
LESSON = 'format = 1\ntitle = "{}"\nmodel = "model.txt"\n[[step]]\nsay = "Look at the paths."\n'
MISHAPS = {
    "a typo": lambda file: file.write_text(file.read_text().replace("=", "= (", 1)),
    "half written": lambda file: file.write_text(file.read_text()[:-3]),
    "emptied": lambda file: file.write_text(""),
    "not text": lambda file: file.write_bytes(b"PK\3\4\xff\0"),
    "too long": lambda file: file.write_text(file.read_text() + "#" * 10**6),
    "renamed": lambda file: file.rename(file.with_suffix(".old")),
    "deleted": lambda file: file.unlink(),
}


def write(folder, version):
    (folder / "model.txt").write_text(MODEL.format(version))
    (folder / "week.toml").write_text(LESSON.format(f"Version {version}"))


def shown(folder):
    lesson = served.lessons([str(folder / "week.toml")])["week"]
    return lesson.title, lesson.source, served.model(str(folder / "model.txt"))


def expected(version):
    return f"Version {version}", MODEL.format(version), MODEL.format(version)


@pytest.mark.parametrize("name", ["week.toml", "model.txt"])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_the_last_good_version_stays_and_the_terminal_is_told_once(tmp_path, capsys, name, mishap):
    for version in (2, 3):
        write(tmp_path, version)
        assert shown(tmp_path) == expected(version)
    assert capsys.readouterr().err == ""
    MISHAPS[mishap](tmp_path / name)
    assert shown(tmp_path) == expected(3)
    told = capsys.readouterr().err
    assert name in told and "visitors get its last good version" in told
    assert shown(tmp_path) == expected(3) and capsys.readouterr().err == ""
    write(tmp_path, 4)
    assert shown(tmp_path) == expected(4) and "can be read again" in capsys.readouterr().err


def test_a_lesson_that_was_never_good_is_left_out(tmp_path, capsys):
    write(tmp_path, 2)
    (tmp_path / "cut.toml").write_text(LESSON)
    files = [str(tmp_path / name) for name in ("absent.toml", "cut.toml", "week.toml", "week.toml")]
    lessons = served.lessons(files)
    assert list(lessons) == ["week", *LESSONS] and lessons["cut"] is LESSONS["cut"]
    told = capsys.readouterr().err
    assert told.count("visitors do not get it") == 2 and "Rename this file" in told


@pytest.mark.skipif(not hasattr(os, "fork"), reason="only forked servers have several processes")
def test_a_process_gets_the_version_that_only_another_has_read(tmp_path):
    script = """
import os, pathlib
from hsfde_dashboard._server.last_good import LastGood
kept = LastGood("it")
kept.after(lambda: "old")
if not os.fork():
    kept.after(lambda: "new")
    kept.after(lambda: 1 / 0)
    os._exit(0)
os.wait()
print(kept.after(lambda: 1 / 0))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "new\n" and done.stderr.count("last good version") == 1


@pytest.mark.parametrize("server", ["hsfde", "panel"])
def test_files_that_go_before_the_first_visit_are_still_served(tmp_path, server):
    async def visit(app):
        await (visitor := Visitor()).enter(app, "lesson=week")
        await visitor.until(lambda: visitor.rates)
        visitor.socket.close()
        return visitor.rates[0]

    (model := tmp_path / "model.txt").write_text(source_of("edge"), "utf-8")
    (lesson := tmp_path / "week.toml").write_text(LESSON.format("Mine"))
    command, path = hsfde_serve(str(model), "--lesson", str(lesson)), ""
    if server == "panel":
        command, path = [*panel_serve(APP), "--setup", str(APP)], "/app"
    with (
        (tmp_path / "log").open("w") as log,
        serving(command, log, HSFDE_LESSONS=str(lesson)) as (address, _),
    ):
        model.unlink()
        lesson.unlink()
        assert [asyncio.run(visit(address + path)) for _ in range(3)] == ["1.20"] * 3
    told = (tmp_path / "log").read_text()
    assert told.count(f"the lesson {lesson} cannot be used") == 1 and server_errors(told) == []
