"""Widens each cause's override from its own log to the successive logs that have the same fault."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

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
    start: datetime
    size: float
    corrections: str | None  # that the log already has, which its override includes

    def continues(self, run: "list[_Fault]") -> bool:
        is_alike = abs(self.size - run[0].size) <= _SAME_SIZE and self.corrections == run[0].corrections
        return self.position == run[-1].position + 1 and is_alike


def overrides_for_affected_dates(logs: pa.Table, causes: pa.Table) -> list[str | None]:
    """The column `correction` of `causes`. Its dates follow from the two tables alone, whatever they were before."""
    overrides: list[str | None] = causes["correction"].to_pylist()
    for run in _runs(logs, causes) if any(overrides) else ():
        for fault in run:
            overrides[fault.row] = with_dates(str(overrides[fault.row]), run[0].start, run[-1].start)
    return overrides


def _runs(logs: pa.Table, causes: pa.Table) -> Iterator[list[_Fault]]:
    """A log without a verdict says nothing of the fault, so it ends no run."""
    judged = logs.select(["cell", "start_time", "log_id", "verdict", "suspect", "corrections"])
    judged = judged.filter(pc.field("start_time").is_valid() & (pc.field("verdict") != "not_evaluated"))
    judged = judged.sort_by([(name, "ascending") for name in ("cell", "start_time", "log_id")])
    rows = causes.select(["cell", "cause", "size", "correction"]).append_column("row", pa.arange(0, len(causes)))
    rows = rows.append_column("position", pc.index_in(causes["log_id"], judged["log_id"].combine_chunks()))
    rows = rows.filter(pc.field("correction").is_valid() & pc.field("position").is_valid()).sort_by("position")
    runs: dict[tuple[str, str], list[list[_Fault]]] = defaultdict(list)
    for cause, log in zip(rows.to_pylist(), judged.take(rows["position"]).to_pylist(), strict=True):
        fault = _Fault(cause["row"], cause["position"], log["start_time"], cause["size"] or 0.0, log["corrections"])
        own = runs[cause["cell"], cause["cause"]]
        if cause["cause"] in SIGNS and log["suspect"] in SIGNS and log["suspect"] != cause["cause"]:
            yield [fault]  # the history has cleared this meter
        elif own and fault.continues(own[-1]):
            own[-1].append(fault)
        else:
            own.append([fault])
    for own in runs.values():
        yield from own
