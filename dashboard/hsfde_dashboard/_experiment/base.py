"""The one object that holds a model and its settings, for the page and for notebooks."""

import os

import param
from param.parameterized import Event

import hsfde
from hsfde import Model, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import RUN_SETTINGS, Snapshot

CUSTOM = "custom"
VIEW_SETTINGS = (
    "q",
    "fit",
    "tolerance",
    "weak",
    "path",
    "state",
    "term",
    "time",
    "about",
    "across",
    "up",
    "quantity",
)
_SETTINGS = ("r", *RUN_SETTINGS, *VIEW_SETTINGS)


class BaseExperiment(param.Parameterized):
    """All of an `Experiment` that the page is built on. Only what docs/python.md names is public."""

    example = param.Selector(
        objects=[*hsfde.gallery(), CUSTOM],
        label="Model",
        doc="The equation to study: one of the gallery, or yours.",
    )
    source = param.String(constant=True, doc="The model's text, before any slider. Change it with `edit`.")
    knobs = param.Parameter(
        constant=True, doc="A Parameterized with the model's parameters and switching rates."
    )

    k = param.Number(
        10, label="Memory cut k", doc="How far back the equation remembers. Older values are frozen."
    )
    dt = param.Number(2**-6, label="Step Δ", doc="The time step. Halving it refines the same random paths.")
    r = param.Number(
        0.1, label="Fading rate r", doc="Sets which histories are allowed, and so what is guaranteed."
    )
    T = param.Number(10, label="End time T", doc="When the paths end, to the nearest step.")
    paths = param.Integer(
        1000, label="Paths", doc="How many paths are simulated. More give narrower intervals."
    )
    seed = param.Integer(
        0, label="Seed", doc="Picks the noise and the switches. No other control changes them."
    )
    scheme = param.Selector(
        objects=describe.SCHEME_NAMES,
        label="Scheme",
        doc="How a step is taken. For a stiff equation, choose backward.",
    )
    implicitness = param.Number(
        0.5, label="Implicitness", doc="The share of the drift taken at a step's end: 0 is euler, 1 backward."
    )

    q = param.Number(
        2, label="Moment q", doc="The power to which errors are raised before they are averaged."
    )
    fit = param.Range(
        None, label="Fit range of k", doc="The cuts through which the line is fitted; at first k ≥ T."
    )
    tolerance = param.Number(0.05, label="Tolerance", doc="The largest total error that you would accept.")
    weak = param.String(
        label="Weak error of",
        doc="An expression such as x^2, for the error of its mean. Empty: the paths' error.",
    )
    path = param.Integer(0, bounds=(0, None), label="Path", doc="The number of the path to follow, from 0.")
    state = param.String(label="Plotted state", doc="The state whose paths are drawn.")
    term = param.String(label="Memory term", doc="The memory term to plot.")
    time = param.Number(None, label="Time t", doc="The paths are shown up to this time.")
    about = param.String(
        "0",
        label="About the point",
        doc="Where the distance is measured from: a number, or one for each state.",
    )
    across = param.String(label="Across", doc="The slider that a sweep varies along its horizontal axis.")
    up = param.String(label="Up", doc="A second slider, which makes the sweep a map.")
    quantity = param.String(label="Quantity", doc="What a sweep measures in each cell.")

    base: Model  # as `source` says
    sliders: tuple[describe.Slider, ...]

    def __init__(self, model: str | os.PathLike[str] | Model = "volatility", **settings: object) -> None:
        super().__init__()
        # Without copies of its own, `edit_constant` would unlock the class's, which other threads lock again.
        self.param.objects(instance=True)
        self.custom_text = ""  # the last text that the user gave, which a visit to the gallery must not lose
        self._opened = ""
        self._default_step = False  # Neither the model nor the user has given dt.
        self._refined = (0.0, "")  # a step that was chosen in the default's place, and why
        self.open(model)
        self.param.watch(self._step_given, ["dt", "knobs"], onlychanged=False)
        self.param.update(**settings)
        if "r" in settings and "r" in self.base.parameters:  # In `Model.replace`, it would be the parameter.
            hosting.warn("An Experiment's r is the fading rate. To change your parameter r, set knobs.r.")
        self.param.watch(lambda event: self.reset() if self.example != self._opened else None, "example")

    @property
    def model(self) -> Model:
        """The model with the sliders' values. Raises ModelError if they make it invalid."""
        return self.snapshot().model

    def open(self, model: str | os.PathLike[str] | Model) -> None:
        """Start from a gallery model, a file, text or a `Model`, with its own settings."""
        if model in hsfde.gallery():
            self.load(str(model), hosting.source_of(str(model)))
        else:
            self.load(CUSTOM, hosting.text_of(model))

    def edit(self, text: str) -> None:
        """Use this model text. A slider stays where it was moved to, unless the text changes its value."""
        self.load(CUSTOM, text, keep=True)

    def reset(self) -> None:
        """Put every slider back to what the model's text says."""
        if self.example != CUSTOM:
            self.load(self.example, hosting.source_of(self.example))
        else:
            self.load(CUSTOM, self.source if self._opened == CUSTOM else self.custom_text or self.source)

    def snapshot(self) -> Snapshot:
        now = [(slider, getattr(self.knobs, slider.name)) for slider in self.sliders]
        moved = tuple((slider.key, value) for slider, value in now if value != slider.value)
        note = self._refined[1] if self.dt == self._refined[0] else ""
        settings = {name: getattr(self, name) for name in ("example", "source", "base", *_SETTINGS)}
        return Snapshot(moved=moved, default_step=self._default_step, step_note=note, **settings)

    def refine_step(self, dt: float, reason: str) -> None:
        self._refined, self.dt = (dt, reason), dt

    def restructure(self, model: Model) -> None:
        """Take a model that the page has rebuilt. Its text is new, so the comments move to the top."""
        self.load(self.example, hosting.rewritten(self.source, model), keep=True, keep_knobs=False)

    def load(self, example: str, text: str, keep: bool = False, keep_knobs: bool = True) -> None:
        """With `keep`, what the user has set stays, unless the new text changes its value."""
        base = hsfde.loads(text)
        sliders, typed = base.sliders, _typed_values(base)
        values = typed | {name: self.param[name].default for name in VIEW_SETTINGS}
        if keep:
            before = _typed_values(self.base)
            now = {key: value for key, value in self._values().items() if keep_knobs or key in _SETTINGS}
            for key in _outdated(self.base, base) if keep_knobs else ():
                del now[key]
            values |= {key: value for key, value in now.items() if typed.get(key) == before.get(key)}
        if self.dt == self._refined[0]:  # The new text gets its own choice.
            values["dt"] = typed["dt"]
        self._default_step = values["dt"] == typed["dt"] and not describe.gives_step(base)
        if example == CUSTOM and (self._opened, self.source) != (CUSTOM, text):
            self.custom_text = text
        self.base, self.sliders, self._opened, self._refined = base, sliders, example, (0.0, "")
        settings = {name: values[name] for name in _SETTINGS}
        with param.parameterized.edit_constant(self):
            self.param.update(example=example, source=text, knobs=_knobs(sliders, values), **settings)

    def _step_given(self, *events: Event) -> None:
        if all(event.name == "dt" for event in events):  # A load sets dt too, along with new knobs.
            self._default_step = False

    def _values(self) -> dict[str, object]:
        knobs = {slider.key: getattr(self.knobs, slider.name) for slider in self.sliders}
        return {name: getattr(self, name) for name in _SETTINGS} | knobs


