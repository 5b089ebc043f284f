"""Only new work; nothing lost, nothing twice."""

import errno
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from pipeline import process
from pipeline.run import cells
from pipeline.store.catalog import read_record
from tests.support.logs import done, run_night, table, write_log

MONDAY, TUESDAY = "2026-03-02 10:00", "2026-03-03 10:00"


def stamps(folder):
    return {
        path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and ".dynogas" not in path.parts
    }


def test_an_idle_night_opens_no_log_and_rewrites_nothing(inbox, out, monkeypatch):
    write_log(inbox / "a.csv")
    (inbox / "bad.csv").touch()
    assert done(run_night(inbox, out, report=True)) == {"a.csv": "processed", "bad.csv": "refused"}
    before, opened, real_open = stamps(out), [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *a, **k: opened.append(path) or real_open(path, *a, **k))
    summary = run_night(inbox, out, report=True)
    assert (summary.logs, summary.unchanged, summary.still_refused) == ([], 2, 1)
    assert not [path for path in opened if inbox in path.parents or path.parent.name == "records"]
    assert stamps(out) == before


def test_what_brings_a_log_back(inbox, out, monkeypatch):
    log = write_log(inbox / "one/a.csv")
    write_log(inbox / "two/b.csv", rows=4)
    run_night(inbox, out)
    log.touch()
    assert not done(run_night(inbox, out))

    dated = log.stat()
    write_log(log, {"fuel_flow [kg/h]": 11})
    os.utime(log, ns=(dated.st_atime_ns, dated.st_mtime_ns))  # the same size and date
    assert done(run_night(inbox, out)).keys() == {"one/a.csv"}

    (inbox / "dynogas.toml").write_text('[cells.two]\nfuel = "propane"')
    assert done(run_night(inbox, out)).keys() == {"two/b.csv"}

    next(out.glob("samples/two/*")).unlink()
    assert done(run_night(inbox, out)).keys() == {"two/b.csv"}

    assert len(done(run_night(inbox, out, force=True))) == 2
    monkeypatch.setattr(cells, "CALCULATION_VERSION", 99)
    assert len(done(run_night(inbox, out))) == 2
    assert len(table(out, "samples")) == 7


def test_a_refused_log_is_tried_again_when_its_configuration_changes(inbox, out):
    write_log(inbox / "a.csv", {"vapour_pressure [kPa]": None})
    assert run_night(inbox, out).refused
    assert not run_night(inbox, out).refused
    assert list(table(out, "logs").status) == ["refused"]
    (inbox / "dynogas.toml").write_text('[cells.default.channels]\ndew_point = { value = "5 degC" }')
    assert done(run_night(inbox, out)) == {"a.csv": "processed"}
    assert "refused" not in set(table(out, "findings").rule)


def test_results_outlive_their_log_and_a_copy_adds_no_rows(inbox, out):
    write_log(inbox / "a.csv")
    shutil.copy(inbox / "a.csv", inbox / "b.csv")
    assert done(run_night(inbox, out)) == {"a.csv": "processed", "b.csv": "duplicate"}
    (inbox / "a.csv").unlink(), (inbox / "b.csv").unlink()
    assert not done(run_night(inbox, out, force=True))
    assert len(table(out, "samples")) == table(out, "logs").rows.sum() == 3


def test_a_copy_is_processed_once_its_original_is_replaced(inbox, out):
    write_log(inbox / "current.csv", rows=3)
    run_night(inbox, out)
    (inbox / "current.csv").rename(inbox / "archived.csv")
    write_log(inbox / "current.csv", rows=5)
    assert done(run_night(inbox, out)) == {"current.csv": "processed", "archived.csv": "processed"}
    assert len(table(out, "samples")) == 8


def test_logs_that_swap_names_add_no_rows(inbox, out):
    write_log(inbox / "a.csv", start=MONDAY), write_log(inbox / "b.csv", start=TUESDAY)
    run_night(inbox, out)
    write_log(inbox / "b.csv", start=MONDAY), write_log(inbox / "a.csv", start=TUESDAY)
    assert set(done(run_night(inbox, out)).values()) == {"processed"}
    assert not done(run_night(inbox, out))
    assert len(table(out, "samples")) == 6
    assert list(table(out, "logs").sort_values("start_time").source) == ["b.csv", "a.csv"]


