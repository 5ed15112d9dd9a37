"""How much memory this process can still take, so that too large a request is refused, not killed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from hsfde._errors import ModelError
from hsfde._limits import positive_variable

_OVERRIDE = "HSFDE_MAX_MEMORY"
_TRIVIAL = 16e6  # bytes that are not worth asking the system about
_RESERVE = 200e6  # for threads, the compiler and saving
_GROUPS, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, for cgroups v2 and v1: the files of the limit and the use, and the prefix of statistics.
_GROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def check_memory(size: float, fix: str, key: str = "") -> None:
    """Refuse a request for `size` more bytes, unless they are at hand."""
    if size < _TRIVIAL:
        return
    if _OVERRIDE in os.environ:
        room, bound = positive_variable(_OVERRIDE), _OVERRIDE
    else:
        free, bound = min(_bounds())
        room = max(free - _RESERVE, 0)
    if size > room:
        raise ModelError(
            f"this needs {size / 1e9:.3g} GB of memory, but {bound} leaves {room / 1e9:.3g} GB. {fix}.", key
        )


@contextmanager
def allocating(size: float, fix: str, key: str = "") -> Iterator[None]:
    """Check `size`, and give the same advice if the system refuses all the same."""
    check_memory(size, fix, key)
    try:
        yield
    except MemoryError:
        raise ModelError(f"the system refused the {size / 1e9:.3g} GB that this needs. {fix}.", key) from None


def _bounds() -> Iterator[tuple[int, str]]:
    yield psutil.virtual_memory().available, "the machine's free memory"
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            yield cap - process.memory_info().vms, "the limit on address space (ulimit -v)"
    for room in _room_in_groups():
        yield room, "the limit of the container or job (cgroup)"


def _room_in_groups() -> Iterator[int]:
    """What each Linux control group around this process has left. Cached files give way, so count as free."""
    with suppress(OSError, ValueError):
        for line in _GROUPS.read_text().splitlines():
            _, controller, path = line.split(":", 2)
            if controller not in _GROUP_FILES:
                continue
            cap, used, prefix = _GROUP_FILES[controller]
            own = Path(path.lstrip("/"))
            for folder in (_MOUNT / controller / group for group in (own, *own.parents)):
                with suppress(OSError, ValueError):  # A container hides outer groups; "max" is no limit.
                    words = (folder / "memory.stat").read_text().split()
                    statistics = dict(zip(words[::2], map(int, words[1::2])))
                    cached = sum(statistics.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
                    yield int((folder / cap).read_text()) - int((folder / used).read_text()) + cached
