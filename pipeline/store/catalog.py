"""What the dataset holds, one small entry per record, without reading records that have not changed."""

import os
from collections import defaultdict
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import from_json

from pipeline.context.cell import Span
from pipeline.store.atomic import replacing
from schemas.errors import CannotRunError
from schemas.paths import DatasetPaths
from schemas.record import FIRST_INBOX, LogRecord
from schemas.tables.logs import Status
from schemas.versions import FORMAT_VERSION


class CatalogEntry(BaseModel, frozen=True):
    """The part of a record that decides whether its log needs work."""

    log_id: str
    record_signature: tuple[int, int]  # the record file's size and modification time
    source: str
    cell: str
    status: Status
    sha256: str | None
    fingerprint: str
    versions: str
    processed_at: datetime
    results_sha256: str | None
    span: Span | None
    is_own_fault: bool = False  # dynogas failed on the log
    reason: str | None = None
    companions: list[str] = []  # the hashes of the companion files that were tried
    joined: dict[str, str] = {}  # the sources of those that gave readings, by their hashes
    joined_companions: dict[str, str] = {}  # the names of their companions, by their hashes
    disputed: list[str] = []
    inbox: int = FIRST_INBOX
    content_sha256: str | None = None  # of the content behind the results, unpacked
    content_bytes: int | None = None
    outcome_since: datetime | None = None

    @property
    def news_at(self) -> datetime:
        """When the log's present outcome first arose. A recalculation that leaves its verdict as it was is no news."""
        return self.outcome_since or self.processed_at

    @property
    def content(self) -> str | None:
        """The hash of the content behind the results, or without results, that of the file."""
        return self.content_sha256 or self.results_sha256 or self.sha256


_ENTRIES = TypeAdapter(dict[str, CatalogEntry])


class DamagedRecordError(CannotRunError):
    """A record cannot be read."""


class Catalog:
    """The dataset's entries, by log id and by source."""

    def __init__(self, paths: DatasetPaths) -> None:
        self._paths = paths
        self._path = paths.state / "catalog.json"
        try:
            # Saved only after the summary tables, so it also says which records those already hold.
            self.summarised = _ENTRIES.validate_json(self._path.read_bytes())
            self.summarised_ns = self._path.stat().st_mtime_ns
        except (FileNotFoundError, ValidationError):
            self.summarised, self.summarised_ns = {}, 0
        self.damaged: list[Path] = []  # records that cannot be read
        self.entries: dict[str, CatalogEntry] = {}
        self._by_source: dict[str, dict[str, CatalogEntry]] = defaultdict(dict)
        self._parents: set[tuple[int, str]] = set()
        for file in sorted(os.scandir(paths.records) if paths.records.exists() else (), key=lambda file: file.name):
            log_id, _, ending = file.name.rpartition(".")
            if ending == "json" and not log_id.startswith("."):
                cached = self.summarised.get(log_id)
                if cached and cached.record_signature == _record_signature(file.stat()):
                    self._enter(cached)
                else:
                    self._read(Path(file.path))

    def _read(self, path: Path) -> None:
        try:
            record = read_record(path)
        except DamagedRecordError:
            self.damaged.append(path)
            return
        if record.log_id == path.stem:
            self.add(record)
        else:  # a copy, such as a file manager makes
            self.damaged.append(path)

    def add(self, record: LogRecord) -> None:
        """Enters a record that has been published."""
        results = record.results
        overview = results.overview if results else None
        start, end = (overview.start_time, overview.end_time) if overview else (None, None)
        self._enter(
            CatalogEntry(
                log_id=record.log_id,
                record_signature=_record_signature(self._paths.record(record.log_id).stat()),
                source=record.outcome.source,
                cell=record.cell,
                status=record.outcome.status,
                sha256=record.outcome.sha256,
                fingerprint=record.recipe.fingerprint,
                versions=str(record.recipe.versions),
                processed_at=record.outcome.processed_at,
                results_sha256=results.sha256 if results else None,
                span=(start, end) if start and end else None,
                is_own_fault=record.traceback is not None,
                reason=record.outcome.reason,
                companions=record.recipe.companions,
                joined=results.joined if results else {},
                joined_companions=results.joined_companions if results else {},
                disputed=results.disputed if results else [],
                inbox=record.inbox,
                outcome_since=record.outcome_since,
                content_sha256=results.content_sha256 if results else None,
                content_bytes=results.content_bytes if results else None,
            )
        )

    def remove(self, log_id: str) -> None:
        """Drops the entry of a log that has left the dataset, if there is one."""
        if former := self.entries.pop(log_id, None):
            del self._by_source[former.source][log_id]

    def of_source(self, source: str) -> tuple[CatalogEntry, ...]:
        """Every test that was saved under this name in any inbox, the latest first."""
        return tuple(sorted(self._by_source[source].values(), key=lambda entry: entry.processed_at, reverse=True))

    def holds_parts_of(self, inbox: int, source: str) -> bool:
        """Whether there are logs named as if this file were a folder, as a workbook's sheets are."""
        return (inbox, source) in self._parents

    def mark_summarised(self) -> None:
        """Notes that the summary tables now hold every record."""
        with replacing(self._paths, self._path) as staged:
            staged.write_bytes(_ENTRIES.dump_json(self.entries))
        self.summarised, self.summarised_ns = dict(self.entries), self._path.stat().st_mtime_ns

    def _enter(self, entry: CatalogEntry) -> None:
        self.remove(entry.log_id)
        self._parents.add((entry.inbox, entry.source.rpartition("/")[0]))
        self.entries[entry.log_id] = self._by_source[entry.source][entry.log_id] = entry


def read_record(path: Path) -> LogRecord:
    """Reads a record. Raises CannotRunError when it is damaged or from a newer format."""
    try:
        fields = from_json(path.read_bytes())
        refuse_newer_format(path, fields["format_version"])
        return LogRecord.model_validate(fields)
    except (ValueError, KeyError, TypeError):
        raise DamagedRecordError(
            f"{path}: the record is damaged. Restore it from a backup, or delete it to have its log processed again."
        ) from None


def refuse_newer_format(path: Path, version: int) -> None:
    """Raises CannotRunError for a format version that this release could misread."""
    if version > FORMAT_VERSION:
        raise CannotRunError(
            f"{path}: the dataset has format version {version}, and this dynogas knows up to {FORMAT_VERSION}. "
            "Upgrade dynogas, or choose another output folder."
        )


def _record_signature(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def timezone_of_log(paths: DatasetPaths, log_id: str) -> str:
    """The zone in which a log's timestamps were read, and in which they are shown."""
    record = read_record(paths.record(log_id))
    return (record.results or record).recipe.timezone
