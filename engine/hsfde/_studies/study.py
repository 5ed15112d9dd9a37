"""One call of a study: its settings, the check of its step, and what its result must say of itself."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

from hsfde._equation import fields
from hsfde._files.models import ModelSource, as_model
from hsfde._formats.unread import missing_starts, unread
from hsfde._formats.writer import format_of
from hsfde._remarks import Remark, note, warning
from hsfde._solver.running.runner import Runner
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import LONGEST_TIME, READERS, Settings, duration_of, settings_for
from hsfde._studies.calls import EXECUTION, Options, Parts
from hsfde._studies.fates import Fates
from hsfde._studies.step_check.verdict import check_step
from hsfde._studies.time_scales import TimeScale, periods, time_scales

LONG_RUN = 10
_MOST_LONGER = 100  # A default run is lengthened by at most this factor.
_FEWEST_REPEATS = 4  # of each time scale, in a run that is not warned of
_STEPS_A_SCALE = 16


class Study:
    """One call: its settings and runner, the fate of its paths over all its runs, and remarks on them."""

    def __init__(
        self,
        source: ModelSource,
        options: Options,
        k: object = None,
        dt: object = None,
        longest_step: float = 0,
    ) -> None:
        model, given = as_model(source), {key: value for key, value in options.items() if key in READERS}
        self.own_length = duration_of(dict(model.run))  # of the model's own run, whatever this call asks for
        t0 = given.pop("t0", None)
        if t0 is not None and READERS["t0"](t0, "t0") != model.t0:  # The history and integrals depend on it.
            end = {} if given.get("T") is None else {"run.T": given["T"]}
            model = model.replace(t0=t0, **end)
        self.settings = settings = settings_for(model, longest_step, k=k, dt=dt, **given)
        self.model = model = model.lasting(settings.T)
        execution: dict[str, Any] = {key: value for key, value in options.items() if key in EXECUTION}
        self.runner = Runner(**execution)
        self.checks_step = options.get("check_step", True)
        self.step_given = dt is not None or "dt" in dict(model.run)
        self.scheme_given = options.get("scheme") is not None or "scheme" in dict(model.run)
        self.time_scales: list[TimeScale] = []  # Only a long run reads them.
        self.chooses_step = self.checks_step and not self.step_given
        self.checks_given_step = self.checks_step and self.step_given
        self.judge_step = check_step  # A study may put a stricter judge here.
        self.fates = Fates(settings.paths)
        self.remarks: list[Remark] = []
        self.formula = ""  # an expression of the call's own: the names in it do not count as unread
        self._step_warning: Remark | None = None
        asked = dict(model.run) | {
            key: READERS[key](value, key) for key, value in given.items() if value is not None
        }
        if abs(duration_of(asked) - settings.T) > 1e-9 * settings.T:
            wording = "T is not a whole number of steps, so the run ends at T = {T:.12g}."
            self.note("t-moved", wording, T=settings.end)
        if given.get("implicitness") is not None and not SCHEMES[settings.scheme].tunable:
            wording = "The {scheme} scheme has no implicitness to set. Only theta has."
            self.note("no-implicitness", wording, scheme=settings.scheme)

    @classmethod
    def of_long_run(cls, source: ModelSource, options: Options, k: object, dt: object) -> Self:
        """With no T given, it lasts `LONG_RUN` times the model's own run, or as its time scales need."""
        model, is_default = as_model(source), options.get("T") is None
        t0 = model.t0 if options.get("t0") is None else float(READERS["t0"](options["t0"], "t0"))
        usual = LONG_RUN * duration_of(dict(model.run))
        study = cls(model, options | {"T": t0 + usual} if is_default else options, k, dt)
        scales = time_scales(study.model, study.settings.k)
        if is_default:
            longest = min(_MOST_LONGER * usual, LONGEST_TIME - max(t0, 0))
            needs = [s.repeats * s.length for s in scales if _FEWEST_REPEATS * s.length <= longest]
            if (needed := max(needs, default=0)) > usual:
                study = cls(
                    model, options | {"T": t0 + min(math.ceil(needed / usual) * usual, longest)}, k, dt
                )
            study.note("long-run", "No T was given, so the run lasts to T = {T:.12g}.", T=study.settings.end)
        slowest = max(scales, key=lambda scale: scale.length, default=None)
        if slowest and _FEWEST_REPEATS * slowest.length > study.settings.T:
            study.warn(
                "run-too-short",
                "The run is too short for {scale} of {length:.3g}, so it may not show the long run. "
                "Raise T to about {T:.3g}.",
                scale=slowest.name,
                length=slowest.length,
                T=t0 + slowest.repeats * slowest.length,
            )
        study.time_scales = scales
        return study

    @classmethod
    def of_steps(
        cls, source: ModelSource, options: Options, k: object, dts: object
    ) -> tuple[Self, list[float]]:
        """For a study of several steps, with those that were given. T is a multiple of the longest."""
        if dts is None:
            return cls(source, options, k), []
        steps = fields.numbers_in(dts, "dts")
        return cls(source, options, k, steps[0], longest_step=max(steps)), steps

    def note(self, code: str, wording: str, /, **values: object) -> None:
        self.remarks.append(note(code, wording, **values))

    def warn(self, code: str, wording: str, /, **values: object) -> None:
        self.remarks.append(warning(code, wording, **values))

    def shorten_default_step(self, fewest_steps: int) -> None:
        if not self.step_given:
            halvings = max(0, math.ceil(math.log2(fewest_steps / self.settings.steps)))
            self.settings = replace(self.settings, dt=self.settings.dt / 2**halvings)

    def fit_default_step(self, steps: int) -> None:
        """Start a step that is still to be refined from about so many steps a run, in any unit of time.

        It is shortened only to follow a period, which two steps that are both too long could miss alike.
        """
        if not self.chooses_step:
            return
        T, dt = self.settings.T, self.settings.dt
        shortest = min((scale.length for scale in self.time_scales), default=math.inf)
        doublings = math.floor(math.log2(min(T / steps, shortest / _STEPS_A_SCALE) / dt))
        if doublings > 0:
            self.settings = replace(self.settings, dt=T / math.ceil(T / (dt * 2**doublings)))
        elif (cycles := T / min(periods(self.model), default=math.inf)) > 1:
            self.shorten_default_step(min(math.ceil(_STEPS_A_SCALE * cycles), 64 * steps))

    def prefer_scheme(self, scheme: str) -> None:
        """Use it unless the call or the model names one."""
        if not self.scheme_given:
            self.settings = replace(self.settings, scheme=scheme)
            self.note("scheme-chosen", "No scheme was given, so {scheme} was used.", scheme=scheme)

    @contextmanager
    def checking_step(self) -> Iterator[Settings]:
        """The settings to run with. A given step is checked last, so that any refusal comes at once."""
        yield self.choose_step()
        if self.checks_given_step:
            self.check_paths(self.settings)

    def choose_step(self) -> Settings:
        """Refine a default step, and leave a given one unchecked: for studies that measure its error."""
        if self.chooses_step:
            self.check_paths(self.settings)
        return self.settings

    def check_paths(self, trial: Settings) -> None:
        """Judge the step by single paths of a trial run."""
        dt, remark = self.judge_step(self.model, trial, self.runner, choose=not self.step_given)
        self.settings = replace(self.settings, dt=dt)
        if remark and remark.warns:
            self._step_warning = remark
        elif remark:
            self.remarks.append(remark)

    def parts(self, variables: Mapping[str, object], coords: Mapping[str, object], **used: object) -> Parts:
        """The result. `used` are the study's own settings, as it came to use them."""
        model, settings, scheme = self.model, self.settings, SCHEMES[self.settings.scheme]
        idle = unread(model, self.formula)
        remarks = [warning("unread", "{text}", text=text) for text in idle]
        remarks += [*self.fates.warnings(model, settings, self._step_warning), *self.remarks]
        if (start := missing_starts(model)) and start not in idle:
            remarks.append(note("no-start", "{text}", text=start))
        attrs = {"T": settings.end, "paths": settings.paths, "seed": settings.seed, "scheme": settings.scheme}
        if settings.t0:
            attrs["t0"] = settings.t0
        if scheme.projects:
            attrs["radius"] = settings.radius
        if scheme.tunable:
            attrs["implicitness"] = settings.implicitness
        variables = {**variables, **self.fates.shares(settings)}
        return Parts(variables, coords, attrs | used, remarks, model, max(format_of(model), scheme.format))
