"""The public `plot`. Bokeh and HoloViews are slow to import, so each waits for its first use."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    from holoviews import Dimensioned


def plot(
    result: xr.Dataset | Mapping[Any, xr.Dataset], state: str | None = None, variable: str | None = None
) -> "Dimensioned":
    """The HoloViews plot of any hsfde result, for Bokeh and for Matplotlib.

    `result` may be a dict of results of one kind, such as `{"euler": a, "milstein": b}`. They share one pair
    of axes, and the keys are their labels. `state` picks one state; by default the first, and for a single
    run the next four beside it. For a sweep, `variable` picks the quantity.
    """
    from hsfde_dashboard._plots import comparisons, notebook, results

    if isinstance(result, Mapping) and not isinstance(result, xr.Dataset):
        return notebook.stacked(comparisons.of_dict(result, state, variable))
    if results.kind_of(result, variable) == "sweep":
        return notebook.stacked(comparisons.of_sweep(result, state, variable))
    return notebook.stacked(results.plots_of(result, state))
