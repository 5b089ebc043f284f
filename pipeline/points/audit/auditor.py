"""Audits a log chunk by chunk, and keeps a bounded list of what it finds."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.doubt import Doubt, Suspicion
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.audit import dropouts
from pipeline.points.audit.load import LoadAudit, false_stops, speed_dropouts
from pipeline.points.audit.shifts import SLOWEST_STEP_S, shifts_of
from pipeline.points.audit.stretches import Audited, Stretch, Symptom
from pipeline.points.audit.witnesses import Witnesses
from pipeline.points.uncertainty import reading_columns
from pipeline.timeseries.arrays import Integers, median
from pipeline.validate.signals.events import Events, shown
from schemas.channels import ANALYSERS, CHANNELS, TIME
from schemas.rules import Rule
from schemas.tables.display import gas_label

_AUDITED = (*ANALYSERS, "speed", "torque", "power", "air_flow", "exhaust_flow", "fuel_flow")
_OF_THE_WILLANS_LINE = ("speed", "torque", "power", "fuel_flow", "air_flow")
_ADVICE = {
    Symptom.NO_STOP: "Check whether the logger wrote zeros when it lost its link.",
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


class Auditor:
    """Finds the stretches of one log in which a channel does not follow the engine."""

    def __init__(self, context: LogContext, aligned: Collection[str]) -> None:
        self._context, self._aligned = context, frozenset(aligned)
        self._columns = reading_columns(context)
        self._channels = [name for name in _AUDITED if name in context.ranges and self._follows_the_state(name)]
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
        if audited.step_s <= SLOWEST_STEP_S:
            found = self._against_the_state(audited, found) + false_stops(audited, context)
        return sorted(found, key=lambda stretch: stretch.start)

    def book(self, stretches: list[Stretch], means: Mapping[str, Array], rows: tuple[Integers, Integers]) -> None:
        """Keeps those stretches as far as they lie in the bins that are done, whose first and last rows are given."""
        earlier, self._open, done = self._open, {}, rows[0].size
        for stretch in (stretch for stretch in stretches if stretch.start < done):
            stop = min(stretch.stop, done)
            own = stretch
            if np.isnan(stretch.reading):
                readings = means[self._columns[stretch.channel]][stretch.start : stop]
                own = replace(
                    stretch, reading=median(known) if (known := readings[~np.isnan(readings)]).size else np.nan
                )
            found = _Open(own, (int(rows[0][stretch.start]), int(rows[1][stop - 1])))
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

    def _against_the_state(self, audited: Audited, known: list[Stretch]) -> list[Stretch]:
        """The `known` stretches, and those in which a channel reads otherwise than at like states of the engine."""
        witnesses, found = Witnesses(audited, self._context, self._aligned), [x for x in known if x.is_dropout]
        readings = {name: audited.means[self._columns[name]] for name in self._channels}
        shifts = shifts_of(readings, audited, witnesses)
        for channel, own in readings.items():
            if channel not in ANALYSERS:
                dropped_out = [stretch for stretch in found if stretch.channel == channel]
                found += dropouts.shifted(channel, shifts.get(channel, []), audited, dropped_out)
                continue
            if (under_way := self._open.get(channel)) and under_way.stretch.is_dropout:
                found += dropouts.going_on(under_way.stretch, own)
            found += _new(dropouts.of_analyser(channel, own, shifts.get(channel, []), audited, witnesses), found)
        # A shift tells which channel has parted the power from the fuel.
        of_power = [stretch for stretch in found if stretch.channel in _OF_THE_WILLANS_LINE]
        return found + [x for x in known if not x.is_dropout and not any(map(x.overlaps, of_power))]

    def _follows_the_state(self, channel: str) -> bool:
        """One of two fuels may take any share. O2 swings with the lambda control, and matters only as the key gas."""
        if CHANNELS[channel].on_first_bench == "o2":
            return channel == self._context.analysers.key_gas
        return channel != "fuel_flow" or not self._context.is_dual_fuel

    def _found(self, rule: Rule) -> list[Suspicion]:
        own = {channel: events for (kind, channel), events in self._events.items() if kind is rule}
        return [suspicion for channel, events in own.items() for suspicion in events.suspicions(channel, rule)]

    def _close(self, found: _Open) -> None:
        stretch, channel = found.stretch, found.stretch.channel
        words = {"channel": gas_label(channel) if channel in ANALYSERS else channel}
        effect = " Points and totals leave that out." if stretch.is_dropout else ""
        advice = _ADVICE.get(stretch.symptom, _ANALYSER_ADVICE if channel in ANALYSERS else _SIGNAL_ADVICE)
        words |= {"reading": shown(channel, stretch.reading), "usual": shown(channel, stretch.usual)}
        message = f"{stretch.symptom.value}{effect} {advice}".format(**words)
        doubts = self._doubts(stretch, found.rows)
        rule = Rule.CHANNEL_DROPOUT if stretch.is_dropout else Rule.UNEXPLAINED_READING
        self._events[rule, channel].add(*found.rows, message, doubts)

    def _doubts(self, stretch: Stretch, rows: tuple[int, int]) -> list[Doubt]:
        if stretch.symptom is Symptom.NO_STOP:
            return [Doubt(TIME, rows, stretch.error)]
        doubts = [Doubt(stretch.channel, None if stretch.symptom is Symptom.STEP else rows, stretch.error)]
        ranges = self._context.ranges
        if stretch.symptom is Symptom.OFF_THE_FUEL and stretch.error is not None:
            share = stretch.error / ranges[stretch.channel].peak
            doubts.append(Doubt("fuel_flow", rows, share * ranges["fuel_flow"].peak if "fuel_flow" in ranges else None))
        return doubts


def _new(stretches: list[Stretch], known: list[Stretch]) -> list[Stretch]:
    """Those that share no bin with a known stretch of their channel."""
    return [
        one for one in stretches if not any(one.channel == other.channel and one.overlaps(other) for other in known)
    ]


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
