import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from flows.workers.local import Workers
from tests.support.commands import wait_until

pytestmark = pytest.mark.slow
BUSY = "__import__('sys').modules['pipeline.system.threads']._busy_workers.value"
THREAD_POOLS = "__import__('threadpoolctl').threadpool_info()"


def test_a_worker_knows_how_many_are_busy():
    with ThreadPoolExecutor(1) as thread, Workers(2) as workers:
        workers.start(5, "json")
        assert workers.call(eval, BUSY) == 1
        thread.submit(workers.call, time.sleep, 600)
        wait_until(lambda: workers.call(eval, BUSY) == 2, every_s=0.01)


def test_a_worker_keeps_blas_on_one_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with Workers(1) as workers:
        workers.start(1, "numpy")
        assert {library["num_threads"] for library in workers.call(eval, THREAD_POOLS)} == {1}
