import pytest

import hsfde
from hsfde import _describe as describe


@pytest.mark.parametrize(
    "model",
    [
        hsfde.load("volatility"),
        hsfde.load("edge"),
        hsfde.loads(hsfde.dumps(hsfde.load("edge")).replace('"lipschitz"', '"khasminskii"\np = 2.25')),
    ],
)
def test_the_guarantees_formula_comes_to_its_rate(model):
    numbers = (theory := describe.guarantee(model, 2)).formula.split(" = ")[1]
    assert eval(numbers.replace("×", "*").replace("−", "-")) == pytest.approx(theory.rate)


def test_hypotheses_follow_r(session):
    page = session("tab=model")
    for name, value in [("norm", "1"), ("b", "1"), ("moment", "1.25"), ("guaranteed", "0.20")]:
        page.reads(name, value)
    page.says("only declared")
    page.nudge("Fading rate r", 30)
    page.reads("moment", "2")
    page.says("✗ fails")
    page.reads("guaranteed", "none")
