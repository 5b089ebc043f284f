import json
import sys

import pytest

from flows.cli import main
from flows.terminal.console import show_run
from pipeline.store.catalog import Catalog
from schemas.paths import DatasetPaths
from tests.support.logs import done, run_night, table, write_log


def files(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


def test_it_tells_what_the_run_then_does_and_changes_nothing(inbox, out, capsys, monkeypatch):
    for rows, name in enumerate(("same/a.csv", "same/grown.csv", "same/old.csv", "edited/b.csv"), 3):
        write_log(inbox / name, rows=rows)
    run_night(inbox, out)
    (
        write_log(inbox / "same/grown.csv", rows=20),
        write_log(inbox / "same/new.csv", rows=21),
        write_log(inbox / "same/copy.csv"),
    )
    (inbox / "same/old.csv").rename(inbox / "same/renamed.csv")
    (inbox / "dynogas.toml").write_text('[cells.edited]\nfuel = "b100"')
    before = files(out)
    monkeypatch.setitem(sys.modules, "prefect", None)  # importing it would now fail
    assert main(["run", str(inbox), "--out", str(out), "--dry-run"]) == 0
    *lines, totals = capsys.readouterr().out.splitlines()
    told = dict(line.split(": ") for line in lines)
    assert told == {
        "edited/b.csv": "would be processed (fuel changed)",
        "same/copy.csv": "would be listed as a copy of same/a.csv",
        "same/grown.csv": "would be processed (its content changed)",
        "same/new.csv": "would be processed (new)",
        "same/renamed.csv": "would be processed (it takes the place of same/old.csv)",
    }
    assert ("4 to process, 1 unchanged" in totals, files(out)) == (True, before)
    assert done(run_night(inbox, out)).keys() == told.keys()


def test_it_makes_no_output_folder(inbox, out, capsys):
    write_log(inbox / "a.csv")
    assert (main(["run", str(inbox), "--out", str(out), "--dry-run"]), out.exists()) == (0, False)
    assert "a.csv: would be processed (new)" in capsys.readouterr().out


@pytest.mark.parametrize("since", ["nothing", "moved", "an earlier release"])
def test_a_run_whose_inbox_has_lost_its_configuration_changes_nothing_and_says_how_to_go_on(
    inbox, out, tmp_path, capsys, monkeypatch, since
):
    monkeypatch.setattr("flows.cli._silence_prefect", lambda: None)
    monkeypatch.setattr("flows.server.find.may_name_a_server", lambda: False)
    write_log(inbox / "a.csv"), (inbox / "dynogas.toml").write_text('[cells.default]\nfuel = "hvo"')
    run_night(inbox, out)
    (inbox / "dynogas.toml").unlink(), write_log(inbox / "new.csv", {"fuel_flow [kg/h]": 11})
    if since == "moved":
        inbox = inbox.rename(tmp_path / "moved")
    elif since == "an earlier release":
        (out / "inboxes.json").unlink()
    before = files(out)
    for command in (["run", inbox], ["run", inbox, "--dry-run"], ["check", inbox / "a.csv"]):
        assert main([*map(str, command), "--out", str(out)]) == 2
        assert "put an empty dynogas.toml" in capsys.readouterr().err
    assert {path: saved for path, saved in files(out).items() if ".dynogas" not in path.parts}.items() <= before.items()
    (inbox / "dynogas.toml").touch()
    run_night(inbox, out)
    assert list(table(out, "logs").fuel) == ["diesel"] * 2


def test_an_old_failure_that_is_recalculated_needs_no_new_attention(inbox, out, capsys, monkeypatch):
    write_log(inbox / "a.csv", {"co2_dry [%]": 9}), (inbox / "bad.csv").touch()  # the flows imply 7 %
    first = run_night(inbox, out)
    assert [log.word for log in first.logs if log.is_news] == ["fail", "refused"]
    for path in out.glob("records/*"):
        record = json.loads(path.read_text())
        record["outcome"]["processed_at"] = "2020-01-01T00:00:00Z"
        path.write_text(json.dumps(record))
    for version in (98, 99):
        monkeypatch.setattr("pipeline.run.cells.CALCULATION_VERSION", version)
        show_run(run_night(inbox, out, report=version == 99), out)
    printed = capsys.readouterr().out
    assert ("Failed, as before: a.csv" in printed, printed.count("Nothing new needs attention")) == (True, 2)
    assert {entry.news_at.year for entry in Catalog(DatasetPaths(out)).entries.values()} == {2020}
    index = out / "report/index.html"
    quiet = index.read_text().count("a.csv")
    write_log(inbox / "a.csv", {"co2_dry [%]": 9}, rows=4)
    assert run_night(inbox, out, report=True).logs[0].is_news
    assert index.read_text().count("a.csv") > quiet
