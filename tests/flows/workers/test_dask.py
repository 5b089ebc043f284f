from types import SimpleNamespace

import pytest

from flows.workers import dask


def cluster_that_answers(*answers, status="running"):
    remaining = iter(answers)

    def nthreads(callback_timeout):
        if isinstance(answer := next(remaining), Exception):
            raise answer
        return answer

    return dask.Cluster("there", SimpleNamespace(client=SimpleNamespace(status=status, nthreads=nthreads)))


def test_a_worker_that_comes_back_and_a_slow_scheduler_are_waited_for(monkeypatch):
    monkeypatch.setattr(dask, "_ASK_EVERY_S", 0)
    assert cluster_that_answers({}, TimeoutError(), {"worker": 1}).why_lost() is None


@pytest.mark.parametrize(("status", "told"), [("running", "no Dask worker is left"), ("closed", "has gone away")])
def test_a_lost_cluster_is_waited_for_only_once(monkeypatch, status, told):
    monkeypatch.setattr(dask, "_WORKER_WAIT_S", 0)
    lost = cluster_that_answers({}, status=status)
    assert told in lost.why_lost()
    assert told in lost.why_lost()
