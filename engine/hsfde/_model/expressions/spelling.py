"""The many ways in which people spell one name or one sign."""

import re
import unicodedata
from collections.abc import Collection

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
    | dict.fromkeys("\u200b\ufeff", "")
)
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def plain(text: str) -> str:
    """Typeset mathematics as a keyboard gives it: `−σ·x₁²` becomes `-σ*x1^(2)`."""
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text)
    # After a digit it stays unreadable, as 2½ is not 2·½.
    text = _VULGAR_FRACTION.sub(
        lambda m: "¿" if text[m.start() - 1 : m.start()].isdigit() else f"({m[0]})", text
    )
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).replace("**", "^")


def spelt_out(name: str) -> str:
    return "".join(GREEK.get(letter, letter) for letter in name)


def find_name(word: str, names: Collection[str]) -> str | None:
    """The name that `word` stands for: itself if it exists, else `σ` for `sigma` and the reverse."""
    if word in names:
        return word
    word = spelt_out(plain(word))
    return next((name for name in names if spelt_out(name) == word), None)
