"""From the unit in which a channel is logged to SI, and back for messages."""

import math
import re
from dataclasses import dataclass

import numpy as np

from pipeline.core import OREN_AIR, Fuel, stoichiometric_afr
from pipeline.core.arrays import Array
from pipeline.ingest.channels.labels import as_gauge
from pipeline.ingest.collector import FindingCollector
from schemas.channels import CHANNELS, FUEL_AMOUNTS, STREAM_CHANNELS
from schemas.config.file_options import MissingReferenceStateError, channel_unit
from schemas.rules import Rule
from schemas.units.parse import Unit, common_units, find_unit
from schemas.units.spellings import ATMOSPHERE_PA, ICE_POINT_K, simplified

_GAS_CONSTANT_J_MOL_K = 8.314462618
_DRY_AIR_KG_MOL = OREN_AIR.molar_mass_kg_mol
_DENSEST_GAS_KG_M3 = 10.0
_RUNNING_QUANTILE = 0.6  # a little above the median, which idling and warming up pull down
_LEAST_GAUGE_PA = 200.0  # a smaller number is more likely an absolute pressure in kPa or bar


class MissingDensityError(ValueError):
    """The unit is fine, but the fuel lacks the density that it needs. The message ends with the fix."""


@dataclass(frozen=True)
class Conversion:
    """The way from one channel's logged numbers to SI."""

    channel: str
    spelling: str
    unit: Unit
    scale: float  # to SI, with any density in it

    def describe(self, value_si: float) -> str:
        """The value in the unit in which it was logged, for a message."""
        number = f"{(value_si - self.unit.offset) / self.scale:.6g}"
        if self.unit.kind == "gauge":
            return f"{value_si / 1e3:.6g} kPa absolute"
        return number if self.spelling in ("", "-", "1") else f"{number} {self.spelling}"

    def in_unit(self, value_si: float, spelling: str) -> float:
        """What the value would be in SI, had it been logged in this other unit. NaN when the two are not alike."""
        unit = find_unit(spelling, CHANNELS[self.channel].quantity)
        if unit is None or {self.unit.kind, unit.kind} & {"gauge", "volume", "molar"}:
            return math.nan
        return (value_si - self.unit.offset) / self.scale * unit.scale + unit.offset

    def likely_unit(self, value_si: float) -> str | None:
        """Another common unit, in which the logged number would be typical."""
        channel = CHANNELS[self.channel]
        # A small number is more likely a gauge pressure than an absolute one in a larger unit.
        could_be_gauge = -ATMOSPHERE_PA < value_si < channel.limits[0] and abs(value_si) > _LEAST_GAUGE_PA
        if channel.may_be_gauge and could_be_gauge and (gauge := as_gauge(self.spelling)):
            return gauge
        others = (
            spelling
            for spelling in common_units(channel.quantity)
            if find_unit(spelling, channel.quantity) != self.unit
        )
        return next(
            (other for other in others if channel.typical[0] <= self.in_unit(value_si, other) <= channel.typical[1]),
            None,
        )

    def is_typical(self, number: float) -> bool:
        """Whether a running engine could show this number, in the logged unit."""
        low, high = CHANNELS[self.channel].typical
        return (
            low <= number * self.scale + self.unit.offset + (ATMOSPHERE_PA if self.unit.kind == "gauge" else 0) <= high
        )

    def factor_of(self, spelling: str) -> float:
        """Converts a unit written in a field, as in "40 %", to the column's. NaN when that is not plain scaling."""
        if self.unit.kind == "gauge":
            spelling = as_gauge(spelling) or spelling
        unit = find_unit(spelling, CHANNELS[self.channel].quantity)
        is_alike = unit and (unit.kind, unit.offset, unit.reference) == (
            self.unit.kind,
            self.unit.offset,
            self.unit.reference,
        )
        return unit.scale / self.unit.scale if unit and is_alike else math.nan


