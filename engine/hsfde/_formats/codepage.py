"""Telling Western text from the bytes of other code pages that were read as Windows-1252.

Western accents and signs stand in ones and twos among ASCII letters; other scripts give jumbled runs.
Other Latin code pages give letters that no one Western language has, or has in those places.
Statistical detectors need more text than a title has.
"""

import re
from typing import NamedTuple

from hsfde._equation.expressions.spelling import GREEK

_RUN = re.compile(r"[^\0-\x7f]+")
_SMALL, _CAPITAL = "[ß-öø-ÿšœž]", "[À-ÖØ-ßŠŒŽŸ]"
_OPENING, _CLOSING = "[\xa0«»‹“”„‘’–—…•]*+", "[\xa0«»›“”‘’–—…]*+"
_WESTERN = re.compile(
    "|".join(
        [
            r"(.)\1*+",  # one character, or a rule drawn with it
            rf"{_OPENING}[¿¡·]?(?:{_CAPITAL}?{_SMALL}{{0,3}}|{_CAPITAL}{{2,3}})[\xad²³®™]?{_CLOSING}",
            rf"{_OPENING}[¹²³]*+[\xa0·×÷±§€£©]*+[¼½¾µ]?[°ºª²³]?{_CLOSING}",  # as in x²·y and ±½°
        ]
    )
)
_SHORT_WORD = re.compile(r"(.)\1*|þ.|çà", re.IGNORECASE)  # Western words without an ASCII letter
_NO_WORD = re.compile("[ƒ¤¥¦¨¬¯¶¸][A-Za-z]")  # Shift JIS and Big5 pair these bytes with ASCII letters.


def foreign_text(text: str) -> re.Match[str] | None:
    """The first run that no Western language has, if such runs hold most of the non-ASCII characters."""
    runs = list(_RUN.finditer(text))
    foreign = [run for run in runs if not _is_western(run)]
    return foreign[0] if 2 * sum(len(run[0]) for run in foreign) > sum(len(run[0]) for run in runs) else None


def _is_western(run: re.Match[str]) -> bool:
    around = run.string[max(run.start() - 1, 0) : run.end() + 1]
    if run[0].isalpha() and not re.search("[A-Za-z]", around):
        return bool(_SHORT_WORD.fullmatch(run[0]))
    return bool(_WESTERN.fullmatch(run[0])) and not _NO_WORD.match(run.string, run.start())


def _spelling(letters: str) -> re.Pattern[str]:
    return re.compile(rf"(?:[a-z ]|{letters})*+")


_WESTERN_LANGUAGES = [
    _spelling(letters)
    for letters in [
        r"[àâçéëîïôûü]|[èê](?![aeiouy])(?<!\b.)|ê(?=t)|(?<=\bo)ù\b|œ(?=[iu])",  # French
        r"[àèéìòù]\b",  # Italian
        r"[áéíóúü]|ñ(?=[aeiouáéíóú])",  # Spanish
        r"[àáâãçéêíóôú]|õ(?=e)",  # Portuguese
        r"[àçéèíïòóúü](?<!è(?=[aeiou]))",  # Catalan
        r"[äöüßåõšžé]",  # German, Swedish, Finnish, Estonian
        r"[åøé]|æ\B",  # Danish, Norwegian
        r"[áéíóúýæö]|\bþ|\Bð",  # Icelandic
    ]
]
_RIVALS = [
    (code_page, _spelling(letters))
    for code_page, letters in [
        ("cp1250", "[áčďéěíňóřšťúůýž]"),  # Czech
        ("cp1250", "[áäčďéíľňóôšťúýž]|(?<=[^aeiou ])[ĺŕ](?=[^aeiou ])"),  # Slovak
        ("cp1250", "[ąęłóśźż]|[ćń](?![aeiouy])"),  # Polish
        ("cp1250", "[áéíóöőúüű]"),  # Hungarian
        ("cp1250", "[čćđšž]"),  # Croatian, Slovene
        ("cp1250", "[ăâîşţ]"),  # Romanian
        ("cp1254", "[âçğıîöşûüİ\u0307]"),  # Turkish
    ]
]
_POWER = re.compile(rf"(?:.{{1,2}}|.*x|{'|'.join(GREEK.values())})[¹³]")  # x³ is no Polish xł.


class Rival(NamedTuple):
    line: int  # from 0
    word: str
    western: str  # the same word in Windows-1252
    may_be_western: bool


def rival_reading(text: str) -> Rival | None:
    """The first word that differs in another Latin code page, if all words fit one of its languages."""
    for code_page, language in _RIVALS:
        other = text.encode("cp1252", errors="replace").decode(code_page, errors="replace")
        words = [
            word
            for word in re.finditer(r"[^\W\d_²]{3,}", other)
            if not word[0].isascii() and not _POWER.fullmatch(text, *word.span())
        ]
        western = [text[word.start() : word.end()] for word in words]
        differing = [(word, read) for word, read in zip(words, western) if word[0] != read]
        if differing and language.fullmatch(" ".join(word[0] for word in words).lower()):
            fits = any(spelling.fullmatch(" ".join(western).lower()) for spelling in _WESTERN_LANGUAGES)
            word, read = differing[0]
            return Rival(text.count("\n", 0, word.start()), word[0], read, fits)
    return None
