"""The one error that bad input raises, and the one warning that a doubtful result gives."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ModelError(ValueError):
    """A model or a setting is invalid. `key` and `line` say where, when that is known."""

    def __init__(self, message: str, key: str = "", line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.line = line

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.key]))
        return f"{place}: {self.message}" if place else self.message


class ResultWarning(UserWarning):
    """A result needs care: paths blew up or were clipped, or an interval cannot be trusted."""


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` in front of the key of any ModelError raised inside."""
    try:
        yield
    except ModelError as error:
        error.key = ".".join(filter(None, [key, error.key]))
        raise


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer or a nest too large to print
        return "this value"
    return text if len(text) <= 60 else text[:57] + "…"


def unknown(what: str, word: object, known: Iterable[str], key: str = "") -> ModelError:
    """The error for a misspelt word, with the nearest known one."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word[:60].casefold(), folded, n=1) if isinstance(word, str) else []
    guess = f" Did you mean '{folded[near[0]]}'?" if near else ""
    offer = f"Choose from: {', '.join(choices[:30])}." if choices else "Only numbers can stand here."
    return ModelError(f"unknown {what} {quoted(word)}.{guess} {offer}", key)
