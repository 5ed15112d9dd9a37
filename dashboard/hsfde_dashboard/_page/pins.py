"""Pinned settings, whose curves stay behind the next ones."""

from collections.abc import Mapping, Sequence
from functools import partial

from hsfde import ModelError, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.wording import numbers
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._plots.plot import PINS
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.state import PageState

_MOST_NAMED = 3


def add(state: PageState) -> None:
    snapshot = state.experiment.snapshot()
    _ = snapshot.run  # Invalid settings are refused.
    if len(state.pinned) >= len(PINS):
        raise ModelError(f"There is room for {len(PINS)} pins. Remove one first.")
    if any(pin.source == snapshot.source and _values(pin) == _values(snapshot) for pin in state.pinned):
        raise ModelError("These settings are pinned already. Move a slider, and compare.")
    state.pinned = (*state.pinned, snapshot)


def chips(state: PageState) -> list[Control]:
    """A button that removes each pin. Its key names the pin, so a late second click removes no other."""

    def remove(pin: Snapshot) -> None:
        state.pinned = tuple(other for other in state.pinned if other is not pin)

    labels = described(state.pinned, state.experiment.snapshot(), state.found.get("headlines", {}))
    listed = []
    for pin, label, (colour, *_) in zip(state.pinned, labels, PINS):
        look = {"icon": "close", "look": "chip", "name": f"Remove {label}", "swatch": colour}
        listed.append(button(f"pin {id(pin)}", label, "Removes this pin.", partial(remove, pin), **look))
    return listed


def described(pins: Sequence[Snapshot], now: Snapshot, headlines: Mapping[Snapshot, str]) -> list[str]:
    """What sets each pin apart from the sliders and the other pins, and its result: "rate = 1, λ = 6.00"."""
    labels = []
    for index, pin in enumerate(pins, start=1):
        others = [_values(other) for other in (now, *pins) if _family(other) == _family(pin)]
        apart = [words for key, words in _values(pin).items() if any(o.get(key) != words for o in others)]
        if _family(pin) != _family(now):
            apart.insert(0, pin.base.title or "another model")
        elif pin.source != now.source and _kinds(pin) == _kinds(now):
            apart.append("another text")
        words = [*apart[:_MOST_NAMED], "…"] if len(apart) > _MOST_NAMED else apart or ["as now"]
        name = f"pinned {index}" if len(pins) > 1 else "pinned"
        labels.append(f"{name}: {', '.join(filter(None, [*words, headlines.get(pin)]))}")
    return labels


def _family(snapshot: Snapshot) -> tuple[object, ...]:
    """Equal for versions of one model, whose numbers can be compared though their text differs."""
    return snapshot.base.title, snapshot.base.state_names


def _kinds(snapshot: Snapshot) -> dict[str, str]:
    terms = describe.Term.all_of(snapshot.base)
    return {f"kind of {term.name}": f"{term.name} {term.kind}" for term in terms if term.is_named}


def _values(snapshot: Snapshot) -> dict[str, str]:
    """The kinds of measure first, then the cut, the sliders, the step, and how the results are read."""
    values = numbers(snapshot)
    first = ["k", *(key for key in values if "." in key), "dt"]
    fit = f"fit from {' to '.join(map(number, snapshot.fit))}" if snapshot.fit else "fit for k ≥ T"
    error = f"weak error of {snapshot.weak}" if snapshot.weak.strip() else "strong error"
    views = {"fit": fit, "weak": error, "about": f"about {snapshot.about}"}
    views |= {"over": f"over = {snapshot.over}", "compare": f"beside {snapshot.compare or 'no other scheme'}"}
    return _kinds(snapshot) | {key: values[key] for key in first} | values | views
