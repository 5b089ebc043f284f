"""Spans in which the engine does not fire, or the analysers do not sample its exhaust."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from pipeline.context.fuel_streams import holds_carbon, most_co2
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO, NO_OXYGEN
from pipeline.core import DryAir
from pipeline.core.arrays import Array, Mask
from pipeline.points.steady import widened

_TRACE_SHARE = 0.15  # no span error leaves as little as this of the expected CO2, or of the oxygen used
_NO_CO2 = 0.002  # the CO2 of a test cell's air, plus the analyser's zero error
_LITTLE_CO2 = 2 * _NO_CO2  # an exhaust with less cannot be told from air by its CO2
_O2_SPAN_ERROR = 0.006  # a sound analyser may read air this much too low
_LEAN_O2 = 0.03  # where this much is expected, a reading of zero is not exhaust
_OTHER_GAS_SHARE = 0.2  # CO2 that is this far from the expected is a span gas, not a span error
_CLEAN_AIR = {"thc": 5e-4, "co": 1e-4, "nox": 2e-5}  # purge air reads less, even just after exhaust
_AIR_LINGERS_S = 15.0  # Analysers whose delay is not known show the air of a fuel cut for this long after it.
_MOTORED_SHARE = 0.02  # of the fuel's power; a dynamometer that puts in more is turning the engine
_ZERO_GAS_CO2 = 5e-4  # within the analyser's zero error


@dataclass(frozen=True)
class States:
    """What the engine and the analysers do in each of some bins or rows."""

    is_cut: Mask  # The engine is stopped or its fuel is cut.
    is_fuelled: Mask  # That is not so, here or within the analysers' settling time.
    is_burning: Mask  # Fuel flows at that moment, and the analysers do not deny that it burns.
    is_purging: Mask
    is_misfiring: Mask
    usable: Mask  # The engine fires and the analysers sample its exhaust, and both have done so for long enough.

    def __getitem__(self, which: slice) -> "States":
        return States(*(getattr(self, field.name)[which] for field in fields(self)))


def states_of(means: Mapping[str, Array], context: LogContext, step_s: float) -> States:
    """The states of bins that are `step_s` apart. For the rows of a table, that is infinite."""
    has_carbon = [holds_carbon(stream.fuel) for stream in context.streams]
    is_unburnt = shows_no_exhaust(means, context.air, has_carbon) & ~_may_be_at_lambda_one(means, context, step_s)
    # Without an air meter, only the analysers can tell the zero error of a fuel meter from a flow.
    is_stray = is_unburnt & np.isnan(means["equivalence_ratio"]) & _is_stray_fuel(means, context)
    is_cut = is_unfuelled(means, context) | is_stray
    is_fuelled = ~widened(is_cut, step_s) & ~(is_unburnt & _follows(is_cut, round(_AIR_LINGERS_S / step_s)))
    is_burning = ~is_cut & ~is_unburnt
    is_unburnt &= is_fuelled
    misfires = is_unburnt & is_misfiring(means, context)
    usable = is_fuelled & ~widened(is_unburnt, step_s)
    return States(is_cut, is_fuelled, is_burning, is_unburnt & ~misfires, misfires, usable)


def _follows(mask: Mask, bins: int) -> Mask:
    """Marks each marked bin, and so many after it."""
    return np.convolve(mask, np.ones(bins + 1))[: mask.size] > 0


def _is_stray_fuel(means: Mapping[str, Array], context: LogContext) -> Mask:
    return context.fuel_kg_s(means) <= context.size.stray_fuel_kg_s


def _may_be_at_lambda_one(means: Mapping[str, Array], context: LogContext, step_s: float) -> Mask:
    """Where a sample without oxygen holds the carbon of an exhaust at lambda 1, and the engine does run there.

    The meters may call such a moment lean, since they respond at unlike speeds and the analysers lag them both.
    """
    if context.analysers.key_gas != "co2" or "o2" not in context.analysers:
        return np.zeros(means["x_co2_measured"].shape, np.bool_)
    most = min(
        most_co2(stream.fuel, context.air, context.analysers.residual_water["co2"]) for stream in context.streams
    )
    carbon = means["x_co2_measured"] + np.nan_to_num(means["x_co_measured"]) + np.nan_to_num(means["x_thc_measured"])
    runs_there = widened(means["x_o2_expected"] < _LEAN_O2, step_s) | (context.ranges["o2"].median < _LEAN_O2)
    return np.asarray(runs_there & (means["x_o2_measured"] < NO_OXYGEN) & (carbon > (1 - _OTHER_GAS_SHARE) * most))


def is_unfuelled(means: Mapping[str, Array], context: LogContext) -> Mask:
    """Marks the spans in which the engine is off or its fuel is cut."""
    is_cut = (context.fuel_kg_s(means) <= 0) | (means["equivalence_ratio"] < MIN_EQUIVALENCE_RATIO)
    return is_cut | is_stopped(means, context)


def is_stopped(means: Mapping[str, Array], context: LogContext) -> Mask:
    """Marks the spans in which no air flows, or a working speed signal shows a standstill."""
    stopped = means["engine_off"] > 0
    if context.size.has_speed:
        stopped |= np.abs(means["speed_rpm"]) < context.size.standstill_rpm
    return stopped


def is_stopped_between(is_stopped: Mask, is_cut: Mask) -> Mask:
    """Marks the bins after which the engine is taken to stand until the next: it stands at one and fires at neither."""
    return np.append((is_stopped[:-1] | is_stopped[1:]) & is_cut[:-1] & is_cut[1:], False)


def shows_no_exhaust(means: Mapping[str, Array], air: DryAir, has_carbon: Sequence[bool]) -> Mask:
    """Where the analysers show air, zero gas or span gas. If CO2 and O2 disagree on that, it is a fault instead.

    `has_carbon` has an entry for each of the log's fuels.
    """
    co2, co2_expected = means["x_co2_measured"], means["x_co2_expected"]
    o2, o2_expected = means["x_o2_measured"], means["x_o2_expected"]
    has_co2 = ~np.isnan(co2) & any(has_carbon)
    if len(has_carbon) > 1:  # the fuel with the carbon may be off, or only a pilot
        has_co2 &= ~(co2_expected < _LITTLE_CO2)
    oxygen_used = air.o2 - o2_expected
    shows_no_co2 = has_co2 & (co2 < np.fmax(_NO_CO2, _TRACE_SHARE * co2_expected))
    shows_air = o2 > air.o2 - np.fmax(_O2_SPAN_ERROR, _TRACE_SHARE * oxygen_used)
    is_lean = o2_expected > _LEAN_O2
    shows_no_o2 = o2 < NO_OXYGEN
    purging: Mask = np.where(has_co2, shows_no_co2 & (shows_air | np.isnan(o2)), shows_air)
    # Calibration gases are made up in nitrogen. Near lambda 1 only zero gas can be told from exhaust.
    purging |= shows_no_o2 & is_lean & has_co2 & (np.abs(co2 - co2_expected) > _OTHER_GAS_SHARE * co2_expected)
    purging |= shows_no_o2 & has_co2 & (np.abs(co2) < _ZERO_GAS_CO2)
    return purging


def is_misfiring(means: Mapping[str, Array], context: LogContext) -> Mask:
    """Marks the spans in which an exhaust without CO2 would be the engine's own, because its fuel does not burn."""
    thc = means["x_thc_measured"]
    carbon_mol_s = sum(means[stream.column] * stream.fuel.carbon_mol_kg for stream in context.streams)
    unburnt = carbon_mol_s / (means["air_flow_kg_s"] / context.air.molar_mass_kg_mol)
    # Span gas for the THC analyser is propane in air, so a modest reading counts only if the engine is motored.
    shows_fuel = (thc > _TRACE_SHARE * unburnt) & (thc > _CLEAN_AIR["thc"])
    power_w = means["brake_power_w"]
    is_motored = (power_w < 0) & ~(power_w >= -_MOTORED_SHARE * means["fuel_power_w"])
    has_oxygen = ~(means["x_o2_measured"] < NO_OXYGEN)
    misfiring: Mask = (shows_fuel | (is_motored & ~(thc <= _CLEAN_AIR["thc"]))) & has_oxygen
    return misfiring


def samples_exhaust(gas: str, means: Mapping[str, Array]) -> Mask:
    """Marks the spans in which CO or NOx shows exhaust and O2 no span gas, so that it has a sample line of its own."""
    if gas not in ("co", "nox"):
        return np.zeros(means["x_o2_measured"].shape, np.bool_)
    return ~(means["x_o2_measured"] <= _LEAN_O2) & (means[f"x_{gas}_measured"] > _CLEAN_AIR[gas])
