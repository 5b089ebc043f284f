import errno
import shutil

import pytest

from schemas.errors import CannotRunError, UsageError
from schemas.tables.by_name import TABLES
from tests.support.exports import exported
from tests.support.logs import ROOT, run_night, table, write_log


def test_every_row_of_the_sample_dataset_is_in_the_workbook(sample_dataset, tmp_path):
    names = ("points", "logs", "checks", "causes", "findings", "metadata", "trends")
    sheets = exported(sample_dataset, tmp_path / "a.xlsx", names)
    assert [len(sheets[name.title()]) - 1 for name in names] == [len(table(sample_dataset, name)) for name in names]


def test_a_dataset_of_the_first_release_is_exported_whole_and_left_unchanged(tmp_path):
    old = shutil.copytree(ROOT / "tests/data/dataset_v1", tmp_path / "old")
    before = {path: path.stat().st_mtime_ns for path in old.rglob("*")}
    sheets = exported(old, tmp_path / "a.xlsx", list(TABLES))
    for name in ("points", "logs", "checks", "findings", "samples"):
        assert len(sheets[name.title()]) - 1 == len(table(old, name)) > 0
    assert {path: path.stat().st_mtime_ns for path in old.rglob("*")} == before


@pytest.mark.parametrize(
    ("name", "tables", "logs", "told"),
    [
        ("a.xls", [], [], "must end in .xlsx or .csv"),
        ("nowhere/a.csv", [], [], "there is no folder"),
        ("a.csv", ["point"], [], "nearest known one is 'points'"),
        ("a.csv", ["points", "logs"], [], "a CSV holds one table"),
        ("a.csv", ["samples"], [], "takes one log, and 3 are chosen"),
        ("a.csv", ["samples"], ["empty.csv"], "no samples to export. berlin/empty.csv"),
    ],
)
def test_mistakes(two_cells, tmp_path, name, tables, logs, told):
    with pytest.raises(UsageError, match=told):
        exported(two_cells, tmp_path / name, tables, logs=logs)
    assert not list(tmp_path.iterdir())


def test_an_export_replaces_an_earlier_one_but_never_a_log(two_cells, tmp_path):
    exported(two_cells, tmp_path / "a.csv")
    assert "Message" in exported(two_cells, tmp_path / "a.csv", ["checks"])[0]
    shutil.copy(two_cells.with_name("inbox") / "berlin/map.csv", tmp_path)
    with pytest.raises(UsageError, match=r"that is the log berlin/map\.csv"):
        exported(two_cells, tmp_path / "map.csv", cells=["detroit"])
    assert (tmp_path / "map.csv").read_text().startswith("air_flow")


@pytest.mark.parametrize(("name", "writer"), [("a.csv", "pyarrow.csv.write_csv"), ("a.xlsx", "zipfile.ZipFile.write")])
def test_a_full_disk_leaves_the_earlier_file_and_nothing_else(two_cells, tmp_path, monkeypatch, name, writer):
    def fail(*given, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(writer, fail)
    with pytest.raises(CannotRunError, match="No space left"):
        exported(two_cells, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_damaged_table_is_named_with_its_remedy(two_cells, tmp_path):
    out = shutil.copytree(two_cells, tmp_path / "out")
    (out / "points.parquet").write_bytes(b"PAR1")
    with pytest.raises(CannotRunError, match=r"points\.parquet: it cannot be read .* `dynogas report"):
        exported(out, tmp_path / "a.csv")


def test_an_export_never_replaces_a_companions_file_or_a_file_that_no_run_has_seen(tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv", start="2026-03-02 10:00")
    bench = write_log(inbox / "bench/gas.csv", {"nox_wet [ppm]": 500}, start="2026-03-02 10:00")
    (inbox / "dynogas.toml").write_text('[cells.default.companions.bench]\nfiles = "bench/*"')
    run_night(inbox, out)
    archived = shutil.copy(bench, tmp_path / "archived.csv")
    write_log(bench, rows=9), write_log(inbox / "today.csv", rows=4)
    for target, told in ((archived, "a companion's file"), (bench, "bench/gas"), (inbox / "today.csv", "in the inbox")):
        with pytest.raises(UsageError, match=f"that is .*{told}"):
            exported(out, target)
    for name, tables in (
        ("own.csv", ["logs"]),
        ("own.csv", ["trends"]),
        ("own.csv", ["points"]),
        *[("own.xlsx", [])] * 2,
    ):
        assert exported(out, inbox / name, tables)
