"""Reasons to doubt results that pass the cross-checks: they make no sense for an engine, or an analyser drifted."""

from collections.abc import Callable, Iterable

import numpy as np

from pipeline.context.ignition import ignition_of_fuel
from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO
from pipeline.core.arrays import Mask, quiet
from pipeline.core.constants import G_H_PER_KG_S, REFERENCE_TEMP_K
from pipeline.points.reduce import ReducedLog
from pipeline.points.steady import WINDOW_S, widened, windows
from pipeline.timeseries.arrays import median
from pipeline.timeseries.bins import span_sums
from pipeline.timeseries.thinned import Arrays, length, select
from schemas.channels import CHANNELS
from schemas.record import FileDescription
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.units.parse import common_units

# What a channel's value in SI would be, had it been logged in the given other unit.
InUnit = Callable[[str, float, str], float]
UnitsThatFit = Callable[[dict[str, int], float, tuple[float, float]], str]

_MAX_EFFICIENCY = 0.6  # the best marine two-strokes reach 55 %
_MOST_IF_TAKEN_FOR_LEAN = 1.0  # a rich mixture has at most twice the fuel of the lean one with the same CO2
_MIN_EFFICIENCY = 0.02  # a loaded engine passes this at some point
_USUAL_BEST_EFFICIENCY = (0.15, 0.55)  # a unit explains an efficiency when it brings the log's best into this range
_FOLLOWS_FUEL = 0.8  # with this correlation, the torque is a real load and no offset
_MIN_LOAD_RANGE, _MIN_LOADS = 1.5, 3  # the correlation needs fuel flows this far apart, and this many of them
_MAX_ENERGY_SHARE = 1.15  # leaves room for a thermocouple ahead of a turbine, whose work returns to the intake
_MIN_LOAD_SHARE = 0.3  # of the highest fuel power; at less, heat stored in the exhaust system can outweigh the fuel's
_AIR_CP_J_KG_K = 1030.0  # from room temperature to that of a compressor's outlet
_RICHEST_QUANTILE = 0.98  # stands for the richest mixture, so that one glitch does not hide a wrong unit
_MIN_FUELLED_SHARE = 0.9  # with fewer rows that show fuel, the engine may be motored and the meter shows its noise
# The richest mixture of a log is never leaner than this: a spark does not ignite it, and no engine even idles on it.
_LEANEST_SPARK_LAMBDA, _LEANEST_LAMBDA = 5.0, 12.0
_RICHEST_LAMBDA = 0.55  # no engine runs richer for most of a log
_USUAL_RICHEST_LAMBDA = {"spark": (0.7, 1.9), "compression": (1.1, 6.0), None: (0.7, 6.0)}
_MAX_DRIFT_EFFECT = 0.04  # of the uncorrected result; 40 CFR 1065.550(b)


@quiet
def implausible_results(reduced: ReducedLog, description: FileDescription, in_unit: InUnit) -> list[Finding]:
    """Warnings that name the inputs to look at and, where one would explain the result, the unit."""

    def units_that_fit(powers: dict[str, int], value: float, usual: tuple[float, float]) -> str:
        """A sentence on the units under which `value`, which goes as each channel to its power, would be usual."""
        options = []
        for name, power in powers.items():
            level = reduced.context.ranges[name].high if name in reduced.context.ranges else 0.0
            for unit in common_units(CHANNELS[name].quantity) if level > 0 else ():
                if usual[0] <= value * (in_unit(name, level, unit) / level) ** power <= usual[1]:
                    options.append(f"{name} were in {unit} and not {description.channels[name].unit}")
        return f" It would be usual if {', or if '.join(options)}." if options else ""

    spans = reduced.points.table if reduced.is_table else _windows(reduced.stretches.table)
    findings = _lambda(reduced, description, units_that_fit)
    if length(spans):
        spans = select(spans, (spans.get("usable", np.ones(1)) > 0) & (spans["fuel_power_w"] > 0))
        findings += _efficiency(spans, reduced, units_that_fit) or _energy(reduced)
    return findings


def _windows(bins: Arrays) -> Arrays:
    """The mean powers over each window in which the engine fires."""
    if not length(bins) or "fuel_power_w" not in bins:
        return {}
    step_s, fuel_w = max(median(bins["duration_s"]), 1.0), bins["fuel_power_w"]
    is_cut = (fuel_w <= 0) | (bins.get("equivalence_ratio", fuel_w * np.nan) < MIN_EQUIVALENCE_RATIO)
    power_w = bins.get("brake_power_w", fuel_w * np.nan)
    usable = (bins["is_sampled"] > 0) & ~widened(is_cut, step_s) & ~np.isnan(fuel_w)
    breaks = (bins["follows_break"] > 0) | (bins["first_row"] != np.roll(bins["last_row"], 1) + 1)
    starts, stops = windows(usable, breaks, step_s)
    counted_s = np.where(np.isnan(power_w), 0.0, bins["duration_s"])
    duration_s, work_j, fuel_j = span_sums(
        counted_s * np.nan_to_num([np.ones(fuel_w.size), power_w, fuel_w]), starts, stops
    )
    return {
        "first_row": bins["first_row"][starts],
        "last_row": bins["last_row"][stops - 1],
        "duration_s": duration_s,
        "brake_power_w": work_j / duration_s,
        "fuel_power_w": fuel_j / duration_s,
    }


