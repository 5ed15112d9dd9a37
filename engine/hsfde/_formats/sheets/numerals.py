"""Numbers with a decimal point or comma, and with or without signs between their thousands."""

import math
import re

from hsfde._errors import ModelError, warn
from hsfde._formats.sheets.cells import Cell, Sheet

_OTHER = {".": ",", ",": "."}
_GROUPED = {
    decimal: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?P<sign>[ '{other}])(?:\d\d(?P=sign))*\d{{3}}(?:(?P=sign)\d{{3}})*+"
        rf"(?:[{decimal}]\d*+)?"
    )
    for decimal, other in _OTHER.items()
}
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def number_in(cell: Cell, decimal: str) -> float | None:
    if isinstance(cell, str):
        if grouped := _GROUPED[decimal].fullmatch(cell):
            cell = cell.replace(grouped["sign"], "")
        if _OTHER[decimal] in cell:
            return None
        try:
            cell = float(cell.replace(decimal, "."))
        except ValueError:
            return None
    return cell if math.isfinite(cell) else None


def decimal_sign(used: list[Cell], sheet: Sheet, source: str) -> str:
    """The sign that the cells in use show, or failing them the sheet's other cells."""
    doubtful = [cell for cell in used if isinstance(cell, str) and _TWO_READINGS.fullmatch(cell)]
    proofs = _proofs(used)
    if len(proofs) > 1:
        raise ModelError(f"{proofs[','][0]} has a decimal comma, and {proofs['.'][0]} a point. Use one kind.")
    if not doubtful:
        return next(iter(proofs), ".")
    proofs = proofs or _proofs([cell for row in sheet.rows for cell in row.cells])
    if len(proofs) == 1:
        ((decimal, cells),) = proofs.items()
        # A cell with both signs, such as 1.250,5, settles it. Beside 0,5 alone, 1.200 may be a slip.
        if any(_OTHER[decimal] in cell for cell in cells):
            return decimal
        if not (doubtful := [cell for cell in doubtful if decimal not in cell]):
            return decimal
    example = next((cell for cell in doubtful if "," in cell), doubtful[0])
    sign = example[-4]
    question = (
        f"{example} can have a thousands separator or decimals. "
        f'Add decimal = "{_OTHER[sign]}" if it is {example.replace(sign, "")}, or decimal = "{sign}" if not.'
    )
    if sign == "," or sheet.delimiter == ";" or list(proofs) == [","]:
        raise ModelError(question)
    if sheet.delimiter not in (",", " "):  # Spreadsheets that write 1.250 for 1250 use neither.
        warn(f"In {source}, points are read as decimal, but {question}")
    return "."


def _proofs(cells: list[Cell]) -> dict[str, list[str]]:
    """For each decimal sign, the cells that are numbers with it alone."""
    proofs: dict[str, list[str]] = {}
    for cell in cells:
        signs = [sign for sign in _OTHER if number_in(cell, sign) is not None]
        if len(signs) == 1:
            proofs.setdefault(signs[0], []).append(str(cell))
    return proofs
