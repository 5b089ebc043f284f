"""Gives findings their severity by their effect, and fills the column `doubtful` of `points` and `logs`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT, Doubt, Suspicion
from pipeline.core.arrays import Mask
from pipeline.points.carbon import unbalanced_totals
from pipeline.points.cycles.result import Weighing
from pipeline.points.doubtful.effects import Effects, Moved
from pipeline.points.mistimed_totals import mistimed_finding, mistimed_totals
from pipeline.points.reduce import ReducedLog
from pipeline.points.totals import TOTALS, columns_of_total, first_few, moved_columns
from pipeline.timeseries.thinned import length
from schemas.channels import CHANNELS, GASES, TAILPIPE_GASES, TIME
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS

_OWN_CHANNEL = ()
# The warnings that come with no `Doubt` of their own, and the channels that each one calls into doubt over its rows.
_DOUBTED_BY: dict[Rule | None, tuple[str, ...]] = {
    Rule.UNUSUAL_VALUES: _OWN_CHANNEL,
    Rule.DRIFT_VALIDATION: _OWN_CHANNEL,
    Rule.FROZEN: _OWN_CHANNEL,
    Rule.NOX_AT_ZERO: _OWN_CHANNEL,
    Rule.CO2_ABOVE_MAXIMUM: _OWN_CHANNEL,
    Rule.IMPLAUSIBLE_EFFICIENCY: ("torque", "speed", "power", "fuel_flow"),
    Rule.IMPLAUSIBLE_ENERGY: ("exhaust_temp", "air_flow", "exhaust_flow", "fuel_flow"),
    Rule.IMPLAUSIBLE_LAMBDA: ("air_flow", "exhaust_flow", "fuel_flow", "lambda_sensor", "co2", "o2"),
    Rule.ACTUAL_VOLUME: ("air_flow",),
    Rule.ASSUMED_REFERENCE: _OWN_CHANNEL,
    Rule.FUEL_DENSITY: ("fuel_flow",),
    Rule.FUEL_BY_DIFFERENCE: _OWN_CHANNEL,
    Rule.NO_SECOND_FUEL: ("fuel_flow",),
    Rule.LEAN_ASSUMED: ("co2",),
    Rule.UNMEASURED_SLIP: ("co2", "o2"),
    Rule.DRIED_AMMONIA: _OWN_CHANNEL,
    Rule.DOUBTFUL_ROW: tuple(CHANNELS),
}


@dataclass(frozen=True)
class Marked:
    """What the doubts add to a log's record."""

    findings: list[Finding]  # On the signals, the audit and the totals' carbon.
    of_log: str | None  # The value of `logs.doubtful`.
    of_points: list[str | None]  # The values of `points.doubtful`; empty when no point is in doubt.


def mark_doubtful(
    reduced: ReducedLog,
    weighing: Weighing,
    *,
    signals: Iterable[Suspicion],
    delays_s: Mapping[str, float],
    findings: Sequence[Finding],
    doubts: Iterable[Doubt],
) -> Marked:
    """Works out which results are in doubt, and how severe each suspicion is.

    `signals` are the first pass's suspicions, whose rows are those before the shift by `delays_s`. `findings` are the
    log's others, and `doubts` those that a warning or a failed check has already told.
    """
    results = _DoubtfulResults(reduced, weighing)
    results.add_warnings(findings)
    results.add([*doubts, *(doubt for dropout in reduced.dropouts for doubt in dropout.doubts)])
    own = [dropout.finding for dropout in reduced.dropouts]
    own += results.weigh(reduced.suspicions, {}) + results.weigh(signals, delays_s)
    if not reduced.is_table and (error := reduced.carbon.totals_error()):
        finding, channels = unbalanced_totals(error, reduced.context)
        results.add_to_totals(channels)
        own.append(finding)
    if mistimed := mistimed_totals(reduced, delays_s):
        results.add_columns(mistimed)
        own.append(mistimed_finding(mistimed, reduced.context.flow_source.meters_fuel))
    if any(Rule.of(finding) is Rule.SLOW_RESPONSE for finding in findings):
        results.add_to_totals((*GASES, *TAILPIPE_GASES))
    if reduced.time.repeated_s > MAX_HARMLESS_EFFECT * reduced.time.integrated_s:  # `backward_time` warns of it.
        results.add_to_totals([TIME])
    return Marked(own, results.of_log, results.of_points)


