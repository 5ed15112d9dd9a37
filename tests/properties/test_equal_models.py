"""Models that differ only in what can have no effect give the same result."""

import math
import random
from dataclasses import replace

import pytest

from tests.generated import RUN, State, generated, seeds
from tests.properties.comparing import (
    SCHEMES,
    STUDIES,
    assert_close,
    assert_same_warnings,
    result,
    scheme_for,
)


def starts_of_no_width(seed):
    """A model with fixed starts, and the same with distributions that can only draw those.

    Draws are numbered through the model, which is part of what a seed means. So it has no others.
    """
    sketch, chance = generated(seed, without=["random"]), random.Random(seed)
    keeps_history, fixed, drawn = chance.random() < 0.3, {}, {}
    for x, state in sketch.states.items():
        start = chance.choice([0.25, 0.7, 1.5])
        draw = chance.choice([("family", "uniform", start, start), ("family", "normal", start, 0)])
        fixed[x] = replace(state, start=start, history=state.history if keeps_history else None)
        drawn[x] = replace(fixed[x], start=draw if x == "x" or chance.random() < 0.5 else start)
    return replace(sketch, states=fixed), replace(sketch, states=drawn)


def equal_regimes(seed):
    """A model, and the same with its last regime split in two."""
    sketch = generated(seed)
    if not sketch.rates:
        return sketch, _with_two_regimes(sketch)

    def change(formula):
        if not isinstance(formula, tuple):
            return formula
        items = (formula[0], *map(change, formula[1:]))
        return (*items, items[-1]) if formula[0] == "list" else items

    # The twins share the way in, and never switch to each other. So a seed draws the same switches.
    *others, last = sketch.rates
    halved = [(*row[:-1], ("/", row[-1], 2), ("/", row[-1], 2)) for row in others]
    return sketch, replace(
        sketch.mapped(change),
        rates=(*halved, (*last, 0), (*last[:-1], 0, None)),
        parameters={name: (*v, v[-1]) if len(v) > 1 else v for name, v in sketch.parameters.items()},
    )


def _with_two_regimes(sketch):
    """Its drift gets a factor of 1 for each regime. Its noise and the lags that may move are typed twice."""

    def twice(formula):
        match formula:
            case ("delay", x, lag) if not sketch.stratonovich:
                return ("delay", x, ("list", lag, lag))
            case (operation, *arguments):
                return (operation, *map(twice, arguments))
        return formula

    def state(s):
        noise = {motion: ("list", g, g) for motion, g in s.noise.items()}
        return replace(s, drift=("*", "one", twice(s.drift)), noise=noise)

    return replace(
        sketch,
        states={x: state(s) for x, s in sketch.states.items()},
        parameters=sketch.parameters | {"one": (1, 1)},
        rates=((None, 3), (5, None)),
    )


def unread_state(seed):
    """A model, and the same with a state that reads the others. Its noise comes last, so theirs stays."""
    sketch, chance = generated(seed), random.Random(seed)
    reads = chance.choice([("delay", "x", 0.4), ("fading", ("*", "x", "x"), 2), ("window", "idle", 0.3)])
    drift = ("-", ("^", ("tanh", reads), 2), ("*", "idle", ("^", "idle", 2)))
    is_first = chance.random() < 0.5
    idle = {"idle": State(drift, {} if is_first else {"V": ("*", 0.2, "idle")}, history=0.5)}
    return sketch, replace(sketch, states=idle | sketch.states if is_first else sketch.states | idle)


@pytest.mark.parametrize("seed", seeds(7))
@pytest.mark.parametrize("pair", [starts_of_no_width, equal_regimes, unread_state])
def test_paths(pair, seed):
    plain, other = pair(seed)
    # Taming and the radius measure all states together, so they do read an added one.
    schemes = ("euler", "log", "backward", "theta") if pair is unread_state else SCHEMES
    for k in (0.3, math.inf):
        settings = RUN | {"scheme": scheme_for(seed, plain, schemes), "radius": 1, "k": k}
        expected, found = (result("simulate", sketch, **settings) for sketch in (plain, other))
        assert_close(found.x.sel(state=expected.state), expected.x, f"k = {k}")


def with_noise(sketch):
    """A model with nothing random is studied on one path, and its doubts are worded for that."""
    if any(state.noise for state in sketch.states.values()):
        return sketch
    return replace(sketch, states=sketch.states | {"x": replace(sketch.states["x"], noise={"B": 0.25})})


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("pair", [starts_of_no_width, equal_regimes])
def test_studies(pair, study, seed):
    """They measure all states, so an added one is not for them."""
    settings, names = STUDIES[study]
    expected, found = (result(study, with_noise(sketch), **settings) for sketch in pair(seed))
    if pair is equal_regimes and study == "stationary_law" and found.burn_in != expected.burn_in:
        # The share of each regime must settle too, so the burn-in may differ.
        if found.settled and expected.settled:
            assert (
                abs(found.average - expected.average) <= expected.average_high - expected.average_low
            ).all()
        return
    for name in names:
        assert_close(found[name], expected[name], name)
    assert_same_warnings(found, expected)
