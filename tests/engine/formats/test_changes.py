import pytest

import hsfde
from hsfde._formats import changes
from hsfde._formats.sliders import slider_changes, sliders
from hsfde._model.expressions.tree import FADING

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
    for values in [*moves, {FADING: 0.05}, {FADING: 0}, {"switching.generator": [[1, 2], [3]]}]:
        assert outcome(changes.changed, model, values) == outcome(changes._read_again, model, values)


def test_a_slider_parses_nothing(monkeypatch):
    model = hsfde.load("stabilised")
    monkeypatch.setattr(changes, "read_model", None)
    assert changes.changed(model, slider_changes(model, {"parameters.a.1": 3})).parameters["a"] == [3, -2]