def test_a_later_test_under_the_same_name_keeps_both(inbox, out):
    write_log(inbox / "a.csv", start=MONDAY)
    run_night(inbox, out)
    (inbox / "a.csv").write_text("")  # met half overwritten
    run_night(inbox, out)
    for rows in (4, 6):  # and it grows
        write_log(inbox / "a.csv", start=TUESDAY, rows=rows)
        run_night(inbox, out)
    logs = table(out, "logs").sort_values("start_time")
    assert list(zip(logs.status, logs.rows, strict=True)) == [("processed", 3), ("processed", 6)]
    assert table(out, "samples").groupby("log_id").size().to_dict() == dict(zip(logs.log_id, logs.rows, strict=True))


@pytest.mark.parametrize("start", [MONDAY, None])
def test_a_corrected_log_supersedes_its_old_results(inbox, out, start):
    for fuel_kg_h in (10, 11):
        write_log(inbox / "a.csv", {"fuel_flow [kg/h]": fuel_kg_h}, start=start)
        run_night(inbox, out)
    (old,) = out.glob("superseded/*/*/samples.parquet")
    assert list(pd.read_parquet(old).fuel_flow_kg_s * 3600) == pytest.approx([10] * 3)
    assert list(table(out, "samples").fuel_flow_kg_s * 3600) == pytest.approx([11] * 3)
    assert (old.parent / "record.json").exists()


def test_a_log_that_turns_unreadable_keeps_its_last_good_results(inbox, out):
    write_log(inbox / "a.csv")
    run_night(inbox, out)
    (inbox / "a.csv").write_bytes(b"\x00\x01\x02" * 99)
    (refused,) = run_night(inbox, out).refused
    assert "last good results are kept" in refused.message
    assert len(table(out, "samples")) == table(out, "logs").rows.sum() == 3


def test_a_log_given_to_another_cell_keeps_its_id_and_moves(inbox, out):
    write_log(inbox / "a.csv")
    (log,) = run_night(inbox, out).logs
    (inbox / "dynogas.toml").write_text('[cells."../up"]\nfiles = "a.csv"')
    run_night(inbox, out)
    (samples,) = out.parent.rglob(f"{log.log_id}.parquet")
    assert samples.parents[1] == out / "samples"
    assert set(table(out, "samples").cell) == set(table(out, "logs").cell) == {"../up"}


def test_a_young_file_waits(inbox, out):
    (inbox / "dynogas.toml").write_text('min_age = "10 min"')
    write_log(inbox / "young.csv")
    os.utime(write_log(inbox / "old.csv", rows=4), (0, 1e9))
    summary = run_night(inbox, out)
    assert (done(summary), summary.waiting) == ({"old.csv": "processed"}, ["young.csv"])


def test_a_file_that_changes_while_it_is_read_waits(inbox, out, monkeypatch):
    log, derive = write_log(inbox / "a.csv"), process.derive
    with monkeypatch.context() as patch:
        patch.setattr(process, "derive", lambda *given: write_log(log, rows=9) and derive(*given))
        assert run_night(inbox, out).waiting == ["a.csv"]
    assert table(out, "logs").empty
    run_night(inbox, out)
    assert len(table(out, "samples")) == 9


def test_a_bug_or_a_broken_link_is_listed_and_stops_no_other_log(inbox, out, monkeypatch):
    write_log(inbox / "a.csv"), write_log(inbox / "b.csv", rows=4)
    (inbox / "link.csv").symlink_to(inbox / "gone.csv")
    derive = process.derive
    monkeypatch.setattr(process, "derive", lambda block, context: derive(block, context) if block.size == 4 else 1 / 0)
    run_night(inbox, out)
    reasons = table(out, "logs").set_index("source").reason
    assert "ZeroDivisionError" in reasons["a.csv"]
    assert "cannot be opened" in reasons["link.csv"]
    assert len(table(out, "samples")) == 4


