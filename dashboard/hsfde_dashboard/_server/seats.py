"""How many visitors are inside, over all of a server's processes."""

import mmap
import threading

import numpy as np
from tornado.process import task_id

from hsfde import _hosting as hosting

FULL = "This hsfde server is full just now. Please try again in a minute."

# Forked processes share this memory. Each writes only its own count, so none needs another's lock.
_counts = np.frombuffer(mmap.mmap(-1, 8 * 1024), np.int64)
_lock = threading.Lock()
_own = 0  # kept apart, so that a restarted process overwrites the count of the one that it replaces


def are_free() -> bool:
    return _counts.sum() < hosting.page_setting("VISITORS", 150)


def take() -> bool:
    with _lock:
        if free := are_free():
            _count(1)
    return free


def give_back() -> int:
    """Returns how many are still inside this process."""
    with _lock:
        _count(-1)
        return _own


def _count(change: int) -> None:
    global _own
    _own += change
    _counts[(task_id() or 0) % len(_counts)] = _own
