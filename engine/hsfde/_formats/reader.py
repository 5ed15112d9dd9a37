"""From the tables of a model file to a checked model."""

import re
from dataclasses import replace
from pathlib import Path

from hsfde._equation import fields
from hsfde._equation.equation import (
    NO_HISTORY,
    AnyEquation,
    ByRegime,
    Correlation,
    Setting,
    State,
    motions_of,
)
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import PAST, TIME, Expression, Node, symbol
from hsfde._equation.fields import Table
from hsfde._equation.stratonovich import with_corrections
from hsfde._equation.switching import generator_rows, with_generator
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, under
from hsfde._formats.checks import check_values, smallest_fading_rate
from hsfde._formats.formulas.differentials import factors_of_differentials
from hsfde._formats.formulas.names import Names, Place
from hsfde._formats.formulas.passes import Formulas
from hsfde._formats.sections import NAMED, Sections
from hsfde._formats.sheets.history import is_data, measured_history
from hsfde._limits import check_limit
from hsfde._solver.settings import READERS, duration_of

FORMAT = 4
_SECTIONS = ["format", "title", "about", "r", *NAMED, "switching", "noise", "run", "theory"]
_STATE_KEYS = ["drift", "diffusion", "jumps", "equation", "neutral", "history", "initial"]
_HYPOTHESES = {"lipschitz": [], "khasminskii": ["p"], "monotone": ["beta", "q"], "local": []}


def check_format(version: object, newest: int, what: str) -> None:
    if fields.whole(version, "format", least=1) > newest:
        raise ModelError(
            f"this {what} has format {version}, and this hsfde reads up to format {newest}. Upgrade hsfde.",
            "format",
        )


def read_model(
    document: Table, kind: type[AnyEquation], on_paper: bool = False, folder: Path | None = None
) -> AnyEquation:
    """`on_paper` says that the tables were made from the notation. Data files are read from `folder`."""
    # The version comes first: a newer file may hold keys that are unknown here.
    for key, value in document.items():
        if key.casefold() == "format":
            check_format(value, FORMAT, "model")
    top = fields.table(document, _SECTIONS)
    with under("switching"):
        switching = fields.table(top.get("switching", {}), ["generator", "start"])
        with under("generator"):
            rows = generator_rows(switching.get("generator", [[0]]))
        start = fields.whole(switching.get("start", 1), "start", least=1, most=len(rows))
    with under("run"):
        given = fields.table(top.get("run", {}), READERS)
        run = {key: read(given[key], key) for key, read in READERS.items() if key in given}
        duration = duration_of(run)
    with under("theory"):
        theory = _theory(top.get("theory", {}))
    r = fields.positive(top.get("r", 0.1), "r")
    sections = Sections(top, len(rows))
    reader = _Reader(Names(sections, r, float(run.get("t0", 0)), "r" in top, on_paper), folder)
    states = sections.each("state", reader.state)
    jumps = sections.each("jumps", reader.jump_rate)
    rates = reader.rates(rows)
    with under("noise"):
        stratonovich, correlations = reader.noise(top.get("noise", {}), states)
    model = kind(
        title=fields.text(top.get("title", ""), "title"),
        about=fields.text(top.get("about", ""), "about"),
        r=r,
        generator=((0.0,) * len(rows),) * len(rows),
        start=start,
        declared=sections.parameters,
        states=states,
        memory=tuple(sorted(reader.terms.values(), key=lambda term: bool(term.origin))),
        run=tuple(run.items()),
        theory=theory,
        rates=rates,
        jumps=jumps,
        stratonovich=stratonovich,
        correlations=correlations,
        definitions=reader.definitions(),
        duration=duration,
    )
    check_limit("noises", len(model.noises), "state")
    if "r" not in top:
        model = replace(model, r=smallest_fading_rate(model))
    with under("switching.generator"):
        model = with_generator(model, rows)
    if stratonovich:
        model = with_corrections(model)
    check_values(model)
    return model


def _theory(value: object) -> tuple[tuple[str, Setting], ...]:
    given = fields.table(value, ["assumes", "p", "beta", "q"])
    if not given:
        return ()
    assumes = fields.choice(given.pop("assumes", ""), _HYPOTHESES, "hypothesis", "assumes")
    needed = _HYPOTHESES[assumes]
    given = fields.table(({"q": 2} if "q" in needed else {}) | given, needed or ["assumes"])
    return (("assumes", assumes), *((key, fields.positive(fields.needed(given, key), key)) for key in needed))


