"""Puts what the history shows into the summary tables."""

from collections.abc import Callable, Collection

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.history.affected_dates import overrides_for_affected_dates
from pipeline.history.earlier_logs import placements
from pipeline.history.placement import Placement
from schemas.record import Results
from schemas.tables.causes import CAUSES
from schemas.tables.column import Table
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS


def with_history(
    tables: dict[Table, pa.Table], fresh: Collection[str], read: Callable[[str], Results | None]
) -> tuple[dict[Table, pa.Table], set[str]]:
    """The tables with the fresh logs placed, and the ids of the logs whose diagnosis may read otherwise than before.

    The rows of the `fresh` logs must be as in their records, and every table in the order of its log ids.
    """
    logs, causes, points = tables[LOGS], tables[CAUSES], tables[POINTS]
    if placed := dict(sorted(placements(logs, fresh, read).items())):
        found = placed.values()
        logs = _replaced(logs, placed, "suspect", [own.suspect for own in found])
        logs = _replaced(logs, placed, "diagnosis_message", [own.message for own in found])
        logs = _replaced(logs, placed, "compared_with", [",".join(own.baseline_ids) for own in found])
        logs = _replaced(logs, placed, "doubtful", [own.doubtful for own in found])
        points = _replaced(points, placed, "doubtful", [names for own in found for names in own.doubtful_points])
        causes = _placed_causes(causes, placed)
    overrides = overrides_for_affected_dates(logs, causes)
    rows = zip(causes["log_id"].to_pylist(), causes["correction"].to_pylist(), overrides, strict=True)
    changed = {log_id for log_id, before, after in rows if log_id in fresh or before != after}
    causes = _with_column(causes, "correction", pa.array(overrides, pa.string()))
    return tables | {LOGS: logs, CAUSES: causes, POINTS: points}, changed


def _replaced(table: pa.Table, log_ids: Collection[str], name: str, values: list[str | None]) -> pa.Table:
    """The table with these values, in order, in the rows of these logs."""
    is_theirs = pc.is_in(table["log_id"], pa.array(list(log_ids))).combine_chunks()
    column = pc.replace_with_mask(table[name].combine_chunks(), is_theirs, pa.array(values, pa.string()))
    return _with_column(table, name, column)


def _with_column(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), table.field(name), column)


def _placed_causes(causes: pa.Table, placed: dict[str, Placement]) -> pa.Table:
    cells = dict(zip(causes["log_id"].to_pylist(), causes["cell"].to_pylist(), strict=True))
    rows = [
        {"log_id": log_id, "cell": cells[log_id]} | dict(cause)
        for log_id, placement in placed.items()
        for cause in placement.causes
    ]
    others = causes.filter(~pc.field("log_id").isin(list(placed)))
    return pa.concat_tables([others, pa.Table.from_pylist(rows, schema=causes.schema)]).sort_by("log_id")
