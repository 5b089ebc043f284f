"""A log keeps the readings that were joined to it, whatever becomes of their file."""

import shutil

import pandas as pd
import pytest

from pipeline.run.forget import forget_logs
from tests.support.logs import BASIC, done, run_night, table, write_log

CONFIG = """[cells.default]
files = "*.csv"
companions.bench = { files = "bench/*", clock_offset = "0 s" }
companions.ftir = { files = "ftir/*", clock_offset = "0 s" }
"""
MORNING = "2026-03-02 09:00"


def write_gas(path, gas, ppm, rows=9):
    return write_log(path, dict.fromkeys(BASIC) | {f"{gas}_wet [ppm]": ppm}, rows, MORNING)


def ppm(out, gas):
    return set((table(out, "samples")[f"x_{gas}_measured"] * 1e6).round().fillna(0))


@pytest.fixture(autouse=True)
def joined(inbox, out):
    (inbox / "dynogas.toml").write_text(CONFIG)
    write_log(inbox / "a.csv", start=MORNING), write_gas(inbox / "bench/export.csv", "nox", 500)
    run_night(inbox, out)


def test_a_late_file_is_joined_after_another_analysers_was_archived(inbox, out):
    (inbox / "bench/export.csv").unlink()
    assert not done(run_night(inbox, out))
    write_gas(inbox / "ftir/a.csv", "co", 80)
    assert done(run_night(inbox, out)) == {"a.csv": "processed"}
    assert (ppm(out, "nox"), ppm(out, "co")) == ({500}, {80})


def test_the_readings_outlast_new_patterns_a_new_name_growth_and_lost_caches(inbox, out):
    shutil.rmtree(inbox / "bench"), shutil.rmtree(out / ".dynogas"), (inbox / "a.csv").unlink()
    (inbox / "dynogas.toml").write_text(CONFIG.replace("bench/*", "analyser/*"))
    write_log(inbox / "b.csv", rows=6, start=MORNING)
    assert not run_night(inbox, out).urgent_notices
    assert (len(table(out, "samples")), ppm(out, "nox")) == (6, {500})


def test_a_corrected_file_replaces_the_readings_and_the_old_ones_are_archived_each_time(inbox, out):
    for corrected_ppm in (510, 520):
        write_gas(inbox / "bench/export.csv", "nox", corrected_ppm)
        summary = run_night(inbox, out)
        assert (ppm(out, "nox"), summary.logs[0].new_warnings, summary.urgent_notices) == ({corrected_ppm}, (), [])
        assert "bench/export.csv" in summary.notices[0]
    archived = [pd.read_parquet(path).x_nox_measured[0] * 1e6 for path in out.glob("superseded/*/*/samples.parquet")]
    assert sorted(archived) == pytest.approx([500, 510])
    assert (len(list(out.glob("joined_files/*"))), len(list(out.glob("superseded/joined_files/*")))) == (1, 2)


def test_a_file_that_grows_leaves_one_copy_and_nothing_to_archive(inbox, out):
    grown = write_gas(inbox / "bench/export.csv", "nox", 500, rows=30)
    assert (run_night(inbox, out).notices, (out / "superseded").exists()) == ([], False)
    assert [path.read_bytes() for path in out.glob("joined_files/*")] == [grown.read_bytes()]


def test_forgetting_the_log_lets_go_of_a_file_that_has_left(inbox, out):
    (inbox / "bench/export.csv").unlink()
    forget_logs(out, ["a.csv"])
    run_night(inbox, out)
    assert ppm(out, "nox") == {0}


def test_without_a_copy_the_log_is_not_recalculated_unless_forced(inbox, out):
    """An earlier release kept no copies."""
    shutil.rmtree(inbox / "bench"), shutil.rmtree(out / "joined_files")
    write_gas(inbox / "ftir/a.csv", "co", 80)
    summary = run_night(inbox, out)
    (notice,) = summary.urgent_notices
    assert ("ftir/a.csv" in notice, "bench/export.csv has left" in notice, ppm(out, "nox")) == (True, True, {500})
    assert "It overlaps a.csv" in summary.logs[0].message
    assert "without a companion's file" in run_night(inbox, out, force=True).urgent_notices[0]
    (archived,) = out.glob("superseded/*/*/samples.parquet")
    assert (ppm(out, "co"), pd.read_parquet(archived).x_nox_measured[0]) == ({80}, pytest.approx(500e-6))


def test_a_late_file_of_an_archived_log_names_that_log(inbox, out):
    (inbox / "a.csv").unlink(), write_gas(inbox / "ftir/a.csv", "co", 80)
    (listed,) = run_night(inbox, out).logs
    assert "It overlaps a.csv, which is not in this inbox" in listed.message


def test_a_few_readings_long_after_the_rest_of_a_file_are_joined_to_their_log(inbox, out):
    later = write_gas(inbox / "bench/export.csv", "nox", 500, rows=300)
    later.write_text(later.read_text() + "".join(f"2027-06-01 09:00:0{second},700\n" for second in range(3)))
    write_log(inbox / "b.csv", start="2027-06-01 09:00")
    run_night(inbox, out)
    assert ppm(out, "nox") == {500, 700}
