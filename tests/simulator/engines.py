"""What truly flows through an engine and out of its exhaust."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from tests.simulator import chemistry
from tests.simulator.chemistry import BARO_KPA, added, flows_kg_h, fuel_mol, humid_air
from tests.simulator.dynamics import STEP_S, fine_clock, lagged, stirred

_USUAL_INTAKE_K = 310.0
_METHANE_SLIP = 0.03  # of a second fuel
# As 40 CFR 1065.1005 weighs them: THC as CH1.85, and NOx as NO2.
_EMITTED_G_MOL = {"co2": 44.0095, "co": 28.0101, "thc": 13.875389, "nox": 46.0055}
# One gram of solution is 32.5 % of urea: CO(NH2)2 + 1.5 O2 = CO2 + 2 H2O + N2.
_UREA_MOL_G = 0.325 / 60.06
_FROM_SOLUTION = {"co2": _UREA_MOL_G, "n2": _UREA_MOL_G, "o2": -1.5 * _UREA_MOL_G}
_FROM_SOLUTION |= {"h2o": 2 * _UREA_MOL_G + 0.675 / 18.015}


@dataclass
class Charge:
    """What the cylinders take in."""

    richness: np.ndarray  # 1 / lambda
    air_mol_s: np.ndarray  # dry, for an engine of size 1
    manifold_kpa: np.ndarray
    fuelling: np.ndarray  # the fuel that is given, over the fuel that the load asks for
    incomplete: dict  # the arguments of `chemistry.exhaust`


@dataclass
class Truth:
    """The engine at each instant of a cycle."""

    state: SimpleNamespace  # see `Rig`
    charge: Charge
    richness: np.ndarray  # with any fuel that is burnt in the exhaust
    moles: dict  # of exhaust, for one mole of dry intake air
    flows_kg_h: dict  # by channel
    speed_rpm: np.ndarray
    torque_nm: np.ndarray


def value_at(value, state):
    return value(state) if callable(value) else value


def _operate(engine, time_s, speed, load):
    """Richness, dry air in mol/s, and the incomplete combustion, by the engine's maps."""
    speed, dither = 0.3 + 0.7 * speed, 0.008 * np.sin(2 * np.pi * time_s / 1.7)
    if engine == "diesel":
        richness, air = 0.16 + 0.58 * load, 4.0 * speed * (0.55 + 0.45 * load)
        unburnt = {"co": 0.002 + 0.008 * (1 - load) ** 2, "thc": 0.004 * (1.1 - load), "no2_share": 0.15}
        unburnt["nox"] = 1e-4 + 9e-4 * load
    elif engine in ("gasoline", "stoichiometric_gas"):  # around lambda 1; gasoline is enriched at full load
        richness = 1 + dither + (0.75 * np.maximum(load - 0.8, 0) if engine == "gasoline" else 0)
        air = 3.0 * speed * (0.15 + 0.85 * load)
        unburnt = {"co": 0.035 / richness**12, "thc": 0.018 - 0.008 * load, "nox": 4e-4 + 2e-3 * load / richness**6}
    elif engine == "two_stroke":  # with a carburettor that is set rich
        richness, air = 1.08 + 0.12 * load + 0.1 * (1 - load) ** 4, 3.0 * speed * (0.2 + 0.8 * load)
        unburnt = {"co": 0.005, "thc": 0.02, "nox": 5e-5 + 2e-4 * load}
    elif engine == "turbine":
        richness, air = 0.13 + 0.17 * load, 14.0 * speed * (0.7 + 0.3 * load)
        unburnt = {"co": 0.001 + 0.02 * (1 - load) ** 3, "thc": 2e-4 + 0.005 * (1 - load) ** 3, "no2_share": 0.2}
        unburnt["nox"] = 2e-5 + 1.3e-4 * load
    elif engine == "hydrogen":
        richness, air = 0.3 + 0.2 * load, 5.0 * speed * (0.3 + 0.7 * load)
        unburnt = {"thc": 0.01 - 0.005 * load, "nox": 2e-5 + 4e-4 * load**2}
    elif engine == "ammonia":
        richness, air = 0.8 + 0.08 * load, 3.0 * speed * (0.25 + 0.75 * load)
        unburnt = {"thc": 0.065 - 0.01 * load, "nox": 2.5e-3}
    else:  # lean-burn, with methane slip
        richness, air = 0.68 - 0.12 * load, 5.0 * speed * (0.25 + 0.75 * load)
        unburnt = {"co": 0.008, "thc": 0.04 - 0.02 * load, "nox": 2e-4 + 1e-4 * load, "no2_share": 0.3}
    return richness, air, unburnt


def rated_air_mol_s(engine):
    return _operate(engine, 0.0, 1.0, 1.0)[1]


def _charge(rig, cycle, state):
    richness, air_mol_s, incomplete = _operate(rig.engine, cycle.time_s, state.speed, state.load)
    is_firing = cycle.load >= 0
    richness, incomplete["nox"] = richness * is_firing, incomplete["nox"] * is_firing
    filling = air_mol_s / (0.3 + 0.7 * cycle.speed)
    # The fresh air that a unit of manifold pressure gives, over the usual.
    intake = value_at(rig.breathing, state) * (1 - value_at(rig.egr, state)) * _USUAL_INTAKE_K / rig.intake_temp_k
    if rig.engine != "diesel":  # a throttle gives it the air that the load needs
        return Charge(richness, air_mol_s * cycle.running, 32 * filling / intake, 1.0, incomplete)
    boosted = lagged(filling * value_at(rig.boost, state), rig.turbo_lag_s)
    air_share = intake * boosted / filling
    asked = richness / air_share
    given = asked if rig.smoke_limit is None else np.minimum(asked, rig.smoke_limit)
    fuelling = np.divide(given, asked, out=np.ones_like(asked), where=asked > 0)
    return Charge(given, air_mol_s * air_share * cycle.running, 55 * boosted, fuelling, incomplete)


