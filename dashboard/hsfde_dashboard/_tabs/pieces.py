"""The pieces of tabs that `Experiment.pane` gives: each is a tab that shows one plot, or one text."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.cut import CUTS, cut_content
from hsfde_dashboard._tabs.long_run import LAW, law_content
from hsfde_dashboard._tabs.tab import Compute, Content, Tab, warnings_of


def _piece(tab: Tab, *areas: str) -> Tab:
    rows = " ".join(f'"{area}"' for area in areas)
    return tab._replace(grid=rows, stacked=(), forms={}, clicked=None)


def _first_part(tab: Tab) -> Tab:
    """Without the studies that fill the tab's other areas afterwards."""
    return tab._replace(contents=lambda snapshot, compute: islice(tab.contents(snapshot, compute), 1))


def _cut(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    """With the warnings that the tab leaves to the words beside the plot."""
    yield replace(cut_content(snapshot, compute, detailed=False), warnings=warnings_of(compute(CUTS)))


def _rate(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    yield cut_content(snapshot, compute, detailed=False)


def _law(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    yield law_content(snapshot, compute)


PIECES = {
    "paths": _piece(TABS["paths"], "paths"),
    "regimes": _piece(TABS["regimes"], "regimes"),
    "memory": _piece(TABS["memory"], "measure"),
    "cut": _piece(TABS["cut"]._replace(contents=_cut), "cut"),
    "step": _piece(_first_part(TABS["step"]), "order", "step"),
    "growth": _piece(_first_part(TABS["long-run"]), "verdict", "typical", "exponent"),
    "law": _piece(TABS["long-run"]._replace(contents=_law, results=[LAW]), "settles", "law"),
    "rate": _piece(TABS["cut"]._replace(contents=_rate), "rates"),
    "equation": _piece(TABS["model"], "equation"),
}