def _ask_for_density(channel: str, unit: Unit) -> str:
    table = f"in the table under `[fuels]` that the cell's `{channel.rpartition('_')[0]}` names"
    if not unit.standard:
        return (
            f'Give the density at the meter {table}, as in `density = "835 kg/m3"` for diesel. '
            "A gas needs its density at the meter's pressure and temperature."
        )
    return (
        f"Give the gas's `density` at the meter's reference state {table}, or its composition, as in "
        '`blend = { methane = "95 %", nitrogen = "5 %" }` with `blend_by = "mole"`.'
    )


def _reference_state(channel: str, unit: Unit, spelling: str, findings: FindingCollector) -> tuple[float, float]:
    """The temperature in K and the pressure in Pa at which a standard volume is counted."""
    if unit.reference is None:
        raise MissingReferenceStateError(
            f"'{spelling}' is a standard volume, which has no density without its reference state"
        )
    if unit.is_reference_assumed:
        temp_c = f"{unit.reference[0] - ICE_POINT_K:.4g} degC"
        message = (
            f"The flow in {spelling} was taken to be counted at {temp_c}, as is usual. Meters differ: 25 degC gives "
            f'8 % less mass than 0 degC. State yours, as in `unit = "{spelling} at {temp_c}"`.'
        )
        findings.add(Rule.ASSUMED_REFERENCE, message, channel)
    return unit.reference


def _ideal_gas_density(
    channel: str, unit: Unit, spelling: str, molar_mass_kg_mol: float, findings: FindingCollector
) -> float:
    temp_k, pressure_pa = _reference_state(channel, unit, spelling, findings)
    density_kg_m3 = pressure_pa * molar_mass_kg_mol / (_GAS_CONSTANT_J_MOL_K * temp_k)
    message = (
        f"The flow in {spelling} was made a mass flow as an ideal gas of {1e3 * molar_mass_kg_mol:.2f} g/mol, with "
        f"{density_kg_m3:.4f} kg/m3 at {temp_k - ICE_POINT_K:.4g} degC and {pressure_pa / 1e3:.6g} kPa. Real methane "
        "is 0.2 % denser and propane 2 %; set the fuel's `density` to allow for that."
    )
    findings.add(Rule.VOLUME_FLOW, message, channel)
    return density_kg_m3


def _fuel_density(channel: str, unit: Unit, spelling: str, fuel: Fuel, findings: FindingCollector) -> float:
    density_kg_m3 = fuel.density_kg_m3
    if density_kg_m3 is None and unit.standard and fuel.molar_mass_kg_mol and not fuel.liquid:
        return _ideal_gas_density(channel, unit, spelling, fuel.molar_mass_kg_mol, findings)
    if density_kg_m3 is None:
        raise MissingDensityError(
            f"'{spelling}' is a volume flow, and the fuel has no density. {_ask_for_density(channel, unit)}"
        )
    if unit.standard and density_kg_m3 > _DENSEST_GAS_KG_M3:
        raise MissingDensityError(
            f"'{spelling}' is a standard volume of gas, and the fuel's density of {density_kg_m3:g} kg/m3 is a "
            f"liquid's. {_ask_for_density(channel, unit)}"
        )
    is_gas_meter = unit.standard or re.match(r"m3|a?cf|cuft|ft3", simplified(spelling))
    if density_kg_m3 < _DENSEST_GAS_KG_M3 and not is_gas_meter:
        message = (
            f"The fuel's density of {density_kg_m3:g} kg/m3 is a gas's, but {spelling} is usual for a liquid. If the "
            f'fuel is a liquid, its flow is 1000 times too low: write `density = "{density_kg_m3:g} kg/L"`.'
        )
        findings.add(Rule.FUEL_DENSITY, message, channel)
    state = " That must be the density at the meter's reference state." if unit.standard else ""
    message = f"The flow in {spelling} was made a mass flow with a density of {density_kg_m3:.5g} kg/m3.{state}"
    findings.add(Rule.VOLUME_FLOW, message, channel)
    return density_kg_m3


