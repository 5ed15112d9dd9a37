"""The pieces of what `hsfde run` prints."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from hsfde._files.tables import as_table, swept_dims
from hsfde._studies.headlines import headlines, measured, set_apart


def with_interval(result: xr.Dataset, name: str) -> str:
    value, low, high = map(float, measured(result, name))
    return f"{value:.4g} (95%: {low:.4g} to {high:.4g})"


def error_table(result: xr.Dataset, more: Sequence[str] = ()) -> str:
    return _printed(as_table(result[["error", "low", "high", *more]]))


def headline_table(result: xr.Dataset) -> str:
    """A row for each cell and state. Of the columns after the first, only those that hold a number."""
    columns: dict[str, xr.DataArray] = {}
    dims = swept_dims(result)
    result, swept = set_apart(result)
    for name in headlines(result):
        for header, values in zip([name, f"{name}_low", f"{name}_high"], measured(result, name)):
            if not columns or values.notnull().any():
                columns[header] = values
    if "failed" in result and result.failed.any():
        columns["failed"] = result.failed
    table = xr.Dataset(columns, {dim: result[dim] for dim in swept})
    if not table.dims:
        return _printed(as_table(table))
    rows = table.to_dataframe(list(dict.fromkeys([*swept, *table.dims]))).reset_index()
    headers = {apart: f"swept_{dim}" if dim in rows else dim for apart, dim in zip(swept, dims)}
    return _printed(rows.rename(columns=headers))


def _printed(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format="{:.4g}".format)