def _rows(spans: Arrays, marked: Mask) -> tuple[tuple[int, int], int]:
    first, last = spans["first_row"][marked], spans["last_row"][marked]
    return (int(first[0]), int(last[-1])), int((last - first + 1).sum())


def _place(spans: Arrays, position: int) -> str:
    first, last = int(spans["first_row"][position]), int(spans["last_row"][position])
    return f"data row {first}" if first == last else f"data rows {first} to {last}"


def _efficiency(spans: Arrays, reduced: ReducedLog, units_that_fit: UnitsThatFit) -> list[Finding]:
    spans = select(spans, np.isfinite(spans["brake_power_w"]))
    if not reduced.is_table:  # in a shorter window, the fuel meter's lag and the engine's inertia weigh too much
        spans = select(spans, spans["duration_s"] >= min(WINDOW_S / 3, spans["duration_s"].max(initial=0.0)))
    if not length(spans):
        return []
    power_w, fuel_w = spans["brake_power_w"], spans["fuel_power_w"]
    efficiency = power_w / fuel_w
    best = int(efficiency.argmax())
    load = {"power": 1} if "power" in reduced.context.ranges else {"torque": 1, "speed": 1}
    source = reduced.context.flow_source
    meter = "fuel_flow" if source.meters_fuel else str(source.gas_meter)
    flow = meter.replace("_", " ")
    hint = units_that_fit(load | {meter: -1}, efficiency[best], _USUAL_BEST_EFFICIENCY)
    analysers = reduced.context.analysers
    may_be_rich = source.rests_on_analysers and analysers.ignition.kind == "spark" and "co" not in analysers
    if may_be_rich and not source.meters_fuel and _MAX_EFFICIENCY < efficiency[best] < _MOST_IF_TAKEN_FOR_LEAN:
        hint = " Without a CO analyser, a rich mixture that is taken for a lean one can do that."
    if efficiency[best] > _MAX_EFFICIENCY:
        message = (
            f"Brake efficiency reaches {100 * efficiency[best]:.0f} % at {_place(spans, best)}, and no engine exceeds "
            f"{100 * _MAX_EFFICIENCY:.0f} %. Check the torque, the speed and the {flow}, their units, the fuel's "
            f"heating value, and whether a second fuel burns unmetered.{hint}"
        )
        rows, count = _rows(spans, efficiency > _MAX_EFFICIENCY)
        return [Rule.IMPLAUSIBLE_EFFICIENCY.finding(message, rows=rows, count=count)]
    spans_loads = fuel_w.size >= _MIN_LOADS and fuel_w.max() > _MIN_LOAD_RANGE * fuel_w.min()
    if 0 < efficiency[best] < _MIN_EFFICIENCY and spans_loads and np.corrcoef(power_w, fuel_w)[0, 1] > _FOLLOWS_FUEL:
        message = (
            f"Brake efficiency never exceeds {100 * efficiency[best]:.2g} %, although the power follows the fuel. "
            f"Unless the engine ran without load, check the units of the torque, the speed and the {flow}.{hint}"
        )
        return [Rule.IMPLAUSIBLE_EFFICIENCY.finding(message)]
    return []


def _energy(reduced: ReducedLog) -> list[Finding]:
    """Only steady points are judged, because the exhaust's temperature lags the load."""
    points = reduced.points.table
    if not length(points):
        return []
    fuel_w = np.where(points["usable"] > 0, points["fuel_power_w"], np.nan)
    brought_w = points["air_flow_kg_s"] * _AIR_CP_J_KG_K * (points["intake_temp_k"] - REFERENCE_TEMP_K)
    leaving_w = np.fmax(points["brake_power_w"], 0.0) + points["exhaust_heat_w"] + points["exhaust_chemical_heat_w"]
    share = (leaving_w - np.fmax(brought_w, 0.0)) / fuel_w
    is_over = (share > _MAX_ENERGY_SHARE) & (fuel_w >= _MIN_LOAD_SHARE * np.fmax.reduce(fuel_w))
    if not is_over.any():
        return []
    worst = int(np.where(is_over, share, 0.0).argmax())
    temp_k, context = points["exhaust_temp_k"][worst], reduced.context
    has_intake = "intake_temp" in context.ranges
    message = (
        f"Brake power and exhaust heat make {100 * share[worst]:.0f} % of the fuel's power at {_place(points, worst)}. "
        f"Check the exhaust temperature ({temp_k - 273.15:.0f} degC), the air and fuel flow, and their units"
        + ("." if has_intake else ", and log `intake_temp` if the air is preheated.")
    )
    rows, count = _rows(points, is_over)
    return [Rule.IMPLAUSIBLE_ENERGY.finding(message, rows=rows, count=count)]


