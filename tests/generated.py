"""Seeded models that mix all features, for the property tests.

A `Sketch` holds a model apart from any spelling, and apart from hsfde's own trees. `tests/spelt.py` writes it
as text. A formula is a number, a name, or a tuple of an operation and its arguments:

    ("+", a, b)  ("-", a, b)  ("*", a, b)  ("/", a, b)  ("^", a, 2)  ("neg", a)  ("list", a, b)
    ("t",)  ("u",)                            the time, and the past time of a history
    ("sin", a) and the other `FUNCTIONS`      ("if<", a, b, yes, no)      ("family", "normal", mean, sd)
    ("call", "f", a)                          a function that the model defines
    ("delay", "x", lag)                       x(t - lag)
    ("fading", h, rate)                       the integral of exp(rate u) h(t + u) over all u ≤ 0
    ("window", h, width)                      that of h(s) from t - width to t
    ("volterra", h, rate)                     that of exp(rate (s - t)) h(s) from 0 to t
    ("against", h, "mu")                      that of h(t + u) against a measure of the model
"""

import os
import random
from dataclasses import dataclass, field, replace

FUNCTIONS = ("sin", "cos", "tanh", "exp", "sqrt", "abs")
T, U = ("t",), ("u",)
RUN = {"T": 1, "dt": 1 / 16, "paths": 4, "seed": 3, "check_step": False}  # long enough to feel every line


def seeds(count):
    """HSFDE_PROPERTY_SCALE=100 tries a hundred times as many."""
    return range(round(count * float(os.environ.get("HSFDE_PROPERTY_SCALE", 1))))


@dataclass(frozen=True)
class State:
    drift: object
    noise: dict = field(default_factory=dict)  # by Brownian motion
    jumps: dict = field(default_factory=dict)  # by counting process
    history: object = None
    start: object = None
    carried: object = None  # the D of d[x - D]


@dataclass(frozen=True)
class Sketch:
    states: dict
    parameters: dict  # each with a tuple of one value, or of one a regime
    definitions: dict  # each a formula; for a function, in the name "_"
    measures: dict  # each a "family"
    processes: dict  # each counting process, with its rate
    rates: tuple = ()  # the generator by rows, with None on its diagonal
    regime: int = 1
    stratonovich: tuple = ()
    correlation: object = None  # of the motions B and W

    @property
    def names(self):
        """Those that a user may choose freely."""
        return [*self.states, *self.parameters, *self.definitions]

    def mapped(self, change):
        """With `change` applied to each formula."""

        def each(table):
            return {key: change(value) for key, value in table.items()}

        def optional(formula):
            return None if formula is None else change(formula)

        def state(s):
            return State(
                change(s.drift), each(s.noise), each(s.jumps), *map(optional, [s.history, s.start, s.carried])
            )

        return replace(
            self,
            states={name: state(s) for name, s in self.states.items()},
            definitions=each(self.definitions),
            measures=each(self.measures),
            processes=each(self.processes),
            rates=tuple(tuple(map(optional, row)) for row in self.rates),
            correlation=optional(self.correlation),
        )

    def renamed(self, names):
        """`names` maps some of its names to new ones, which it does not have."""

        def change(formula):
            if isinstance(formula, tuple):
                kept = 2 if formula[0] == "family" else 1
                return (*formula[:kept], *map(change, formula[kept:]))
            return names.get(formula, formula)

        sketch = self.mapped(change)
        tables = ("states", "parameters", "definitions")
        return replace(
            sketch, **{t: {change(key): value for key, value in getattr(sketch, t).items()} for t in tables}
        )


def parts(formula):
    yield formula
    if isinstance(formula, tuple):
        for argument in formula[1:]:
            yield from parts(argument)


def generated(seed, without=()):
    """A tame model, every line of which matters.

    `without` may name: noise, switching, memory, jumps, random (starts and sizes), time, neutral,
    stratonovich, and moving (lags and rates).
    """
    return _Generator(random.Random(seed), without).sketch()


