"""Which logs an export holds, and the zone in which each one's times are given."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa

from pipeline.export.stored import read_summary
from pipeline.store.catalog import timezone_of_log
from schemas.config.base import unknown_name
from schemas.errors import UsageError
from schemas.paths import DatasetPaths
from schemas.tables.logs import LOGS

ZONE = "time_zone"
_MAX_LISTED = 5

Log = dict[str, Any]


@dataclass(frozen=True)
class Selection:
    """What the user asked for. A log must meet all of it, and a part that is empty lets every log through."""

    cells: Sequence[str] = ()
    logs: Sequence[str] = ()  # ids, or sources, or the end of a source's path
    since: str | None = None

    def __str__(self) -> str:
        options = [*(f"--cell {cell}" for cell in self.cells), *(f"--log {log}" for log in self.logs)]
        return " ".join(options + ([f"--since {self.since}"] if self.since else []))


def select_logs(paths: DatasetPaths, selection: Selection) -> pa.Table:
    """The chosen rows of `logs`, by cell and date, each with its cell's zone. Raises UsageError when there is none."""
    since = None if selection.since is None else _moment(selection.since)
    table = read_summary(paths, LOGS)
    logs: list[Log] = table.select(["log_id", "cell", "source", "start_time", "processed_at"]).to_pylist()
    if not logs:
        raise UsageError(f"{paths.root}: it holds no logs yet. Fill it with `dynogas run`.")
    for position, log in enumerate(logs):
        log.update(position=position, date=log["start_time"] or log["processed_at"])
    logs.sort(key=lambda log: (log["cell"], log["date"], log["source"]))
    latest = {log["cell"]: log for log in logs}
    for cell in selection.cells:
        if cell not in latest:
            raise UsageError(f"{paths.root}: {unknown_name('cell', cell, list(latest))}.")
    chosen = [log for log in logs if not selection.cells or log["cell"] in selection.cells]
    if selection.logs:
        named = {log["log_id"] for name in selection.logs for log in _named(chosen, name, paths)}
        chosen = [log for log in chosen if log["log_id"] in named]
    zones = {cell: timezone_of_log(paths, latest[cell]["log_id"]) for cell in {log["cell"] for log in chosen}}
    if since:
        newest = max(log["date"].astimezone(ZoneInfo(zones[log["cell"]])) for log in chosen)
        starts = {cell: since.replace(tzinfo=since.tzinfo or ZoneInfo(zone)) for cell, zone in zones.items()}
        if not (chosen := [log for log in chosen if log["date"] >= starts[log["cell"]]]):
            raise UsageError(f"{paths.root}: no log meets {selection}. The latest is of {newest:%Y-%m-%d %H:%M}.")
    rows = table.take([log["position"] for log in chosen])
    return rows.append_column(ZONE, pa.array([zones[log["cell"]] for log in chosen]))


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(f"--since {text}: give the year first, as in 2026-03-09 or 2026-03-09T14:30.") from None


def _named(logs: list[Log], name: str, paths: DatasetPaths) -> list[Log]:
    """The logs of that id, source, workbook or folder. Several tests may have been saved under one source."""
    path = name.replace("\\", "/")
    # The sheets of a workbook are named as if it were their folder.
    if held := [log for log in logs if log["source"].rpartition("/")[0] == path]:
        return held
    found = (
        [log for log in logs if name == log["log_id"] or log["source"] in (name, path)]
        or [log for log in logs if log["source"].endswith(f"/{path}")]
        # The shell completes a path from outside the inbox, and the longest source that ends it is meant.
        or _longest([log for log in logs if path.endswith(f"/{log['source']}")])
    )
    sources = sorted({log["source"] for log in found})
    if len(sources) > 1:
        raise UsageError(f"{paths.root}: {name} could be {' or '.join(sources[:_MAX_LISTED])}. Give one of these.")
    if not found:
        nearest = get_close_matches(path, [log["source"] for log in logs], n=1, cutoff=0.4)
        hint = "".join(f" The nearest is {source}." for source in nearest)
        raise UsageError(f"{paths.root}: no log {name} is among those chosen. Give its file's name or its id.{hint}")
    return found


def _longest(logs: list[Log]) -> list[Log]:
    length = max((len(log["source"]) for log in logs), default=0)
    return [log for log in logs if len(log["source"]) == length]
