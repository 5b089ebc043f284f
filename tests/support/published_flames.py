"""The values printed by Torii, Yano and Tunoda, and by McAllister, Chen and Fernandez-Pello."""

from dataclasses import replace

import numpy as np

from pipeline import core
from pipeline.core import Fuel, torii
from tests.support.published_rows import Row, Section

ATMOSPHERE_PA = 101_325.0


def with_formation(formula, formation_j_mol, **options):
    fuel = Fuel.from_formula(formula, **options)
    return replace(fuel, lhv_j_kg=core.lhv_from_formation_enthalpy_j_kg(fuel, formation_j_mol))


def torii_table_4():
    table = {
        "Methanol": ("CH3OH", -48108, 1.0, "2221.05"),
        "Ethanol": ("C2H5OH", -56279, 1.0, "2236.29"),
        "Methane": ("CH4", -17895, 1.0, "2225.43"),
        "Ethane": ("C2H6", -20236, 1.0, "2258.88"),
        "Propane": ("C3H8", -24820, 1.0, "2266.54"),
        "Butane": ("C4H10", -30150, 1.0, "2269.20"),
        "Hexane": ("C6H14", -39950, 1.1, "2273.74"),
        "Octane": ("C8H18", -49820, 1.1, "2276.09"),
        "Decane": ("C10H22", -59670, 1.1, "2278.06"),
        "Ethylene": ("C2H4", 12540, 1.1, "2392.01"),
        "Propylene, with the printed enthalpy": ("C3H6", 48790, 1.1, "2473.37"),
        "Acetylene": ("C2H2", 54190, 1.3, "2607.57"),
    }

    def temp_k(formula, formation_cal_mol, ratio):
        return torii.flame_temp_k(with_formation(formula, 4.184 * formation_cal_mol), ratio, 298.0)

    rows = [Row(f"{name}, at {given[2]}", printed, temp_k(*given), 1.5) for name, (*given, printed) in table.items()]
    rows.append(Row("Propylene, with the true enthalpy, at 1.1", "2473.37", temp_k("C3H6", 4879, 1.1), 1.5, 2349.8))
    for name, (_, _, ratio, printed) in table.items():
        if fuel := core.find_fuel(f"{name} (g)"):
            rows.append(
                Row(f"Built-in `{fuel.name}`, at {ratio}", printed, torii.flame_temp_k(fuel, ratio, 298.0), 1.5)
            )
    basis = (
        "The highest flame temperature in K, at the equivalence ratio given, from the enthalpies of Table 1, in "
        "O2 + 3.76 N2 at 1 atm and 298 K. The tolerance allows for the paper's species data, the JANAF tables of 1965. "
        "The last rows use the built-in fuels' own enthalpies."
    )
    misprints = (
        "Table 1 gives propylene +48790 cal/mol, ten times its enthalpy of formation, and Table 4 was computed from "
        "that. The corrected temperature is Cantera's.",
        "Table 1's formulae for propane and butane should be C3H8 and C4H10.",
        "Reaction 6 forms NO from N2 and O2, not from H2 and O2.",
    )
    return Section("Torii, Yano and Tunoda (1991), Table 4", basis, rows, misprints)


def torii_heats():
    coefficients = {  # Table 7(a), kJ/(kg K) in powers of T/1000
        0.5: (0.996344, 0.276290, -4.71598e-3, -2.81849e-2, 2.05674e-3, 1.97159e-3, -3.25161e-4),
        1.0: (0.921978, 0.507910, -1.15746e-1, 2.38377e-3, -5.05009e-3, 3.32230e-3, -4.37712e-4),
        1.5: (1.044700, 0.449456, -6.46160e-2, -2.52555e-2, 3.68795e-3, 2.26522e-3, -4.38766e-4),
    }
    rows = []
    for ratio, printed in coefficients.items():
        fit = torii.fit_specific_heat(core.FUELS["methane"], ratio)
        for temp_k in (1500, 2250, 3000):
            theirs = np.polynomial.polynomial.polyval(temp_k / 1000, printed)
            rows.append(Row(f"Equivalence ratio {ratio}, {temp_k} K", f"{theirs:.3f}", fit(temp_k) / 1000, 0.01))
    basis = (
        "The frozen specific heat of methane's products in kJ/(kg K): the paper's sixth-order correlation, evaluated, "
        "beside our fit. The tolerance, 0.7 %, allows for its older data, above all those of H2O."
    )
    return Section("Torii, Yano and Tunoda (1991), Table 7(a)", basis, rows)


