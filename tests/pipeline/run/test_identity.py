"""Each test is stored once, whatever happens to its file."""

import gzip

import pandas as pd
import pytest

from flows.terminal.console import show_run
from pipeline.run.check_one import check_log
from tests.support.logs import done, run_night, table, write_log

MONDAY = "2026-03-02 10:00"
BERLIN = 'timezone = "Europe/Berlin"'


def rows(out):
    logs = table(out, "logs").query("rows > 0")
    assert len(table(out, "samples")) == logs.rows.sum()
    return sorted(zip(logs.source, logs.rows, strict=True))


def packed(path):
    path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    return path


@pytest.mark.parametrize("start", [MONDAY, None])
def test_a_gzipped_log_is_a_copy_and_then_takes_the_place_of_its_original(inbox, out, start):
    log = write_log(inbox / "a.csv", start=start)
    run_night(inbox, out)
    packed(log)
    assert done(run_night(inbox, out)) == {"a.csv.gz": "duplicate"}
    log.unlink()
    run_night(inbox, out)
    assert rows(out) == [("a.csv.gz", 3)]


@pytest.mark.parametrize("start", [MONDAY, None])
def test_a_log_that_grew_from_half_a_line_and_was_renamed_and_gzipped(inbox, out, start):
    whole = write_log(inbox / "test17.csv", rows=9, start=start)
    text = whole.read_text()
    whole.unlink(), (inbox / "running.csv").write_text(text[: len(text) * 2 // 3])
    run_night(inbox, out)
    (inbox / "running.csv").unlink(), whole.write_text(text), packed(whole).unlink()
    assert "holds every row of running.csv" in run_night(inbox, out).notices[0]
    assert rows(out) == [("test17.csv.gz", 9)]


def test_an_unfinished_copy_is_pointed_out_and_goes_once_its_file_does(inbox, out):
    write_log(inbox / "running.csv", start=MONDAY), write_log(inbox / "test17.csv", rows=9, start=MONDAY)
    assert "overlap in time" in run_night(inbox, out).urgent_notices[0]
    (inbox / "running.csv").unlink()
    assert not done(run_night(inbox, out))
    assert rows(out) == [("test17.csv", 9)]


@pytest.mark.parametrize("fuel_kg_h", [10, 11])
def test_a_log_that_grew_or_was_corrected_on_the_day_that_the_zone_was_set(inbox, out, fuel_kg_h):
    write_log(inbox / "a.csv", start=MONDAY)
    run_night(inbox, out)
    write_log(inbox / "a.csv", {"fuel_flow [kg/h]": fuel_kg_h}, rows=5, start=MONDAY)
    (inbox / "dynogas.toml").write_text(BERLIN)
    run_night(inbox, out)
    assert rows(out) == [("a.csv", 5)]


@pytest.mark.parametrize(
    ("config", "times"),
    [
        (BERLIN, [f"2026-03-02 11:00:{second:02}" for second in range(60)]),  # the first test's time in UTC
        ("", [f"2026-03-02 10:00:{second:02}" for second in range(9, 60)]),  # it starts as the first one ends
        ("", ["2000-01-01 00:00:00", *(f"2026-03-03 10:00:{second:02}" for second in range(60))]),
    ],
)
def test_another_test_under_the_name_is_not_taken_for_a_correction(inbox, out, config, times):
    write_log(inbox / "a.csv", rows=10, start=MONDAY)
    run_night(inbox, out)
    write_log(inbox / "a.csv", {"time": times}), (inbox / "dynogas.toml").write_text(config)
    run_night(inbox, out)
    assert rows(out) == [("a.csv", 10), ("a.csv", len(times))]


def test_an_undated_log_under_a_reused_name_needs_attention_and_the_advice_works(inbox, out, capsys):
    first = write_log(inbox / "map.csv").read_text()
    run_night(inbox, out)
    write_log(inbox / "map.csv", rows=4)
    assert not run_night(inbox, out).notices  # it has only grown
    write_log(inbox / "map.csv", {"fuel_flow [kg/h]": 12}, rows=5)
    show_run(run_night(inbox, out), out)
    assert "map.csv has changed. It has no dates" in capsys.readouterr().out.partition("Needs attention")[2]
    assert sorted(len(pd.read_parquet(path)) for path in out.glob("superseded/*/*/samples.parquet")) == [3, 4]
    (inbox / "first_map.csv").write_text(first)
    run_night(inbox, out)
    assert rows(out) == [("first_map.csv", 3), ("map.csv", 5)]


def test_rotated_logs_end_with_the_ids_of_a_clean_run(inbox, out, tmp_path):
    for day in (2, 3, 4):
        for old, new in (("log.1", "log.2"), ("log", "log.1")):
            if (inbox / old).exists():
                (inbox / old).rename(inbox / new)
        write_log(inbox / "log", start=f"2026-03-0{day}")
        run_night(inbox, out)
    run_night(inbox, tmp_path / "clean")
    assert table(out, "samples").equals(table(tmp_path / "clean", "samples"))


def test_an_overlap_is_seen_behind_a_shorter_log(inbox, out):
    notices = [
        check_log(write_log(inbox / name, rows=count, start=f"{MONDAY}:{second:02}"), None, out)[1]
        for name, second, count in (("whole.csv", 0, 40), ("early.csv", 2, 3), ("late.csv", 20, 5))
    ]
    assert [len(own) for own in notices] == [0, 1, 1]
    assert all(part in notices[2][0] for part in ("whole.csv", "late.csv", "overlap in time"))
