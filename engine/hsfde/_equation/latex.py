"""A whole model in LaTeX, from the trees that the kernel is compiled from."""

from hsfde._equation.equation import ByRegime, Equation, Parameter, State
from hsfde._equation.expressions.latex import PRODUCT, Typesetter, name_latex, number_latex
from hsfde._equation.expressions.tree import FADING, TIME, Expression
from hsfde._equation.memory import MeasurePart, MemoryTerm


class _Typesetter(Typesetter):
    def __init__(self, model: Equation) -> None:
        self.model = model
        hidden = "r" in [*model.parameters, *(item.name for item in model.moving), *dict(model.definitions)]
        listed = {
            p.name: f"{{{name_latex(p.name)}}}_{{\\theta}}" for p in model.declared if len(p.values) > 1
        }
        super().__init__({FADING: r"r_{\mathrm{fading}}" if hidden else "r"} | listed)

    def coefficient(self, expressions: ByRegime) -> str:
        if len(expressions) == 1:
            return self.tree(expressions[0].shown, PRODUCT)
        return self.by_regime(expression.shown for expression in expressions)

    def motion(self, name: str) -> str:
        own = any(name == state.name for state in self.model.states)
        return f"B_{{{name_latex(name)}}}" if own else name_latex(name)

    def state(self, state: State) -> str:
        terms = [rf"{self.coefficient(state.drift)}\,\mathrm{{d}}t"]
        for motion, expressions in state.diffusion:
            joint = r" \circ " if motion in self.model.stratonovich else r"\,"
            terms.append(rf"{self.coefficient(expressions)}{joint}\mathrm{{d}}{self.motion(motion)}")
        for process, size in state.jumps:
            terms.append(rf"{self.coefficient(size)}\,\mathrm{{d}}{name_latex(process)}")
        left = rf"\left[{self.tree(state.neutral.shown)}\right]" if state.neutral else name_latex(state.name)
        line = rf"\mathrm{{d}}{left} &= " + " + ".join(terms)
        if added := state.correction:
            correction = self.by_regime(added) if len(added) > 1 else self.tree(added[0])
            line += rf" \\ &\quad \text{{It}}\hat{{\text{{o}}}}\text{{ correction: }} {correction}"
        return line

    def memory(self, term: MemoryTerm) -> str:
        name = name_latex(term.name)
        then = f"t - {self.tree(term.measure[0].arguments[0][1].shown, PRODUCT)}" if term.moves else "t+u"
        past = {state.name: f"{name_latex(state.name)}({then})" for state in self.model.states}
        integrand = Typesetter(self.symbols | past | {TIME: f"({then})"}).tree(term.of.tree, PRODUCT)
        if term.moves:
            return f"{name} &= {integrand}"
        relation = r"\propto" if term.is_average else "="
        measure = " + ".join(self.measure_part(part) for part in term.measure)
        start = f"{number_latex(self.model.t0)} - t".removeprefix("0 ") if term.since_start else r"-\infty"
        return (
            rf"{name} &= \int_{{{start}}}^{{0}} {integrand}\,\mu_{{{name}}}(\mathrm{{d}}u),"
            rf"\qquad \mu_{{{name}}} {relation} {measure}"
        )

    def measure_part(self, part: MeasurePart) -> str:
        weight = rf"{self.tree(part.weight.shown, PRODUCT)}\," if part.weight else ""
        if part.kind == "density":
            return rf"{weight}{self.tree(part.arguments[0][1].shown, PRODUCT)}\,\mathrm{{d}}u"
        return weight + self.family(part.kind, (argument.shown for _, argument in part.arguments))

    def parameter(self, parameter: Parameter) -> str:
        values = ", ".join(map(number_latex, parameter.values))
        return f"{name_latex(parameter.name)} = " + (f"({values})" if len(parameter.values) > 1 else values)

    def definition(self, key: str, body: Expression) -> str:
        name, _, variables = key.partition("(")
        head = name_latex(name.strip())
        if variables:
            head += f"({', '.join(name_latex(each.strip(' )')) for each in variables.split(','))})"
        return f"{head} &= {self.tree(body.shown)}"

    def history(self, state: State) -> str:
        name, t0 = name_latex(state.name), number_latex(self.model.t0)
        initial = rf",\ {name}({t0}) = {self.tree(state.initial.shown)}" if state.initial else ""
        if state.history == state.initial and state.history.shown.has("family", "as"):
            return rf"\xi_{{{name}}}(u) = {name}({t0}) = {self.tree(state.history.shown)}"
        history = Typesetter(self.symbols | {TIME: "u"}).tree(state.history.shown)
        return rf"\xi_{{{name}}}(u) = {history}{initial}"


def _aligned(lines: list[str]) -> str:
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"


def _in_rows(items: list[str], length: int) -> list[str]:
    return ["&" + r",\quad ".join(items[i : i + length]) for i in range(0, len(items), length)]


def _equation_lines(model: Equation) -> list[str]:
    setter = _Typesetter(model)
    named = [setter.memory(term) for term in model.memory if not term.origin]
    definitions = [setter.definition(key, body) for key, body in model.definitions]
    return [*map(setter.state, model.states), *named, *definitions]


def equation_latex(model: Equation) -> str:
    """The differential equations and memory terms alone, which no slider changes."""
    return _aligned(_equation_lines(model))


def model_latex(model: Equation) -> str:
    """The equations with their history, generator and parameter values."""
    setter = _Typesetter(model)
    lines = _equation_lines(model)
    fading = f"{setter.symbols[FADING]} = {number_latex(model.r)}"
    lines += _in_rows([*map(setter.history, model.states), fading], 3)
    if model.regimes > 1:
        rows = [" & ".join(setter.tree(entry.shown) for entry in row) for row in model.typed_generator]
        matrix = r" \\ ".join(rows)
        lines.append(rf"\Gamma &= \begin{{pmatrix}}{matrix}\end{{pmatrix}},\qquad \theta(0) = {model.start}")
    chance = [
        rf"{name_latex(name)} \sim {setter.family('poisson', [rate.shown])}" for name, rate in model.jumps
    ]
    chance += [
        rf"\operatorname{{corr}}({setter.motion(a)}, {setter.motion(b)}) = {setter.tree(value.shown)}"
        for a, b, value in model.correlations
    ]
    lines += _in_rows(chance, 3)
    return _aligned(lines + _in_rows([*map(setter.parameter, model.declared)], 4))
