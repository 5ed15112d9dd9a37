"""One path beside its full-memory twin: the same noise and switches, and no cut."""

import numpy as np
import xarray as xr

from hsfde import Model
from hsfde_dashboard._plots import runs
from hsfde_dashboard._plots.axes import Span, at_share, number, superscript, within
from hsfde_dashboard._plots.plot import CUT, GUIDE, INK, Plot, band, line, text


def time_range(run: xr.Dataset) -> Span:
    """With room after T for the gap's label."""
    start, end = runs.time_range(run)
    return start, end + (end - start) / 5


def _briefly(size: float) -> str:
    """In the few characters that fit beside a narrow plot."""
    if size == 0 or 0.01 <= size < 1000:
        return number(size, 2 if size >= 0.1 else 1)
    return f"~10{superscript(round(np.log10(size)))}"


def parting(model: Model, run: xr.Dataset, twin: xr.Dataset | None, state: int, path: int) -> Plot:
    """The gap that the cut opens, over the faint band of all paths."""
    t, own = run.time.values, run.x.values[path]
    full = own * np.nan if twin is None else twin.x.values[path]
    low, mean, high = runs.summary(run.x.values[..., state])
    u, history = runs.history(model, run, state)
    others = runs.other_states(model, own, state)
    pair = np.array([own[:, state], full[:, state]])
    limits = runs.sound_span(run, pair, history, low, high, *(other.of(own) for other in others))
    limits = runs.with_headroom(model, limits)
    with np.errstate(all="ignore"):
        gap = abs(pair[0, -1] - pair[1, -1])
    low, mean, high, cut, whole = (within(values, limits) for values in (low, mean, high, *pair))
    both, ends = np.isfinite(cut + whole), [cut[-1], whole[-1]]
    label = [f"  gap\n  {_briefly(gap)}"] if np.isfinite(gap) else []
    layers = [
        *runs.shading(model, t, run.regime.values[path], limits),
        band(t, low, high, colour=GUIDE, alpha=0.14, label="90% of paths", name="5% to 95%"),
        line(t, mean, compared=True, colour=GUIDE, size=1, alpha=0.7, name="mean"),
        line(u, history, colour=GUIDE, size=3, name="history"),
        band(t[both], cut[both], whole[both], colour=CUT, alpha=0.3, name="gap"),
        *(
            line(t, within(other.of(full), limits), colour=other.colour, size=1, name=f"{other.label}, uncut")
            for other in others
        ),
        *(other.line(t, within(other.of(own), limits)) for other in others),
        line(t, whole, colour=INK, size=1.2, label="full memory"),
        line(t, cut, compared=True, size=2.5, label="cut at k"),
        line([t[-1]] * 2, ends, colour=CUT, size=5, label="gap at T"),
        text(t[-1], np.clip(np.mean(ends), *at_share([0.2, 0.8], limits)), label, colour=CUT),
    ]
    title, name = runs.titled(f"Path {path}", model, state, others)
    title += " over time" if np.isfinite(own[-1]).all() else " blew up"
    quantity = model.state_names[state]
    return Plot(title, runs.TIME_LABEL, name, time_range(run), limits, layers, quantity=quantity)
