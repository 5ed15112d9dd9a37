"""The plots of a stationary law."""

from itertools import cycle

import numpy as np
import xarray as xr

from hsfde_dashboard._plots.axes import Span, at_share, log_span, number, positive_or_nan, span
from hsfde_dashboard._plots.plot import (
    CUT,
    GUIDE,
    Plot,
    band,
    dots,
    dots_where,
    line,
    regime_colour,
    text,
)

_DASHES = ("dashed", "dotted", "dashdot")
_MOST_CUTS_DRAWN = 3


def _name(law: xr.Dataset, state: int) -> str:
    return str(law.state.values[state])


def _title(law: xr.Dataset, title: str) -> str:
    doubt = "depends on the start" if law.depends_on_start else "" if law.settled else "not settled"
    return f"{title} ({doubt})" if doubt else title


def _from_zero(*heights: np.ndarray) -> Span:
    return 0, span(0, *heights)[1]


def _words_instead(law: xr.Dataset, state: int, title: str, x_label: str, y_label: str) -> Plot:
    words = "The law collapses to a point" if law.collapsed[state] else "No path stayed finite"
    return Plot(title, x_label, y_label, (0, 1), (0, 1), [text(0.5, 0.5, words, align="center")])


def density(law: xr.Dataset, state: int = 0) -> Plot:
    """The whole law, and under it each regime's share, so that these add up to it."""
    x, whole, name = law.value.values[state], law.density.values[state], _name(law, state)
    title = _title(law, "Stationary law")
    if law.collapsed[state]:
        point = float(law.quantiles.sel(probability=0.5)[state])
        limits = span(point + max(abs(point), 1) * np.array([-1, 1]))
        spike = line([point, point], [0, 1], compared=True, size=3, label="all the mass")
        return Plot(f"{title}: a single point", name, "probability", limits, (0, 1.1), [spike])
    if not np.isfinite(whole).any():
        return _words_instead(law, state, title, name, "density")
    layers = [band(x, 0, whole, alpha=0.12), line(x, whole, compared=True, size=3, label="whole law")]
    if law.sizes["regime"] > 1:
        for index, (share, dash) in enumerate(zip(law.regime_share.values, cycle(_DASHES))):
            part, regime = np.nan_to_num(share * law.regime_density.values[index, state]), index + 1
            label = f"regime {regime} ({share:.0%})"
            layers.append(line(x, part, colour=regime_colour(regime), dash=dash, size=2.5, label=label))
            if law.sizes["regime"] > len(_DASHES):  # Dashes repeat, so each curve bears its number.
                above = part.max() + 0.04 * whole.max()
                layers.append(text(x[np.argmax(part)], above, str(regime), align="center"))
    return Plot(title, name, "density", span(x), _from_zero(whole), layers)


def autocorrelation(law: xr.Dataset, state: int = 0) -> Plot:
    lag, curve = law.lag.values, law.autocorrelation.values[state]
    labels = _title(law, f"Autocorrelation of {_name(law, state)}"), "lag", "correlation"
    if not np.isfinite(curve).any():
        return _words_instead(law, state, *labels)
    layers = [line(lag[[0, -1]], 0, colour=GUIDE, size=1), line(lag, curve, compared=True, size=3)]
    return Plot(*labels, (0, lag[-1]), span(curve, 0), layers)


def density_by_cut(law: xr.Dataset, state: int = 0) -> Plot:
    """The law of the run, and those of a few of its `ks`, from the shortest to the longest."""
    law, x, name = law.sortby("k"), law.value.values[state], _name(law, state)
    whole, curves = law.density.values[state], law.cut_density.values[:, state]
    if not np.isfinite(curves).any():
        return _words_instead(law, state, "The law at each cut", name, "density")
    shown = np.unique(np.linspace(0, len(curves) - 1, _MOST_CUTS_DRAWN).round().astype(int))
    layers = [line(x, whole, compared=True, size=3, label=f"k = {number(law.attrs['k'])}")]
    for index, dash in zip(shown, _DASHES):
        label = f"k = {number(law.k.values[index])}"
        if not np.isfinite(curves[index]).any():
            label += " (no density)"
        elif not law.cut_settled[index]:
            label += " (not settled)"
        layers.append(line(x, curves[index], colour=CUT, dash=dash, label=label))
    return Plot("The law at each cut", name, "density", span(x), _from_zero(whole, curves[shown]), layers)


def distance_against_k(law: xr.Dataset, state: int = 0) -> Plot:
    law = law.sortby("k").isel(state=state)
    law = law.isel(k=np.isfinite(law.k.values))
    k, settled = law.k.values, law.cut_settled.values
    distance, noise = positive_or_nan(law.distance.values), positive_or_nan(law.distance_noise.values)
    limits = log_span(distance, noise)
    layers = [
        line(k, noise, colour=GUIDE, dash="dotted", label="sampling noise"),
        line(k, distance, compared=True, size=1.5),
        dots(k[settled], distance[settled], label="distance"),
        *dots_where(~settled, k, distance, "rings", label="not settled"),
        text(k[law.distance.values == 0], at_share(0.04, limits, log=True), "0", align="center"),
    ]
    title = f"The law of {law.state.item()} against the whole memory's"
    return Plot(title, "cut k", "Wasserstein-1 distance", span(k), limits, layers, log_y=True)
