"""Undo and Redo. No control has to ask for them: any move that takes away a user's work is noticed here."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from hsfde import ModelError
from hsfde_dashboard._page import address
from hsfde_dashboard._page.address import Moment
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.state import PageState

_MOST_KEPT = 20


class Entry(NamedTuple):
    what: str  # what it brings back, in words
    query: str


def _work(moment: Moment) -> dict[object, str]:
    """Each thing that a user has made, and what it is called."""
    found: dict[object, str] = dict.fromkeys(moment.answers, "your answers")
    found |= dict.fromkeys(moment.pinned, "your pins" if len(moment.pinned) > 1 else "your pin")
    texts = {moment.draft: "your draft", moment.yours: "your model"}
    return found | {text: what for text, what in texts.items() if text.strip()}


class Undo:
    def __init__(self, state: PageState) -> None:
        self.state = state
        self.restore: Callable[[dict[str, str]], None] = lambda query: address.restore(state, query, [])
        self._entries: dict[str, list[Entry]] = {"undo": [], "redo": []}
        self._travelled = False

    @contextmanager
    def watching(self, is_typing: bool) -> Iterator[None]:
        """Around one move. Typing changes the draft, and the editor has its own undo for that."""
        before, self._travelled = Moment.of(self.state), False
        work = _work(before._replace(draft="") if is_typing and not self.state.converts_draft else before)
        yield
        kept = _work(Moment.of(self.state))
        lost = " and ".join(dict.fromkeys(what for item, what in work.items() if item not in kept))
        if lost and not self._travelled:
            self._push("undo", Entry(lost, address.query_of(before)))
            self.state.notice = f"Undo brings back {lost}."

    def buttons(self) -> list[Control]:
        return [
            button(key, key.title(), f"Brings back {entries[-1].what}.", partial(self._travel, key), icon=key)
            for key, entries in self._entries.items()
            if entries
        ]

    def _push(self, key: str, entry: Entry) -> None:
        self._entries[key] = [*self._entries[key], entry][-_MOST_KEPT:]

    def _travel(self, key: str) -> None:
        """Redo is never emptied by a later move, since it may hold work too."""
        state, self._travelled = self.state, True
        look = {"dark": state.dark, "presenting": state.presenting}
        left = Entry(f"the page as it was before {key.title()}", address.query_of(Moment.of(state)))
        self.restore(address.parsed(self._entries[key].pop().query))
        self._push("redo" if key == "undo" else "undo", left)
        state.param.update(**look)

    def kept(self) -> str:
        """For the browser to hold through a reload."""
        return json.dumps(self._entries)

    def take_back(self, kept: object) -> None:
        try:
            found = json.loads(str(kept))
            earlier = {key: [Entry(*map(str, entry)) for entry in found[key]] for key in self._entries}
        except (ValueError, TypeError, KeyError, RecursionError):
            raise ModelError("What Undo held before the reload could not be read.") from None
        self._entries = {key: (earlier[key] + own)[-_MOST_KEPT:] for key, own in self._entries.items()}
