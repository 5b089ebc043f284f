"""`dynogas run` with a webhook and a database, on nights that have no log to process and so take no Prefect."""

import os
from datetime import UTC, datetime, timedelta

import pytest

from flows.cli import main
from flows.morning import outlets
from flows.server import find
from flows.workers.local import Workers
from tests.support.commands import free_port
from tests.support.inboxes_for_alerts import TOKEN, webhook
from tests.support.logs import contents, run_night, write_log
from tests.support.postgres import PASSWORD, Postgres, query


@pytest.fixture
def hook():
    with webhook() as receiver:
        yield receiver


@pytest.fixture
def inbox(tmp_path):
    write_log(tmp_path / "inbox/cell_1/a.csv", start="2020-03-02 09:00")
    run_night(tmp_path / "inbox", tmp_path / "out", report=True)
    return tmp_path / "inbox"


@pytest.fixture
def run(inbox, tmp_path, monkeypatch, capsys):
    """Gives the exit code and all that was printed. No secret may be in that, or anywhere in the dataset."""
    monkeypatch.setattr(find, "may_name_a_server", lambda: False)
    monkeypatch.setattr(Workers, "call", lambda _, function, argument: function(argument))
    monkeypatch.setattr("pipeline.run.contents._SETTLE_S", 0)
    monkeypatch.setattr("flows.cli._silence_prefect", lambda: None)

    def run(*arguments):
        code = main(["run", str(inbox), "--out", str(tmp_path / "out"), *arguments])
        printed = "".join(capsys.readouterr())
        written = b"".join(path.read_bytes() for path in tmp_path.glob("out/**/*") if path.is_file())
        assert not any(secret in printed or secret.encode() in written for secret in (TOKEN, PASSWORD))
        return code, printed

    return run


def test_a_quiet_night_sends_nothing(run, hook):
    assert run("--notify", hook.url)[0] == 0
    assert hook.received == []


def test_a_silent_cell_needs_attention_everywhere_until_it_delivers(run, hook, inbox, tmp_path):
    index, before = tmp_path / "out/report/index.html", contents(tmp_path / "out")
    (inbox / "dynogas.toml").write_text('[cells.cell_1]\nexpect_every = "3 d"\n')
    sentence = "cell_1 has delivered no log since 2020-03-02 09:00 UTC, and one is expected every 3 d."
    code, printed = run("--notify", hook.url)
    (call,) = hook.take()
    assert (code, "1 unchanged" in printed, contents(tmp_path / "out")) == (0, True, before)
    assert all(sentence in text for text in (printed.partition("Needs attention")[2], call["message"]))
    assert "cell_1 has delivered no log" in index.read_text()
    assert call["message"].endswith(f"Report: {index}")
    assert (run("--notify", hook.url, "--strict")[0], hook.take()) == (4, [])

    write_log(inbox / "cell_1/b.csv", start=datetime.now(UTC) - timedelta(days=2))
    run_night(inbox, tmp_path / "out")
    assert (run("--notify", hook.url, "--strict")[0], hook.take()) == (0, [])
    assert "delivered no log" not in index.read_text()


def test_what_counts_as_a_delivery(inbox, tmp_path):
    cells = ("cell_1", "fresh", "stale", "wrong_clock", "never")
    config = "".join(f'[cells.{cell}]\nexpect_every = "36 h"\n' for cell in cells)
    (inbox / "dynogas.toml").write_text(config)
    (inbox / "cell_1/copy.csv").write_bytes((inbox / "cell_1/a.csv").read_bytes())
    write_log(inbox / "fresh/undated.csv", rows=4)
    os.utime(write_log(inbox / "stale/undated.csv", rows=5), (0, 0))
    os.utime(write_log(inbox / "wrong_clock/future.csv", start=datetime.now(UTC) + timedelta(days=400)), (0, 0))
    silent = run_night(inbox, tmp_path / "out").silent
    assert [sentence.split()[0] for sentence in silent] == ["cell_1", "stale", "wrong_clock", "never"]
    assert "never has delivered no log yet, and one is expected every 36 h." in silent[-1]

    (inbox / "dynogas.toml").write_text(f'min_age = "1 h"\n{config}')
    write_log(inbox / "never/still_written.csv", rows=6)
    assert run_night(inbox, tmp_path / "out").silent == silent[:-1]


def test_a_message_that_was_not_sent_goes_the_next_night(run, hook, inbox, monkeypatch):
    (inbox / "cell_1/link.csv").symlink_to("nowhere")
    with webhook() as second:
        monkeypatch.setenv("DYNOGAS_NOTIFY", f"{hook.url}, {second.url}")
        hook.is_down = True
        code, printed = run()
        assert (code, "address 1 (JSON) was not sent" in printed) == (1, True)
        hook.is_down = False
        assert run()[0] != 1
        run()
    assert [call["title"] for call in hook.received + second.received] == ["cell_1: 1 log refused."] * 2


def test_a_run_that_cannot_start_is_told_once_and_again_after_a_good_night(run, hook, inbox, tmp_path):
    for _ in range(2):
        inbox.rename(tmp_path / "unmounted")
        assert [run("--notify", hook.url)[0] for _ in range(2)] == [1, 1]
        (call,) = hook.take()
        assert "the inbox does not exist" in call["message"]
        (tmp_path / "unmounted").rename(inbox)
        assert run("--notify", hook.url)[0] == 0
    (inbox / "dynogas.toml").write_text("broken")
    assert run("--notify", hook.url)[0] == 2
    assert "not valid TOML" in hook.take()[0]["message"]


@pytest.mark.slow
@pytest.mark.xdist_group("prefect")
def test_a_database_that_is_down_is_told_and_an_idle_run_fills_it(run, hook, postgres, monkeypatch):
    code, printed = run("--database", Postgres(free_port()).url(), "--notify", hook.url)
    (call,) = hook.take()
    assert (code, PASSWORD in call["message"]) == (1, False)
    assert all("The database was not updated" in text for text in (printed, call["message"]))
    monkeypatch.setenv("DYNOGAS_DATABASE", url := postgres.new_database())
    assert run()[0] == 0
    assert query(url, "SELECT source FROM dynogas.cell_state") == [("cell_1/a.csv",)]


@pytest.mark.parametrize(
    "arguments",
    [
        ("--notify", f"nosuch://me:{TOKEN}@127.0.0.1"),
        (f"--notfy=json://me:{TOKEN}@127.0.0.1",),
        (f"json://me:{TOKEN}@127.0.0.1",),
        ("--database", f"postgresql://me:a@{PASSWORD}@127.0.0.1/results"),
    ],
)
def test_a_mistyped_address_is_wrong_usage_and_is_not_repeated(run, arguments):
    assert run(*arguments)[0] == 2


def test_the_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setattr(outlets, "find_spec", lambda _: None)
    code, printed = run("--database", Postgres(free_port()).url())
    assert (code, "dynogas[postgres]" in printed) == (2, True)
