"""One bad file costs one log, and never the night."""

import shutil

import pytest

from tests.support.logs import done, published, run_night, table, write_log


@pytest.fixture
def dataset(tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv", {"mode": 1}), write_log(inbox / "b.csv", {"mode": 1}, rows=4)
    (inbox / "dynogas.toml").write_text('[cells.default]\nextras = ["mode"]')
    run_night(inbox, out, report=True)
    return inbox, out


@pytest.mark.parametrize("has_state", [True, False])
@pytest.mark.parametrize("pattern", ["samples/*/a-*", "extras/*/a-*", "records/a-*"])
def test_a_truncated_file_is_named_and_its_log_processed_again(dataset, pattern, has_state):
    inbox, out = dataset
    before, (path,) = published(out), out.glob(pattern)
    path.write_bytes(path.read_bytes()[:200])
    if not has_state:
        shutil.rmtree(out / ".dynogas")
    summary = run_night(inbox, out, report=True)
    assert (done(summary), summary.failures, path.name in summary.notices[0]) == ({"a.csv": "processed"}, [], True)
    assert published(out) == before
    assert not run_night(inbox, out).notices


def test_rows_without_a_record_are_set_aside_and_their_page_goes(dataset):
    inbox, out = dataset
    (inbox / "a.csv").unlink(), next(out.glob("records/a-*")).unlink()
    assert "has no record" in run_night(inbox, out, report=True).notices[0]
    assert len(table(out, "samples")) == table(out, "logs").rows.sum() == 4
    assert (len(list(out.glob("superseded/a-*/*/*.parquet"))), list(out.glob("report/logs/a-*"))) == (2, [])


def test_damaged_rows_of_an_archived_log_cost_only_those_rows(dataset):
    inbox, out = dataset
    (inbox / "a.csv").unlink(), next(out.glob("samples/*/a-*")).write_bytes(b"PAR1")
    assert "is damaged" in run_night(inbox, out, report=True).notices[0]
    assert (len(table(out, "samples")), len(table(out, "logs"))) == (4, 2)


@pytest.mark.parametrize("part", [slice(100, None), slice(4, 200)])
def test_a_damaged_summary_table_is_rebuilt(dataset, part):
    inbox, out = dataset
    before, data = published(out), bytearray((out / "points.parquet").read_bytes())
    data[part] = bytes(len(data[part]))
    (out / "points.parquet").write_bytes(data)
    assert not run_night(inbox, out, report=True).failures
    assert published(out) == before


def test_stray_files_stop_nothing(dataset):
    inbox, out = dataset
    for folder in (".dynogas/committing", "samples", "samples/default", "records"):
        (out / folder / ".DS_Store").write_bytes(b"\0")
    shutil.copy(next(out.glob("records/a-*")), out / "records/a - Copy.json")
    write_log(inbox / "c.csv", rows=5)
    assert done(run_night(inbox, out, report=True)) == {"c.csv": "processed"}
    assert len(table(out, "logs")) == 3


@pytest.mark.parametrize("pattern", ["assets/plotly.min.js", "cells/*", "logs/a-*", "index.html"])
def test_a_deleted_part_of_the_report_comes_back(dataset, pattern):
    inbox, out = dataset
    (path,) = (out / "report").glob(pattern)
    path.unlink()
    run_night(inbox, out, report=True)
    assert path.exists()


def test_deleted_extras_come_back(dataset):
    inbox, out = dataset
    run_night(inbox, out)
    next(out.glob("extras/*/a-*")).unlink()
    assert (done(run_night(inbox, out)), done(run_night(inbox, out))) == ({"a.csv": "processed"}, {})
