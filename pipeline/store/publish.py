"""Moves a staged log into the dataset.

A worker leaves its files in a staging folder. Renaming that folder into `committing/` decides that the log will be
published. Every step after it can be repeated, so the next run finishes what a crash cut short, even when the log has
left the inbox by then. The record goes last.
"""

import shutil
from pathlib import Path

from pipeline.context.catalog_entry import CatalogEntry
from pipeline.store.atomic import flush_to_disk, move, remove, replacing
from pipeline.store.catalog import read_record
from schemas.paths import DatasetPaths
from schemas.record import LogRecord
from schemas.tables.extras import EXTRAS
from schemas.tables.logs import Outcome
from schemas.tables.samples import SAMPLES

_RECORD = "record"
_REINSTATE = "reinstate"
_CLEARED = "cleared"  # marks that the old files are out of the way, so that a repeat leaves the new ones alone
_ROW_TABLES = (SAMPLES.name, EXTRAS.name)


def stage_record(folder: Path, record: LogRecord, earlier: tuple[CatalogEntry, ...]) -> None:
    """Completes a staging folder."""
    # An earlier test is listed as refused when a run met its file half overwritten by this one.
    interrupted = {entry.log_id for entry in earlier if entry.status == "refused" and entry.results_sha256}
    (folder / _REINSTATE).write_text("\n".join(interrupted - {record.log_id}), encoding="utf-8")
    (folder / _RECORD).write_text(_as_json(record), encoding="utf-8")
    for name in (*_ROW_TABLES, _REINSTATE, _RECORD):
        if (folder / name).exists():
            flush_to_disk(folder / name)


def _staged_record(folder: Path) -> LogRecord:
    """The record in a staging folder."""
    return read_record(folder / _RECORD)


def publish(paths: DatasetPaths, folder: Path) -> list[LogRecord]:
    """Moves a staged log into the dataset, and returns the records written, the log's own last."""
    committing = _committing(paths) / folder.name
    move(folder, committing)
    return _finish(paths, committing)


def finish_interrupted(paths: DatasetPaths) -> None:
    """Completes every publication that a crash cut short."""
    for folder in sorted(_committing(paths).glob("*")):
        _finish(paths, folder)


def write_record(paths: DatasetPaths, record: LogRecord) -> None:
    """Writes a record that has no rows to go with it, in one step."""
    with replacing(paths, paths.record(record.log_id)) as staged:
        staged.write_text(_as_json(record), encoding="utf-8")


def _finish(paths: DatasetPaths, folder: Path) -> list[LogRecord]:
    written = []
    if (folder / _RECORD).exists():
        record = _staged_record(folder)
        if not (folder / _CLEARED).exists():
            _clear_old_results(paths, folder, record)
            (folder / _CLEARED).touch()
        for table in _ROW_TABLES:
            if (folder / table).exists():
                move(folder / table, paths.rows(table, record.cell, record.log_id))
        written = [*_reinstate_earlier_tests(paths, folder), record]
        move(folder / _RECORD, paths.record(record.log_id))
    remove(folder)
    return written


def _clear_old_results(paths: DatasetPaths, folder: Path, record: LogRecord) -> None:
    if not paths.record(record.log_id).exists():
        return
    old = read_record(paths.record(record.log_id))
    if old.results is None:
        return
    corrected = old.results.sha256 != record.outcome.sha256
    archive = paths.superseded(old.log_id, old.results.sha256[:12])
    for table in _ROW_TABLES:
        path = paths.rows(table, old.cell, old.log_id)
        if corrected and path.exists():
            # Copied and not moved, so that a reader finds the old rows until the new ones replace them.
            with replacing(paths, archive / f"{table}.parquet") as staged:
                shutil.copyfile(path, staged)
        if path != paths.rows(table, record.cell, record.log_id) or not (folder / table).exists():
            remove(path)
    if corrected:
        with replacing(paths, archive / "record.json") as staged:
            staged.write_text(_as_json(_as_processed(old)), encoding="utf-8")


def _reinstate_earlier_tests(paths: DatasetPaths, folder: Path) -> list[LogRecord]:
    log_ids = (folder / _REINSTATE).read_text(encoding="utf-8").split()
    records = [_as_processed(read_record(paths.record(log_id))) for log_id in log_ids]
    for record in records:
        write_record(paths, record)
    return records


def _as_processed(record: LogRecord) -> LogRecord:
    """The record as it stood when its results were made."""
    results = record.results
    assert results is not None
    source = record.outcome.source
    outcome = Outcome(source=source, sha256=results.sha256, status="processed", processed_at=results.processed_at)
    return record.model_copy(update={"outcome": outcome, "recipe": results.recipe, "traceback": None})


def _committing(paths: DatasetPaths) -> Path:
    return paths.state / "committing"


def _as_json(record: LogRecord) -> str:
    return record.model_dump_json() + "\n"
