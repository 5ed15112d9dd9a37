"""A model as equations on paper, which read back as an equal model."""

import json
import re
from collections.abc import Iterator
from itertools import chain, count

from hsfde._equation.equation import ByRegime, Equation, Parameter, State
from hsfde._equation.expressions.printing import PRODUCT, SUM, number_text, typed
from hsfde._equation.expressions.spelling import find_name
from hsfde._equation.expressions.tree import NOW, TIME, apply, symbol
from hsfde._equation.memory import MeasurePart, MemoryTerm
from hsfde._errors import ModelError
from hsfde._formats.checks import smallest_fading_rate
from hsfde._formats.notation.reader import UNLESS_USED, may_be_history


def to_notation(model: Equation) -> str:
    writer = _Writer(model)
    blocks = [
        [f"{key}: {_text(text)}" for key, text in [("title", model.title), ("about", model.about)] if text],
        [*map(writer.equation, model.states), *writer.memory(), *writer.definitions()],
        [line for state in model.states for line in writer.past(state)],
        [*map(writer.parameter, model.declared), *writer.chance()],
        list(writer.settings()),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _text(text: str) -> str:
    plain = text == text.strip() and text.isprintable() and not re.search(r'^"|\\', text)
    return text if plain else json.dumps(text).replace("\\\\", "\\u005c")


def _list(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"[{', '.join(items)}]"


class _Writer:
    def __init__(self, model: Equation) -> None:
        self.model = model
        self.taken = {*model.parameters, *(item.name for item in model.moving), *dict(model.jumps)}
        self.taken |= {key.partition("(")[0] for key, _ in model.definitions}
        self.used = {node.name for expression in model.expressions for node in expression.shown.walk()}
        if "dt" in self.taken:
            raise ModelError("on paper, dt is the differential of time. Rename it to write the model so.")
        self.motions: dict[str, str] = {}
        for motion in model.noises:
            wanted = [motion] if re.fullmatch(r"[BW]\d*", motion) else []
            if len(model.noises) == 1:
                wanted.append("B")
            self.motions[motion] = self._free(wanted, "B", "d")

    def _free(self, wanted: list[str], stem: str, prefix: str = "") -> str:
        """Take the first free name: of those wanted, or else the stem with a number."""
        names = chain(wanted, (f"{stem}{number}" for number in count(1)))
        name = next(
            n for n in names if not find_name(prefix + n, self.taken) and not find_name(n, self.taken)
        )
        self.taken.add(name)
        return name

    def equation(self, state: State) -> str:
        def factor(expressions: ByRegime) -> str:
            return _list([typed(e.shown, PRODUCT if len(expressions) == 1 else 0) for e in expressions])

        terms = [f"{factor(state.drift)} dt"]
        for motion, g in state.diffusion:
            ring = "∘ " if motion in self.model.stratonovich else ""
            terms.append(f"{factor(g)} {ring}d{self.motions[motion]}")
        terms += [f"{factor(size)} d{process}" for process, size in state.jumps]
        # dx_t alone would be the differential of x.
        name = f"{state.name}(t)" if state.name.endswith("_t") else state.name
        left = f"[{typed(state.neutral.shown)}]" if state.neutral else name
        return f"d{left} = {' + '.join(terms)}"

    def memory(self) -> Iterator[str]:
        named = [term for term in self.model.memory if not term.origin]
        for term in named:
            variable = self._free(["u", "s", "w", "v", "z", *"abcfghjlmnopq"], "u")
            self.taken.remove(variable)
            then = apply("+", NOW, symbol(variable))
            past = {state.name: apply("at", symbol(state.name), then) for state in self.model.states}
            measure = self._free(["μ"] if len(named) == 1 else [], "μ")
            integrand = typed(term.of.tree.substituted(past | {TIME: then}), PRODUCT)
            yield f"{self._left(term.name)} = ∫ {integrand} {measure}(d{variable})"
            yield f"{measure} = {_measure(term)}"

    def definitions(self) -> Iterator[str]:
        return (f"{self._left(key)} = {body.source}" for key, body in self.model.definitions)

    def _left(self, key: str) -> str:
        """Unused, some names would be read as a setting, a start, a history or a differential."""
        name = key.partition("(")[0].strip()
        special = (
            name in UNLESS_USED
            or may_be_history(name)
            or name.endswith("0")
            or (name[0] == "d" and name[1:] in self.taken)
        )
        return f"parameter {key}" if special and name not in self.used else key

    def past(self, state: State) -> Iterator[str]:
        if points := state.history.tree.points:
            yield f"{state.name}(u) = {_list([_list([*map(number_text, point)]) for point in zip(*points)])}"
        elif state.has_start and state.history != state.initial:
            yield f"{state.name}(u) = {typed(state.history.shown, SUM)}"
        if state.initial:
            yield f"{state.name}({number_text(self.model.t0)}) = {typed(state.initial.shown, SUM)}"

    def parameter(self, parameter: Parameter) -> str:
        ends = ["" if end is None else number_text(end) for end in (parameter.min, parameter.max)]
        line = f"{self._left(parameter.name)} = {_list([*map(number_text, parameter.values)])}"
        return f"{line} in [{', '.join(ends)}]" if any(ends) else line

    def chance(self) -> Iterator[str]:
        model = self.model
        if model.regimes > 1:
            rows = [[typed(entry.shown) for entry in row] for row in model.typed_generator]
            yield f"{'generator' if 'Q' in self.taken else 'Q'} = {_list([*map(_list, rows)])}"
        yield from (f"{process} = poisson({typed(rate.shown)})" for process, rate in model.jumps)
        for a, b, value in model.correlations:
            yield f"corr({self.motions[a]}, {self.motions[b]}) = {typed(value.shown)}"

    def settings(self) -> Iterator[str]:
        def pairs(items: tuple[tuple[str, float | str], ...]) -> str:
            return ", ".join(
                f"{k} = {number_text(v) if isinstance(v, float) else ' '.join(str(v).split())}"
                for k, v in items
            )

        model = self.model
        if model.start > 1:
            yield f"regime: {model.start}"
        if model.r != 0.1 or smallest_fading_rate(model) != 0.1:
            yield f"r: {number_text(model.r)}"
        if model.run:
            yield f"run: {pairs(model.run)}"
        if model.theory:
            yield f"assumes: {', '.join(filter(None, [str(model.theory[0][1]), pairs(model.theory[1:])]))}"


def _measure(term: MemoryTerm) -> str:
    def part_text(part: MeasurePart) -> str:
        measure = f"{part.kind}({', '.join(typed(value.shown) for _, value in part.arguments)})"
        measure = f"normalized({measure})" if part.normalize else measure
        return f"{typed(part.weight.shown, PRODUCT)}*{measure}" if part.weight else measure

    text = " + ".join(map(part_text, term.measure))
    text = f"normalized({text})" if term.normalize else text
    return f"since_start({text})" if term.since_start else text
