"""Stochastic equations with infinite memory and random regime switches.

The names below are the public interface. Modules that start with an underscore are private.
"""

from hsfde._errors import ModelError, ResultWarning
from hsfde._files.models import dumps, gallery, load, loads
from hsfde._files.results import load_result, save
from hsfde._model import Model
from hsfde._studies.sweep import sweep
from hsfde._version import __version__

# Importing a study enters it in the catalogue. Help and errors list the studies in this order.
# isort: off
from hsfde._studies.simulate import simulate
from hsfde._studies.truncation_error import truncation_error
from hsfde._studies.step_error import step_error
from hsfde._studies.total_error import total_error
from hsfde._studies.stability import stability
from hsfde._studies.stationary_law import stationary_law

__all__ = [
    "Model",
    "ModelError",
    "ResultWarning",
    "__version__",
    "dumps",
    "gallery",
    "load",
    "load_result",
    "loads",
    "save",
    "simulate",
    "stability",
    "stationary_law",
    "step_error",
    "sweep",
    "total_error",
    "truncation_error",
]
