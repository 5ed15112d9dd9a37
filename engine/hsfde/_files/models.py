"""Loading models: from text, from a file, or from the gallery."""

import os
import re
from pathlib import Path

from hsfde._errors import ModelError, quoted, unknown, warn
from hsfde._formats.notation.reader import is_notation, read_notation
from hsfde._formats.notation.writer import to_notation
from hsfde._formats.reader import read_model
from hsfde._formats.text import decode, line_of, read_file, read_toml, tidy
from hsfde._formats.unread import unread
from hsfde._formats.writer import to_toml
from hsfde._limits import on_page
from hsfde._model import Model

ModelSource = Model | str | os.PathLike[str]

_EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.t*"))
_GALLERY = {path.stem: path.read_text(encoding="utf-8") for path in _EXAMPLES}


def gallery() -> list[str]:
    """The names of the built-in models."""
    return list(_GALLERY)


def source_of(name: str | os.PathLike[str]) -> str:
    """The text of a gallery model or of a file, with any data that it refers to written out."""
    text = _text_of(name)
    if re.search(r"(?i)\bdata\s*\(|\bfile\s*=", text):
        model = _from_file(name)
        if any(state.history.tree.points for state in model.states):
            return dumps(model, notation=is_notation(text))
    return text


def _text_of(name: str | os.PathLike[str]) -> str:
    if not isinstance(name, str | os.PathLike) or "\n" in str(name):
        raise ModelError("give a gallery name or a path. For a model's text, use hsfde.loads.", "model")
    if isinstance(name, str) and name.lower() in _GALLERY:
        return _GALLERY[name.lower()]
    try:
        return read_file(Path(name).expanduser())
    except ModelError:
        raise
    except FileNotFoundError:
        raise unknown("file or gallery model", str(name), gallery(), "model") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise ModelError(f"cannot read {quoted(str(name))} ({reason}). Give a model file.", "model") from None


def load(name: str | os.PathLike[str]) -> Model:
    """The model with this gallery name, or in the file at this path."""
    return _with_warnings(_from_file(name))


def loads(text: str | bytes) -> Model:
    """The model that this text describes: equations as on paper, or TOML."""
    if not isinstance(text, str | bytes):
        raise ModelError("give the text of a model. For a path, use hsfde.load.", "model")
    return _with_warnings(_from_text(text))


def _with_warnings(model: Model) -> Model:
    if not on_page():  # The page shows them itself.
        for message in unread(model):
            warn(message)
    return model


def _from_file(name: str | os.PathLike[str]) -> Model:
    return _read(_text_of(name), Path(name).expanduser().parent)


def _from_text(text: str | bytes) -> Model:
    # A visitor's text must never name a file on the server.
    return _read(tidy(decode(text) if isinstance(text, bytes) else text), None if on_page() else Path())


def is_model_text(source: object) -> bool:
    return isinstance(source, str) and ("\n" in source or ("=" in source and not os.path.isfile(source)))  # noqa: PTH113


def as_model(source: ModelSource) -> Model:
    """A model, or the one that a gallery name, a path or a model's text stands for."""
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ModelError("give a model, a gallery name, a path, or a model's text.", "model")
    return _from_text(str(source)) if is_model_text(source) else _from_file(source)


def _read(text: str, folder: Path | None) -> Model:
    # Word processors end lines with these too.
    as_lines = re.sub("[\v\f\x85\u2028\u2029]", "\n", text)
    try:
        return read_notation(as_lines, Model, folder) if is_notation(as_lines) else _from_toml(text, folder)
    except RecursionError:
        raise ModelError(
            "the expressions are nested too deeply. Use fewer brackets and definitions."
        ) from None


def _from_toml(text: str, folder: Path | None) -> Model:
    try:
        return read_model(read_toml(text), Model, folder=folder)
    except ModelError as error:
        error.line = error.line or line_of(error.key, text)
        raise


def dumps(model: ModelSource, *, notation: bool = False) -> str:
    """Text that loads as an equal model: TOML, or with `notation` the equations as on paper."""
    return (to_notation if notation else to_toml)(as_model(model))