def _behind_catalyst(rig, charge, richness, incomplete):
    """The mixture and what is left of the pollutants. NOx passes while the mixture is lean."""
    volume_mol = rig.catalyst_s * np.median(charge.air_mol_s)
    richness, nox = (stirred(each, charge.air_mol_s, volume_mol) for each in (richness, incomplete["nox"]))
    nox_left = np.interp(richness, [0.9, 0.99], [1.0, 0.02])
    return richness, {"co": 0.03 * incomplete["co"], "thc": 0.1 * incomplete["thc"], "nox": nox * nox_left}


def _burn(rig, state, charge, richness, vapour_kpa):
    fuel, incomplete = rig.fuel_burnt, dict(charge.incomplete)
    for gas in incomplete.keys() & {"co", "thc"}:
        incomplete[gas] = incomplete[gas] * value_at(rig.unburnt, state)
    incomplete["nox"] = incomplete["nox"] * value_at(rig.nox, state)
    if rig.catalyst_s:
        richness, incomplete = _behind_catalyst(rig, charge, richness, incomplete)
    if rig.gas_share:
        gas_share = value_at(rig.gas_share, state)
        slip = _METHANE_SLIP * gas_share
        burnt = chemistry.blend(fuel, "methane", (gas_share - slip) / (1 - slip))
        moles = chemistry.exhaust(burnt, richness * (1 - slip), vapour_kpa=vapour_kpa, **incomplete)
        return added(moles, {"thc": fuel_mol("methane", richness * slip)})
    moles = chemistry.exhaust(fuel, richness, vapour_kpa=vapour_kpa, **incomplete)
    if rig.short_circuit:
        share, fresh = value_at(rig.short_circuit, state), humid_air(vapour_kpa) | {"thc": fuel_mol(fuel, richness)}
        return added({gas: (1 - share) * amount for gas, amount in moles.items()}, fresh, share)
    return moles


def _vapour_in_charge_kpa(rig, charge):
    """As a partial pressure at the barometer."""
    if not rig.is_cooler_drained:
        return rig.vapour_kpa
    saturated_share = chemistry.saturation_kpa(rig.intake_temp_k - 273.15) / charge.manifold_kpa
    return np.minimum(rig.vapour_kpa, saturated_share * BARO_KPA)


def _flows_kg_h(rig, state, charge, richness, vapour_kpa):
    air_mol_s, gas_share = rig.size * charge.air_mol_s, value_at(rig.gas_share, state)
    air_kg_h, fuel_kg_h = flows_kg_h(rig.fuel_burnt, richness * (1 - gas_share), air_mol_s, rig.vapour_kpa)
    charge_kg_h, gas_kg_h = flows_kg_h("methane", richness * gas_share, air_mol_s, vapour_kpa)
    return {
        "air_flow": air_kg_h / (1 - rig.blow_by),
        "fuel_flow": fuel_kg_h,
        "second_fuel_flow": gas_kg_h,
        "exhaust_flow": charge_kg_h + fuel_kg_h + gas_kg_h,
    }


def run_engine(rig, cycle):
    """The cycle must be on the fine clock if anything in the engine lags."""
    time = cycle.time_s / max(cycle.time_s[-1], 1)
    state = SimpleNamespace(time=time, speed=cycle.speed, load=np.maximum(cycle.load, 0))
    charge = _charge(rig, cycle, state)
    state.air = charge.air_mol_s / charge.air_mol_s.max()
    dosed, vapour_kpa = charge.richness * (1 + value_at(rig.doser, state)), _vapour_in_charge_kpa(rig, charge)
    solution_g = rig.urea * flows_kg_h(rig.fuel_burnt, charge.richness, 1 / 3.6)[1]
    moles = added(_burn(rig, state, charge, dosed, vapour_kpa), _FROM_SOLUTION, solution_g)
    flows = _flows_kg_h(rig, state, charge, dosed if rig.is_doser_metered else charge.richness, vapour_kpa)
    idle_rpm, rated_rpm = rig.speeds_rpm
    full_load_nm = 400 * rig.size * value_at(rig.efficiency, state) * 3200 / rated_rpm
    speed_rpm = (idle_rpm + (rated_rpm - idle_rpm) * cycle.speed) * cycle.running
    torque_nm = full_load_nm * np.maximum(cycle.load, -0.1) * charge.fuelling * cycle.running
    return Truth(state, charge, dosed, moles, flows, speed_rpm, torque_nm)


def true_totals(rig, cycle):
    """Work, metered fuel and each gas over the cycle, under the names of their columns in `logs`."""
    true = run_engine(rig, cycle.at(fine_clock(cycle.time_s)))
    power_w = np.maximum(true.torque_nm, 0) * true.speed_rpm * np.pi / 30
    work_kwh = power_w.sum() * STEP_S / 3.6e6
    fuel_kg = (true.flows_kg_h["fuel_flow"] + true.flows_kg_h["second_fuel_flow"]).sum() * STEP_S / 3600
    totals = {"work_kwh": work_kwh, "fuel_kg": fuel_kg, "bsfc_g_kwh": 1e3 * fuel_kg / work_kwh}
    for gas, g_mol in _EMITTED_G_MOL.items():
        mass_g = (true.moles.get(gas, 0.0) * rig.size * true.charge.air_mol_s).sum() * STEP_S * g_mol
        totals |= {f"{gas}_g": mass_g, f"{gas}_g_kwh": mass_g / work_kwh}
    return totals
