import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import pytest

import hsfde
from hsfde._shared import Shared
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import Computer, ResultCache
from hsfde_dashboard._tabs.paths import RUN


def test_the_least_recently_used_go_first():
    shared = Shared(3.5e6)
    for key in "abc":
        shared.put(key, key, 1e6)
    shared.get("a")
    shared.put("d", "d", 1e6)
    assert [shared.get(key) for key in "abcd"] == ["a", None, "c", "d"]
    shared.put("huge", "huge", 1e9)
    assert shared.get("huge") is None and shared.bytes <= 3.5e6


def test_one_visitor_computes_and_another_takes_over_if_they_give_up():
    shared, started, release, made = Shared(1e6), threading.Event(), threading.Event(), []

    def give_up():
        started.set()
        release.wait()
        raise CancelledError

    with ThreadPoolExecutor(5) as pool:
        first = pool.submit(shared.once, "key", give_up, len, None)
        started.wait()
        others = [
            pool.submit(shared.once, "key", lambda: made.append(1) or "it", len, None) for _ in range(3)
        ]
        with pytest.raises(CancelledError):  # Whoever waits can still cancel.
            shared.once("key", str, len, started)
        assert not made
        release.set()
        assert [other.result() for other in others] == ["it"] * 3
    assert made == [1] and isinstance(first.exception(), CancelledError)


def test_visitors_share_a_result_that_none_can_change_and_never_each_others_names():
    def run(text):
        return Computer(ResultCache(), Experiment(text, paths=4).snapshot())(RUN)

    one, renamed = "dx = dB1 + x dB2\nx(0) = 1", "dx = dW1 + x dW2\nx(0) = 1"
    assert hsfde.loads(one) == hsfde.loads(renamed)
    assert run(one) is run(one)
    assert list(run(renamed).noise.values) == ["W1", "W2"]
    with pytest.raises(ValueError, match="read-only"):
        run(one).x.values[0] = 0


def test_a_visitor_who_waits_for_anothers_run_sees_its_progress():
    snapshot = Experiment("dx = -7x dt + dB\nx(0) = 1", paths=4).snapshot()
    reported, heard, shares = threading.Event(), threading.Event(), []

    def hold(share):
        if share > 0 and not reported.is_set():
            shares.append(share)
            reported.set()
            heard.wait(20)

    def hear(share):
        shares.append(share)
        heard.set()

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(Computer(ResultCache(), snapshot, progress=hold), RUN)
        assert reported.wait(120)
        assert Computer(ResultCache(), snapshot, progress=hear)(RUN) is first.result()
    assert shares[1:2] == shares[:1]
