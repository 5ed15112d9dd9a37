"""Sliders that move by themselves, when the browser sends one of their old values back."""

from hsfde_dashboard import Experiment
from hsfde_dashboard._tabs.cut import _fit_slider
from hsfde_dashboard._tabs.paths import _PLAY_FRAMES, _time_slider
from hsfde_dashboard._widgets.state import PageState


def test_an_echo_of_play_does_not_rewind_and_the_user_still_can():
    experiment = Experiment()
    slider, played = _time_slider(PageState(experiment)), []
    for frame in range(1, _PLAY_FRAMES):
        experiment.time = frame * experiment.T / _PLAY_FRAMES
        played.append(slider.value)
    experiment.time = None

    slider.value = played[-2]
    assert (experiment.time, slider.value) == (None, experiment.T)
    slider.value = experiment.T / 2
    assert experiment.time == experiment.T / 2


def test_an_echo_of_the_default_fit_range_does_not_become_a_choice():
    experiment = Experiment()
    state = PageState(experiment)
    slider = _fit_slider(state)[0]
    state.found = {"cuts": (16, 10, 16)}
    state.found = {"cuts": (16, 10, 14)}

    slider.value = (10, 16)
    assert (experiment.fit, slider.value) == (None, (10, 14))
    slider.value = (10, 16)  # A value is echoed once, so this is the user.
    assert experiment.fit == (10, 16)
