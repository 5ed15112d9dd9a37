"""The public interface. Panel, Bokeh and HoloViews are slow to import, so each waits for its first use."""

from typing import TYPE_CHECKING

import xarray as xr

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
        return self.snapshot().call("simulate", k=self.k, dt=self._given_step()).run(**arguments)

    def truncation_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.truncation_error`, likewise."""
        call = self.snapshot().call("truncation_error", dt=self._given_step(), q=self.q, fit=self.fit)
        return call.run(**arguments)

    def step_error(self, **arguments: object) -> xr.Dataset:
        """`hsfde.step_error`, likewise."""
        return self.snapshot().step_error().run(**arguments)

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

    def __panel__(self) -> "Viewable":
        return self.view()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> object:
        return self.view()._repr_mimebundle_(include, exclude)

    def _given_step(self) -> float | None:
        return None if self.snapshot().default_step else self.dt
