"""From the tables of a model file to a checked model."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hsfde._equation import fields
from hsfde._equation.equation import NO_HISTORY, AnyEquation, ByRegime, Parameter, Setting, State
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import PAST, REGIME, TIME, Expression, Node, symbol
from hsfde._equation.fields import Item, Table
from hsfde._equation.measures.kinds import KINDS
from hsfde._equation.memory import MeasurePart, MemoryTerm
from hsfde._equation.stratonovich import with_corrections
from hsfde._equation.switching import generator_rows, with_generator
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, under
from hsfde._formats.checks import check_values, smallest_fading_rate
from hsfde._formats.data import is_data, measured_history
from hsfde._formats.differentials import factors_of_differentials
from hsfde._formats.names import Names, Place, head_of, one_a_regime
from hsfde._limits import check_limit
from hsfde._solver.settings import READERS, duration_of

FORMAT = 3
# The sections in which the user names things, each with the limit that counts them.
_NAMED = {"parameters": "parameters", "state": "states", "memory": "measures", "jumps": "noises"}
_SECTIONS = ["format", "title", "about", "r", *_NAMED, "define", "switching", "noise", "run", "theory"]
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
    reader = _Reader(top, len(rows), r, float(run.get("t0", 0)), on_paper, folder)
    states, jumps, rates = (
        reader.each("state", reader.state),
        reader.each("jumps", reader.jump_rate),
        reader.rates(rows),
    )
    with under("noise"):
        stratonovich, correlations = reader.noise(top.get("noise", {}), states)
    model = kind(
        title=fields.text(top.get("title", ""), "title"),
        about=fields.text(top.get("about", ""), "about"),
        r=r,
        generator=((0.0,) * len(rows),) * len(rows),
        start=start,
        declared=reader.parameters,
        states=states,
        memory=tuple(sorted(reader.names.terms.values(), key=lambda term: bool(term.origin))),
        run=tuple(run.items()),
        theory=theory,
        rates=rates,
        jumps=jumps,
        stratonovich=stratonovich,
        correlations=correlations,
        definitions=reader.names.definitions(),
        duration=duration,
    )
    check_limit("noises", len(model.noises), "state")
    if "r" not in top:
        model = replace(model, r=smallest_fading_rate(model))
    with under("switching.generator"):
        model = with_generator(model, rows)
    model = with_corrections(model) if stratonovich else model
    check_values(model)
    return model


def _theory(value: object) -> tuple[tuple[str, Setting], ...]:
    given = fields.table(value, ["assumes", "p", "beta", "q"])
    if not given:
        return ()
    assumes = fields.choice(given.pop("assumes", ""), _HYPOTHESES, "hypothesis", "assumes")
    needed = _HYPOTHESES[assumes]
    given = fields.table(({"q": 2} if "q" in needed else {}) | given, needed or ["assumes"])
    return (("assumes", assumes), *((key, fields.positive(_needed(given, key), key)) for key in needed))


def _needed(given: Table, key: str) -> object:
    if key not in given:
        raise ModelError(f"this key is missing. Add {key} = …{worded('', ' to that line')}.", key)
    return given[key]


def _sections(top: dict[str, object]) -> dict[str, Table]:
    """The tables in which the user names things.

    As on paper, a parameter that follows others is a definition, and a definition of numbers is a parameter.
    """
    sections, taken = {}, {"t": "taken by time"}
    for section in [*_NAMED, "define"]:
        with under(section):
            read = fields.named_table if section in _NAMED else fields.mapping
            sections[section] = dict(read(top.get(section, {})))
            check_limit(_NAMED.get(section, "parameters"), len(sections[section]))
            for key in sections[section]:
                if (name := head_of(key)[0]) in taken:
                    raise ModelError(f"the name '{name}' is {taken[name]}. Rename it.", key)
                taken[name] = worded(f"taken by {section}.{name}", "given twice")
    if not sections["state"]:
        raise ModelError('a model needs a state. Add [state.x] with drift = "-x" and history = 1.', "state")

    for name, value in list(sections["parameters"].items()):
        if fields.mentions(value, taken):
            sections["define"][name] = sections["parameters"].pop(name)
    for key, value in list(sections["define"].items()):
        name, variables = head_of(key)
        if not fields.listed(value):
            raise ModelError("the list is empty. Give one value, or one for each regime.", f"define.{key}")
        if isinstance(value, str) and (inside := re.fullmatch(r"\s*\[(.*)\]\s*", value)):
            value = inside[1].split(",")
        if not variables and not fields.mentions(value, taken) and fields.are_numbers(value):
            sections["parameters"][name] = value
            del sections["define"][key]
    return sections


class _Reader:
    def __init__(
        self, top: Table, regimes: int, r: float, t0: float, on_paper: bool, folder: Path | None
    ) -> None:
        self.regimes, self.folder, self.measures = regimes, folder, 0
        self.sections = _sections(top)
        self.parameters = self.each("parameters", self.parameter)
        # On paper, an r that was given no value is a forgotten parameter.
        fading = ("r", "fading_rate") if "r" in top or not on_paper else ("fading_rate",)
        self.names = names = Names(
            self.parameters,
            self.sections,
            r=r,
            t0=t0,
            regimes=regimes,
            on_paper=on_paper,
            fading_names=fading,
        )
        self.stratonovich: dict[str, bool] = {}  # by motion, as equations have marked them
        names.read_term = self.memory_term
        names.terms |= {term.name: term for term in self.each("memory", self.memory_term)}
        names.read_definitions()

    def each(self, section: str, read: Callable[[str, object], Item]) -> tuple[Item, ...]:
        items = []
        for name, value in self.sections[section].items():
            with under(f"{section}.{name}"):
                items.append(read(name, value))
        return tuple(items)

    def listed(self, value: object) -> list[object]:
        """One value, or one for each regime."""
        if isinstance(value, Node):
            return self.listed(list(value.args)) if value.op == "list" else [value]
        return one_a_regime(list(value), self.regimes) if fields.is_list(value) else [value]

    def by_regime(self, value: object, key: str, place: Place | None = None) -> ByRegime:
        place = place or self.names.in_equation
        with under(key):
            # A list is the same inside the quotes as outside them.
            if isinstance(value, str) and re.match(r"[\s(+]*+\[", value):
                tree = self.names.parsed(value, place)
                value = tree if tree.op == "list" else value
            return tuple(self.names.expression(item, place) for item in self.listed(value))

    def parameter(self, name: str, value: object) -> Parameter:
        given = fields.table(value, ["value", "min", "max"]) if isinstance(value, dict) else {"value": value}
        values = tuple(fields.number(item) for item in self.listed(_needed(given, "value")))
        low, high = (fields.number(given[key], key) if key in given else None for key in ("min", "max"))
        if low is not None and high is not None and low >= high:
            raise ModelError(f"give more than min = {low:g}.", "max")
        return Parameter(name, values, low, high)

    def state(self, name: str, value: object) -> State:
        keys, names = ["drift", "diffusion", "jumps", "equation", "neutral", "history", "initial"], self.names
        if not isinstance(value, dict) and name.casefold() in keys:
            raise ModelError("the state has no name. Head its table [state.x], not [state].")
        given, names.origin = fields.table(value, keys), f"state.{name}"
        if "equation" in given:
            if given.keys() & {"drift", "diffusion", "jumps"}:
                raise ModelError(
                    "give an equation, or its drift, diffusion and jumps, but not both.", "equation"
                )
            with under("equation"):
                given |= self.split(given["equation"])
        drift, diffusion = self.by_regime(given.get("drift", 0), "drift"), given.get("diffusion", {})
        if isinstance(diffusion, dict):
            with under("diffusion"):
                motions = tuple((m, self.by_regime(g, m)) for m, g in fields.named_table(diffusion).items())
        else:
            motions = ((name, self.by_regime(diffusion, "diffusion")),)
        with under("jumps"):
            jumps = tuple(
                (
                    fields.known(process, self.sections["jumps"], "counting process"),
                    self.by_regime(size, process, names.in_jump),
                )
                for process, size in fields.named_table(given.get("jumps", {})).items()
            )
        neutral = (
            names.expression(given["neutral"], names.in_equation, "neutral") if "neutral" in given else None
        )
        initial = (
            names.expression(given["initial"], names.in_initial, "initial") if "initial" in given else None
        )
        with under("history"):
            history = self.history(name, given["history"]) if "history" in given else initial
        return State(name, drift, motions, jumps, history or NO_HISTORY, initial, neutral)

    def split(self, equation: object) -> Table:
        """The right side of dx = …, as the keys that say the same."""
        found: Table = {"diffusion": {}, "jumps": {}}
        tree = self.names.parsed(equation, self.names.in_equation, differentials=True)
        for d, factor in factors_of_differentials(tree).items():
            is_motion = d.name != "t" and d.name not in self.sections["jumps"]
            if self.stratonovich.setdefault(d.name, bool(d.value)) != bool(d.value) or (
                d.value and not is_motion
            ):
                raise ModelError(
                    f"∘ must stand before every d{d.name} or before none, and only before noise."
                )
            if d.name == "t":
                found["drift"] = factor
            else:
                found["diffusion" if is_motion else "jumps"][d.name] = factor
        return found

    def history(self, state: str, value: object) -> Expression:
        if is_data(value):
            return measured_history(value, state, self.names.t0, self.folder)
        history = self.names.expression(value, self.names.in_history)
        if TIME not in history.shown.names:
            return history
        tree, shown = (node.substituted({TIME: symbol(PAST)}) for node in (history.tree, history.shown))
        return Expression(tree, typed(shown), history.shown)

    def jump_rate(self, name: str, value: object) -> tuple[str, Expression]:
        self.names.origin = f"jumps.{name}"
        if fields.is_list(value):
            value = f"[{', '.join(map(str, value))}]"
        return name, self.names.expression(value, self.names.in_equation)

    def rates(self, rows: list[list[object]]) -> tuple[tuple[Expression, ...], ...]:
        texts = [entry for row in rows for entry in row if isinstance(entry, str)]
        if fields.are_numbers(texts) and not fields.mentions(texts, self.names.in_equation.scope.words):
            return ()
        self.names.origin = "switching.generator"
        place = self.names.in_equation
        return tuple(
            tuple(self.names.expression(entry, place, self.names.origin) for entry in row) for row in rows
        )

    def noise(
        self, value: object, states: tuple[State, ...]
    ) -> tuple[tuple[str, ...], tuple[tuple[str, str, Expression], ...]]:
        given = fields.table(value, ["stratonovich", "correlation"])
        motions = list(dict.fromkeys(motion for state in states for motion, _ in state.diffusion))
        marked = [
            *fields.listed(given.get("stratonovich", [])),
            *filter(self.stratonovich.get, self.stratonovich),
        ]
        with under("stratonovich"):
            stratonovich = tuple(
                dict.fromkeys(fields.known(name, motions, "Brownian motion") for name in marked)
            )
        pairs: dict[frozenset[str], tuple[str, str, Expression]] = {}
        with under("correlation"):
            for entry in map(fields.listed, fields.listed(given.get("correlation", []))):
                if len(entry) != 3:
                    in_toml = 'give two motions and a number for each pair, as in [["B", "W", 0.5]].'
                    raise ModelError(worded(in_toml, "name two motions, as in corr(B, W) = 0.5."))
                a, b = (fields.known(name, motions, "Brownian motion") for name in entry[:2])
                if a == b or frozenset([a, b]) in pairs:
                    raise ModelError(f"give each pair of different motions once, not {a} and {b}.")
                pairs[frozenset([a, b])] = a, b, self.names.expression(entry[2], self.names.in_measure)
        return stratonovich, tuple(pairs.values())

    def memory_term(self, name: str, value: object) -> MemoryTerm:
        flags = ["normalize", "signed", "since_start"]
        given = fields.table(value, ["of", "measure", *flags])
        h = self.names.expression(_needed(given, "of"), self.names.in_h, "of")
        tables, parts = fields.listed(_needed(given, "measure")), []
        check_limit("measures", self.measures + len(tables), "measure")
        for index, part in enumerate(tables, start=1):
            with under(f"measure.{index}" if len(tables) > 1 else "measure"):
                parts.append(self.measure_part(part, mixed=len(tables) > 1))
        normalize, signed, since_start = (fields.flag(given.get(key, False), key) for key in flags)
        if len(parts) == 1 and parts[0].normalize:
            normalize, parts = True, [parts[0]._replace(normalize=False)]
        moving = {TIME, REGIME, *self.names.states, *self.names.listed}
        moves = (
            len(parts) == 1
            and parts[0].kind == "dirac"
            and bool(parts[0].arguments[0][1].tree.names & moving)
        )
        if moves and (since_start or parts[0].weight):
            raise ModelError("a lag that moves takes no weight, nor since_start. Multiply the term instead.")
        term = MemoryTerm(name, h, tuple(parts), normalize, since_start, moves, signed)
        self.measures += len(tables) * all(
            replace(other, name=name) != term for other in self.names.terms.values()
        )
        return term

    def measure_part(self, value: object, mixed: bool) -> MeasurePart:
        common, names = ["kind", "weight", "normalize"], self.names
        any_kind = fields.table(
            value, dict.fromkeys(common + [key for each in KINDS.values() for key in each.example])
        )
        kind = fields.choice(_needed(any_kind, "kind"), KINDS, "kind", "kind")
        given = fields.table(value, [*KINDS[kind].example, *common])
        place = (
            names.in_density
            if kind == "density"
            else names.in_lag
            if kind == "dirac" and not mixed
            else names.in_measure
        )
        arguments = tuple(
            (key, names.expression(_needed(given, key), place, key)) for key in KINDS[kind].example
        )
        weighted = mixed or "weight" in given
        weight = names.expression(_needed(given, "weight"), names.in_measure, "weight") if weighted else None
        return MeasurePart(kind, arguments, weight, fields.flag(given.get("normalize", False), "normalize"))
