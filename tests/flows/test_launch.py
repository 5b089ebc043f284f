"""A night with no log to process, which takes no Prefect."""

import os
import subprocess
import sys

import pytest

from flows import launch
from flows.cli import main
from flows.server import find
from flows.workers.local import Workers
from schemas.errors import CannotRunError
from tests.support.logs import contents, done, run_night, table, write_log


class ServerAskedForError(Exception):
    pass


@pytest.fixture
def night(tmp_path, monkeypatch):
    def no_server(_meanwhile):
        raise ServerAskedForError

    monkeypatch.setattr(find, "may_name_a_server", lambda: False)
    monkeypatch.setattr(launch, "temporary_server", no_server)
    monkeypatch.setattr(Workers, "call", lambda _, function, argument: function(argument))
    monkeypatch.setattr("pipeline.run.contents._SETTLE_S", 0)
    monkeypatch.setattr("flows.cli._silence_prefect", lambda: None)
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv")
    run_night(inbox, out, report=True)
    return inbox, out


def test_what_is_damaged_or_gone_is_mended_and_told(night):
    inbox, out = night
    expected, (page,) = contents(out), out.glob("report/logs/*.html")
    page.unlink()
    (out / "points.parquet").write_text("damaged")
    (out / "records/stray.json").write_text("{")
    summary = launch.run(inbox, out)
    assert (summary.headline, summary.failures, summary.out) == ("Logs: 1 unchanged.", [], out)
    assert ["stray.json" in notice for notice in summary.notices] == [True]
    assert page.exists()
    assert contents(out) == expected


def test_a_copy_is_listed_and_dropped_when_renamed(night):
    inbox, out = night
    copy = write_log(inbox / "b.csv")
    assert done(launch.run(inbox, out)) == {"b.csv": "duplicate"}
    assert launch.run(inbox, out).unchanged == 2
    copy.rename(inbox / "c.csv")
    launch.run(inbox, out)
    assert sorted(table(out, "logs").source) == ["a.csv", "c.csv"]


def test_a_log_that_cannot_be_opened_gives_its_exit_code(night):
    inbox, out = night
    (inbox / "b.csv").symlink_to("nowhere")
    assert main(["run", str(inbox), "--out", str(out)]) == 3


def test_a_full_disk_is_told_as_such(night, monkeypatch):
    def fail(_descriptor):
        raise OSError(28, "No space left")

    inbox, out = night
    (out / "points.parquet").unlink()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(CannotRunError, match="cannot write the results"):
        launch.run(inbox, out)


@pytest.mark.parametrize("work", ["renamed", "damaged", "forced"])
def test_a_log_to_process_takes_a_server_and_its_failure_frees_the_dataset(night, work):
    inbox, out = night
    if work == "renamed":
        (inbox / "a.csv").rename(inbox / "b.csv")
    elif work == "damaged":
        next(out.glob("samples/*/*.parquet")).write_text("damaged")
    with pytest.raises(ServerAskedForError):
        launch.run(inbox, out, force=work == "forced")
    assert not (out / ".dynogas/staging").exists()
    assert len(run_night(inbox, out, force=work == "forced").logs) == 1


@pytest.mark.slow
def test_neither_prefect_nor_pandas_is_imported(night, tmp_path):
    inbox, out = night
    script = "import sys, flows.cli; print(flows.cli.main(), {'prefect', 'pandas'} & sys.modules.keys())"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    command = [sys.executable, "-c", script, "run", inbox, "--out", out]
    printed = subprocess.check_output(command, env=environment | {"PREFECT_HOME": str(tmp_path)}, text=True)
    assert "1 unchanged" in printed
    assert printed.endswith("0 set()\n")