def _air_density(channel: str, unit: Unit, spelling: str, findings: FindingCollector) -> float:
    """A meter that shows standard volume has divided its mass flow by dry air's density, so this undoes it."""
    temp_k, pressure_pa = _reference_state(channel, unit, spelling, findings)
    density_kg_m3 = pressure_pa * _DRY_AIR_KG_MOL / (_GAS_CONSTANT_J_MOL_K * temp_k)
    message = (
        f"The flow in {spelling} was made a mass flow with dry air's density at {temp_k - ICE_POINT_K:.4g} degC and "
        f"{pressure_pa / 1e3:.6g} kPa, {density_kg_m3:.4f} kg/m3. For another reference state, write the unit as in "
        f'`unit = "{spelling.partition(" at ")[0]} at 15 degC, 101.325 kPa"`.'
    )
    findings.add(Rule.VOLUME_FLOW, message, channel)
    return density_kg_m3


def _exhaust_as_dry_air(unit: Unit, spelling: str, findings: FindingCollector) -> float:
    """Dry air's molar mass stands in until `derive.molar_exhaust` puts the exhaust's own in its place."""
    message = f"The flow in {spelling} was made a mass flow with the exhaust's own molar mass, row by row."
    if unit.reference is None:
        findings.add(Rule.MOLAR_FLOW, message, "exhaust_flow")
        return _DRY_AIR_KG_MOL
    temp_k, pressure_pa = unit.reference
    message += (
        f" The volume was taken at {temp_k - ICE_POINT_K:.4g} degC and {pressure_pa / 1e3:.6g} kPa. For another "
        'reference state, write the unit as in `unit = "m3/h at 15 degC, 101.325 kPa"`.'
    )
    findings.add(Rule.VOLUME_FLOW, message, "exhaust_flow")
    return pressure_pa * _DRY_AIR_KG_MOL / (_GAS_CONSTANT_J_MOL_K * temp_k)


def find_conversion(channel: str, spelling: str, fuel: Fuel, findings: FindingCollector) -> Conversion:
    """The conversion for a channel that is logged in this unit. Raises ValueError with the cause.

    An actual volume of air stays in m3/s, since its density changes from row to row.
    """
    unit = channel_unit(channel, spelling)
    scale = unit.scale
    if unit.kind == "volume" and channel in (*STREAM_CHANNELS, *FUEL_AMOUNTS):
        scale *= _fuel_density(channel, unit, spelling, fuel, findings)
    elif channel == "exhaust_flow" and (unit.kind == "molar" or unit.reference):
        scale *= _exhaust_as_dry_air(unit, spelling, findings)
    elif unit.kind == "volume" and unit.reference:
        scale *= _air_density(channel, unit, spelling, findings)
    elif unit.kind == "fuel_afr":
        scale /= float(stoichiometric_afr(fuel))
        message = (
            f"The air-fuel ratio was taken to be on the scale of {fuel.name}, {1 / scale:.2f} at lambda 1. Many meters "
            'show the gasoline scale whatever the fuel: for those, set `unit = "AFR (14.7)"`.'
        )
        findings.add(Rule.ASSUMED_UNIT, message, channel)
    elif unit.kind == "molar":
        scale *= _DRY_AIR_KG_MOL
        message = f"The flow in {spelling} was made a mass flow with dry air's molar mass, 28.9646 g/mol."
        findings.add(Rule.MOLAR_FLOW, message, channel)
    return Conversion(channel, spelling, unit, scale)


def usual_level(numbers: Array) -> float:
    """A usual reading of the running engine; NaN when the numbers are all missing or zero."""
    moving = numbers[np.isfinite(numbers) & (numbers != 0)]
    return float(np.quantile(moving, _RUNNING_QUANTILE, method="lower")) if len(moving) else np.nan


def typical_units(level: float, channel: str, is_gauge: bool = False) -> list[str]:
    """The common units in which a reading of this size would be typical of the channel, the commonest first."""
    declared = CHANNELS[channel]
    spellings = dict.fromkeys((declared.example_unit or "-", *common_units(declared.quantity)))
    marked = [f"{spelling} gauge" if is_gauge else spelling for spelling in spellings]
    units = {spelling: channel_unit(channel, spelling) for spelling in marked}
    return [text for text, unit in units.items() if Conversion(channel, text, unit, unit.scale).is_typical(level)]