def _lambda(reduced: ReducedLog, description: FileDescription, units_that_fit: UnitsThatFit) -> list[Finding]:
    context = reduced.context
    ignition = context.cell.ignition or (ignition_of_fuel(context.fuel) if context.fuel.liquid else None)
    is_spark = ignition == "spark" and context.analysers.burns_carbon
    leanest = _LEANEST_SPARK_LAMBDA if is_spark else _LEANEST_LAMBDA
    findings = []
    sensor = context.ranges.get("lambda_sensor")
    ratios = reduced.mixtures.table.get("equivalence_ratio", np.empty(0))
    known = ratios[np.isfinite(ratios)]
    fuelled = known[known > 0]
    is_fired = fuelled.size > 0 and fuelled.size >= _MIN_FUELLED_SHARE * known.size
    if sensor and sensor.low > leanest and is_fired:
        line = f'lambda_sensor = {{ {description.channels["lambda_sensor"].config_key}, unit = "AFR" }}'
        message = (
            f"The lambda sensor reads {sensor.low:.3g} to {sensor.high:.3g} throughout, which is too lean to burn "
            f'{context.fuel.name}. If that is an air-fuel ratio, set `{line}`, or `"AFR (14.7)"` for a gasoline scale.'
        )
        findings.append(Rule.IMPLAUSIBLE_LAMBDA.finding(message, "lambda_sensor"))
    if not is_fired or (findings and context.flow_source.rests_on_sensor):
        return findings
    richest, usual = 1 / float(np.quantile(fuelled, _RICHEST_QUANTILE)), 1 / float(np.median(fuelled))
    if richest <= leanest and usual >= _RICHEST_LAMBDA:
        return findings
    problem = (
        f"never below {richest:.3g}, which is too lean"
        if richest > leanest
        else f"about {usual:.2g}, which is too rich"
    )
    source = context.flow_source
    inputs = [name for name in source.channels if not (source.rests_on_exhaust_gas and CHANNELS[name].scales)]
    hint = ""
    if source.meters_mixture:
        hint = units_that_fit({str(source.gas_meter): 1, "fuel_flow": -1}, richest, _USUAL_RICHEST_LAMBDA[ignition])
    named = " and ".join(name for name in inputs if name in context.ranges)
    message = f"Lambda is {problem} for an engine that fires on {context.fuel.name}. Check the units of {named}.{hint}"
    return [*findings, Rule.IMPLAUSIBLE_LAMBDA.finding(message)]


def _compared_result(reduced: ReducedLog, gas: str) -> tuple[float, str] | None:
    """The gas's result as the regulation compares it, or else the nearest thing that the log gives."""
    totals, points = reduced.emissions.results(), reduced.points.table
    for name, words in ((f"{gas}_g_kwh", "g/kWh"), (f"{gas}_g", "g")):
        if name in totals:
            return totals[name], words
    for table, name, scale, words in (
        (points, f"{gas}_kg_s", G_H_PER_KG_S, "g/h on average"),
        (points, f"x_{gas}_measured", 1e6, "ppm on average"),
        (reduced.snapshots.table, f"x_{gas}_measured", 1e6, "ppm on average"),
    ):
        if name in table and np.isfinite(table[name]).any():
            return scale * float(np.nanmean(table[name])), words
    return None


def validate_drift(uncorrected: ReducedLog, corrected: ReducedLog, gases: Iterable[str]) -> list[Finding]:
    """For each gas, its result before and after the correction for drift."""
    findings = []
    for gas in gases:
        before, after = _compared_result(uncorrected, gas), _compared_result(corrected, gas)
        if not before or not after or not before[0] or before[1] != after[1]:
            continue
        effect = (after[0] - before[0]) / abs(before[0])
        message = (
            f"The drift correction moves {gas} from {before[0]:.5g} to {after[0]:.5g} {after[1]}, by "
            f"{100 * effect:+.1f} %."
        )
        if is_void := abs(effect) > _MAX_DRIFT_EFFECT:
            message += (
                f" That is beyond the {100 * _MAX_DRIFT_EFFECT:g} % of 40 CFR 1065.550, unless it is within that "
                "share of the emission standard. Calibrate the analyser, and repeat the test."
            )
        findings.append(Rule.DRIFT_VALIDATION.finding(message, gas, severity=None if is_void else "info"))
    return findings