def _outdated(old: Model, new: Model) -> set[str]:
    """The ways of looking at a model that would mislead for an edited one."""
    found = set()
    if describe.settings_for(old).end != describe.settings_for(new).end:
        found |= {"fit", "time"}
    if old.latex(full=False) != new.latex(full=False):
        found |= {"fit", "about"}
    if old.state_names != new.state_names:
        found |= {"weak", "state"}
    return found


def _typed_values(model: Model) -> dict[str, object]:
    settings = describe.settings_for(model)
    values = {name: getattr(settings, name) for name in RUN_SETTINGS} | {"r": model.r, "T": settings.end}
    return values | {slider.key: slider.value for slider in model.sliders}


class _Knobs(param.Parameterized):
    def __setattr__(self, name: str, value: object) -> None:
        """Python would take any name, and the model would run unchanged."""
        if not name.startswith("_param") and name not in self.param:
            raise hosting.unknown("knob", name, [knob for knob in self.param if knob != "name"])
        super().__setattr__(name, value)


def _knobs(sliders: tuple[describe.Slider, ...], values: dict[str, object]) -> param.Parameterized:
    """A class of its own for each model: parameters added to a shared class would reach other visitors."""
    declared = {}
    for s in sliders:
        words = {"label": s.label, "doc": s.help}
        declared[s.name] = param.Number(values[s.key], softbounds=(s.low, s.high), step=s.step, **words)
    return type("Knobs", (_Knobs,), declared)(name="Knobs")
