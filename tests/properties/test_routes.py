"""Every route gives the numbers of the model that was typed, whatever its parts are called.

The right numbers come from the same sketch under its harmless names, with each move typed into its text.
"""

import json
import random
import re
import runpy
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np
import pytest

import hsfde
from hsfde._errors import quietly
from hsfde_cli import main
from hsfde_dashboard import Experiment, plot
from hsfde_dashboard._experiment.link import pack
from tests.dashboard.conftest import session  # noqa: F401
from tests.generated import RUN, Sketch, generated, seeds
from tests.spelt import text_of

# ruff: noqa: F811

SETTINGS = {key: value for key, value in RUN.items() if key != "check_step"}
WORDS = """k T q dt seed paths name param self model time path state regime rate x title start generator
fading_rate t0 none jump_1_2 a_1 m_rate σ sigma lambda import class None times values mean low run _r"""
CASES_A_MODEL = 4  # A new model must be compiled, and new names need not be.


class Case(NamedTuple):
    """A sketch under awkward names. In TOML it also has a memory term m, and its motions are renamed."""

    sketch: Sketch
    names: dict
    style: str

    @classmethod
    def of(cls, seed):
        chance, sketch = random.Random(seed), generated(seed // CASES_A_MODEL)
        style, x = "ascii" if seed // CASES_A_MODEL % 3 == 2 else "toml", sketch.states["x"]
        drift = ("+", x.drift, ("*", "bias", "m" if style == "toml" else "x"))
        states, parameters = (
            sketch.states | {"x": replace(x, drift=drift)},
            sketch.parameters | {"bias": (0.3,)},
        )
        sketch = replace(sketch, states=states, parameters=parameters)
        # On paper, dt is a differential, and a generator or a t0 is ours.
        barred = {*sketch.names, *(["dt", "generator", "t0"] if style == "ascii" else [])}
        words = [word for word in WORDS.split() if word not in barred]
        old = [*sketch.names, *(["m", "B", "W"] if style == "toml" else [])]
        new = ["r", *chance.sample(words, min(len(old) - 1, len(words)))]
        names = dict(zip(chance.sample(old, len(old)), new))
        listed = [names.get(name, name) for name, values in parameters.items() if len(values) > 1]
        if listed and (beside := f"{listed[0]}_2") not in (*barred, *new):
            names["bias"] = beside
        if style == "ascii" and any(names.get(state) in ("σ", "sigma") for state in states):
            names = {old: new for old, new in names.items() if new != "σ"}  # A state has both spellings.
        return cls(sketch, names, style)

    def name(self, old):
        return self.names.get(old, old)

    @property
    def text(self):
        motions = {old: self.name(old) for old in "BW"}
        text = text_of(self.sketch.renamed(self.names), self.style)
        if self.style != "toml":
            return text
        text = re.sub(r'"?\b([BW])\b"?', lambda found: f'"{motions[found[1]]}"', text)
        measure = '{ kind = "exponential", rate = 2 }'
        return text + f'[memory."{self.name("m")}"]\nof = "{self.name("x")}"\nmeasure = {measure}\n'

    def moved(self, values):
        return self._replace(sketch=replace(self.sketch, parameters=self.sketch.parameters | values))

    def paths(self):
        return hsfde.simulate(self._replace(names={}).text, **RUN).x.values


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-14)


def command_line(text, folder, *options):
    flags = [word for key, value in SETTINGS.items() for word in (f"--{key}", str(value))]
    assert main(["run", text, *flags, "--no-check-step", *options, "-o", str(folder / "run.nc")]) == 0
    return hsfde.load_result(folder / "run.nc")


def open_page(session, text, **more):
    return session(urlencode({"text": pack(text), "tab": "paths", **SETTINGS, **more}))


def shows(page, expected):
    page.shows("paths.paths", "mean", expected[..., 0].mean(axis=0))


def script_result(page, folder):
    page.click("Download")
    return runpy.run_path(page.download("Python", folder))["result"]


