"""Keeping the C heap small on Linux, where each thread's arena would hold on to the arrays it freed."""

import ctypes
import gc
from contextlib import suppress

_M_ARENA_MAX = -8


def share_arenas() -> None:
    with suppress(OSError, AttributeError):  # Only glibc has these.
        ctypes.CDLL("libc.so.6").mallopt(_M_ARENA_MAX, 2)


def trim() -> None:
    gc.collect()
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
