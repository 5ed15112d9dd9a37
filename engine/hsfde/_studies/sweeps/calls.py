"""The calls that can be swept, and their settings."""

import inspect
from collections.abc import Callable

import xarray as xr

from hsfde._equation import fields
from hsfde._errors import ModelError, quoted
from hsfde._studies.simulate import simulate
from hsfde._studies.stability import stability
from hsfde._studies.stationary_law import stationary_law
from hsfde._studies.step_error import step_error
from hsfde._studies.total_error import total_error
from hsfde._studies.truncation_error import truncation_error

Function = Callable[..., xr.Dataset]

_ALL: list[Function] = [simulate, truncation_error, step_error, total_error, stability, stationary_law]
CALLS = {call.__name__: call for call in _ALL}
EXECUTION = ("threads", "progress", "executor", "cancel")  # Results never depend on these.


def read_call(function: object) -> Function:
    if isinstance(function, str):
        return CALLS[fields.choice(function, CALLS, "function", "function")]
    if found := [call for call in CALLS.values() if call is function]:
        return found[0]
    choices = ", ".join(f"hsfde.{name}" for name in CALLS)
    raise ModelError(f"give one of {choices}, not {quoted(function)}. Its settings go last.", "function")


def settings_of(function: Function) -> list[str]:
    return [name for name in list(inspect.signature(function).parameters)[1:] if name not in EXECUTION]
