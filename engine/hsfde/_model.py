"""The model as users hold it."""

from functools import cached_property

from hsfde._equation.equation import Equation
from hsfde._equation.latex import equation_latex, model_latex
from hsfde._formats.changes import changed
from hsfde._formats.sliders import Slider, sliders


class Model(Equation):
    """A stochastic equation with memory and regimes. Make one with `load` or `loads`.

    Public: `title`, `about`, `r`, `generator`, `start`, `t0`, `parameters`, `state_names`, `sliders`,
    `latex` and `replace`.
    """

    @property
    def state_names(self) -> tuple[str, ...]:
        """In the order of a result's dimension `state`."""
        return tuple(state.name for state in self.states)

    @cached_property
    def sliders(self) -> tuple[Slider, ...]:
        """The numbers that can move: parameters, the numbers in measures, and switching rates.

        Each has a `name`, which `sweep` takes, a `label`, its `value`, and sensible ends, `low` and `high`.
        """
        return tuple(sliders(self))

    def latex(self, *, full: bool = True) -> str:
        """The equations, without $ signs. With `full`, their history, generator and parameters follow."""
        return model_latex(self) if full else equation_latex(self)

    def replace(self, /, **changes: object) -> "Model":
        """A copy with other values, checked like a file.

        Keys are parameters; `r` (`run.r` where a parameter is called r), `generator`, `start`,
        `title` and `about`; or any dotted key of the file, as in `**{"state.x.history": "1"}`.
        """
        return changed(self, changes)

    def __repr__(self) -> str:
        states = ", ".join(self.state_names)
        return f"<hsfde.Model {self.title!r}: states {states}; regimes {self.regimes}; {self.parameters}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"
