"""One visitor's calculations: cached, with a quick first answer, and beside the pinned ones."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from hsfde import ModelError
from hsfde._limits import page_limits
from hsfde._model.measures.kinds import Dirac, Exponential, Uniform
from hsfde._studies.study import quietly
from hsfde_dashboard._experiment.snapshot import Request, Scene
from hsfde_dashboard._plots.plot import Picture
from hsfde_dashboard._tabs.tab import Frame, Sheet

_QUICK_WORK = 4e7  # path-steps that feel immediate
_FEWEST_PATHS = 32


class Lab:
    def __init__(self) -> None:
        self._results: dict[str, tuple[Request, xr.Dataset]] = {}  # the last of each kind

    def result(self, slot: str, request: Request, prefix: str = "", **execution: Any) -> xr.Dataset:
        entry = self._results.get(prefix + slot)
        if entry is None or entry[0] != request:
            with page_limits(), quietly():
                entry = self._results[prefix + slot] = (
                    request,
                    request.run(check_step=False, **{"progress": False} | execution),
                )
        return entry[1]

    def clear(self) -> None:
        self._results.clear()

    def frames(self, sheet: Sheet, scene: Scene, pinned: Scene | None, **execution: Any) -> Iterator[Frame]:
        """The sheet's frames, with the pinned scene's curves behind each picture."""
        ghosts: dict[str, Any] = {}
        trouble = []
        if pinned and sheet.runs < math.inf:
            view: dict[str, Any] = {
                "state": scene.state,
                "term": scene.term,
                "path": scene.path,
                "time": scene.time,
            }
            try:
                for frame in sheet.frames(
                    replace(pinned, **view), partial(self.result, prefix="pinned ", **execution)
                ):
                    ghosts |= frame.areas
            except ModelError as error:
                trouble = [f"The pinned curves cannot be shown. {error}"]
        for frame in sheet.frames(scene, partial(self.result, **execution)):
            pictures = {name: area for name, area in frame.areas.items() if isinstance(area, Picture)}
            compared = {
                name: picture.over(ghosts[name]) for name, picture in pictures.items() if ghosts.get(name)
            }
            yield replace(frame, areas=frame.areas | compared, warnings=frame.warnings + trouble)

    def preview(self, sheet: Sheet, scene: Scene) -> Scene | None:
        """The scene with fewer paths, if the whole would keep the visitor waiting."""
        cheap = all(isinstance(law, Exponential | Dirac | Uniform) for law in scene.model.laws)
        work = sheet.runs * scene.settings.steps * len(scene.model.states) * (1 if cheap else 5)
        paths = max(_FEWEST_PATHS, scene.shown_path + 1, int(_QUICK_WORK / max(work, 1)))
        known = self._results.get(sheet.result, [None])[0] == getattr(scene, sheet.result)()
        return (
            replace(scene, paths=paths)
            if paths <= scene.paths / 4 and not (known and work < math.inf)
            else None
        )

    def preview_frames(self, sheet: Sheet, scene: Scene, **execution: Any) -> Iterator[Frame]:
        return sheet.frames(scene, partial(self.result, prefix="preview ", **execution))
