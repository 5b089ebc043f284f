"""Transport properties by NASA CEA and by Cantera. `python -m tests.support.transport_peers` prints them with ours."""

import cantera as ct
import numpy as np

from pipeline import core
from tests.support.peers import formula

AIR = core.OREN_AIR.x
EXHAUST = {"n2": 0.732334, "ar": 0.008760, "co2": 0.134666, "h2o": 0.124240}  # CH1.85 in dry air at lambda 1
HYDROGEN_EXHAUST = {"n2": 0.645635, "ar": 0.007722, "co2": 0.000273, "h2o": 0.346369}  # likewise


def by_cea(x, temp_k):
    """CEA's equilibrium among these species: its fractions and cp, then its viscosity, conductivity and Prandtl."""
    import cea

    mixture = cea.Mixture([formula(name) for name in x])
    solver = cea.EqSolver(mixture, reactants=mixture, transport=True)
    solution = cea.EqSolution(solver)
    solver.solve(solution, cea.TP, temp_k, 1.01325, mixture.moles_to_weights(np.array(list(x.values()), float)))
    assert solution.converged
    fractions = {name: solution.mole_fractions[formula(name)] for name in x}
    # CEA answers in kJ/(kg K), millipoise and mW/(cm K).
    return fractions, 1e3 * solution.cp_fr, (1e-4 * solution.viscosity, 0.1 * solution.conductivity_fr, solution.Pr_fr)


def cantera_gas(names):
    """Only these species, with the Lennard-Jones parameters of GRI-Mech 3.0."""
    known = {species.name: species for species in ct.Species.list_from_file("gri30.yaml")}
    species = [known[name.upper()] for name in names]
    return ct.Solution(thermo="ideal-gas", species=species, transport_model="mixture-averaged")


def by_cantera(x, temp_k):
    gas = cantera_gas(x)
    gas.TPX = temp_k, ct.one_atm, list(x.values())
    return gas.viscosity, gas.thermal_conductivity, gas.viscosity * gas.cp_mass / gas.thermal_conductivity


def ours(x, temp_k):
    found = core.transport_properties(x, temp_k, core.gas_properties(x, temp_k, 1e5).cp_j_kg_k)
    return found.viscosity_pa_s, found.thermal_conductivity_w_m_k, found.prandtl


if __name__ == "__main__":
    print("| Gas | dynogas | CEA | Cantera | Cantera against dynogas, % |\n| --- | --- | --- | --- | --- |")
    for name, x in (("Air", AIR), ("Exhaust", EXHAUST)):
        for temp_k in (300.0, 700.0, 1200.0):
            results = ours(x, temp_k), by_cea(x, temp_k)[2], by_cantera(x, temp_k)
            cells = [f"{1e6 * mu:.2f} / {1e3 * k:.2f} / {prandtl:.3f}" for mu, k, prandtl in results]
            gaps = " / ".join(f"{100 * gap:+.1f}" for gap in np.divide(results[2], results[0]) - 1)
            print(f"| {name}, {temp_k:.0f} K | {' | '.join(cells)} | {gaps} |")
