"""Advice in the words of the form that the user writes in: TOML, or equations as on paper."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_on_paper = ContextVar("on_paper", default=False)


@contextmanager
def advising_on_paper() -> Iterator[None]:
    token = _on_paper.set(True)
    try:
        yield
    finally:
        _on_paper.reset(token)


def worded(in_toml: str, on_paper: str) -> str:
    return on_paper if _on_paper.get() else in_toml
