"""What a `Model` tells anyone of itself."""

import hsfde

TEXT = """dy = (m - a y) dt + sigma dB
dx = -x dt
m = ∫ y(t + u) μ(du)
μ = exponential(2)
a = [1, 3]
sigma = 0.5
Q = [[-4, 4], [2, -2]]
y(u) = 1
x(0) = 1
"""


def test_the_states_are_in_the_order_of_a_result():
    model = hsfde.loads(TEXT)
    assert model.state_names == ("y", "x") == tuple(hsfde.simulate(model, T=1, paths=1).state.values)


def test_each_number_has_a_slider_that_follows_a_change():
    model = hsfde.loads(TEXT)
    values = {"a_1": 1, "a_2": 3, "sigma": 0.5, "m_rate": 2, "jump_1_2": 4, "jump_2_1": 2}
    assert {slider.name: slider.value for slider in model.sliders} == values
    moved = {slider.label: slider for slider in model.replace(sigma=40).sliders}
    assert moved["σ"].value == 40
    assert all(slider.low <= slider.value <= slider.high for slider in moved.values())


def test_a_sweep_takes_the_name_of_any_slider():
    model = hsfde.loads(TEXT)
    for slider in model.sliders:
        values = {slider.name: [slider.value, slider.high]}
        typed, moved = hsfde.sweep("simulate", model, values, T=1, paths=8, check_step=False).x
        assert (typed != moved).any()


def test_only_the_full_latex_holds_numbers_that_move():
    model = hsfde.loads(TEXT)
    moved = model.replace(sigma=0.25)
    assert r"\sigma = 0.25" in moved.latex() and r"\Gamma" in moved.latex()
    assert moved.latex(full=False) == model.latex(full=False)
    assert r"\mathrm{d}y" in model.latex(full=False)
    assert model._repr_latex_() == f"$${model.latex()}$$"


def test_long_names_in_a_product_are_kept_apart():
    assert r"\mathrm{caution} \cdot \mathrm{fear}" in hsfde.load("epidemic").latex()
    model = hsfde.loads("dx = (gain^2*x + x*gain - 2*gain + a*x) dt\ngain = 1\na = 1\nx(0) = 1")
    assert model.latex(full=False).count(r"\cdot") == 2
