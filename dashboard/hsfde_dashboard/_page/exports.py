"""Files for a visitor to take away."""

import re
import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

import hsfde
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._experiment.sweep import SweepCall
from hsfde_dashboard._page.wording import numbers
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._tabs.tab import Tab
from hsfde_dashboard._widgets.style import plain_equation


def file_name(snapshot: Snapshot, content: str, suffix: str) -> str:
    """As in edge-paths.csv. With its hyphen, a script can never be imported in place of a module."""
    title = "-".join(re.findall(r"\w+", snapshot.base.title.lower()))[:40].rstrip("-")
    stem = title if title and snapshot.example == CUSTOM else snapshot.example
    return f"{stem}-{content}.{suffix}"


def model_text(snapshot: Snapshot) -> str:
    """The model as the sliders stand, with the current settings as its [run] table."""
    run = {f"run.{key}": value for key, value in snapshot.run_settings.items()}
    return hsfde.dumps(snapshot.model.replace(**run))


def figure_heading(snapshot: Snapshot, tab: Tab, headline: str) -> str:
    title = tab.title if tab.has_own_models else snapshot.base.title or "Your model"
    return ": ".join(filter(None, [title[:200], headline]))


def figure_notes(snapshot: Snapshot, tab: Tab) -> list[str]:
    """What a reader needs to make a figure again: the equation, its numbers, and the settings of the run."""
    made = f"hsfde {hsfde.__version__}"
    if tab.has_own_models:
        return [f"paths = {snapshot.paths}, seed = {snapshot.seed}; {made}"]
    # A long run and a sweep have their own T, and a sweep may have fewer paths.
    own = {key: value for key, value in tab.results[0].call(snapshot).arguments if key in ("T", "paths")}
    own |= {"fit": " to ".join(map(number, snapshot.fit))} if snapshot.fit else {}
    words, sliders = numbers(snapshot, **own), [slider.key for slider in snapshot.base.sliders]
    moved = ", ".join(words.pop(key) for key in snapshot.moved)
    rest = ", ".join(words.pop(key) for key in sliders if key in words)
    return [
        ";   ".join(plain_equation(snapshot.model)),
        f"Moved: {moved}" if moved else "",
        rest,
        f"{', '.join(words.values())}; {made}",
    ]


def data_file(result: xr.Dataset, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"result.{suffix}")
        hsfde.save(result, path)
        return path.read_bytes()


def _times_code(times: tuple[float, ...], dt: float) -> str:
    """The plotted times as a formula: every so many steps, and the last."""
    start, length = times[0], float(f"{times[-1] - times[0]:.13g}") if times[0] else times[-1]
    steps, stride = round(length / dt), round((times[1] - start) / dt)
    time = (f"{start!r} + " if start else "") + f"step * {length!r} / {steps}"
    return f"[{time} for step in [*range(0, {steps}, {stride}), {steps}]]"


def snippet(call: Call) -> str:
    """Python that makes the same call. The model's text goes in through repr, so it stays text."""
    text = "".join(f"    {line + chr(10)!r}\n" for line in hsfde.dumps(call.model).split("\n")[:-1])
    loading = f"from math import inf\n\nimport hsfde\n\nmodel = hsfde.loads(\n{text})\n"
    function, lines = call.function, ["model,"]
    given: dict[str, Any] = dict(call.arguments)
    if isinstance(call, SweepCall):
        axes = [f"    {key!r}: {list(values)!r}," for key, values in given.pop("values")]
        function, lines = "sweep", [f"hsfde.{function},", "model,", "{", *axes, "},"]
    for key, value in given.items():
        is_grid = key == "times" and len(value) > 1
        lines.append(f"{key}={_times_code(value, given['dt']) if is_grid else repr(value)},")
    arguments = "".join(f"    {line}\n" for line in lines)
    return f"{loading}result = hsfde.{function}(\n{arguments})\nprint(result)\n"