@pytest.fixture(autouse=True)
def no_warnings():
    with quietly():
        yield


def test_a_growth_rate_named_r_gives_the_same_paths_by_every_route(session, tmp_path):
    text = "dx = r x (1 - x(t - 1)) dt\nr = 1.2\nx(0) = 0.5"
    expected = hsfde.simulate(text, **RUN).x.values
    same(
        expected[0, :, 0], 0.5 * (1 + 1.2 * 0.5 / 16) ** np.arange(17)
    )  # Euler's steps, while x(t - 1) = 0.5
    same(command_line(text, tmp_path).x, expected)
    same(Experiment(text, **SETTINGS).simulate().x, expected)
    shows(page := open_page(session, text), expected)
    same(script_result(page, tmp_path).x, expected)
    assert hsfde.load(page.download("Model", tmp_path)).parameters == {"r": 1.2}


@pytest.mark.parametrize("seed", seeds(12))
def test_every_route_gives_the_same_paths_before_and_after_sliders_move(session, tmp_path, seed):
    case = Case.of(seed)
    text, typed = case.text, case.paths()
    experiment, page = Experiment(text, **SETTINGS), open_page(session, text)
    by_widgets = Experiment(text, **SETTINGS)
    same(hsfde.simulate(text, **RUN).x, typed)
    same(experiment.simulate(check_step=False).x, typed)
    shows(page, typed)

    values = {name: (*old[:-1], 0.875 * old[-1]) for name, old in case.sketch.parameters.items()}
    expected = case.moved(values).paths()
    assert not np.allclose(expected, typed)
    changes = {case.name(name): list(new) if len(new) > 1 else new[0] for name, new in values.items()}
    changes["run.r"] = 0.05
    model = hsfde.loads(text).replace(**changes)
    same(hsfde.simulate(model, **RUN).x, expected)
    options = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    same(command_line(text, tmp_path, *options).x, expected)

    knobs = {slider.key: slider.name for slider in experiment.base.sliders}
    for old, new in values.items():
        name = case.name(old)
        key = f"parameters.{name}.{len(new)}" if len(new) > 1 else f"parameters.{name}"
        assert knobs[key] == name or len(new) > 1 or name in ("name", "param", "self") or name[0] == "_"
        setattr(experiment.knobs, knobs[key], new[-1])
        page.send(key, new[-1])
        by_widgets.widgets(f"parameters.{name}")[len(new) - 1].value = new[-1]
    experiment.r = by_widgets.widgets("run.r")[0].value = 0.05
    page.send("r", 0.05)
    assert experiment.model == by_widgets.model == model and model.r == 0.05
    same(experiment.simulate(check_step=False).x, expected)
    shows(page, expected)
    shows(session(page.url.partition("#")[2] or page.url), expected)
    same(script_result(page, tmp_path).x, expected)
    same(hsfde.simulate(page.download("Model", tmp_path), check_step=False).x, expected)


@pytest.mark.parametrize("seed", seeds(4))
def test_every_route_gives_the_same_sweep(session, tmp_path, seed):
    case = Case.of(3 * seed)
    text, key = case.text, case.name("bias")

    def ends(values):
        return np.array([case.moved({"bias": (value,)}).paths()[:, -1] for value in values])

    expected = ends([0, 1])
    result = hsfde.sweep("simulate", text, {key: [0, 1], "run.r": [0.05]}, **RUN)
    same(result.x.values[:, 0, :, -1], expected)
    assert plot(result).opts["xlabel"] == key
    same(command_line(text, tmp_path, f"--vary={key}=0,1").x.values[:, :, -1], expected)

    page = open_page(session, text, tab="sweep", across=f"parameters.{key}", up="none", quantity="mean")
    same(script_result(page, tmp_path).x.values[[0, -1], :, -1], expected)
    page.until(lambda: "41 cells" in page.text() and "are done" not in page.text())
    same(page.data("sweep.sweep", "dots")[[0, -1]], expected[..., 0].mean(axis=1))
