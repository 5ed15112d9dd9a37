"""What an experiment needs in a user's own Panel app. The served page does without, and so drags cheaply."""

import math
import os
import sys
from importlib import import_module
from typing import Any

from param import Dynamic
from param.parameterized import Event, Parameters

from hsfde import Model, ModelError
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._widgets.notches import notches


class _CurrentModel(Dynamic):
    """Reading it never gives a model that the sliders have left, even in the middle of a batch.

    As a `Dynamic`, it gives `repr` and `param.values` what it holds, so that an error does not stop them.
    """

    def __get__(self, experiment: "BindableExperiment | None", owner: type | None = None) -> Model | None:
        if experiment is None:
            return None
        if isinstance(outcome := experiment._outcome(), ModelError):
            raise outcome.with_traceback(None)
        return outcome


class BindableExperiment(BaseExperiment):
    model: Any = _CurrentModel(
        readonly=True,
        precedence=-1,
        doc="The model with the sliders' values. Reading it raises ModelError if they make it invalid.",
    )

    def __init__(self, model: str | os.PathLike[str] | Model = "volatility", **settings: object) -> None:
        super().__init__(model, **settings)
        self._made: tuple[object, Model | ModelError] = (None, self.base)  # what it was made from, and it
        self._announced: Model | ModelError | None = None
        self._announce()
        self._place_notches()
        self.param.watch(self._place_notches, ["knobs", "T"], precedence=1)  # after the new values
        # Last, since a function that is bound to an invalid model raises, and later watchers hear nothing.
        self.param.watch(self._announce, ["knobs", "r", "_moves"], precedence=1)

    def _namespace(self) -> Parameters:
        if "panel" in sys.modules:  # Panel may be imported at any time, and `pn.Param` starts here.
            import_module("hsfde_dashboard._widgets.sliders")
        return super()._namespace()

    def _outcome(self) -> Model | ModelError:
        snapshot = self.snapshot()
        if (parts := (snapshot.base, snapshot.r, snapshot.moved)) != self._made[0]:
            try:
                self._made = parts, snapshot.model
            except ModelError as error:
                self._made = parts, error
        return self._made[1]

    def _announce(self, *events: Event) -> None:
        if (outcome := self._outcome()) != self._announced:
            self._announced = outcome
            self._force("model", outcome)

    def _place_notches(self, *events: Event) -> None:
        """Not at a move of k or Δ: new notches would end the drag."""
        snapshot = self.snapshot()
        for name in ("k", "dt"):
            parameter, found = self.param[name], notches(snapshot, name)
            finite = [value for value in found.values() if math.isfinite(value)]
            # For a plain slider, should the user ask for one.
            parameter.softbounds, parameter.step = (finite[0], finite[-1]), finite[0]
            parameter.objects = found
