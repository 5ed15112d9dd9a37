"""The HTML of the page's text, which web/text.css styles. Whatever a user wrote is escaped here."""

from html import escape

import hsfde
from hsfde import Model, ModelError


def paragraph(words: str, kind: str = "note") -> str:
    """Lines after the first quote a user's text, with a mark that must stay under its place."""
    first, _, excerpt = map(escape, words.partition("\n"))
    code = f"<code>{excerpt}</code>" if excerpt else ""
    return f'<p class="{kind}">{first}{code}</p>' if words else ""


def why(*explanations: str, html: str = "") -> str:
    """A fold for what a student can do without. No warning belongs in it."""
    inside = "".join(map(paragraph, explanations)) + html
    return f'<details class="why"><summary>why?</summary>{inside}</details>' if inside else ""


def equation(model: Model, full: bool = False) -> str:
    """Typeset in the browser. A screen reader, and a notebook, get the lines as on paper."""
    tex = model.latex(full=full)
    plain = "\n".join(plain_equation(model)) or "The equation"
    return f'<div class="formula" data-tex="{escape(tex)}">{escape(plain)}</div>'


def plain_equation(model: Model) -> list[str]:
    try:
        lines = hsfde.dumps(model, notation=True).splitlines()
    except ModelError:
        return []
    return [line for line in lines if line.startswith(("d", "μ")) or "∫" in line]
