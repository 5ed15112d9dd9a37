"""The many ways in which people spell one name or one sign."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from hsfde._equation.expressions.pasted import from_latex, from_word

GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"): name
    for case, names in [
        ("SMALL", "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho"),
        ("SMALL", "sigma tau upsilon phi chi psi omega"),
        ("CAPITAL", "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"),
    ]
    for name in names.split()
}
MINUS_SIGNS = "−–—‐‑‒"
NAME = r"[^\W\d]\w*"

_SIGNS = str.maketrans(
    dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("·⋅×∗•∙", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("′’", "'")
    | dict.fromkeys("○◦", "∘")
    | {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "≡": "="}
    | {"∆": "Δ", "∼": "~"}
    | dict.fromkeys("\u2061\u2062\u2063", " ")  # invisible signs for a function's argument and a product
    | dict.fromkeys("\xad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff├┤", "")
)
_SPELT_IN_ASCII = re.compile(r"[\\$]|\*\*|_\{")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹ᵗᵘˢˣⁿᵖ]+")
_SUBSCRIPT_LIMIT = re.compile(r"∫\s*([₋₀-₉ₜₛ∞]+)")
_ONE_TOKEN = r"[-+]?(?:[0-9]++\.?[0-9]*+|∞|[^\W\d_]++)"
_LIMIT = rf"\s*+(?:\{{((?:[^{{}}]|\{{[^{{}}]*+\}})*+)\}}|\(((?:[^()]|\([^()]*+\))*+)\)|({_ONE_TOKEN}))"
_LIMITS = re.compile(rf"∫\s*(?:_{_LIMIT}\s*\^{_LIMIT}|\^{_LIMIT}\s*_{_LIMIT})")


def plain(text: str) -> str:
    """Typeset mathematics as a keyboard gives it: `−σ·x₁²` becomes `-σ*x1^(2)`."""
    if text.isascii() and not _SPELT_IN_ASCII.search(text):
        return text
    text = re.sub(r"(?<![\w.^])0·(?=\d)", "0.", from_word(text)).replace(" \u0307", "\u0307")
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", _SUBSCRIPT_LIMIT.sub(r"∫_{\1}", from_latex(text)))
    # After a digit it stays unreadable, as 2½ is not 2·½.
    text = _VULGAR_FRACTION.sub(
        lambda m: "¿" if text[m.start() - 1 : m.start()].isdigit() else f"({m[0]})", text
    )
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).replace("**", "^")
    text = _LIMITS.sub(_braced_limits, text)
    return re.sub(r"(?<=\w)_\{([^{}]*+)\}", _subscript, text)


def _subscript(match: re.Match[str]) -> str:
    """X_{t-1} is X at a time, and x_{1} is a name."""
    if re.search(r"(?<![^\W\d])[ts]\b", match[1]):
        return f"({match[1]})"
    return f"_{re.sub('[, ]', '', match[1])} " if re.fullmatch(r"[\w, ]++", match[1]) else match[0]


def _braced_limits(match: re.Match[str]) -> str:
    """∫_a^b as ∫{a}{b}."""
    first, second = (limit for limit in match.groups() if limit is not None)
    lower, upper = (first, second) if (match.lastindex or 0) <= 6 else (second, first)
    return f"∫{{{lower}}}{{{upper}}} "


def words_in(text: str) -> set[str]:
    """Without the e of 1e-3."""
    return set(re.findall(rf"\d[eE][-+]?\d|({NAME})", text)) - {""}


def spelt_out(name: str) -> str:
    return "".join(GREEK.get(letter, letter) for letter in name)


def find_name(word: str, names: Collection[str]) -> str | None:
    """The name that `word` stands for: itself if it exists, else `σ` for `sigma` or `x1` for `x_1`."""
    if word in names:
        return word
    word = folded(plain(word))
    return next((name for name in names if folded(name) == word), None)


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    return re.sub(r"_(?=\d)", "", spelt_out(name))
