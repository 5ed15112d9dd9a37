"""Served beside the dashboard, its title says how many visitors the server still holds."""

import gc
import threading

from bokeh.io import curdoc

from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page.cache import ResultCache

gc.collect()
# gc.get_objects() would break a job that is halfway through building a tuple.
held = max(
    sum(type(item) is kind for item in gc.get_referrers(kind)) for kind in (BaseExperiment, ResultCache)
)
curdoc().title = (
    f"{held} held, {sum(thread.name == 'hsfde-visitor' for thread in threading.enumerate())} working"
)
