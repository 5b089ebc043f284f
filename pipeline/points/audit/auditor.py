"""Audits a log chunk by chunk, and keeps a bounded list of what it finds."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.doubt import Doubt, Suspicion
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.audit import jumps, plateaus
from pipeline.points.audit.load import LoadAudit, speed_dropouts
from pipeline.points.audit.stretches import Audited, Stretch, Symptom
from pipeline.points.audit.witnesses import Witnesses
from pipeline.points.uncertainty import reading_columns
from pipeline.timeseries.arrays import Integers
from pipeline.validate.signals.events import Events, shown
from schemas.channels import GASES
from schemas.rules import Rule
from schemas.tables.display import gas_label

_SMOOTH_CHANNELS = (*GASES, "speed", "torque", "air_flow", "exhaust_flow")
_ADVICE = {
    Symptom.OTHER_SIGN: "If the brake logs absorbed {channel} as negative, export it with the other sign.",
    Symptom.OFF_THE_FUEL: "Check the {channel}, the speed and the fuel meter there.",
    Symptom.NO_LOAD: "Check the {channel} signal, and that the engine fired.",
}
_SIGNAL_ADVICE = "Check the {channel} signal."
_ANALYSER_ADVICE = "Check that the analyser was sampling, its range, and its link to the logger."


@dataclass(frozen=True)
class _Open:
    """A stretch that reaches the end of the bins so far, and may go on."""

    stretch: Stretch
    rows: tuple[int, int]
    reading: float


class Auditor:
    """Finds the stretches of one log in which a channel does not follow the engine."""

    def __init__(self, context: LogContext, aligned: Collection[str]) -> None:
        self._context, self._aligned = context, frozenset(aligned)
        self._columns = reading_columns(context)
        self._load = LoadAudit(context)
        self._open: dict[str, _Open] = {}
        self._events: defaultdict[tuple[Rule, str], Events] = defaultdict(Events)

    def stretches(self, audited: Audited) -> list[Stretch]:
        """What is wrong in these bins. The speed is judged first, since the power rests on it."""
        context = self._context
        if not (context.flow_source.gives_air or context.flow_source.gives_fuel):
            return []  # Too little is known of the engine's state.
        found = speed_dropouts(audited, context) if "speed" in context.ranges else []
        audited = _without(audited, found, ("speed_rpm", "brake_power_w"))
        found += (of_load := self._load.stretches(audited))
        audited = _without(audited, of_load, ("torque_nm", "brake_power_w"))
        witnesses = Witnesses(audited, context, self._aligned)
        for channel in (name for name in _SMOOTH_CHANNELS if name in context.ranges):
            peak, readings = context.ranges[channel].peak, audited.means[self._columns[channel]]
            if channel in GASES and audited.step_s <= plateaus.SLOWEST_STEP_S:
                found += plateaus.Plateaus(channel, peak, audited, witnesses).stretches(self._left_at(channel))
            if audited.step_s <= jumps.SLOWEST_STEP_S:
                known = [stretch for stretch in found if stretch.channel == channel]
                between = jumps.jump_stretches(channel, readings, peak, audited, witnesses)
                found += [stretch for stretch in between if not any(map(stretch.overlaps, known))]
        return sorted(found, key=lambda stretch: stretch.start)

    def book(self, stretches: list[Stretch], means: Mapping[str, Array], rows: tuple[Integers, Integers]) -> None:
        """Keeps those stretches as far as they lie in the bins that are done, whose first and last rows are given."""
        earlier, self._open, done = self._open, {}, rows[0].size
        for stretch in (stretch for stretch in stretches if stretch.start < done):
            stop = min(stretch.stop, done)
            readings = means[self._columns[stretch.channel]][stretch.start : stop]
            reading = float(np.median(known)) if (known := readings[~np.isnan(readings)]).size else np.nan
            found = _Open(stretch, (int(rows[0][stretch.start]), int(rows[1][stop - 1])), reading)
            before = earlier.get(stretch.channel)
            if before and stretch.start == 0 and before.stretch.is_dropout == stretch.is_dropout:
                found = replace(earlier.pop(stretch.channel), rows=(before.rows[0], found.rows[1]))
            if stop == done:
                self._open[stretch.channel] = found
            else:
                self._close(found)
        for found in earlier.values():
            self._close(found)

    def finish(self) -> tuple[list[Suspicion], list[Suspicion]]:
        """The dropouts, which are always warnings, and the stretches whose severity follows their effect."""
        for found in self._open.values():
            self._close(found)
        self._open = {}
        return self._found(Rule.CHANNEL_DROPOUT), self._found(Rule.UNEXPLAINED_READING)

    def _left_at(self, channel: str) -> float:
        """The reading of a dropout that is under way, or NaN."""
        under_way = self._open.get(channel)
        return under_way.reading if under_way and under_way.stretch.is_dropout else np.nan

    def _found(self, rule: Rule) -> list[Suspicion]:
        own = {channel: events for (kind, channel), events in self._events.items() if kind is rule}
        return [suspicion for channel, events in own.items() for suspicion in events.suspicions(channel, rule)]

    def _close(self, found: _Open) -> None:
        stretch, channel = found.stretch, found.stretch.channel
        words = {"channel": gas_label(channel) if channel in GASES else channel}
        effect = " Points and totals leave that out." if stretch.is_dropout else ""
        advice = _ADVICE.get(stretch.symptom, _ANALYSER_ADVICE if channel in GASES else _SIGNAL_ADVICE)
        message = f"{stretch.symptom.value}{effect} {advice}".format(reading=shown(channel, found.reading), **words)
        channels = [channel, *(["fuel_flow"] if stretch.symptom is Symptom.OFF_THE_FUEL else [])]
        doubts = [Doubt(name, found.rows, self._error(name, stretch)) for name in channels]
        rule = Rule.CHANNEL_DROPOUT if stretch.is_dropout else Rule.UNEXPLAINED_READING
        self._events[rule, channel].add(*found.rows, message, doubts)

    def _error(self, channel: str, stretch: Stretch) -> float | None:
        if stretch.error_share is None or channel not in self._context.ranges:
            return None
        return stretch.error_share * self._context.ranges[channel].peak


def dropped(stretches: list[Stretch], size: int) -> dict[str, Mask]:
    """By channel, the bins of its dropouts."""
    masks: dict[str, Mask] = {}
    for stretch in (stretch for stretch in stretches if stretch.is_dropout):
        masks.setdefault(stretch.channel, np.zeros(size, np.bool_))[stretch.start : stretch.stop] = True
    return masks


def _without(audited: Audited, stretches: list[Stretch], columns: tuple[str, ...]) -> Audited:
    means = dict(audited.means)
    for is_dropped in dropped(stretches, audited.is_burning.size).values():
        means |= {name: np.where(is_dropped, np.nan, means[name]) for name in columns}
    return replace(audited, means=means)
