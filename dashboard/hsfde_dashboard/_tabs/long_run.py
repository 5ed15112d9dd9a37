"""Whether paths and their moments die out or grow, and the law that they settle on."""

import math
from collections.abc import Iterator

import xarray as xr

from hsfde import ModelError, _describe as describe
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import growth, laws
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs.cut import q_slider
from hsfde_dashboard._tabs.readouts import Figure, Readout, readouts_of, row
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, setting_field, warning, warnings_of
from hsfde_dashboard._widgets.style import paragraph, why

_READING = (
    "An exponent below 0 is decay, and above 0 growth. Each ± spans a 95% interval, the step's bias included."
)
# The codes of notes to fold away. Any other may be a caveat.
_OF_METHOD = ("cut-exponents", "resampled", "step-widens-exponent", "scheme-chosen", "roots-undecided")


def _long(snapshot: Snapshot, function: str, **arguments: object) -> Call:
    T = snapshot.run.settings.t0 + describe.LONG_RUN * snapshot.run.settings.T
    return snapshot.call(function, T=T, k=snapshot.k, dt=snapshot.dt, check_step=True, **arguments)


def _stability(snapshot: Snapshot) -> Call:
    return _long(snapshot, "stability", q=snapshot.q, about=snapshot.point)


STABILITY = Result("stability", _stability, "Stability", "stability")
LAW = Result("law", lambda snapshot: _long(snapshot, "stationary_law"), "Stationary law", "stationary-law")


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    result = compute(STABILITY)
    notes = [remark for remark in describe.remarks_of(result) if not remark.warns]
    verdict = next(note.words for note in notes if note.code == "verdict")
    method = [note.words for note in notes if note.code in _OF_METHOD]
    caveats = " ".join(note.words for note in notes if note.code not in ("verdict", *_OF_METHOD))
    typical = _exponent(result, "exponent", "a path")
    mean = _exponent(result, "moment_exponent", growth.moment_label(result))
    areas: dict[str, Plot | str] = {
        "verdict": paragraph(verdict, "verdict") + paragraph(caveats, "note aside") + why(_READING, *method),
        "typical": row(typical),
        "mean": row(mean),
        "exponent": growth.exponent(result),
        "moment": growth.moment(result),
    }
    headline = f"exponent {typical[0].readout.text}"
    yield Content(areas, warnings_of(result), readouts=readouts_of(*typical, *mean), headline=headline)
    yield law_content(snapshot, compute)


def law_content(snapshot: Snapshot, compute: Compute) -> Content:
    try:
        law, state = compute(LAW), snapshot.shown_state
    except ModelError as error:  # The exponents are still worth showing.
        return Content({"law": None, "settles": None}, [warning("no-law", f"No stationary law. {error}")])
    settles = _settles(law, state)
    areas: dict[str, Plot | str] = {"law": laws.density(law, state), "settles": row(settles)}
    return Content(areas, warnings_of(law), readouts=readouts_of(*settles))


def _exponent(result: xr.Dataset, name: str, subject: str) -> list[Figure]:
    caption = f"exponent: {subject} goes like e<sup>exponent·t</sup>"
    figures = [Figure(Readout.with_interval(result, name), caption)]
    if math.isfinite(exact := float(result[f"exact_{name}"])):
        figures.append(Figure(Readout(f"exact_{name}", exact, digits=4), "exact"))
    return figures


def _settles(law: xr.Dataset, state: int) -> list[Figure]:
    cycles = any(remark.code == "law-cycles" for remark in describe.remarks_of(law))
    if law.collapsed[state] or not (law.settled or cycles):
        words = "a single point" if law.collapsed[state] else "not settled"
        return [Figure(Readout("average", wording=words), "the law in the long run")]
    one, caption = law.isel(state=state), "{} over the cycle" if cycles else "long-run {}"
    return [
        Figure(Readout.with_interval(one, name), caption.format(name)) for name in ("average", "variance")
    ]


TAB = Tab(
    "Long run",
    _contents,
    '"verdict verdict verdict" auto "typical mean settles" auto "exponent moment law" 1fr / 1fr 1fr 1fr',
    results=[STABILITY, LAW],
    controls=lambda state: [q_slider(state), setting_field(state, "about")],
    stacked=["verdict", "typical", "exponent", "mean", "moment", "settles", "law"],
    readouts=[
        "exponent",
        "exact_exponent",
        "moment_exponent",
        "exact_moment_exponent",
        "average",
        "variance",
    ],
    cost=80,
)
