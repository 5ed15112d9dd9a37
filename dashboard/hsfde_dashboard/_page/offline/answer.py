"""What the page shows at one position of the sliders, once it has finished computing."""

from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.calculator import Calculator
from hsfde_dashboard._tabs.tab import Content, Remark
from hsfde_dashboard._widgets.state import PageState


class Answer(Calculator):
    """It keeps the contents, and draws none."""

    def __init__(self, state: PageState, cache: ResultCache) -> None:
        super().__init__(state)
        self.cache, self._content = cache, Content()
        self.compute_now()

    @property
    def fresh(self) -> Content:
        """Nothing is left from before the step was refined."""
        return self._content if self._content.snapshot == self.experiment.snapshot() else Content()

    def show(self, tab: str, change: int, content: Content, caveat: str, warnings: list[Remark]) -> None:
        self._content = self.fresh.then(content)
        self.status.show(caveat=caveat, warnings=warnings)
