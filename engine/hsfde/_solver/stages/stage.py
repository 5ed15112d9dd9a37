"""A stage: one thing that is done at each step, to a block of paths side by side.

Its arguments are the fields of its class, which is the one statement of their layout: each is a 64-bit
word, in the order declared. Python packs them from there, and compiled code reads them as `self.name`.
"""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any, Protocol, dataclass_transform

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model


class Pointer(Protocol):
    """Bare memory: NumPy views would cost a reference count and an index check on every row."""

    def __getitem__(self, index: int, /) -> Any: ...  # numba's float or int, by the annotation below
    def __setitem__(self, index: int, value: float, /) -> None: ...


Floats = Annotated[Pointer, "float64"]
Ints = Annotated[Pointer, "int64"]
Shorts = Annotated[Pointer, "int16"]


class Place:
    """Stands for a pointer in Python, until a thread has memory of its own for it to point to."""

    def __getitem__(self, index: int, /) -> float:
        raise TypeError("only a compiled stage can read this")

    def __setitem__(self, index: int, value: float, /) -> None:
        raise TypeError("only a compiled stage can write this")


@dataclasses.dataclass(frozen=True)
class Rows(Place):
    """Rows of the workspace, LANES apart, with one number a lane. They are reset for each block."""

    first: int


@dataclasses.dataclass(frozen=True, eq=False)
class Buffer(Place):
    """Uninitialised storage for `length` numbers a lane, packed. Stages given the same one share it."""

    length: int


@dataclass_transform(kw_only_default=True)
class Stage:
    """Fields are `int`, `float` or pointers. A pointer is given as an array, `Rows` or a `Buffer`.

    A field may also be another `Stage`, to `call`. One of any other type is for Python alone.
    """

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, kw_only=True, eq=False)

    def run(self, step: int, first: int, lanes: int) -> None:
        """Act on the `lanes` paths from number `first` on. Compiled by numba, and never called in Python."""
        raise NotImplementedError

    def variant(self) -> str:
        """What tells apart the stages of one class whose code is generated."""
        return ""

    def function(self, name: str) -> Callable[..., None]:
        """What numba compiles. A generated one takes this name, since machine code is linked by name."""
        return type(self).run


def layout(kind: type) -> dict[str, str]:
    """The type of each word, by name: a dtype, after * for a pointer."""
    words: dict[object, str] = {int: "int64", float: "float64", Stage: "*int64"}
    words |= {Floats: "*float64", Ints: "*int64", Shorts: "*int16"}
    return {field.name: words[field.type] for field in dataclasses.fields(kind) if field.type in words}


class StageType(types.Type):
    """What `self` is to numba: a pointer to the words."""

    def __init__(self, kind: type) -> None:
        self.words = {
            name: types.CPointer(getattr(types, word[1:])) if word[0] == "*" else getattr(types, word)
            for name, word in layout(kind).items()
        }
        super().__init__(f"{kind.__module__}.{kind.__name__}")


register_model(StageType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StageType

    def generic_resolve(self, stage: StageType, name: str) -> types.Type | None:
        return stage.words.get(name)


@lower_getattr_generic(StageType)
def read_field(context: Any, builder: ir.IRBuilder, stage: StageType, words: ir.Value, name: str) -> ir.Value:
    address = builder.gep(words, [ir.IntType(64)(8 * list(stage.words).index(name))])
    value = builder.load(builder.bitcast(address, context.get_value_type(stage.words[name]).as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # So it is read outside of loops.
    return value
