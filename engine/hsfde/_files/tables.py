"""Any result as one table, for CSV and for printing."""

from itertools import product

import pandas as pd
import xarray as xr

# The dimensions that make a result's rows. Those in _COLUMNS make columns, and any other is left out.
_ROWS = {"simulate": ["path", "time"], "stability": ["time"], "stationary_law": ["state", "bin"]}
_COLUMNS = {"state", "term", "noise", "regime", "probability", "sample", "k"}
_ONE_ROW_A_CELL = (
    "stability",
    "stationary_law",
)  # A sweep of these is after their numbers, not their curves.


def swept_dims(result: xr.Dataset) -> list[str]:
    return [dim for dim in result.attrs.get("swept", "").splitlines() if dim in result.dims]


def row_axes(result: xr.Dataset) -> list[str]:
    function = result.attrs.get("of") or result.attrs.get("function")
    if not function:  # one variable, or what the user computed from a result
        return [str(dim) for dim in result.dims if dim not in _COLUMNS]
    own = [] if result.attrs.get("of") in _ONE_ROW_A_CELL else _ROWS.get(function, ["k", "dt"])
    names = [*swept_dims(result), *(name for axis in own for name in (axis, f"{axis}_index"))]
    return [name for name in dict.fromkeys(names) if name in result.dims]


def as_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each path and time of a run, each k and dt of a study, and so on, in each cell of a sweep."""
    axes, columns = row_axes(result), {}
    for name, values in result.data_vars.items():
        across = [dim for dim in values.dims if dim not in axes]
        if _COLUMNS.issuperset(across):
            for labels in product(*(result[dim].values for dim in across)):
                header = ".".join(map(str, [name, *labels]))
                columns[header] = values.sel(dict(zip(across, labels)), drop=True)
    table = xr.Dataset(columns)
    if not axes:
        return _as_text(
            pd.DataFrame({name: [value.values.item()] for name, value in table.variables.items()})
        )
    return _as_text(table.to_dataframe([axis for axis in axes if axis in table.dims]).reset_index())


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Headers are made of names. Other text may be the user's, which a spreadsheet must not run."""
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].astype(str).str.replace(r"^(?=\s*[-=+@])", "'", regex=True)
    return table
