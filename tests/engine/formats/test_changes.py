import pytest

import hsfde
from hsfde._formats import changes
from hsfde._formats.sliders import slider_changes, sliders, with_sliders

EQUAL_FOR_NOW = """
parameters = { rate = [1, 1] }
switching.generator = [[-1, 1], [1, -1]]
state.x = { drift = "-m", history = 1 }
memory.m = { of = "x", measure = { kind = "exponential", rate = "rate" } }
"""


def outcome(change, model, values):
    try:
        return hsfde.dumps(copy := change(model, values)), copy
    except hsfde.ModelError as error:
        return str(error)


@pytest.mark.parametrize("source", [*hsfde.gallery(), pytest.param(EQUAL_FOR_NOW, id="equal for now")])
def test_new_numbers_give_what_the_reader_would(source):
    model = hsfde.loads(hsfde.dumps(source))
    moves = [slider_changes(model, {s.key: value}) for s in sliders(model) for value in (s.low, s.high, -1)]
    for values in [*moves, {"r": 0.05}, {"r": 0}, {"switching.generator": [[1, 2], [3]]}]:
        assert outcome(changes.with_values, model, values) == outcome(changes._read_again, model, values)


def test_a_slider_parses_nothing(monkeypatch):
    model = hsfde.load("stabilised")
    monkeypatch.setattr(changes, "read_model", None)
    assert changes.with_values(model, slider_changes(model, {"parameters.a.1": 3})).parameters["a"] == [3, -2]


def named(*names):
    """With a delay, so that a change is read again as a file is."""
    values = "".join(f'"{name}" = {value}\n' for value, name in enumerate(names, start=2))
    return hsfde.loads(f'[state.x]\ndrift = "-x(t - 1)*({" + ".join(names)})"\n[parameters]\n{values}')


@pytest.mark.parametrize("name", ["r", "fading_rate", "generator", "start", "t0", "title", "self", "lambda"])
def test_a_parameter_and_a_setting_of_one_name_move_apart(name):
    model = named(name)
    for moved in (
        model.replace(**{name: 3, "run.r": 0.5}),
        with_sliders(model, 0.5, {f"parameters.{name}": 3}),
    ):
        assert (moved.parameters, moved.r, moved.t0, moved.title) == ({name: 3}, 0.5, 0, "")
    assert with_sliders(model, 0.5, {}).parameters == {name: 2}


def test_two_keys_for_one_number_are_refused():
    with pytest.raises(hsfde.ModelError, match="'sigma' sets this too"):
        named("sigma").replace(sigma=1, σ=2)
    assert named("sigma", "σ").replace(sigma=4, σ=5).parameters == {"sigma": 4, "σ": 5}


def test_a_made_up_name_gives_way_to_a_parameter():
    text = "dx = (a + a_1 + jump_1_2 + _b + b + σ + sigma) dt\na = [1, 2]\nQ = [[-1, 1], [1, -1]]\nx(0) = 0\n"
    own = ["a_1", "jump_1_2", "_b", "b", "σ", "sigma"]
    found = sliders(hsfde.loads(text + "".join(f"{name} = 3\n" for name in own)))
    keys = {slider.name: slider.key for slider in found}
    assert all(keys[name] == f"parameters.{name}" for name in own if name != "_b")
    assert (keys["a_1_"], keys["jump_1_2_"]) == ("parameters.a.1", "switching.generator.1.2")
    assert len(keys) == len({slider.label for slider in found}) == len(found)


def test_a_regime_is_added_whatever_things_are_called():
    model = hsfde.loads("dx = times x dt\ntimes = [1, 2]\nQ = [[-1, 1], [1, -1]]\nx(0) = 1")
    assert changes.with_regime_added(model).parameters == {"times": [1, 2, 2]}


def test_a_definition_is_never_changed_in_only_some_of_its_uses():
    text = "x' = m - b x; m = ∫_{-∞}^0 e^(b u) x(t + u) du; b = 2a; a = 1; x(0) = 1"
    with pytest.raises(hsfde.ModelError, match="the integral m holds it too"):
        hsfde.loads(text).replace(b=3)
    assert hsfde.loads(text).replace(a=2) == hsfde.loads(text.replace("a = 1", "a = 2"))
