"""Telling Western text from Cyrillic, Greek or East Asian bytes that were read as Windows-1252.

Western accents and signs stand in ones and twos among ASCII letters; other scripts give jumbled runs.
Statistical detectors need more text than a title has.
"""

import re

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
