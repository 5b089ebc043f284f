import numpy as np
import pytest

from pipeline.core import FUELS, Fuel, blend_fuels, find_fuel, stoichiometric_afr


def test_three_descriptions_of_ethanol_agree():
    mass = 2 * 12.0107 + 6 * 1.00794 + 15.9994
    by_hand = [1000 * atoms / mass for atoms in (2, 6, 1, 0, 0)]
    for fuel in (
        Fuel.from_formula("C2H5OH"),
        Fuel.from_formula("CH3O.5"),
        Fuel.from_atom_ratios(3, 0.5),
        Fuel.from_mass_fractions(c=2 * 12.0107 / mass, h=6 * 1.00794 / mass, o=15.9994 / mass),
    ):
        assert fuel.atoms_mol_kg == pytest.approx(by_hand, rel=1e-12)
        assert (fuel.h_to_c, fuel.o_to_c, fuel.oxygen_demand_mol_kg) == pytest.approx((3, 0.5, 3000 / mass))


def test_ratios_without_carbon_are_nan():
    ammonia = FUELS["ammonia"]
    assert np.isnan([ammonia.h_to_c, ammonia.o_to_c, ammonia.n_to_c, ammonia.s_to_c]).all()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("CH1.85", True),
        ("CH2", True),
        ("C8H18", True),
        ("C2H4", False),
        ("CH4", False),
        ("CH3.8", False),
        ("C2H5OH", False),
        ("H2", False),
    ],
)
def test_knows_a_liquid_hydrocarbon(formula, expected):
    assert Fuel.from_formula(formula).is_liquid_hydrocarbon is expected


def test_h_to_c_row_by_row():
    fuel = FUELS["e10"].with_h_to_c(np.array([1.8, 2.0, np.nan, -1]))
    expected = Fuel.from_atom_ratios(2.0, FUELS["e10"].o_to_c)
    assert (fuel.carbon_mol_kg[1], fuel.oxygen_mol_kg[1]) == pytest.approx(
        (expected.carbon_mol_kg, expected.oxygen_mol_kg)
    )
    assert np.isnan([fuel.lhv_j_kg, *fuel.carbon_mol_kg[2:]]).all()
    assert FUELS["diesel"].with_h_to_c(np.array([1.8, np.nan])).is_liquid_hydrocarbon


def test_blend_by_mole_as_in_mcallister():
    # Section 2.2: 0.95 CH4 + 0.05 H2 takes 1.925 O2. For gases, volume is moles.
    for by in ("mole", "volume"):
        blend = blend_fuels([(FUELS["methane"], 95), (FUELS["hydrogen"], 5)], by=by)
        assert blend.oxygen_demand_mol_kg * blend.molar_mass_kg_mol == pytest.approx(1.925)
        assert not blend.liquid


def test_blend_by_volume_by_hand():
    blend = blend_fuels([(FUELS["diesel"], 0.8), (FUELS["b100"], 0.2)], by="volume")
    assert blend.density_kg_m3 == pytest.approx(0.8 * 835 + 0.2 * 888)
    assert blend.lhv_j_kg == pytest.approx((0.8 * 835 * 42.8e6 + 0.2 * 888 * 37.53e6) / blend.density_kg_m3)


@pytest.mark.parametrize(
    ("name", "h_to_c", "o_to_c", "within"),
    [
        # Regulation (EU) 2017/654, Annex VII, Table 7.3, whose ethanol blends start from a slightly different petrol.
        ("gasoline", 1.85, 0, 1e-9),
        ("e10", 1.92, 0.03, 0.01),
        ("natural_gas", 3.78, 0.016, 1e-9),
        ("lpg", 2.64, 0, 1e-9),
        ("urea_solution", 17.85, 7.92, 0.005),  # as in the EPA's PHDP program
    ],
)
def test_built_in_compositions(name, h_to_c, o_to_c, within):
    assert (FUELS[name].h_to_c, FUELS[name].o_to_c) == pytest.approx((h_to_c, o_to_c), abs=within)


def test_every_built_in_has_a_plausible_heat_per_air():
    # Fuels give about 3 MJ per kilogram of air, hydrogen 3.5: a wrong unit or digit would show.
    # The rule is not made for these. Their heating values are held to Cantera's in test_heating_value.py.
    unusual = ("acetylene", "ethylene", "propylene", "carbon_monoxide", "methanol_vapour")
    for name, fuel in FUELS.items():
        if name not in ("water", "urea_solution", "nitrogen", "carbon_dioxide", *unusual):
            assert 2.85e6 < fuel.lhv_j_kg / stoichiometric_afr(fuel) < (3.5e6 if name == "hydrogen" else 3.1e6), name
    assert FUELS["water"].lhv_j_kg == pytest.approx(-2441.7e3, rel=5e-4)  # steam tables, 25 degC


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        *((name, name) for name in FUELS),
        (" Iso-Octane", "isooctane"),
        ("2,2,4-trimethylpentane", "isooctane"),
        ("n-Butane", "butane"),
        ("Natural Gas", "natural_gas"),
        ("ethanol vapor", "ethanol_vapour"),
        ("n-heptane (g)", "heptane_vapour"),
        ("methanol(l)", "methanol"),
        ("propane gas", "propane"),
        ("CO2", "carbon_dioxide"),
    ],
)
def test_finds_a_fuel_by_its_usual_spellings(spelling, name):
    assert find_fuel(spelling) is FUELS[name]


@pytest.mark.parametrize("spelling", ["", "gas", "isobutane", "propane (l)", "diesel vapour", "E8.5"])
def test_does_not_guess_another_fuel_or_phase(spelling):
    assert find_fuel(spelling) is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fuel.from_formula("diesel"), "not a formula"),
        (lambda: Fuel.from_formula("CCl4"), "not a formula"),
        (lambda: Fuel.from_formula(""), "not a formula"),
        (lambda: Fuel.from_formula("C02"), "letter O"),
        (lambda: Fuel.from_formula("C0"), "no atoms"),
        (lambda: Fuel.from_atom_ratios(-1), "H/C"),
        (lambda: Fuel.from_atom_ratios(np.nan), "H/C"),
        (lambda: Fuel.from_atom_ratios(1.85, lhv_j_kg=42.8), "heating value"),
        (lambda: Fuel.from_atom_ratios(1.85, density_kg_m3=0), "density"),
        (lambda: Fuel.from_mass_fractions(c=86, h=14), "sum to 100"),
        (lambda: Fuel.from_mass_fractions(c=1.1, h=-0.1), "0 or more"),
        (lambda: FUELS["hydrogen"].with_h_to_c(2.0), "no carbon"),
        (lambda: blend_fuels([]), "shares"),
        (lambda: blend_fuels([(FUELS["diesel"], 1)], by="weight"), "'mass'"),
        (lambda: blend_fuels([(FUELS["diesel"], 1)], by="mole"), "formula of diesel"),
        (lambda: blend_fuels([(FUELS["diesel"], 1), (FUELS["methane"], 1)], by="volume"), "density of methane"),
    ],
)
def test_refuses_nonsense(make, message):
    with pytest.raises(ValueError, match=message):
        make()
