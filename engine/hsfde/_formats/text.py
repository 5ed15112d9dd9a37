"""The bytes and the TOML of a model file, as editors and word processors leave them."""

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from hsfde._equation.expressions.spelling import MINUS_SIGNS, plain
from hsfde._equation.fields import Table
from hsfde._errors import ModelError, quoted, warn
from hsfde._formats.codepage import foreign_text, rival_reading
from hsfde._limits import check_limit, limit

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Strings and comments come first, so that what is inside them is passed over. None backtracks.
_PIECE = re.compile(
    r'(?P<string>"""(?:\\.|[^\\"]|"(?!""))*+(?:"{3,5})?|\'\'\'(?:[^\']|\'(?!\'\'))*+(?:\'{3,5})?'
    r'|"(?:\\.|[^\\"\n])*+"?|\'[^\'\n]*+\'?)|(?P<comment>#[^\n]*)'
    r"|[“„‘](?P<curly>[^“”‘’\"\n]*+)[”“’]|(?P<word>[^\W\d]\w*+)|(?P<bare_point>(?<![\w.\"'])\.(?=\d))"
    r"|(?P<fence>(?:```++|~~~++)(?:[ \t]*+[\w{}.-]++(?=[^\S\n]*+\n))?)"
    rf"|(?P<minus>[{MINUS_SIGNS}])|(?P<space>[^\S\n\t ]|[\u200b\ufeff])",
    re.DOTALL,
)
_AFTER_KEY = re.compile(r"[\s\u200b\ufeff]*+[=.\]]")


def decode(data: bytes, *, any_code_page: bool = False) -> str:
    """UTF-8, 16 or 32, with or without a byte-order mark; failing those, Windows-1252.

    `any_code_page` is for tables, whose figures are the same in all of them.
    """
    check_limit("text", len(data) / 4)
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and 20 * data.count(0) > len(data):  # A stray NUL makes no UTF-16.
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig"]:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    if encodings or re.search(b"[\1-\b]", data):
        raise ModelError("this is not a text file in a known encoding. Save it as UTF-8.")
    return data.decode("cp1252", errors="replace") if any_code_page else _western(data)


def _western(data: bytes) -> str:
    """Windows-1252, unless that garbles more than comments. A file does not say which code page it has."""
    text = tidy(data.decode("cp1252", errors="replace"))
    code = _PIECE.sub(lambda piece: "" if piece["comment"] else piece[0], text)
    rival = rival_reading(code)
    garbled = re.search("\ufffd", text) or (not code.isascii() and foreign_text(text))
    doubted = rival.line if rival else 0
    if garbled or (rival and not rival.may_be_western):
        line = text.count("\n", 0, garbled.start()) if garbled else doubted
        reading = quoted(text.split("\n")[line].strip())
        raise ModelError(
            f"this is not UTF-8, and in Windows-1252 it reads {reading}. The file "
            "seems to have another encoding, such as Windows-1250 or 1251, GBK or cp949. Save it as UTF-8.",
            line=line + 1,
        )
    if rival:
        warn(
            f"The file is not UTF-8, so line {doubted + 1} is read as Windows-1252, with "
            f"{quoted(rival.western)}. If that should be {quoted(rival.word)}, save the file as UTF-8."
        )
    return text


def read_file(path: Path, *, any_code_page: bool = False) -> str:
    with path.open("rb") as file:
        return tidy(decode(file.read(4 * int(limit("text")) + 8), any_code_page=any_code_page))


def tidy(text: str) -> str:
    check_limit("text", len(text))
    return re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")).removesuffix("\x1a")


def _as_toml(piece: re.Match[str]) -> str:
    if piece["curly"] is not None:
        return f'"{piece["curly"]}"'
    if word := piece["word"]:
        if word.lower() in ("true", "false", "inf") and not _AFTER_KEY.match(piece.string, piece.end()):
            return word.lower()
        return word if word.isascii() else f'"{word}"'
    return {"bare_point": "0.", "minus": "-", "space": " ", "fence": ""}.get(piece.lastgroup or "", piece[0])


def comments(text: str) -> list[str]:
    return [piece[0] for piece in _PIECE.finditer(text) if piece["comment"]]


def read_toml(text: str) -> Table:
    """TOML, and what its syntax forbids but a user means plainly: σ = −1, “x”, .5, True, a Markdown fence."""
    text = _PIECE.sub(_as_toml, text)
    skeleton = _PIECE.sub(lambda piece: "" if piece["string"] or piece["comment"] else "a", text)
    depth = 0
    for bracket in re.findall(r"[][{}]", skeleton):
        depth += 1 if bracket in "[{" else -1
        check_limit("nesting", depth)
    # tomllib takes quadratic time over a long dotted key.
    check_limit("nesting", max((run.count(".") for run in re.split(r"[\n,=]", skeleton)), default=0))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error(str(error), text.split("\n")) from None


def _syntax_error(reason: str, lines: list[str]) -> ModelError:
    place = re.search(r"\(at line (\d+), column \d+\)$", reason)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1][:300]
    key = re.match(r"\s*([\w.]+)\s*=", line)
    fix = 'Write key = value, close every bracket, and put text and formulas in quotes: dt = "1/64".'
    if re.search(r"=\s*-?\d+,\d", line):
        fix = "For a decimal comma, write 0.5, not 0,5. Write 1000, not 1,000. A list needs brackets: [1, 2]."
    elif re.fullmatch(r"\s*\w[^=\[\]{}\"]*", line):
        fix = "Write key = value. Remove other text, or start its line with #."
    elif "overwrite" in reason or "twice" in reason:
        fix = "This key or table is given twice. Remove one."
    return ModelError(
        f"not valid TOML ({reason.split(' (at ')[0][:100]}). {fix}", key[1] if key else "", number
    )


def line_of(key: str, text: str) -> int | None:
    """The line that sets `key`, or the nearest table around it. tomllib keeps no positions."""

    def parts(dotted: str) -> list[str]:
        return [part.strip(" \t\"'") for part in plain(dotted).split(".")]

    def shared(path: list[str]) -> float:
        """The number of leading parts in common; a little less if the letter case differs."""
        if [part.casefold() for part in path] != [part.casefold() for part in wanted[: len(path)]]:
            return 0
        return len(path) if path == wanted[: len(path)] else len(path) - 0.5

    wanted, table = parts(key), list[str]()
    best, found, repeats = 0.0, None, dict[str, int]()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*+(\[\[?)([^][,]+)\]", line):
            path = table = parts(header[2])
            if header[1] == "[[" and any(part.isdigit() for part in wanted):
                repeats[header[2]] = repeats.get(header[2], 0) + 1
                table.append(str(repeats[header[2]]))
        elif assignment := re.match(r"([^=#{]+)=", line):
            path = table + parts(assignment[1])
        else:
            continue
        if shared(path) > best:
            best, found = shared(path), number
    return found
