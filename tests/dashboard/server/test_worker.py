import threading
from functools import partial

from hsfde_dashboard._server import worker as turns
from hsfde_dashboard._server.worker import Worker


def test_the_newest_request_wins():
    worker, release, finished, done = Worker(), threading.Event(), threading.Event(), []
    started = threading.Event()

    def first(cancellation):
        started.set()
        release.wait()
        done.append(cancellation.outdated)

    worker.submit(first)
    started.wait()
    worker.submit(lambda cancellation: done.append("skipped"))
    worker.submit(lambda cancellation: (done.append("newest"), finished.set()))
    release.set()
    finished.wait()
    assert done == [True, "newest"]


def test_short_jobs_that_overrun_lengthen_each_others_turns_and_long_ones_do_not(monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 0.001)
    monkeypatch.setattr(turns, "_THREAD_NAME", "this test's")
    started, release, threads = threading.Barrier(6), threading.Event(), {True: [], False: []}

    def job(long, cancellation):
        if long:
            turns.give_way()
        threads[long].append(threading.current_thread())
        started.wait()
        release.wait()

    for long in (True, False, True, False, False):
        Worker().submit(partial(job, long))
    started.wait(120)
    further = {long: [turns._further_turns(thread) for thread in threads[long]] for long in threads}
    release.set()
    assert further == {True: [0, 0], False: [2, 2, 2]}
