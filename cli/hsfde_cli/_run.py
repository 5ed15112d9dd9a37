"""`hsfde run`: its options, and the call that they stand for."""

import argparse
import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import hsfde
from hsfde import ModelError
from hsfde._equation import fields
from hsfde._errors import quietly
from hsfde._files.models import as_model
from hsfde._files.results import check_destination
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import settings_for
from hsfde._studies.sweeps.calls import CALLS
from hsfde_cli._rescue import save_or_rescue
from hsfde_cli._summary import print_summary
from hsfde_cli._values import change, variation

_OPTIONS = {
    "t0": "the start time; by default 0",
    "T": "the end time",
    "k": "the memory cut; inf for none",
    "dt": "the step, such as 0.01, 1/64 or 2^-6",
    "paths": "the number of paths",
    "seed": "the seed of the noise and the switches",
    "scheme": ", ".join(SCHEMES),
    "radius": "the truncated scheme's radius, an expression in dt",
    "implicitness": "the theta scheme's θ, from 0 (euler) to 1 (backward)",
    "threads": "threads to use; by default one a core",
    "times": "the times to keep; by default all",
    "ks": "the cuts to study",
    "k_ref": "the reference's cut; by default inf, or k in a step study",
    "dts": "the steps to study",
    "dt_ref": "the reference's step",
    "q": "the moment; by default 2. In a stability study, none skips it",
    "over": "end (the error at T) or sup (at the worst time)",
    "weak": "an expression in the states, whose weak error a step study measures",
    "tolerance": "the largest acceptable error, in a total study",
    "bins": "the bins of a stationary density; by default 80",
    "about": "the point whose stability is studied: one number, or one for each state; by default 0",
}
_LISTS = ("times", "ks", "dts", "about")
_SHORT_NAMES = {name.removesuffix("_error").removesuffix("_law"): name for name in CALLS}


def add_options(run: argparse.ArgumentParser) -> None:
    run.add_argument("-o", "--output", metavar="FILE", help="save the result as .nc or .csv")
    names = ", ".join(_SHORT_NAMES)
    run.add_argument("--study", help=f"{names} or sweep; or the Python function's name")
    run.add_argument(
        "--of", metavar="STUDY", help="the study that --study sweep repeats; by default simulate"
    )
    values = (
        "sweep a parameter or setting: k=1,2,4, rate=0.5:4:8 (8 values) or dt=2^-4:2^-8:5:log; once or twice"
    )
    run.add_argument("--vary", action="append", default=[], metavar="NAME=VALUES", help=values)
    changes = "change the model: rate=2, r=0.1, 'a=[1, 3]', 'generator=[[-3, 3], [1, -1]]'"
    run.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=changes)
    run.add_argument("--no-check-step", action="store_true", help="do not try whether the step is adequate")
    for name, sentence in _OPTIONS.items():
        run.add_argument(_flag(name), nargs="+" if name in _LISTS else None, help=sentence)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _study(options: argparse.Namespace) -> str:
    """The name of the function to call, in each cell if there is a sweep."""
    known = _SHORT_NAMES | {name: name for name in CALLS}
    study = fields.choice(options.study or "simulate", [*known, "sweep"], "study", "--study")
    if study != "sweep":
        if options.of:
            raise ModelError("this applies only to --study sweep. Leave it out.", "--of")
        return known[study]
    if not options.vary:
        raise ModelError("say what to sweep, as in --vary rate=0.5:4:8.", "--study sweep")
    return known[fields.choice(options.of or "simulate", known, "study", "--of")]


def _settings(options: argparse.Namespace, study: str, varied: dict[str, object]) -> dict[str, object]:
    settings = {name: value for name in _OPTIONS if (value := getattr(options, name)) is not None}
    taken = inspect.signature(CALLS[study]).parameters
    for name in sorted(settings.keys() - taken):
        named = options.of or options.study
        task = f"{'--of' if options.of else '--study'} {named}" if named else "a run without --study"
        raise ModelError(f"this does not apply to {task}. Leave it out.", _flag(name))
    swept = {key.removeprefix("run.") for key in varied}
    if "tolerance" in taken and "tolerance" not in settings.keys() | swept:
        raise ModelError(
            "give the largest error that you would accept, as in --tolerance 0.05.", "--tolerance"
        )
    if study == "stability" and str(settings.get("q", "")).lower() == "none":
        settings["q"] = None
    return settings | {"check_step": not options.no_check_step}


@contextmanager
def printing_warnings() -> Iterator[None]:
    """What loading warns of, such as a row without a value, without Python's file and line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hsfde.ResultWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"warning: {message}", file=sys.stderr)


def run(options: argparse.Namespace) -> None:
    study, varied = _study(options), dict[str, object](map(variation, options.vary))
    if len(varied) < len(options.vary) or len(varied) > 2:
        raise ModelError("give this once, or twice with different names.", "--vary")
    settings = _settings(options, study, varied)
    if options.output:
        check_destination(options.output, (".nc", ".csv"))
    with printing_warnings():
        model = as_model(options.model).replace(**dict(map(change, options.set)))
    end_moves = {"T", "t0", "dt"} & {key.removeprefix("run.") for key in varied}
    if study == "simulate" and not options.output and not end_moves:  # Only the end is printed, so kept.
        settings.setdefault("times", [settings_for(model, t0=options.t0, T=options.T, dt=options.dt).end])
    with quietly():
        result = hsfde.sweep(study, model, varied, **settings) if varied else CALLS[study](model, **settings)
    try:
        if options.output:
            save_or_rescue(result, options.output)
    finally:
        print_summary(result)
