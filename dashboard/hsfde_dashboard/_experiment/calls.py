"""The engine's calls as a user of Python asks an experiment for them."""

from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr

import hsfde
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot


def _call(function: str, snapshot: Snapshot, given: Collection[str]) -> Call:
    """A call chooses its own step, scheme or length, unless that is among the settings that were `given`."""
    chosen = {key: snapshot.values[key] if key in given else None for key in ("dt", "scheme", "T")}
    step = None if snapshot.default_step else snapshot.dt  # The page may have refined it.
    match function:
        case "simulate":
            return snapshot.call(function, k=snapshot.k, dt=step)
        case "truncation_error":
            return snapshot.call(function, dt=step, q=snapshot.q, fit=snapshot.fit)
        case "step_error":
            return snapshot.step_error()
        case "total_error" if "dt" in given:
            return snapshot.step_study(function, longer=2, tolerance=snapshot.tolerance)
        case "total_error":
            return snapshot.call(function, tolerance=snapshot.tolerance, q=snapshot.q, over=snapshot.over)
        case "stability":
            return snapshot.call(function, k=snapshot.k, q=snapshot.q, about=snapshot.point, **chosen)
        case "stationary_law":
            return snapshot.call(function, k=snapshot.k, **chosen)
    return snapshot.call(function)


def run(function: str, snapshot: Snapshot, given: Collection[str], more: Mapping[str, object]) -> xr.Dataset:
    return _yielding(function, snapshot, given, more).run(**more)


def sweep(
    function: Any, values: Any, snapshot: Snapshot, given: Collection[str], more: Mapping[str, object]
) -> xr.Dataset:
    """`hsfde.sweep` judges `function` and `values`, which may be anything here."""
    keys = [str(key) for key in values] if isinstance(values, Mapping) else []
    swept = [key.removeprefix("run.") for key in keys if not hosting.own_place(snapshot.model, key)]
    name = str(getattr(function, "__name__", function)).strip().lower()
    call = _yielding(name, snapshot, given, [*swept, *more])
    return hsfde.sweep(function, call.model, values, **{**dict(call.arguments), **more})


def _yielding(function: str, snapshot: Snapshot, given: Collection[str], others: Collection[str]) -> Call:
    """The call without the settings that come from elsewhere, or that only suit those that they replace."""
    call = _call(function, snapshot, given)
    arguments = dict(call.arguments)
    if "scheme" in others and "implicitness" in given:  # That scheme may be theta.
        arguments["implicitness"] = snapshot.implicitness
    if "dts" in others and function == "total_error":
        arguments.pop("dt_ref", None)
    return Call.of(function, call.model, **{key: arguments[key] for key in arguments if key not in others})
