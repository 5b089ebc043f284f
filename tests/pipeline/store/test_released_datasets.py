"""Datasets that the releases really wrote. Never regenerate them: they stand for those that users already have.

`dataset_v1` is of 0.1.0. `dataset_0.2.0` comes with its caches and its inbox, from which the companion's file of
monday.csv was archived after it had been joined.
"""

import gzip
import shutil

import pandas as pd
import pytest

from pipeline.run.check_one import check_log
from pipeline.run.finish import rebuild_dataset
from pipeline.run.forget import forget_logs
from schemas.errors import UsageError
from tests.support.docs import code_blocks
from tests.support.logs import ROOT, contents, done, run_night, table, write_log

DATA = ROOT / "tests/data"
RELEASED = [DATA / "dataset_v1", DATA / "dataset_0.2.0"]


@pytest.mark.parametrize("kept", RELEASED)
def test_it_opens_whole(tmp_path, kept):
    out = shutil.copytree(kept, tmp_path / "out")
    assert rebuild_dataset(out) == []
    paths = sorted(kept.rglob("*.parquet"))
    assert len(paths) >= 7
    for path in paths:
        old = pd.read_parquet(path)
        pd.testing.assert_frame_equal(pd.read_parquet(out / path.relative_to(kept))[old.columns], old)
    write_log(tmp_path / "inbox/new.csv")
    run_night(tmp_path / "inbox", out)
    assert len(table(out, "samples")) == len(table(kept, "samples")) + 3


def test_a_dataset_without_causes_gains_them(tmp_path):
    out = shutil.copytree(DATA / "dataset_v1", tmp_path / "out")
    (tmp_path / "inbox").mkdir()
    assert not run_night(tmp_path / "inbox", out, report=True).failures
    assert {"log_id", "cell", "rank", "cause", "size", "first_row", "evidence"} <= set(table(out, "causes"))


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(DATA / "dataset_0.2.0", tmp_path / "out")


@pytest.fixture
def inbox(tmp_path):
    return shutil.copytree(DATA / "dataset_0.2.0_inbox", tmp_path / "inbox")


def test_the_upgrade_keeps_every_id_and_every_joined_reading(inbox, out):
    before = table(out, "samples")
    summary = run_night(inbox, out)
    assert {log.source for log in summary.logs if log.status == "processed"} == {"cell_1/tuesday.csv", "map.csv"}
    assert (summary.urgent_notices, [log.source for log in summary.logs if log.is_news]) == ([], [])
    assert any("results of 1 log, such as cell_1/monday.csv" in notice for notice in summary.notices)
    shutil.rmtree(inbox / "cell_1/bench")
    (inbox / "dynogas.toml").write_text((inbox / "dynogas.toml").read_text().replace("hvo", "b100"))
    assert done(run_night(inbox, out)) == {"cell_1/tuesday.csv": "processed"}
    kept = ["log_id", "row", "x_nox_measured"]
    pd.testing.assert_frame_equal(table(out, "samples")[kept], before[kept])


def test_logs_that_were_gzipped_or_grew_and_were_renamed_just_before_the_upgrade_count_once(inbox, out):
    grown, packed = inbox / "cell_1/tuesday.csv", inbox / "map.csv"
    grown.with_name("finished.csv").write_text(grown.read_text() + "2026-03-03 10:00:04,300,10,100,1,cold\n")
    packed.with_name("map.csv.gz").write_bytes(gzip.compress(packed.read_bytes()))
    grown.unlink(), packed.unlink(), (inbox / "map_copy.csv").unlink()
    run_night(inbox, out)
    assert len(table(out, "samples")) == len(table(DATA / "dataset_0.2.0", "samples")) + 1


def test_a_configuration_that_is_missing_on_the_night_of_the_upgrade_changes_nothing(inbox, out):
    before = contents(out)
    (inbox / "dynogas.toml").unlink()
    with pytest.raises(UsageError, match="Put the file back"):
        run_night(inbox, out)
    with pytest.raises(UsageError, match="Put the file back"):
        check_log(inbox / "cell_1/tuesday.csv", None, out)
    assert contents(out) == before


def test_an_inbox_that_never_had_a_configuration_is_upgraded(inbox, out):
    shutil.rmtree(inbox / "cell_1"), (inbox / "dynogas.toml").unlink()
    for record in out.glob("records/*"):  # the zone is all that the configuration gave to these logs
        record.write_text(record.read_text().replace("Europe/Berlin", "UTC"))
    assert done(run_night(inbox, out))["map.csv"] == "processed"


def test_an_older_log_is_restored_from_superseded_as_the_manual_says(inbox, out):
    before, log_id = table(out, "samples"), "cell_1-monday-1dedb8e2"
    (inbox / "cell_1/monday.csv").unlink()
    older_rows = (out / f"samples/cell_1/{log_id}.parquet").read_bytes()
    forget_logs(out, [log_id])
    (archive,) = out.glob(f"superseded/{log_id}/*")
    (archive / "samples.parquet").write_bytes(older_rows)  # as if 0.2.0 had archived them
    shutil.copy(archive / "record.json", out / f"records/{log_id}.json")
    for name in ("samples", "extras"):
        shutil.copy(archive / f"{name}.parquet", out / f"{name}/cell_1/{log_id}.parquet")
    shutil.rmtree(out / "superseded")
    assert rebuild_dataset(out) == []
    pd.testing.assert_frame_equal(table(out, "samples")[before.columns], before)
    assert len({tuple(pd.read_parquet(path)) for path in out.glob("samples/*/*")}) == 1
    assert log_id in set(table(out, "logs").log_id)


@pytest.mark.parametrize("newest_first", [False, True])
def test_the_manuals_recipes_for_every_row_hold_while_the_files_have_mixed_columns(
    inbox, out, monkeypatch, newest_first
):
    run_night(inbox, out)
    expected = len(table(out, "samples")) + len(table(DATA / "dataset_v1", "samples"))
    shutil.copytree(DATA / "dataset_v1/samples/cell_1", out / "samples" / ("z" if newest_first else "a"))
    monkeypatch.chdir(out)
    (recipe,) = [block for block in code_blocks("dashboards.md", "python") if "samples/" in block]
    made = {}
    exec(recipe, made)
    assert [len(made[name]) for name in ("in_pandas", "in_polars", "in_duckdb")] == [expected] * 3
