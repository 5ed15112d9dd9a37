"""The browser's address, kept equal to the page's state so that a reload or a copied link restores it.

Panel's own URL sync adds a history entry for each move of a slider, and stops at a bad value.
"""

from collections.abc import Callable
from urllib.parse import parse_qsl, urlencode

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._plots.plot import PINS
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._widgets.state import PageState

IN_FRAGMENT = "long"  # the only key of a link whose state follows the #, and so is not in the request
_LONGEST_QUERY = 1500  # It recurs in the socket's headers, which proxies limit to 8 kB.
_MOST_KEYS = 1000

_READERS: dict[str, Callable[[str], object]] = {
    "tab": lambda text: hosting.fields.choice(text, TABS, "tab"),
    "pinned": lambda text: tuple(map(link.unpack_snapshot, text.split(".")[: len(PINS)])),
    "draft": link.unpack,
    "yours": link.unpack,
}


def parsed(query: str) -> dict[str, str]:
    return dict(parse_qsl(query)[:_MOST_KEYS])


def link_to(state: PageState, more: dict[str, str]) -> str:
    """What follows the path."""
    experiment = state.experiment
    yours = experiment.custom_text if experiment.example != CUSTOM else ""
    texts, most = {"draft": state.draft, "yours": yours}, hosting.longest_text()
    extra = {key: link.pack(text) for key, text in texts.items() if 0 < len(text) <= most}
    extra |= {"tab": state.tab, **more, "theme": "dark" * state.dark, "present": "1" * state.presenting}
    extra["pinned"] = ".".join(map(link.pack_snapshot, state.pinned))
    keys = link.to_query(experiment.snapshot()) | {key: value for key, value in extra.items() if value}
    if len(state.pinned) > 1 or state.presenting or "step" in keys or state.tab in ("long-run", "sweep"):
        keys["v"] = str(link.LINK_FORMAT)
    query = urlencode(keys)
    return f"?{query}" if len(query) <= _LONGEST_QUERY else f"?{IN_FRAGMENT}=1#{query}"


def restore(state: PageState, query: dict[str, str], problems: list[str]) -> None:
    """Apply all of a link that is valid, and note what is not."""
    shown: dict[str, object] = {"dark": query.pop("theme", "") == "dark", "pinned": ()}
    shown["presenting"] = query.pop("present", "0") != "0"
    for key, read in _READERS.items():
        if key in query:
            with hosting.noting(problems, key):
                shown[key] = read(query.pop(key))
    experiment = state.experiment
    problems += link.apply_query(experiment, query)
    experiment.custom_text = str(shown.pop("yours", experiment.custom_text))
    state.param.update(**shown)
