"""What a sweep's keys stand for, and the labels of their values."""

import json
import math
import numbers
from collections.abc import Collection, Mapping, Sized
from contextlib import suppress
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from hsfde._equation import fields
from hsfde._equation.expressions.spelling import find_name
from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.changes import SHORT_KEYS, check_place, own_place, place_of
from hsfde._formats.sliders import sliders
from hsfde._limits import check_limit, limit
from hsfde._model import Model


class Axis(NamedTuple):
    key: str  # as it was typed
    kind: str  # "setting", "slider" or "model"
    place: str  # in the model's file; run.k for the setting k
    values: list[Any]
    labels: np.ndarray

    @property
    def target(self) -> str:
        """The setting's name, or else the place."""
        return self.place.removeprefix("run.") if self.kind == "setting" else self.place


def read_axes(model: Model, values: object, settings: Collection[str], call: str) -> list[Axis]:
    """`settings` are the names of those that `call` takes."""
    if not isinstance(values, Mapping) or not 1 <= len(values) <= 2:
        raise ModelError('give one or two keys with their values, as in {"rate": [1, 2, 4]}.', "values")
    axes = [
        Axis(key, *_meaning(model, fields.text(key, "values"), settings, call), *_read_values(given, key))
        for key, given in values.items()
    ]
    check_limit("cells", math.prod(len(axis.values) for axis in axes), "values")
    for one, other in combinations(axes, 2):
        if all(a == b for a, b in zip(one.place.split("."), other.place.split("."))):
            raise ModelError(f"{quoted(one.key)} sets this too. Sweep only one of them.", other.key)
    return axes


def _meaning(model: Model, key: str, settings: Collection[str], call: str) -> tuple[str, str]:
    """The kind and the place. As in `Model.replace`, the user's own names come first."""
    keys = {slider.name: slider.key for slider in sliders(model)}
    if place := own_place(model, key):
        if key not in model.parameters and keys.get(key, place) != place:
            raise ModelError(f"this could be {place} or {keys[key]}. Write one of those.", key)
        return "model", place
    if (name := key.removeprefix("run.")) in settings:
        return "setting", f"run.{name}"
    if key in keys.values():
        return "slider", key
    if key in SHORT_KEYS or ("." in key and not key.startswith("run.")):
        check_place(model, place := place_of(model, key))
        return "model", place
    if slider := find_name(key, keys):
        return "slider", keys[slider]
    known = dict.fromkeys([*model.parameters, *keys, "r", *settings])
    raise unknown(f"parameter, or setting of {call},", key, known, key)


def plain(value: object) -> Any:
    """Without NumPy's types, so that it can be written as JSON."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if fields.is_list(value):
        return [plain(item) for item in value]
    if getattr(value, "ndim", None) == 0:
        return np.asarray(value).item()
    return float(value) if isinstance(value, numbers.Real) and not isinstance(value, int) else value


def _read_values(given: object, key: str) -> tuple[list[Any], np.ndarray]:
    """In the order given and without repeats."""
    items = given if fields.is_list(given) else [given]
    check_limit("cells", len(items) if isinstance(items, Sized) else 0, key)
    values = [plain(item) for item in islice(items, int(limit("cells")) + 1)]
    if not values:
        raise ModelError("the list is empty. Give at least one value.", key)
    if any(isinstance(value, float) and math.isnan(value) for value in values):
        raise ModelError("one of the values is NaN. Leave it out.", key)
    by_label = dict(zip(_labels(values), values))
    return list(by_label.values()), np.array(list(by_label))


def _labels(values: list[Any]) -> list[Any]:
    """Numbers if all are, as "1/64" is; otherwise text."""
    with suppress(ModelError):
        if not any(isinstance(value, float) for value in values):
            return [fields.whole(value, least=1 - 2**63) for value in values]
    with suppress(ModelError):
        return [fields.number(value, infinite=True) for value in values]
    return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False, default=str) for v in values]
