"""For front ends: taking a visitor's input, which is untrusted. `_describe` is the other half."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from hsfde._equation import fields
from hsfde._errors import ModelError, quietly, quoted, under, unknown
from hsfde._files.models import ModelSource, as_model, dumps, is_model_text, source_of
from hsfde._files.results import check_destination, writing
from hsfde._formats.changes import own_place, with_measure_kind, with_regime_added, without_regime
from hsfde._formats.notation.reader import is_notation
from hsfde._formats.reader import check_format
from hsfde._formats.sliders import with_sliders
from hsfde._formats.text import comments, decode, read_toml, tidy
from hsfde._formats.writer import format_of
from hsfde._limits import limit, page_limits, positive_variable
from hsfde._model import Model
from hsfde._shared import Shared
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import READERS, format_of_run
from hsfde._studies.headlines import set_apart
from hsfde._studies.sweep import Sweep

__all__ = [
    "Runner",
    "Shared",
    "Sweep",
    "as_model",
    "check_destination",
    "check_format",
    "fields",
    "is_notation",
    "own_place",
    "page_limits",
    "read_toml",
    "set_apart",
    "unknown",
    "with_measure_kind",
    "with_regime_added",
    "with_sliders",
    "without_regime",
    "writing",
]

# Arguments that the page chooses by itself. A visitor has never seen their names, so errors use these words.
_UNSEEN = {
    "dt_ref": "The reference run, at a step far below Δ",
    "k_ref": "The reference run",
    "dts": "The study's steps",
    "ks": "The study's cuts",
    "times": "The plotted times",
    "values": "The sweep",
}


def read_setting(text: str, key: str) -> object:
    """A setting of a run, such as T or seed, typed as in a model file."""
    return READERS[key](text, key)


def longest_text() -> int:
    """In characters, each of which may take four bytes."""
    with page_limits():
        return int(limit("text"))


def uploaded_text(data: bytes | None, name: str) -> str:
    """The text of a model file, even one with mistakes. Any other file is refused."""
    if not data:
        raise ModelError("This file is empty. Upload text like that in the editor.")
    text = tidy(decode(data))
    if not re.search(r"(?m)^[^,=\n]+=", text) or re.search(r"[\0-\b]", text):
        raise ModelError(f"{quoted(name)} is not a model file. Upload text like that in the editor.")
    return text


@contextmanager
def noting(problems: list[str], key: str = "") -> Iterator[None]:
    """Record a ModelError and carry on."""
    try:
        with under(key):
            yield
    except ModelError as error:
        problems.append(str(error))


def in_form(text: str, model: Model, notation: bool) -> str:
    """The text of `model` on paper or in TOML, under the comments of `text`."""
    remarks = re.findall("#.*", text) if is_notation(text) else comments(text)
    return "".join(f"{remark}\n" for remark in remarks) + dumps(model, notation=notation)


def text_of(source: ModelSource) -> str:
    """Of a model, a gallery name or a path; or the text itself."""
    if isinstance(source, Model):
        return dumps(source)
    return str(source) if is_model_text(source) else source_of(source)


def format_needed(text: str, model: Model, run: Mapping[str, object]) -> int:
    """The oldest format that can hold this text of the model, and these settings."""
    return max(2 if is_notation(text) else format_of(model), format_of_run(run))


@contextmanager
def running() -> Iterator[None]:
    """Around a visitor's run: the page's limits hold, and warnings stay in the result."""
    try:
        with page_limits(), quietly():
            yield
    except ModelError as error:
        error.key = _UNSEEN.get(error.key, error.key)
        raise


def page_setting(name: str, default: float) -> float:
    variable = f"HSFDE_PAGE_MAX_{name}"
    return positive_variable(variable) if variable in os.environ else default
