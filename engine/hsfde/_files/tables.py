"""Any result as one table, for CSV and for printing."""

from itertools import product

import pandas as pd
import xarray as xr

from hsfde._catalogue import STUDIES, study_of


def swept_dims(result: xr.Dataset) -> list[str]:
    return [dim for dim in result.attrs.get("swept", "").splitlines() if dim in result.dims]


def _column_dims() -> set[str]:
    return {dim for study in STUDIES.values() for dim in study.columns}


def row_axes(result: xr.Dataset) -> list[str]:
    if not (study := study_of(result)):  # one variable, or what the user computed from a result
        return [str(dim) for dim in result.dims if dim not in _column_dims()]
    own = study.rows if study.rows_in_sweeps or "of" not in result.attrs else []
    names = [*swept_dims(result), *(name for axis in own for name in (axis, f"{axis}_index"))]
    return [name for name in dict.fromkeys(names) if name in result.dims]


def as_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each path and time of a run, each k and dt of a study, and so on, in each cell of a sweep."""
    axes, columns = row_axes(result), {}
    for name, values in result.data_vars.items():
        across = [dim for dim in values.dims if dim not in axes]
        if _column_dims().issuperset(across):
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
