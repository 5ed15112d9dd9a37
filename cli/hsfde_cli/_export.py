"""`hsfde export`: its options, and the file that they stand for."""

import argparse

import hsfde
from hsfde import ModelError
from hsfde import _terminal as terminal
from hsfde_cli._run import SET_HELP, printing_warnings
from hsfde_cli._values import assignment, change, variation

_SETTINGS = ("T", "k", "dt", "paths", "seed", "scheme", "implicitness", "q")


def add_options(export: argparse.ArgumentParser) -> None:
    export.add_argument("-o", "--output", metavar="FILE", required=True, help="the .html file to write")
    export.add_argument(
        "--lesson", help="a built-in lesson such as cut, or a lesson's file, in place of MODEL"
    )
    slider = (
        "k or rate, or with values: k=1,2,4, rate=0.5:4:8 or dt=2^-4:2^-8:5:log; once or twice; by default k"
    )
    export.add_argument("--slider", action="append", default=[], metavar="NAME[=VALUES]", help=slider)
    export.add_argument(
        "--tab", help="overview (the default), paths, memory, regimes, cut, step, long-run, …"
    )
    export.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=SET_HELP)
    view = "any other control of the page, by its key in links: path=28, state=y, weak=x^2"
    export.add_argument("--view", action="append", default=[], metavar="KEY=VALUE", help=view)
    flags = terminal.flags()
    for name in _SETTINGS:
        export.add_argument(f"--{name}", help=flags[name].help)


def export(options: argparse.Namespace) -> None:
    sliders = dict(variation(text, "--slider") if "=" in text else (text, None) for text in options.slider)
    if len(sliders) < len(options.slider):
        raise ModelError("give each name once.", "--slider")
    if bool(options.model) == bool(options.lesson):
        raise ModelError("give either a model or --lesson, as in: hsfde export volatility -o demo.html")
    for name in ("tab", "set", "view", *_SETTINGS):
        if options.lesson and getattr(options, name):
            raise ModelError("a lesson has its own tabs and settings. Change them in its file.", f"--{name}")
    # Panel is slow to import, and `run` does not need it.
    from hsfde_dashboard._experiment.base import BaseExperiment
    from hsfde_dashboard._experiment.link import apply_query
    from hsfde_dashboard._page.offline import export_lesson, export_tab
    from hsfde_dashboard._page.page import opening

    with printing_warnings():
        if options.lesson:
            path = export_lesson(options.output, options.lesson, sliders)
        else:
            experiment = BaseExperiment(_model(options))
            query = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
            query |= dict(assignment(text, "--view") for text in options.view)
            if problems := apply_query(experiment, opening(experiment, query)):
                raise ModelError(problems[0])
            tab = options.tab or "overview"
            path = export_tab(options.output, experiment.snapshot(), tab, sliders or {"k": None})
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).")


def _model(options: argparse.Namespace) -> str | hsfde.Model:
    changes = dict(map(change, options.set))
    return terminal.as_model(options.model).replace(**changes) if changes else options.model
