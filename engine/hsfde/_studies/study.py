"""What every result carries: how it was made, and what a reader must know before trusting it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsfde._errors import ResultWarning
from hsfde._formats.results import RESULT_FORMAT
from hsfde._formats.writer import dumps
from hsfde._model.equation import Equation
from hsfde._solver.ensemble import Runner
from hsfde._solver.plan import Outcome
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings
from hsfde._studies.step_check.verdict import StepCheck, check_step
from hsfde._version import __version__

SMALLER_STEP = " Try a smaller dt."  # advice that the step check's own replaces

_quiet = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """For callers that show `attrs["warnings"]` themselves. Unlike a warnings filter, it is thread-safe."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


class Report:
    """Gathers the fate of the paths over the runs of one result, and remarks on it."""

    def __init__(self, model: Equation, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.touched, self.blown, self.negative = np.zeros((3, settings.paths), bool)
        self.first_blow_up, self.tail_doubt = np.inf, 0.0
        self.step_warning = ""

    @contextmanager
    def checking_step(self, runner: Runner, dt: object, wanted: bool) -> Iterator[Settings]:
        """The settings to run with. A given step is checked last, so that any refusal comes at once."""
        given = dt is not None or "dt" in dict(self.model.run)
        if wanted and not given:
            self._take(check_step(self.model, self.settings, runner, choose=True))
        yield self.settings
        if wanted and given:
            self._take(check_step(self.model, self.settings, runner, choose=False))

    def choose_step(self, runner: Runner) -> Settings:
        """For a study of steps, which needs no warning that the longest of them is long."""
        if "dt" not in dict(self.model.run):
            self._take(check_step(self.model, self.settings, runner, choose=True))
        return self.settings

    def _take(self, check: StepCheck) -> None:
        self.settings, self.step_warning = replace(self.settings, dt=check.dt), check.warning
        self.notes += [check.note] * bool(check.note)

    def observe(self, settings: Settings, outcome: Outcome) -> None:
        blown = outcome.finite_steps <= settings.steps
        self.touched |= outcome.touched
        self.blown |= blown
        self.negative |= blown & outcome.negative
        self.first_blow_up = min(
            self.first_blow_up, outcome.finite_steps[blown].min(initial=np.inf) * settings.dt
        )
        self.tail_doubt = max(self.tail_doubt, outcome.tail_doubt)

    def _path_warnings(self) -> Iterator[str]:
        def share(paths: np.ndarray) -> str:
            return f"{paths.sum()} of {len(paths)} paths ({100 * paths.mean():.3g}%)"

        if self.blown.any():
            fix = "" if self.step_warning else SMALLER_STEP
            if self.negative.any() and self.model.takes_roots and not self.step_warning:
                fix = (
                    f" {self.negative.sum()} had gone negative just before, as noise can at any step. "
                    "If that is under a root or a fractional power, write max(x, 0) for x there."
                )
            yield (
                f"{share(self.blown)} stopped being finite, the first at t = {self.first_blow_up:.4g}. "
                "They stay in the result as NaN or inf, so a mean that skips them is biased." + fix
            )
        if self.step_warning:
            yield self.step_warning
        if self.touched.any():
            yield (
                f"{share(self.touched)} touched the radius of the truncated scheme, which changed them. "
                "Raise the radius to see by how much."
            )
        if self.tail_doubt:
            yield f"The history's tail was summed only to {self.tail_doubt:.0e}. A finite k avoids this."

    def dataset(
        self, function: str, variables: dict[str, Any], coords: dict[str, Any], **used: Any
    ) -> xr.Dataset:
        """The result, with attributes from which it can be repeated. Each warning is also raised."""
        settings, cautions = self.settings, [*self._path_warnings(), *self.warnings]
        attrs = {
            "format": RESULT_FORMAT,
            "version": __version__,
            "function": function,
            "model": dumps(self.model),
        }
        attrs |= {"T": settings.T, "paths": settings.paths, "seed": settings.seed, "scheme": settings.scheme}
        if SCHEMES[settings.scheme].projects:
            attrs["radius"] = settings.radius
        attrs |= used | {"notes": "\n".join(self.notes), "warnings": "\n".join(cautions)}
        for caution in [] if _quiet.get() else cautions:
            warnings.warn(caution, ResultWarning, stacklevel=3)
        shares = {"radius_share": self.touched.mean(), "nonfinite_share": self.blown.mean()}
        return xr.Dataset(variables | shares, coords, attrs)
