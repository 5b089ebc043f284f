import sys

from flows.cli import main
from tests.support.logs import done, run_night, write_log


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
