"""What all public calls share: their options, the step check, and what a result must say of itself."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import NamedTuple, ParamSpec, Self, TypedDict, cast

import xarray as xr

from hsfde._errors import warn
from hsfde._files.models import ModelSource, as_model
from hsfde._formats.unread import missing_starts, unread
from hsfde._formats.writer import format_of, to_toml
from hsfde._remarks import Remark, attributes, note, warning
from hsfde._solver.noise.tapes import sharing_noise
from hsfde._solver.running.runner import Progress, Runner, Signal
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import READERS, Settings, duration_of, settings_for
from hsfde._studies.fates import Fates
from hsfde._studies.step_check.verdict import check_step
from hsfde._version import __version__

LONG_RUN = 10
# The first format of each later kind of result. An older release would plot or tabulate it as another kind.
FIRST_FORMATS = {"stability": 3, "stationary_law": 3, "sweep": 3}

Number = float | str
Arguments = ParamSpec("Arguments")
_bare = ContextVar("bare", default=False)


class Parts(NamedTuple):
    """What a result is made from."""

    variables: Mapping[str, object]
    coords: Mapping[str, object]
    attrs: Mapping[str, object]
    remarks: list[Remark]


def parts_of(call: Callable[[], xr.Dataset]) -> Parts:
    """Make a call quietly, and spare it the Dataset and the model's text, which take a short run's time."""
    token = _bare.set(True)
    try:
        return cast(Parts, call())
    finally:
        _bare.reset(token)


def raise_warnings(result: xr.Dataset) -> xr.Dataset:
    for caution in result.attrs["warnings"].splitlines():
        warn(caution)
    return result


class Options(TypedDict, total=False):
    """The keywords that every call takes. Settings that are left out come from the model's [run] table."""

    t0: Number | None
    T: Number | None
    paths: int | None
    seed: int | None
    scheme: str | None
    radius: Number | None
    implicitness: Number | None
    check_step: bool
    threads: int | None
    progress: Progress
    executor: Executor | None
    cancel: Signal | None


def public_call(function: Callable[Arguments, xr.Dataset]) -> Callable[Arguments, xr.Dataset]:
    """Spell `**options` out in the signature, so that help shows them and a misspelt one is an error."""
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(name, keyword, default=True if hint is bool else None, annotation=hint)
        for name, hint in Options.__annotations__.items()
    ]
    signature = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *shared])

    @wraps(function)
    def checked(*positional: Arguments.args, **keywords: Arguments.kwargs) -> xr.Dataset:
        signature.bind(*positional, **keywords)
        with sharing_noise(keywords.get("ks") is not None):  # Each cut is a run on the same noise.
            return function(*positional, **keywords)

    vars(checked)["__signature__"] = signature
    return checked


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
        self.own_length = duration_of(dict(model.run))  # whatever this call asks for
        t0 = given.pop("t0", None)
        if t0 is not None and READERS["t0"](t0, "t0") != model.t0:  # The history and integrals depend on it.
            model = model.replace(t0=t0, **{"run.T": given["T"]} if given.get("T") is not None else {})
        self.settings = settings = settings_for(model, longest_step, k=k, dt=dt, **given)
        self.model = model = model.lasting(settings.T)
        self.runner = Runner(
            options.get("threads"), options.get("progress"), options.get("executor"), options.get("cancel")
        )
        self.checks_step = options.get("check_step", True)
        self.step_given = dt is not None or "dt" in dict(model.run)
        self.fates = Fates(settings.paths)
        self.remarks: list[Remark] = []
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
        """With no T given, it lasts `LONG_RUN` times as long as the model's own run."""
        if options.get("T") is not None:
            return cls(source, options, k, dt)
        model = as_model(source)
        t0 = model.t0 if options.get("t0") is None else float(READERS["t0"](options["t0"], "t0"))
        study = cls(model, options | {"T": t0 + LONG_RUN * duration_of(dict(model.run))}, k, dt)
        study.note("long-run", "No T was given, so the run lasts to T = {T:.12g}.", T=study.settings.end)
        return study

    def note(self, code: str, wording: str, /, **values: object) -> None:
        self.remarks.append(note(code, wording, **values))

    def warn(self, code: str, wording: str, /, **values: object) -> None:
        self.remarks.append(warning(code, wording, **values))

    @property
    def chooses_step(self) -> bool:
        return self.checks_step and not self.step_given

    def shorten_default_step(self, fewest_steps: int) -> None:
        if not self.step_given:
            halvings = max(0, math.ceil(math.log2(fewest_steps / self.settings.steps)))
            self.settings = replace(self.settings, dt=self.settings.dt / 2**halvings)

    @contextmanager
    def checking_step(self) -> Iterator[Settings]:
        """The settings to run with. A given step is checked last, so that any refusal comes at once."""
        yield self.choose_step()
        if self.checks_step and self.step_given:
            self.check_paths(self.settings)

    def choose_step(self) -> Settings:
        """Refine a default step. A study of steps needs no more, since it measures their errors itself."""
        if self.chooses_step:
            self.check_paths(self.settings)
        return self.settings

    def check_paths(self, trial: Settings) -> None:
        """Judge the step by single paths of a trial run."""
        dt, remark = check_step(self.model, trial, self.runner, choose=not self.step_given)
        self.settings = replace(self.settings, dt=dt)
        if remark and remark.warns:
            self._step_warning = remark
        elif remark:
            self.remarks.append(remark)

    def dataset(
        self, function: str, variables: Mapping[str, object], coords: Mapping[str, object], **used: object
    ) -> xr.Dataset:
        """The result, with attributes from which it can be repeated. Each warning is also raised."""
        idle = unread(self.model, str(used.get("weak", "")))
        settings = self.settings
        remarks = [warning("unread", "{text}", text=text) for text in idle]
        remarks += [*self.fates.warnings(self.model, settings, self._step_warning), *self.remarks]
        if (start := missing_starts(self.model)) and start not in idle:
            remarks.append(note("no-start", "{text}", text=start))
        scheme = SCHEMES[settings.scheme]
        attrs: dict[str, object] = {
            "format": max(format_of(self.model), scheme.format, FIRST_FORMATS.get(function, 1)),
            "version": __version__,
            "function": function,
            "model": "" if _bare.get() else to_toml(self.model),
        }
        attrs |= {
            "T": settings.end,
            "paths": settings.paths,
            "seed": settings.seed,
            "scheme": settings.scheme,
        }
        attrs |= {"t0": settings.t0} if settings.t0 else {}
        attrs |= {"radius": settings.radius} if scheme.projects else {}
        attrs |= {"implicitness": settings.implicitness} if scheme.tunable else {}
        attrs |= used
        variables = {**variables, **self.fates.shares(settings)}
        if _bare.get():
            return cast(xr.Dataset, Parts(variables, coords, attrs, remarks))
        return raise_warnings(xr.Dataset(variables, coords, attrs | attributes(remarks)))