def test_a_name_that_is_not_utf_8(inbox, out):
    write_log(inbox / os.fsdecode(b"pr\xfcfung.csv"))
    assert done(run_night(inbox, out)) == {"pr\\xfcfung.csv": "processed"}
    assert not done(run_night(inbox, out))


def test_a_bug_keeps_its_traceback_and_its_log_is_tried_again(inbox, out, monkeypatch):
    write_log(inbox / "a.csv")
    with monkeypatch.context() as patch:
        patch.setattr(process, "derive", lambda *given: 1 / 0)
        (refused,) = run_night(inbox, out).refused
        assert "in compute" in read_record(out / "records" / f"{refused.log_id}.json").traceback
        assert run_night(inbox, out).refused
    assert done(run_night(inbox, out)) == {"a.csv": "processed"}
    assert read_record(out / "records" / f"{refused.log_id}.json").traceback is None


def test_a_copy_takes_the_place_of_an_original_that_has_left(inbox, out):
    write_log(inbox / "old/a.csv"), write_log(inbox / "old/copy.csv"), (inbox / "old/bad.csv").touch()
    run_night(inbox, out)
    (inbox / "old").rename(inbox / "new")
    assert "new/a.csv takes the place of old/a.csv" in " ".join(run_night(inbox, out).notices)
    logs = table(out, "logs")
    assert dict(zip(logs.source, logs.status, strict=True)) == {
        "new/a.csv": "processed",
        "new/copy.csv": "duplicate",
        "new/bad.csv": "refused",
    }
    (inbox / "dynogas.toml").write_text('[cells.new]\nfuel = "propane"')
    run_night(inbox, out)
    assert (len(table(out, "samples")), set(table(out, "logs").fuel.dropna())) == (3, {"propane"})


def test_an_original_stays_while_its_copy_is_refused(inbox, out):
    write_log(inbox / "old/a.csv")
    run_night(inbox, out)
    (inbox / "old").rename(inbox / "new")
    (inbox / "dynogas.toml").write_text('[cells.new]\nchannels.air_flow = "MAF"')
    assert (done(run_night(inbox, out)), len(table(out, "samples"))) == ({"new/a.csv": "refused"}, 3)


@pytest.mark.parametrize("held", ["samples/default/a-*.parquet", "records/a-*.json", "points.parquet"])
def test_a_file_that_a_reader_holds_open_costs_no_other_log(inbox, out, monkeypatch, held):
    write_log(inbox / "a.csv")
    run_night(inbox, out)
    (path,), real_replace = out.glob(held), Path.replace

    def replace(source, target):
        if path in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        return real_replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        patch.setattr("tenacity.nap.time.sleep", lambda seconds: None)
        for night in (1, 2):
            write_log(inbox / "a.csv", rows=3 + night), write_log(inbox / f"b{night}.csv", rows=10 * night)
            summary = run_night(inbox, out, report=True)
            (failure,) = summary.failures
            assert (path.name in failure, "space" in failure, done(summary)[f"b{night}.csv"]) == (
                True,
                False,
                "processed",
            )
    assert not run_night(inbox, out, report=True).failures
    assert len(table(out, "samples")) == table(out, "logs").rows.sum() == 35


def test_an_earlier_test_under_the_same_name_keeps_both(inbox, out):
    for start in (TUESDAY, MONDAY):
        write_log(inbox / "a.csv", start=start)
        run_night(inbox, out)
    assert sorted(time.day for time in table(out, "logs").start_time) == [2, 3]


@pytest.mark.parametrize(("is_case_ignored", "folders"), [(False, ["Cell", "Other", "cell"]), (True, ["Other"])])
def test_cells_that_differ_in_case_are_held_back_only_where_case_is_ignored(inbox, out, is_case_ignored, folders):
    for rows, cell in enumerate(("Cell", "Other", "cell"), 3):
        write_log(inbox / cell / "a.csv", rows=rows)
    (out / ".dynogas").mkdir(parents=True)
    if is_case_ignored:
        (out / ".DYNOGAS").symlink_to(".dynogas")
    summary = run_night(inbox, out)
    assert sorted(folder.name for folder in out.glob("samples/*")) == folders
    assert sum("Cell and cell would share a folder" in told for told in summary.failures) == 3 - len(folders)
