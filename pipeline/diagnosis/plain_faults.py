"""The faults that need no fit: an instrument that is dead or frozen, and what a check has already measured."""

from collections.abc import Iterator, Mapping

import numpy as np

from pipeline.context.ranges import NO_OXYGEN
from pipeline.core.arrays import Mask
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.wording import label_of
from pipeline.diagnosis.judgement import Culprit, Kind
from schemas.channels import GASES
from schemas.rules import Rule
from schemas.tables.causes import Cause
from schemas.tables.checks import Verdict
from schemas.tables.findings import Finding

_NEAR = 0.003  # a reading this close to zero or to the air's is what a dead analyser shows
_FAR = 0.015  # an expected reading this far from that level shows that the analyser should have moved
_WIDE_RANGE = 2 * _FAR  # a live analyser cannot stand still while the expected reading spans this much
_MIN_FROZEN_POINTS = 4  # fewer may round to one value by chance
_KEY_GASES = ("co2", "o2")
_MAIN_INSTRUMENTS = {
    "air_flow": Cause.AIR_METER,
    "fuel_flow": Cause.FUEL_METER,
    "co2": Cause.CO2_ANALYSER,
    "o2": Cause.O2_ANALYSER,
}


def mix_up(evidence: Evidence) -> Culprit | None:
    """A flow in another unit, or the flows in each other's columns."""
    found = evidence.mix_up
    return Culprit(Kind.MIX_UP, found.cause, ("air_flow", "fuel_flow"), found.size) if found else None


def unmetered_fuel(evidence: Evidence) -> Culprit:
    """Fuel that burns while the meter shows none."""
    stretch = evidence.reduced.unmetered.stretch(evidence.delays_s)
    first_row = stretch[0] if stretch and evidence.budget else None
    return Culprit(Kind.UNMETERED_FUEL, Cause.FUEL_METER, ("fuel_flow",), first_row=first_row)


def fuel_zero(evidence: Evidence) -> Culprit:
    """The flow that the fuel meter shows in the fuel cuts. Its size is that at the lowest point."""
    zero_kg_s = evidence.fuel_cuts.fuel_zero_kg_s
    assert zero_kg_s is not None
    true_kg_s = evidence.points.means["fuel_flow_kg_s"] - zero_kg_s
    size = zero_kg_s / float(true_kg_s.min()) if true_kg_s.size and true_kg_s.min() > 0 else None
    return Culprit(
        Kind.ZERO_AT_FUEL_CUT, Cause.FUEL_METER, ("fuel_flow",), size, gain=1.0, offset=-zero_kg_s, value=zero_kg_s
    )


def wrong_delay(evidence: Evidence) -> Culprit:
    """The other gases of a bench share its sample line, so their delays are in doubt too."""
    channels = tuple(str(finding.channel) for finding in evidence.found(Rule.DELAY_CONTRADICTED))
    if set(channels) & set(GASES):
        channels += tuple(gas for gas in GASES if gas in evidence.context.analysers and gas not in channels)
    return Culprit(Kind.DELAY, Cause.DELAY, channels)


def mistimed(evidence: Evidence) -> Culprit | None:
    """Analysers that do not follow the changes of mixture, as with a clogged filter or a delay that drifts."""
    gases = tuple(gas for gas in GASES if gas in evidence.context.analysers)
    return Culprit(Kind.MISTIMED, Cause.DELAY, gases) if evidence.choice.windows.is_mistimed else None


def intake_analysers() -> tuple[Culprit, ...]:
    """A log cannot tell which of the two is off."""
    return tuple(Culprit(Kind.INTAKE_GAS, Cause.of_analyser(gas), (gas,)) for gas in ("intake_o2", "intake_co2"))