class _Generator:
    def __init__(self, chance, without):
        self.chance, self.without = chance, without
        self.states = ["x", "y", "z"][: chance.choice([1, 1, 2, 2, 3])]
        self.regimes = chance.choice([2, 2, 3]) if self.has("switching", 0.5) else 1
        self.parameters, self.definitions, self.measures, self.processes = {}, {}, {}, {}
        self.free = [
            "a",
            "b",
            "c",
            "g",
            "h",
            "p",
            "alpha",
            "beta",
            "sigma",
            "tau",
            "kappa",
            "a_1",
            "b2",
            "rate",
        ]
        chance.shuffle(self.free)
        self.free = [f"c_{i}" for i in range(60, 0, -1)] + self.free
        self.random_past, self.is_stratonovich = self.has("random", 0.2), self.has("stratonovich", 0.15)

    def has(self, feature, share):
        return self.chance.random() < share and feature not in self.without

    def pick(self, *makers):
        return self.chance.choice(makers)()

    def number(self):
        return self.chance.choice([0.125, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 0.9])

    def constant(self, by_regime=False):
        """A number, a parameter, or a definition that follows one."""
        if self.chance.random() < 0.4:
            return self.number()
        name, count = self.free.pop(), self.regimes if by_regime and self.chance.random() < 0.6 else 1
        self.parameters[name] = tuple(self.chance.sample([0.2, 0.3, 0.45, 0.6, 0.8], count))
        return self.defined(("*", self.number(), name)) if self.chance.random() < 0.15 else name

    def defined(self, formula):
        self.definitions[name := self.free.pop()] = formula
        return name

    def state(self):
        return self.chance.choice(self.states)

    def bounded(self, formula):
        return self.pick(
            lambda: formula,
            lambda: (self.chance.choice(["sin", "cos", "tanh"]), formula),
            lambda: ("/", formula, ("+", 1, ("^", self.state(), 2))),
            lambda: ("sqrt", ("+", 1, ("abs", formula))),
            lambda: ("call", self.defined(("/", "_", ("+", self.constant(), ("^", "_", 2)))), formula),
        )

    def lag(self):
        if self.is_stratonovich:  # It is refused on a lag that moves.
            return self.constant()
        if self.has("moving", 0.2):
            wave = ("sin", T) if self.has("time", 0.5) else ("tanh", self.state())
            return ("+", 0.5, ("*", 0.25, wave))
        return self.constant(by_regime=self.has("moving", 0.3))

    def memory(self):
        x = self.state()
        h = self.chance.choice([x, x, ("^", x, 2), ("tanh", x), ("*", x, self.state())])
        term = self.pick(
            lambda: ("delay", x, self.lag()),
            lambda: ("delay", x, self.lag()),
            lambda: ("fading", h, ("+", 1, self.constant())),
            lambda: ("window", h, self.constant()),
            lambda: ("volterra", h, self.constant()),
            lambda: ("against", h, self.measure()),
        )
        return self.defined(term) if self.chance.random() < 0.3 else term

    def measure(self):
        self.measures[name := f"mu{len(self.measures) + 1}"] = self.pick(
            lambda: ("family", "exponential", ("+", 1, self.constant())),
            lambda: ("family", "gamma", self.chance.choice([2, 2.5]), ("+", 2, self.constant())),
            lambda: ("family", "uniform", 0.1, ("+", 0.25, self.constant())),
            lambda: ("family", "dirac", self.constant()),
        )
        return name

    def factor(self):
        if self.has("memory", 0.45):
            return self.bounded(self.memory())
        if self.has("time", 0.2):
            return ("cos", ("*", self.constant(), T))
        if self.has("switching", 0.15) and self.regimes > 1:
            return ("list", *(("*", self.number(), self.state()) for _ in range(self.regimes)))
        return self.bounded(self.state())

    def term(self):
        return ("*", self.constant(by_regime=True), self.factor())

    def draw(self):
        return self.pick(
            lambda: ("family", "uniform", 0.1, ("+", 0.25, self.constant())),
            lambda: ("family", "normal", self.constant(), 0.1),
            lambda: ("family", "lognormal", 0, self.constant()),
        )

    def past(self):
        """A history, a start, or both."""
        if self.random_past:
            return {"start": self.draw() if self.chance.random() < 0.7 else self.constant()}
        history = self.pick(
            lambda: self.constant(),
            lambda: ("*", self.constant(), ("exp", U)),
            lambda: ("+", 1, ("*", self.constant(), ("cos", U))),
        )
        return self.chance.choice(
            [{"history": history}] * 2 + [{"start": 1 + self.number(), "history": history}]
        )

    def equation(self, x):
        drift = ("*", ("neg", self.constant(by_regime=True)), x)
        for _ in range(self.chance.randint(1, 2)):
            drift = (self.chance.choice("+-"), drift, self.term())
        motions = (
            self.chance.sample(["B", "W"], self.chance.choice([1, 1, 2])) if self.has("noise", 0.7) else []
        )
        noise = {motion: self.term() for motion in motions}
        jumps = {}
        if self.has("jumps", 0.2):
            process = self.chance.choice(["J", "P"])
            if process not in self.processes:
                self.processes[process] = ("+", 4, self.constant(by_regime=True))
            jumps[process] = ("*", self.draw() if self.has("random", 0.5) else self.constant(), ("cos", x))
        is_neutral = self.has("neutral", 0.12) and self.has("memory", 1)
        carried = ("*", 0.25, ("delay", x, self.constant())) if is_neutral else None
        return State(drift, noise, jumps, carried=carried, **self.past())

    def rate(self):
        if self.has("moving", 0.08):
            return ("+", 2, ("^", ("tanh", self.state()), 2))
        return ("*", 8, self.constant()) if self.chance.random() < 0.2 else self.chance.choice([2, 3, 4.5])

    def sketch(self):
        states = {x: self.equation(x) for x in self.states}
        if self.regimes > 1:  # so that the regime always matters
            self.parameters[name := self.free.pop()] = (0.5, -0.25, 0.1)[: self.regimes]
            states["x"] = replace(states["x"], drift=("+", states["x"].drift, name))
        size = range(self.regimes if self.regimes > 1 else 0)
        motions = sorted({motion for state in states.values() for motion in state.noise})
        correlation = self.constant() if len(motions) == 2 and self.chance.random() < 0.4 else None
        return Sketch(
            states,
            self.parameters,
            self.definitions,
            self.measures,
            self.processes,
            rates=tuple(tuple(None if i == j else self.rate() for j in size) for i in size),
            regime=self.chance.randint(1, self.regimes),
            stratonovich=tuple(motions[:1]) if self.is_stratonovich else (),
            correlation=correlation,
        )
