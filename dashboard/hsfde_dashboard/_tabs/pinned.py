"""A tab's contents with the pins' curves behind them. A pin that cannot be drawn says why."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from hsfde import ModelError
from hsfde_dashboard._experiment.settings import SETTINGS
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._tabs.tab import Content, Tab, warning

Draw = Callable[[Snapshot, str], Iterable[Content]]  # The text is a prefix for the keys of its results.

_ORDINALS = ("first", "second", "third")


def with_pins(tab: Tab, snapshot: Snapshot, pinned: Sequence[Snapshot], draw: Draw) -> Iterator[Content]:
    names = ["The pin"] if len(pinned) == 1 else [f"The {ordinal} pin" for ordinal in _ORDINALS]
    drawn = [_of_pin(tab, snapshot, pin, draw, f"pin {index} ") for index, pin in enumerate(pinned)]
    headlines = {pin: behind.headline for pin, (behind, _) in zip(pinned, drawn) if behind.headline}
    for content in draw(snapshot, ""):
        areas, warnings = dict(content.areas), list(content.warnings)
        for area, plot in content.plots.items():
            areas[area] = plot.over([behind.plots.get(area) for behind, _ in drawn])
        for name, (behind, obstacle) in zip(names, drawn):
            if content.plots and (left_out := _left_out(content, behind, obstacle)):
                warnings.append(warning("pin-left-out", f"{name} is not drawn {left_out}"))
        yield replace(content, areas=areas, warnings=warnings, pin_headlines=headlines, snapshot=snapshot)


def _of_pin(tab: Tab, snapshot: Snapshot, pin: Snapshot, draw: Draw, name: str) -> tuple[Content, str]:
    """As much of it as can be computed, and what stands in the way of the rest."""
    if tab.has_own_models:
        return Content(), "This tab has models of its own."
    # A pin shows the same part of its results as the sliders do. Its label names any other difference.
    pin = pin.changed(
        **{key: snapshot.values[key] for key, setting in SETTINGS.items() if not setting.pinned}
    )
    if not tab.comparable(snapshot, pin):
        return Content(), "Only a curve along the same axis can lie behind another."
    drawn = Content()
    try:
        for content in draw(pin, name):
            drawn = drawn.then(content)
    except ModelError as error:
        return drawn, str(error)
    return drawn, ""


def _left_out(content: Content, behind: Content, obstacle: str) -> str:
    """Where a pin is missing from these plots, and why."""
    if obstacle and not content.plots.keys() <= behind.plots.keys():
        return f"here. {obstacle}"
    missing = [
        (plot, behind.plots.get(area))
        for area, plot in content.plots.items()
        if plot.curves and not plot.can_show(behind.plots.get(area))
    ]
    if not missing:
        return ""
    plot, other = missing[0]
    where = f"on “{plot.title}”" if len(missing) == 1 else f"on {len(missing)} plots, such as “{plot.title}”"
    if not other or not other.curves:
        return f"{where}: it has no such curve."
    shared = f" against {plot.x_label}" if other.x_label == plot.x_label else ""
    return f"{where}: it shows {other.meaning.removesuffix(shared)}, not {plot.meaning.removesuffix(shared)}."
