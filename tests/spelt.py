"""A `Sketch` as text: in TOML, or on paper in ASCII, Unicode or LaTeX, as a careful user would type it."""

import json
from functools import reduce

from tests.generated import FUNCTIONS, parts

STYLES = ("ascii", "unicode", "latex", "toml")
_GREEK = dict(
    zip(
        ["alpha", "beta", "gamma", "sigma", "tau", "kappa", "lambda", "theta", "xi", "phi", "mu"],
        "αβγστκλθξφμ",
    )
)
_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)


def text_of(sketch, style="ascii"):
    return "\n".join(lines_of(sketch, style)) + "\n"


def lines_of(sketch, style="ascii"):
    """On paper, the equations come first, and each line stands alone."""
    speller = _Speller(sketch, style)
    return list(speller.toml() if style == "toml" else speller.paper())


class _Speller:
    def __init__(self, sketch, style):
        self.sketch, self.style = sketch, style
        self.taken = {*sketch.names, *(name for name, letter in _GREEK.items() if letter in sketch.names)}
        self.past = self.free("u", "s", "w", "v")
        self.variable = self.free("v", "w", "s", "o")
        self.at = None  # the time at which an integrand reads the states

    def free(self, *wanted):
        return next(name for name in wanted if name not in self.taken)

    def name(self, name):
        if name == "_":
            return self.variable
        if self.style == "latex":
            stem, _, below = name.partition("_")
            stem = f"\\{stem} " if stem in _GREEK else stem
            return f"{stem.strip()}_{{{below}}}" if below else stem
        return _GREEK.get(name, name) if self.style == "unicode" else name

    def brackets(self, text):
        return rf"\left({text}\right)" if self.style == "latex" else f"({text})"

    def formula(self, formula, least=_SUM):
        text, binding = self.bare(formula)
        text = text if binding >= least else self.brackets(text)
        return text.replace("-", "−") if self.style == "unicode" else text

    def bare(self, formula):
        style, spell = self.style, self.formula
        if isinstance(formula, str):
            is_read = self.at and formula in self.sketch.states
            return self.name(formula) + (f"({self.at})" if is_read else ""), _ATOM
        if not isinstance(formula, tuple):
            return repr(formula), _SIGNED if formula < 0 else _ATOM
        match formula:
            case ("t",):
                return self.at or "t", _SUM if self.at else _ATOM
            case ("u",):
                return "u" if style == "toml" else self.past, _ATOM
            case ("+" | "-" as sign, a, b):
                return f"{spell(a)} {sign} {spell(b, _PRODUCT if self.is_plain(b) else _POWER)}", _SUM
            case ("neg", a):
                return f"-{spell(a, _POWER)}", _SIGNED
            case ("*", a, b):
                return self.product(spell(a, _PRODUCT), spell(b, _POWER)), _PRODUCT
            case ("/", a, b) if style == "latex":
                return rf"\frac{{{spell(a)}}}{{{spell(b)}}}", _POWER
            case ("/", a, b):
                return f"({spell(a, _PRODUCT)}/{spell(b, _POWER)})", _ATOM
            case ("^", a, 2) if style == "unicode":
                return f"{spell(a, _ATOM)}²", _POWER
            case ("^", a, b):
                return spell(a, _ATOM) + (
                    f"^{{{spell(b)}}}" if style == "latex" else f"^{spell(b, _ATOM)}"
                ), _POWER
            case ("sqrt", a) if style in ("latex", "unicode"):
                return (rf"\sqrt{{{spell(a)}}}" if style == "latex" else f"√({spell(a)})"), _POWER
            case ("abs", a) if style in ("latex", "unicode"):
                return (rf"\left|{spell(a)}\right|" if style == "latex" else f"|{spell(a)}|"), _ATOM
            case (function, a) if function in FUNCTIONS:
                return ("\\" if style == "latex" else "") + function + self.brackets(spell(a)), _ATOM
            case ("call", name, a):
                return self.name(name) + self.brackets(spell(a)), _ATOM
            case ("family", name, *numbers):
                return f"{name}({', '.join(map(spell, numbers))})", _ATOM
            case ("if<", a, b, yes, no):
                return f"if({spell(a)} < {spell(b)}, {spell(yes)}, {spell(no)})", _ATOM
            case ("list", *items):
                return f"[{', '.join(map(spell, items))}]", _ATOM
            case ("delay", x, lag):
                return f"{self.name(x)}(t - {spell(lag, _POWER)})", _ATOM
        return self.integral(*formula), _ATOM

    @staticmethod
    def is_plain(formula):
        while isinstance(formula, tuple) and formula[0] == "*":
            formula = formula[1]
        return not (isinstance(formula, tuple) and formula[0] == "neg")

    def product(self, left, right):
        """Side by side, except where a reader of a paper would want a dot."""
        needs_dot = right[0] in "0123456789([|" or right.startswith((r"\left", r"\frac"))
        dot, gap = {"unicode": ("·", " "), "latex": (r" \cdot ", r"\,")}.get(self.style, ("*", "*"))
        return left + (dot if needs_dot else gap) + right

    def integral(self, kind, h, number):
        s = self.past
        self.at = f"t + {s}" if kind in ("fading", "against") else s
        body, self.at = self.formula(h, _PRODUCT), None
        sign, d = (r"\int", rf"\,\mathrm{{d}}{s}") if self.style == "latex" else ("∫", f" d{s}")
        if kind == "against":
            return self.brackets(f"{sign} {body} {number}(d{s})")
        number = self.formula(number, _POWER)
        kernel, low, high = {
            "fading": (f"exp({number}*{s})", "-inf", "0"),
            "window": ("", f"t - {number}", "t"),
            "volterra": (f"exp({number}*({s} - t))", "0", "t"),
        }[kind]
        body = self.product(kernel, body) if kernel else body
        if self.style in ("ascii", "toml"):
            return f"integral({body}, {s}, {low}, {high})"
        low = low.replace("inf", r"\infty" if self.style == "latex" else "∞")
        return self.brackets(f"{sign}_{{{low}}}^{{{high}}} {body}{d}")

    def head(self, name, formula):
        return self.name(name) + (f"({self.variable})" if "_" in parts(formula) else "")

    def generator(self):
        def diagonal(row):
            rates = [rate for rate in row if rate is not None]
            if all(isinstance(rate, int | float) for rate in rates):
                return -sum(rates)
            return ("neg", reduce(lambda a, b: ("+", a, b), rates))

        return [[self.formula(diagonal(row) if r is None else r) for r in row] for row in self.sketch.rates]

    def equation(self, name, state):
        d = r" \mathrm{d}" if self.style == "latex" else " d"
        x, terms = self.name(name), [f"{self.formula(state.drift, _PRODUCT)}{d}t"]
        for motion, size in (state.noise | state.jumps).items():
            ring = {"latex": r" \circ"}.get(self.style, " ∘") if motion in self.sketch.stratonovich else ""
            terms.append(f"{self.formula(size, _PRODUCT)}{ring}{d}{motion}")
        left = f"[{self.formula(('-', name, state.carried))}]" if state.carried else x
        if len(terms) == 1 and not state.carried and self.style != "ascii":
            return (
                rf"\dot{{{x}}}(t)" if self.style == "latex" else f"{x}′"
            ) + f" = {self.formula(state.drift)}"
        return f"{d.strip()}{left} = {' + '.join(terms)}"

    def paper(self):
        sketch, spell = self.sketch, self.formula
        yield from (self.equation(name, state) for name, state in sketch.states.items())
        yield from (f"{name} = poisson({spell(rate)})" for name, rate in sketch.processes.items())
        for name, state in sketch.states.items():
            if state.history is not None:
                yield f"{self.name(name)}({self.past}) = {spell(state.history)}"
            if state.start is not None:
                yield f"{self.name(name)}(0) = {spell(state.start)}"
        for name, values in sketch.parameters.items():
            yield f"{self.name(name)} = {spell(('list', *values) if len(values) > 1 else values[0])}"
        for name, formula in (sketch.definitions | sketch.measures).items():
            yield f"{self.head(name, formula)} = {spell(formula)}"
        if sketch.rates and self.style == "latex":
            rows = r" \\ ".join(" & ".join(row) for row in self.generator())
            yield rf"\Gamma = \begin{{pmatrix}} {rows} \end{{pmatrix}}"
        elif sketch.rates:
            rows = ", ".join(f"[{', '.join(row)}]" for row in self.generator())
            yield f"{self.free('Q', 'generator', 'Γ')} = [{rows}]"
        if sketch.regime > 1:
            yield f"regime: {sketch.regime}"
        if sketch.correlation is not None:
            yield f"corr(B, W) = {spell(sketch.correlation)}"

    def toml(self):
        sketch = self.sketch

        def value(formula):
            return json.dumps(self.formula(formula), ensure_ascii=False)

        def table(formulas):
            return "{ " + ", ".join(f"{key} = {value(formula)}" for key, formula in formulas.items()) + " }"

        yield "[parameters]"
        for name, values in sketch.parameters.items():
            yield f'"{name}" = {list(values) if len(values) > 1 else values[0]}'
        yield "[define]"
        for name, formula in (sketch.definitions | sketch.measures).items():
            yield f'"{self.head(name, formula)}" = {value(formula)}'
        yield "[jumps]"
        yield from (f"{name} = {value(rate)}" for name, rate in sketch.processes.items())
        yield "[noise]"
        if sketch.stratonovich:
            yield f"stratonovich = {json.dumps(sketch.stratonovich)}"
        if sketch.correlation is not None:
            yield f'correlation = [["B", "W", {value(sketch.correlation)}]]'
        if sketch.rates:
            yield from [
                "[switching]",
                f"generator = {json.dumps(self.generator())}",
                f"start = {sketch.regime}",
            ]
        for name, state in sketch.states.items():
            yield from [f'[state."{name}"]', f"drift = {value(state.drift)}"]
            yield from (
                f"{k} = {table(v)}" for k, v in [("diffusion", state.noise), ("jumps", state.jumps)] if v
            )
            neutral = ("-", name, state.carried) if state.carried else None
            for key, formula in [("history", state.history), ("initial", state.start), ("neutral", neutral)]:
                if formula is not None:
                    yield f"{key} = {value(formula)}"
