"""Values that the threads of a process share: each is made once, and the least recently used go."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

Value = TypeVar("Value")
Report = Callable[[float], None]
_POLL_SECONDS = 0.05
_OVERHEAD = 2e4  # bytes of a key and of Python's objects


class Signal(Protocol):
    def is_set(self) -> bool: ...


class Shared:
    def __init__(self, most_bytes: float, fewest: int = 0) -> None:
        """It always keeps the `fewest` values that were used last, however large they are."""
        self.most_bytes, self.fewest, self.bytes = most_bytes, fewest, 0.0
        self._kept = OrderedDict[Hashable, tuple[Any, float]]()
        self._claimed = dict[Hashable, list[float]]()  # the keys in work, each with the share that is done
        self._changed = threading.Condition()

    def get(self, key: Hashable) -> Any:
        """The value, or None if there is none. All threads get the same object, so none may change it."""
        with self._changed:
            if key not in self._kept:
                return None
            self._kept.move_to_end(key)
            return self._kept[key][0]

    def put(self, key: Hashable, value: object, size: float) -> None:
        with self._changed:
            self.bytes += size + _OVERHEAD - self._kept.pop(key, (None, 0))[1]
            self._kept[key] = value, size + _OVERHEAD
            while len(self._kept) > self.fewest and self.bytes > self.most_bytes:
                self.bytes -= self._kept.popitem(last=False)[1][1]

    def clear(self) -> None:
        with self._changed:
            self._kept.clear()
            self.bytes = 0

    @contextmanager
    def claiming(
        self, key: Hashable, cancel: Signal | None, progress: Report | None = None
    ) -> Iterator[Report]:
        """Waits while another thread works on the key. If that gives up, the work is this one's.

        What the worker tells the yielded function reaches its own `progress`, and that of all who wait.
        """
        done = [0.0]

        def report(share: float) -> None:
            done[0] = share
            if progress:
                progress(share)

        with self._changed:
            while key in self._claimed:
                if cancel is not None and cancel.is_set():
                    raise CancelledError
                if progress:
                    progress(self._claimed[key][0])
                self._changed.wait(_POLL_SECONDS)
            self._claimed[key] = done
        try:
            yield report
        finally:
            with self._changed:
                del self._claimed[key]
                self._changed.notify_all()

    def once(
        self,
        key: Hashable,
        make: Callable[[], Value],
        size: Callable[[Value], float],
        cancel: Signal | None = None,
    ) -> Value:
        with self.claiming(key, cancel):
            if (value := self.get(key)) is None:
                self.put(key, value := make(), size(value))
        return value
