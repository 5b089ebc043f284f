"""The simulator's own analyser readings and clock offsets are the expected values."""

import re

import pandas as pd
import pytest

from pipeline.run.check_one import check_log
from schemas.errors import UsageError
from tests.support import engine
from tests.support.bench_logs import simulated, write_bench, write_dyno
from tests.support.logs import BASIC, done, run_night, table, write_log

CONFIG = 'flame = false\n[cells.cell.companions.bench]\nfiles = "cell/bench/*"\n'
MORNING, AFTERNOON = "2026-03-02 09:00", "2026-03-02 14:00"


@pytest.fixture
def cell(tmp_path):
    (tmp_path / "inbox/cell").mkdir(parents=True)
    (tmp_path / "inbox/dynogas.toml").write_text(CONFIG)
    return tmp_path / "inbox/cell"


@pytest.fixture
def night(cell, tmp_path):
    def run(config=""):
        (cell.parent / "dynogas.toml").write_text(CONFIG + config)
        summary = run_night(cell.parent, tmp_path / "out")
        return summary, *(table(tmp_path / "out", name) for name in ("logs", "findings"))

    return run


def told(findings, rule):
    (found,) = findings[findings.rule == rule].itertuples()
    return found


@pytest.mark.parametrize("cycle", [engine.steady_cycle, engine.transient_cycle])
@pytest.mark.parametrize("ahead_s", [0, -12, 300, 3600, -7 * 3600 - 95])
def test_the_offset_is_found_and_reported(cell, night, cycle, ahead_s):
    log = simulated(1, MORNING, cycle)
    write_dyno(log, cell / "a.csv"), write_bench(log, cell / "bench/a.csv", ahead_s)
    summary, logs, findings = night()
    joined = told(findings, "companion_joined")
    seconds, way = re.search(r"is ([\d.]+) s.*?(ahead|behind)", joined.message).groups()
    assert float(seconds) * (1 if way == "ahead" else -1) == pytest.approx(ahead_s, abs=0.6)
    assert joined.severity == ("warning" if abs(ahead_s) > 1800 else "info")
    assert (done(summary), list(logs.verdict)) == ({"cell/a.csv": "processed"}, ["pass"])


def test_a_given_offset_gives_back_the_readings(cell, night, tmp_path):
    log = simulated(1, MORNING)
    write_dyno(log, cell / "a.csv"), write_bench(log, cell / "bench/a.csv", 5000)
    night('clock_offset = "5000 s"\nchannels.co2.delay = "0 s"')
    measured = table(tmp_path / "out", "samples").x_co2_measured.to_numpy()
    assert measured[::2] == pytest.approx(log["co2_dry [%]"][::2].to_numpy() / 100)


def test_one_file_for_two_logs_and_two_files_for_one(cell, night):
    first, second, third = simulated(1, MORNING), simulated(2, AFTERNOON), simulated(3, "2026-03-04 09:00")
    for name, log in zip("abc", (first, second, third), strict=True):
        write_dyno(log, cell / f"{name}.csv")
    write_bench(pd.concat([first, second], ignore_index=True), cell / "bench/day.csv", 30)
    write_bench(third[:400], cell / "bench/c1.csv", 30), write_bench(third[400:], cell / "bench/c2.csv", 30)
    _, logs, findings = night()
    assert list(logs.verdict) == ["pass"] * 3
    assert "c1.csv, c2.csv" in findings[findings.rule == "companion_joined"].message.iloc[-1]


