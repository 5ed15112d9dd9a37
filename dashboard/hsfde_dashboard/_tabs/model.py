"""The model's text, its full equation, and the theory's hypotheses."""

from collections.abc import Iterator
from functools import partial
from html import escape

from panel.viewable import Viewable

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._tabs.tab import Compute, Content, Tab
from hsfde_dashboard._widgets.editor import Editor
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import equation_pane, figure, html, paragraph, text_pane, two_decimals


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    _ = snapshot.settings  # A bad setting is reported on this tab too.
    equation = rf"\({describe.model_latex(snapshot.model)}\)"
    yield Content({"equation": equation, "hypotheses": _hypotheses(snapshot.model, snapshot.q)})


def _hypotheses(model: Model, q: float) -> str:
    promised = describe.guarantee(model, q)
    norm, critical = describe.constants(model)
    values = [("norm", "‖ξ‖<sub>r</sub>", norm), ("b", "b*", critical)]
    for index, term in enumerate(describe.terms(model)[:2]):
        moment = describe.Measure(model, index).moment(model.r)
        values.append(("moment", f"μ<sup>(b)</sup> of {escape(term)} at b = r", moment))
    figures = [figure(name, number(value), caption) for name, caption, value in values]
    figures.append(figure("guaranteed", two_decimals(promised.rate), "guaranteed λ"))
    marks = {True: ("holds", "✓ checked"), False: ("fails", "✗ fails"), None: ("note", "only declared")}
    rows = "".join(
        '<tr><td class="{}">{}</td>'.format(*marks[condition.holds])
        + f"<td>{escape(condition.statement).replace('_r', '<sub>r</sub>')}</td></tr>"
        for condition in promised.conditions
    )
    return f'<div class="figures">{"".join(figures)}</div><table>{rows}</table>{paragraph(promised.verdict)}'


def _editor(state: PageState) -> Viewable:
    hint = "In a notebook, experiment.model shows the equation and experiment.edit(text) changes it."
    return Editor(state).view if state.served else html(paragraph(hint))


TAB = Tab(
    "Model",
    _contents,
    '"editor equation" auto "editor hypotheses" 1fr / 45fr 55fr',
    panes={"editor": _editor, "equation": partial(equation_pane, tallest="50vh"), "hypotheses": text_pane},
    cost=0,
)
