import re
import threading
import time
from concurrent.futures import CancelledError
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from hsfde_dashboard._server import scheduler
from hsfde_dashboard._server.scheduler import SCHEDULER, Scheduler, Stage
from hsfde_dashboard._server.worker import Worker
from tests.dashboard.expected import run

PATIENCE = 120


@pytest.fixture
def endless_turns(monkeypatch):
    monkeypatch.setattr(scheduler, "_LONGEST_SECONDS", 1e3)
    monkeypatch.setattr(scheduler, "_TURN_SECONDS", 1e3)


@pytest.fixture
def others(endless_turns):
    """Puts other visitors in the queue. They stay until the test ends their turns."""
    turns = []

    def add(stage, count=1):
        turns.extend(SCHEDULER.ask(stage) for _ in range(count))
        return turns[-count:]

    yield add
    for turn in turns:
        SCHEDULER.end(turn)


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


def test_turns_come_one_by_one_the_most_urgent_first(endless_turns):
    queue = Scheduler()
    running = queue.ask(Stage.FIRST_ANSWER)
    stages = [Stage.REFINEMENT, Stage.STEP_CHECK, Stage.FIRST_ANSWER, Stage.REFINEMENT, Stage.FIRST_ANSWER]
    turns = [queue.ask(stage) for stage in stages]
    assert queue.crowd() == 5
    for place in (2, 4, 1, 0, 3):
        assert not turns[place].is_next
        queue.end(running)
        running = turns[place]
        assert running.called.wait(PATIENCE)
    assert queue.ask(Stage.FIRST_ANSWER).called.wait(PATIENCE) and not running.over.is_set()


@pytest.mark.parametrize(("dragging", "busy", "polls"), [(1, 1, 0), (2, 1, 1), (30, 1, 29), (30, 0, 1)])
def test_a_busy_event_loop_goes_first_while_several_drag(monkeypatch, dragging, busy, polls):
    slept = []
    clock = SimpleNamespace(
        sleep=slept.append, process_time=lambda: busy * len(slept) * scheduler._MOVE_SECONDS
    )
    monkeypatch.setattr(scheduler, "time", SimpleNamespace(**vars(time) | vars(clock)))
    queue, visitors = Scheduler(), [Worker() for _ in range(dragging)]
    for visitor in visitors:
        queue.note_move(visitor)
    queue._let_the_loop_catch_up()
    assert len(slept) == polls


def test_a_long_job_holds_up_nobody_for_more_than_a_turn():
    release, done = threading.Event(), threading.Event()
    Worker().submit(lambda cancellation: release.wait())
    Worker().submit(lambda cancellation: done.set())
    assert done.wait(PATIENCE)
    release.set()


@pytest.mark.parametrize("stage", [Stage.STEP_CHECK, Stage.REFINEMENT])
def test_a_move_does_not_wait_for_the_rest_of_the_job_before_it(others, stage):
    worker, news = Worker(), SimpleQueue()
    others(stage)

    def job(cancellation):
        news.put("first answer")
        with pytest.raises(CancelledError):
            cancellation.wait_for(stage)
        news.put("given up")

    worker.submit(job)
    assert news.get(timeout=PATIENCE) == "first answer"
    worker.submit(lambda cancellation: news.put("next"))
    assert [news.get(timeout=PATIENCE) for _ in range(2)] == ["given up", "next"]


def test_a_crowd_gets_labelled_first_answers_and_a_lone_visitor_none(session, others):
    def occupancy(paths):
        return (run(paths=paths, seed=page.experiment.seed).regime == 1).mean("path")

    crowd = others(Stage.REFINEMENT, 299)
    page = session("model=volatility&tab=regimes")
    page.says("First answer, from")
    paths = int(re.search(r"from (\d+) of 1000 paths", page.text())[1])
    page.shows("regimes.occupancy", "regime 1", occupancy(paths))
    for turn in crowd:
        SCHEDULER.end(turn)
    page.until(lambda: "First answer" not in page.text())
    page.shows("regimes.occupancy", "regime 1", occupancy(1000))

    others(Stage.REFINEMENT)  # A refinement would never come, so this answer must be whole at once.
    page.type("Seed", "1")
    page.shows("regimes.occupancy", "regime 1", occupancy(1000))
    assert "First answer" not in page.text()
