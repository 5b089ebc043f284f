from pathlib import Path

import pytest

from pipeline.run.changes import sha256_of
from pipeline.run.check_one import check_log
from pipeline.run.inbox import find_logs, is_clutter
from schemas.errors import CannotRunError
from tests.support.logs import write_log


def test_clutter_datasets_and_loops_are_passed_over(tmp_path):
    logs = ["a.csv", "cell/b.xlsx", "cell/deep/no_ending"]
    others = [
        "~$b.xlsx",
        "dynogas.toml",
        ".git/x",
        "out/logs.parquet",
        "old/.dynogas/lock",
        "old/logs.parquet",
        "n/x.csv",
    ]
    for name in logs + others:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "cell/loop").symlink_to(tmp_path)
    assert find_logs(tmp_path, tmp_path / "out", ignore=["n/**"]) == logs


def test_a_missing_inbox_is_not_an_empty_one(tmp_path):
    with pytest.raises(CannotRunError, match="mounted"):
        find_logs(tmp_path / "share")


def test_a_transient_error_is_retried(tmp_path):
    (tmp_path / "log").write_bytes(b"abc")

    class Flaky:
        failures = 1

        def open(self, mode):
            if self.failures:
                self.failures -= 1
                raise OSError("the share is busy")
            return (tmp_path / "log").open(mode)

    assert sha256_of(Flaky()).startswith("ba7816bf8f01cfea")  # FIPS 180-2, example B.1


@pytest.mark.parametrize("name", ["~$map.xlsx", ".DS_Store", "Thumbs.db", "a.tdms_index", "plot.PNG", "a.csv.part"])
def test_clutter(name):
    assert is_clutter(Path("cell") / name)


@pytest.mark.parametrize("name", ["a.csv", "a.CSV.gz", "run.001", "export", "a.dat", "a.lvm", "a.mdf", "a.xlsm"])
def test_possible_logs(name):
    assert not is_clutter(Path("cell") / name)


def test_results_written_beside_logs_hide_none_of_them(tmp_path):
    log = write_log(tmp_path / "cell/a.csv")
    write_log(tmp_path / "cell/monday/b.csv"), (tmp_path / "dynogas.toml").touch()
    check_log(log, None, tmp_path / "cell")
    assert find_logs(tmp_path) == ["cell/a.csv", "cell/monday/b.csv"]
