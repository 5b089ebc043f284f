"""What the instruments read while the engine is motored: there the truth is known, since it only pumps air."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Array, quiet
from pipeline.crosscheck.wording import high_or_low, kg_h
from pipeline.timeseries.thinned import Arrays, length

_TRACE_CO2 = 0.003  # the air's, the analyser's zero error, and the last of the exhaust
_O2_PER_CO2 = 1.5  # used for each mole made, by a usual fuel; the trace is too small for the fuel to matter
_MIN_SAMPLES = 5  # fewer have no telling median
# Shares of the peak fuel flow. Less is the zero stability of a good meter, and more is fuel that flows unburnt.
_FUEL_ZERO_SHARES = (0.002, 0.02)
_LOW_QUANTILE, _SHARE_OF_LOW_FLOW = 0.05, 0.02  # a zero matters when it takes the low flows beyond twice their accuracy
_MAX_SPREAD = 0.5  # between the quartiles, over the median; a slow meter that is still running down spreads more


@dataclass(frozen=True)
class FuelCuts:
    """The errors that a log's fuel cuts show."""

    o2_error: float | None = None  # reading less truth, in mol/mol
    fuel_zero_kg_s: float | None = None  # only when it is steady, and large enough to matter


@quiet
def read_fuel_cuts(context: LogContext, snapshots: Arrays) -> FuelCuts:
    """Looks at the moments in which the dynamometer turns the engine and CO2 shows no combustion."""
    if not length(snapshots) or context.analysers.key_gas != "co2":
        return FuelCuts()
    co2, power_w = snapshots["x_co2_measured"], snapshots["brake_power_w"]
    is_cut = (np.abs(co2) < _TRACE_CO2) & (power_w < 0)
    o2_error = None
    if "o2" in context.analysers:
        humidity = snapshots["vapour_pressure_pa"] / snapshots["baro_pressure_pa"]
        dry_share = (1 - humidity) / sample_amount(1 - humidity, humidity, context.analysers.residual_water["o2"])
        errors = _known((snapshots["x_o2_measured"] + _O2_PER_CO2 * co2 - context.air.o2 * dry_share)[is_cut])
        o2_error = float(np.median(errors)) if errors.size >= _MIN_SAMPLES else None
    fuel_kg_s = snapshots["fuel_flow_kg_s"]
    is_firing = (co2 > _TRACE_CO2) & (power_w >= 0)
    return FuelCuts(o2_error, _fuel_zero_kg_s(context, _known(fuel_kg_s[is_cut]), _known(fuel_kg_s[is_firing])))


def fuel_zero_statement(zero_kg_s: float) -> str:
    """That error as a clause."""
    return (
        f"the fuel meter reads {kg_h(zero_kg_s)} {high_or_low(zero_kg_s)} while the engine is motored and no fuel burns"
    )


def _fuel_zero_kg_s(context: LogContext, cut_kg_s: Array, firing_kg_s: Array) -> float | None:
    if "fuel_flow" not in context.ranges or min(cut_kg_s.size, firing_kg_s.size) < _MIN_SAMPLES:
        return None
    low, zero, high = np.quantile(cut_kg_s, (0.25, 0.5, 0.75)).tolist()
    least, most = (share * context.ranges["fuel_flow"].peak for share in _FUEL_ZERO_SHARES)
    stated = context.cell.channel("fuel_flow").floor("fuel_flow") or 0.0
    least = max(least, stated, _SHARE_OF_LOW_FLOW * float(np.quantile(firing_kg_s, _LOW_QUANTILE)))
    return zero if least < abs(zero) < most and high - low < _MAX_SPREAD * abs(zero) else None


def _known(values: Array) -> Array:
    return values[np.isfinite(values)]
