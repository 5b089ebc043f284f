import numpy as np
import pytest

from pipeline import core
from pipeline.core import FUELS
from tests.support.peers import cantera_species


@pytest.mark.parametrize(
    ("name", "formula", "within_j_mol"),
    [
        ("methane", "CH4", 1),
        ("propane", "C3H8", 1),
        ("ammonia", "NH3", 1),
        ("hydrogen", "H2", 1),
        ("ethane", "C2H6", 1),
        ("butane", "C4H10,n-butane", 1),
        ("propylene", "C3H6,propylene", 1),
        ("carbon_monoxide", "CO", 1),
        ("heptane_vapour", "C7H16,n-heptane", 1),
        ("isooctane_vapour", "C8H18,isooctane", 1),
        # These come from McAllister and Torii, whose tables are not NASA's. 1.5 kJ/mol is at most 0.2 % of the heat.
        ("ethylene", "C2H4", 1500),
        ("acetylene", "C2H2,acetylene", 1500),
        ("methanol_vapour", "CH3OH", 1500),
        ("ethanol_vapour", "C2H5OH", 1500),
        ("octane_vapour", "C8H18,n-octane", 1500),
    ],
)
def test_built_in_gases_agree_with_cantera(name, formula, within_j_mol):
    def enthalpy_j_mol(species):
        return cantera_species()[species].thermo.h(298.15) / 1000

    atoms = cantera_species()[formula].composition
    products = atoms.get("C", 0) * enthalpy_j_mol("CO2") + atoms.get("H", 0) / 2 * enthalpy_j_mol("H2O")
    heat = enthalpy_j_mol(formula) - products
    assert FUELS[name].lhv_j_kg * FUELS[name].molar_mass_kg_mol == pytest.approx(heat, abs=within_j_mol)


@pytest.mark.parametrize(
    ("name", "kj_mol"), [("hexane", 31.8), ("heptane", 36.6), ("octane", 41.6), ("isooctane", 35.2), ("decane", 51.4)]
)
def test_a_vapour_brings_its_heat_of_evaporation(name, kj_mol):
    # CRC Handbook: the gas's enthalpy of formation less the liquid's. Our sources differ from it by up to 0.3 kJ/mol.
    liquid, vapour = FUELS[name], FUELS[f"{name}_vapour"]
    assert (liquid.liquid, vapour.liquid) == (True, False)
    assert (vapour.lhv_j_kg - liquid.lhv_j_kg) * liquid.molar_mass_kg_mol / 1000 == pytest.approx(kj_mol, abs=0.3)


def test_lower_from_higher():
    # McAllister, Table 2.3 and equation 2.22: 55.5 - 2 * 18.015 / 16.043 * 2.44
    assert core.lhv_from_hhv_j_kg(FUELS["methane"], 55.5e6) == pytest.approx(50.02e6, abs=0.01e6)


def test_chemical_enthalpy():
    # McAllister, Table 2.2: CO gives 393.52 - 110.53 and H2 241.83 kJ/mol.
    assert core.chemical_enthalpy_j_mol({"co": 0.02, "h2": 0.01, "n2": 0.97}) == pytest.approx(8078.1, abs=0.5)
    assert core.chemical_enthalpy_j_mol({"n2": 1.0}) == 0


def test_warm_fuel_brings_half_a_btu_per_degree():
    # NACA TN 1086, appendix A: 100 R warmer is 50 Btu/lb.
    assert core.lhv_at_fuel_temp_j_kg(43e6, 298.15 + 100 / 1.8) == pytest.approx(43e6 + 50 * 2326)
    assert core.lhv_at_fuel_temp_j_kg(43e6, 298.15, vaporisation_j_kg=3e5) == 43.3e6


def test_estimate_is_nan_outside_liquid_fuels():
    assert np.isnan(core.estimate_lhv_j_kg(np.array([0.5, 4.0, np.nan]))).all()


def test_per_mole_methods_need_a_molecule():
    gas = core.Fuel.from_atom_ratios(3.8)
    with pytest.raises(ValueError, match="molecular formula"):
        core.lhv_from_formation_enthalpy_j_kg(gas, -75e3)
    with pytest.raises(ValueError, match="molecular formula"):
        core.heating_value_from_bomb_j_kg(gas, 55e6)
