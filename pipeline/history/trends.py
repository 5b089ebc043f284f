"""Drifts and steps in each cell's biases, from log to log."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, Mask, quiet
from pipeline.crosscheck.checks import TRENDED_CHECKS
from pipeline.history.trend_stages import next_step
from pipeline.timeseries.arrays import Integers
from schemas.tables.trends import Trend
from schemas.text import percent

_US_PER_DAY = 86_400_000_000
# Fewer values cannot tell a change from scatter, and older ones say little about today's calibration.
_MIN_VALUES, _MAX_VALUES = 6, 40
_MIN_DAYS = 8  # with this many days of logs, each day counts once
_MIN_BEFORE, _MIN_AFTER = 3, 2  # a step needs a level before it, and more than one bad log after it
_MIN_RAMP_VALUES = 4  # a shorter ramp is a step
_SPIKE_SIGMAS = 4  # scatter hardly ever takes one value this far from both its neighbours
_MEDIAN_DEVIATION_SIGMAS = 0.6745  # the median size of a standard normal number
_FALSE_ALARM_RATE = 0.002  # of one series, before the limit on size
_MIN_NOISE = 5e-4  # no rig repeats better from night to night, however calm a few nights look
# A change must be this share of the check's limit to matter: 1 % for CO2 with the default accuracies.
_MIN_SHARE_OF_LIMIT, _USUAL_LIMIT = 0.4, 0.025


@dataclass(frozen=True)
class _Change:
    kind: Literal["drift", "step"]
    start: int
    before: float
    size: float


@dataclass(frozen=True)
class _Series:
    """The latest biases of one check in one cell."""

    time_us: Integers
    bias: Array
    change: _Change | None

    @property
    def start(self) -> datetime:
        """When its change began."""
        assert self.change is not None
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(self.time_us[self.change.start]))

    def moved_since(self, since_us: int) -> float | None:
        """How far the latest values lie from those before that time, whether or not that is significant."""
        before, after = self.bias[self.time_us < since_us], self.bias[self.time_us >= since_us]
        before = before if before.size >= _MIN_BEFORE else self.bias[:_MIN_BEFORE]
        return float(after[after.size // 2 :].mean() - before.mean()) if after.size else None


@quiet
def find_trends(
    logs: pa.Table, checks: pa.Table, zone_of_log: Callable[[str], str] = lambda log_id: "UTC"
) -> list[Trend]:
    """At most one trend for each cell and check, from its latest logs. A cell's trends share one message."""
    checks = checks.filter(
        pc.and_(pc.is_in(checks["check"], pa.array(list(TRENDED_CHECKS))), pc.is_valid(checks["bias"]))
    )
    times = pc.coalesce(logs["start_time"], logs["processed_at"]).cast(pa.int64())
    of_log = pc.index_in(checks["log_id"], logs["log_id"])
    checks = checks.append_column("time_us", times.take(of_log))
    checks = checks.append_column("is_dated", pc.is_valid(logs["start_time"]).take(of_log))
    checks = checks.filter(pc.is_valid(checks["time_us"]))
    if not checks.num_rows:
        return []
    checks = checks.sort_by([(name, "ascending") for name in ("cell", "check", "time_us", "log_id")])
    cells, names, time_us, is_dated, bias, limit, difference = (
        checks[name].to_numpy() for name in ("cell", "check", "time_us", "is_dated", "bias", "limit", "difference")
    )
    relative_limit = np.abs(limit * bias / difference)
    starts = np.flatnonzero(np.concatenate([[True], (cells[1:] != cells[:-1]) | (names[1:] != names[:-1])]))
    by_cell: dict[str, dict[str, _Series]] = defaultdict(dict)
    for start, stop in zip(starts, [*starts[1:], bias.size], strict=True):
        limits = relative_limit[start:stop][-_MAX_VALUES:]
        usual_limit = np.median(limits[np.isfinite(limits)]) if np.isfinite(limits).any() else _USUAL_LIMIT
        latest_us, latest = _latest(*_ordered(time_us[start:stop], bias[start:stop], is_dated[start:stop]))
        # A sound NOx sensor may be off by several per cent, so a step from there to zero is no repair.
        sound_bias = float(usual_limit) if TRENDED_CHECKS[names[start]].is_of_nox else 0.0
        change = _change(latest, _MIN_SHARE_OF_LIMIT * float(usual_limit), sound_bias)
        by_cell[cells[start]][names[start]] = _Series(latest_us, latest, change)
    return [trend for cell, series in by_cell.items() for trend in _trends(cell, series, logs, zone_of_log)]


