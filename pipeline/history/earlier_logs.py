"""Which earlier logs a log is compared with."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime
from functools import lru_cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.history.placement import MIN_LOGS, EarlierLog, Placement, place
from schemas.record import EnginePoints, Results
from schemas.rules import Rule

_MAX_BASELINE_LOGS = 20  # older ones say little about the engine as it is now
_MAX_POOLED_LOGS = 12  # more add little, since they share the maps' error
_MAX_LOGS_A_DAY = 4  # one day's logs share their weather and their calibration
_MAX_LOOKED_AT = 60  # bounds the records that are read for one log
_MIN_RATIO_SCATTER = 0.004  # a sound rig's lambda ratio moves by at least this much from night to night
_DRIFT_SCATTERS = 4.0  # the usual decision interval of a CUSUM chart; a smaller excess is a run of chance

_Dated = list[tuple[datetime, str]]  # start times and log ids, in order


def placements(logs: pa.Table, fresh: Collection[str], read: Callable[[str], Results | None]) -> dict[str, Placement]:
    """By log id, the placements of those among the fresh logs that have an open question.

    Each rests on the records of the logs of its cell, engine and fuel that began before it, and on nothing else.
    """
    dated = logs.filter(pc.field("start_time").is_valid() & (pc.field("air_flow_source") == "measured"))
    rows = dated.select(["log_id", "cell", "engine", "fuel", "start_time", "verdict", "diagnosis"])
    passed: dict[tuple[str, ...], _Dated] = defaultdict(list)
    off: dict[tuple[str, ...], _Dated] = defaultdict(list)

    @lru_cache(4 * _MAX_LOOKED_AT)
    def earlier_log(log_id: str) -> EarlierLog | None:
        results = read(log_id)
        # A flow in the wrong unit, or a fault that the log placed by itself, is not the fault that is looked for.
        if results is None or not (results.open_question or results.conclusion.diagnosis == "none"):
            return None
        points, start = metered_points(results), results.overview.start_time
        return EarlierLog(log_id, start, points) if points and start else None

    def latest(history: _Dated, before: datetime, own: EnginePoints, most: int) -> list[EarlierLog]:
        looked_at = filter(None, map(earlier_log, islice(_latest_first(history, before), _MAX_LOOKED_AT)))
        return list(islice((log for log in looked_at if log.points.is_like(own)), most))[::-1]

    found = {}
    order = [(name, "ascending") for name in ("cell", "start_time", "log_id")]
    for log_id, *names, start, verdict, diagnosis in zip(*rows.sort_by(order).to_pydict().values(), strict=True):
        build = tuple(names)
        if diagnosis in ("none", "flow_or_leak"):
            (passed if verdict == "pass" else off)[build].append((start, log_id))
        if diagnosis != "flow_or_leak" or log_id not in fresh or not passed[build]:
            continue
        results = read(log_id)
        if results and results.open_question and (own := metered_points(results)):
            sound = latest(passed[build], start, own, _MAX_BASELINE_LOGS)
            baseline, pooled = _split(sound, latest(off[build], start, own, _MAX_POOLED_LOGS), own)
            if placement := place(results, EarlierLog(log_id, start, own), baseline, pooled):
                found[log_id] = placement
    return found


def metered_points(results: Results) -> EnginePoints | None:
    """The record's engine points, unless they are those of a transient by 0.2.0, whose fuel is not the meter's."""
    points = results.engine_points
    if points is None or points.is_metered:
        return points
    return None if any(Rule.of(finding) is Rule.FEW_STEADY_POINTS for finding in results.findings) else points


def _latest_first(history: _Dated, before: datetime) -> Iterator[str]:
    """The ids of the logs that began before this time, and only a few of each day."""
    taken: Counter[date] = Counter()
    for position in reversed(range(bisect_left(history, (before, "")))):
        start, log_id = history[position]
        taken[start.date()] += 1
        if taken[start.date()] <= _MAX_LOGS_A_DAY:
            yield log_id


def _split(
    passed: list[EarlierLog], off: list[EarlierLog], own: EnginePoints
) -> tuple[list[EarlierLog], list[EarlierLog]]:
    """The baseline, and the logs since then that are off in the same direction as this one. Both are in time order."""
    if len(passed) < MIN_LOGS:
        return passed, []
    direction = np.sign(_mean_ratio(own) - np.median([_mean_ratio(log.points) for log in passed]))
    ratios = direction * np.array([_mean_ratio(log.points) for log in passed])
    # The steps from log to log show the scatter, and a slow drift hardly adds to them.
    scatter = max(float(np.median(np.abs(np.diff(ratios)))), _MIN_RATIO_SCATTER)
    usual_top = np.median(ratios[: max(MIN_LOGS, ratios.size // 2)]) + scatter
    # A drift begins where the later logs' excess adds up to the most, as in a CUSUM chart.
    count = max(range(ratios.size, MIN_LOGS - 1, -1), key=lambda count: (ratios[count:] - usual_top).sum())
    if (ratios[count:] - usual_top).sum() < _DRIFT_SCATTERS * scatter:
        count = ratios.size
    since = [log for log in off if log.start > passed[count - 1].start]
    pooled = passed[count:] + [log for log in since if direction * _mean_ratio(log.points) > usual_top]
    return passed[:count], sorted(pooled, key=lambda log: (log.start, log.log_id))


def _mean_ratio(points: EnginePoints) -> float:
    return float(np.log(points.lambda_ratio).mean())
