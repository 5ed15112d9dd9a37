import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import hsfde
from hsfde._files.models import source_of
from hsfde_cli import main


def test_run_saves_what_python_gives(tmp_path, capsys):
    file, out = tmp_path / "mine.toml", tmp_path / "out.nc"
    file.write_text(source_of("edge"))
    options = "--paths 5 --dt 1/32 --k inf --times 1 5 --set rate=2 --set generator=[[-3,3],[1,-1]]"
    assert main(["run", str(file), "-o", str(out), *options.split()]) == 0
    model = hsfde.load("edge").replace(rate=2, generator=[[-3, 3], [1, -1]])
    expected = hsfde.simulate(model, paths=5, dt=1 / 32, k="inf", times=[1, 5])
    assert hsfde.load_result(out).identical(expected)
    assert f"x: mean {float(expected.x[:, -1].mean()):.6g}" in capsys.readouterr().out


def test_studies_print_their_table_and_rate(tmp_path, capsys):
    assert (
        main(["run", "edge", "--study", "truncation", "--ks", "5", "6", "7", "-o", str(tmp_path / "cut.csv")])
        == 0
    )
    header, *rows, rate = capsys.readouterr().out.splitlines()
    assert (header.split()[:2], len(rows)) == (["k", "error"], 3)
    assert rate == "rate 1.2 (95%: 1.2 to 1.2); predicted 1.2; guaranteed 1.2"
    assert len((tmp_path / "cut.csv").read_text().splitlines()) == 4
    assert main(["run", "edge", "--study", "step"]) == 0
    assert f"order {float(hsfde.step_error(hsfde.load('edge')).order):.4g}" in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_that_lacks_greek_gets_it_spelled(encoding, tmp_path, monkeypatch):
    file = tmp_path / "greek.toml"
    file.write_text("state.λ = { drift = 0, history = 1 }\nstate.θ = { drift = 0, history = 2 }", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    assert main(["run", str(file)]) == 0
    assert sys.stdout.buffer.getvalue().splitlines()[1:] == [b"lambda: mean 1, sd 0", b"theta: mean 2, sd 0"]


def test_the_result_is_saved_even_if_printing_fails(tmp_path, monkeypatch):
    class ClosedPipe:
        def write(self, text):
            raise BrokenPipeError("Broken pipe")

    monkeypatch.setattr(sys, "stdout", ClosedPipe())
    assert main(["run", "edge", "--paths", "5", "-o", str(tmp_path / "out.nc")]) == 1
    assert hsfde.load_result(tmp_path / "out.nc").sizes["path"] == 5


def test_a_row_that_is_left_out_is_said_once(tmp_path, capsys):
    (tmp_path / "past.csv").write_text("t,x\n-2,1\n-1,NA\n0,2")
    (tmp_path / "m.txt").write_text('dx = -x(t - 2) dt\nx(u) = data("past.csv")')
    assert main(["run", str(tmp_path / "m.txt"), "--T", "1"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: In 'past.csv', line 3 is left out")


def test_blow_ups_are_said(capsys):
    assert main(["run", "blow-up", "--set", "sigma=3"]) == 0
    captured = capsys.readouterr()
    assert "mean nan" in captured.out
    assert "stopped being finite" in captured.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run volatilty", "Did you mean 'volatility'"),
        ("run edge --dt 0,1", "decimal"),
        ("run edge --set rat=2", "Did you mean 'rate'"),
        ("run edge --set rate", "NAME=VALUE"),
        ("run edge --ks 1 2", "--ks: this does not apply"),
        ("run edge -o out.xlsx", ".nc or .csv"),
        ("run edge -o absent/out.nc", "folder does not exist"),
        ("run edge --colour red", "unrecognized"),
        ("run edge --study truncaton", "Did you mean 'truncation'"),
        ("run edge --study total", "--tolerance 0.05"),
        ("run edge --study sweep", "say what to sweep"),
        ("run edge --of step", "only to --study sweep"),
        ("run edge --study sweep --of step --vary k=1,2 --dt 1", "does not apply to --of step"),
        ("run edge --vary rate=1:2", "FIRST:LAST:COUNT"),
        ("run edge --vary rate=1:2:1e12", "cells in a sweep"),
        ("run edge --vary rate=", "empty"),
        ("run edge --vary k=1 --vary k=2", "different names"),
        ("run edge --vary rat=1,2", "Did you mean 'rate'"),
        ("serve absent.toml", "unknown file"),
        ("serve --port 70000", "65535"),
        ("", "required"),
    ],
)
def test_errors_are_one_line_with_a_failing_status(arguments, message, capsys):
    with pytest.raises(SystemExit) as stopped:
        raise SystemExit(main(arguments.split()))
    (line,) = capsys.readouterr().err.splitlines()
    assert stopped.value.code
    assert message in line


@pytest.mark.parametrize(
    ("flag", "words"), [("--version", f"hsfde {hsfde.__version__}"), ("--help", "serve")]
)
def test_version_and_help(flag, words, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert words in capsys.readouterr().out


def test_run_imports_no_user_interface():
    code = "import sys, hsfde_cli; hsfde_cli.main(['run', 'edge', '--paths', '2']); import hsfde_dashboard"
    code += "; print({'panel', 'bokeh', 'holoviews', 'matplotlib'} & sys.modules.keys())"
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert (lines[0], lines[-1]) == ("2 paths at t = 5", "set()")


def test_a_sweep_saves_what_python_gives(tmp_path, capsys):
    options = (
        "--study sweep --of truncation_error --vary rate=0.5:2:4 --vary a=[1,2],[1,3] --paths 8 --ks 5 6 7"
    )
    assert main(["run", "edge", *options.split(), "-o", str(tmp_path / "out.nc")]) == 0
    values = {"rate": [0.5, 1, 1.5, 2], "a": [[1, 2], [1, 3]]}
    expected = hsfde.sweep(hsfde.truncation_error, "edge", values, paths=8, ks=[5, 6, 7])
    assert hsfde.load_result(tmp_path / "out.nc").equals(expected)
    header, *rows = capsys.readouterr().out.splitlines()
    assert header.split()[:3] == ["swept_rate", "a", "rate"]
    assert rows[7].split()[:4] == ["2", "[1,", "3]", f"{float(expected.rate[3, 1]):.4g}"]


def test_vary_alone_sweeps_a_run(capsys):
    assert main(["run", "edge", "--vary", "T=1:4:3:log", "--vary", "paths=5,9"]) == 0
    rows = [row.split() for row in capsys.readouterr().out.splitlines()]
    x = hsfde.simulate("edge", T=2, paths=5).x[:, -1]
    assert rows[3][:4] == ["2", "5", "x", f"{float(x.mean()):.4g}"]
    assert rows[3][6] == f"{float(x.std()):.4g}"


def test_the_total_error_prints_its_advice(capsys):
    assert main(["run", "edge", "--study", "total", "--tolerance", "0.05", "--paths", "20", "--T", "1"]) == 0
    total = hsfde.total_error("edge", tolerance=0.05, paths=20, T=1)
    assert f"k = {float(total.best_k):g}, dt = {float(total.best_dt):g}" in capsys.readouterr().out


def test_a_stationary_law_prints_and_saves(tmp_path, capsys):
    options = ["--study", "stationary", "--paths", "16", "--bins", "5", "-o", str(tmp_path / "law.csv")]
    assert main(["run", "volatility", *options]) == 0
    law = hsfde.stationary_law("volatility", paths=16, bins=5)
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["x", f"{law.average.item():.4g}"]
    table = pd.read_csv(tmp_path / "law.csv")
    for column, values in [
        ("value", law.value),
        ("density", law.density),
        ("regime_density.2", law.regime_density[1]),
    ]:
        np.testing.assert_allclose(table[column], values[0])


def test_stability_prints_and_saves_alone_and_swept(tmp_path, capsys):
    text, file = "dx = c (x - 1) dt + (x - 1) dB\nx(0) = 2\nc = -1", str(tmp_path / "out.csv")
    options = [
        "run",
        text,
        "--study",
        "stability",
        "--about",
        "1",
        "--q",
        "none",
        "--paths",
        "16",
        "-o",
        file,
    ]
    expected = hsfde.stability(text, about=1, q=None, paths=16)
    assert main(options) == 0
    assert capsys.readouterr().out.startswith(f"exponent {float(expected.exponent):.4g} (95%: ")
    np.testing.assert_allclose(pd.read_csv(file).log_size, expected.log_size)
    assert main([*options, "--vary", "c=-1,2"]) == 0
    table = pd.read_csv(file)
    assert (list(table.c), table.exponent[0]) == ([-1, 2], pytest.approx(float(expected.exponent)))


def test_a_weak_error_is_swept_over_implicitness(capsys):
    options = "--study step --weak x^2 --scheme theta --vary implicitness=0,1 --paths 20 --T 1"
    assert main(["run", "edge", *options.split()]) == 0
    order = hsfde.step_error("edge", weak="x^2", scheme="theta", implicitness=1, paths=20, T=1).order
    header, _, row = (line.split() for line in capsys.readouterr().out.splitlines()[:3])
    assert header[:2] == ["implicitness", "order"]
    assert float(row[1]) == pytest.approx(float(order), rel=1e-3, nan_ok=True)


def test_stability_gives_the_moment_unless_told_not_to(capsys):
    assert main(["run", "dx = -x dt\nx(0) = 1", "--study", "stability"]) == 0
    assert "moment exponent -2" in capsys.readouterr().out
