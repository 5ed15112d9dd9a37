"""Each workaround does its job, and leaves the plain behaviour once its hook is gone."""

from types import SimpleNamespace

import panel as pn
import panel_material_ui as ui
from bokeh.document import Document
from panel.util import edit_readonly

from hsfde_dashboard import Experiment
from hsfde_dashboard._server import workarounds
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


def test_a_page_does_not_follow_the_busy_flag():
    page = workarounds.QuietPage()
    with edit_readonly(pn.state):
        pn.state.busy = True
        followed = page.busy
        pn.state.busy = False
    assert not followed


def test_a_page_is_built_when_the_busy_watchers_cannot_be_seen(monkeypatch):
    monkeypatch.setattr(workarounds, "pn", SimpleNamespace(state=SimpleNamespace(param=object())))
    monkeypatch.setattr(ui.Page, "__init__", lambda self, **params: built.append(params))
    built = []
    workarounds.QuietPage(title="t")
    assert built == [{"busy_indicator": None, "title": "t"}]


def test_an_upload_passes_on_messages_that_it_does_not_know(monkeypatch):
    seen = []
    monkeypatch.setattr(ui.FileInput, "_handle_msg", lambda self, msg: seen.append(msg))
    upload = workarounds.Upload(lambda: seen.append("refused"))
    upload._handle_msg({"status": "error"})
    upload._handle_msg({"state": "new"})
    assert seen == ["refused", {"state": "new"}]


def test_a_session_expires_as_usual_without_the_hooks():
    context, given = SimpleNamespace(), []
    workarounds.keep_until_loaded(SimpleNamespace(session_context=context))
    assert vars(context) == {}

    context = type("Context", (), {"_set_session": given.append})()
    workarounds.keep_until_loaded(
        SimpleNamespace(session_context=context, add_timeout_callback=lambda *_: None)
    )
    context._set_session("a session that cannot block its expiry")
    assert given == ["a session that cannot block its expiry"]


def test_updates_go_straight_to_the_document_when_the_loop_is_not_found():
    document = Document()
    workarounds.next_tick(document)(lambda: None)
    assert len(document.session_callbacks) == 1


def test_style_sheets_are_left_to_panel_without_its_path(monkeypatch):
    monkeypatch.delattr(workarounds.resources, "get_dist_path")
    workarounds.use_local_styles(document := Document())
    assert document.template_variables == {}


def test_values_are_sent_unheld_without_hold(monkeypatch):
    monkeypatch.delattr(pn.io, "hold")
    with workarounds.last_values_only(document := Document()):
        assert document.callbacks.hold_value is None
