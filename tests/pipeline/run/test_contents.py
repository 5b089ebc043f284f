import gzip
import hashlib
import threading

import pytest

from pipeline.run.contents import Hashes, hashes_of_start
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
    found = Hashes(layout).of_inbox(tmp_path, ["finished.csv", "growing.csv"], 0.0, 1)
    done.set()
    logger.join()
    assert found["growing.csv"] is None
    assert found["finished.csv"].sha256


@pytest.mark.slow
def test_a_log_archived_after_the_listing_is_passed_over_but_a_lost_share_stops_the_run(tmp_path, layout):
    assert Hashes(layout).of_inbox(tmp_path, ["archived.csv"], 0.0, 1) == {}
    with pytest.raises(CannotRunError, match="went away"):
        Hashes(layout).of_inbox(tmp_path / "share", ["a.csv"], 0.0, 1)


def test_the_hashes_of_a_files_start_are_those_of_hashlib_across_chunks_and_through_gzip(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.ingest.formats.encoding._CHUNK_BYTES", 10)
    content = bytes(range(35))
    (tmp_path / "log").write_bytes(gzip.compress(content))
    expected = {hashlib.sha256(content[:size]).hexdigest() for size in (3, 4, 10, 20, 35)}
    assert hashes_of_start(tmp_path / "log", [20, 3, 36, 4, 35, 10]) == expected
