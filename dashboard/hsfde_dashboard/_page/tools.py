"""The small controls above a tab's plots."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from hsfde import _describe as describe
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._widgets import controls

_PLAY_FRAMES = 67  # No frame falls on the slider's 200 steps, so a user's pick is never taken for an echo.
_PLAY_MILLISECONDS = 120
_INLINE = {"sizing_mode": None, "width": 260, "align": "center"}


class Tools:
    """A sheet names its controls, and the method of that name makes one."""

    def __init__(self, experiment: BaseExperiment, act: controls.Act) -> None:
        self.experiment, self.act = experiment, act
        self._fit_span = (0.0, 1.0, 0.0, 1.0)
        self._fit_binding: controls.Binding | None = None
        self._player: Any = None
        self._play: Any = None

    def play(self) -> Any:
        self._play = ui.Toggle(
            label="Play",
            icon="play_arrow",
            description="Runs time forward.",
            variant="outlined",
            size="small",
            align="center",
            margin=(4, 10),
        )
        self._play.param.watch(self._start_or_pause, "value")
        return self._play

    def _start_or_pause(self, event: Any) -> None:
        self._play.param.update(
            label="Pause" if event.new else "Play", icon="pause" if event.new else "play_arrow"
        )
        if event.new:
            self.experiment.time = self.experiment.time or 0.0
            self._player = pn.state.add_periodic_callback(self._tick, _PLAY_MILLISECONDS)
        else:
            self._player.stop()

    def _tick(self) -> None:
        self._set_time((self.experiment.time or 0) + self.experiment.T / _PLAY_FRAMES)
        if self.experiment.time is None:
            self.pause()

    def pause(self) -> None:
        if self._play is not None:
            self._play.value = False

    def _set_time(self, time: float) -> None:
        self.experiment.time = time if time < self.experiment.T * (1 - 1e-6) else None

    def time(self) -> Any:
        experiment = self.experiment
        slider = ui.FloatSlider(**controls.described(experiment, "time"), **controls.SLIDER | _INLINE)

        def show() -> None:
            T = max(experiment.T, 1e-300)
            slider.param.update(
                end=T, step=T / 200, value=T if experiment.time is None else min(max(experiment.time, 0), T)
            )

        return controls.bind(slider, experiment, ["time", "T"], self._set_time, show, controls.MovingBinding)

    def term(self) -> Any:
        return controls.name_menu(self.experiment, "term", describe.terms, width=150)

    def path(self) -> Any:
        def read(text: str, key: str) -> int:
            return hosting.fields.whole(text, key, least=0, most=self.experiment.paths - 1)

        return controls.field(self.experiment, "path", read, self.act, width=100)

    def q(self) -> Any:
        return controls.slider(self.experiment, "q", 1, 6, 0.5, **_INLINE | {"width": 170})

    def tolerance(self) -> Any:
        return controls.field(self.experiment, "tolerance", hosting.fields.positive, self.act, width=130)

    def fit(self) -> Any:
        experiment = self.experiment
        slider = ui.RangeSlider(**controls.described(experiment, "fit"), **controls.SLIDER | _INLINE)

        def show() -> None:
            _, last, *fitted = map(float, self._fit_span)
            chosen = tuple(min(max(end, 0), last) for end in experiment.fit or fitted)
            slider.param.update(start=0, end=last, step=describe.round_up(last / 50), value=chosen)

        self._fit_binding = controls.MovingBinding(
            slider, lambda ends: setattr(experiment, "fit", tuple(ends)), show
        )
        experiment.param.watch(self._fit_binding.refresh, "fit")
        default = controls.button(
            "Fit k ≥ T", "Fits where the theorems apply.", lambda: setattr(experiment, "fit", None)
        )
        return pn.Row(slider, default)

    def show_fit(self, span: tuple[float, float, float, float]) -> None:
        """Learn which cuts were measured. During a drag the thumbs are the user's, and are left alone."""
        stale = span[1] != self._fit_span[1] or self.experiment.fit is None
        self._fit_span = span
        if self._fit_binding and stale:
            self._fit_binding.refresh()

    def regimes(self) -> Any:
        experiment = self.experiment
        remove = ui.MenuButton(
            label="Remove regime",
            description="Takes one regime out of the model.",
            size="small",
            variant="outlined",
            margin=(4, 6),
            on_click=lambda item: self.act(
                lambda: experiment.restructure(hosting.without_regime(experiment.model, item["regime"]))
            ),
        )

        def list_regimes(*events: Any) -> None:
            items = [
                {"label": f"Regime {i}", "regime": i} for i in range(1, len(experiment.base.generator) + 1)
            ]
            remove.param.update(items=items, disabled=len(items) == 1)

        experiment.param.watch(list_regimes, "source")
        list_regimes()
        add = controls.button(
            "Add regime",
            "Adds a copy of the last regime, with sliders of its own.",
            lambda: self.act(lambda: experiment.restructure(hosting.with_regime_added(experiment.model))),
            icon="add",
        )
        return pn.Row(add, remove)
