"""Widens each cause's override from its own log to the successive logs that have the same fault."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.diagnosis.rescue_override import with_dates
from pipeline.history.odds import SIGNS

_SAME_SIZE = 0.015  # one gain then leaves every log within the checks' limits


@dataclass(frozen=True)
class _Fault:
    """A row of `causes` that has an override."""

    row: int
    position: int  # of its log among the judged ones, which are in the order of cell and time
    size: float
    log: dict[str, Any]  # its row of `logs`

    def continues(self, run: "list[_Fault]") -> bool:
        """An override includes the correction that its log already has, so that must be the same too."""
        is_alike = abs(self.size - run[0].size) <= _SAME_SIZE and self.log["corrections"] == run[0].log["corrections"]
        return self.position == run[-1].position + 1 and is_alike


def overrides_for_affected_dates(logs: pa.Table, causes: pa.Table) -> list[str | None]:
    """The column `correction` of `causes`. Its dates follow from the two tables alone, whatever they were before."""
    overrides: list[str | None] = causes["correction"].to_pylist()
    if not any(overrides):
        return overrides
    # An undated log is refused if a dated override might reach it, so in its cell the override names its files too.
    undated = logs.select(["cell", "start_time", "rows"]).filter(
        pc.field("start_time").is_null() & (pc.field("rows") > 0)
    )
    with_undated = set(undated["cell"].to_pylist())
    for run in _runs(logs, causes):
        span = run[0].log["start_time"], max(fault.log["end_time"] for fault in run)
        sources = [fault.log["source"] for fault in run] if run[0].log["cell"] in with_undated else []
        for fault in run:
            overrides[fault.row] = with_dates(str(overrides[fault.row]), span, sources)
    return overrides


def _runs(logs: pa.Table, causes: pa.Table) -> Iterator[list[_Fault]]:
    """A log without a verdict says nothing of the fault, so it ends no run."""
    judged = logs.select(["cell", "start_time", "end_time", "log_id", "source", "verdict", "suspect", "corrections"])
    judged = judged.filter(pc.field("start_time").is_valid() & (pc.field("verdict") != "not_evaluated"))
    judged = judged.sort_by([(name, "ascending") for name in ("cell", "start_time", "log_id")])
    rows = causes.select(["cell", "cause", "size", "correction"]).append_column("row", pa.arange(0, len(causes)))
    rows = rows.append_column("position", pc.index_in(causes["log_id"], judged["log_id"].combine_chunks()))
    rows = rows.filter(pc.field("correction").is_valid() & pc.field("position").is_valid()).sort_by("position")
    runs: dict[tuple[str, str], list[list[_Fault]]] = defaultdict(list)
    for cause, log in zip(rows.to_pylist(), judged.take(rows["position"]).to_pylist(), strict=True):
        fault = _Fault(cause["row"], cause["position"], cause["size"] or 0.0, log)
        own = runs[cause["cell"], cause["cause"]]
        if cause["cause"] in SIGNS and log["suspect"] in SIGNS and log["suspect"] != cause["cause"]:
            yield [fault]  # the history has cleared this meter
        elif own and fault.continues(own[-1]):
            own[-1].append(fault)
        else:
            own.append([fault])
    for own in runs.values():
        yield from own
