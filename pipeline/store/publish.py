"""Moves a staged log into the dataset.

A worker leaves its files in a staging folder. Renaming that folder into `committing/` decides that the log will be
published. That rename is the commit, as in a write-ahead log. Every step after it is idempotent, so the next run
finishes what a crash cut short, even when the log has left the inbox by then. The record goes last.
"""

import shutil
from pathlib import Path

from pipeline.store.atomic import flush_to_disk, move, remove, replacing
from pipeline.store.catalog import CatalogEntry, DamagedRecordError, read_record
from pipeline.system.errors import is_in_use
from schemas.paths import DatasetPaths
from schemas.record import LogRecord
from schemas.tables.extras import EXTRAS
from schemas.tables.logs import Outcome
from schemas.tables.samples import SAMPLES

_RECORD = "record"
_REINSTATE = "reinstate"
_REPLACES = "replaces"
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


def publish(paths: DatasetPaths, folder: Path, replaces: str | None = None) -> list[LogRecord]:
    """Moves a staged log into the dataset, and returns the records written, the log's own last.

    `replaces` is the id under which the same log has been filed so far.
    """
    if replaces:
        (folder / _REPLACES).write_text(replaces, encoding="utf-8")
        flush_to_disk(folder / _REPLACES)
    committing = _committing(paths) / folder.name
    move(folder, committing)
    return _finish(paths, committing)


def finish_interrupted(paths: DatasetPaths) -> list[tuple[LogRecord, OSError]]:
    """Completes every publication that was cut short, and returns those that a file in use still holds up."""
    held_up = []
    for folder in sorted(folder for folder in _committing(paths).glob("*") if folder.is_dir()):
        try:
            _finish(paths, folder)
        except DamagedRecordError:  # its log is processed again, since the dataset's record is out of date
            remove(folder)
        except OSError as error:
            if not is_in_use(error):
                raise
            held_up += [(_staged_record(folder), error)] if (folder / _RECORD).exists() else []
    return held_up


def write_record(paths: DatasetPaths, record: LogRecord) -> None:
    """Writes a record that has no rows to go with it, in one step."""
    with replacing(paths, paths.record(record.log_id)) as staged:
        staged.write_text(_as_json(record), encoding="utf-8")


def _finish(paths: DatasetPaths, folder: Path) -> list[LogRecord]:
    written = []
    if (folder / _RECORD).exists():
        record = _staged_record(folder)
        if not (folder / _CLEARED).exists():
            if (folder / _REPLACES).exists():
                replaced = (folder / _REPLACES).read_text(encoding="utf-8")
                retire(paths, replaced, keep_rows=_has_fewer_files(record, _readable_record(paths, replaced)))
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
    old = _readable_record(paths, record.log_id)
    if old is None or old.results is None:
        return
    corrected = old.results.sha256 != record.outcome.sha256
    is_irreplaceable = corrected or _has_fewer_files(record, old)
    archive = paths.superseded(old.log_id, old.results.sha256[:12]) if corrected else _archive_of(paths, old)
    for table in _ROW_TABLES:
        path = paths.rows(table, old.cell, old.log_id)
        if is_irreplaceable and path.exists():
            # Copied and not moved, so that a reader finds the old rows until the new ones replace them.
            with replacing(paths, archive / f"{table}.parquet") as staged:
                shutil.copyfile(path, staged)
        if path != paths.rows(table, record.cell, record.log_id) or not (folder / table).exists():
            remove(path)
    if is_irreplaceable or old.results.recipe.fingerprint != record.recipe.fingerprint:
        with replacing(paths, archive / "record.json") as staged:
            staged.write_text(_as_json(_as_processed(old)), encoding="utf-8")


def _has_fewer_files(new: LogRecord, old: LogRecord | None) -> bool:
    """Whether the old rows may hold a companion's readings that the new ones lack."""
    if not (old and old.results and new.results):
        return False
    sources = set(new.results.joined.values())
    return any(
        sha256 not in new.results.joined and source not in sources for sha256, source in old.results.joined.items()
    )


def _readable_record(paths: DatasetPaths, log_id: str) -> LogRecord | None:
    try:
        return read_record(paths.record(log_id))
    except (FileNotFoundError, DamagedRecordError):
        return None


def _archive_of(paths: DatasetPaths, record: LogRecord) -> Path:
    """The folder for this content under these settings."""
    results = record.results
    version = f"{results.sha256[:12]}-{results.recipe.fingerprint[:8]}" if results else record.outcome.status
    return paths.superseded(record.log_id, version)


def retire(paths: DatasetPaths, log_id: str, keep_rows: bool) -> None:
    """Takes a log out of the dataset. Its record goes to `superseded/`, and so do its rows if they are to be kept."""
    if (record := _readable_record(paths, log_id)) is None:
        return
    archive = _archive_of(paths, record)
    for table in _ROW_TABLES:
        if (rows := paths.rows(table, record.cell, log_id)).exists():
            if keep_rows:
                move(rows, archive / f"{table}.parquet")
            else:
                remove(rows)
    move(paths.record(log_id), archive / "record.json")


def _reinstate_earlier_tests(paths: DatasetPaths, folder: Path) -> list[LogRecord]:
    log_ids = (folder / _REINSTATE).read_text(encoding="utf-8").split()
    records = [_as_processed(record) for log_id in log_ids if (record := _readable_record(paths, log_id))]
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
