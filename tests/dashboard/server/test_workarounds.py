"""Each workaround does its job, and leaves the plain behaviour once its hook is gone."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as panel_documents
from panel.io.state import state

from hsfde_dashboard._server import workarounds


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


def test_a_move_is_heard_in_its_document_without_marking_panel_busy(monkeypatch):
    monkeypatch.setattr(workarounds.pn, "state", SimpleNamespace(_busy_counter=[]))
    heard, document = [], Document()
    screen = SimpleNamespace(_process_event=lambda event: heard.append((event, state.curdoc)))
    workarounds.never_busy(screen)
    screen._process_bokeh_event(document, "move")
    assert heard == [("move", document)]
    workarounds.never_busy(without_hook := SimpleNamespace())
    assert vars(without_hook) == {}


def test_pages_are_opened_one_at_a_time():
    both_inside, met = threading.Barrier(2), []

    def open_page():
        with suppress(threading.BrokenBarrierError):
            met.append(both_inside.wait(0.3))

    alone = workarounds.one_at_a_time(open_page)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda _: alone(), range(2))) == [None, None]
    assert met == []


def test_a_message_that_is_queued_during_a_write_is_sent(monkeypatch):
    class Connection:
        protocol = SimpleNamespace(create=lambda kind, events: events)
        _socket = SimpleNamespace()

    async def write_two():
        def write(connection, msg):
            sent.extend(msg)
            return [written]

        written = asyncio.get_running_loop().create_future()
        monkeypatch.setitem(panel_documents.extra_socket_handlers, SimpleNamespace, write)
        panel_documents.schedule_write_events(document, connections, ["first"])
        await asyncio.sleep(0)
        written.set_result(None)
        panel_documents.schedule_write_events(document, connections, ["second"])
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    sent, document, connections = [], Document(), [Connection()]
    workarounds.send_every_message()
    with ThreadPoolExecutor(1) as own_thread:  # This one may have a loop already.
        own_thread.submit(asyncio.run, write_two()).result()
    assert sent == ["first", "second"]
