"""Any call, over one or two parameters or settings."""

import inspect
import json
import math
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from hsfde._catalogue import STUDIES
from hsfde._equation import fields
from hsfde._errors import ModelError, quoted
from hsfde._files.models import ModelSource, as_model
from hsfde._formats.writer import format_of
from hsfde._limits import check_limit
from hsfde._ram import check_memory
from hsfde._remarks import Remark, lines, note
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import READERS, settings_for
from hsfde._studies.calls import EXECUTION, Parts, raise_warnings
from hsfde._studies.sweeps import remarks
from hsfde._studies.sweeps.axes import plain, read_axes
from hsfde._studies.sweeps.cells import Cell, Index, Task, coarse_to_fine, failed, spread
from hsfde._studies.sweeps.joining import SMALLER, join

_TRIALS = 8  # If so many cells, far apart, all refuse a setting with the same error, no more are tried.
_OWN_NAMES = ("failed", "failure", "cell_warnings", "cell_notes", "pending")
_FORMAT = 3

Function = Callable[..., xr.Dataset]


def sweep(
    function: Function | str, model: ModelSource, values: Mapping[str, object], **settings: Any
) -> xr.Dataset:
    """`function(model, **settings)` at every combination of `values`, on the same noise.

    `values` has one or two keys, as in `{"rate": [1, 2, 4], "k": [1, 10]}`: whatever `Model.replace` takes,
    a slider's name such as `a_1` or `jump_1_2`, or a setting of the call. A parameter wins over a setting
    of the same name, which is then `run.k`. The result holds the call's variables over a new dimension for
    each key; where the call's result has that name already, the dimension is `swept_` and the key.
    A cell that fails is NaN, and `failure` says why. `threads` and `executor` share out the cells.
    """
    runner = Runner(**{key: settings.pop(key) for key in EXECUTION if key in settings})
    job = Sweep(function, model, values, settings)
    for _ in job.run(runner):
        pass
    return raise_warnings(job.dataset())


def _read_call(function: object) -> Function:
    if isinstance(function, str):
        return STUDIES[fields.choice(function, STUDIES, "function", "function")].call
    for study in STUDIES.values():
        if study.call is function:
            return study.call
    choices = ", ".join(f"hsfde.{name}" for name in STUDIES)
    raise ModelError(f"give one of {choices}, not {quoted(function)}. Its settings go last.", "function")


