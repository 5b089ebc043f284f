from pathlib import Path

import pytest

from pipeline.run.check_one import check_log
from pipeline.run.contents import sha256_of
from pipeline.run.inbox import find_inbox, find_logs, is_clutter
from schemas.errors import CannotRunError, UsageError
from tests.support.logs import run_night, table, write_log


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


METHANOL = '[cells.default]\nfuel = "methanol"'


@pytest.mark.parametrize("named", [False, True])
def test_a_run_stops_at_a_configuration_in_a_cells_folder_and_the_advice_works(inbox, out, named):
    write_log(inbox / "cell_1/a.csv"), (inbox / "cell_1/dynogas.toml").write_text(METHANOL)
    with pytest.raises(UsageError, match=r"cell_1/dynogas\.toml: .* under \[cells\.cell_1\]"):
        run_night(inbox, out, config=inbox / "cell_1/dynogas.toml" if named else None)
    assert not out.exists()
    (inbox / "cell_1/dynogas.toml").unlink(), (inbox / "dynogas.toml").write_text(METHANOL.replace("default", "cell_1"))
    run_night(inbox, out)
    assert list(table(out, "logs").fuel) == ["methanol"]


def test_a_configuration_that_governs_no_log_stops_nothing_and_a_named_one_holds(inbox, out, tmp_path):
    write_log(inbox / "cell_1/a.csv"), write_log(inbox / "old/a.csv"), (inbox / "templates").mkdir()
    (inbox / "dynogas.toml").write_text('ignore = ["old/**"]')
    for folder in ("old", "templates"):
        (inbox / folder / "dynogas.toml").write_text(METHANOL)
    assert find_inbox(inbox, out, None).notices == []
    (tmp_path / "site.toml").touch()
    (notice,) = find_inbox(inbox, out, tmp_path / "site.toml").notices
    assert "old/dynogas.toml is not used" in notice


def test_a_run_stops_at_a_configuration_above_the_inbox_that_has_its_cell(inbox, out):
    write_log(inbox / "cell_1/a.csv"), (inbox / "dynogas.toml").write_text(METHANOL)
    assert "outside the inbox" in find_inbox(inbox / "cell_1", out, None).notices[0]
    (inbox / "dynogas.toml").write_text(METHANOL.replace("default", "cell_1"))
    with pytest.raises(UsageError, match="as the inbox"):
        find_inbox(inbox / "cell_1", out, None)


def test_check_finds_the_configuration_through_a_link_to_a_cells_folder(inbox, tmp_path):
    write_log(tmp_path / "share/a.csv"), (inbox / "cell_1").symlink_to(tmp_path / "share")
    (inbox / "dynogas.toml").write_text(METHANOL.replace("default", "cell_1"))
    (record,), *_ = check_log(inbox / "cell_1/a.csv", None, None)
    assert (record.outcome.source, record.results.overview.fuel) == ("cell_1/a.csv", "methanol")
