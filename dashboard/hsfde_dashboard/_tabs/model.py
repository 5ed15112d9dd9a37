"""The model's text, its full equation, and the theory's hypotheses."""

from collections.abc import Iterator
from html import escape

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._tabs.cut import guarantee_sum
from hsfde_dashboard._tabs.readouts import Figure, Readout, row
from hsfde_dashboard._tabs.tab import Compute, Content, Tab, unread
from hsfde_dashboard._widgets.editor import editor
from hsfde_dashboard._widgets.style import equation, paragraph, why

_MEANINGS = (
    '<p class="note">‖ξ‖<sub>r</sub> is the largest size of the history, faded by e<sup>ru</sup>. '
    "μ<sup>(b)</sup> is a memory's mass when the past is magnified by e<sup>−bu</sup>. "
    "It is finite for b below b*, the rate at which the slowest memory fades.</p>"
)


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    _ = snapshot.run  # A bad setting is reported on this tab too.
    model = snapshot.model
    areas = {"equation": equation(model, full=True), "hypotheses": _hypotheses(model, snapshot.q)}
    yield Content(areas, unread(model, snapshot.weak))


def _hypotheses(model: Model, q: float) -> str:
    theory = describe.guarantee(model, q)
    norm, critical = describe.constants(model)
    values = [("norm", "‖ξ‖<sub>r</sub>", norm), ("b", "b*", critical)]
    for term in describe.Term.all_of(model)[:2]:
        values.append(("moment", f"μ<sup>(b)</sup> of {escape(term.name)} at b = r", term.moment(model.r)))
    figures = [Figure(Readout(name, value, digits=3), caption) for name, caption, value in values]
    figures.append(Figure(Readout("guaranteed", theory.rate), "guaranteed λ"))
    marks = {True: ("holds", "✓ checked"), False: ("fails", "✗ fails"), None: ("note", "only declared")}
    rows = "".join(
        '<tr><td class="{}">{}</td>'.format(*marks[condition.holds])
        + f"<td>{escape(condition.statement).replace('_r', '<sub>r</sub>')}</td></tr>"
        for condition in theory.conditions
    )
    explained = why(guarantee_sum(model, q), html=_MEANINGS)
    verdict = paragraph(theory.verdict)
    return f"{row(figures)}<table>{rows}</table>{verdict}{explained}"


TAB = Tab(
    "Model",
    _contents,
    '"editor equation" auto "editor hypotheses" 1fr / 45fr 55fr',
    forms={"editor": editor},
    feels=lambda model, key, group: group != "run" and key not in ("k", "dt", "state"),
    cost=0,
)
