"""The public interface. Panel, Bokeh and HoloViews are slow to import, so each waits for its first use."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from hsfde_dashboard._experiment import calls
from hsfde_dashboard._widgets.bindable import BindableExperiment

if TYPE_CHECKING:
    from panel.viewable import Viewable


class Experiment(BindableExperiment):
    """A model with a slider for each of its numbers.

    Give a gallery name, a path, text or a `Model`, and any settings. In a notebook, displaying it shows
    the sliders and plots. The model's own numbers are on `knobs`, and `model` is the model as they stand.
    """

    def simulate(self, **arguments: object) -> xr.Dataset:
        """`hsfde.simulate` with the current model and settings, and any other arguments."""
        return calls.run("simulate", self.snapshot(), self._given, arguments)

    def truncation_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.truncation_error`, likewise."""
        return calls.run("truncation_error", self.snapshot(), self._given, arguments)

    def step_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.step_error`, likewise."""
        return calls.run("step_error", self.snapshot(), self._given, arguments)

    def total_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.total_error`, likewise. If you have set `dt`, the steps lie around it."""
        return calls.run("total_error", self.snapshot(), self._given, arguments)

    def stability(self, **arguments: object) -> xr.Dataset:
        """`hsfde.stability`, likewise. It chooses its own `T`, `dt` and `scheme`, unless you set them."""
        return calls.run("stability", self.snapshot(), self._given, arguments)

    def stationary_law(self, **arguments: object) -> xr.Dataset:
        """`hsfde.stationary_law`, in the same way as `stability`."""
        return calls.run("stationary_law", self.snapshot(), self._given, arguments)

    def sweep(
        self, function: Callable[..., xr.Dataset] | str, values: Mapping[str, object], **arguments: object
    ) -> xr.Dataset:
        """`hsfde.sweep` of a call, such as "stability", over `values`, such as `{"rate": [1, 2]}`.

        Each cell has the settings that this experiment's method of that name would give it, and `arguments`.
        """
        return calls.sweep(function, values, self.snapshot(), self._given, arguments)

    def widgets(self, *names: str, **layout: object) -> "Viewable":
        """A column of Panel's widgets that move this experiment, and follow it. With no `names`, all.

        A name is a setting such as "k", a knob such as "rate" or "a_1", a parameter such as "a" for all its
        regimes, or "generator" for the matrix of rates. Your own parameter called k is "parameters.k".
        `layout` takes Panel's usual arguments, such as `width` and `sizing_mode`.
        """
        from hsfde_dashboard._widgets.linked import widgets

        return widgets(self, names, **layout)

    def view(self) -> "Viewable":
        """The sliders and live plots, as a Panel object."""
        from hsfde_dashboard._page.embedded import Embedded

        return Embedded(experiment=self)

    def pane(self, name: str, **layout: object) -> "Viewable":
        """One live plot or text, as a Panel object for a layout of your own.

        `name` is paths, regimes, memory, cut, step, growth, law, rate or equation. `layout` takes Panel's
        usual arguments, such as `height`, `width`, `sizing_mode` and `margin`.
        """
        from hsfde_dashboard._page.embedded import pane

        return pane(self, name, **layout)

    def servable(self, title: str = "hsfde") -> "Viewable | None":
        """Under `panel serve`, make the whole page of `hsfde serve` this app, on this experiment.

        `title` names the browser's tab. Anywhere else, this returns `view()`.
        """
        import panel as pn

        from hsfde_dashboard._page.entrance import open_page

        if getattr(pn.state.curdoc, "session_context", None) is None:
            return self.view()
        open_page(self, title=title)
        return None

    def export(
        self,
        path: str | os.PathLike[str],
        sliders: Sequence[str] | Mapping[str, object] = ("k",),
        tab: str = "overview",
    ) -> Path:
        """Write a tab as one HTML file that needs no server, and return its path.

        `sliders` names one or two, as in ["k", "rate"], or gives their values, as in {"k": [1, 2, 4]}.
        All else stays as it is now. `tab` is a tab's key in links, such as "paths" or "cut".
        """
        from hsfde_dashboard._page.offline import export_tab

        return export_tab(path, self.snapshot(), tab, sliders)

    def __panel__(self) -> "Viewable":
        return self.view()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> object:
        return self.view()._repr_mimebundle_(include, exclude)
