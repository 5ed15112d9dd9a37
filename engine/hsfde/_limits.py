"""Bounds on what a model or a run may ask for, checked before anything is allocated."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple

from hsfde._errors import ModelError


class Limit(NamedTuple):
    counts: str
    library: float
    page: float
    fix: str


LIMITS = {
    "text": Limit("characters of model text", 1e6, 2e4, "Shorten the text"),
    "nesting": Limit("levels of nesting", 60, 30, "Use fewer brackets"),
    "operations": Limit("operations in the equations", 2e4, 1500, "Simplify the expressions"),
    "derivatives": Limit(
        "operations in the drift's derivatives", 2000, 1000, "Use an explicit scheme, or couple fewer states"
    ),
    "states": Limit("states", 200, 12, "Use fewer states"),
    "noises": Limit("Brownian motions", 200, 12, "Share motions between states"),
    "measures": Limit("measures", 200, 12, "Use fewer memory terms or mixture parts"),
    "parameters": Limit("parameters", 2000, 60, "Write fixed values into the expressions"),
    "regimes": Limit("regimes", 200, 8, "Use fewer regimes"),
    "paths": Limit("paths", 1e8, 2e4, "Lower paths"),
    "steps": Limit("steps a path", 1e9, 5e6, "Raise dt or lower T"),
    "work": Limit("steps over all paths", 1e13, 5e9, "Raise dt, or lower T or paths"),
    "jumps": Limit("expected jumps a path", 1e8, 1e5, "Lower T or the rates"),
    "window": Limit("numbers of live memory a path", 1e8, 1e6, "Raise dt, or lower k or T"),
    "past": Limit("steps of history to add up", 1e9, 6e7, "Raise dt or lower k"),
    "output": Limit("numbers to keep", 1e9, 2e7, "Keep fewer times (times=…) or lower paths"),
    "runs": Limit("runs in a study", 2000, 100, "Give fewer values of k or dt"),
    "cells": Limit("cells in a sweep", 1e5, 1000, "Give fewer values"),
}

_on_page = ContextVar("on_page", default=False)
_given = ContextVar[dict[str, float] | None]("given", default=None)


@contextmanager
def page_limits() -> Iterator[None]:
    """Apply the tighter limits of a shared server inside."""
    token = _on_page.set(True)
    try:
        yield
    finally:
        _on_page.reset(token)


@contextmanager
def applying(limits: dict[str, float]) -> Iterator[None]:
    """Apply the limits of another process inside."""
    token = _given.set(limits)
    try:
        yield
    finally:
        _given.reset(token)


def on_page() -> bool:
    return _on_page.get()


def _variable(name: str) -> str:
    return f"HSFDE_{'PAGE_' if _on_page.get() else ''}MAX_{name.upper()}"


def limit(name: str) -> float:
    if given := _given.get():
        return given[name]
    if _variable(name) in os.environ:
        return positive_variable(_variable(name))
    return LIMITS[name].page if _on_page.get() else LIMITS[name].library


def positive_variable(variable: str) -> float:
    setting = os.environ[variable]
    with suppress(ValueError):
        if 0 < float(setting) < math.inf:
            return float(setting)
    raise ModelError(f"set this environment variable to a positive number, not {setting!r}.", variable)


def check_limit(name: str, amount: float, key: str = "") -> None:
    if amount > limit(name):
        raise ModelError(
            f"{amount:.6g} {LIMITS[name].counts} is over the limit of {limit(name):.6g}. "
            f"{LIMITS[name].fix}, or raise the limit with {_variable(name)}.",
            key,
        )
