"""The `hsfde` command."""

import argparse
import codecs
import io
import sys
import unicodedata
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
import xarray as xr

import hsfde
from hsfde import ModelError
from hsfde._formats.files import as_model
from hsfde._formats.results import check_destination
from hsfde._formats.tables import as_table
from hsfde._formats.text import read_toml
from hsfde._limits import page_limits
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import settings_for
from hsfde._studies.study import quietly

_OPTIONS = {
    "t0": "the start time; by default 0",
    "T": "the end time",
    "k": "the memory cut; inf for none",
    "dt": "the step, such as 0.01, 1/64 or 2^-6",
    "paths": "the number of paths",
    "seed": "the seed of the noise and the switches",
    "scheme": ", ".join(SCHEMES),
    "radius": "the truncated scheme's radius, an expression in dt",
    "threads": "threads to use; by default one a core",
    "times": "the times to keep; by default all",
    "ks": "the cuts to study",
    "k_ref": "the reference's cut; by default inf, or k in a step study",
    "dts": "the steps to study",
    "dt_ref": "the reference's step",
    "q": "the moment of the error; by default 2",
    "over": "end (the error at T) or sup (at the worst time)",
}
_LISTS = ("times", "ks", "dts")
_STUDIES: dict[str | None, Callable[..., xr.Dataset]] = {
    None: hsfde.simulate,
    "truncation": hsfde.truncation_error,
    "step": hsfde.step_error,
}
_APPLIES = {
    None: {"k", "dt", "times"},
    "truncation": {"dt", "ks", "k_ref", "q", "over"},
    "step": {"k", "dts", "k_ref", "dt_ref", "q", "over"},
}
_SPELLINGS = {"λ": "lambda", "Δ": "dt", "≥": ">=", "≤": "<=", "−": "-", "→": "->", "∞": "inf"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hsfde: {message}. See '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hsfde", description="Stochastic equations with infinite memory and regime switches."
    )
    parser.add_argument("--version", action="version", version=f"hsfde {hsfde.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    model_help = f"a model file, a model's text, or one of: {', '.join(hsfde.gallery())}"

    serve = commands.add_parser("serve", help="open the dashboard", allow_abbrev=False)
    serve.add_argument("model", metavar="MODEL", nargs="?", default="volatility", help=model_help)
    serve.add_argument("--port", type=int, default=5006, help="by default 5006")
    serve.add_argument("--address", default="127.0.0.1", help="where to listen; by default this machine only")
    origin = "an address that visitors type to reach this server"
    serve.add_argument(
        "--allow-websocket-origin", action="append", default=[], metavar="HOST:PORT", help=origin
    )
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")

    run = commands.add_parser("run", help="simulate a model, or study its errors", allow_abbrev=False)
    run.add_argument("model", metavar="MODEL", help=model_help)
    run.add_argument("-o", "--output", metavar="FILE", help="save the result as .nc or .csv")
    studies = "measure the error against k, or against dt"
    run.add_argument("--study", choices=["truncation", "step"], help=studies)
    changes = "change the model: rate=2, r=0.1, 'a=[1, 3]', 'generator=[[-3, 3], [1, -1]]'"
    run.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=changes)
    run.add_argument("--no-check-step", action="store_true", help="do not try whether the step is adequate")
    for name, sentence in _OPTIONS.items():
        run.add_argument(f"--{name.replace('_', '-')}", nargs="+" if name in _LISTS else None, help=sentence)
    return parser


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Stand in for a character that the output's encoding lacks, as a Windows pipe's lacks λ."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    greek = unicodedata.name(character, "").partition("GREEK SMALL LETTER ")[2].lower()
    return _SPELLINGS.get(character) or greek or ascii(character)[1:-1], error.start + 1


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("hsfde-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hsfde-spell")
    options = _parser().parse_args(arguments)
    try:
        (_serve if options.command == "serve" else _run)(options)
    except (ModelError, OSError, MemoryError) as error:
        print("hsfde:", str(error) or "out of memory. Keep fewer times or paths.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("hsfde: interrupted.", file=sys.stderr)
        return 130
    return 0


def _serve(options: argparse.Namespace) -> None:
    # Panel is slow to import, and `run` does not need it.
    from hsfde_dashboard._page.page import open_page
    from hsfde_dashboard._server.serving import serve

    with page_limits():
        as_model(options.model)
    origins, show = options.allow_websocket_origin, not options.no_browser
    serve(lambda: open_page(options.model), options.address, options.port, origins, show)


def _change(assignment: str) -> tuple[str, object]:
    name, equals, value = (part.strip() for part in assignment.partition("="))
    if not equals:
        raise ModelError(f"write NAME=VALUE, not {assignment!r}.", "--set")
    return name, read_toml(f"value = {value}")["value"] if value.startswith(("[", "{")) else value


def _run(options: argparse.Namespace) -> None:
    settings = {name: value for name in _OPTIONS if (value := getattr(options, name)) is not None}
    for name in sorted(set().union(*_APPLIES.values()) & settings.keys() - _APPLIES[options.study]):
        task = f"--study {options.study}" if options.study else "a run without --study"
        raise ModelError(f"this does not apply to {task}. Leave it out.", f"--{name.replace('_', '-')}")
    if options.output:
        check_destination(options.output, (".nc", ".csv"))
    model = as_model(options.model).replace(**dict(map(_change, options.set)))
    if not options.study and not options.output:  # Only the end is printed, so only the end is kept.
        settings.setdefault("times", [settings_for(model, t0=options.t0, T=options.T, dt=options.dt).end])
    with quietly():
        result = _STUDIES[options.study](model, check_step=not options.no_check_step, **settings)
    if options.output:
        hsfde.save(result, options.output)
    _print_summary(result)
    for note in result.attrs["notes"].splitlines():
        print(note)
    for warning in result.attrs["warnings"].splitlines():
        print(f"warning: {warning}", file=sys.stderr)


def _print_summary(result: xr.Dataset) -> None:
    def with_interval(name: str) -> str:
        value, low, high = (float(result[name + end]) for end in ("", "_low", "_high"))
        return f"{value:.4g} (95%: {low:.4g} to {high:.4g})"

    if "x" in result:
        end = result.x.isel(time=-1)
        print(f"{end.sizes['path']} paths at t = {float(end.time):g}")
        for name, values in zip(end.state.values, end.values.T):
            with np.errstate(all="ignore"):
                print(f"{name}: mean {values.mean():.6g}, sd {values.std():.6g}")
        return
    table = as_table(result)
    columns = [table.columns[0], "error", "low", "high", "worst_share"]
    columns += ["log10_error"] * bool("linearised" in result and result.linearised.any())
    print(table[columns].to_string(index=False, float_format="{:.4g}".format))
    if "rate" in result:
        others = [f"{name} {float(result[f'{name}_rate']):.4g}" for name in ("predicted", "guaranteed")]
        print(f"rate {with_interval('rate')}; {'; '.join(others).replace('nan', 'none')}")
        if np.isfinite(result.short_rate):
            predicted = f"{float(result.predicted_short_rate):.4g}"
            print(f"short rate, for k < T: {with_interval('short_rate')}; predicted {predicted}")
    else:
        print(f"order {with_interval('order')}")