def test_a_late_file_reprocesses_its_log_alone_and_an_archived_one_takes_nothing_away(cell, night):
    logs = {"a.csv": simulated(1, MORNING), "b.csv": simulated(1, AFTERNOON)}  # the same cycle twice
    for name, log in logs.items():
        write_dyno(log, cell / name)
    write_bench(logs["a.csv"], cell / "bench/a.csv")
    _, listed, findings = night()
    assert (list(listed.verdict), told(findings, "no_companion").log_id) == (
        ["pass", "not_evaluated"],
        listed.log_id[1],
    )
    write_bench(logs["b.csv"], cell / "bench/b.csv")
    summary, listed, _ = night()
    assert (done(summary), list(listed.verdict)) == ({"cell/b.csv": "processed"}, ["pass"] * 2)
    (cell / "bench/a.csv").unlink()
    write_bench(simulated(2, "2026-03-02 20:00"), cell / "bench/evening.csv")
    assert list(night()[1].query("status == 'processed'").verdict) == ["pass"] * 2


@pytest.mark.parametrize("later", ["2026-03-02 09:15", AFTERNOON])
def test_a_file_goes_back_to_its_own_log_when_that_arrives(cell, night, later):
    write_dyno(simulated(1, MORNING), cell / "a.csv"), write_bench(simulated(1, later), cell / "bench/b.csv")
    night()
    write_dyno(simulated(1, later), cell / "b.csv")
    assert list(night()[1].verdict) == ["not_evaluated", "pass"]


def test_files_on_different_bases_are_not_spliced(cell, night, tmp_path):
    log = simulated(1, MORNING)
    (
        write_dyno(log, cell / "a.csv"),
        write_bench(log[:400], cell / "bench/1.csv"),
        write_bench(log[400:], cell / "bench/2.csv"),
    )
    (cell / "bench/2.csv").write_text((cell / "bench/2.csv").read_text().replace("co2_dry", "co2_wet"))
    assert "wet in 2.csv but dry in 1.csv" in told(night('clock_offset = "0 s"')[2], "no_companion").message
    assert table(tmp_path / "out", "samples").x_co2_measured[400:].isna().all()


def test_an_override_may_change_one_key_of_a_companion(cell, night):
    log = simulated(1, MORNING)
    write_dyno(log, cell / "a.csv"), write_bench(log, cell / "bench/a.csv", 77)
    findings = night('[[cells.cell.overrides]]\nfrom = 2026-03-01\ncompanions.bench.clock_offset = "77 s"')[2]
    assert "set to be 77.0 s ahead" in told(findings, "companion_joined").message


def test_a_file_that_overlaps_nothing_is_a_finding_until_its_log_comes(cell, night):
    log = simulated(1, MORNING)
    write_bench(log, cell / "bench/a.csv"), (cell / "bench/empty.csv").touch()
    summary, _, findings = night()
    assert (set(done(summary).values()), list(findings.rule)) == ({"companion"}, ["unused_companion"] * 2)
    assert not done(night()[0])
    write_dyno(log, cell / "a.csv"), (cell / "bench/empty.csv").unlink()
    assert list(night()[1].source) == ["cell/a.csv"]


@pytest.mark.parametrize("seed", range(2, 8))
def test_the_readings_of_another_test_are_not_joined(cell, night, seed):
    write_dyno(simulated(1, MORNING), cell / "a.csv"), write_bench(simulated(seed, MORNING), cell / "bench/a.csv")
    assert "Set its `clock_offset`" in told(night()[2], "no_companion").message


def test_a_steady_log_is_joined_as_the_clocks_stand_with_a_warning(cell, night):
    log = simulated(1, MORNING, lambda rng, rate_hz: engine.steps([0.5], 200, rate_hz))
    write_dyno(log, cell / "a.csv"), write_bench(log, cell / "bench/a.csv")
    assert told(night()[2], "companion_joined").severity == "warning"


def test_check_joins_too_and_says_what_a_companions_file_is(cell):
    log = simulated(1, MORNING)
    write_dyno(log, cell / "a.csv"), write_bench(log, cell / "bench/a.csv", 20)
    (record,), *_ = check_log(cell / "a.csv", None, None)
    assert "companion 'bench'" in record.results.reading.channels["co2"].origin
    with pytest.raises(UsageError, match="a file of companion 'bench'"):
        check_log(cell / "bench/a.csv", None, None)


