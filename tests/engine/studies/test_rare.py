"""Jumps and regimes that a run can hardly meet."""

import numpy as np
import pytest

import hsfde
from hsfde._studies.rare import rare_event

SWITCHING = "dx = -x dt + dW\nx(0) = 0\nQ = "
JUMPING = "dx = -x dt + dN\nx(0) = 1\nN = "


@pytest.mark.parametrize(
    ("text", "words", "count"),
    [
        (JUMPING + "poisson(2e-6)", "N jumps", 0.16),
        (JUMPING + "poisson(c)\nc = [0, 2e-6]\nQ = [[-1, 1], [1, -1]]", "N jumps", 0.08),
        (SWITCHING + "[[-1e-6, 1e-6], [1e9, -1e9]]", "regime 2", 0.08),
        (SWITCHING + "[[-1e-6, 1e-6], [0, 0]]", "regime 2", 0.1),
        (SWITCHING + "[[-1, 1], [1e-6, -1e-6]]", "regime 1", 0.081),
    ],
)
def test_a_rare_event_is_counted(text, words, count):
    remark = rare_event(hsfde.loads(text), T=100, paths=1000, since=20)
    assert words in remark.words and remark.values["count"] == pytest.approx(count, rel=1e-3)
    assert not rare_event(hsfde.loads(text), T=100, paths=10**6, since=20)


@pytest.mark.parametrize(
    "text",
    [
        JUMPING + "poisson(0)",
        JUMPING + "poisson(c)\nc = [1, 0]\nQ = [[-1, 1], [0, 0]]",
        SWITCHING + "[[0, 0], [1, -1]]",
        SWITCHING + "[[-9, 9, 0], [0, -9, 9], [0, 0, 0]]",
    ],
)
def test_what_never_happens_or_is_over_is_not_rare(text):
    assert not rare_event(hsfde.loads(text), T=100, paths=1, since=20)


def test_a_moving_rate_is_taken_where_the_paths_are():
    model = hsfde.loads(JUMPING + "poisson(exp(-20x))")
    assert rare_event(model, 100, 1000) and not rare_event(model, 100, 1000, x=np.array([[0.0, 1.0]]))
