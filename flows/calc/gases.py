"""The problems about one mixture: its exhaust, its flame and its fuel."""

from dataclasses import asdict
from typing import Literal

from flows.calc.answer import require_finite, show
from flows.calc.fuels import FuelOptions
from flows.calc.options import (
    Flows,
    HumidityOptions,
    MaybeTyped,
    MixtureOptions,
    Typed,
    read,
    read_pressure_pa,
    read_temp_k,
    require_no_soot,
)
from pipeline import core
from pipeline.core.arrays import Values
from pipeline.core.constants import ATOMIC_MASS_KG_MOL, MOLAR_MASS_KG_MOL
from pipeline.core.fuel import FUEL_ELEMENTS
from schemas.units.parse import Quantity

DEFAULT_FUEL, NO_MIXTURE, _DRY_AIR = FuelOptions(), MixtureOptions(), HumidityOptions()


def exhaust(
    *,
    exhaust_temp: Typed = "25 degC",
    exhaust_pressure: MaybeTyped = None,
    property_model: Literal["nasa", "guha"] = "nasa",
    mixture: MixtureOptions = NO_MIXTURE,
    fuel_options: FuelOptions = DEFAULT_FUEL,
    humidity: HumidityOptions = _DRY_AIR,
    json: bool = False,
) -> None:
    """The composition and properties of an operating point's exhaust.

    Args:
        exhaust_temp: The temperature of the properties.
        exhaust_pressure: Absolute. By default the barometer.
        property_model: The NASA polynomials, or Guha's method for a lean gas at 250 to 2000 K.
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    burning, x_h2o = fuel_options.resolve(notes), humidity.x_h2o(notes, core.OREN_AIR)
    flows = mixture.resolve(burning, notes, x_h2o)
    require_no_soot(burning, float(flows.strength.fuel_air_ratio), x_h2o, advice=flows.slip)
    temp_k = read_temp_k("--exhaust-temp", exhaust_temp)
    pressure_pa = _pressure_pa("--exhaust-pressure", exhaust_pressure, humidity)
    gas = core.burn(core.air_elements(flows.wet_air_kg_s, x_h2o) + core.fuel_elements(flows.fuel_kg_s, burning))
    if property_model == "guha":
        dry_air_kg_s = core.dry_air_flow_kg_s(flows.wet_air_kg_s, x_h2o)
        properties = core.guha_properties(dry_air_kg_s, x_h2o, [(flows.fuel_kg_s, burning)], temp_k, pressure_pa)
        require_finite(
            properties.cp_j_kg_k,
            f"Guha's method holds for lambda 1 or more and 250 to 2000 K, but this is lambda "
            f"{flows.strength.lambda_ratio:.4g} at {temp_k:g} K; use --property-model nasa.",
        )
        notes.append("The properties are by Guha's method.")
    else:
        properties = core.gas_properties(gas.x_wet, temp_k, pressure_pa)
    dew_point_k = core.dew_point_k(gas.x_wet["h2o"] * pressure_pa)
    if temp_k < dew_point_k:
        notes.append("The gas is below its dew point; the properties are those with all its water as vapour.")
    answer: dict[str, Values | str] = {
        "fuel": burning.name,
        **strength_rows(flows.strength),
        **flow_rows(mixture, flows),
    }
    if mixture.air_flow is not None:
        answer |= {"exhaust_flow_kg_s": flows.wet_air_kg_s + flows.fuel_kg_s, "exhaust_flow_mol_s": gas.flow_mol_s}
    answer |= {f"x_{species}_wet": x for species, x in gas.x_wet.items()}
    answer |= {f"x_{species}_dry": x for species, x in gas.x_dry.items()}
    answer |= {
        "dry_to_wet": 1 - gas.x_wet["h2o"],
        "burned_gas_mw_g_mol": 1e3 * gas.molar_mass_kg_mol,
        "exhaust_dew_point_k": dew_point_k,
        "property_temp_k": temp_k,
        **asdict(properties),
        **asdict(core.transport_properties(gas.x_wet, temp_k, properties.cp_j_kg_k)),
    }
    show(answer, notes, json)


def flame(
    *,
    air_temp: Typed = "25 degC",
    pressure: MaybeTyped = None,
    oxygen: MaybeTyped = None,
    mixture: MixtureOptions = NO_MIXTURE,
    fuel_options: FuelOptions = DEFAULT_FUEL,
    humidity: HumidityOptions = _DRY_AIR,
    json: bool = False,
) -> None:
    """The adiabatic flame at constant pressure: its temperature and equilibrium composition.

    Args:
        air_temp: The fuel is at 25 degC.
        pressure: Absolute. By default the barometer.
        oxygen: Burn in this share of O2, the rest being N2, in place of air: "30 %", "100 %".
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    air = core.OREN_AIR
    if oxygen is not None:
        x_o2 = read("--oxygen", oxygen, Quantity.MOLE_FRACTION, 0.001, 1)
        air = core.DryAir.from_mole_fractions(o2=x_o2, n2=1 - x_o2)
    burning, x_h2o = fuel_options.resolve_with_lhv(notes), humidity.x_h2o(notes, air)
    flows = mixture.resolve(burning, notes, x_h2o, air)
    require_no_soot(burning, float(flows.strength.fuel_air_ratio), x_h2o, air, advice=flows.slip)
    reactants = (flows.wet_air_kg_s, x_h2o, [(flows.fuel_kg_s, burning)], read_temp_k("--air-temp", air_temp))
    pressure_pa = _pressure_pa("--pressure", pressure, humidity)
    gas = core.adiabatic_flame(*reactants, pressure_pa, air)
    temp_k = require_finite(
        gas.temp_k, "This mixture has no flame temperature from 200 to 6000 K; check the heating value."
    )
    properties = core.gas_properties(gas.x, temp_k, pressure_pa)
    answer: dict[str, Values | str] = {
        "fuel": burning.name,
        **strength_rows(flows.strength),
        **flow_rows(mixture, flows),
        "adiabatic_flame_temp_k": temp_k,
        "undissociated_flame_temp_k": core.flame_temp_by_enthalpy_balance_k(*reactants, air),
        "mean_cp_flame_temp_k": core.flame_temp_by_mean_cp_k(*reactants, air),
        **{f"x_{species}_wet": x for species, x in gas.x.items()},
        "burned_gas_mw_g_mol": 1e3 * gas.molar_mass_kg_mol,
        "cp_j_kg_k": properties.cp_j_kg_k,
        "gamma": properties.gamma,
        **asdict(core.transport_properties(gas.x, temp_k, properties.cp_j_kg_k)),
    }
    show(answer, notes, json)


