"""LaTeX, as it is pasted from a paper's source, in the plain spelling that the parser reads."""

import re
import unicodedata

_SIGNS = {
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["le", "leq", "leqslant"], "<="),
    **dict.fromkeys(["ge", "geq", "geqslant"], ">="),
    **dict.fromkeys(["lvert", "rvert", "vert"], "|"),
    **dict.fromkeys(["ne", "neq"], "!="),
    **dict.fromkeys(["equiv", "coloneqq", "sim"], "="),
    **{
        "int": "∫",
        "infty": "∞",
        "circ": "∘",
        "prime": "'",
        "in": " ∈ ",
        "lt": "<",
        "gt": ">",
        "forall": " for ",
    },
    **{"lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈", "rceil": "⌉", "{": "(", "}": ")", "dd": " d", "ud": " d"},
    **dict.fromkeys([",", ";", ":", " ", "quad", "qquad"], " "),
    **dict.fromkeys(["!", "[", "]", "(", ")", "limits", "nolimits", "displaystyle", "nonumber", "notag"], ""),
}
_SIZES = r"\\(?:left|right|[bB]igg?[lrm]?)(?![a-zA-Z])\.?"
_UPRIGHT_D = r"(?:\\(?:mathrm|text|textrm|operatorname)\s*(?:\{\s*d\s*\}|d)|\{\\rm\s+d\})\s*(?:\\!)?"
_FONT = r"\\(?:math(?:rm|it|bf|sf|cal)|text(?:rm|it)?|operatorname|mbox|boldsymbol|bm)\s*\{([^{}]*)\}|\{\\rm\s+([^{}]*)\}"
_COMMAND = re.compile(r"\\([a-zA-Z]+|[^a-zA-Z\\])")
_ARGUMENT = re.compile(r"\s*(?:(\{)|(\\[a-zA-Z]+|\w))")
_MOST_FRACTIONS = 2000


def from_latex(text: str) -> str:
    if "\\" not in text and "$" not in text:
        return text
    text = re.sub(r"\\(?:label|tag)\*?\{[^{}]*\}|\$", "", re.sub(_SIZES, "", text))
    text = re.sub(_FONT, lambda m: f" {m[1] or m[2] or ''}", re.sub(_UPRIGHT_D, " d", text))
    text = re.sub(r"\\dot\s*(?:\{\s*(\\?\w+)\s*\}|(\\?\w))(_\w+|_\{\w+\})?", r" \1\2\3'", text)
    return _COMMAND.sub(_command, _fractions(text))


def _command(match: re.Match[str]) -> str:
    name, before = match[1], match.string[match.start() - 1 : match.start()]
    if name in _SIGNS:
        return _SIGNS[name]
    # d\theta is one differential, but a\theta is a product.
    lone_d = before == "d" and not match.string[max(0, match.start() - 2) : match.start() - 1].isalpha()
    gap = "" if lone_d or before in ("_", "^") else " "
    letter = name.removeprefix("var").upper().replace("LAMBDA", "LAMDA")
    try:
        return gap + unicodedata.lookup(
            f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {letter}"
        )
    except KeyError:
        return gap + name if name.isalpha() else match[0]  # \sin, \exp, \sqrt


def _fractions(text: str) -> str:
    """Innermost last, since each is rewritten in place from the left."""
    for _ in range(_MOST_FRACTIONS):
        if not (found := re.search(r"\\[dtc]?frac(?![a-zA-Z])|\\sqrt\s*\[([^][]*)\]", text)):
            break
        first, end = _argument(text, found.end())
        second, end = _argument(text, end) if found[1] is None else (found[1], end)
        new = f"(({first})/({second}))" if found[1] is None else f"(({first})^(1/({second})))"
        text = text[: found.start()] + new + text[end:]
    return text


def _argument(text: str, start: int) -> tuple[str, int]:
    """A braced group or a single token, and where it ends."""
    if not (found := _ARGUMENT.match(text, start)):
        return "", start
    depth = 1
    for brace in re.finditer(r"(?<!\\)[{}]", text[found.end() :]) if found[1] else []:
        if not (depth := depth + (1 if brace[0] == "{" else -1)):
            return text[found.end() : found.end() + brace.start()], found.end() + brace.end()
    return found[2] or "", found.end()