def test_a_repeat_that_overlaps_the_log_nowhere_is_joined_with_a_warning_that_names_both(cell, night):
    (
        write_dyno(simulated(1, MORNING), cell / "a.csv"),
        write_bench(simulated(1, "2026-03-02 09:20"), cell / "bench/b.csv"),
    )
    joined = told(night()[2], "companion_joined")
    assert joined.severity == "warning"
    assert all(part in joined.message for part in ("of b.csv", "of a.csv", "Another run of the same cycle"))
    assert told(night('clock_offset = "1200 s"')[2], "companion_joined").severity == "info"


@pytest.mark.parametrize("ahead_s", [0, 200, 3600])
def test_a_log_keeps_its_readings_when_the_bench_saves_a_repeat_over_its_file(cell, night, tmp_path, ahead_s):
    """The afternoon's log has not arrived, and its readings match the morning's cycle just as well."""
    morning, afternoon = simulated(1, MORNING), simulated(1, AFTERNOON)
    afternoon["co2_dry [%]"] *= 1.1
    write_dyno(morning, cell / "a.csv"), write_bench(morning, cell / "bench/export.csv", ahead_s)
    night()
    before = table(tmp_path / "out", "samples").x_co2_measured
    write_bench(afternoon, cell / "bench/export.csv", ahead_s)
    night()
    assert table(tmp_path / "out", "samples").x_co2_measured.equals(before)


def write_nox(path, ppm, start=MORNING, rows=20):
    write_log(path, dict.fromkeys(BASIC) | {"nox_wet [ppm]": ppm}, rows, start)


def nox_ppm(tmp_path):
    return list((table(tmp_path / "out", "samples").x_nox_measured * 1e6).round())


def test_two_companions_with_one_gas_are_both_named_and_a_line_chooses(cell, night, tmp_path):
    write_log(cell / "a.csv", rows=20, start=MORNING)
    write_nox(cell / "bench/a.csv", 600), write_nox(cell / "tailpipe/a.csv", 30)
    second = '[cells.cell.companions.tailpipe]\nfiles = "cell/tailpipe/*"\n'
    warning = told(night(second)[2], "no_companion")
    assert ("cell/bench/a.csv" in warning.message, "cell/tailpipe/a.csv" in warning.message) == (True, True)
    assert (warning.severity, nox_ppm(tmp_path)) == ("warning", [600] * 20)
    findings = night(second + 'channels.nox = "nox_wet"')[2]
    assert ("no_companion" in set(findings.rule), nox_ppm(tmp_path)) == (False, [30] * 20)


@pytest.mark.parametrize("later_s", [0, 0.5])
@pytest.mark.parametrize(("removed", "remaining_ppm"), [("1.csv", 30), ("2.csv", 600)])
def test_two_simultaneous_files_are_not_interleaved_and_removing_one_settles_it(
    cell, night, tmp_path, later_s, removed, remaining_ppm
):
    write_log(cell / "a.csv", rows=15, start="2026-03-02 09:00:02")
    write_nox(cell / "bench/1.csv", 600), write_nox(cell / "bench/2.csv", 30, f"{MORNING}:0{later_s}")
    findings = night()[2]
    assert "cell/bench/1.csv and cell/bench/2.csv" in told(findings, "no_companion").message
    assert nox_ppm(tmp_path) == [600] * 15
    (cell / "bench" / removed).unlink()
    assert ("no_companion" in set(night()[2].rule), nox_ppm(tmp_path)) == (False, [remaining_ppm] * 15)


def test_files_that_follow_each_other_or_repeat_each_others_readings_get_no_warning(cell, night, tmp_path):
    write_log(cell / "a.csv", rows=60, start=MORNING)
    write_nox(cell / "bench/1.csv", 600, rows=30), write_nox(cell / "bench/2.csv", 600, f"{MORNING}:10", rows=30)
    write_nox(cell / "bench/3.csv", 600, f"{MORNING}:37.5", rows=30)
    assert ("no_companion" in set(night()[2].rule), nox_ppm(tmp_path)) == (False, [600] * 60)
