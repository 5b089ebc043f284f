import shutil
import subprocess
import sys

import pandas as pd
import pytest

from pipeline.store import publish
from tests.support.logs import BASIC, ROOT, contents, run_night, table, write_log


@pytest.mark.slow
def test_after_a_kill_at_any_step_files_are_whole_and_the_next_run_completes_the_dataset(tmp_path):
    inbox, before, killed = tmp_path / "inbox", tmp_path / "before", tmp_path / "killed"
    write_log(inbox / "a.csv", {"mode": "idle"})
    (inbox / "dynogas.toml").write_text('[cells.default]\nextras = ["mode"]')
    run_night(inbox, before)
    # Corrected and moved to another cell at once, beside a log that is refused.
    write_log(inbox / "a.csv", {"mode": "load"}, rows=5)
    (inbox / "dynogas.toml").write_text('[cells.other]\nfiles = "a.csv"\nextras = ["mode"]')
    (inbox / "empty.csv").touch()
    undisturbed = shutil.copytree(before, tmp_path / "undisturbed")
    run_night(inbox, undisturbed)
    expected = contents(undisturbed)

    subprocess.run([sys.executable, "-m", "tests.support.killed_night", inbox, before, killed], cwd=ROOT, check=True)
    deaths = sorted(killed.iterdir(), key=lambda out: int(out.name))
    assert len(deaths) > 15
    for out in deaths:
        left = contents(out)  # fails on a file that is not whole
        assert sum(name.startswith("samples/") for name in left) <= 1, "rows stand twice"
        if list(out.glob(".dynogas/committing/*/record")) and not (tmp_path / "archived").exists():
            # A decided log is published even though its file has left the inbox.
            (tmp_path / "nothing").mkdir()
            run_night(tmp_path / "nothing", shutil.copytree(out, tmp_path / "archived"))
        run_night(inbox, out)
        assert contents(out) == expected, f"killed at step {out.name}"
        assert not list(out.glob(".dynogas/*/*"))
    assert list(table(tmp_path / "archived", "samples").cell) == ["other"] * 5


def test_a_publication_that_is_finished_later_archives_the_old_rows_and_not_the_new(tmp_path, monkeypatch):
    inbox, out, move = tmp_path / "inbox", tmp_path / "out", publish.move
    write_log(inbox / "a.csv", rows=3)
    run_night(inbox, out)
    write_log(inbox / "a.csv", rows=5)

    def move_all_but_the_record(source, target):
        if target.parent.name == "records":
            raise KeyboardInterrupt
        move(source, target)

    monkeypatch.setattr(publish, "move", move_all_but_the_record)
    with pytest.raises(KeyboardInterrupt):
        run_night(inbox, out)
    monkeypatch.undo()
    assert run_night(inbox, out).unchanged == 1
    (archived,) = out.glob("superseded/*/*/samples.parquet")
    assert (len(pd.read_parquet(archived)), len(table(out, "samples"))) == (3, 5)


def test_rows_with_the_readings_of_a_file_that_has_left_are_archived_when_the_settings_change(tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    config = '[cells.default]\nfuel = "diesel"\ncompanions.bench = { files = "bench.csv", clock_offset = "0 s" }'
    write_log(inbox / "a.csv", start="2026-03-02 10:00")
    write_log(inbox / "bench.csv", dict.fromkeys(BASIC) | {"nox_wet [ppm]": 500}, start="2026-03-02 10:00")
    (inbox / "dynogas.toml").write_text(config)
    run_night(inbox, out)
    (inbox / "bench.csv").unlink()
    (inbox / "dynogas.toml").write_text(config.replace("diesel", "hvo"))
    run_night(inbox, out)
    (archived,) = out.glob("superseded/*/*/samples.parquet")
    assert list(pd.read_parquet(archived).x_nox_measured) == pytest.approx([500e-6] * 3)
