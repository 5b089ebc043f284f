import shutil
import subprocess
import sys

import pytest

from tests.support.logs import ROOT, contents, run_night, table, write_log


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
