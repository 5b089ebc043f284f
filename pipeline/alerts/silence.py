"""Cells that have delivered no log for longer than their `expect_every`.

The dataset keeps what each inbox's latest run found, because the report is also written without a configuration.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import BaseModel, TypeAdapter, ValidationError

from pipeline.store.atomic import replacing
from pipeline.store.catalog import CatalogEntry
from schemas.config.cell import CellConfig
from schemas.paths import DatasetPaths

_UNITS_S = {"d": 86_400, "h": 3600, "min": 60}


class Silence(BaseModel, frozen=True):
    """A cell from which a log is overdue."""

    cell: str
    since: datetime | None  # None when it has never delivered one
    expect_every_s: float
    timezone: str

    @property
    def sentence(self) -> str:
        """It gives no age, so that it stays true from night to night."""
        when = f"since {self.since.astimezone(ZoneInfo(self.timezone)):%Y-%m-%d %H:%M %Z}" if self.since else "yet"
        return (
            f"{self.cell} has delivered no log {when}, and one is expected every {_duration(self.expect_every_s)}. "
            "Check that the cell runs, and that its logs reach the inbox."
        )


_BY_INBOX = TypeAdapter(dict[int, list[Silence]])


def silence_of(
    cell: str, config: CellConfig, entries: Iterable[CatalogEntry], inbox: Path, now: datetime
) -> Silence | None:
    """The cell's silence, if it is too long. `entries` are those of the whole dataset."""
    if config.expect_every_s is None:
        return None
    # A copy of an old log, or an analyser's file, does not show that the cell is at work.
    logs = [entry for entry in entries if entry.cell == cell and entry.status in ("processed", "refused")]
    since = None
    for entry in sorted(logs, key=lambda entry: entry.news_at, reverse=True):
        if since and entry.news_at <= since:  # no log is later than its own arrival
            break
        logged_at = _logged_at(entry, inbox)
        since = max(since or logged_at, logged_at)
    if since and (now - since).total_seconds() <= config.expect_every_s:
        return None
    return Silence(cell=cell, since=since, expect_every_s=config.expect_every_s, timezone=config.timezone)


def _logged_at(entry: CatalogEntry, inbox: Path) -> datetime:
    """When the log ends, or else when its file was saved. A recalculation or a late copy moves neither."""
    if entry.status == "processed" and entry.span and entry.span[1] <= entry.news_at:
        return entry.span[1]
    try:
        return min(datetime.fromtimestamp((inbox / entry.source).stat().st_mtime, UTC), entry.news_at)
    except (OSError, ValueError, OverflowError):
        return entry.news_at


def keep_silences(paths: DatasetPaths, inbox_number: int, silences: list[Silence]) -> None:
    """Stores what a run of this inbox found. The file is written only when that has changed."""
    kept = _read(paths)
    if kept.get(inbox_number, []) != silences:
        with replacing(paths, silences_file(paths)) as staged:
            staged.write_bytes(_BY_INBOX.dump_json(kept | {inbox_number: silences}))


def kept_silences(paths: DatasetPaths) -> list[Silence]:
    """The silent cells of every inbox, as of its latest run."""
    return [silence for silences in _read(paths).values() for silence in silences]


def _read(paths: DatasetPaths) -> dict[int, list[Silence]]:
    try:
        return _BY_INBOX.validate_json(silences_file(paths).read_bytes())
    except (FileNotFoundError, ValidationError):  # every run finds them anew
        return {}


def silences_file(paths: DatasetPaths) -> Path:
    """Where they are kept. A dataset that has had no silent cell lacks the file."""
    return paths.state / "silences.json"


def _duration(seconds: float) -> str:
    whole = (f"{seconds / size_s:g} {unit}" for unit, size_s in _UNITS_S.items() if seconds % size_s == 0)
    return next(whole, f"{seconds:g} s")
