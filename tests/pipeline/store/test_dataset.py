import errno
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.run.finish import rebuild_dataset
from pipeline.store.dataset import output_lock
from schemas.errors import CannotRunError
from schemas.tables.samples import SAMPLES
from tests.support.logs import ROOT, contents, run_night, table, write_log

SUMMARIES = ("logs", "findings", "checks", "points", "trends")


@pytest.fixture
def out(tmp_path):
    write_log(tmp_path / "inbox/a.csv")
    run_night(tmp_path / "inbox", tmp_path / "out")
    return tmp_path / "out"


def test_pandas_duckdb_and_polars_open_it_without_options(sample_dataset):
    rows = table(sample_dataset, "logs").rows.sum()
    pattern = str(sample_dataset / "samples/*/*.parquet")
    assert len(pd.read_parquet(sample_dataset / "samples")) == len(pl.read_parquet(pattern)) == rows
    assert duckdb.sql(f"select count(*) from '{pattern}'").fetchall() == [(rows,)]
    for name in SUMMARIES:
        path = sample_dataset / f"{name}.parquet"
        assert len(pd.read_parquet(path)) == len(pl.read_parquet(path)) == len(duckdb.read_parquet(str(path)))


def test_every_file_keeps_to_what_dashboards_read(sample_dataset):
    for path in sample_dataset.rglob("*.parquet"):
        file = pq.ParquetFile(path)
        assert file.schema_arrow.metadata[b"format_version"] == b"1"
        for field in file.schema_arrow:
            assert field.type in (pa.float64(), pa.int64(), pa.bool_(), pa.string(), pa.timestamp("us", "UTC"))
            assert all(field.metadata[key] for key in (b"unit", b"description"))
        for column in file.metadata.to_dict()["row_groups"][0]["columns"]:
            assert column["compression"] == "SNAPPY"
            assert set(column["encodings"]) <= {"PLAIN", "RLE", "RLE_DICTIONARY"}
        floats = pl.read_parquet(path).select(pl.col(pl.Float64).is_finite().all())
        assert all(all(row) for row in floats.rows())


def test_an_empty_inbox_gives_empty_tables_with_their_columns(tmp_path, sample_dataset):
    (tmp_path / "inbox").mkdir()
    assert not run_night(tmp_path / "inbox", tmp_path / "out", report=True).failures
    for name in SUMMARIES:
        assert table(tmp_path / "out", name).empty
        assert list(table(tmp_path / "out", name)) == list(table(sample_dataset, name))


def test_tables_kept_up_night_by_night_equal_those_rebuilt_from_the_records(out):
    write_log(out.parent / "inbox/0.csv", rows=4)
    run_night(out.parent / "inbox", out)
    expected = contents(out)
    (out / "points.parquet").write_text("damaged")
    run_night(out.parent / "inbox", out)
    assert contents(out) == expected
    assert rebuild_dataset(out) == []
    assert contents(out) == expected


def test_a_record_traces_its_numbers(out):
    (record,) = (json.loads(path.read_text()) for path in out.glob("records/*.json"))
    summed = subprocess.run(["sha256sum", out.parent / "inbox/a.csv"], capture_output=True, text=True, check=True)
    assert record["results"]["sha256"] == summed.stdout.split()[0]
    assert record["results"]["recipe"]["configuration"]["fuel"]["name"] == "diesel"
    assert record["results"]["recipe"]["versions"]["pyarrow"] == pa.__version__


def test_a_second_run_stops_and_a_killed_one_leaves_no_lock(out):
    hold = "import sys, pathlib; from pipeline.store.dataset import open_dataset\n"
    hold += "with open_dataset(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", hold, out], stdin=-1, stdout=-1, cwd=ROOT) as holder:
        holder.stdout.readline()
        with pytest.raises(CannotRunError, match="another dynogas run"):
            run_night(out.parent / "inbox", out)
        holder.kill()
    assert run_night(out.parent / "inbox", out).unchanged == 1


@pytest.mark.parametrize("stated_in", ["record", "table"])
def test_a_newer_format_is_refused_and_left_alone(out, stated_in):
    if stated_in == "record":
        (record,) = out.glob("records/*")
        record.write_text(json.dumps({"format_version": 2, "everything": "else"}))
    else:
        logs = pq.read_table(out / "logs.parquet")
        pq.write_table(logs.replace_schema_metadata({"format_version": "2"}), out / "logs.parquet")
    before = contents(out)
    with pytest.raises(CannotRunError, match="format version 2"):
        run_night(out.parent / "inbox", out, force=True)
    assert contents(out) == before


def test_files_from_a_release_with_fewer_columns_are_padded(out):
    (path,) = out.glob("samples/*/*")
    pq.write_table(pq.read_table(path).drop_columns("gamma"), path)
    (out / ".dynogas/columns").write_text("fewer")
    run_night(out.parent / "inbox", out)
    assert pq.read_schema(path).equals(SAMPLES.arrow_schema)
    assert table(out, "samples").gamma.isna().all()
    assert table(out, "samples").cp_j_kg_k.notna().all()


def test_a_file_system_without_locks_is_told_of_once_and_still_keeps_a_second_run_out(tmp_path, monkeypatch, caplog):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_locks)
    marker = tmp_path / ".dynogas/lock.marker"
    with output_lock(tmp_path), output_lock(tmp_path):
        (warning,) = caplog.messages
        assert str(marker) in warning
        with ThreadPoolExecutor(1) as other, pytest.raises(CannotRunError, match="another dynogas run"):
            other.submit(output_lock(tmp_path).__enter__).result()
    assert not marker.exists()
