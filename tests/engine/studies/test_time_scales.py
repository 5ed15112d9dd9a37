"""The default length and step of a long run follow the model's lags, periods and regimes."""

import pytest

from hsfde._studies.study import Study

SLOW = {
    "a lag": ("dx = -x(t - 120) dt", 4800),
    "a lag that moves": ("dx = -x(t - 50 - 0.1sin(t)) dt", 2000),
    "a kernel": ("dx = -m dt\nm = ∫_{-∞}^0 0.01 e^(0.01u) x(t + u) du", 2800),
    "a period": ("dx = sin(w t) x dt\nw = pi/100", 3000),
    "a pulse": ("dx = if(mod(t, 300) < 1, x, -x) dt", 4500),
    "regimes": ("dx = a x dt\na = [1, -1]\nQ = [[-0.01, 0.01], [0.01, -0.01]]", 1000),
}


def long_run(text, k=None, dt=None, **options):
    return Study.of_long_run(f"{text}\nx(u) = 1", options, k, dt)


def warned(study):
    return [remark.code for remark in study.remarks if remark.warns]


@pytest.mark.parametrize(("text", "T"), SLOW.values(), ids=SLOW)
def test_a_default_run_outlasts_the_model_and_a_short_one_is_warned_of(text, T):
    default, short = long_run(text), long_run(text, T=100)
    assert T <= default.settings.T <= 1.2 * T and not warned(default)
    assert short.settings.T == 100 and warned(short) == ["run-too-short"]


@pytest.mark.parametrize(
    ("text", "k"),
    [
        ("dx = -x(t/2) dt", None),
        ("dx = -x(t - 120) dt", 2),
        ("dx = a x dt\na = [1, -1, 0]\nQ = [[-1, 1, 0], [1, -1, 0], [1e-5, 0, -1e-5]]", None),
    ],
)
def test_what_no_longer_run_would_show_lengthens_none(text, k):
    study = long_run(text, k)
    assert study.settings.T == 100 and not warned(study)


def test_a_scale_that_no_default_run_can_outlast_is_warned_of():
    study = long_run("dx = -x(t - 1e6) dt")
    assert study.settings.T == 100 and warned(study) == ["run-too-short"]


@pytest.mark.parametrize(
    ("text", "T", "dt"),
    [("dx = -x dt", 2**20, 256), ("dx = -x(t - 1) dt", 2**20, 1 / 16), ("dx = sin(128pi t) dt", 64, 2**-10)],
)
def test_a_default_step_follows_the_run_and_the_model(text, T, dt):
    study, given = long_run(text, T=T), long_run(text, dt=1, T=T)
    for each in (study, given):
        each.fit_default_step(4096)
    assert (study.settings.dt, given.settings.dt) == (dt, 1)
