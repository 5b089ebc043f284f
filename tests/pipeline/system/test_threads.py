"""The expected order of calls and errors is that of a plain loop in one thread."""

import errno
import threading
import traceback
from itertools import cycle

import pytest

from pipeline.system import threads
from pipeline.system.threads import in_background, mapped_ahead

PATIENCE_S = 30  # only ends a test that would hang


@pytest.fixture(autouse=True)
def no_thread_is_left(monkeypatch):
    monkeypatch.setattr(threads, "has_spare_core", lambda: True)
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


def hand_over_all(step, items):
    with in_background(step, 3) as hand_over:
        for item in items:
            hand_over(item)


def then(items, error):
    yield from items
    raise error


def test_the_calls_are_made_in_order_by_another_thread_and_never_far_behind():
    done, started, leads = [], set(), []

    def items():
        for item in range(200):
            leads.append(item - len(done))
            yield item

    hand_over_all(lambda item: (started.add(threading.current_thread()), done.append(item)), items())
    assert done == list(range(200))
    assert len(started - {threading.current_thread()}) == len(started) == 1
    assert max(leads) <= 3


def test_a_call_runs_while_this_thread_goes_on():
    meeting = threading.Barrier(2, timeout=PATIENCE_S)
    with in_background(lambda _: meeting.wait()) as hand_over:
        hand_over(1)
        meeting.wait()
    assert not meeting.broken


@pytest.mark.parametrize("items", [range(4), range(50), then(range(5), ValueError("later"))])
def test_the_first_error_is_raised_with_its_traceback_and_no_call_follows_it(items):
    done = []

    def fill_the_disk(item):
        if item == 3:
            raise OSError(errno.ENOSPC, "No space left")
        done.append(item)

    with pytest.raises(OSError, match="No space") as raised:
        hand_over_all(fill_the_disk, items)
    assert done == [0, 1, 2]
    assert traceback.extract_tb(raised.tb)[-1].name == "fill_the_disk"


def test_an_error_of_this_thread_comes_after_the_earlier_calls():
    done = []
    with pytest.raises(ValueError, match="own"):
        hand_over_all(done.append, then(range(5), ValueError("own")))
    assert done == list(range(5))


def test_ctrl_c_is_not_hidden_by_a_call_that_fails():
    with pytest.raises(KeyboardInterrupt):
        hand_over_all(lambda item: 1 / 0, then([1], KeyboardInterrupt()))


def test_results_come_in_order_and_only_a_few_items_are_taken_ahead():
    items = iter(range(100))
    with mapped_ahead(str, items, 3) as results:
        assert [next(results) for _ in range(10)] == list("0123456789")
    assert next(items) == 13


@pytest.mark.parametrize("items", [[1, 2, 0, 4], then([1, 2], ZeroDivisionError())])
def test_an_error_ahead_waits_for_its_turn(items):
    with mapped_ahead(lambda item: 1 / item, items, 5) as results:
        assert (next(results), next(results)) == (1, 0.5)
        with pytest.raises(ZeroDivisionError):
            next(results)


@pytest.mark.parametrize("spare", [[False], [True, True, False, True, False]])
def test_the_order_holds_while_cores_come_and_go_and_no_thread_starts_without_one(monkeypatch, spare):
    monkeypatch.setattr(threads, "has_spare_core", cycle(spare).__next__)
    done, started = [], set()

    def note(item):
        started.add(threading.current_thread())
        return item

    with mapped_ahead(note, range(100), 3) as results:
        hand_over_all(lambda item: done.append(note(item)), results)
    assert done == list(range(100))
    assert len(started) == (3 if any(spare) else 1)
