"""Moves a staged log into the dataset.

A worker leaves its files in a staging folder. Renaming that folder into `committing/` decides that the log will be
published. That rename is the commit, as in a write-ahead log. Every step after it is idempotent, so the next run
finishes what a crash cut short, even when the log has left the inbox by then. The record goes last.
"""

import hashlib
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pipeline.store.atomic import flush_to_disk, move, remove, replacing
from pipeline.store.catalog import DamagedRecordError, read_record
from pipeline.system.errors import is_in_use
from schemas.paths import DatasetPaths
from schemas.record import LogRecord
from schemas.tables.extras import EXTRAS
from schemas.tables.logs import Outcome
from schemas.tables.samples import SAMPLES

_RECORD = "record"
_REINSTATE = "reinstate"
_REPLACES = "replaces"
_REPRODUCIBLE = "reproducible"
_CLEARED = "cleared"  # marks that the old files are out of the way, so that a repeat leaves the new ones alone
_ROW_TABLES = (SAMPLES.name, EXTRAS.name)


def stage_record(folder: Path, record: LogRecord) -> None:
    """Completes a staging folder."""
    (folder / _RECORD).write_text(_as_json(record), encoding="utf-8")
    for name in (*_ROW_TABLES, _RECORD):
        if (folder / name).exists():
            flush_to_disk(folder / name)


def staged_record(folder: Path) -> LogRecord:
    """The record in a staging folder."""
    return read_record(folder / _RECORD)


def publish(
    paths: DatasetPaths, folder: Path, replaces: str | None, reinstates: Collection[str], is_reproducible: bool
) -> list[LogRecord]:
    """Moves a staged log into the dataset, and returns the records written, the log's own last.

    Args:
        replaces: Another id under which the same test has been filed so far.
        reinstates: The ids of earlier tests that were listed as refused, because a run met their file half
            overwritten by this one.
        is_reproducible: Whether the test's old rows can be made again from the inbox. If not, they are archived.
    """
    for name, text in ((_REPLACES, replaces), (_REINSTATE, "\n".join(reinstates))):
        if text:
            (folder / name).write_text(text, encoding="utf-8")
            flush_to_disk(folder / name)
    if is_reproducible:
        (folder / _REPRODUCIBLE).touch()
    committing = _committing(paths) / folder.name
    move(folder, committing)
    return _finish(paths, committing)


def interrupted_sources(paths: DatasetPaths) -> list[str]:
    """The logs whose publication was cut short."""
    sources = []
    for path in sorted(_committing(paths).glob(f"*/{_RECORD}")):
        with suppress(DamagedRecordError, FileNotFoundError):
            sources.append(read_record(path).outcome.source)
    return sources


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
            held_up += [(staged_record(folder), error)] if (folder / _RECORD).exists() else []
    return held_up


def write_record(paths: DatasetPaths, record: LogRecord) -> None:
    """Writes a record that has no rows to go with it, in one step."""
    with replacing(paths, paths.record(record.log_id)) as staged:
        staged.write_text(_as_json(record), encoding="utf-8")


def _finish(paths: DatasetPaths, folder: Path) -> list[LogRecord]:
    written = []
    if (folder / _RECORD).exists():
        record = staged_record(folder)
        if not (folder / _CLEARED).exists():
            keep_rows = not (folder / _REPRODUCIBLE).exists()
            for replaced in _listed_ids(folder / _REPLACES):
                retire(paths, replaced, keep_rows)
            _clear_old_results(paths, folder, record, keep_rows)
            (folder / _CLEARED).touch()
        for table in _ROW_TABLES:
            if (folder / table).exists():
                move(folder / table, paths.rows(table, record.cell, record.log_id))
        written = [*_reinstate_earlier_tests(paths, folder), record]
        move(folder / _RECORD, paths.record(record.log_id))
    remove(folder)
    return written


def _clear_old_results(paths: DatasetPaths, folder: Path, record: LogRecord, keep_rows: bool) -> None:
    old = _readable_record(paths, record.log_id)
    if old is None or old.results is None:
        return
    archive = _archive_of(paths, old)
    for table in _ROW_TABLES:
        path = paths.rows(table, old.cell, old.log_id)
        if keep_rows and path.exists():
            # Copied and not moved, so that a reader finds the old rows until the new ones replace them.
            with replacing(paths, archive / f"{table}.parquet") as staged:
                shutil.copyfile(path, staged)
        if path != paths.rows(table, record.cell, record.log_id) or not (folder / table).exists():
            remove(path)
    if keep_rows or old.results.recipe.fingerprint != record.recipe.fingerprint:
        with replacing(paths, archive / "record.json") as staged:
            staged.write_text(_as_json(_as_processed(old)), encoding="utf-8")


def _listed_ids(path: Path) -> list[str]:
    return path.read_text(encoding="utf-8").split() if path.exists() else []


def _readable_record(paths: DatasetPaths, log_id: str) -> LogRecord | None:
    try:
        return read_record(paths.record(log_id))
    except (FileNotFoundError, DamagedRecordError):
        return None


def _archive_of(paths: DatasetPaths, record: LogRecord) -> Path:
    """A folder whose name says what the rows were made from, so that other rows never overwrite them there."""
    if (results := record.results) is None:
        return paths.superseded(record.log_id, record.outcome.status)
    parts = [results.sha256[:12], results.recipe.fingerprint[:8]]
    if results.joined:
        parts.append(hashlib.sha256(" ".join(sorted(results.joined)).encode()).hexdigest()[:8])
    return paths.superseded(record.log_id, "-".join(parts))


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
    log_ids = _listed_ids(folder / _REINSTATE)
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
    return record.model_copy(
        update={"outcome": outcome, "recipe": results.recipe, "traceback": None, "outcome_since": None}
    )


def _committing(paths: DatasetPaths) -> Path:
    return paths.state / "committing"


def _as_json(record: LogRecord) -> str:
    return record.model_dump_json() + "\n"
