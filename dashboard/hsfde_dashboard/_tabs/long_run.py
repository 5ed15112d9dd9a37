"""Whether paths and their moments die out or grow, and the law that they settle on."""

import math
from collections.abc import Iterator

import xarray as xr

from hsfde import ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import growth, laws
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._tabs.cut import q_slider
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import figure, paragraph, why

_READING = "An exponent below 0 is decay, and above 0 growth. Each ± spans a 95% interval."
_OF_METHOD = ("These are the exponents", "Rare paths rule")  # Any other note may be a caveat.
_LIKE = "e<sup>exponent·t</sup>"


def _long(snapshot: Snapshot, function: str, **arguments: object) -> Call:
    T = snapshot.settings.t0 + describe.LONG_RUN * snapshot.settings.T
    return snapshot.call(function, T=T, k=snapshot.k, dt=snapshot.dt, check_step=True, **arguments)


def _stability(snapshot: Snapshot) -> Call:
    return _long(snapshot, "stability", q=snapshot.q, about=hosting.read_point(snapshot.about))


STABILITY = Result("stability", _stability, "Stability", "stability")
LAW = Result("law", lambda snapshot: _long(snapshot, "stationary_law"), "Stationary law", "stationary-law")


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    result = compute(STABILITY)
    verdict, *notes = result.attrs["notes"].splitlines()
    method = [note for note in notes if note.startswith(_OF_METHOD)]
    caveats = " ".join(note for note in notes if note not in method)
    areas = {
        "verdict": paragraph(verdict, "verdict") + paragraph(caveats, "note aside") + why(_READING, *method),
        "typical": _rate(result, "exponent", f"exponent: a path goes like {_LIKE}"),
        "mean": _rate(
            result, "moment_exponent", f"exponent: {growth.moment_label(result)} goes like {_LIKE}"
        ),
    }
    plots = {"exponent": growth.exponent(result), "moment": growth.moment(result)}
    yield Content({**areas, **plots}, warnings := warnings_of(result))
    try:
        law, state = compute(LAW), snapshot.shown_state
    except ModelError as error:  # The exponents stand without it.
        yield Content({"law": None, "settles": None}, [f"No stationary law. {error}"])
        return
    doubts = [line for line in warnings_of(law) if line not in warnings]
    yield Content({"law": laws.density(law, state), "settles": _settles(law, state)}, doubts)


def _rate(result: xr.Dataset, name: str, caption: str) -> str:
    exact = float(result[f"exact_{name}"])
    known = figure(f"exact_{name}", number(exact, 4), "exact") * math.isfinite(exact)
    return f'<div class="figures">{figure(name, growth.with_interval(result, name), caption)}{known}</div>'


def _settles(law: xr.Dataset, state: int) -> str:
    if law.collapsed[state] or not law.settled:
        words = "a single point" if law.collapsed[state] else "not settled"
        return f'<div class="figures">{figure("average", words, "the law in the long run")}</div>'
    one = law.isel(state=state)
    both = "".join(
        figure(name, growth.with_interval(one, name), f"long-run {name}") for name in ("average", "variance")
    )
    return f'<div class="figures">{both}</div>'


def point_field(state: PageState) -> Control:
    return controls.field(state.experiment, "about", hosting.fields.text)


TAB = Tab(
    "Long run",
    _contents,
    '"verdict verdict verdict" auto "typical mean settles" auto "exponent moment law" 1fr / 1fr 1fr 1fr',
    results=[STABILITY, LAW],
    controls=lambda state: [q_slider(state), point_field(state)],
    stacked=["verdict", "typical", "exponent", "mean", "moment", "settles", "law"],
    cost=80,
)
