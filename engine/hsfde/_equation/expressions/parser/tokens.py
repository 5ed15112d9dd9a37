"""The words and signs of an expression, read one by one, and errors that point at one."""

import re
from itertools import islice
from typing import NamedTuple

from hsfde._equation.expressions.parser.doubts import refuse_doubts
from hsfde._equation.expressions.spelling import NAME, plain
from hsfde._errors import ModelError, quoted
from hsfde._limits import check_limit, limit

CLOSING = {"(": ")", "[": "]", "{": "}"}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|[<>=!]=|\S")
DECIMAL_COMMA = (
    "a comma stands between digits. For a decimal, write a point: 0.5, not 0,5. Write 1000, not 1,000."
)
_FIXES = {
    "'": "A derivative can stand only on the left. For one at an earlier time, write d[x - 0.5 x(t-1)] = ….",
    "%": "For a remainder write mod(a, b), and for 5% write 0.05. Start a remark with #.",
    "=": "Give each equation or definition a line of its own. To compare, write ==.",
}


class Token(NamedTuple):
    text: str
    kind: str | None  # "number" or "name"
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class Tokens:
    def __init__(self, text: str) -> None:
        check_limit("text", len(text))
        refuse_doubts(text)
        self.text = plain(text).strip()
        matches = islice(_TOKEN.finditer(self.text), int(limit("operations")) + 1)
        self.tokens = [Token(found[0], found.lastgroup, found.start()) for found in matches]
        check_limit("operations", len(self.tokens))
        self.position = 0

    def peek(self, ahead: int = 0) -> Token:
        at = self.position + ahead
        return self.tokens[at] if 0 <= at < len(self.tokens) else Token("", None, len(self.text))

    @property
    def next(self) -> str:
        return self.peek().text

    def take(self) -> str:
        self.position += 1
        return self.peek(-1).text

    def next_are(self, *texts: str) -> bool:
        return all(self.peek(ahead).text == text for ahead, text in enumerate(texts))

    def skip(self, *texts: str) -> bool:
        """Pass over these tokens, if they all come next."""
        if found := self.next_are(*texts):
            self.position += len(texts)
        return found

    def expect(self, text: str) -> None:
        if not self.skip(text):
            raise self.unexpected()

    def split(self, words: list[str]) -> None:
        """Take the next token as these several."""
        start, parts = self.peek().start, []
        for word in words:
            parts.append(Token(word, "name", start))
            start += len(word)
        self.tokens[self.position : self.position + 1] = parts

    def items_in_brackets(self) -> list[list[Token]]:
        """The tokens inside the brackets that open next, parted at their own commas."""
        depth, items = 0, [list[Token]()]
        for token in islice(self.tokens, self.position, None):
            depth += (token.text in CLOSING) - (token.text in CLOSING.values())
            if depth <= 0:
                break
            if depth == 1 and token.text == ",":
                items.append([])
            elif token is not self.peek():
                items[-1].append(token)
        return items

    def touches(self, ahead: int = 0) -> bool:
        """Whether no space parts that token from the one before it."""
        return self.peek(ahead).start == self.peek(ahead - 1).end

    def at_decimal_comma(self) -> bool:
        start = self.peek().start
        return bool(re.fullmatch(r"\d,\d", self.text[max(start - 1, 0) : start + 2]))

    def error(self, message: str, ahead: int = 0) -> ModelError:
        return self.pointing(ModelError(message), ahead)

    def pointing(self, error: ModelError, ahead: int = 0) -> ModelError:
        token = self.peek(ahead)
        error.near = error.near or (self.text[: token.start], token.text)
        return error

    def unexpected(self) -> ModelError:
        if not self.next:
            return self.error(f"{quoted(self.text)} ends too early. Complete it, and close every bracket.")
        if self.at_decimal_comma():
            return self.error(f"in {quoted(self.text)} {DECIMAL_COMMA}")
        fix = _FIXES.get(self.next, "Check the operators and brackets around it.")
        if self.peek().kind == "number":
            fix = "Put an operator, such as *, before it. Within a number, leave no space: 1000, not 1 000."
        return self.error(f"unexpected {quoted(self.next)} in {quoted(self.text)}. {fix}")

    def ambiguous(self, readings: str) -> ModelError:
        return self.error(f"{quoted(self.text)} is ambiguous: {readings}. Write the one that you mean.")
