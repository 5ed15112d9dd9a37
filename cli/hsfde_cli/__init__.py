"""The `hsfde` command."""

import argparse
import codecs
import io
import sys
import unicodedata
from collections.abc import Sequence
from functools import partial
from typing import NoReturn

import hsfde
from hsfde import ModelError
from hsfde._terminal import as_model, page_limits
from hsfde_cli import _export, _run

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
    serve.add_argument(
        "--address", default="127.0.0.1", help="by default this machine only; 0.0.0.0 for a class"
    )
    origin = "a name that visitors type to reach this server, as in https://lectern.example.org"
    serve.add_argument(
        "--allow-websocket-origin", action="append", default=[], metavar="ADDRESS", help=origin
    )
    lesson = "a lesson of your own, for the Lessons menu; may be repeated"
    serve.add_argument("--lesson", action="append", default=[], metavar="FILE", help=lesson)
    serve.add_argument("--processes", type=int, help="by default one a core on Linux, up to 8")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")

    run = commands.add_parser("run", help="simulate a model, study it, or sweep a study", allow_abbrev=False)
    run.add_argument("model", metavar="MODEL", help=model_help)
    _run.add_options(run)

    purpose = "write a tab or a lesson as one HTML file that needs no server"
    export = commands.add_parser("export", help=purpose, allow_abbrev=False)
    export.add_argument("model", metavar="MODEL", nargs="?", help=model_help)
    _export.add_options(export)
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
        {"serve": _serve, "run": _run.run, "export": _export.export}[options.command](options)
    except (ModelError, OSError, MemoryError) as error:
        print("hsfde:", str(error) or "out of memory. Keep fewer times or paths.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("hsfde: interrupted.", file=sys.stderr)
        return 130
    return 0


def _serve(options: argparse.Namespace) -> None:
    # Panel is slow to import, and `run` does not need it.
    from hsfde_dashboard._page.entrance import open_page, warm_up
    from hsfde_dashboard._page.lessons import offered
    from hsfde_dashboard._server.serving import serve

    with page_limits(), _run.printing_warnings():
        as_model(options.model)
    offered(options.lesson)  # A mistake stops the server only before it starts.
    origins, show = options.allow_websocket_origin, not options.no_browser
    page, ready = (partial(step, options.model, options.lesson) for step in (open_page, warm_up))
    serve(page, ready, options.address, options.port, origins, show, options.processes)
