"""Which earlier logs a log is compared with."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime
from functools import lru_cache
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.history.placement import Placement, place
from schemas.record import EnginePoints, Results

_MAX_LOGS = 20  # older ones say little about the engine as it is now
_MAX_LOGS_A_DAY = 4  # one day's logs share their weather and their calibration
_MAX_LOOKED_AT = 60  # bounds the records that are read for one log


def placements(logs: pa.Table, fresh: Collection[str], read: Callable[[str], Results | None]) -> dict[str, Placement]:
    """By log id, the placements of those among the fresh logs that have an open question.

    Each rests on the records of the sound logs of its cell, engine and fuel that began before it, and on nothing else.
    """
    dated = logs.filter(pc.field("start_time").is_valid() & (pc.field("air_flow_source") == "measured"))
    rows = dated.select(["log_id", "cell", "engine", "fuel", "start_time", "diagnosis"])
    sound: dict[tuple[str, ...], list[tuple[datetime, str]]] = defaultdict(list)

    @lru_cache(2 * _MAX_LOOKED_AT)
    def points_of(log_id: str) -> EnginePoints | None:
        return results.engine_points if (results := read(log_id)) else None

    found = {}
    order = [(name, "ascending") for name in ("cell", "start_time", "log_id")]
    for log_id, *build, start, diagnosis in zip(*rows.sort_by(order).to_pydict().values(), strict=True):
        history = sound[tuple(build)]
        if diagnosis == "none":
            history.append((start, log_id))
        elif diagnosis == "flow_or_leak" and log_id in fresh and history:
            results = read(log_id)
            if not (results and results.open_question and (own := results.engine_points)):
                continue
            looked_at = filter(None, map(points_of, islice(_latest(history, start), _MAX_LOOKED_AT)))
            alike = (points for points in looked_at if points.is_like(own))
            if placement := place(results, list(islice(alike, _MAX_LOGS))):
                found[log_id] = placement
    return found


def _latest(history: list[tuple[datetime, str]], before: datetime) -> Iterator[str]:
    """The ids of the logs that began before this time, the latest first, and only a few of each day."""
    taken: Counter[date] = Counter()
    for position in reversed(range(bisect_left(history, (before, "")))):
        start, log_id = history[position]
        taken[start.date()] += 1
        if taken[start.date()] <= _MAX_LOGS_A_DAY:
            yield log_id
