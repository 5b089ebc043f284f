"""The index, and each cell's page and list of logs. They come from the summary tables, and no page grows with them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.alerts.silence import Silence, kept_silences
from pipeline.report.changes import Change, Recipes, changes_among
from pipeline.report.html import cell_page_name, list_script_name, render
from pipeline.report.local_time import DEFAULT_ZONE
from pipeline.report.pages.lists import list_script
from pipeline.report.plots.control_charts import Biases, control_charts, read_biases
from pipeline.report.plots.figure import Plot
from pipeline.store.catalog import Catalog
from pipeline.store.dataset import Dataset
from schemas.paths import DatasetPaths
from schemas.tables.logs import BY_URGENCY, LOGS
from schemas.tables.points import POINTS
from schemas.tables.trends import TRENDS

RECENT_DAYS = 7  # before the latest run; an older verdict no longer asks for attention
_MAX_ATTENTION_ITEMS = 15  # of each kind
_MAX_CHARTED_LOGS, _MAX_LOGS_ON_A_CARD = 150, 40
_COLUMNS = (
    *("log_id", "cell", "source", "status", "reason", "rows", "valid_rows", "start_time", "processed_at"),
    *("fuel", "engine", "verdict", "diagnosis_message", "suspect", "corrections"),
)

Row = dict[str, Any]


class _Some(NamedTuple):
    """The latest logs of some kind, and how many there are."""

    logs: list[Row]
    total: int


@dataclass(frozen=True)
class _Cell:
    name: str
    zone: str
    counts: Counter[str]  # of its logs, by verdict or status
    latest: Row
    trend: Row | None
    changes: list[Change]
    charts: dict[str, Plot]  # by check
    lead_check: str  # the one whose chart shows best what is wrong, if anything is
    card_chart: Plot | None


def overview_files(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """Each file's path within the report, and its text. The index comes last."""
    paths = dataset.paths
    logs = _read_logs(paths)
    by_cell = {name: logs.filter(pc.field("cell") == name) for name in sorted(logs["cell"].unique().to_pylist())}
    charted = {name: _charted(own) for name, own in by_cell.items()}
    biases = read_biases(paths, [log["log_id"] for rows in charted.values() for log in rows])
    trends, recipes = _trend_of_each_cell(paths), Recipes(dataset)
    cells = []
    for name, own in by_cell.items():
        cell = _cell(name, own, charted[name], biases, trends.get(name), recipes)
        cells.append(cell)
        yield list_script_name(name), list_script(name, own, cell.zone)
        yield cell_page_name(name), render("cell.html", cell=cell, most_charted=_MAX_CHARTED_LOGS)
    cells.sort(key=lambda cell: BY_URGENCY.index(cell.latest["word"]))
    yield "index.html", _index(logs, cells, dataset.catalog, kept_silences(paths))


def _read_logs(paths: DatasetPaths) -> pa.Table:
    """The logs, the latest first, with the time, the word and the sentence that stand for each in a list."""
    logs = pq.read_table(paths.summary(LOGS.name), columns=list(_COLUMNS))
    of_point = pq.read_table(paths.summary(POINTS.name), columns=["log_id"], read_dictionary=["log_id"])["log_id"]
    with_points, counts = of_point.value_counts().flatten()
    added = {
        "time": pc.coalesce(logs["start_time"], logs["processed_at"]),
        "word": pc.if_else(pc.equal(logs["status"], "processed"), logs["verdict"], logs["status"]),
        "sentence": pc.coalesce(logs["reason"], logs["diagnosis_message"], ""),
        "points": counts.take(pc.index_in(logs["log_id"], with_points.cast(pa.string()))).fill_null(0),
    }
    for name, column in added.items():
        logs = logs.append_column(name, column)
    return logs.sort_by([(name, "descending") for name in ("time", "source", "log_id")])


def _charted(logs: pa.Table) -> list[Row]:
    """A cell's latest processed logs, the earliest of them first."""
    rows: list[Row] = logs.filter(pc.field("status") == "processed").slice(0, _MAX_CHARTED_LOGS).to_pylist()
    return rows[::-1]


def _cell(name: str, logs: pa.Table, charted: list[Row], biases: Biases, trend: Row | None, recipes: Recipes) -> _Cell:
    latest = charted[-1] if charted else logs.slice(0, 1).to_pylist()[0]
    # An override may give a few logs another zone, such as those of a logger that keeps UTC.
    zone = Counter(recipes[log["log_id"]].timezone for log in charted or [latest]).most_common(1)[0][0]
    changes = changes_among(charted, recipes)
    charts = control_charts(charted, biases, changes, zone)
    lead_check = _lead_check(list(charts), latest, biases, trend)
    card_chart = control_charts(charted[-_MAX_LOGS_ON_A_CARD:], biases, [], zone).get(lead_check)
    counts = Counter({each["values"]: each["counts"] for each in logs["word"].value_counts().to_pylist()})
    return _Cell(name, zone, counts, latest, trend, changes, charts, lead_check, card_chart)


def _lead_check(checks: list[str], latest: Row, biases: Biases, trend: Row | None) -> str:
    """The check whose bias is moving; else the first with the latest log's worst verdict."""
    if trend and trend["check"] in checks:
        return str(trend["check"])
    verdicts = {check: biases.get((latest["log_id"], check), {}).get("verdict", "not_evaluated") for check in checks}
    return min(checks, key=lambda check: BY_URGENCY.index(verdicts[check]), default="")


def _index(logs: pa.Table, cells: list[_Cell], catalog: Catalog, silences: list[Silence]) -> str:
    def some(wanted: pc.Expression) -> _Some:
        found = logs.filter(wanted)
        return _Some(found.slice(0, _MAX_ATTENTION_ITEMS).to_pylist(), found.num_rows)

    updated = pc.max(logs["processed_at"]).as_py()
    since = updated - timedelta(days=RECENT_DAYS) if updated else None
    recent = [log_id for log_id, entry in catalog.entries.items() if since and entry.news_at > since]
    is_recent = pc.field("log_id").isin(pa.array(recent, pa.string()))
    word, zones = pc.field("word"), {cell.name: cell.zone for cell in cells}
    return render(
        "index.html",
        cells=cells,
        zones=zones,
        zone=next(iter(zones.values())) if len(set(zones.values())) == 1 else DEFAULT_ZONE,
        log_count=logs.num_rows,
        updated=updated,
        attention={
            "fail": some(is_recent & (word == "fail")),
            "refused": some(is_recent & (word == "refused")),
            "warn": some(is_recent & word.isin(["warn", "companion"])),
            "empty": some(is_recent & (pc.field("status") == "processed") & (pc.field("valid_rows") == 0)),
        },
        silences=silences,
        refused_earlier=some(~is_recent & (word == "refused")),
        recent_days=RECENT_DAYS,
    )


def _trend_of_each_cell(paths: DatasetPaths) -> dict[str, Row]:
    """A cell's rows share their sentence, and the first is the one that it tells of."""
    trends: dict[str, Row] = {}
    for row in pq.read_table(paths.summary(TRENDS.name)).to_pylist():
        trends.setdefault(row["cell"], row)
    return trends
