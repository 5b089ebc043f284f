import errno
import gzip
import io
from pathlib import Path

import pandas as pd
import pytest

from pipeline.ingest.source import refusing_damage
from schemas.errors import LogRefusedError
from tests.support.logs import BASIC, run_night


def windows_error(number):
    error = OSError(errno.EINVAL, "from Windows")
    error.winerror = number
    return error


@pytest.mark.parametrize("name", ["a.parquet", "a.csv.gz"])
def test_a_share_that_drops_in_the_middle_of_a_log_does_not_refuse_it(tmp_path, monkeypatch, name):
    log, frame = tmp_path / "inbox" / name, pd.DataFrame([BASIC] * 3)
    log.parent.mkdir()
    log.write_bytes(frame.to_parquet() if name == "a.parquet" else gzip.compress(frame.to_csv(index=False).encode()))
    real_open, drops = Path.open, [OSError(errno.EINVAL, "Invalid argument")]

    class Dropping(io.BufferedReader):
        def read(self, size=-1):
            if drops and self.tell():
                raise drops.pop()
            return super().read(size)

    monkeypatch.setattr(
        Path, "open", lambda path, *a, **k: Dropping(io.FileIO(path)) if path == log else real_open(path, *a, **k)
    )
    (outcome,) = run_night(log.parent, tmp_path / "out").logs
    assert (drops, outcome.status) == ([], "processed")


@pytest.mark.parametrize("is_wrapped", [False, True])
@pytest.mark.parametrize(
    "error", [OSError(errno.EINVAL, "bare"), windows_error(64), Exception("The name is gone. (os error 64)")]
)
def test_a_failure_of_the_share_is_raised_to_be_retried(error, is_wrapped):
    wrapper = ValueError("not a zip file")
    wrapper.__context__ = error
    with pytest.raises(OSError, match=r"bare|Windows|gone"), refusing_damage("file"):
        raise wrapper if is_wrapped else error


@pytest.mark.parametrize("error", [OSError("bad footer"), windows_error(131), OSError("Invalid (os error 22)")])
def test_an_error_that_bad_content_causes_refuses_the_log(error):
    with pytest.raises(LogRefusedError, match="damaged"), refusing_damage("file"):
        raise error


def test_a_damaged_offset_refuses_the_log(tmp_path):
    with (tmp_path / "a").open("w+b") as file, pytest.raises(LogRefusedError, match="damaged"), refusing_damage("file"):
        file.seek(-5, io.SEEK_END)
