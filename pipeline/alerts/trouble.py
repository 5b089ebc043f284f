"""What needs attention now, whether or not anyone has been told."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import BaseModel

from pipeline.alerts.silence import kept_silences
from pipeline.store.atomic import padded
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.column import Table
from schemas.tables.logs import LOGS
from schemas.tables.trends import TRENDS

Kind = Literal["check-failed", "log-refused", "trend", "cell-silent", "run-unfinished"]  # in the order of a message

_LOG_COLUMNS = (
    *("log_id", "cell", "source", "sha256", "status", "reason", "valid_rows", "start_time", "processed_at"),
    *("verdict", "diagnosis", "diagnosis_message", "suspect"),
)
_NO_VALID_ROW = "No row gives a composition. The log's page in the report says why."
# The same failure names another port, count or temporary file each night.
_CHANGES_NIGHTLY = re.compile(r"[0-9a-f]{8,}|\d+")


class Trouble(BaseModel, frozen=True):
    """One thing that needs attention."""

    kind: Kind
    keys: tuple[str, ...]  # two troubles that share any key are the same
    message: str
    cell: str | None = None
    source: str | None = None
    log_id: str | None = None
    suspect: str | None = None
    checks: tuple[str, ...] = ()  # those that failed, or whose bias has moved


def standing_troubles(paths: DatasetPaths) -> list[Trouble]:
    """Everything in the dataset that needs attention."""
    silences = [
        Trouble(kind="cell-silent", keys=(f"silent {own.cell} {own.since}",), message=own.sentence, cell=own.cell)
        for own in kept_silences(paths)
    ]
    return [*troubled_logs(paths), *_trends(paths), *silences]


def unfinished_run(failures: Iterable[str]) -> list[Trouble]:
    """A trouble for each thing that a run could not do."""
    return [
        Trouble(kind="run-unfinished", keys=(f"unfinished {_CHANGES_NIGHTLY.sub('#', failure)}",), message=failure)
        for failure in failures
    ]


def troubled_logs(paths: DatasetPaths) -> list[Trouble]:
    """The logs that failed or were refused, the latest last."""
    logs = _read(paths, LOGS, _LOG_COLUMNS)
    is_bad = pc.or_kleene(pc.equal(logs["verdict"], "fail"), pc.equal(logs["valid_rows"], 0))
    has_failed = pc.and_kleene(pc.equal(logs["status"], "processed"), is_bad)
    rows = logs.filter(pc.or_kleene(has_failed, pc.equal(logs["status"], "refused"))).to_pylist()
    rows.sort(key=lambda log: log["start_time"] or log["processed_at"])
    failed_checks = _failed_checks(paths) if rows else {}
    return [
        _refusal(log) if log["status"] == "refused" else _failure(log, failed_checks.get(log["log_id"], []))
        for log in rows
    ]


def _refusal(log: dict[str, Any]) -> Trouble:
    return Trouble(
        kind="log-refused",
        keys=(f"refused {log['source']} {log['sha256']}",),
        message=log["reason"],
        cell=log["cell"],
        source=log["source"],
        log_id=log["log_id"],
    )


def _failure(log: dict[str, Any], checks: list[str]) -> Trouble:
    # A log that is renamed or recalculated keeps the first key, and one that grows keeps the second.
    keys = [f"failed {log['sha256']}"]
    if log["start_time"]:
        keys.append(f"failed {log['log_id']} {log['start_time']} {log['diagnosis']}")
    return Trouble(
        kind="check-failed",
        keys=tuple(keys),
        message=(log["verdict"] == "fail" and log["diagnosis_message"]) or _NO_VALID_ROW,
        cell=log["cell"],
        source=log["source"],
        log_id=log["log_id"],
        suspect=log["suspect"],
        checks=tuple(checks),
    )


def _failed_checks(paths: DatasetPaths) -> dict[str, list[str]]:
    checks = _read(paths, CHECKS, ("log_id", "check", "verdict"))
    by_log = defaultdict(list)
    for row in checks.filter(pc.equal(checks["verdict"], "fail")).to_pylist():
        by_log[row["log_id"]].append(row["check"])
    return by_log


def _trends(paths: DatasetPaths) -> list[Trouble]:
    """One for each cell. A trend's size, start and kind are fitted anew each night, so only its direction is a key."""
    by_cell = defaultdict(list)
    for row in _read(paths, TRENDS, ("cell", "check", "size", "message")).to_pylist():
        by_cell[row["cell"]].append(row)
    return [
        Trouble(
            kind="trend",
            keys=tuple(f"trend {cell} {row['check']} {'up' if row['size'] > 0 else 'down'}" for row in rows),
            message=rows[0]["message"],
            cell=cell,
            checks=tuple(row["check"] for row in rows),
        )
        for cell, rows in by_cell.items()
    ]


def _read(paths: DatasetPaths, table: Table, columns: tuple[str, ...]) -> pa.Table:
    """These columns of a summary table. One that is missing or damaged has no rows, and an older one has nulls."""
    try:
        with pq.ParquetFile(paths.summary(table.name)) as file:
            data = file.read(columns)
    except (FileNotFoundError, pa.ArrowInvalid):
        data = table.arrow_schema.empty_table()
    return padded(data, pa.schema(map(table.arrow_schema.field, columns)))