def fuel(*, fuel_options: FuelOptions = DEFAULT_FUEL, json: bool = False) -> None:
    """A fuel's composition, heating values and stoichiometry.

    Args:
        json: Print JSON; each key names its unit.
    """
    notes: list[str] = []
    burning = fuel_options.resolve(notes, uses_lhv=True)
    afr = core.stoichiometric_afr(burning)
    gas = core.burn(core.air_elements(afr, 0.0) + core.fuel_elements(1.0, burning))
    amounts = zip(FUEL_ELEMENTS, burning.atoms_mol_kg, strict=True)
    answer: dict[str, Values | str | None] = {
        "fuel": burning.name,
        **{key: getattr(burning, key) for key in ("h_to_c", "o_to_c", "n_to_c", "s_to_c")},
        **{f"fuel_{element.lower()}_fraction": moles * ATOMIC_MASS_KG_MOL[element] for element, moles in amounts},
        "lhv_j_kg": burning.lhv_j_kg,
        "hhv_j_kg": core.higher_heating_value_j_kg(burning),
        "density_kg_m3": burning.density_kg_m3,
        "stoichiometric_afr": afr,
        "stoichiometric_x_co2_dry": gas.x_dry["co2"],
        "co2_kg_kg": burning.carbon_mol_kg * MOLAR_MASS_KG_MOL["co2"],
        "stoichiometric_flame_temp_k": core.torii.flame_temp_k(burning, 1.0, air=core.OREN_AIR),
    }
    show(answer, notes, json)


def strength_rows(strength: core.MixtureStrength) -> dict[str, Values]:
    """The answer's rows for the five measures of a mixture."""
    return {
        "fuel_air_ratio": strength.fuel_air_ratio,
        "afr_dry": strength.air_fuel_ratio,
        "lambda": strength.lambda_ratio,
        "equivalence_ratio": strength.equivalence_ratio,
        "excess_air_pct": strength.excess_air_pct,
    }


def flow_rows(mixture: MixtureOptions, flows: Flows) -> dict[str, Values]:
    """The answer's rows for the flows, which mean something only if an air flow was given."""
    return {} if mixture.air_flow is None else {"air_flow_kg_s": flows.wet_air_kg_s, "fuel_flow_kg_s": flows.fuel_kg_s}


def _pressure_pa(flag: str, text: str | None, humidity: HumidityOptions) -> float:
    baro_pressure_pa = humidity.baro_pressure_pa
    return baro_pressure_pa if text is None else read_pressure_pa(flag, text)
