"""Settings that change over a cell's life, and those that stand in a log's header."""

import pytest

from pipeline.run.cells import TestCells
from pipeline.store.catalog import read_record
from schemas.errors import UsageError
from schemas.versions import CALCULATION_VERSION
from tests.support.logs import done, process, run_night, table, write_log

CELL = '[cells.default]\ntimezone = "Asia/Tokyo"\nfuel = "diesel"\n'
OVERRIDE = "[[cells.default.overrides]]\n"
STARTS = {"mon.csv": "2026-03-02 23:00", "tue.csv": "2026-03-03 00:30", "wed_HVO.csv": "2026-03-04 23:30"}


@pytest.fixture
def night(inbox, out):
    for name, start in STARTS.items():
        write_log(inbox / name, start=start)

    def run(config):
        (inbox / "dynogas.toml").write_text(config)
        return run_night(inbox, out)

    run(CELL)
    return run


@pytest.mark.parametrize(
    ("reach", "reached"),
    [
        ("from = 2026-03-03", {"tue.csv", "wed_HVO.csv"}),
        ("until = 2026-03-03", {"mon.csv", "tue.csv"}),
        ("from = 2026-03-03 01:00:00\nuntil = 2026-03-04", {"wed_HVO.csv"}),
        ("from = 2026-03-02T15:00:00Z", {"tue.csv", "wed_HVO.csv"}),
        ('files = ["**/*_HVO*"]', {"wed_HVO.csv"}),
        ('files = "t*"\nfrom = "2026-03-01"', {"tue.csv"}),
    ],
)
def test_an_override_reprocesses_only_the_logs_that_it_reaches(night, out, reach, reached):
    assert done(night(f'{CELL}{OVERRIDE}{reach}\nfuel = "hvo"\n')).keys() == reached
    assert set(table(out, "logs").query("fuel == 'hvo'").source) == reached


def test_the_last_override_that_matches_wins_key_by_key(night, out):
    night(
        f'{CELL}{OVERRIDE}from = 2026-03-03\nfuel = "hvo"\nengine = "no. 2"\n{OVERRIDE}from = 2026-03-04\nfuel = "b100"'
    )
    logs = table(out, "logs").sort_values("start_time").fillna({"engine": ""})
    assert (list(logs.fuel), list(logs.engine)) == (["diesel", "hvo", "b100"], ["", "no. 2", "no. 2"])


def test_an_edit_that_recalculates_history_says_so_and_keeps_the_old_records(night, out):
    (notice,) = night(CELL.replace("diesel", "b100") + 'channels.air_flow.accuracy = "2 %"').notices
    for part in ("3 earlier logs", "fuel", "channels.air_flow.accuracy", "`overrides`"):
        assert part in notice
    assert [read_record(path).results.overview.fuel for path in out.glob("superseded/*/*/record.json")] == [
        "diesel"
    ] * 3


def test_a_log_without_a_date_is_refused_with_a_remedy_that_works(night, inbox):
    write_log(inbox / "points.csv", rows=5)
    dated = f'{CELL}{OVERRIDE}from = 2026-03-03\nfuel = "hvo"\n'
    (refused,) = night(dated).refused
    assert (refused.source, "`files`" in refused.message) == ("points.csv", True)
    assert done(night(dated + 'files = ["tue*", "wed*"]')) == {"points.csv": "processed"}


def test_a_channel_keeps_its_column_when_an_override_gives_its_drift(tmp_path):
    config = (
        f'[cells.default.channels]\nnox = {{ column = "A", unit = "ppm", basis = "wet" }}\n{OVERRIDE}files = "a.csv"\n'
        'channels.nox.drift = { span_gas = "1000 ppm", post_zero = "0 ppm", post_span = "1200 ppm" }'
    )
    # By hand: the mean span response is 1100 ppm, so 550 ppm is truly 500 ppm.
    assert process(write_log(tmp_path / "a.csv", {"A": 550}), config).samples.x_nox_measured[0] == pytest.approx(500e-6)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ('fuel = "hvo"', "which logs it reaches"),
        ('from = 2026-03-03\nfuel = "hov"', "override 1: unknown fuel 'hov'"),
        ('from = 2026-03-03\nfule = "hvo"', "nearest known one is 'fuel'"),
        ('from = 2026-03-03\nuntil = 2026-03-02\nfuel = "hvo"', "`until` is before `from`"),
        ('from = 2026-03-03\ndecimal = ","', "by `files` alone"),
        ('from = 2026-03-03\nchannels.air_flow = "MAF"', "`channels.air_flow.column` decides how a file is read"),
        ('from = 2026-03-03\nfuel = { heder = "Fuel" }', 'header = "NAME"'),
    ],
)
def test_a_mistake_stops_the_run_before_any_log(tmp_path, override, cause):
    (tmp_path / "dynogas.toml").write_text(CELL + OVERRIDE + override)
    with pytest.raises(UsageError) as raised:
        TestCells(tmp_path / "dynogas.toml")
    assert cause in str(raised.value)


FROM_HEADER = """
[fuels.batch_12]
h_to_c = 1.9
[cells.default]
fuel = { header = "Fuel" }
engine = { header = "Engine no" }
channels.nox.drift = { span_gas = "1000 ppm", post_zero = { header = "Zero" }, post_span = { header = "Span" } }
"""


def with_header(path, fuel="Batch 12"):
    rows = write_log(path, {"nox_wet [ppm]": 550}).read_text()
    path.write_text(f"Fuel,[name],{fuel}\nEngine no: B6.7 no. 12\nZero,0,ppm\nSpan [ppm],1200\n\n{rows}")
    return path


def test_fuel_engine_and_drift_from_above_the_table(inbox, out):
    with_header(inbox / "a.csv"), (inbox / "dynogas.toml").write_text(FROM_HEADER)
    run_night(inbox, out)
    (log,) = table(out, "logs").itertuples()
    assert (log.fuel, log.engine, log.calculation_version) == ("batch_12", "B6.7 no. 12", CALCULATION_VERSION)
    assert table(out, "samples").x_nox_measured[0] == pytest.approx(500e-6)
    assert table(out, "metadata")[["name", "value", "unit"]].fillna("").to_numpy().tolist() == [
        ["Fuel", "Batch 12", "name"],
        ["Engine no", "B6.7 no. 12", ""],
        ["Zero", "0", "ppm"],
        ["Span", "1200", "ppm"],
    ]


def test_a_header_that_does_not_serve_refuses_its_log(tmp_path):
    assert "unknown fuel 'Batch 13'" in process(with_header(tmp_path / "a.csv", "Batch 13"), FROM_HEADER).reason
    assert "no value named 'Fuel'" in process(write_log(tmp_path / "a.csv"), FROM_HEADER).reason


@pytest.mark.parametrize(("stray", "position"), [("2000-01-01 00:00:00", 0), ("2026-03-01 09:00:00", 55)])
def test_a_stray_timestamp_chooses_no_override(tmp_path, stray, position):
    times = [f"2026-03-03 10:00:{second:02}" for second in range(60)]
    times[position] = stray
    log = process(write_log(tmp_path / "a.csv", {"time": times}), f'{CELL}{OVERRIDE}from = 2026-03-03\nfuel = "hvo"')
    overview = log.results.overview
    assert (overview.fuel, overview.start_time.day, overview.rows) == ("hvo", 3, 60)
