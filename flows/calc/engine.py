"""An engine's own figures: its EGR, its load and breathing per swept volume, and its air from a simple meter."""

import math
from dataclasses import replace
from typing import Literal

from flows.calc.answer import require_finite, show
from flows.calc.fuels import FuelOptions
from flows.calc.gases import DEFAULT_FUEL
from flows.calc.options import (
    HumidityOptions,
    MaybeTyped,
    Typed,
    only_one,
    read,
    read_positive,
    read_pressure_pa,
    read_temp_k,
)
from pipeline import core
from pipeline.core.analysers import GasReading, chemical_balance, recirculation
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.constants import RAD_S_PER_RPM
from schemas.channels import CHANNELS
from schemas.errors import UsageError
from schemas.tables.analysers import EGR_LIMITS
from schemas.units.parse import Quantity, find_unit, split_quantity

_AIR = core.OREN_AIR
_DRY_AIR = HumidityOptions()
_RICHEST_LAMBDA = 0.97  # CO2 that gives a richer mixture is beyond an analyser's error above the fuel's maximum


def egr(
    *,
    intake: Typed,
    exhaust: Typed,
    gas: Literal["co2", "o2"] = "co2",
    basis: Literal["dry", "wet"] = "dry",
    fuel_options: FuelOptions = DEFAULT_FUEL,
    humidity: HumidityOptions = _DRY_AIR,
    json: bool = False,
) -> None:
    """The EGR rate by mass, and as the usual dry ratio, from one gas in the intake and in a lean exhaust.

    Args:
        intake: The reading in the intake, such as "2.2 %".
        exhaust: The reading in the exhaust, such as "9.4 %".
        gas: The gas that is read.
        basis: Of both readings.
        json: Print JSON; each key names its unit.
    """
    notes = [f"The readings are taken as {basis}."]
    fuel, x_h2o = fuel_options.resolve(notes), humidity.x_h2o(notes, _AIR)
    if gas == "co2" and fuel.carbon_mol_kg == 0:
        raise UsageError(f"--fuel: {fuel.name} holds no carbon, so give --gas o2.")
    in_intake, in_exhaust = (
        GasReading(read(flag, text, Quantity.MOLE_FRACTION, 0, CHANNELS[gas].limits[1]), WET if basis == "wet" else DRY)
        for flag, text in (("--intake", intake), ("--exhaust", exhaust))
    )
    balance = chemical_balance({gas: in_exhaust}, fuel, x_h2o, air=_AIR)
    no_fit = f"No engine on {fuel.name} has {intake} of {gas.upper()} in its intake and {exhaust} in its exhaust."
    if not balance.air_fuel_equivalence >= _RICHEST_LAMBDA:
        raise UsageError(f"{no_fit} Check --exhaust, --gas and --fuel.")
    air_kg = core.wet_air_flow_kg_s(balance.dry_air_mol * _AIR.molar_mass_kg_mol, x_h2o)
    rates = recirculation(
        gas,
        in_intake,
        in_exhaust,
        x_h2o_exhaust=balance.x_h2o_wet,
        exhaust_molar_mass_kg_mol=(air_kg + balance.fuel_kg) / (1 + balance.h2o_mol),
        x_h2o_air=x_h2o,
    )
    if not EGR_LIMITS[0] <= rates.dry_ratio <= EGR_LIMITS[1]:
        raise UsageError(f"{no_fit} The intake's reading lies between the air's and the exhaust's.")
    o2 = max(float(balance.o2_mol), 0.0) / (1 + balance.h2o_mol)
    answer = {
        "egr_mass_fraction": rates.mass_fraction,
        "egr_dry_ratio": rates.dry_ratio,
        "x_o2_charge": rates.mole_fraction * o2 + (1 - rates.mole_fraction) * _AIR.o2 * (1 - x_h2o),
        "lambda": balance.air_fuel_equivalence,
    }
    show({"fuel": fuel.name, **answer}, notes, json)