class _Reader(Formulas):
    """The parts of a model that hold formulas."""

    def __init__(self, names: Names, folder: Path | None) -> None:
        super().__init__(names)
        self._folder = folder
        self._has_ring: dict[str, bool] = {}  # whether ∘ stands before each differential

    def state(self, name: str, value: object) -> State:
        if not isinstance(value, dict) and name.casefold() in _STATE_KEYS:
            raise ModelError("the state has no name. Head its table [state.x], not [state].")
        given, names = fields.table(value, _STATE_KEYS), self.names
        self.terms.origin = f"state.{name}"
        if "equation" in given:
            with under("equation"):
                given |= self._keys_of_equation(given)

        def optional(key: str, place: Place) -> Expression | None:
            return self.expression(given[key], place, key) if key in given else None

        drift = self._coefficient(given.get("drift", 0), names.in_equation, "drift")
        with under("diffusion"):
            diffusion = self._diffusion(name, given.get("diffusion", {}))
        with under("jumps"):
            jumps = tuple(self._jump(*item) for item in fields.named_table(given.get("jumps", {})).items())
        neutral, initial = optional("neutral", names.in_equation), optional("initial", names.in_initial)
        with under("history"):
            history = self._history(name, given["history"]) if "history" in given else initial
        return State(name, drift, diffusion, jumps, history or NO_HISTORY, initial, neutral)

    def _keys_of_equation(self, given: Table) -> Table:
        """The right side of dx = …, as the keys that say the same."""
        if given.keys() & {"drift", "diffusion", "jumps"}:
            raise ModelError("give an equation, or its drift, diffusion and jumps, but not both.")
        found: Table = {"diffusion": {}, "jumps": {}}
        scope = replace(self.names.in_equation.scope, differentials=True)
        for d, factor in factors_of_differentials(self.names.parsed(given["equation"], scope)).items():
            has_ring, is_motion = bool(d.value), d.name != "t" and d.name not in scope.jumps
            if self._has_ring.setdefault(d.name, has_ring) != has_ring or (has_ring and not is_motion):
                raise ModelError(
                    f"∘ must stand before every d{d.name} or before none, and only before noise."
                )
            if d.name == "t":
                found["drift"] = factor
            else:
                found["diffusion" if is_motion else "jumps"][d.name] = factor
        return found

    def _coefficient(self, value: object, place: Place, key: str = "") -> ByRegime:
        with under(key):
            # A list is the same inside the quotes as outside them.
            if isinstance(value, str) and re.match(r"[\s(+]*+\[", value):
                tree = self.names.parsed(value, place.scope)
                value = tree if tree.op == "list" else value
            if isinstance(value, Node) and value.op != "list":
                return (self.expression(value, place),)
            items = self.names.sections.by_regime(value.args if isinstance(value, Node) else value)
            return tuple(self.expression(item, place) for item in items)

    def _diffusion(self, state: str, value: object) -> tuple[tuple[str, ByRegime], ...]:
        place = self.names.in_equation
        if not isinstance(value, dict):
            return ((state, self._coefficient(value, place)),)
        motions = fields.named_table(value)
        return tuple((motion, self._coefficient(g, place, motion)) for motion, g in motions.items())

    def _jump(self, process: str, size: object) -> tuple[str, ByRegime]:
        known = fields.known(process, self.names.sections["jumps"], "counting process")
        return known, self._coefficient(size, self.names.in_jump, process)

    def _history(self, state: str, value: object) -> Expression:
        if is_data(value):
            return measured_history(value, state, self.names.t0, self._folder)
        history = self.expression(value, self.names.in_history)
        if TIME not in history.shown.names:
            return history
        tree, shown = (node.substituted({TIME: symbol(PAST)}) for node in (history.tree, history.shown))
        return Expression(tree, typed(shown), history.shown)

    def jump_rate(self, name: str, value: object) -> tuple[str, Expression]:
        self.terms.origin = f"jumps.{name}"
        if fields.is_list(value):
            value = f"[{', '.join(map(str, value))}]"
        return name, self.expression(value, self.names.in_equation)

    def rates(self, rows: list[list[object]]) -> tuple[tuple[Expression, ...], ...]:
        """The generator's entries, unless they are all numbers."""
        place, texts = (
            self.names.in_equation,
            [entry for row in rows for entry in row if isinstance(entry, str)],
        )
        if fields.are_numbers(texts) and not fields.mentions(texts, place.scope.words):
            return ()
        self.terms.origin = key = "switching.generator"
        return tuple(tuple(self.expression(entry, place, key) for entry in row) for row in rows)

    def noise(
        self, value: object, states: tuple[State, ...]
    ) -> tuple[tuple[str, ...], tuple[Correlation, ...]]:
        """The motions that are Stratonovich's, and the correlations."""
        given, motions = fields.table(value, ["stratonovich", "correlation"]), motions_of(states)

        def motion(name: object) -> str:
            return fields.known(name, motions, "Brownian motion")

        ringed = [name for name, has_ring in self._has_ring.items() if has_ring]
        with under("stratonovich"):
            stratonovich = dict.fromkeys(
                map(motion, [*fields.listed(given.get("stratonovich", [])), *ringed])
            )
        pairs: dict[frozenset[str], Correlation] = {}
        with under("correlation"):
            for entry in map(fields.listed, fields.listed(given.get("correlation", []))):
                if len(entry) != 3:
                    in_toml = 'give two motions and a number for each pair, as in [["B", "W", 0.5]].'
                    raise ModelError(worded(in_toml, "name two motions, as in corr(B, W) = 0.5."))
                a, b = map(motion, entry[:2])
                if a == b or frozenset([a, b]) in pairs:
                    raise ModelError(f"give each pair of different motions once, not {a} and {b}.")
                pairs[frozenset([a, b])] = a, b, self.expression(entry[2], self.names.in_measure)
        return tuple(stratonovich), tuple(pairs.values())
