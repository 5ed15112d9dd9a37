"""Another unit of time or of size scales the result, and changes nothing else.

Units are powers of two, so that scaling itself does not round. They are parameters of the scaled model, which
is therefore compiled once for all units.
"""

import math
import random
from dataclasses import replace

import pytest

from hsfde._solver.noise import brownian, switching
from tests.generated import RUN, State, generated, seeds
from tests.properties.comparing import STUDIES, assert_close, assert_same_warnings, result, scheme_for

TIMES = {"T", "dt", "k", "ks", "dts"}


def in_units(sketch, time, sizes):
    """The same model for time·t and sizes[x]·x."""

    def longer(length):
        return ("*", length, "clock")

    def slower(rate):
        return ("/", rate, "clock")

    def change(formula):
        match formula:
            case str() if formula in sketch.states:
                return ("/", formula, f"unit_{formula}")
            case ("t" | "u",):
                return slower(formula)
            case ("delay", x, lag):
                return ("/", ("delay", x, longer(change(lag))), f"unit_{x}")
            case ("fading" | "volterra" as kind, h, rate):
                return slower((kind, change(h), slower(rate)))
            case ("window", h, width):
                return slower(("window", change(h), longer(width)))
            case (operation, *arguments):
                return (operation, *map(change, arguments))
        return formula

    def measure(family):
        _, kind, *numbers = family
        if kind in ("exponential", "gamma"):
            return ("family", kind, *numbers[:-1], slower(numbers[-1]))
        return ("family", kind, *map(longer, numbers))

    def state(x, s):
        def sized(formula):
            return None if formula is None else ("*", f"unit_{x}", formula)

        noise = {motion: ("/", sized(g), ("sqrt", "clock")) for motion, g in s.noise.items()}
        jumps = {process: sized(size) for process, size in s.jumps.items()}
        return State(slower(sized(s.drift)), noise, jumps, *map(sized, [s.history, s.start, s.carried]))

    changed = sketch.mapped(change)
    return replace(
        changed,
        states={x: state(x, s) for x, s in changed.states.items()},
        parameters=sketch.parameters | {"clock": (time,)} | {f"unit_{x}": (c,) for x, c in sizes.items()},
        measures={name: measure(family) for name, family in changed.measures.items()},
        processes={name: slower(rate) for name, rate in changed.processes.items()},
        rates=tuple(tuple(rate and slower(rate) for rate in row) for row in changed.rates),
    )


def scaled_result(call, sketch, time, sizes, **settings):
    """A seed fixes the noise on a tree over the time axis, and draws fast chains in another way.

    So in another unit of time it means other noise. Here the tree and the fast rate are scaled too.
    """
    for key in TIMES & settings.keys():
        given = settings[key]
        settings[key] = [time * each for each in given] if isinstance(given, list) else time * given
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(brownian, "_ROOT_EXPONENT", brownian._ROOT_EXPONENT + round(math.log2(time)))
        patch.setattr(switching, "FAST_RATE", switching.FAST_RATE / time)
        return result(call, in_units(sketch, time, sizes), own_length=10 * time, **settings)


def some_units(chance):
    """Of time, from 1e-9 to 1e9; of size, from 1e-18 to 1e18."""
    return 4.0 ** chance.choice([-15, -8, -2, 2, 8, 15]), 2.0 ** chance.choice([-60, -25, -3, 3, 25, 60])


@pytest.mark.parametrize("seed", seeds(21))
def test_paths(seed):
    sketch, chance = generated(seed), random.Random(seed)
    scheme, ones = scheme_for(seed, sketch), dict.fromkeys(sketch.states, 1.0)
    settings = RUN | {"scheme": scheme, "k": chance.choice([0.3, 2, math.inf])}
    expected = scaled_result("simulate", sketch, 1.0, ones, radius=1, **settings)
    time, size = some_units(chance)
    sizes = {x: some_units(chance)[1] for x in sketch.states}
    if scheme in ("truncated", "projected"):  # One radius holds all states, so they share a unit.
        sizes = dict.fromkeys(sizes, size)
    if scheme == "tamed":  # It keeps the drift's step below 1, in whatever unit.
        sizes = ones
    for clock, units in [(time, ones), (1.0, sizes), (time, sizes)]:
        found = scaled_result("simulate", sketch, clock, units, radius=units["x"], **settings)
        assert_close(found.time / clock, expected.time)
        assert_close(found.x / list(units.values()), expected.x, f"time × {clock}, sizes × {units}")
        assert (found.regime.values == expected.regime.values).all()
        assert_same_warnings(found, expected)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("study", STUDIES)
def test_studies(study, seed):
    """They measure distances over all states, so those share a unit."""
    sketch, (settings, powers) = generated(seed), STUDIES[study]
    time, size = some_units(random.Random(seed))
    expected = scaled_result(study, sketch, 1.0, dict.fromkeys(sketch.states, 1.0), **settings)
    for clock, unit in [(time, 1.0), (1.0, size)]:
        found = scaled_result(study, sketch, clock, dict.fromkeys(sketch.states, unit), **settings)
        for name, (of_time, of_size) in powers.items():
            scale = clock**of_time * unit**of_size
            assert_close(found[name] / scale, expected[name], f"{name}: time × {clock}, size × {unit}")
        assert_same_warnings(found, expected)
