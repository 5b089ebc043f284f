"""Against a real server. The expected rows are those of the Parquet files, as pyarrow reads them."""

import shutil
from collections import Counter

import psycopg
import pyarrow.parquet as pq
import pytest

from pipeline.database import update
from pipeline.database.address import Database
from pipeline.database.layout import SUMMARY_TABLES
from pipeline.database.update import DatabaseUpdate, update_database
from pipeline.run.forget import forget_logs
from pipeline.store.dataset import open_dataset
from tests.support.commands import free_port
from tests.support.exports import exported
from tests.support.logs import ROOT, run_night, table, write_log
from tests.support.postgres import PASSWORD, Postgres, query
from tests.support.two_benches import two_bench_log, written

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("prefect")]  # the flow's tests use the same server


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def out(sample_dataset, tmp_path):
    return shutil.copytree(sample_dataset, tmp_path / "out", ignore=shutil.ignore_patterns("report"))


def updated(out, url):
    with open_dataset(out) as dataset:
        return update_database(dataset, Database.at(url))


def assert_is_a_copy(url, out):
    with psycopg.connect(url) as connection:
        for own in SUMMARY_TABLES:
            data = pq.read_table(out / f"{own.name}.parquet")
            columns = ", ".join(f'"{name}"' for name in data.column_names)
            held = connection.execute(f"SELECT {columns} FROM dynogas.{own.name}").fetchall()
            assert Counter(held) == Counter(zip(*data.to_pydict().values(), strict=True)), own.name


def sync(out, url):
    assert updated(out, url) == DatabaseUpdate()
    assert_is_a_copy(url, out)


def row_versions(url):
    """PostgreSQL gives a row a new `xmin` whenever it is written."""
    selects = (f"SELECT '{own.name}', ctid::text, xmin::text FROM dynogas.{own.name}" for own in SUMMARY_TABLES)
    return set(query(url, " UNION ALL ".join(selects)))


def test_the_tables_have_keys_indexes_timestamps_and_comments(out, url):
    sync(out, url)
    indexes = " ".join(text for (text,) in query(url, "SELECT indexdef FROM pg_indexes WHERE schemaname = 'dynogas'"))
    assert "UNIQUE INDEX points_pkey ON dynogas.points USING btree (log_id, point)" in indexes
    assert all(f"dynogas.{on}" in indexes for on in ("findings USING btree (log_id)", "logs USING btree (start_time)"))
    with pytest.raises(psycopg.errors.ForeignKeyViolation):
        query(url, "DELETE FROM dynogas.logs")
    described = """
        SELECT table_name || '.' || column_name, data_type,
               col_description(('dynogas.' || table_name)::regclass, ordinal_position)
        FROM information_schema.columns WHERE table_schema = 'dynogas'
    """
    columns = {name: (kind, comment) for name, kind, comment in query(url, described)}
    assert all(comment for _, comment in columns.values())
    assert columns["points.start_time"][0] == "timestamp with time zone"
    assert columns["points.duration_s"] == ("double precision", "How long the point lasted [s]")


def test_the_views_are_in_engineers_units(out, url):
    sync(out, url)
    states = query(url, "SELECT cell, source, verdict, suspect, next_step, trend FROM dynogas.cell_state ORDER BY 1")
    assert [state[0] for state in states] == ["default", "diesel_cell", "gasoline_cell", "genset_cell"]
    assert states[1][1:4] == ("diesel_cell/daily_03-06.csv", "fail", "air_meter")
    assert ("air meter" in states[1][4], "stepped" in states[1][5]) == (True, True)

    wednesday = "source = 'diesel_cell/map_wednesday.csv'"
    ((bias_pct, limit_pct),) = query(
        url, f"""SELECT bias_pct, limit_pct FROM dynogas.bias_history WHERE {wednesday} AND "check" = 'co2'"""
    )
    assert bias_pct == pytest.approx(6.4, abs=0.5)  # 6 % is planted, and the other calibration errors add 0.4 %
    assert 1 < limit_pct < bias_pct

    shown = "air_flow_kg_h, exhaust_temp_c, exhaust_temp_c_std, nox_measured_ppm, brake_power_kw, torque_nm, doubtful"
    point = table(out, "points").dropna(subset=["exhaust_temp_k_std", "x_nox_measured"]).iloc[0]
    this_point = f"log_id = '{point.log_id}' AND point = {point.point}"
    (row,) = query(url, f"SELECT {shown} FROM dynogas.point_results WHERE {this_point}")
    by_hand = (point.air_flow_kg_s * 3600, point.exhaust_temp_k - 273.15, point.exhaust_temp_k_std)
    by_hand += (point.x_nox_measured * 1e6, point.brake_power_w / 1000, point.torque_nm)
    assert row[:6] == pytest.approx(by_hand)