class _DoubtfulResults:
    """Collects the results of one log that are in doubt."""

    def __init__(self, reduced: ReducedLog, weighing: Weighing) -> None:
        totals = reduced.emissions.results()
        self._effects = Effects(reduced, totals, weighing.result)
        self._point_rows, self._source = weighing.points, reduced.context.flow_source
        self._published = {*totals, *(weighing.result.weighted if weighing.result else ())}
        self._of_log = {*reduced.emissions.incomplete(), *weighing.doubtful}
        self._points_by_channel: defaultdict[str, Mask] = defaultdict(
            lambda: np.zeros(length(reduced.points.table), np.bool_)
        )

    def add(self, doubts: Iterable[Doubt]) -> None:
        """Takes in doubts that a warning or a failed check has already told."""
        by_channel = defaultdict(list)
        for doubt in doubts:
            by_channel[doubt.channel].append(doubt)
        for channel, own in by_channel.items():
            self._mark(channel, self._effects.of(channel, own))

    def add_to_totals(self, channels: Collection[str]) -> None:
        """Takes in doubts that reach the totals, but no point."""
        for total in (total for total in TOTALS if self._effects.rests_on[total].intersection(channels)):
            own = (name for name in columns_of_total(total) if (self._effects.rests_on[name] | {TIME}) & {*channels})
            self._of_log.update(own)

    def add_columns(self, columns: Iterable[str]) -> None:
        """Takes in columns of `logs` that a warning names."""
        self._of_log.update(columns)

    def add_warnings(self, findings: Iterable[Finding]) -> None:
        """Takes in the doubts that follow from these findings' rules."""
        for finding in findings:
            if finding.severity == "info":
                continue
            if Rule.of(finding) is Rule.IGNITION_UNCLEAR:  # It doubts no reading, but the form of a correction.
                self._mark_humidity_correction()
            elif (channels := _DOUBTED_BY.get(Rule.of(finding))) is not None:
                if Rule.of(finding) is Rule.IMPLAUSIBLE_EFFICIENCY and not self._source.meters_fuel:
                    channels = (*channels, *self._source.channels)
                rows = (finding.first_row, finding.last_row or finding.first_row) if finding.first_row else None
                self.add(Doubt(name, rows) for name in channels or [finding.channel] if name in CHANNELS and name)

    def weigh(self, suspicions: Iterable[Suspicion], delays_s: Mapping[str, float]) -> list[Finding]:
        """Their findings, as warnings that name the results or as notes.

        The suspicions of one rule in one channel also count together, since many small spikes can add up.
        """
        groups = defaultdict(list)
        for suspicion in suspicions:
            groups[suspicion.finding.rule, suspicion.finding.channel].append(suspicion)
        findings = []
        for group in groups.values():
            together = self._moved_by([doubt for suspicion in group for doubt in suspicion.doubts], delays_s)
            alone = [self._moved_by(suspicion.doubts, delays_s) if together else together for suspicion in group]
            for channel in together:
                self._mark(channel, together[channel])
            named = {name for moved in alone for name in _of_log(moved)}
            is_more_together = together and (not any(alone) or _of_log(together).keys() - named)
            in_all = f" Together with the others, it can move {self._in_words(together)}." if is_more_together else ""
            for suspicion, moved in zip(group, alone, strict=True):
                effect = f" That can move {self._in_words(moved)}." if moved else ""
                findings.append(_with_effect(suspicion.finding, effect + in_all))
        return findings

    @property
    def of_log(self) -> str | None:
        """The value of `logs.doubtful`."""
        names = self._of_log & self._published
        return ",".join(column.name for column in LOGS.columns if column.name in names) or None

    @property
    def of_points(self) -> list[str | None]:
        """The values of `points.doubtful`; empty when no point is in doubt."""
        if not any(marked.any() for marked in self._points_by_channel.values()):
            return []
        names: list[list[str]] = [[] for _ in self._point_rows["point"]]
        for column in POINTS.columns:
            values, sources = self._point_rows.get(column.name), self._effects.rests_on.get(column.name, frozenset())
            marks = [marked for name, marked in self._points_by_channel.items() if name in sources | {column.name}]
            for at in np.flatnonzero(np.any(marks, axis=0)) if values and marks else ():
                if values and values[at] is not None:
                    names[at].append(column.name)
        return [",".join(own) or None for own in names]

    def _moved_by(self, doubts: Sequence[Doubt], delays_s: Mapping[str, float]) -> dict[str, Moved]:
        """By channel, what its doubts move. A channel that moves nothing is left out."""
        moved = {}
        for channel in dict.fromkeys(doubt.channel for doubt in doubts):
            own = [doubt for doubt in doubts if doubt.channel == channel]
            moved[channel] = self._effects.of(channel, own, delays_s.get(channel, 0.0))
        return {channel: own for channel, own in moved.items() if own}

    def _mark(self, channel: str, moved: Moved) -> None:
        self._of_log |= moved.of_log.keys()
        self._points_by_channel[channel] |= moved.points

    def _mark_humidity_correction(self) -> None:
        self._of_log |= {name for name in self._published if "nox_corrected" in name}
        for column in (name for name in self._point_rows if "nox_corrected" in name):
            if column in self._effects.rests_on:
                self._points_by_channel[column][:] = True

    def _in_words(self, moved: Mapping[str, Moved]) -> str:
        results = [moved_columns(effects)] if (effects := _of_log(moved)) else []
        if (positions := np.flatnonzero(np.any([own.points for own in moved.values()], axis=0))).size:
            channels = {name for name, own in moved.items() if own.points.any()}
            columns = [name for name in self._point_rows if channels & self._effects.rests_on.get(name, frozenset())]
            # The brake-specific results are what most readers look for, so they are named first.
            columns.sort(key=lambda name: not name.endswith("_g_kwh"))
            numbers = first_few([str(self._point_rows["point"][at]) for at in positions])
            results.append(f"{first_few([f'`{x}`' for x in columns])} of point{'s' * (positions.size > 1)} {numbers}")
        return ", and ".join(results)


def _of_log(moved: Mapping[str, Moved]) -> dict[str, float]:
    return {name: effect for own in moved.values() for name, effect in own.of_log.items()}


def _with_effect(finding: Finding, effect: str) -> Finding:
    """A warning that ends with its effect, or a note when it has none."""
    harmless = f" That moves no total or point by over {100 * MAX_HARMLESS_EFFECT:g} %."
    update = {"severity": "warning" if effect else "info", "message": finding.message + (effect or harmless)}
    return finding.model_copy(update=update)