class Sweep:
    """A sweep under way. It keeps its finished cells, so it can be shown early, stopped and run on."""

    def __init__(self, function: object, model: ModelSource, values: object, settings: Mapping[str, object]):
        self.function, self.model = _read_call(function), as_model(model)
        signature = inspect.signature(self.function)
        self._setting_names = [name for name in list(signature.parameters)[1:] if name not in EXECUTION]
        self.settings: dict[str, Any] = plain(settings)
        self.axes = read_axes(self.model, values, self._setting_names, self.function.__name__)
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.size = math.prod(self.shape)
        self.cells: dict[Index, Cell] = {}
        for axis in self.axes:
            if axis.kind == "setting" and self.settings.pop(axis.target, None) is not None:
                raise ModelError("this is both swept and given as a setting. Leave one out.", axis.key)
        given = signature.bind_partial(self.model, **self._task((0,) * len(self.axes)).settings).arguments
        for key, parameter in signature.parameters.items():
            if parameter.default is parameter.empty and key not in given:
                raise ModelError(f"this setting is missing. Give it, or sweep it as run.{key}.", key)
        for key in READERS.keys() & self.settings.keys():
            if self.settings[key] is not None:
                READERS[key](self.settings[key], key)
        check_limit("work", self._least_work(), "values")

    def _task(self, index: Index) -> Task:
        def chosen(kind: str) -> dict[str, Any]:
            return {axis.target: axis.values[i] for axis, i in zip(self.axes, index) if axis.kind == kind}

        settings = self.settings | chosen("setting")
        return Task(self.function, self.model, chosen("model"), chosen("slider"), settings)

    def _least_work(self) -> float:
        """In path-steps, as if each cell were one run. Cells that will be refused take none."""
        varied = [range(len(axis.values) if axis.kind == "setting" else 1) for axis in self.axes]
        work = 0
        for index in product(*varied):
            given: dict[str, Any] = {k: v for k, v in self._task(index).settings.items() if k in READERS}
            with suppress(ModelError):
                settings = settings_for(self.model, **given)
                check_limit("work", settings.paths * settings.steps)
                work += settings.paths * settings.steps
        return work * self.size / math.prod(map(len, varied))

    def run(self, runner: Runner) -> Generator[None, None, None]:
        """Compute the cells that are missing, and pause whenever there may be more to show."""
        with runner.working(self.size):
            if all(cell.failure for cell in list(self.cells.values())):
                self._run_first(runner)
            missing = [index for index in coarse_to_fine(self.shape) if index not in self.cells]
            runner.report(len(self.cells))
            with closing(spread(runner, missing, self._task)) as batches:
                for cells in batches:
                    self.cells.update(cells)
                    runner.report(len(self.cells))
                    yield

    def _run_first(self, runner: Runner) -> None:
        """Run cells alone until one succeeds. It compiles for all, and tells how much room they need."""
        execution = {key: getattr(runner, key) for key in EXECUTION} | {"progress": False}
        errors: dict[Index, Exception] = {}
        for index in coarse_to_fine(self.shape):
            runner.checkpoint()
            try:
                cell = self._task(index).run(execution)
            except CancelledError:
                raise
            except Exception as error:
                errors[index] = error
                alike = len(errors) == _TRIALS and len(set(map(str, errors.values()))) == 1
                if alike and getattr(error, "key", "") in self.settings:
                    break
            else:
                check_limit("output", self.size * cell.nbytes / 8, "values")
                check_memory(2 * self.size * cell.nbytes, SMALLER, "values")  # the cells, and then the whole
                self.cells.update({at: failed(error) for at, error in errors.items()} | {index: cell})
                return
        raise next(iter(errors.values()))

    def _where(self, index: Index) -> str:
        labels = [axis.labels[i] for axis, i in zip(self.axes, index)]
        shown = [
            f"{label:.6g}" if isinstance(label, float) else " ".join(str(label).split()) for label in labels
        ]
        return ", ".join(f"{axis.key} = {label}" for axis, label in zip(self.axes, shown))

    def dataset(self) -> xr.Dataset:
        """The result so far. Until it is whole, `pending` marks the cells that are still to come."""
        cells = dict(sorted(self.cells.copy().items()))
        good = {index: cell for index, cell in cells.items() if not cell.failure}
        shared, differing = self._cell_settings(good)
        good = {
            index: cell._replace(variables={**cell.variables, **differing[index]})
            for index, cell in good.items()
        }
        dims, notes = self._dimensions(good)
        joined = join(good, dims, self.shape)
        reasons = {index: cell.failure for index, cell in cells.items() if cell.failure}
        said = {index: cell.remarks for index, cell in good.items()}
        own = {
            "failed": self._by_cell(dict.fromkeys(reasons, True), False),
            "failure": self._by_cell(reasons, ""),
            "cell_warnings": self._by_cell({i: lines(its, warns=True) for i, its in said.items()}, ""),
            "cell_notes": self._by_cell({i: lines(its, warns=False) for i, its in said.items()}, ""),
        }
        if len(cells) < self.size:
            own["pending"] = self._by_cell(dict.fromkeys(cells, False), True)
        told = [*notes, *joined.notes, *remarks.failures(reasons, self.size, self._where)]
        for warns in (False, True):
            told += remarks.summary(said, warns, self.size, self._where)
        attrs = shared | {
            "of": self.function.__name__,
            "swept": "\n".join(dims),
            "vary": json.dumps({axis.key: axis.values for axis in self.axes}, default=str),
            "settings": json.dumps(self.settings, default=str),
        }
        coords = {dim: ((dim,), axis.labels) for dim, axis in zip(dims, self.axes)} | joined.coords
        variables = joined.variables | {name: (dims, values) for name, values in own.items()}
        needed = max(_FORMAT, format_of(self.model), *(cell.format for cell in good.values()))
        return Parts(variables, coords, attrs, told, self.model, needed).dataset("sweep")

    def _by_cell(self, values: Mapping[Index, object], otherwise: bool | str) -> np.ndarray:
        array = np.full(self.shape, otherwise, bool if isinstance(otherwise, bool) else object)
        for index, value in values.items():
            array[index] = value
        return array

    def _cell_settings(
        self, cells: Mapping[Index, Cell]
    ) -> tuple[dict[str, object], dict[Index, dict[str, Any]]]:
        """The settings that all cells ran with; and as variables, the numbers that each chose for itself."""
        shared, differing = {}, {index: dict[str, Any]() for index in cells}
        swept = {axis.target for axis in self.axes if axis.kind == "setting"}
        for key in (name for name in self._setting_names if name not in swept):
            used = {index: cell.attrs[key] for index, cell in cells.items() if key in cell.attrs}
            if all(isinstance(value, int | float | str) for value in used.values()):
                if len(set(used.values())) == 1:
                    shared[key] = next(iter(used.values()))
                else:
                    for index, value in used.items():
                        differing[index][f"cell_{key}"] = (), np.array(value)
        return shared, differing

    def _dimensions(self, cells: Mapping[Index, Cell]) -> tuple[tuple[str, ...], list[Remark]]:
        taken, dims, notes = set(_OWN_NAMES), [], []
        for cell in cells.values():
            taken.update(cell.variables, cell.coords, *(axes for axes, _ in cell.variables.values()))
            taken.update(f"{name}_index" for name in cell.coords)
        for axis in self.axes:
            name = axis.key
            while name in taken or (name != axis.key and name in (other.key for other in self.axes)):
                name = f"swept_{name}"
            dims.append(name)
            if name != axis.key:
                wording = "The result has its own {key}, so the swept one is called {name}."
                notes.append(note("key-renamed", wording, key=axis.key, name=name))
            if axis.kind != "setting" and axis.key in self._setting_names:
                wording = "{key} is the model's parameter. To sweep the setting, write run.{key}."
                notes.append(note("key-is-parameter", wording, key=axis.key))
        return tuple(dims), notes
