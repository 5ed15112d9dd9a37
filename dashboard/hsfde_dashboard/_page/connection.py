"""Bringing a dashboard to life in a server's session or in a notebook, and ending it."""

from collections.abc import Callable

import panel as pn
from panel.viewable import Viewable
from param.parameterized import Event

from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._server.delivery import ToNotebook, ToSession, nowhere
from hsfde_dashboard._widgets.state import PageState

_RECOMPUTED = ["tab", "pinned", "dark", "presenting"]  # The last two draw the same results anew.


def inline(dashboard: Dashboard) -> Viewable:
    """For a notebook, or for a Panel app of the user's own."""
    with dashboard.batch():  # No update can reach a view before it is shown, so it starts complete.
        dashboard.calculator.compute_now()
    if dashboard.screen.served:
        serve(dashboard)
        return dashboard.screen
    delivery = dashboard.calculator.post = ToNotebook(dashboard.screen, dashboard.batch)

    def changed(*events: Event) -> None:
        delivery.follow()
        dashboard.refresh(*events)

    _watch(dashboard.state, changed)
    return dashboard.screen


def serve(dashboard: Dashboard) -> None:
    """Start within a server's session, and let go of everything when it ends."""
    calculator, delivery = dashboard.calculator, ToSession(pn.state.curdoc, dashboard.batch)

    def ready() -> None:
        calculator.post = delivery
        calculator.timer_runs = False  # A timer that started before now has posted to nowhere.
        dashboard.refresh()

    def close(context: object) -> None:
        calculator.post = nowhere
        calculator.worker.cancel()
        calculator.cache.clear()

    _watch(dashboard.state, dashboard.refresh)
    calculator.post = nowhere
    pn.state.onload(ready)  # Panel drops what is sent while the browser loads.
    pn.state.on_session_destroyed(close)


def _watch(state: PageState, changed: Callable[..., None]) -> None:
    """Call `changed` whenever the open tab must be computed again."""
    experiment = state.experiment

    def watch_knobs(*events: Event) -> None:
        experiment.knobs.param.watch(changed, list(experiment.knobs.param))

    experiment.param.watch(changed, list(experiment.param))
    experiment.param.watch(watch_knobs, "knobs")  # Each model has knobs of its own.
    state.param.watch(changed, _RECOMPUTED)
    watch_knobs()
