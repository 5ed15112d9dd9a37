"""The one error that bad input raises, and the one warning that a doubtful result gives."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe

_quiet = ContextVar("quiet", default=False)


class ModelError(ValueError):
    """A model or a setting is invalid. `key` and `line` say where, when that is known."""

    def __init__(self, message: str, key: str = "", line: int | None = None, code: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.line = line
        self.code = code  # the kind of error, where a front end needs to know it
        self.column: int | None = None  # of the fault in that line, from 0
        self.near: tuple[str, str] | None = None  # the text of an expression up to the fault, and its token
        self.pinned = ""  # a key that is already whole, so that `under` puts nothing before it
        self.excerpt = ""  # the user's line, over a mark at the fault

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.key]))
        return (f"{place}: {self.message}" if place else self.message) + self.excerpt


class ResultWarning(UserWarning):
    """A result needs care: input was not used, paths blew up, or an interval cannot be trusted."""


def warn(message: str) -> None:
    """Raise a ResultWarning at the line that called hsfde, unless the caller works `quietly`."""
    if _quiet.get():
        return
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("hsfde"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResultWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """For callers that show the warnings themselves. Unlike a warnings filter, it is thread-safe."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` in front of the key of any ModelError raised inside."""
    try:
        yield
    except ModelError as error:
        error.key = error.pinned or ".".join(filter(None, [key, error.key]))
        raise


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer or a nest too large to print
        return "this value"
    return text if len(text) <= 60 else text[:57] + "…"


def unknown(what: str, word: object, known: Iterable[str], key: str = "", fix: str = "") -> ModelError:
    """The error for an unknown word, with the known one that it may be a slip for."""
    choices = list(known)
    near = _slip_for(word[:60], choices) if isinstance(word, str) else None
    guess = f" Did you mean '{near}'?" if near else ""
    offer = f"Choose from: {', '.join(choices[:30])}." if choices else "Only numbers can stand here."
    return ModelError(f"unknown {what} {quoted(word)}.{guess} {offer} {fix}".strip(), key)


def _slip_for(word: str, choices: list[str]) -> str | None:
    """In mathematics T and t, sigma and sigma2, or beta and theta are different things, not slips."""
    if len(word) < 3:
        return None
    digits = re.findall(r"\d", word)
    folded = {choice.casefold(): choice for choice in choices if re.findall(r"\d", choice) == digits}
    near = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.75)
    return folded[near[0]] if near else None
