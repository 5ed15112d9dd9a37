"""The cells' arrays, joined over a sweep's dimensions."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hsfde._ram import allocating
from hsfde._remarks import Remark, note
from hsfde._studies.sweeps.cells import Array, Cell, Index

SMALLER = "Give fewer values, or keep less of each cell: fewer times (times=…) or paths"
_SPARSEST = 4  # A coordinate that the cells share may be so many times longer than any cell's own.


class Joined(NamedTuple):
    variables: dict[str, Array]
    coords: dict[str, Array]
    notes: list[Remark]


def join(cells: Mapping[Index, Cell], dims: tuple[str, ...], shape: tuple[int, ...]) -> Joined:
    """What a cell lacks is NaN. Cells that are not among `cells` lack everything."""
    joined, renamed = Joined({}, {}, []), dict[str, str]()
    places: dict[str, dict[Index, np.ndarray]] = {}  # by dimension: where each cell's entries go
    uneven: dict[str, dict[Index, Array]] = {}
    for name, own in _by_name({index: cell.coords for index, cell in cells.items()}).items():
        (axes, first), labels = next(iter(own.values())), [values for _, values in own.values()]
        if all(np.array_equal(first, values) for values in labels):
            joined.coords[name] = axes, first
        elif axes != (name,):
            uneven[name] = own
        elif len(union := np.unique(np.concatenate(labels))) <= _SPARSEST * max(map(len, labels)):
            joined.coords[name] = axes, union
            places[name] = {index: np.searchsorted(union, values) for index, values in zip(own, labels)}
            wording = "The cells differ in {name}. Each is NaN at the values that it lacks."
            joined.notes.append(note("cells-aligned", wording, name=name))
        else:
            uneven[name], renamed[name] = own, f"{name}_index"
            wording = "Each cell has its own values of {name}, which lie along {name}_index."
            joined.notes.append(note("cells-side-by-side", wording, name=name))

    arrays = _by_name({index: cell.variables for index, cell in cells.items()}) | uneven
    sizes = {name: len(joined.coords[name][1]) for name in places}
    for own in arrays.values():
        for axes, lengths in {(axes, values.shape) for axes, values in own.values()}:
            sizes |= {axis: max(length, sizes.get(axis, 0)) for axis, length in zip(axes, lengths)}
    inner = {name: next(iter(own.values()))[0] for name, own in arrays.items()}
    size = 8 * math.prod(shape) * sum(math.prod(sizes[axis] for axis in axes) for axes in inner.values())
    with allocating(size, SMALLER, "values"):
        for name, axes in inner.items():
            whole = _filled(arrays[name], (*shape, *(sizes[axis] for axis in axes)), places)
            among = joined.coords if name in uneven else joined.variables
            among[name] = (*dims, *(renamed.get(axis, axis) for axis in axes)), whole
    return joined


def _by_name(cells: Mapping[Index, Mapping[str, Array]]) -> dict[str, dict[Index, Array]]:
    found: dict[str, dict[Index, Array]] = {}
    for index, arrays in cells.items():
        for name, array in arrays.items():
            found.setdefault(name, {})[index] = array
    return found


def _filled(
    own: Mapping[Index, Array], shape: tuple[int, ...], places: Mapping[str, Mapping[Index, np.ndarray]]
) -> np.ndarray:
    kind = np.result_type(*{values.dtype for _, values in own.values()})
    if kind.kind in "UO":
        whole = np.full(shape, "", object)
    elif sum(values.size for _, values in own.values()) == math.prod(shape):
        whole = np.empty(shape, kind)
    else:
        whole = np.full(shape, np.nan)
    for index, (axes, values) in own.items():
        if places.keys().isdisjoint(axes):
            corner: tuple[Any, ...] = (*index, *map(slice, values.shape), ...)
            whole[corner] = values
        else:
            at = [places[a][index] if a in places else np.arange(n) for a, n in zip(axes, values.shape)]
            whole[index][np.ix_(*at)] = values
    return whole
