"""An experiment's numbers in words, for pins and for the notes under a figure."""

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.settings import SETTINGS
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.axes import number, step_label


def numbers(snapshot: Snapshot, **instead: object) -> dict[str, str]:
    """Each slider and setting as "rate = 2", by its key in links. `instead` replaces settings."""
    sliders = snapshot.base.sliders
    found = {s.key: f"{s.label} = {_written(snapshot.values[s.key])}" for s in sliders}
    own = {*snapshot.base.state_names, *(s.label for s in sliders)}
    settings = snapshot.run_settings | {"dt": step_label(snapshot.dt), "r": snapshot.r, "q": snapshot.q}
    for key, value in (settings | instead).items():
        label = "Δ" if key == "dt" else key
        if label in own or hosting.own_place(snapshot.base, label):  # The model has taken the short name.
            label = SETTINGS[key].parameter.label
        found[key] = f"{label} = {_written(value)}"
    return found


def _written(value: object) -> str:
    return number(value, 6) if isinstance(value, float) else str(value)
