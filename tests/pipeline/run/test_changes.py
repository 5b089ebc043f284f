import threading

import pytest

from pipeline.run.changes import hash_logs
from pipeline.store.dataset import open_dataset
from schemas.errors import CannotRunError
from tests.support.logs import write_log


@pytest.fixture
def layout(tmp_path):
    with open_dataset(tmp_path / "out") as dataset:
        yield dataset.paths


@pytest.mark.slow
def test_a_file_that_a_logger_still_writes_to_waits(tmp_path, layout):
    write_log(tmp_path / "finished.csv")
    growing, done = write_log(tmp_path / "growing.csv"), threading.Event()

    def keep_logging():
        while not done.wait(0.05):
            with growing.open("a") as file:
                file.write("300,10,100,1\n")

    logger = threading.Thread(target=keep_logging)
    logger.start()
    found = hash_logs(layout, tmp_path, ["finished.csv", "growing.csv"], 0.0, 1)
    done.set()
    logger.join()
    assert found["growing.csv"] is None
    assert found["finished.csv"].sha256


@pytest.mark.slow
def test_a_log_archived_after_the_listing_is_passed_over_but_a_lost_share_stops_the_run(tmp_path, layout):
    assert hash_logs(layout, tmp_path, ["archived.csv"], 0.0, 1) == {}
    with pytest.raises(CannotRunError, match="went away"):
        hash_logs(layout, tmp_path / "share", ["a.csv"], 0.0, 1)
