"""What `hsfde run` prints of each kind of result."""

import sys

import numpy as np
import pandas as pd
import xarray as xr

from hsfde._files.tables import as_table, swept_dims
from hsfde._studies.sweeps.quantities import HEADLINES, measured, set_apart


def print_summary(result: xr.Dataset) -> None:
    _PRINTERS.get(result.attrs["function"], _headlines)(result)
    for note in result.attrs["notes"].splitlines():
        print(note)
    for warning in result.attrs["warnings"].splitlines():
        print(f"warning: {warning}", file=sys.stderr)


def _print_table(table: pd.DataFrame) -> None:
    print(table.to_string(index=False, float_format="{:.4g}".format))


def _with_interval(result: xr.Dataset, name: str) -> str:
    value, low, high = (float(result[name + end]) for end in ("", "_low", "_high"))
    return f"{value:.4g} (95%: {low:.4g} to {high:.4g})"


def _errors(result: xr.Dataset, *more: str) -> None:
    names = [name for name in ("error", "low", "high", "worst_share", *more) if name in result]
    _print_table(as_table(result[names]))


def _run(result: xr.Dataset) -> None:
    end = result.x.isel(time=-1)
    print(f"{end.sizes['path']} paths at t = {float(end.time):g}")
    for name, values in zip(end.state.values, end.values.T):
        with np.errstate(all="ignore"):
            print(f"{name}: mean {values.mean():.6g}, sd {values.std():.6g}")


def _truncation(result: xr.Dataset) -> None:
    _errors(result, *["log10_error"] * bool(result.linearised.any()))
    others = [f"{name} {float(result[f'{name}_rate']):.4g}" for name in ("predicted", "guaranteed")]
    print(f"rate {_with_interval(result, 'rate')}; {'; '.join(others).replace('nan', 'none')}")
    if np.isfinite(result.short_rate):
        predicted = f"{float(result.predicted_short_rate):.4g}"
        print(f"short rate, for k < T: {_with_interval(result, 'short_rate')}; predicted {predicted}")


def _step(result: xr.Dataset) -> None:
    _errors(result)
    print(f"order {_with_interval(result, 'order')}")


def _total(result: xr.Dataset) -> None:
    _errors(result)
    if not np.isnan(result.best_k):
        print(f"cheapest within the tolerance: k = {float(result.best_k):g}, dt = {float(result.best_dt):g}")


def _stability(result: xr.Dataset) -> None:
    for name in HEADLINES["stability"]:
        exact = float(result[f"exact_{name}"])
        if not np.isnan([float(result[name]), exact]).all():
            known = "" if np.isnan(exact) else f"; exact {exact:.4g}"
            print(f"{name.replace('_', ' ')} {_with_interval(result, name)}{known}")


def _headlines(result: xr.Dataset) -> None:
    """A row for each cell and state."""
    columns: dict[str, xr.DataArray] = {}
    dims = swept_dims(result)
    result, swept = set_apart(result)
    names = HEADLINES[result.attrs.get("of", result.attrs["function"])]
    for name in names:
        found = zip([name, f"{name}_low", f"{name}_high"], measured(result, name))
        columns |= {
            header: values for header, values in found if header == names[0] or values.notnull().any()
        }
    columns |= {"failed": result.failed} if "failed" in result and result.failed.any() else {}
    table = xr.Dataset(columns, {dim: result[dim] for dim in swept})
    rows = table.to_dataframe(list(dict.fromkeys([*swept, *table.dims]))).reset_index()
    headers = {apart: f"swept_{dim}" if dim in rows else dim for apart, dim in zip(swept, dims)}
    _print_table(rows.rename(columns=headers))


_PRINTERS = {
    "simulate": _run,
    "truncation_error": _truncation,
    "step_error": _step,
    "total_error": _total,
    "stability": _stability,
}
