"""One run's law, with what is in doubt about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._remarks import note
from hsfde._solver.settings import Settings
from hsfde._studies.fates import paths_needed
from hsfde._studies.law import shape
from hsfde._studies.law.moments import AVERAGE, SHARE, VARIANCE, Moments, critical, part_period
from hsfde._studies.law.record import HALF, Record, record_run, survivors
from hsfde._studies.law.settling import Settling, settle
from hsfde._studies.rare import rare_event
from hsfde._studies.step_bias import Bias
from hsfde._studies.study import Study

_MARGIN = 1.1  # on a tail index, since a moment that barely exists cannot be estimated either
_FEWEST_EVENTS = 20  # With fewer, an interval that they rule is too narrow.
_LEFT_OUT = Bias(0.0, 0.0)


@dataclass(frozen=True)
class Estimate:
    settings: Settings
    record: Record  # of the paths that stayed finite; NaN if there are none
    whole: bool  # all of them did
    settling: Settling
    rates_move: bool = False
    bias: Bias = _LEFT_OUT  # of the step, laid out as `Moments.value`
    unmeasured: str = ""  # why that is NaN

    @classmethod
    def of(cls, study: Study, settings: Settings, windows: bool = False) -> "Estimate":
        model = study.model
        settings = replace(settings, paths=paths_needed(model, settings.paths))
        run, outcome = record_run(model, settings, study.runner, windows=windows)
        study.fates.add(settings, outcome)
        if (record := survivors(run, outcome)) is run:
            return cls(settings, run, True, _settling(model, settings, run), model.rates_move)
        if record is None:
            record = run.of_paths(slice(1))
            for values in (record.x, record.sums, *record.windows.values()):
                values[...] = np.nan
        trouble = "some paths did not stay finite. Averages and variances are NaN, and the density and "
        trouble += "quantiles are those of the other paths, if there are any."
        return cls(settings, record, False, Settling(HALF, np.zeros(run.states, bool), trouble))

    @property
    def live(self) -> np.ndarray:
        return ~self.settling.collapsed

    @property
    def has_intervals(self) -> bool:
        return bool(self.live.any()) and (self.settling.cycles or not self.settling.trouble)

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.record, self.settling.burn_in)

    @cached_property
    def reach(self) -> np.ndarray:
        """Half the width of each moment's 95% interval, without the step."""
        reach = critical(self.moments.influence.shape[-1] - 1, 0.05) * self.moments.error
        return reach + part_period(self.record, self.settling.burn_in) if self.settling.cycles else reach

    @cached_property
    def sample(self) -> np.ndarray:
        return shape.ordered(self.record, self.settling.burn_in)

    @cached_property
    def tail_index(self) -> np.ndarray:
        """By state. Only a law that has settled has one."""
        indices = [shape.tail_index(*pair) for pair in zip(self.sample, self.moments.effective_samples)]
        return np.where(self.live & (not self.settling.trouble), indices, np.inf)

    @property
    def has_average(self) -> np.ndarray:
        return self.tail_index > _MARGIN

    @property
    def has_variance(self) -> np.ndarray:
        return self.tail_index > 2 * _MARGIN

    def reported(self) -> np.ndarray:
        """The moments' (value, low, high), with NaN for each that would mislead."""
        table = np.array([self.moments.value, *self.moments.interval(self.reach, self.bias)])
        table[:, AVERAGE, :, ~self.has_average] = table[1:, AVERAGE, :, ~self.has_variance] = np.nan
        table[:, VARIANCE, :, ~self.has_variance] = table[1:, AVERAGE:, :, ~self.live] = np.nan
        no_width = table[1] == table[2]
        no_width[SHARE] &= self.rates_move  # A share of 0 or 1 is exact if the chain's rates are fixed.
        table[1:, no_width] = np.nan
        if self.settling.trouble and not self.settling.cycles:
            table[1:] = np.nan
        if not self.whole:
            table[:, AVERAGE:] = np.nan
        return table


def _settling(model: Equation, settings: Settings, record: Record) -> Settling:
    found = settle(record, model)
    if (found.trouble and not found.cycles) or (model.regimes == 1 and not model.jumps):
        return found
    since = record.ends[found.burn_in - 1] * settings.dt
    x = np.moveaxis(record.x[found.burn_in :], 2, 0).reshape(record.states, -1)
    rare = rare_event(
        model, settings.T, record.paths, _FEWEST_EVENTS, since, x[:, :: 1 + x.shape[1] // 2**16]
    )
    return found._replace(trouble=note("unmet", "{rare}. Raise T, or paths.", rare=rare)) if rare else found
