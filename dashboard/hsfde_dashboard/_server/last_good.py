"""The last good version of a lecturer's file, for all of a server's processes."""

import mmap
import multiprocessing
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from hsfde import ModelError, _hosting as hosting

Value = TypeVar("Value")
_MOST_BYTES = 2**25  # far above the limits on text. Only the pages that are written take memory.


class LastGood(Generic[Value]):
    """Processes that are forked later share it, so none shows an older version than another has seen."""

    def __init__(self, name: str) -> None:
        self._name, self._memory = name, mmap.mmap(-1, _MOST_BYTES)
        self._lock = multiprocessing.get_context("fork" if hasattr(os, "fork") else "spawn").Lock()
        self._keep(None, "")

    def after(self, read: Callable[[], Value]) -> Value | None:
        """What `read` gives, or else the last good value. Each new mistake, and its fix, is printed."""
        try:
            with hosting.page_limits():
                value, mistake = read(), ""
        except Exception as error:
            value, mistake = None, str(error) if isinstance(error, ModelError) else repr(error)
        with self._lock:
            kept, told = pickle.loads(self._memory)
            value = kept if mistake else value
            self._keep(value, mistake)
        if mistake != told:
            self._tell(mistake, is_served=value is not None)
        return value

    def _keep(self, value: Value | None, mistake: str) -> None:
        data = pickle.dumps((value, mistake))
        self._memory[: len(data)] = data

    def _tell(self, mistake: str, is_served: bool) -> None:
        if not mistake:
            news = "can be read again, and visitors get it."
        elif is_served:
            news = f"cannot be used as it is now, so visitors get its last good version.\n{mistake}"
        else:
            news = f"cannot be used, so visitors do not get it.\n{mistake}"
        with suppress(OSError):  # The terminal may be closed.
            print(f"hsfde: {self._name} {news}", file=sys.stderr, flush=True)
