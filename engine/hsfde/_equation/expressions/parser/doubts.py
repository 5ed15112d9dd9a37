"""Pasted text with two readings, where a power has lost its height or a sign has two meanings."""

import re

from hsfde._errors import ModelError

_MINUS = "[−–]"
_DOUBTS = {
    r"(?<=\w)\^(?:\+(?!\d)|-(?=[\s)]))": (
        "^+ or ^- can be a positive or negative part, or begin a power. Write max(x, 0), or x^(-a)."
    ),
    rf"(?P<x>[^\W\d]\w{{0,20}})\* ++(?:[-+]|{_MINUS}) ": (
        "{x}* can be a name with a star, or begin a product. Write {x}_star, or {x}*(-…)."
    ),
    r"(?<![\w.^])(?P<n>\d++) *+\\[dt]?frac *+(?:\d *+\d|\{\d++\}\{\d++\})": (
        "{n} before a fraction can be a sum or a product. Put + or * between them."
    ),
    rf"(?:[×·⋅] ?10 ?-|(?:^|[×·⋅*=(\[,]) ?10 ?{_MINUS})(?P<n>\d+)(?![\w.])": (
        "10−{n} can be a power or a difference. Write 10^-{n}, or with spaces 10 - {n}."
    ),
    r"× ?10(?P<n>[1-9])(?![\w.^])": "× 10{n} can be a power or a product. Write × 10^{n}, or *10{n}.",
    rf"(?<=\d)e{_MINUS}(?P<n>\d+)(?P<v>[^\W\d])": (
        "e−{n}{v} can be a power of e or of 10. Write e^(-{n}{v}), or e-{n}*{v}."
    ),
    r"(?<![\w.^])(?P<a>[1-9]\d*+)·(?P<b>\d++)(?![.^⁰¹²³⁴-⁹⁻])": (
        "{a}·{b} can be a decimal or a product. Write {a}.{b}, or {a}*{b}."
    ),
    r"(?:^|=) *+(?P<a>[\d.]++)–(?P<b>[\d.]++) *+$": (
        "{a}–{b} can be a range or a difference. Give one value, as in {a} in [{a}, {b}], or write {a} - {b}."
    ),
}


def refuse_doubts(text: str) -> None:
    """In text as it was pasted, before its signs are made plain."""
    for pattern, message in _DOUBTS.items():
        if found := re.search(pattern, text):
            raise ModelError(message.format_map({key: part[:20] for key, part in found.groupdict().items()}))
