"""The model as users hold it."""

from hsfde._equation.equation import Equation
from hsfde._equation.latex import model_latex
from hsfde._formats.changes import changed


class Model(Equation):
    """A stochastic equation with memory and regimes. Make one with `load` or `loads`.

    Public: `title`, `about`, `r`, `generator`, `start`, `parameters` and `replace`.
    """

    def replace(self, /, **changes: object) -> "Model":
        """A copy with other values, checked like a file.

        Keys are parameters; `r` (`run.r` where a parameter is called r), `generator`, `start`,
        `title` and `about`; or any dotted key of the file, as in `**{"state.x.history": "1"}`.
        """
        return changed(self, changes)

    def __repr__(self) -> str:
        states = ", ".join(state.name for state in self.states)
        return f"<hsfde.Model {self.title!r}: states {states}; regimes {self.regimes}; {self.parameters}>"

    def _repr_latex_(self) -> str:
        return f"$${model_latex(self)}$$"