def mcallister_examples():
    air, oxygen = torii.AIR, core.DryAir.from_mole_fractions(o2=1)
    octane, heptane, hydrogen = Fuel.from_formula("C8H18"), Fuel.from_formula("C7H16"), core.FUELS["hydrogen"]
    afr = core.stoichiometric_afr(octane, air)
    water = core.burn(core.air_elements(afr, 0.0, air) + core.fuel_elements(1.0, octane)).x_wet["h2o"]
    excess_pct = core.excess_air_from_co2_and_o2_pct(0.084, 0.088, heptane, air)
    strength = core.mixture_strength(heptane, excess_air_pct=excess_pct, air=air)
    sugar = Fuel.from_formula("C12H22O11")

    def from_bomb_kj_mol(fuel, heat_kj_mol):
        per_mole = fuel.molar_mass_kg_mol / 1000
        return core.heating_value_from_bomb_j_kg(fuel, heat_kj_mol / per_mole) * per_mole

    rows = [
        Row(
            "2.1a: mole fraction of isooctane",
            "0.0165",
            1 / (1 + afr * octane.molar_mass_kg_mol / air.molar_mass_kg_mol),
            5e-5,
        ),
        Row("2.1b and 2.2: stoichiometric fuel-air ratio", "0.066", 1 / afr, 0.0006),
        Row("2.1c: mole fraction of water", "0.141", water, 0.0005),
        Row("2.1d: dew point, degC", "53", core.dew_point_k(water * 101_300) - 273.15, 0.5),
        Row("2.2: air for 40 kg of fuel, kg", "610", 40 * afr, 10),
        Row("2.3: excess air, %", "66.7", excess_pct, 0.05),
        Row("2.3: equivalence ratio", "0.6", strength.equivalence_ratio, 0.005),
        Row("2.3: lambda", "1.67", strength.lambda_ratio, 0.005),
        Row("2.4: hydrogen from a bomb calorimeter, kJ/mol", "285.7", from_bomb_kj_mol(hydrogen, 282.0), 0.05),
        Row("2.5: sugar from a bomb calorimeter, kJ/mol", "5648", from_bomb_kj_mol(sugar, 5648), 0.5),
    ]

    def reactants(oxidiser, temp_k=298.15):
        return 1.0, 0.0, [(1 / core.stoichiometric_afr(hydrogen, oxidiser), hydrogen)], temp_k

    rows += [
        Row("2.6: by cp at 1500 K, K", "2148", core.flame_temp_by_mean_cp_k(*reactants(air, 300), air, 1500), 15, 2444),
        Row("2.6: by the enthalpy balance, K", "2526", core.flame_temp_by_enthalpy_balance_k(*reactants(air), air), 10),
        Row(
            "2.7: by cp at 1500 K, K",
            "5822",
            core.flame_temp_by_mean_cp_k(*reactants(oxygen, 300), oxygen, 1500),
            55,
            5446,
        ),
    ]
    few, more = ("h2", "o2", "h2o", "n2"), ("h2", "o2", "h2o", "n2", "oh", "o", "h")
    flames = [
        ("2.6: equilibrium, no radicals", air, few, ATMOSPHERE_PA, "2425.1", "0.0153 0.0079 0.3286 0.6478"),
        ("2.6: equilibrium with H, OH and O", air, more, ATMOSPHERE_PA, "2384", ""),
        ("2.7: equilibrium, no radicals", oxygen, few, ATMOSPHERE_PA, "3508.7", "0.2915 0.1457 0.5628"),
        (
            "2.7: equilibrium with H, OH and O",
            oxygen,
            more,
            ATMOSPHERE_PA,
            "3076",
            "0.1503 0.0510 0.5809 - 0.1077 0.0330 0.0771",
        ),
        ("2.7: the same at 18.94 MPa", oxygen, more, 18.94e6, "3832.4", "0.1169 0.0336 0.7051 - 0.1005 0.0143 0.0296"),
    ]
    for what, oxidiser, species, pressure_pa, temp_k, fractions in flames:
        gas = core.adiabatic_flame(*reactants(oxidiser), pressure_pa, oxidiser, species)
        rows.append(Row(f"{what}, K", temp_k, gas.temp_k, 4))
        printed = zip(species, fractions.split(), strict=False)
        rows += [Row(f"{what}, {name.upper()}", x, gas.x[name], 0.007) for name, x in printed if x != "-"]
    basis = (
        "In air of O2 + 3.76 N2. The arithmetic is held to its printed rounding. The hand estimates of the flame use a "
        "specific heat rounded to two figures (1 %) or a straight line through two table entries, and the equilibria "
        "come from other species data: Cantera 3.2 on GRI-Mech 3.0 also differs from Example 2.7 by up to 0.006 in "
        "mole fraction."
    )
    misprints = (
        "Example 2.6 leaves the starting 300 K out of its first estimate: its own figures give 2444 K, not 2148 K. "
        "The estimates that follow from it, 2253 and 2230 K, are too low for the same reason.",
        "Example 2.7's first estimate is 5446 K by its own figures, not 5822 K.",
        "The chapter uses both 28.84 and 28.96 g/mol for air.",
    )
    return Section("McAllister, Chen and Fernandez-Pello (2011), chapter 2, examples", basis, rows, misprints)


def mcallister_heating_values():
    table = {
        "Hydrogen": ("H2", 0, "141.8"),
        "Methane": ("CH4", -74.87, "55.5"),
        "Ethane": ("C2H6", -84.68, "51.9"),
        "Propane": ("C3H8", -104.71, "50.35"),
        "Butane": ("C4H10", -126.15, "49.5"),
        "Methanol, liquid": ("CH3OH", -238.43, "22.7"),
        "Ethanol, liquid": ("C2H5OH", -277.02, "29.7"),
        "Acetylene": ("C2H2", 226.73, "49.9"),
        "Carbon": ("C", 0, "32.8"),
    }
    rows = [
        Row(name, printed, core.higher_heating_value_j_kg(with_formation(formula, 1000 * kj_mol)) / 1e6, 0.05)
        for name, (formula, kj_mol, printed) in table.items()
    ]
    basis = "Higher heating values in MJ/kg, from the enthalpies of formation of Table 2.2, to the printed rounding."
    misprints = (
        "Table 2.2 labels n-heptane (-224.23 MJ/kmol) and isooctane (-259.25) as gases. Those are the liquids; the "
        "gases have -187.8 and -224.0.",
    )
    return Section("McAllister, Chen and Fernandez-Pello (2011), Table 2.3", basis, rows, misprints)
