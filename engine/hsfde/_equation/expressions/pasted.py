"""LaTeX, as it is pasted from a paper's source, in the plain spelling that the parser reads."""

import re
import unicodedata

from hsfde._limits import check_limit

_SIGNS = {
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["le", "leq", "leqslant"], "<="),
    **dict.fromkeys(["ge", "geq", "geqslant"], ">="),
    **dict.fromkeys(["lvert", "rvert", "vert"], "|"),
    **dict.fromkeys(["ne", "neq"], "!="),
    **dict.fromkeys(["equiv", "coloneqq"], "="),
    **{"sim": "~", "int": "∫", "infty": "∞", "circ": "∘", "prime": "'", "in": " ∈ ", "lt": "<", "gt": ">"},
    **{"forall": " for ", "lbrack": "[", "rbrack": "]", "lbrace": "(", "rbrace": ")", "div": "/"},
    **{"lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈", "rceil": "⌉", "{": "(", "}": ")", "dd": " d", "ud": " d"},
    **dict.fromkeys([",", ";", ":", " ", "quad", "qquad"], " "),
    **dict.fromkeys(["!", "[", "]", "(", ")", "limits", "nolimits", "displaystyle", "nonumber", "notag"], ""),
}
_SIZES = r"\\(?:left|right|[bB]igg?[lrm]?)(?![a-zA-Z])\.?"
_UPRIGHT_D = r"(?:\\(?:mathrm|text|textrm|operatorname)\s*+(?:\{\s*+d\s*+\}|d)|\{\\rm\s++d\})\s*+(?:\\!)?"
_FONT = (
    r"\\(?:math(?:rm|it|bf|sf|cal)|text(?:rm|it)?|operatorname|mbox|boldsymbol|bm)\s*+\{([^{}]*+)\}"
    r"|\{\\rm\s++([^{}]*+)\}"
)
_ACCENT = (
    r"\\(dot|bar|hat|tilde)(?![a-zA-Z])\s*+"
    r"(?:\{\s*+(\\?\w++(?:\{\w++\})?)\s*+\}|(\\[a-zA-Z]++|\w))(_\w|_\{\w++\})?"
)
_COMMAND = re.compile(r"\\([a-zA-Z]+|[^a-zA-Z\\])")
_FRACTION = re.compile(r"\\[dtc]?frac(?![a-zA-Z])|\\sqrt\s*+\[([^][]*+)\]")
_ARGUMENT = re.compile(r"\s*+(?:(\{)|(\\[a-zA-Z]+|\w))")


def from_latex(text: str) -> str:
    if "\\" not in text and "$" not in text:
        return text
    text = re.sub(r"\\(?:label|tag)\*?\{[^{}]*\}|\$", "", re.sub(_SIZES, "", text))
    text = re.sub(_FONT, lambda m: f" {m[1] or m[2] or ''}", re.sub(_UPRIGHT_D, " d", text))
    return _COMMAND.sub(_command, _fractions(re.sub(_ACCENT, _accented, text)))


def from_word(text: str) -> str:
    """Word's linear format: 〖…〗 groups without showing, and ▒ leads to what an integral holds."""
    closings: list[str] = []

    def sign(found: re.Match[str]) -> str:
        if found[0] == "〗":
            return closings.pop() if closings else found[0]
        if found[0].endswith("〖"):
            closings.append(" " if found[1] else ")")
            return " " if found[1] else "("
        return " "

    return re.sub(r"(▒ ?)?〖|[〗▒]", sign, re.sub(r"〖(\w++)〗", r"\1", text))


def _accented(match: re.Match[str]) -> str:
    """A dot is a derivative. Any other accent makes a name of its own, such as x_bar."""
    name = _COMMAND.sub(_command, match[2] or match[3]).strip() + (match[4] or "")
    letter, joint, below = re.sub("[{}]", "", name).partition("_")
    gap = "" if match.string[match.start() - 1 : match.start()] == "d" else " "
    return f" {letter}{joint}{below}'" if match[1] == "dot" else f"{gap}{letter}_{match[1]}{joint}{below} "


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
    """With each fraction and each root in brackets, in one pass however they nest."""
    closes, opened = {}, list[int]()
    for brace in re.finditer(r"(?<!\\)[{}]", text):
        if brace[0] == "{":
            opened.append(brace.start())
        elif opened:
            closes[opened.pop()] = brace.start()

    def argument(start: int) -> tuple[int, int, int]:
        """Where the inside of a braced group or a single token starts and stops, and where it all ends."""
        found = _ARGUMENT.match(text, start)
        if found and found[1] and (stop := closes.get(found.end() - 1)):
            return found.end(), stop, stop + 1
        return (*found.span(2), found.end()) if found and found[2] else (start, start, start)

    def rewritten(start: int, stop: int, depth: int) -> str:
        pieces = []
        while found := _FRACTION.search(text, start, stop):
            check_limit("nesting", depth)
            first, first_stop, end = argument(found.end())
            second, second_stop, end = argument(end) if found[1] is None else (*found.span(1), end)
            top, bottom = rewritten(first, first_stop, depth + 1), rewritten(second, second_stop, depth + 1)
            # After a letter, the brackets of a fraction of t would be read as a time.
            after_name = re.search(
                r"(?<![\\\w^])[^\W\d]\w? *$", text[max(0, found.start() - 12) : found.start()]
            )
            times = "*" if after_name and re.search(r"\bt\b|\dt", top) else ""
            value = f"(({top})/({bottom}))" if found[1] is None else f"(({top})^(1/({bottom})))"
            pieces += [text[start : found.start()], times, value]
            start = end
        return "".join(pieces) + text[start:stop]

    return rewritten(0, len(text), 1)
