"""Loading models: from text, from a file, or from the gallery."""

import os
from pathlib import Path

from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.model import Model
from hsfde._formats.reader import read_model
from hsfde._formats.text import decode, line_of, read_toml, tidy
from hsfde._limits import limit

_EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.toml"))
_GALLERY = {path.stem: path.read_text(encoding="utf-8") for path in _EXAMPLES}


def gallery() -> list[str]:
    """The names of the built-in models."""
    return list(_GALLERY)


def source_of(name: str | os.PathLike[str]) -> str:
    """The text of a gallery model or of a file."""
    if not isinstance(name, str | os.PathLike) or "\n" in str(name):
        raise ModelError("give a gallery name or a path. For a model's text, use hsfde.loads.", "model")
    if isinstance(name, str) and name.lower() in _GALLERY:
        return _GALLERY[name.lower()]
    try:
        with Path(name).expanduser().open("rb") as file:
            return tidy(decode(file.read(4 * int(limit("text")) + 8)))
    except ModelError:
        raise
    except FileNotFoundError:
        raise unknown("file or gallery model", str(name), gallery(), "model") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise ModelError(f"cannot read {quoted(str(name))} ({reason}). Give a model file.", "model") from None


def load(name: str | os.PathLike[str]) -> Model:
    """The model with this gallery name, or in the file at this path."""
    return loads(source_of(name))


def loads(text: str | bytes) -> Model:
    """The model that this text describes."""
    if not isinstance(text, str | bytes):
        raise ModelError("give the text of a model. For a path, use hsfde.load.", "model")
    text = tidy(decode(text) if isinstance(text, bytes) else text)
    try:
        return read_model(read_toml(text), Model)
    except ModelError as error:
        error.line = error.line or line_of(error.key, text)
        raise
