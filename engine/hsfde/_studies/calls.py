"""How a study's function becomes a public call, and the settings that such calls share."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import wraps
from typing import NamedTuple, ParamSpec, TypedDict

import xarray as xr

from hsfde._catalogue import STUDIES, Declaration, Flag
from hsfde._equation.equation import Equation
from hsfde._errors import warn
from hsfde._formats.writer import to_toml
from hsfde._remarks import Remark, attributes
from hsfde._solver.noise.tapes import sharing_noise
from hsfde._solver.running.runner import Progress, Signal
from hsfde._solver.schemes import SCHEMES
from hsfde._version import __version__

Number = float | str
Arguments = ParamSpec("Arguments")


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


EXECUTION = ("threads", "progress", "executor", "cancel")  # Results never depend on these.

# Each applies to the studies whose functions take it.
COMMON_FLAGS = {
    "t0": Flag("the start time; by default 0"),
    "T": Flag("the end time"),
    "k": Flag("the memory cut; inf for none"),
    "dt": Flag("the step, such as 0.01, 1/64 or 2^-6"),
    "paths": Flag("the number of paths"),
    "seed": Flag("the seed of the noise and the switches"),
    "scheme": Flag(", ".join(SCHEMES)),
    "radius": Flag("the truncated scheme's radius, an expression in dt"),
    "implicitness": Flag("the theta scheme's θ, from 0 (euler) to 1 (backward)"),
    "threads": Flag("threads to use; by default one a core"),
    "ks": Flag("the cuts to study", many=True),
    "k_ref": Flag("the reference's cut; by default inf, or k in a step study"),
    "dts": Flag("the steps to study", many=True),
    "dt_ref": Flag("the reference's step"),
    "q": Flag("the moment; by default 2"),
    "over": Flag("end (the error at T), sup (at the worst time) or path (at each path's own worst time)"),
}


class Parts(NamedTuple):
    """What a result is made from. A sweep's cells stop here: the rest would take a short run's time."""

    variables: Mapping[str, object]
    coords: Mapping[str, object]
    attrs: Mapping[str, object]
    remarks: list[Remark]
    model: Equation
    format: int

    def needing(self, format: int) -> "Parts":
        """In at least this format."""
        return self._replace(format=max(self.format, format))

    def dataset(self, function: str) -> xr.Dataset:
        """With the attributes from which the result can be repeated."""
        attrs = {
            "format": self.format,
            "version": __version__,
            "function": function,
            "model": to_toml(self.model),
            **self.attrs,
            **attributes(self.remarks),
        }
        return xr.Dataset(self.variables, self.coords, attrs)


def raise_warnings(result: xr.Dataset) -> xr.Dataset:
    for line in result.attrs["warnings"].splitlines():
        warn(line)
    return result


def public_call(
    study: Declaration,
) -> Callable[[Callable[Arguments, Parts]], Callable[Arguments, xr.Dataset]]:
    """Enter a study in the catalogue, and give the function that users call."""

    def enter(function: Callable[Arguments, Parts]) -> Callable[Arguments, xr.Dataset]:
        signature = _public_signature(function)

        def parts(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Parts:
            signature.bind(*positional, **keywords)
            with sharing_noise(keywords.get("ks") is not None):  # Each cut is a run on the same noise.
                found = function(*positional, **keywords)
            return found.needing(study.format)

        @wraps(function)
        def call(*positional: Arguments.args, **keywords: Arguments.kwargs) -> xr.Dataset:
            return raise_warnings(parts(*positional, **keywords).dataset(function.__name__))

        vars(call)["__signature__"] = signature
        call.__annotations__ = function.__annotations__ | {"return": xr.Dataset}
        study.call, study.parts = call, parts
        STUDIES[function.__name__] = study
        return call

    return enter


def _public_signature(function: Callable[..., Parts]) -> inspect.Signature:
    """With `**options` spelt out, so that help shows them and a misspelt one is an error."""
    *own, _ = inspect.signature(function).parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(name, keyword, default=True if hint is bool else None, annotation=hint)
        for name, hint in Options.__annotations__.items()
    ]
    return inspect.Signature([*own, *shared], return_annotation=xr.Dataset)
