"""The first screen: the equation, its paths and regimes, and the error against k."""

from collections.abc import Iterator

from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots import runs
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs.cut import cut_content
from hsfde_dashboard._tabs.paths import RUN
from hsfde_dashboard._tabs.tab import Compute, Content, Tab, feels_all, warnings_of
from hsfde_dashboard._widgets.style import equation, paragraph


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, run = snapshot.model, compute(RUN)
    strips = runs.regime_strips(model, run, runs.SHOWN_PATHS, runs.time_range(run))
    areas: dict[str, Plot | str | None] = {
        "about": paragraph(model.about or model.title),
        "equation": equation(model),
        "paths": runs.ensemble(model, run, snapshot.shown_state),
        "strips": strips if len(model.generator) > 1 else None,
    }
    yield Content(areas, warnings_of(run))
    yield cut_content(snapshot, compute, detailed=False)


TAB = Tab(
    "Overview",
    _contents,
    '"about rates" auto "equation rates" auto "paths cut" 1fr "strips cut" auto / 58fr 42fr',
    results=[RUN],
    heights={"strips": 11},
    feels=feels_all,
    cost=15,
)
