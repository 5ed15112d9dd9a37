"""The browser's address, kept equal to the page's state so that a reload or a copied link restores it.

Panel's own URL sync adds a history entry for each move of a slider, and stops at a bad value.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.plot import PINS
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._widgets.state import PageState

IN_FRAGMENT = "long"  # the only key of a link whose state follows the #, and so is not in the request
_LONGEST_QUERY = 1500  # characters: the socket's headers repeat it, and proxies limit those to 8 kB
_MOST_KEYS = 1000

Answers = Mapping[tuple[str, int], int]


class Moment(NamedTuple):
    """All that a link holds."""

    snapshot: Snapshot
    yours: str
    draft: str
    pinned: tuple[Snapshot, ...]
    tab: str
    lesson: str
    step: int
    uploaded: str
    answers: Answers
    dark: bool
    presenting: bool

    @classmethod
    def of(cls, state: PageState) -> "Moment":
        shown = (getattr(state, name) for name in cls._fields[2:])
        return cls(state.experiment.snapshot(), state.experiment.custom_text, *shown)


def _answers(text: str) -> Answers:
    """As in cut.1.2/edge.3.1: each a lesson, its step and the choice, counted from 1."""
    found = {}
    for answer in text.split("/")[:_MOST_KEYS]:
        if answer.count(".") < 2:
            raise ModelError("give a lesson, a step and a choice, as in cut.1.2.")
        lesson, *numbers = answer.rsplit(".", 2)
        step, choice = (hosting.fields.whole(number, least=1) - 1 for number in numbers)
        found[lesson, step] = choice
    return found


_READERS: dict[str, Callable[[str], object]] = {
    "tab": lambda text: hosting.fields.choice(text, TABS, "tab"),
    "pinned": lambda text: tuple(map(link.unpack_snapshot, text.split(".")[: len(PINS)])),
    "draft": link.unpack,
    "yours": link.unpack,
    "answers": _answers,
}
PAGE_KEYS = (*_READERS, "theme", "present")  # The others are the experiment's, or a lesson's.


def parsed(query: str) -> dict[str, str]:
    return dict(parse_qsl(query)[:_MOST_KEYS])


def lesson_keys(moment: Moment) -> dict[str, str]:
    """A change of any of these makes a new entry in the browser's history."""
    if not moment.lesson:
        return dict.fromkeys(["lesson", "step", "lesson_text"], "")
    text = link.pack(moment.uploaded) if moment.uploaded else ""
    return {"lesson": moment.lesson, "step": str(moment.step + 1), "lesson_text": text}


def query_of(moment: Moment) -> str:
    is_running = moment.snapshot.example == CUSTOM and moment.snapshot.source == moment.yours
    texts = {"draft": moment.draft, "yours": "" if is_running else moment.yours}
    extra = {key: link.pack(text) for key, text in texts.items() if 0 < len(text) <= hosting.longest_text()}
    extra |= {
        "tab": moment.tab,
        **lesson_keys(moment),
        "theme": "dark" if moment.dark else "",
        "present": "1" if moment.presenting else "",
        "pinned": ".".join(map(link.pack_snapshot, moment.pinned)),
        "answers": "/".join(f"{key}.{step + 1}.{n + 1}" for (key, step), n in moment.answers.items()),
    }
    keys = link.to_query(moment.snapshot) | {key: value for key, value in extra.items() if value}
    keys["v"] = str(max(int(keys["v"]), _format_needed(moment)))
    return urlencode(keys)


def _format_needed(moment: Moment) -> int:
    """The oldest format of links that can hold what the page adds to the experiment."""
    if moment.answers:
        return 4
    if len(moment.pinned) > 1 or moment.presenting or moment.lesson or moment.tab in ("long-run", "sweep"):
        return 3
    return 1


def link_to(moment: Moment) -> str:
    """What follows the path."""
    query = query_of(moment)
    return f"?{query}" if len(query) <= _LONGEST_QUERY else f"?{IN_FRAGMENT}=1#{query}"


def restore(state: PageState, query: dict[str, str], problems: list[str]) -> None:
    """Apply all of a link that is valid, and note what is not."""
    shown: dict[str, object] = {"dark": query.pop("theme", "") == "dark", "pinned": (), "draft": ""}
    shown |= {"on_paper": None, "answers": {}}
    shown["presenting"] = query.pop("present", "0") != "0"
    for key, read in _READERS.items():
        if key in query:
            with hosting.noting(problems, key):
                shown[key] = read(query.pop(key))
    problems += link.apply_query(state.experiment, query)
    if "yours" in shown:
        state.experiment.custom_text = str(shown.pop("yours"))
    state.param.update(**shown)
