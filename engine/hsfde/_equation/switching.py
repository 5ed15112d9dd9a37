"""Reading the generator of the regime chain."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hsfde._equation import fields
from hsfde._equation.equation import AnyEquation
from hsfde._equation.expressions.printing import typed
from hsfde._errors import ModelError
from hsfde._limits import check_limit

FASTEST_RATE = 1e15


def generator_rows(value: object) -> list[list[object]]:
    given = fields.listed(value)
    check_limit("regimes", len(given))
    if not given or not all(fields.is_list(row) and len(fields.listed(row)) == len(given) for row in given):
        raise ModelError("give a square matrix, one row a regime, such as [[-1, 1], [2, -2]].")
    return [fields.listed(row) for row in given]


def with_generator(model: AnyEquation, rows: list[list[object]]) -> AnyEquation:
    """With the generator that these numbers give, or else that the model's `rates` give at its start."""
    if not model.rates:
        return replace(model, generator=_checked(rows))

    def evaluated(shift: float) -> list[list[float]]:
        moving = model.moving_names
        by_regime = map(model.values_at_start, range(model.regimes))
        shifted = [values | {name: values[name] + shift for name in moving} for values in by_regime]
        return [[float(e.tree.evaluate(values)) for e in row] for row, values in zip(model.rates, shifted)]

    # A row may sum to 0 at the start by chance, so it is tried away from there too.
    for i, row in enumerate(evaluated(0.37), start=1):
        if abs(sum(row)) > 1e-9 * sum(map(abs, row)) and model.rates_move:
            exits = " + ".join(typed(e.shown) for j, e in enumerate(model.rates[i - 1], start=1) if j != i)
            raise ModelError(f"row {i} does not sum to 0. Set its diagonal entry to -({exits}).")
    return replace(model, generator=_checked(evaluated(0)))


def _checked(entries: Sequence[Sequence[object]]) -> tuple[tuple[float, ...], ...]:
    rows = [[fields.number(entry) for entry in row] for row in entries]
    if any(abs(entry) > FASTEST_RATE for row in rows for entry in row):
        raise ModelError(f"keep rates below {FASTEST_RATE:g}: measure time in a smaller unit.")
    if fault := _fault(rows):
        raise ModelError(_other_convention(rows) or fault)
    return tuple(map(tuple, with_diagonal(rows)))


def _fault(rows: list[list[float]]) -> str:
    """Why this is no generator, if it is not."""
    for i, row in enumerate(rows):
        exits = row[:i] + row[i + 1 :]
        if min(exits, default=0) < 0:
            return f"row {i + 1} has the rate {min(exits):g} off the diagonal. Give 0 or more."
        if not math.isclose(-row[i], sum(exits), rel_tol=1e-9):
            return (
                f"row {i + 1} sums to {sum(row):.6g}, not 0. Set its diagonal entry to {0 - sum(exits):.12g}."
            )
    return ""


def _other_convention(rows: list[list[float]]) -> str:
    """The advice for a matrix that is right as other books write it, where mending an entry misleads."""
    columns = [list(column) for column in zip(*rows)]
    for matrix, lines, symbol in [(rows, "rows", "P"), (columns, "columns", "Pᵀ")]:
        if all(min(row) >= 0 and math.isclose(sum(row), 1, abs_tol=0.011) for row in matrix):
            return (
                f"its {lines} sum to 1, so this is a matrix P of transition probabilities. Give rates, whose "
                f"rows sum to 0: for P over a short time h, the generator is about ({symbol} − I)/h."
            )
    for matrix, cause in [
        (columns, "its columns sum to 0, not its rows, so it is transposed"),
        ([[0 - entry for entry in row] for row in rows], "its signs are reversed"),
    ]:
        if not _fault(matrix):
            entries = ", ".join(f"[{', '.join(f'{entry:.12g}' for entry in row)}]" for row in matrix)
            return f"{cause}. Row i holds the rates from regime i to the others: write [{entries}]."
    return ""


def with_diagonal(rows: list[list[float]]) -> list[list[float]]:
    """The generator that has the rates off the diagonal of `rows`."""
    return [[*row[:i], 0.0 - sum(row[:i] + row[i + 1 :]), *row[i + 1 :]] for i, row in enumerate(rows)]