def constant_gases(evidence: Evidence) -> list[str]:
    """Which of CO2 and O2 hold the very same number in every row, although the flows call for a change."""
    budget, ranges = evidence.budget, evidence.context.ranges
    if budget is None or not budget.rig.has_flows or budget.weights.size < _MIN_FROZEN_POINTS:
        return []
    # A rich or catalysed exhaust truly has no oxygen, row after row.
    gases = (gas for gas in _KEY_GASES if gas in budget.rig.compared)
    held = [gas for gas in gases if NO_OXYGEN < ranges[gas].low == ranges[gas].high]
    expected = {gas: budget.rig.predictions[gas][1] for gas in held}
    return [gas for gas, x in expected.items() if np.fmax.reduce(x) - np.fmin.reduce(x) > _NEAR]


def constant_gas_findings(evidence: Evidence) -> list[Finding]:
    """A warning for each of those that the first pass has not reported. It needs no clock, unlike that pass."""
    reported = {finding.channel for finding in evidence.found(Rule.FROZEN)}
    message = "{} never changes, although the flows do. Check that it is a live reading."
    gases = (gas for gas in constant_gases(evidence) if gas not in reported)
    return [Rule.FROZEN.finding(message.format(label_of(gas)), gas) for gas in gases]


def lifeless_bench(evidence: Evidence) -> tuple[Culprit, ...]:
    """CO2 and O2, when neither is a live reading; else nothing."""
    gases = tuple(constant_gases(evidence))
    if evidence.budget is None or any(gas in evidence.budget.rig.compared for gas in set(_KEY_GASES) - set(gases)):
        return ()
    return tuple(Culprit(Kind.NEVER_CHANGES, Cause.of_analyser(gas), gases) for gas in gases)


def frozen_reading(evidence: Evidence) -> Culprit | None:
    """The one flow or main gas that stands still. When several do, the logger writes means or set values."""
    channels = {*(finding.channel for finding in evidence.found(Rule.FROZEN)), *constant_gases(evidence)}
    held = [channel for channel in _MAIN_INSTRUMENTS if channel in channels]
    return Culprit(Kind.FROZEN, _MAIN_INSTRUMENTS[held[0]], tuple(held)) if len(held) == 1 else None


def dead_analyser(rig: RigState, verdicts: Mapping[str, Verdict], *, throughout: bool) -> Culprit | None:
    """One of CO2 and O2 that is dead while the other lives: at every point, or else at any."""
    for gas, other in (_KEY_GASES, _KEY_GASES[::-1]):
        if verdicts[gas] != "fail" or verdicts[other] == "fail" or other not in rig.compared:
            continue
        for kind, value, shows in _signs_of_death(gas, other, rig):
            if shows.any() and (shows.all() or not throughout):
                return Culprit(kind, Cause.of_analyser(gas), (gas,), value=value, is_throughout=bool(shows.all()))
    return None


def _signs_of_death(gas: str, other: str, rig: RigState) -> Iterator[tuple[Kind, float, Mask]]:
    """Each way of being dead, with the level that it shows and the points at which it does."""
    is_known = np.isfinite(rig.predictions[gas][0] - rig.predictions[gas][1])
    measured, expected = (values[is_known] for values in rig.predictions[gas])
    # Without flows, no oxygen may also be a rich mixture that CO2 takes for a lean one.
    levels = {Kind.READS_ZERO: 0.0} if rig.has_flows else {}
    levels |= {Kind.READS_AIR: rig.context.air.o2} if gas == "o2" else {}
    for kind, level in levels.items():
        yield kind, level, (np.abs(measured - level) < _NEAR) & (np.abs(expected - level) > _FAR)
    # At lambda 1 both gases stand still, and it is then a meter that makes the expected reading move.
    other_x = rig.predictions[other][0] if rig.has_flows else np.zeros(1)
    other_moves = np.fmax.reduce(other_x) - np.fmin.reduce(other_x) > _FAR
    if other_moves and measured.size and np.ptp(measured) < _NEAR and np.ptp(expected) > _WIDE_RANGE:
        yield Kind.STUCK, float(measured.mean()), np.ones(measured.size, dtype=np.bool_)
