"""The equation in LaTeX, from the tree that the kernel is compiled from.

Only names (letters, digits and _) and numbers reach the output, so a model cannot inject commands.
"""

import re

from hsfde._model.equation import ByRegime, Equation, MeasurePart, MemoryTerm, State
from hsfde._model.expressions.spelling import GREEK, spelt_out
from hsfde._model.expressions.tree import FADING, PAST, PI, TIME, E, Node

_BUILT_IN = {TIME: "t", PAST: "u", E: r"\mathrm{e}", PI: r"\pi"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def name_latex(name: str) -> str:
    """`sigma_1` as σ₁, `x2` as x₂, and a word upright."""
    split = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|([0-9]+))", name)
    if split:
        return f"{name_latex(split[1])}_{{{name_latex(split[2] or split[3])}}}"
    if spelt_out(name) in GREEK.values():
        return "\\" + spelt_out(name)
    return name if len(name) == 1 and name != "_" else r"\mathrm{" + name.replace("_", r"\_") + "}"


def number_latex(value: float) -> str:
    mantissa, _, exponent = f"{value:.12g}".partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


class _Typesetter:
    def __init__(self, model: Equation) -> None:
        self.model = model
        hidden = "r" in [*model.parameters, *(item.name for item in model.moving)]
        self.symbols = _BUILT_IN | {FADING: r"r_{\mathrm{fading}}" if hidden else "r"}
        for parameter in model.declared:
            if len(parameter.values) > 1:
                self.symbols[parameter.name] = f"{{{name_latex(parameter.name)}}}_{{\\theta}}"

    def tree(self, node: Node, least: int = _SUM) -> str:
        text, binding = self._bare(node)
        return text if binding >= least else rf"\left({text}\right)"

    def _bare(self, node: Node) -> tuple[str, int]:
        if node.op == "number":
            text = number_latex(node.value)
            return text, _SUM if text[0] == "-" else _PRODUCT if "cdot" in text else _ATOM
        if node.op == "name":
            return self.symbols.get(node.name) or name_latex(node.name), _ATOM
        first, last = node.args[0], node.args[-1]
        if node.op in ("+", "-"):
            return f"{self.tree(first)} {node.op} {self.tree(last, _PRODUCT)}", _SUM
        if node.op == "negate":
            return f"-{self.tree(first, _PRODUCT)}", _SUM
        if node.op == "*":
            left, binding = self._bare(first)
            if first.op in ("+", "-"):
                left, binding = self.tree(first, _PRODUCT), _PRODUCT
            right = self.tree(last, _PRODUCT)
            times = r" \cdot " if re.match(r"\{*(\d|\\frac)", right) else r"\,"
            return f"{left}{times}{right}", min(binding, _PRODUCT)
        if node.op == "/":
            return rf"\frac{{{self.tree(first)}}}{{{self.tree(last)}}}", _POWER
        if node.op == "^":
            return f"{{{self.tree(first, _ATOM)}}}^{{{self.tree(last)}}}", _POWER
        inside = ", ".join([self.tree(arg) for arg in node.args])
        if node.op == "exp":
            return rf"\mathrm{{e}}^{{{inside}}}", _POWER
        if node.op == "sqrt":
            return rf"\sqrt{{{inside}}}", _POWER
        if node.op == "abs":
            return rf"\left|{inside}\right|", _ATOM
        return rf"\operatorname{{{node.op}}}\left({inside}\right)", _POWER

    def coefficient(self, expressions: ByRegime) -> str:
        if len(expressions) == 1:
            return self.tree(expressions[0].tree, _PRODUCT)
        cases = [rf"{self.tree(e.tree)} & \theta = {i}" for i, e in enumerate(expressions, start=1)]
        return r"\left\{\begin{array}{ll}" + r" \\ ".join(cases) + r"\end{array}\right\}"

    def state(self, state: State) -> str:
        terms = [rf"{self.coefficient(state.drift)}\,\mathrm{{d}}t"]
        for motion, expressions in state.diffusion:
            own = any(motion == other.name for other in self.model.states)
            symbol = name_latex(motion) if not own else f"B_{{{name_latex(motion)}}}"
            terms.append(rf"{self.coefficient(expressions)}\,\mathrm{{d}}{symbol}")
        return rf"\mathrm{{d}}{name_latex(state.name)} &= " + " + ".join(terms)

    def memory(self, term: MemoryTerm) -> str:
        name, outside = name_latex(term.name), self.symbols
        self.symbols = outside | {state.name: f"{name_latex(state.name)}(t+u)" for state in self.model.states}
        integrand = self.tree(term.of.tree, _PRODUCT)
        self.symbols = outside
        relation = r"\propto" if term.normalize or any(part.normalize for part in term.measure) else "="
        measure = " + ".join(self.measure_part(part) for part in term.measure)
        return (
            rf"{name} &= \int_{{-\infty}}^{{0}} {integrand}\,\mu_{{{name}}}(\mathrm{{d}}u),"
            rf"\qquad \mu_{{{name}}} {relation} {measure}"
        )

    def measure_part(self, part: MeasurePart) -> str:
        weight = rf"{self.tree(part.weight.tree, _PRODUCT)}\," if part.weight else ""
        if part.kind == "density":
            return rf"{weight}{self.tree(part.arguments[0][1].tree, _PRODUCT)}\,\mathrm{{d}}u"
        arguments = ", ".join(self.tree(value.tree) for _, value in part.arguments)
        return rf"{weight}\operatorname{{{part.kind.title()}}}\left({arguments}\right)"

    def history(self, state: State) -> str:
        name = name_latex(state.name)
        initial = rf",\ {name}(0) = {self.tree(state.initial.tree)}" if state.initial else ""
        return rf"\xi_{{{name}}}(u) = {self.tree(state.history.tree)}{initial}"


def _aligned(lines: list[str]) -> str:
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"


def _in_rows(items: list[str], length: int) -> list[str]:
    return ["&" + r",\quad ".join(items[i : i + length]) for i in range(0, len(items), length)]


def _equation_lines(model: Equation) -> list[str]:
    setter = _Typesetter(model)
    return [*map(setter.state, model.states), *map(setter.memory, model.memory)]


def equation_latex(model: Equation) -> str:
    """The differential equations and memory terms alone, which no slider changes."""
    return _aligned(_equation_lines(model))


def model_latex(model: Equation) -> str:
    """The equations with their history, generator and parameter values."""
    setter = _Typesetter(model)
    lines = _equation_lines(model)
    lines += _in_rows(
        [*map(setter.history, model.states), f"{setter.symbols[FADING]} = {number_latex(model.r)}"], 3
    )
    if model.regimes > 1:
        matrix = r" \\ ".join(" & ".join(map(number_latex, row)) for row in model.generator)
        lines.append(rf"\Gamma &= \begin{{pmatrix}}{matrix}\end{{pmatrix}},\qquad \theta(0) = {model.start}")
    values = [(p.name, ", ".join(map(number_latex, p.values)), len(p.values) > 1) for p in model.declared]
    return _aligned(
        lines + _in_rows([f"{name_latex(n)} = {f'({v})' if many else v}" for n, v, many in values], 4)
    )
