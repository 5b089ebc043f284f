import shutil
import subprocess
import sys
import tempfile

import pandas as pd
import pytest

import flows
from schemas.errors import LogRefusedError, UsageError
from tests.support.logs import BASIC, SAMPLE_DATA, table, write_log

CONFIG = SAMPLE_DATA / "dynogas.toml"
FAULTY = "diesel_cell/map_wednesday.csv"
FRAME = pd.DataFrame(BASIC, index=range(3))
TIMES = pd.date_range("2026-03-02 09:00", periods=3, freq="s")


def of_a_run(dataset, name, source):
    (log_id,) = table(dataset, "logs").query("source == @source").log_id
    rows = table(dataset, name)
    return rows[rows.log_id == log_id].reset_index(drop=True)


@pytest.mark.parametrize(("source", "verdict"), [(FAULTY, "fail"), ("diesel_cell/transient_tuesday.csv", "pass")])
def test_a_file_gives_exactly_what_a_run_gives(sample_dataset, source, verdict):
    result = flows.analyse(str(SAMPLE_DATA / source))
    assert result.verdict == verdict
    assert f"Verdict: {verdict}" in repr(result)
    for name in ("samples", "points", "checks", "findings", "causes", "logs"):
        ours, theirs = (
            frame.drop(columns="processed_at", errors="ignore")
            for frame in (getattr(result, name), of_a_run(sample_dataset, name, source))
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_dtype=False)


def test_a_frame_with_a_row_of_units_and_a_time_index_gives_the_files_numbers(sample_dataset):
    frame = pd.read_csv(SAMPLE_DATA / FAULTY, comment="#", header=[0, 1], index_col=0, parse_dates=True)
    before = frame.copy()
    result = flows.analyse(frame, CONFIG, cell="diesel_cell")
    for name in ("samples", "points", "checks", "causes"):
        ours, theirs = getattr(result, name), of_a_run(sample_dataset, name, FAULTY)
        pd.testing.assert_frame_equal(ours.drop(columns="log_id"), theirs.drop(columns="log_id"), check_dtype=False)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (TIMES, "09:00Z"),
        (TIMES.rename("Zeit"), "09:00Z"),
        (TIMES.to_period("s"), "09:00Z"),
        (TIMES.tz_localize("Europe/Berlin"), "08:00Z"),
        (TIMES - TIMES[0], None),
        (pd.Index([0, 1, 2], name="time [s]"), None),
    ],
)
def test_an_index_of_times_is_the_logs_time(index, start):
    samples = flows.analyse(FRAME.set_index(index)).samples
    assert samples.elapsed_s.tolist() == [0, 1, 2]
    assert samples.time[0] == pd.Timestamp(f"2026-03-02 {start}") if start else samples.time.isna().all()


def test_text_among_numbers_flags_its_row_and_other_columns_may_hold_anything():
    result = flows.analyse(FRAME.assign(**{"air_flow [kg/h]": [300, "#N/A", None], "notes": [{}, [1], 2j]}))
    assert result.samples.valid.tolist() == [True, False, False]
    assert "#N/A" in result.findings.example.tolist()


def test_a_named_cell_takes_a_file_wherever_it_lies_and_the_only_cell_takes_a_frame(tmp_path):
    log = shutil.copy(SAMPLE_DATA / FAULTY, tmp_path)
    assert flows.analyse(log, str(CONFIG), cell="diesel_cell").logs.diagnosis[0] == "co2_analyser"
    (tmp_path / "one.toml").write_text('[cells.rig]\nfiles = "rig/*.csv"\nfuel = "methane"')
    assert flows.analyse(FRAME, tmp_path / "one.toml").logs.fuel[0] == "methane"


@pytest.mark.parametrize(
    ("log", "options", "error", "told"),
    [
        (FRAME.drop(columns="fuel_flow [kg/h]"), {}, LogRefusedError, "DataFrame: It has no fuel_flow"),
        (FRAME[:0], {}, LogRefusedError, "no data rows"),
        (FRAME, {"config": CONFIG}, UsageError, "Say which the DataFrame is from"),
        (FRAME, {"config": CONFIG, "cell": "diesel"}, UsageError, "nearest known one is 'diesel_cell'"),
        (FRAME, {"cell": "rig"}, UsageError, "No cell is configured"),
        (FRAME, {"config": {}}, TypeError, "path of a dynogas.toml"),
        (FRAME.iloc[0], {}, TypeError, "a path or a pandas DataFrame"),
        ("nothing.csv", {}, UsageError, "no such file"),
    ],
)
def test_mistakes(log, options, error, told):
    with pytest.raises(error, match=told):
        flows.analyse(log, **options)


def test_nothing_is_kept_on_disk(tmp_path, monkeypatch):
    log = write_log(tmp_path / "a.csv")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    flows.analyse(log)
    flows.analyse(FRAME)
    with pytest.raises(LogRefusedError):
        flows.analyse(FRAME[:0])
    assert list(tmp_path.iterdir()) == [log]


@pytest.mark.slow
def test_prefect_is_not_loaded():
    script = f"import sys, flows; flows.analyse({str(SAMPLE_DATA / FAULTY)!r}); sys.exit('prefect' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
