"""`hsfde run`: its options, and the call that they stand for."""

import argparse
import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

import hsfde
from hsfde import ModelError
from hsfde import _terminal as terminal
from hsfde._terminal import DEFAULT_STUDY, STUDIES, Declaration, as_model, fields
from hsfde_cli._rescue import save_or_rescue
from hsfde_cli._values import change, variation

SET_HELP = "change the model: rate=2, r=0.1, 'a=[1, 3]', 'generator=[[-3, 3], [1, -1]]'"


def _short_names() -> dict[str, Declaration]:
    return {study.short_name or name: study for name, study in STUDIES.items()}


def add_options(run: argparse.ArgumentParser) -> None:
    run.add_argument("-o", "--output", metavar="FILE", help="save the result as .nc or .csv")
    names = ", ".join(_short_names())
    run.add_argument("--study", help=f"{names} or sweep; or the Python function's name")
    run.add_argument(
        "--of", metavar="STUDY", help=f"the study that --study sweep repeats; by default {DEFAULT_STUDY}"
    )
    values = (
        "sweep a parameter or setting: k=1,2,4, rate=0.5:4:8 (8 values) or dt=2^-4:2^-8:5:log; once or twice"
    )
    run.add_argument("--vary", action="append", default=[], metavar="NAME=VALUES", help=values)
    run.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=SET_HELP)
    run.add_argument("--no-check-step", action="store_true", help="do not try whether the step is adequate")
    for name, flag in terminal.flags().items():
        run.add_argument(_flag(name), nargs="+" if flag.many else None, help=flag.help)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _study(options: argparse.Namespace) -> Declaration:
    """The study to run, in each cell if there is a sweep."""
    known = _short_names() | STUDIES
    study = fields.choice(options.study or DEFAULT_STUDY, [*known, "sweep"], "study", "--study")
    if study != "sweep":
        if options.of:
            raise ModelError("this applies only to --study sweep. Leave it out.", "--of")
        return known[study]
    if not options.vary:
        raise ModelError("say what to sweep, as in --vary rate=0.5:4:8.", "--study sweep")
    return known[fields.choice(options.of or DEFAULT_STUDY, known, "study", "--of")]


def _settings(options: argparse.Namespace, study: Declaration, swept: set[str]) -> dict[str, object]:
    settings = {name: value for name in terminal.flags() if (value := getattr(options, name)) is not None}
    taken = inspect.signature(study.call).parameters
    for name in sorted(settings.keys() - taken):
        named = options.of or options.study
        task = f"{'--of' if options.of else '--study'} {named}" if named else "a run without --study"
        raise ModelError(f"this does not apply to {task}. Leave it out.", _flag(name))
    for name, flag in study.flags.items():
        if name in settings:
            settings[name] = flag.read(settings[name])
        elif name not in swept and taken[name].default is inspect.Parameter.empty:
            raise ModelError(flag.missing, _flag(name))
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
    swept = {key.removeprefix("run.") for key in varied}
    settings = _settings(options, study, swept)
    if options.output:
        terminal.check_destination(options.output, (".nc", ".csv"))
    with printing_warnings():
        model = as_model(options.model).replace(**dict(map(change, options.set)))
    if study.if_only_printed and not options.output:
        settings = study.if_only_printed(model, settings, swept) | settings
    with terminal.quietly():
        result = (
            hsfde.sweep(study.call, model, varied, **settings) if varied else study.call(model, **settings)
        )
    try:
        if options.output:
            save_or_rescue(result, options.output)
    finally:
        print_summary(result)


def print_summary(result: xr.Dataset) -> None:
    for line in [*terminal.summary(result), *result.attrs["notes"].splitlines()]:
        print(line)
    for warning in result.attrs["warnings"].splitlines():
        print(f"warning: {warning}", file=sys.stderr)