def _ordered(time_us: Integers, bias: Array, is_dated: Mask) -> tuple[Integers, Array]:
    """Undated logs are processed in the order of their names, which means nothing, so a day's worth count as one."""
    undated = np.flatnonzero(~is_dated)
    firsts = np.unique(time_us[undated] // _US_PER_DAY, return_index=True)[1]
    keep, bias = is_dated.copy(), bias.copy()
    keep[undated[firsts]] = True
    bias[undated[firsts]] = [np.median(day) for day in np.split(bias[undated], firsts)[1:]]
    return time_us[keep], bias[keep]


def _latest(time_us: Integers, bias: Array) -> tuple[Integers, Array]:
    """The series to search. One night's logs share a calibration, so they are not separate evidence of a change."""
    days = np.unique(time_us // _US_PER_DAY, return_index=True)[1]
    if days.size >= _MIN_DAYS:
        days = days[-_MAX_VALUES:]
        time_us, bias = time_us[days], np.array([np.median(day) for day in np.split(bias, days)[1:]])
    time_us, bias = time_us[-_MAX_VALUES:], bias[-_MAX_VALUES:]
    keep = ~_is_spike(bias)
    return time_us[keep], bias[keep]


def _is_spike(bias: Array) -> Mask:
    """Marks single values far from both neighbours. One bad log is no trend, and has its own verdict."""
    if bias.size < _MIN_VALUES:
        return np.zeros(bias.size, dtype=np.bool_)
    steps = np.diff(bias)
    far = _SPIKE_SIGMAS * max(float(np.median(np.abs(steps))) / _MEDIAN_DEVIATION_SIGMAS, _MIN_NOISE)
    rise, fall = np.concatenate([-steps[:1], steps]), np.concatenate([-steps, steps[-1:]])
    is_spike: Mask = (np.minimum(rise, fall) > far) | (np.maximum(rise, fall) < -far)
    return is_spike


def _change(bias: Array, smallest: float, sound_bias: float) -> _Change | None:
    """The best fit of a level followed by a step or a ramp, if it is both large and significant."""
    count = bias.size
    if count < _MIN_VALUES:
        return None
    position = np.arange(count)
    step_starts, ramp_starts = position[_MIN_BEFORE : count - _MIN_AFTER + 1], position[: count - _MIN_RAMP_VALUES + 1]
    ramps = np.maximum(position - ramp_starts[:, None], 0) / (count - 1 - ramp_starts[:, None])
    shapes = np.concatenate([position >= step_starts[:, None], ramps])
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    spread = np.square(centred).sum(axis=1)
    sizes = centred @ bias / spread
    best = int(np.argmax(np.square(sizes) * spread))
    size = float(sizes[best])
    before = float(bias.mean() - size * shapes[best].mean())
    is_step = best < step_starts.size
    is_repair = is_step and abs(before) > sound_bias and abs(before + size) < min(abs(before) / 2, smallest)
    if abs(size) < smallest or is_repair:
        return None

    from scipy.special import stdtrit

    residuals = bias - before - size * shapes[best]
    noise = max(float(np.sqrt(residuals @ residuals / (count - 2))), _MIN_NOISE)
    # Neighbouring shapes are much alike, so they count as about count / 2 separate tries, each two-sided.
    if abs(size) * np.sqrt(spread[best]) / noise < -stdtrit(count - 2, _FALSE_ALARM_RATE / count):
        return None
    if is_step:
        return _Change("step", int(step_starts[best]), before, size)
    return _Change("drift", int(ramp_starts[best - step_starts.size]), before, size)


def _trends(cell: str, series: dict[str, _Series], logs: pa.Table, zone_of_log: Callable[[str], str]) -> list[Trend]:
    """The cell's rows. Their message has a sentence on the balance's biases, and one on those of NOx."""
    changes = {check: change for check in TRENDED_CHECKS if check in series and (change := series[check].change)}
    groups = [[check for check in changes if TRENDED_CHECKS[check].is_of_nox is of_nox] for of_nox in (False, True)]
    message = " ".join(_sentence(cell, raised, series, logs, zone_of_log) for raised in groups if raised)
    return [
        Trend(cell=cell, check=check, kind=change.kind, since=series[check].start, size=change.size, message=message)
        for check, change in changes.items()
    ]


def _sentence(
    cell: str, raised: list[str], series: dict[str, _Series], logs: pa.Table, zone_of_log: Callable[[str], str]
) -> str:
    """Tells of the first of these checks' trends, and what they point to together."""
    lead, change = series[raised[0]], series[raised[0]].change
    assert change is not None
    start_us = int(lead.time_us[change.start])
    moves = {check: move for check, each in series.items() if (move := each.moved_since(start_us)) is not None}
    since = logs.filter((pc.field("cell") == cell) & (pc.field("start_time") >= lead.start))
    zone = ZoneInfo(zone_of_log(min(since["log_id"].to_pylist())) if since.num_rows else "UTC")
    direction = "up" if change.size > 0 else "down"
    verb, when = ("stepped", "on") if change.kind == "step" else ("has drifted", "since")
    return (
        f"In {cell}, the bias of {TRENDED_CHECKS[raised[0]].subject} {verb} {direction} by {percent(change.size)} "
        f"{when} {lead.start.astimezone(zone):%Y-%m-%d}, to {100 * (change.before + change.size):+.1f} %"
        f"{next_step(raised, moves, set(since['suspect'].drop_null().to_pylist()))}"
    )
