import threading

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
