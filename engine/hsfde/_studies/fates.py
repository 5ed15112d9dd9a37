"""What became of each path over all the runs of a study, and the warnings that follow."""

from collections.abc import Iterator

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._remarks import Remark, note, warning
from hsfde._solver.faults import FAULTS, UNSOLVED
from hsfde._solver.plan import Outcome
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings


def paths_needed(model: Equation, paths: int) -> int:
    """Where nothing is random all paths are the same, and must not count as many."""
    return paths if model.is_random else 1


class Fates:
    def __init__(self, paths: int) -> None:
        self.touched = np.zeros(paths, bool)  # It met the scheme's radius.
        self.blown = np.zeros(paths, bool)  # It stopped being finite.
        self._negative = np.zeros(paths, bool)  # It was negative just before that.
        self._faults = np.zeros(paths)
        self._first_blow_up = np.inf
        self._tail_doubt = 0.0
        self._touching = ""  # the scheme whose radius was met, which may be a reference's

    def add(self, settings: Settings, outcome: Outcome, paths: range | None = None) -> None:
        """Of these paths, or of all. A run of one path counts for all of them: see `paths_needed`."""
        some = slice(paths.start, paths.stop) if paths else slice(None)
        blown = outcome.finite_steps <= settings.steps
        if outcome.touched.any():
            self._touching = settings.scheme
        self.touched[some] |= outcome.touched
        self.blown[some] |= blown
        self._negative[some] |= blown & outcome.negative
        self._faults[some] = np.maximum(self._faults[some], outcome.fault)
        first = outcome.finite_steps[blown].min(initial=np.inf) * settings.dt
        self._first_blow_up = min(self._first_blow_up, first)
        self._tail_doubt = max(self._tail_doubt, outcome.tail_doubt)

    def shares(self, settings: Settings) -> dict[str, float]:
        shares = {"radius_share": self.touched.mean(), "nonfinite_share": self.blown.mean()}
        if SCHEMES[settings.scheme].implicit:
            shares["unsolved_share"] = np.mean(self._faults == UNSOLVED)
        return shares

    def warnings(self, model: Equation, settings: Settings, of_step: Remark | None) -> Iterator[Remark]:
        """`of_step` is the step check's warning, whose advice is better than any here."""
        for fault in np.unique(self._faults[self._faults > 0]):
            yield warning(
                "stopped",
                "{share} were stopped, and are NaN from there on: {reason}.",
                share=_share(self._faults == fault),
                reason=FAULTS[fault],
            )
        if (blown := self.blown & (self._faults == 0)).any():
            under_root = self._negative.any() and model.takes_roots
            root_advice = note(
                "went-negative",
                " {count} had gone negative just before, as noise can at any step. "
                "If that is under a root or a fractional power, write max(x, 0) for x there.",
                count=self._negative.sum(),
            )
            yield warning(
                "blown-up",
                "{share} stopped being finite, the first at t = {time:.4g}. They stay in the result as NaN "
                "or inf, so a mean that skips them is biased.{root_advice}{step_advice}",
                share=_share(blown),
                time=settings.t0 + self._first_blow_up,
                root_advice=root_advice if under_root and not of_step else "",
                step_advice="" if under_root or of_step else " Try a smaller dt.",
            )
        if of_step:
            yield of_step
        if self.touched.any():
            yield warning(
                "touched-radius",
                "{share} touched the radius of the {scheme} scheme, which changed them. "
                "Raise the radius to see by how much.",
                share=_share(self.touched),
                scheme=self._touching or settings.scheme,
            )
        if self._tail_doubt:
            yield warning(
                "tail-in-doubt",
                "The history's tail was summed only to {error:.0e}. A finite k avoids this.",
                error=self._tail_doubt,
            )


def without_step_advice(remark: Remark) -> Remark:
    """For a front end that checks the step by itself, and has better advice."""
    if advice := remark.values.get("step_advice"):
        words = remark.words.removesuffix(advice)
        return remark._replace(words=words, values=remark.values | {"step_advice": ""})
    return remark


def _share(paths: np.ndarray) -> Remark:
    wording = "{count} of {paths} paths ({percent:.3g}%)"
    return note("share", wording, count=paths.sum(), paths=len(paths), percent=100 * paths.mean())
