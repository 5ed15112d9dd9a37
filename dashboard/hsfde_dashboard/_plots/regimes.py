"""Plots of the regime chain."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from scipy.linalg import expm

from hsfde import Model
from hsfde import _describe as describe
from hsfde_dashboard._plots.plot import GUIDE, Layer, Plot, Span, boxes, line, regime_colour

TIME_LABEL = "time t"


def spells(
    t: np.ndarray,
    theta: np.ndarray,
    regimes: Iterable[int],
    bottom: Any,
    top: Any,
    named: bool = False,
    alpha: float = 1,
) -> list[Layer]:
    """A box for each stay of each path (a row of `theta`), between that path's `bottom` and `top`."""
    row, start = np.nonzero(np.diff(theta, prepend=0))
    end = np.where(np.diff(row, append=-1) == 0, np.roll(start, -1), len(t) - 1)
    columns = t[start], t[end], *(np.broadcast_to(edge, len(theta))[row] for edge in (bottom, top))
    return [
        boxes(
            *(column[theta[row, start] == regime] for column in columns),
            colour=regime_colour(regime), alpha=alpha, label=f"regime {regime}" * named,
        )
        for regime in regimes
    ]  # fmt: skip


def trajectories(model: Model, run: xr.Dataset, count: int, x_range: Span) -> Plot:
    theta = run.regime.values[:count]
    rows, t = np.arange(len(theta)), run.time.values
    layers = spells(t, theta, range(1, len(model.generator) + 1), rows - 0.42, rows + 0.42, named=True)
    fast = len(t) > 1 and -np.diag(model.generator).min() * t[1] > 0.5
    title = "Regime of each path" + " (sampled: it switches faster than shown)" * bool(fast)
    ticks = {float(row): str(row) for row in rows[:: 1 if count < 8 else 5]}
    return Plot(title, TIME_LABEL, "path", x_range, (-0.5, len(theta) - 0.5), layers, y_ticks=ticks)


def occupancy(model: Model, run: xr.Dataset) -> Plot:
    t, generator, start = run.time.values, np.array(model.generator), model.start - 1
    times = np.linspace(0, t[-1], 81)
    step, exact = expm(times[1] * generator), [np.eye(len(model.generator))[start]]
    for _ in times[1:]:
        exact.append(exact[-1] @ step)
    stationary = describe.stationary_shares(model)
    layers = [
        line(
            t, (run.regime.values == regime).mean(axis=0), compared=True, colour=regime_colour(regime), size=3
        )
        for regime in range(1, len(model.generator) + 1)
    ]
    layers += [
        line(times, np.transpose(exact), colour=GUIDE, label="exp(tΓ)"),
        line([0, t[-1]], np.c_[stationary, stationary], colour=GUIDE, dash="dotted", label="stationary law"),
    ]
    return Plot("Share of paths in each regime", TIME_LABEL, "share", (0, t[-1]), (-0.03, 1.03), layers)
