"""A button for the settings under which a tab shows what the present ones hide."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import paragraph


class Offer(NamedTuple):
    settings: Mapping[str, float]
    reason: str = ""  # shown before the button

    @property
    def words(self) -> str:
        return ", ".join(f"{key} = {number(value, 6)}" for key, value in self.settings.items())


def offering(tab: str, offer: Offer | None) -> dict[str, object]:
    """For `Content.found`."""
    return {f"{tab} offer": offer}


def offered(state: PageState) -> list[Control]:
    if (offer := state.found.get(f"{state.tab} offer")) is None:
        return []
    accept = partial(state.experiment.adjust, **offer.settings)
    button = controls.button(
        "offer", f"Set {offer.words}", "Changes these settings, on every tab.", accept, look="main"
    )
    return [controls.text("reason", paragraph(offer.reason)), button] if offer.reason else [button]
