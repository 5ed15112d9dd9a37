"""Numbers as colours, for heat maps."""

import numpy as np

from hsfde_dashboard._plots.plot import ColourKey

# From light to strong. None is so dark that a black line is lost on it.
_BELOW = ["#CFE5F5", "#7DB4DF", "#3580C4"]
_ABOVE = ["#FDDDB8", "#F5A25D", "#DB5A1E"]
_PLAIN = ["#F3F0FC", "#B9A7F2", "#7455DC"]
_STEPS = 256


def _ramp(anchors: list[str], shares: np.ndarray) -> np.ndarray:
    channels = np.array([list(bytes.fromhex(anchor[1:])) for anchor in anchors]).T
    mixed = np.array([np.interp(shares, np.linspace(0, 1, len(anchors)), channel) for channel in channels])
    return np.array([f"#{bytes(rgb).hex()}" for rgb in mixed.T.round().astype(np.uint8)], "U7")


def spans_decades(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool(known.size and known.min() > 0 and known[known < np.inf].max(initial=0) / 1e3 > known.min())


def _limits(values: np.ndarray, signed: bool) -> tuple[float, float]:
    """A few huge values must not leave all the others one colour."""
    finite = values[np.abs(values) < 1e300]
    low, inner_low, inner_high, high = np.percentile(finite, [0, 10, 90, 100]) if finite.size else np.zeros(4)
    if reach := 3 * (inner_high - inner_low):
        low, high = max(low, inner_low - reach), min(high, inner_high + reach)
    if signed:
        width = max(high, 0) - min(low, 0) or 1
        return float(min(low, -width / 20)), float(max(high, width / 20))
    margin = (abs(high) / 100 or 1) if high - low <= 1e-9 * abs(high) else 0
    return float(low - margin), float(high + margin)


def shade(values: np.ndarray, label: str, signed: bool) -> tuple[np.ndarray, ColourKey]:
    """The colour of each value, and their key. With `signed`, the hue changes at 0."""
    if not signed and spans_decades(values):
        values, label = np.log10(values), f"log₁₀ {label}"
    low, high = _limits(values, signed)
    if (np.isfinite(values) & ((values < low) | (values > high))).any():
        label += " (some lie beyond)"

    def colours(levels: np.ndarray) -> np.ndarray:
        levels = np.clip(np.nan_to_num(levels), low, high)
        if signed:
            return np.where(levels < 0, _ramp(_BELOW, levels / low), _ramp(_ABOVE, levels / high))
        return _ramp(_PLAIN, (levels - low) / (high - low))

    middles = low + (high - low) * (np.arange(_STEPS) + 0.5) / _STEPS
    return colours(values), ColourKey(label, (low, high), tuple(colours(middles).tolist()))