def test_a_night_writes_only_the_rows_that_changed_and_in_one_transaction(url, tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    for name in "abc":
        write_log(inbox / f"{name}.csv", {"air_flow [kg/h]": 200 + ord(name)}, start="2026-03-02")
    run_night(inbox, out)
    sync(out, url)
    first = row_versions(url)
    sync(out, url)
    assert row_versions(url) == first

    run_night(inbox, out, force=True)  # which changes only `processed_at`
    sync(out, url)
    second = row_versions(url)
    assert [name for name, _, _ in second - first] == ["logs"] * 3

    write_log(inbox / "a.csv", {"air_flow [kg/h]": 400}, start="2026-03-02")
    write_log(inbox / "d.csv", start="2026-03-03")
    (inbox / "b.csv").unlink()
    forget_logs(out, ["b.csv"])
    run_night(inbox, out)
    sync(out, url)
    assert query(url, "SELECT source FROM dynogas.logs ORDER BY 1") == [("a.csv",), ("c.csv",), ("d.csv",)]
    assert len({transaction for _, _, transaction in row_versions(url) - second}) == 1


def test_a_diagnosis_that_history_changes_is_updated_although_its_record_is_not(out, url):
    sync(out, url)
    placed = "SELECT suspect FROM dynogas.logs WHERE source = 'diesel_cell/daily_03-06.csv'"
    assert query(url, placed) == [("air_meter",)]
    earlier = table(out, "logs").query("cell == 'diesel_cell' and verdict == 'pass'").source
    forget_logs(out, list(earlier))
    sync(out, url)
    assert query(url, placed) == [(None,)]


@pytest.mark.parametrize(
    "damage",
    [
        "TRUNCATE dynogas.logs CASCADE",
        "DELETE FROM dynogas.points WHERE point = 1; INSERT INTO dynogas.findings SELECT * FROM dynogas.findings",
        "DROP TABLE dynogas.checks CASCADE",
    ],
)
def test_an_idle_run_mends_the_database(out, url, damage):
    sync(out, url)
    query(url, damage)
    sync(out, url)
    assert query(url, "SELECT 1 FROM dynogas.bias_history LIMIT 1")


def test_a_later_releases_columns_are_added_in_place_and_the_users_views_stay(out, url):
    sync(out, url)
    as_an_earlier_release_left_it = """
        ALTER TABLE dynogas.points DROP COLUMN speed_rpm CASCADE;
        CREATE VIEW dynogas.point_results AS SELECT point, cell FROM dynogas.points;
        CREATE VIEW public.mine AS SELECT cell FROM dynogas.point_results
    """
    query(url, as_an_earlier_release_left_it)
    sync(out, url)
    assert query(url, "SELECT max(speed_rpm) FROM dynogas.point_results") == [(table(out, "points").speed_rpm.max(),)]
    assert query(url, "SELECT count(*) FROM mine") == [(len(table(out, "points")),)]


@pytest.mark.parametrize("kept", ["dataset_v1", "dataset_0.2.0"])
def test_a_released_dataset_takes_a_second_bench_and_is_exported_and_mirrored(url, tmp_path, kept):
    out = shutil.copytree(ROOT / "tests/data" / kept, tmp_path / "out")
    assert exported(out, tmp_path / "before.xlsx")["Checks"]
    (tmp_path / "inbox").mkdir()
    written(two_bench_log([10], 400, 0.9, timed=False), tmp_path / "inbox")
    assert not run_night(tmp_path / "inbox", out, report=True).failures
    sync(out, url)
    assert query(url, "SELECT round(max(nox_conversion)::numeric, 2)::float8 FROM dynogas.points") == [(0.9,)]
    assert "NOx conversion" in exported(out, tmp_path / "after.xlsx")["Points"][0]


def test_text_from_logs_stays_text(url, tmp_path):
    name = 'it\'s "ü", 100%s {x}\n\\.\n.csv'
    write_log(tmp_path / "inbox" / name)
    write_log(tmp_path / "inbox/nul.csv", {"fuel_flow [kg/h]": [10, "a\0b", *[10] * 2000]})
    run_night(tmp_path / "inbox", tmp_path / "out")
    assert updated(tmp_path / "out", url) == DatabaseUpdate()
    assert query(url, "SELECT source FROM dynogas.logs ORDER BY 1") == [(name,), ("nul.csv",)]


def test_a_failure_half_way_leaves_nothing_and_the_next_run_catches_up(out, url, monkeypatch):
    sync(out, url)
    before = row_versions(url)
    forget_logs(out, ["diesel_cell/map_monday.csv"])
    monkeypatch.setattr(update, "_LOCK_TIMEOUT", "10ms")
    with psycopg.connect(url) as left_open:
        left_open.execute("LOCK dynogas.findings")
        assert "lock timeout" in updated(out, url).failure
    assert row_versions(url) == before
    sync(out, url)


def test_a_server_that_is_down_or_refuses_is_told_without_the_password(out, url):
    down, refusing = Postgres(free_port()).url(), url.replace(PASSWORD, f"{PASSWORD}4")
    for address, cause in ((down, "refused"), (refusing, "authentication failed")):
        failure = updated(out, address).failure
        assert (cause in failure, PASSWORD in failure) == (True, False)


def test_the_owner_of_a_ready_made_schema_needs_no_other_right(out, url):
    query(url, f"CREATE USER nightly PASSWORD '{PASSWORD}'; CREATE SCHEMA dynogas AUTHORIZATION nightly")
    sync(out, url.replace("owner", "nightly"))


def test_taking_over_another_datasets_database_is_told(out, url, tmp_path):
    sync(out, url)
    sync(out.rename(tmp_path / "moved"), url)
    write_log(tmp_path / "inbox/a.csv")
    run_night(tmp_path / "inbox", tmp_path / "other")
    assert f"a copy of {tmp_path / 'moved'}, and 13 logs" in updated(tmp_path / "other", url).notice
