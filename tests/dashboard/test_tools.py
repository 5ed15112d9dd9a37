"""Sliders that move by themselves, when the browser sends one of their old values back."""

from hsfde_dashboard import Experiment
from hsfde_dashboard._page.tools import Tools


def test_an_echo_of_play_does_not_rewind_and_the_user_still_can():
    experiment = Experiment()
    tools = Tools(experiment, lambda action: action())
    slider, played = tools.time(), []
    tools._tick()
    while experiment.time is not None:
        played.append(slider.value)
        tools._tick()

    slider.value = played[-2]
    assert (experiment.time, slider.value) == (None, experiment.T)
    slider.value = experiment.T / 2
    assert experiment.time == experiment.T / 2


def test_an_echo_of_the_default_fit_range_does_not_become_a_choice():
    experiment = Experiment()
    tools = Tools(experiment, lambda action: action())
    slider = tools.fit()[0]
    tools.show_fit((0, 16, 10, 16))
    tools.show_fit((0, 16, 10, 14))

    slider.value = (10, 16)
    assert (experiment.fit, slider.value) == (None, (10, 14))
    slider.value = (10, 16)  # A value is echoed once, so this is the user.
    assert experiment.fit == (10, 16)
