"""One run's law, with what is in doubt about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsfde._solver.settings import Settings
from hsfde._studies.fates import paths_needed
from hsfde._studies.law import shape
from hsfde._studies.law.moments import AVERAGE, VARIANCE, Moments
from hsfde._studies.law.record import HALF, Record, record_run, survivors
from hsfde._studies.law.settling import Settling, settle
from hsfde._studies.study import Study

_MARGIN = 1.1  # on a tail index, since a moment that barely exists cannot be estimated either


@dataclass(frozen=True)
class Estimate:
    settings: Settings
    record: Record  # of the paths that stayed finite; NaN if there are none
    whole: bool  # all of them did
    settling: Settling

    @classmethod
    def of(cls, study: Study, settings: Settings, windows: bool = False) -> "Estimate":
        model = study.model
        settings = replace(settings, paths=paths_needed(model, settings.paths))
        run, outcome = record_run(model, settings, study.runner, windows=windows)
        study.fates.add(settings, outcome)
        if (record := survivors(run, outcome)) is run:
            return cls(settings, run, True, settle(run, model))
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

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.record, self.settling.burn_in)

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

    def reported(self, bias: np.ndarray | float = 0.0) -> np.ndarray:
        """The moments' (value, low, high), with NaN for each that would mislead."""
        table = np.array([self.moments.value, *self.moments.interval(bias)])
        table[:, AVERAGE, :, ~self.has_average] = table[1:, AVERAGE, :, ~self.has_variance] = np.nan
        table[:, VARIANCE, :, ~self.has_variance] = table[1:, AVERAGE:, :, ~self.live] = np.nan
        if self.settling.trouble:
            table[1:] = np.nan
        if not self.whole:
            table[:, AVERAGE:] = np.nan
        return table
