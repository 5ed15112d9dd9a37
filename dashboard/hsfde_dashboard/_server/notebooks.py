"""What Panel needs in a notebook, and whether this is one."""

import sys
from functools import lru_cache
from typing import Any

import panel as pn
from pyviz_comms import Comm


def _shell() -> Any:
    """IPython's, if this process is a notebook's kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def load_scripts() -> None:
    """Put Panel's scripts into the running cell's output, so that the notebook needs no internet."""
    if (shell := _shell()) and not getattr(pn.state.curdoc, "session_context", None):
        _load_once(shell.execution_count)


@lru_cache(maxsize=1)  # They take megabytes, and a cell may make many panes.
def _load_once(cell: int) -> None:
    pn.extension(inline=True)


def is_live(comm: Comm | None) -> bool:
    """Whether updates reach what is drawn for this comm. `save` gives a dummy, and jupyter_bokeh none."""
    return _shell() is not None if comm is None else type(comm) is not Comm
