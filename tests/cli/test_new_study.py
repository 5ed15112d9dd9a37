"""A study that one file declares is swept, saved and run from the command line like the others."""

import importlib
import sys

import pandas as pd
import pytest

import hsfde
from hsfde._catalogue import STUDIES
from hsfde_cli import main

SOURCE = '''
"""The share of paths above a level."""

from typing import Unpack

import numpy as np

from hsfde._catalogue import Declaration, Flag
from hsfde._equation import fields
from hsfde._files.models import ModelSource
from hsfde._solver.plan import Plan
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.study import Study

_STUDY = Declaration(["share"], format=3, rows=["time"], flags={"level": Flag("the level to pass")})


@public_call(_STUDY)
def above(
    model: ModelSource, *, level: Number, dt: Number | None = None, **options: Unpack[Options]
) -> Parts:
    """The share of paths whose first state is above `level`: `share` at T, and `curve` over `time`."""
    study, level = Study(model, options, dt=dt), fields.number(level, "level")
    with study.checking_step() as settings:
        steps = np.arange(settings.steps + 1)
        (outcome,) = study.runner.run(study.model, [Plan(settings, steps)], range(settings.paths))
    study.fates.add(settings, outcome)
    curve = (outcome.x[:, 0] > level).mean(axis=1)
    if not curve.any():
        study.warn("never-above", "No path passed {level:g}.", level=level)
    variables = {"share": curve[-1], "curve": ("time", curve)}
    return study.parts(variables, {"time": settings.t0 + steps * settings.dt}, level=level, dt=settings.dt)
'''
MODEL, SETTINGS = "dx = -x dt + dB\nx(0) = 0", {"T": 1, "dt": 1 / 16, "paths": 40}
RUN = ["run", MODEL, "--study", "above", "--T", "1", "--dt", "1/16", "--paths", "40"]


@pytest.fixture
def above(tmp_path, monkeypatch):
    (tmp_path / "above.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("above").above
    del STUDIES["above"], sys.modules["above"]


def shares(level):
    return (hsfde.simulate(MODEL, **SETTINGS).x[..., 0] > level).mean("path").values


def test_it_is_a_public_call(above):
    with pytest.warns(hsfde.ResultWarning, match="No path passed 9"):
        result = above(MODEL, level=9, **SETTINGS)
    assert (result.attrs["function"], result.attrs["format"]) == ("above", 3)
    assert hsfde.loads(result.attrs["model"]) == hsfde.loads(MODEL)


def test_it_is_swept_and_saved(above, tmp_path):
    hsfde.save(hsfde.sweep(above, MODEL, {"level": [0, 0.5]}, **SETTINGS), tmp_path / "sweep.csv")
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table)[:2] == ["level", "time"]
    assert list(table.curve) == pytest.approx([*shares(0), *shares(0.5)])


def test_it_runs_from_the_command_line(above, capsys):
    assert main([*RUN, "--level", "0.5"]) == 0
    assert capsys.readouterr().out.split() == ["share", f"{shares(0.5)[-1]:.4g}"]
    assert main([*RUN, "--vary", "level=0,9"]) == 0
    printed = capsys.readouterr()
    assert printed.out.split() == ["level", "share", "0", f"{shares(0)[-1]:.4g}", "9", "0"]
    assert printed.err == "warning: In 1 of 2 cells, as at level = 9: No path passed 9.\n"
    assert main(RUN) == 1
    assert "--level: this setting is missing" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert "the level to pass" in capsys.readouterr().out
