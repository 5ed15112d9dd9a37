"""How the law moves with the cut k, on shared noise."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._remarks import Listed, Remark
from hsfde._studies.law import shape
from hsfde._studies.law.estimate import Estimate
from hsfde._studies.law.moments import AVERAGE, VARIANCE
from hsfde._studies.law.record import HALF
from hsfde._studies.law.step import with_bias
from hsfde._studies.study import Study

_RANKS = (np.arange(2**14) + 0.5) / 2**14


class Cut(NamedTuple):
    """What is kept of the law at one k. Its run is let go, so that many cuts take no more memory."""

    table: np.ndarray  # as `Estimate.reported`
    sample: np.ndarray  # thinned
    live: np.ndarray
    distance: np.ndarray
    noise: np.ndarray
    trouble: Remark | str


def laws_by_cut(study: Study, own: Estimate, ks: list[float]) -> list[Cut]:
    def estimate(k: float) -> Estimate:
        if k == own.settings.k:
            return own
        law = Estimate.of(study, replace(study.settings, k=k))
        return with_bias(study, law) if k in ks else law

    full, cuts = estimate(math.inf), []
    reference, full_trouble = _quantile_functions(full), full.settling.trouble
    for k in ks:
        law = full if k == math.inf else estimate(k)
        whole, first, second = _quantile_functions(law) - reference
        distance, noise = np.abs(whole).mean(axis=1), np.abs(first - second).mean(axis=1) / 2
        thinned = shape.quantiles(law.sample, _RANKS)
        cuts.append(Cut(law.reported(), thinned, law.live, distance, noise, law.settling.trouble))
    troubles = [(k, cut.trouble) for k, cut in zip(ks, cuts)] + [(math.inf, full_trouble)]
    if unsettled := {k: trouble for k, trouble in troubles if trouble and k != own.settings.k}:
        k, trouble = next(iter(unsettled.items()))
        wording = "The law has not settled for k = {ks:g}. At k = {k:g}, {trouble}"
        study.warn("cuts-unsettled", wording, ks=Listed(unsettled), k=k, trouble=trouble)
    return cuts


def _quantile_functions(law: Estimate) -> np.ndarray:
    """Of the run's second half, and of each half of that. All cuts take the same times, to share noise."""
    x = np.moveaxis(law.record.x[HALF:], 2, 0)
    parts = [np.sort(part.reshape(len(x), -1)) for part in (x, *np.split(x, 2, axis=1))]
    return np.array([shape.quantiles(part, _RANKS) for part in parts]) * (1 if law.whole else np.nan)


def cut_variables(cuts: list[Cut], edges: np.ndarray) -> dict[str, object]:
    tables, by_state = np.array([cut.table for cut in cuts]), ("k", "state")
    moments = {
        f"cut_{name}{end}": (by_state, tables[:, side, quantity, 0])
        for name, quantity in [("average", AVERAGE), ("variance", VARIANCE)]
        for side, end in enumerate(["", "_low", "_high"])
    }
    return moments | {
        "cut_density": ((*by_state, "bin"), [shape.densities(c.sample, edges, c.live) for c in cuts]),
        "cut_settled": ("k", [not cut.trouble for cut in cuts]),
        "distance": (by_state, [cut.distance for cut in cuts]),
        "distance_noise": (by_state, [cut.noise for cut in cuts]),
    }
