"""One file a tab: what it computes, draws and says, its controls and its grid."""

from importlib import import_module

from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._tabs.tab import Tab

# In the menu's order. A tab's file name is its key in links, with _ for -.
_FILES = ["overview", "paths", "memory", "regimes", "cut", "step", "long-run", "sweep", "model", "paper"]

TABS: dict[str, Tab] = {key: import_module(f"{__name__}.{key.replace('-', '_')}").TAB for key in _FILES}

for tab in TABS.values():
    BaseExperiment.declare(tab.settings)