def engine(
    *,
    displacement: Typed,
    speed: Typed,
    strokes: Literal[2, 4] = 4,
    torque: MaybeTyped = None,
    power: MaybeTyped = None,
    air_flow: MaybeTyped = None,
    intake_temp: Typed = "25 degC",
    intake_pressure: MaybeTyped = None,
    humidity: HumidityOptions = _DRY_AIR,
    json: bool = False,
) -> None:
    """BMEP from the torque or the power, and volumetric efficiency from the air flow.

    Args:
        displacement: Swept volume of all cylinders, such as "6.7 L".
        speed: Such as "1800 rpm".
        strokes: Of a cycle.
        torque: Such as "900 Nm".
        power: In place of the torque, such as "170 kW".
        air_flow: Wet air, such as "950 kg/h".
        intake_temp: Of the state on which the efficiency rests.
        intake_pressure: Absolute; by default the barometer's.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    swept_m3 = read_positive("--displacement", displacement, Quantity.VOLUME)
    speed_rpm = read_positive("--speed", speed, Quantity.SPEED)
    load = only_one({"--torque": torque, "--power": power})
    answer: dict[str, float] = {}
    if load is None and air_flow is None:
        raise UsageError("Give --torque, --power or --air-flow.")
    if load:
        speed_rad_s = speed_rpm * RAD_S_PER_RPM
        torque_nm = read(*load, Quantity.TORQUE) if torque else read(*load, Quantity.POWER) / speed_rad_s
        bmep_pa = float(core.bmep_pa(torque_nm, swept_m3, strokes))
        answer |= {"torque_nm": torque_nm, "brake_power_w": torque_nm * speed_rad_s, "bmep_pa": bmep_pa}
    if air_flow is not None:
        air_kg_s = read_positive("--air-flow", air_flow, Quantity.MASS_FLOW)
        air_mol_s = air_kg_s / core.wet_air_molar_mass_kg_mol(humidity.x_h2o(notes, _AIR))
        temp_k = read_temp_k("--intake-temp", intake_temp)
        pressure_pa = (
            read_pressure_pa("--intake-pressure", intake_pressure) if intake_pressure else humidity.baro_pressure_pa
        )
        efficiency = core.volumetric_efficiency(air_mol_s, temp_k, pressure_pa, speed_rpm, swept_m3, strokes)
        answer["volumetric_efficiency"] = float(efficiency)
        notes.append(f"The efficiency is on {temp_k - 273.15:.4g} degC and {pressure_pa / 1e3:.6g} kPa, without EGR.")
    show(answer, notes, json)


def air_flow(
    *,
    volume_flow: MaybeTyped = None,
    pressure_drop: MaybeTyped = None,
    diameter: MaybeTyped = None,
    discharge_coefficient: Typed = "0.6",
    pipe_diameter: MaybeTyped = None,
    humidity: HumidityOptions = _DRY_AIR,
    json: bool = False,
) -> None:
    """The mass flow through an orifice, an air box or a volume meter that draws air at --ambient-temp.

    Args:
        volume_flow: The actual volume, such as "100 m3/h".
        pressure_drop: Across an orifice, such as "41 mmH2O".
        diameter: The orifice's bore, such as "75 mm".
        discharge_coefficient: The orifice's.
        pipe_diameter: Bore of the pipe ahead of the orifice. An air box has none.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    reading = only_one({"--volume-flow": volume_flow, "--pressure-drop": pressure_drop})
    if reading is None or humidity.ambient_temp is None or (pressure_drop and not diameter):
        raise UsageError("Give --ambient-temp, and either --volume-flow or --pressure-drop with --diameter.")
    temp_k = read_temp_k("--ambient-temp", humidity.ambient_temp, CHANNELS["ambient_temp"].limits)
    x_h2o = (humidity if humidity.relative_humidity else replace(humidity, ambient_temp=None)).x_h2o(notes, _AIR)
    density_kg_m3 = float(core.air_density_kg_m3(humidity.baro_pressure_pa, temp_k, x_h2o))
    if pressure_drop and diameter:
        bore_m = read_positive("--diameter", diameter, Quantity.LENGTH)
        pipe_m = read_positive("--pipe-diameter", pipe_diameter, Quantity.LENGTH) if pipe_diameter else math.inf
        if pipe_m <= bore_m:
            raise UsageError("--pipe-diameter must be larger than --diameter.")
        coefficient = read("--discharge-coefficient", discharge_coefficient, Quantity.RATIO, 0.3, 1)
        drop_pa, baro_pa = read(*reading, Quantity.PRESSURE), humidity.baro_pressure_pa
        flow_kg_s = require_finite(
            core.orifice_flow_kg_s(drop_pa, baro_pa, density_kg_m3, bore_m, coefficient, pipe_m),
            "--pressure-drop: the equation holds up to a quarter of the barometric pressure.",
        )
        notes.append(f"The discharge coefficient is {coefficient:g}. A pulsating flow reads high.")
    else:
        flow_kg_s = density_kg_m3 * _actual_m3_s(*reading)
    show({"air_flow_kg_s": flow_kg_s, "density_kg_m3": density_kg_m3}, notes, json)


def _actual_m3_s(flag: str, text: str) -> float:
    try:
        number, spelling = split_quantity(text)
    except ValueError as error:
        raise UsageError(f"{flag}: {error}.") from None
    unit = find_unit(spelling, Quantity.MASS_FLOW)
    if unit is None or unit.kind != "volume" or unit.standard or number < 0:
        raise UsageError(f"{flag}: '{text}' is no actual volume flow, such as \"100 m3/h\".")
    return number * unit.scale
