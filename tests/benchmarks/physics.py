"""The physics beside NASA CEA and Cantera: the same states, in the same run, by process CPU time.

The peers take one state at a time, so they are timed on a slice. They get their inputs ready-made (enthalpies, burned
compositions), while our time starts from the flows.
"""

import time

import cantera as ct
import numpy as np

from pipeline import core
from tests.support import peers, transport_peers

STATES = 200_000
PEER_STATES = 2_000
ROUNDS = 5


def measure() -> list[tuple[str, float, str]]:
    """What was compared, how many times as fast we are, and the target."""
    return [*_equilibrium(), _frozen_properties(), _transport_properties()]


def _race(*runs):
    """The best CPU seconds of each run, and its result. They take turns, so that a busy spell slows all alike."""
    seconds, results = [np.inf] * len(runs), [None] * len(runs)
    for _ in range(ROUNDS):
        for index, run in enumerate(runs):
            start = time.process_time()
            results[index] = run()
            seconds[index] = min(seconds[index], time.process_time() - start)
    return seconds, results


def _equilibrium():
    random = np.random.default_rng(1)
    ratio, air_temp_k = random.uniform(0.3, 1.6, STATES), random.uniform(280, 800, STATES)
    pressure_pa = 1e5 * 10 ** random.uniform(0, 2, STATES)
    air, methane = core.DryAir.from_mole_fractions(**core.OREN_AIR.x), core.FUELS["methane"]
    fuel_kg_s = ratio / core.stoichiometric_afr(methane, air)
    part = slice(PEER_STATES)

    def ours():
        return core.adiabatic_flame(
            1.0, 0.0, [(fuel_kg_s, methane)], air_temp_k, pressure_pa, air, peers.ELEVEN_SPECIES
        )

    cea = peers.cea_flames(air.x, ratio[part], air_temp_k[part], pressure_pa[part])
    cantera = _cantera_flames(air, fuel_kg_s[part], air_temp_k[part], pressure_pa[part])
    (our_s, cea_s, cantera_s), (flame, cea_k, cantera_k) = _race(ours, cea, cantera)

    assert flame.converged.all()
    np.testing.assert_allclose(flame.temp_k[part], cantera_k, rtol=0, atol=0.1)
    # CEA has its own, newer, species data.
    np.testing.assert_allclose(flame.temp_k[part], cea_k, rtol=0, atol=5)
    scale = STATES / PEER_STATES / our_s
    return [
        ("Adiabatic equilibrium, against NASA CEA", cea_s * scale, "at least 25 times as fast"),
        ("Adiabatic equilibrium, against Cantera", cantera_s * scale, "at least 100 times as fast"),
    ]


def _cantera_flames(air, fuel_kg_s, air_temp_k, pressure_pa):
    """Cantera starts from the undissociated products, so that it too has only the eleven species."""
    methane, gas = core.FUELS["methane"], peers.cantera_gas(peers.ELEVEN_SPECIES)
    burned = core.burn(core.air_elements(1.0, 0.0, air) + core.fuel_elements(fuel_kg_s, methane))
    x = np.column_stack([burned.x_wet.get(name, 0 * fuel_kg_s) for name in peers.ELEVEN_SPECIES])
    methane_j_mol = peers.cantera_species()["CH4"].thermo.h(298.15) / 1000
    enthalpy_w = core.gas_enthalpy_j(air.x, air_temp_k) / air.molar_mass_kg_mol
    enthalpy_w += fuel_kg_s / methane.molar_mass_kg_mol * methane_j_mol
    enthalpy_j_kg = enthalpy_w / (burned.flow_mol_s * (x @ gas.molecular_weights) / 1000)

    def solve():
        temps_k = []
        for state in zip(enthalpy_j_kg, pressure_pa * peers.CANTERA_PRESSURE_FACTOR, x, strict=True):
            gas.HPX = state
            gas.equilibrate("HP")
            temps_k.append(gas.T)
        return np.array(temps_k)

    return solve


def _frozen_properties():
    random = np.random.default_rng(2)
    diesel = core.FUELS["diesel"]
    air_kg_s, x_h2o = random.uniform(0.02, 0.5, STATES), random.uniform(0, 0.03, STATES)
    fuel_kg_s = air_kg_s * random.uniform(0, 1.2, STATES) / core.stoichiometric_afr(diesel)
    temp_k, pressure_pa = random.uniform(350, 1150, STATES), random.uniform(1e5, 3e5, STATES)

    def ours():
        burned = core.burn(core.air_elements(air_kg_s, x_h2o) + core.fuel_elements(fuel_kg_s, diesel))
        return burned, core.gas_properties(burned.x_wet, temp_k, pressure_pa)

    rows = 10 * PEER_STATES
    x_wet = ours()[0].x_wet
    gas, x = peers.cantera_gas(x_wet), np.column_stack([fraction[:rows] for fraction in x_wet.values()])

    def cantera():
        states = ct.SolutionArray(gas, rows)
        states.TPX = temp_k[:rows], pressure_pa[:rows], x
        names = (
            "cp_mass",
            "cv_mass",
            "mean_molecular_weight",
            "enthalpy_mass",
            "entropy_mass",
            "density",
            "sound_speed",
        )
        return {name: getattr(states, name) for name in names}

    (our_s, cantera_s), ((_, properties), theirs) = _race(ours, cantera)
    # The two sets of atomic masses differ by up to 5e-5.
    np.testing.assert_allclose(properties.cp_j_kg_k[:rows], theirs["cp_mass"], rtol=5e-5)
    np.testing.assert_allclose(properties.density_kg_m3[:rows], theirs["density"], rtol=5e-5)
    np.testing.assert_allclose(properties.speed_of_sound_m_s[:rows], theirs["sound_speed"], rtol=5e-5)
    what = "Composition and frozen properties, against Cantera's SolutionArray"
    return what, cantera_s / rows / (our_s / STATES), "at least 25 times as fast"


def _transport_properties():
    """Lean and rich rows, on both sides of the fits' switches, in every block, as for the other properties."""
    random = np.random.default_rng(3)
    diesel = core.FUELS["diesel"]
    fuel_kg_s = random.uniform(0, 1.2, STATES) / core.stoichiometric_afr(diesel)
    burned = core.burn(core.air_elements(1.0, random.uniform(0, 0.03, STATES)) + core.fuel_elements(fuel_kg_s, diesel))
    x_wet = {name: fraction for name, fraction in burned.x_wet.items() if fraction.any()}
    temp_k = random.uniform(350, 1150, STATES)
    cp_j_kg_k = core.gas_properties(x_wet, temp_k, 1e5).cp_j_kg_k
    rows = 10 * PEER_STATES
    gas, x = transport_peers.cantera_gas(x_wet), np.column_stack([fraction[:rows] for fraction in x_wet.values()])

    def cantera():
        states = ct.SolutionArray(gas, rows)
        states.TPX = temp_k[:rows], 1e5, x
        return states.viscosity, states.thermal_conductivity

    (our_s, cantera_s), (ours, theirs) = _race(
        lambda: core.transport_properties(burned.x_wet, temp_k, cp_j_kg_k), cantera
    )
    np.testing.assert_allclose(theirs, [ours.viscosity_pa_s[:rows], ours.thermal_conductivity_w_m_k[:rows]], rtol=0.07)
    what = "Transport properties, against Cantera's SolutionArray"
    return what, cantera_s / rows / (our_s / STATES), "at least 25 times as fast"


if __name__ == "__main__":
    for compared, times, target in measure():
        print(f"{compared}: {times:.1f} ({target})")
