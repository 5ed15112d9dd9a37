"""What each study declares of itself. Sweeps, CSV files and `hsfde run` know studies only from here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import xarray as xr


class Flag(NamedTuple):
    """A setting on the command line."""

    help: str
    many: bool = False  # It takes one or more values.
    read: Callable[[Any], object] = lambda typed: typed  # for a value that the call does not take as text
    missing: str = "this setting is missing. Give it."  # the error, where the call has no default


@dataclass
class Declaration:
    headlines: Sequence[str]  # the variables by which a sweep's cells are compared, the main one first
    format: int  # the first that can hold its result. An older release would take it for another kind
    rows: Sequence[str] = ()  # the dimensions that make the rows of a CSV file, where a result has them
    columns: Sequence[str] = ()  # those that make columns. A variable over any other is left out
    rows_in_sweeps: bool = True  # Otherwise a sweep's CSV has one row a cell, without the curves.
    flags: Mapping[str, Flag] = field(default_factory=dict)  # for its settings beyond `COMMON_FLAGS`
    short_name: str = ""  # for --study, beside the function's name
    summary: Callable[[xr.Dataset], Iterable[str]] | None = None  # to print; by default the headlines
    # From the model, the given settings and the swept keys: settings that suffice if nothing is saved.
    if_only_printed: Callable[[Any, Mapping[str, Any], set[str]], dict[str, object]] | None = None
    # For headlines that are no variables: the value of the one that is named, and its interval's ends.
    derive: Callable[[xr.Dataset, str], tuple[xr.DataArray, xr.DataArray, xr.DataArray]] | None = None

    # `public_call` sets these: the public function, and the same without the making of a Dataset.
    call: Callable[..., xr.Dataset] = field(init=False)
    parts: Callable[..., Any] = field(init=False)


STUDIES: dict[str, Declaration] = {}  # by the function's name, in the order in which `hsfde` imports them


def study_of(result: xr.Dataset) -> Declaration | None:
    """The study that made a result, or each cell of a sweep. What a user has computed from it has none."""
    return STUDIES.get(result.attrs.get("of") or result.attrs.get("function", ""))
