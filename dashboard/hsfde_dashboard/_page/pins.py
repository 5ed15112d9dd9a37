"""Pinned settings, whose curves stay behind the next ones."""

from collections.abc import Mapping, Sequence
from functools import partial

from hsfde import ModelError
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.wording import numbers
from hsfde_dashboard._plots.plot import PINS
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.state import PageState

_MOST_NAMED = 3


def add(state: PageState) -> None:
    snapshot = state.experiment.snapshot()
    _ = snapshot.settings  # Invalid settings are refused.
    if len(state.pinned) >= len(PINS):
        raise ModelError(f"There is room for {len(PINS)} pins. Remove one first.")
    if any(pin.source == snapshot.source and _values(pin) == _values(snapshot) for pin in state.pinned):
        raise ModelError("These settings are pinned already. Move a slider, and compare.")
    state.pinned = (*state.pinned, snapshot)


def chips(state: PageState) -> list[Control]:
    def remove(index: int) -> None:
        state.pinned = state.pinned[:index] + state.pinned[index + 1 :]

    labels = (
        described(state.pinned, state.experiment.snapshot(), state.found.get("headlines", {}))
        if state.pinned
        else []
    )
    look = {"icon": "close", "look": "chip"}
    return [
        button(
            f"pin {i}",
            label,
            "Removes this pin.",
            partial(remove, i),
            name=f"Remove {label}",
            swatch=PINS[i][0],
            **look,
        )
        for i, label in enumerate(labels)
    ]


def described(pins: Sequence[Snapshot], now: Snapshot, headlines: Mapping[Snapshot, str]) -> list[str]:
    """What sets each pin apart from the sliders and the other pins, and its result: "rate = 1, λ = 6.00"."""
    labels = []
    for index, pin in enumerate(pins, start=1):
        others = [_values(other) for other in (now, *pins) if other.source == pin.source]
        apart = [words for key, words in _values(pin).items() if any(o.get(key) != words for o in others)]
        apart = [pin.base.title or "your model"] * (pin.source != now.source) + apart
        words = apart[:_MOST_NAMED] + ["…"] * (len(apart) > _MOST_NAMED) or ["as now"]
        name = f"pinned {index}" if len(pins) > 1 else "pinned"
        labels.append(f"{name}: {', '.join(filter(None, [*words, headlines.get(pin)]))}")
    return labels


def _values(snapshot: Snapshot) -> dict[str, str]:
    """The cut first, then the sliders, then the step."""
    values = numbers(snapshot)
    first = ["k", *(key for key in values if "." in key), "dt"]
    return {key: values[key] for key in first} | values
