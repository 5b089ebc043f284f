"""The index, and a page for each cell that lists its logs."""

import html
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.crosscheck.checks import TRENDED_CHECKS
from pipeline.report.html import cell_page_name, render
from pipeline.report.plots import PALETTE, Plot, Trace, series
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.logs import BY_URGENCY, LOGS
from schemas.tables.trends import TRENDS

RECENT_DAYS = 7  # before the latest run; an older verdict no longer asks for attention
_MAX_ATTENTION_ITEMS = 15  # of each kind
_MAX_TREND_LOGS = 100
_MIN_BIAS_AXIS_PCT = 3.0


@dataclass(frozen=True)
class _Log:
    log_id: str
    cell: str
    source: str
    status: str
    reason: str | None
    rows: int
    valid_rows: int
    start_time: datetime | None
    processed_at: datetime
    verdict: str
    diagnosis_message: str | None

    @property
    def word(self) -> str:
        return self.verdict if self.status == "processed" else self.status

    @property
    def time(self) -> datetime:
        return self.start_time or self.processed_at

    @property
    def sentence(self) -> str:
        return (self.reason or self.diagnosis_message or "").removeprefix(f"{self.source}: ")


@dataclass(frozen=True)
class _Cell:
    name: str
    logs: list[_Log]  # the latest first
    plot: Plot | None

    @property
    def latest(self) -> _Log:
        return next((log for log in self.logs if log.status == "processed"), self.logs[0])

    @property
    def counts(self) -> Counter[str]:
        return Counter(log.word for log in self.logs)


def overview_pages(paths: DatasetPaths) -> Iterator[tuple[str, str]]:
    """Each page's path within the report, and its HTML. The index comes last."""
    rows = pq.read_table(paths.summary(LOGS.name), columns=list(_Log.__annotations__)).to_pylist()
    logs = sorted((_Log(**row) for row in rows), key=lambda log: (log.time, log.source), reverse=True)
    biases = _biases(paths)
    by_cell = defaultdict(list)
    for log in logs:
        by_cell[log.cell].append(log)
    cells = [_Cell(name, own, _bias_plot(own, biases)) for name, own in sorted(by_cell.items())]
    cells.sort(key=lambda cell: BY_URGENCY.index(cell.latest.word))
    for cell in cells:
        yield cell_page_name(cell.name), render("cell.html", cell=cell)

    updated = max((log.processed_at for log in logs), default=None)

    def is_recent(log: _Log) -> bool:
        return updated is not None and updated - log.processed_at < timedelta(days=RECENT_DAYS)

    recent = list(filter(is_recent, logs))
    attention = {
        "fail": [log for log in recent if log.word == "fail"],
        "refused": [log for log in recent if log.word == "refused"],
        "warn": [log for log in recent if log.word in ("warn", "companion")],
        "empty": [log for log in recent if log.status == "processed" and not log.valid_rows],
    }
    yield (
        "index.html",
        render(
            "index.html",
            cells=cells,
            log_count=len(logs),
            updated=updated,
            attention=attention,
            trends=_trend_of_each_cell(paths),
            refused_earlier=[log for log in logs if log.word == "refused" and not is_recent(log)],
            most=_MAX_ATTENTION_ITEMS,
            recent_days=RECENT_DAYS,
        ),
    )


def _trend_of_each_cell(paths: DatasetPaths) -> list[dict[str, object]]:
    """A cell's rows share their sentence, and the first is the one that it tells of."""
    trends: dict[str, dict[str, object]] = {}
    for row in pq.read_table(paths.summary(TRENDS.name)).to_pylist():
        trends.setdefault(row["cell"], row)
    return list(trends.values())


def _biases(paths: DatasetPaths) -> dict[tuple[str, str], float]:
    wanted = pc.field("check").isin(list(TRENDED_CHECKS)) & pc.field("bias").is_valid()
    checks = pq.read_table(paths.summary(CHECKS.name), columns=["log_id", "check", "bias"], filters=wanted)
    return {(log_id, check): bias for log_id, check, bias in zip(*checks.to_pydict().values(), strict=True)}


def _bias_plot(logs: list[_Log], biases: dict[tuple[str, str], float]) -> Plot | None:
    shown = logs[:_MAX_TREND_LOGS][::-1]
    traces: list[Trace] = []
    for style, (check, advice) in enumerate(TRENDED_CHECKS.items()):
        if known := [log for log in shown if (log.log_id, check) in biases]:
            times = [f"{log.time:%Y-%m-%d %H:%M}" for log in known]
            bias_pct = 100 * np.array([biases[log.log_id, check] for log in known])
            # Plotly reads a little HTML in hover text.
            names = {"text": [html.escape(log.source, quote=False) for log in known]} if not traces else {}
            traces.append(series(advice.subject, times, bias_pct, style % len(PALETTE), "lines+markers") | names)
    if not traces:
        return None
    # Never zoomed in so far that noise looks like a fault.
    reach_pct = max(_MIN_BIAS_AXIS_PCT, *(1.2 * abs(bias) for trace in traces for bias in trace["y"]))
    layout: dict[str, object] = {"yaxis": {"range": [-reach_pct, reach_pct], "zeroline": True}, "showlegend": True}
    if shown[-1].time - shown[0].time < timedelta(days=2):  # else Plotly zooms in to milliseconds
        ends = (shown[0].time - timedelta(days=1), shown[-1].time + timedelta(days=1))
        layout["xaxis"] = {"range": [f"{end:%Y-%m-%d %H:%M}" for end in ends]}
    return Plot(
        "How high each reads, log by log", traces, "Date of the test, else of processing", "Bias, %", layout=layout
    )
